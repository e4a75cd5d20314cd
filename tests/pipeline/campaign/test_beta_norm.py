"""`--beta-norm`, from the flag to the folder, the tables and the comparison."""

import pandas as pd
import pytest

import broydenlab
from broydenlab._campaign.building import build_campaign, build_cell
from broydenlab._campaign.maps import map_campaign
from broydenlab._presentation.plots.families import find_families

CELLS = {"problem": "example4", "series": [1, 2], "j": 2, "runs": 6}
FLAG = ["--beta-norm", "Frobenius"]


@pytest.fixture(scope="module")
def frobenius(make_folder):
    return make_folder(**CELLS, beta_norm="frobenius")


@pytest.fixture(scope="module")
def spectral(make_folder):
    return make_folder(**CELLS)


def test_only_cells_with_a_random_matrix_change(frobenius, spectral):
    ours, theirs = (
        pd.read_parquet(f).set_index(["series", "run"]).sort_index() for f in (frobenius, spectral)
    )
    pd.testing.assert_frame_equal(ours.loc[1], theirs.loc[1])
    assert (ours.loc[2].cell != theirs.loc[2].cell).all()
    assert (ours.loc[2].log10_error != theirs.loc[2].log10_error).all()
    assert build_campaign(**CELLS, beta_norm="spectral") == build_campaign(**CELLS)


def test_a_stored_run_is_replayed_with_its_norm(frobenius, cli_here):
    cell = build_cell("example4", series=2, j=2, beta_norm="frobenius")
    result = cli_here("replay", frobenius, "--cell", cell.id, "--run", 3)
    assert result.returncode == 0 and "β norm = frobenius" in result.stdout


def test_every_verb_takes_it(cli_here, tmp_path):
    run = ["--problem", "example2", "--series", 2, "--tol", "1e-20"]
    for verb in (["single", "--start=0.01,0.01,0.01"], ["theory"]):
        plain, changed = (cli_here(*verb, *run, "--format", "csv", *flag).stdout for flag in ([], FLAG))
        assert plain != changed != ""
    assert "beta_norm" not in cli_here("run", "--dry-run", *run).stdout
    (file := tmp_path / "a.toml").write_text('problem = "example2"\nseries = 2\nbeta-norm = "frobenius"')
    assert cli_here("run", "--dry-run", file).stdout.count("frobenius") == 5
    ((cell, _),) = map_campaign("example2", series=2, beta_norm="frobenius").cells
    assert cell.task.beta_norm == "frobenius"


def test_tables_and_plots_say_so(frobenius, spectral, cli_here):
    for verb in ("table", "methods", "compare"):
        assert "β norm" in cli_here(verb, frobenius).stdout
        assert "β norm" not in cli_here(verb, spectral).stdout
    families = find_families([cell for cell, _ in build_campaign(**CELLS, beta_norm="frobenius").cells])
    assert [family.variant for family in families] == [
        "series 1 (bmp, β = 0)",
        "series 2 (bmp, β = α), β norm frobenius",
    ]


@pytest.mark.parametrize("more", [{}, {"j": 1}, {"method": "smp", "series": 2}])
def test_a_folder_does_not_mix_the_norms(frobenius, spectral, make_folder, more):
    more = {"series": 2} | more
    with pytest.raises(broydenlab.InputError, match="beta_norm = spectral, not frobenius"):
        make_folder(**CELLS | more, beta_norm="frobenius", out=spectral)
    with pytest.raises(broydenlab.InputError, match="beta_norm = frobenius, not spectral"):
        make_folder(**CELLS | more, out=frobenius)


def test_cells_without_a_random_matrix_go_with_either(make_folder):
    folder = make_folder(**CELLS | {"series": 1})
    make_folder(**CELLS | {"series": 2}, beta_norm="frobenius", out=folder)
    make_folder(**CELLS | {"series": [1, 3], "j": 3}, out=folder)
    assert len(broydenlab.status(folder)) == 4


def test_compare_points_to_the_flag(frobenius, spectral, make_folder, cli_here):
    def said(folder):
        result = cli_here("compare", folder)
        assert result.returncode == 0
        return " ".join(result.stdout.split())

    assert "In series 2 of example4 (j = 2), β was scaled by the spectral" in said(spectral)
    assert "--beta-norm frobenius" in said(spectral)
    assert "scaled by the Frobenius norm" in said(frobenius) and "--beta-norm" not in said(frobenius)
    assert "2 of 2 cells agree" in said(frobenius)
    assert "norm" not in said(make_folder(problem="example1", series=2, j=3, runs=6))
