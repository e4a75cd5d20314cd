"""Top-ups, conflicts, merges, and folders that are someone else's."""

import os
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.maps import map_campaign
from broydenlab._scheduling.execute import compute_here
from broydenlab._scheduling.task import compute_shard
from broydenlab._storage.ranges import gaps
from broydenlab._storage.shard import BLOCK
from broydenlab._storage.writer import Writer

RANGES = st.builds(lambda first, count: range(first, first + count), st.integers(0, 40), st.integers(1, 20))


@settings(derandomize=True, deadline=None)
@given(RANGES, st.lists(RANGES, max_size=6))
def test_gaps_are_the_set_difference(wanted, covered):
    found = gaps(wanted, covered)
    assert [run for gap in found for run in gap] == sorted(set(wanted).difference(*covered))
    assert all(found)


def test_more_runs_and_cells_add_only_what_is_missing(tmp_path, fill, snapshot, assert_same_rows):
    out = fill(tmp_path / "out", series=2, runs=25, shard_size=7)
    (cell,) = out.glob("example1-*")
    before = snapshot(cell)
    assert_same_rows(fill(out, shard_size=50))
    assert snapshot(cell).items() > before.items()


@pytest.mark.parametrize("changes", [{}, {"runs": 10}, {"series": 1}])
def test_asking_for_the_same_or_less_writes_nothing(changes, folder, fill, snapshot):
    before = snapshot(folder)
    assert snapshot(fill(folder, **changes)) == before


OTHER_FORMULAS = Problem(name="example1", variables=["x", "y"], equations=["x + y^2", "y^2"], root=["0", "0"])


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"seed": 987}, "seed = .*, not 987"),
        ({"seed": 987, "j": 4}, "seed"),
        ({"tol": "1e-50"}, "tol = 1e-100, not 1e-50"),
        ({"tol": "1e-50", "series": 3}, "tol"),
        ({"protocol": "text"}, "protocol = tables, not text"),
        ({"digits": 200}, "digits = auto, not 200"),
        ({"max_iterations": 400}, "max_iterations = 500, not 400"),
        ({"filter": "off"}, "filter = q=0.616:0.62,q_eps=0.616:0.62, not off"),
        ({"problem": OTHER_FORMULAS}, r"formulas \(equation 1 is 'u1.*', not 'x \+ y\^2'\); give"),
    ],
)
def test_conflicting_settings_are_refused_by_name(changes, named, folder, fill, snapshot):
    before = snapshot(folder)
    with pytest.raises(InputError, match=named):
        fill(folder, **changes)
    assert snapshot(folder) == before


def test_a_changed_parameter_is_named(tmp_path):
    def cells(c):
        problem = Problem(name="p", variables=["x"], equations=["c*x^2"], root=["0"], parameters={"c": c})
        return build_campaign(problem=problem, series=1, j=3, runs=1).cells

    Writer.prepare(tmp_path, cells("2"))
    with pytest.raises(InputError, match="parameter c is '2', not '3'"):
        Writer.prepare(tmp_path, cells("3"))


def test_conflicts_with_a_map_are_named_by_its_flags(tmp_path, folder, fill):
    def plan(out, pixels=2, **flags):
        return Writer.prepare(out, map_campaign("example1", pixels=pixels, **flags).cells).path

    with pytest.raises(InputError, match="random starts for bmp, not a map; use another folder"):
        plan(folder)
    out = plan(tmp_path / "map")
    with pytest.raises(InputError, match="a map for bmp, not random starts"):
        fill(out)
    with pytest.raises(InputError, match="with pixels = 2, not 3; use"):
        plan(out, pixels=3)
    with pytest.raises(InputError, match=r"with plane = \(1.0, 0.0\) by \(0.0, 1.0\), not \(0.0, 1.0\) by"):
        plan(out, plane="u2,u1")


def test_rerun_says_how_a_map_is_drawn(tmp_path, folder, cli_here):
    compute_here(map_campaign("example1", pixels=2), tmp_path / "map", progress=False)
    assert "repeat the `map` command" in cli_here("rerun", tmp_path / "map").stderr
    assert "`map`" not in cli_here("rerun", folder).stderr


