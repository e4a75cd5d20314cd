"""Runs on objectives and fits: their limits, what is said of those, and the rates that theory predicts."""

import numpy as np
import pytest

import broydenlab
from broydenlab import Problem
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import sample
from broydenlab._verbs.overview import Overview
from broydenlab.solvers._door import Batch, prove

EXPONENTIAL = "--residual", "exp(x) - 2; exp(2x) - 4"


@pytest.fixture(scope="module")
def wells(make_folder):
    problem = Problem(name="wells", objective="(x^2 - 1)^2 + (y^2 - 1)^2 - 1")
    return make_folder(problem=problem, method="newton", box="-1.5:1.5", runs=60, tol="1e-20")


def test_roots_says_what_each_limit_is(wells, cli_here):
    roots = broydenlab.roots(wells)
    zeros = (roots[["u1", "u2"]] == "0").sum(axis=1)
    assert set(zeros) == {0, 1, 2}
    assert roots["stationary"].tolist() == [("minimum", "saddle", "maximum")[k] for k in zeros]
    assert roots["objective"].tolist() == (zeros - 1).tolist()
    assert "saddle" in cli_here("roots", wells).stdout


def test_a_row_has_f_at_its_last_iterate_and_a_proof_checks_it():
    problem = Problem(objective="x^4 - 1", start=2)
    cell = build_cell(problem, method="newton", start_factor=1, max_iterations=3)
    row = {name: x[0] if isinstance(x, np.ndarray) else x for name, x in compute_rows(cell, 0, 1).items()}
    values = [(2 * (2 / 3) ** k) ** 4 - 1 for k in range(4)]
    assert broydenlab.single(problem, method="newton")["objective"][:4].tolist() == pytest.approx(values)
    assert row["objective"] == pytest.approx(values[-1], rel=1e-7)
    for value, verdict in (values[-1], "proved"), (-values[-1], "refuted"), (1.00001 * values[-1], "refuted"):
        assert prove(cell.task, Batch(*sample(cell, 0, 1)), row | {"objective": value}).verdict == verdict


def test_an_objective_shares_a_folder_with_equations(make_folder, undrawn):
    folder = make_folder(problem=["booth", "example1"], method="bfgs", j=1, runs=2, tol="1e-20")
    assert broydenlab.load(folder)["objective"].fillna(-1).tolist() == [0, 0, -1, -1]
    assert "The root is a local minimum with f = 0." in broydenlab.report(folder).read_text(encoding="utf-8")


def test_the_summary_counts_the_runs_that_found_no_minimum(make_folder):
    folder = make_folder(problem=Problem(objective="x^3 - 3*x"), method="newton", box="-2:2", runs=20)
    below = (broydenlab.load(folder)["start"].str[0] < 0).sum()
    text = " ".join(Overview(folder).text().split())
    assert f"(-1) maximum {below} " in text and f"; {below} ended at a saddle point or a maximum." in text


def test_a_run_to_a_saddle_is_said_to_be_one(cli_here):
    done = cli_here("single", "--objective", "cos(x) + y^2", "--start", "0.1,1", "--method", "newton")
    assert "It is a saddle point with f = 1." in " ".join(done.stdout.split())


@pytest.mark.parametrize(
    ("method", "option", "limit"),
    [
        ("fan-yuan", {"delta": 1}, (0.7824967374, 0.3113273422)),
        ("fan-yuan", {"delta": 2}, (0.7797170339, 0.3130660262)),
        ("gauss-newton", {}, (0.784606932, 0.309996759)),
    ],
)
def test_an_underdetermined_fit_ends_on_its_curve(method, option, limit):
    run = broydenlab.single(
        Problem(residuals="x^2 + 4*y^2 - 1"), "1,1", method=method, options=option, tol=1e-20
    )
    assert run.attrs["limit"] == pytest.approx(limit, abs=1e-9)
    assert "a local minimum with f = ½‖r‖² = 0" in run.attrs["message"]


def test_a_fit_of_deficient_rank_ends_in_a_valley_of_minima(make_folder):
    problem = Problem(variables="a, b", residuals="a*b*i - i^2 for i = 1..3")
    roots = broydenlab.roots(make_folder(problem=problem, box="1:2", runs=3, tol="1e-20"))
    assert roots[["kind", "stationary"]].values.tolist() == [["continuum", "minimum"]] * 3
    assert (roots["u1"].astype(float) * roots["u2"].astype(float)).tolist() == pytest.approx([18 / 7] * 3)
    assert roots["objective"].tolist() == pytest.approx([19 / 7] * 3)


def test_theory_checks_gauss_newtons_rate(cli_here):
    def theory(last, start):
        flags = *EXPONENTIAL, "--residual", f"exp(3x) - ({last})", "--method", "gauss-newton"
        done = cli_here("theory", *flags, f"--start={start}", "--tol", "1e-30", "--format", "csv")
        rows = [row.split(",") for row in done.stdout.splitlines() if "theorem" in row]
        return done.returncode, [(row[0], row[2], row[-1]) for row in rows]

    assert theory(-1, 1) == (0, [("q", "0.473266", "holds")])
    assert theory(8, 1) == (0, [("order", "2.00000", "holds")])
    assert theory(-4, -0.37) == (1, [("repulsion", "2.19930", "holds")])


def test_a_method_for_fits_is_predicted_to_be_superlinear_only_at_a_residual_of_0(make_folder):
    def predicted(last):
        problem = Problem(residuals=["exp(x) - 2", "exp(2*x) - 4", f"exp(3*x) - {last}"])
        methods = ["newton", "levenberg-marquardt", "gauss-newton"]
        roots = broydenlab.roots(make_folder(problem=problem, method=methods, box="0.5:1", runs=1, tol=1e-20))
        return roots["predicted_q"].fillna(-1).tolist()

    assert predicted(8) == [0, 0, 0]
    assert predicted(3) == pytest.approx([0, -1, 0.0596144])


@pytest.mark.parametrize(("p", "q"), [(4, 0.7548776662), (6, 0.8566748839)])
def test_bfgs_at_a_hessian_of_0_has_the_rate_of_the_paper(p, q):
    problem = Problem(objective=f"((2*x + y)^2 + y^2 + (x + 3*y)^2)^({p}/2)", root=0)
    run = broydenlab.single(problem, "1,2", method="bfgs", tol="1e-40")
    assert broydenlab.inspect(problem)["rates"]["bfgs"]["q"] == pytest.approx(q, abs=1e-10)
    assert run["q"].iloc[-1] == pytest.approx(q, abs=1e-7)
    if p == 4:
        assert run["q"][1:5].tolist() == pytest.approx([0.6666667, 0.7894737, 0.7416762, 0.7599733], abs=1e-7)


@pytest.mark.parametrize(
    ("objective", "start", "basis"),
    [("cosh(x) + cos(x)", "0.5", "theorem"), ("x^4 + y^2 + y^3", "0.2,0.1", "conjecture")],
)
def test_theory_checks_the_rate_of_bfgs_also_with_its_search(objective, start, basis):
    found = broydenlab.theory(Problem(objective=objective, root=0), start, tol="1e-30")
    assert found.attrs["confirmed"] and found.iloc[0][["predicted", "basis"]].tolist() == ["0.754878", basis]
