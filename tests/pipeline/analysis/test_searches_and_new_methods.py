"""What the verbs say of line searches, of the status `no_step`, and of the methods outside the paper."""

import csv
import math

import pytest

import broydenlab
from broydenlab import Problem
from broydenlab._analysis.cells.roots import Prediction, prediction_for
from broydenlab._campaign.building import build_campaign, build_cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._presentation.plots import basins
from broydenlab._presentation.sentences import answer
from broydenlab._verbs.overview import Overview
from broydenlab.solvers import Iterate, Method

# Its residual has a local minimum at x = 0.82, which draws in a search from the right.
TRAP = Problem(variables=["x"], equations=["x^3 - 2*x + 2"], name="trap")


@pytest.fixture(scope="module")
def trapped(make_folder):
    """A search is added to a folder that has the method without one."""
    settings = {"problem": TRAP, "box": "0.5:1.5", "method": "newton", "runs": 8, "tol": "1e-20"}
    return make_folder(**settings, line_search="armijo", out=make_folder(**settings))


def test_every_failure_has_its_words_and_its_grey():
    failures = set(STATUSES) - {"converged"}
    (cell, _), *_ = build_campaign(problem="example1").cells
    assert answer.failures(cell).keys() == failures
    assert basins._FAILURES.keys() == basins.GREYS.keys() == failures - {"other_root"}


def test_no_step_is_counted_and_explained(trapped, cli_here):
    stuck = (broydenlab.load(trapped, method="newton+armijo").status == "no_step").sum()
    text = " ".join(Overview(trapped).text().split())
    assert stuck > 4 and f"{stuck} found no acceptable step" in text
    assert Overview(trapped).remarks("text")[0].startswith("Most runs of newton+armijo failed")
    records = list(csv.DictReader(cli_here("table", trapped, "--format", "csv").stdout.splitlines()))
    assert [(r["line_search"], int(r["no_step"])) for r in records] == [("", 0), ("armijo", stuck)]
    assert "no step" in cli_here("table", trapped).stdout and "no step" in cli_here("roots", trapped).stdout


def test_a_single_run_says_why_it_has_no_step(cli_here, tmp_path):
    (file := tmp_path / "trap.toml").write_text('variables = ["x"]\nequations = ["x^3 - 2*x + 2"]\n')
    done = cli_here("single", "--problem", file, "--start=1", "--method=newton", "--line-search=armijo")
    assert done.returncode == 1 and "the line search finds no acceptable step" in done.stderr


def test_labels_tell_searches_apart(trapped):
    frame = broydenlab.compare_methods(trapped, baseline="newton+armijo")
    assert frame.label.tolist() == broydenlab.status(trapped).method.tolist() == ["newton", "newton+armijo"]
    assert frame.baseline.iloc[0] == frame.cell.iloc[1]


def test_a_wide_overview_still_names_each_method_and_search(make_folder):
    folder = make_folder(
        problem="example1,powell-singular",
        method="safeguarded-anderson,smp",
        line_search="none,armijo",
        alpha="0.005",
        runs=1,
        tol="1e-20",
    )
    lines = Overview(folder).text().splitlines()
    assert max(map(len, lines)) <= 100
    assert sum("smp(C=1, a=0.5)+armijo  " in line for line in lines) == 2


def test_a_search_is_no_series_of_the_paper_and_has_no_predicted_rate():
    plain, searched = (build_cell("example1", series=1, line_search=s) for s in ("none", "armijo"))
    assert plain.series == 1 and plain.rate_filter and prediction_for(plain.task).q
    assert (searched.series, searched.rate_filter) == (None, None)
    assert prediction_for(searched.task) == Prediction()
    checks = broydenlab.theory("example1", line_search="armijo", tol="1e-20")
    assert set(checks.verdict) == {"no prediction"}


@pytest.mark.parametrize("p", [2, 5])
@pytest.mark.parametrize(
    "method",
    [
        *("steffensen", "levenberg-marquardt", "dogleg", "halley", "chebyshev", "ostrowski", "schroeder"),
        {"name": "shamanskii", "m": 3},
    ],
    ids=str,
)
def test_the_rates_for_one_unknown_are_those_of_real_runs(method, p):
    problem = Problem(variables=["x"], equations=[f"x^{p}*(3 + x)"], root=["0"])
    tol = f"1e-{(200 if method == 'schroeder' else 20) * p}"
    checks = broydenlab.theory(problem, ["0.3"], method=method, tol=tol)
    (claim,) = checks[checks.verdict != "no prediction"].itertuples()
    assert (claim.basis, claim.verdict) == ("theorem", "holds")
    assert math.isclose(
        claim.log10_measured, claim.log10_predicted, abs_tol=1e-2 if claim.check == "order" else 1e-8
    )


@pytest.mark.parametrize("method", ["steffensen", "levenberg-marquardt", "dogleg", "halley", "ostrowski"])
def test_they_hold_for_one_complex_unknown(method):
    problem = Problem(equations=["(z - I)^3*(2 + z)"], root=["I"], complex=True)
    checks = broydenlab.theory(problem, ["0.1 + 1.2*I"], method=method, tol="1e-60")
    (claim,) = checks[checks.verdict != "no prediction"].itertuples()
    assert (claim.check, claim.basis, claim.verdict) == ("q", "theorem", "holds")


def test_nothing_is_claimed_for_systems_or_for_a_namesake():
    def damped(F, x):
        u = x.u - x.f / 2
        return Iterate(u, F(u))

    for problem, method in [
        ("example1", "halley"),
        ("example4", "anderson"),
        ("example4", Method("halley", [damped])),
        ("burkardt20", Method("halley", [damped])),
    ]:
        assert prediction_for(build_cell(problem, method=method).task) == Prediction()
    assert prediction_for(build_cell("example4", method="halley").task) == Prediction(q=0)