def test_no_folder_is_made_where_pandas_would_double_rows(tmp_path, folder, fill, assert_same_rows):
    (tmp_path / "link").symlink_to(folder)
    for inner in (folder / "more", folder / "a" / "b", tmp_path / "link" / "more"):
        with pytest.raises(InputError, match="lies inside"):
            fill(inner)
    with pytest.raises(InputError, match="lies inside"):
        broydenlab.merge([folder], out=folder / "all")
    fill(folder / "_extras" / "more", runs=1)
    assert_same_rows(folder)


def test_a_folder_of_two_commands_survives_a_lost_manifest(tmp_path, folder, fill, assert_same_rows):
    cell, _ = Writer.open(folder).cells[1]
    (folder / "_campaign.json").unlink()
    with pytest.raises(InputError, match="repeat the `run`"):
        broydenlab.status(folder)
    with pytest.raises(InputError, match=f"has lost its .* {cell.id}; restore"):
        fill(folder, series=1)
    aside = (folder / cell.id).rename(tmp_path / cell.id)
    fill(folder, series=1)
    aside.rename(folder / cell.id)
    assert_same_rows(fill(folder, series=2))


def test_other_problems_and_methods_may_join(folder, fill):
    fill(folder, problem="example2", series=1, runs=2, tol="1e-30")
    fill(folder, method="newton", series=None, runs=2, max_iterations=300)
    assert broydenlab.status(folder)["done"].tolist() == [60, 60, 2, 2]


@pytest.mark.parametrize("name", ["thesis.tex", "data.parquet", ".git", "_private"])
def test_a_folder_that_holds_something_else_is_left_alone(name, tmp_path, fill):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="holds something else"):
        fill(tmp_path)
    with pytest.raises(InputError, match="a file is in the way"):
        fill(tmp_path / name / "out")
    assert os.listdir(tmp_path) == [name] and (tmp_path / name).read_text() == "mine"


def test_writers_that_race_store_each_run_once(tmp_path, original, assert_same_rows):
    cells = Writer.open(original).cells

    def write(size):
        writer = Writer.prepare(tmp_path / "out", cells[size % 2 :][:1])
        ((cell, _),) = cells[size % 2 :][:1]
        for first in range(0, 60, size):
            runs = range(60)[first : first + size]
            writer.add(cell, runs, compute_shard(cell, runs, "auto"))

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(write, [9, 10, 13, 16, 35, 60]))
    assert_same_rows(tmp_path / "out")
    assert broydenlab.status(tmp_path / "out")["complete"].tolist() == [True, True]


def slice_of(out, part, **settings):
    campaign = build_campaign(**{"problem": "example1", "series": [1, 2], "j": 3, "runs": 60} | settings)
    assert compute_here(campaign, out, slice=part, progress=False).complete
    return out


def test_a_slice_of_a_huge_cell_is_cut_at_a_block(tmp_path):
    out = slice_of(tmp_path / "out", (142_858, 10**6), series=1, runs=7 * BLOCK)
    assert pd.read_parquet(out)["run"].tolist() == list(range(BLOCK - 1, BLOCK + 6))
    assert sorted(path.parent.name for path in out.rglob("*.parquet")) == ["000000", "000001"]


def test_overlapping_folders_merge_to_one_row_per_run(tmp_path, cli_here, snapshot, assert_same_rows):
    parts = [slice_of(tmp_path / f"{i}-of-{n}", (i, n)) for i, n in ((2, 3), (1, 2), (2, 2))]
    before = [snapshot(part) for part in parts]
    out = tmp_path / "all"
    first = cli_here("merge", *parts[:2], "--out", out)
    assert first.returncode == 1 and "missing runs 40 to 59" in first.stdout
    assert broydenlab.merge([*parts, out], out=out)["complete"].all()
    assert_same_rows(out)
    assert [snapshot(part) for part in parts] == before


def test_a_merge_passes_over_damage_and_refuses_conflicts(tmp_path, folder, original, fill, assert_same_rows):
    next(folder.rglob("*.parquet")).write_bytes(b"")
    with pytest.warns(UserWarning, match="damaged"):
        broydenlab.merge([folder, original], out=tmp_path / "all")
    assert_same_rows(tmp_path / "all")
    with pytest.raises(InputError, match="seed"):
        broydenlab.merge([original, fill(tmp_path / "other", seed=987, runs=1)], out=tmp_path / "none")
    assert not (tmp_path / "none").exists()
