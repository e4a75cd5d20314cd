import csv
import io
import math

import forking
import pandas as pd
import pytest

import broydenlab
from broydenlab._analysis.paper.published import published_for
from broydenlab._campaign.building import build_campaign

CELL = {"problem": "example1", "series": 1, "j": 3}

# Run in a process of its own, so that nothing cached from the wrong method reaches another test.
SABOTAGE = """
import sys
from dataclasses import replace
from broydenlab._campaign.building import build_campaign
from broydenlab._scheduling.execute import compute_here
from broydenlab.solvers._methods.broyden import BMP, broyden_step, preceding_step
BMP._steps = {steps}
compute_here(build_campaign(**{cell}, runs={runs}), sys.argv[1], progress=False)
"""


def sabotaged(folder, steps, runs):
    forking.run("-c", SABOTAGE.format(steps=steps, cell=CELL, runs=runs), folder).check_returncode()
    return folder


def test_each_cell_of_the_paper_has_its_published_one():
    cells = build_campaign().cells
    for cell, runs in cells:
        published = published_for(cell)
        assert published.obstacle(cell) is None
        assert published.runs == runs == int(published.printed["at_root"]) + int(published.printed["failed"])
    assert len({id(published_for(cell)) for cell, _ in cells}) == 60


def test_printed_values_are_widened_by_their_rounding():
    ((cell, _),) = build_campaign(problem="example3", series=1, j=4).cells
    published = published_for(cell)
    assert published.bounds("zeta_min") == pytest.approx([math.log10(m) - 2506 for m in (1.5, 2.5)], abs=1e-9)
    assert published.bounds("r_min") == pytest.approx([math.log10(r) for r in (0.6945, 0.6955)])
    assert published.bounds("delta_max") == (2.9565, 2.9575)
    assert published.bounds("it_mean") == (264.45, 264.55)


def test_correct_runs_agree(cli_here, make_folder):
    folder = make_folder(problem=["example1", "example2", "example3"], series=2, j=[1, 4], runs=40)
    done = cli_here("compare", folder)
    assert done.returncode == 0
    assert done.stdout.splitlines()[-1] == "6 of 6 cells agree with the paper."
    frame = broydenlab.compare(folder)
    assert frame.attrs["agrees"] and frame.agrees.all()
    assert frame.chance.count() == 6 * 25
    assert frame.threshold.unique() == pytest.approx([0.01 / (6 * 25)])
    assert (
        frame.query("problem == 'example2' and j == 1 and statistic == 'zeta_min'").published.item()
        == "2e-324"
    )


@pytest.mark.parametrize(
    ("steps", "statistic"),
    [
        ("[broyden_step]", "lambda1_min"),  # no preceding step
        ("[preceding_step, lambda F, x: replace(broyden_step(F, x), B=x.B)]", "failed"),  # no update
        ("[preceding_step] * 8 + [broyden_step]", "it_mean"),  # too many of them, and so too quick
    ],
)
def test_a_wrong_method_is_rejected(cli_here, tmp_path, steps, statistic):
    folder = sabotaged(tmp_path / "out", steps, 300)
    done = cli_here("compare", folder)
    assert done.returncode == 1
    assert statistic in done.stdout.partition("Disagreements")[2]
    assert set(broydenlab.compare(folder).verdict) == {"disagrees"}


def test_a_method_whose_runs_are_all_off_rate_does_not_agree(cli_here, tmp_path):
    folder = sabotaged(
        tmp_path / "out", "[preceding_step]", 20
    )  # Newton's method: no run fails, none is kept
    done = cli_here("compare", folder)
    assert done.returncode == 1
    assert "too few kept runs" in done.stdout


def test_cells_are_matched_by_their_mathematics(make_folder):
    def verdict(name, last_term):
        equations = ["a + b^2", f"3/2*a*b + b^2 + {last_term}"]
        problem = broydenlab.Problem(variables=["a", "b"], equations=equations, root=["0", "0"], name=name)
        return set(broydenlab.compare(make_folder(**CELL | {"problem": problem}, runs=10)).verdict)

    assert verdict("mine", "b^3") == {"agrees"}
    assert verdict("example1", "b^4") == {"not compared"}


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ({"tol": "1e-99"}, "tolerance"),
        ({"max_iterations": 499}, "iteration limit"),
        ({"protocol": "text"}, "text"),
        ({"filter": "off"}, "filter"),
        ({"filter": "q=0.616:0.62"}, "filter"),
        ({"series": None, "method": "newton"}, "no such cell"),
    ],
)
def test_another_experiment_is_not_compared(cli_here, make_folder, setting, reason):
    done = cli_here("compare", make_folder(**CELL | setting, runs=3), "--format", "csv")
    (record,) = csv.DictReader(io.StringIO(done.stdout))
    assert done.returncode == 1
    assert record["verdict"] == "not compared"
    assert reason in record["reason"]
    assert "Nothing was compared" in done.stderr


def test_example4_is_judged_as_if_its_limit_were_100(cli_here, make_folder):
    folder = make_folder(problem="example4", series=2, j=1, runs=440)
    rows = pd.read_parquet(folder)
    late = rows.kept & (rows.iterations > 100)
    assert late.any()
    ours = broydenlab.compare(folder).set_index("statistic").ours
    assert int(ours["failed"]) == (~rows.kept).sum() + late.sum()
    assert int(ours["it_max"]) == rows.iterations[rows.kept & ~late].max()
    assert broydenlab.table(folder).it_max.item() > 100
    done = cli_here("compare", folder)
    assert done.returncode == 0
    assert "as if its iteration limit were 100" in " ".join(done.stdout.split())
