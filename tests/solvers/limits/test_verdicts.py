"""A run is judged by the root that it was approaching, at any tolerance and any scale."""

import math
from collections import Counter

import numpy as np
import pytest
from brute_force import judged

from broydenlab import Problem, load_problem
from broydenlab._campaign import rows
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.columns import STATUSES
from broydenlab.solvers._door import Batch, Plan, results, trace
from broydenlab.solvers._limits import known

TINY_ROOTS = ["x*y = 1e-30", "x - y = 2e-11"]
EXAMPLE_1 = ["x + y^2", "3/2*x*y + y^2 + y^3"]


def problem(equations, **place):
    return Problem(variables=list("xyz"[: len(equations)]), equations=equations, **place)


def computed(given, runs=40, **settings):
    found = rows.compute_rows(build_cell(given, **settings), 0, runs)
    return found | {"status": np.array(STATUSES)[found["status"]]}


def followed(given, start, **settings):
    run = trace(build_cell(given, has_own_start=True, **settings).task, given.offset(start))
    return run, run.root and run.root.floats


@pytest.mark.parametrize("tol", ["1e-100", "1e-20", "1e-8"])
def test_of_two_tiny_roots_the_run_has_one(tol):
    given = problem(TINY_ROOTS, root=["2.00e-11", "5.00e-20"])
    run, limit = followed(given, ["-0.001", "-0.002"], tol=tol)
    assert run.status == "other_root" and limit == pytest.approx((-5e-20, -2e-11), rel=1e-8, abs=0)
    assert followed(given, ["0.002", "0.001"], tol=tol)[0].status == "converged"


def test_a_root_of_high_order():
    found = computed(problem(["(x - 1.2345e-10)^11"], root=["1.2345e-10"]), alpha="0.1")
    assert set(found["status"]) == {"converged"} and found["kept"].all()
    assert found["q"] == pytest.approx(0.936069, abs=2e-6)


def test_an_everyday_tolerance():
    found = computed("example1", 400, method="newton", j=1, tol="1e-8")
    converged = found["status"] == "converged"
    assert converged.mean() > 0.97 and np.median(found["q"][converged]) == pytest.approx(0.5, abs=1e-3)


def test_unknowns_of_different_sizes():
    equations = ["log(x*y) = log(1e-14)", "log(y*(y - x)/(0.05 - y + x)) = log(1.76e-5)"]
    found = computed(problem(equations, root=["1.08e-11", "9.30e-4"]), alpha="0.01", relative=True)
    assert set(found["status"]) == {"converged"}
    assert found["limit"][0] == pytest.approx([1.07605e-11, 9.29324e-4], rel=1e-5, abs=0)


def test_no_root_given():
    run, _ = followed(problem(["x^2 + y^3 = 5", "exp(x) - y = 4"]), ["1.5", "1.5"])
    assert run.status == "converged" and run.values["error"][-1] < -100
    assert [format(x.value(80), ".18f") for x in run.root.values] == [
        "1.668424877832063665",
        "1.303807070235792426",
    ]


@pytest.mark.parametrize(
    ("equation", "root", "start", "tol", "last"),
    [
        ("(x - 1)^100", 1, "1.05", "1e-100", 0),
        ("x*exp(-x)", 0, "2", "1e-100", 329),
        ("x*exp(-x)", 0, "2", "1e-8", None),
        ("x/(1 + x^2)", 0, "3", "1e-30", None),
        ("x*exp(-x^2)", 0, "1", "1e-30", None),
        ("(x^2 + 1e-10)*(x - 5)", 5, "0.3", "1e-8", None),
        ("(x^2 + 1e-200)*(x - 5)", 5, "0.3", "1e-100", None),
    ],
)
def test_a_run_that_approaches_no_root(equation, root, start, tol, last):
    for place, status in (({"root": root}, "other_root"), ({}, "no_root")):
        run, limit = followed(problem([equation], **place), [start], tol=tol)
        assert (run.status, limit) == (status, None) and last in (None, run.iterations)
        assert np.isnan(run.values["error"]).all() == (status == "no_root")


@pytest.mark.parametrize("start", ["3", "sqrt(2)"])
def test_a_start_on_a_root_is_its_own_limit(start):
    run, limit = followed(problem(["(x - 3)*(x^2 - 2)"]), [start])
    assert (run.status, run.iterations, run.values["error"][0]) == ("converged", 0, -math.inf)
    assert limit == (3 if start == "3" else math.sqrt(2),)


@pytest.mark.parametrize("tol", ["1e-100", "1e-8"])
@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize(
    ("equations", "alpha", "method"),
    [(EXAMPLE_1, 0.5, "bmp"), (["x*(x - 1e-6)"], 1, "newton"), (["x*exp(-x)"], 3, "newton")],
)
def test_scaling_the_unknowns_changes_no_verdict(equations, alpha, method, stated, tol):
    def verdicts(power):
        scaled = [
            text.replace("exp", "E").replace("x", f"(x/1e{power})").replace("y", f"(y/1e{power})")
            for text in equations
        ]
        given = problem([text.replace("E", "exp") for text in scaled], **{"root" if stated else "start": 0})
        found = computed(given, 12, alpha=f"{alpha}e{power}", method=method, tol=tol)
        return found["status"].tolist(), found["limit"] / 10.0**power

    (statuses, limits), *others = map(verdicts, (0, 20, -20))
    assert "converged" in statuses
    for other in others:
        assert other[0] == statuses and np.allclose(other[1], limits, rtol=1e-12, atol=0, equal_nan=True)


@pytest.mark.parametrize("tol", ["1e-100", "1e-8"])
def test_two_close_roots_are_two_and_a_singular_root_is_one(tol):
    close = computed(problem(["(x - 1)*(x - 1 - 1e-30)"], box=[0, 2]), method="newton", tol=tol)
    assert len(set(close["root"])) == 2 and set(close["status"]) == {"converged"}
    assert len(set(zip(close["root"], close["start"][:, 0] > 1, strict=True))) == 2
    double = computed(problem(["(x^2 - 2)^2"], box=[1, 2]), method="newton", tol=tol)
    assert len(set(double["root"])) == 1 and double["kept"].all()


def test_the_rate_filter_follows_each_root():
    found = computed(problem(["x^2*(x - 3)^3*(x + 2)"], box=[-3, 4]), 60, method="newton")
    rates = {limit[0]: q for limit, q in zip(found["limit"], found["q"], strict=True)}
    assert rates == pytest.approx({0: 1 / 2, 3: 2 / 3, -2: 0}, abs=1e-6) and found["kept"].all()
    cell = build_cell(problem(EXAMPLE_1, start=0), j=1)
    without, stated = (rows.compute_rows(c, 0, 100) for c in (cell, build_cell("example1", j=1)))
    at_origin = stated["status"] == STATUSES.index("converged")
    assert 0 < stated["kept"].sum() < at_origin.sum()
    for name in set(stated) - {"cell", "problem", "method", "series", "j", "alpha", "beta", "bits"}:
        np.testing.assert_array_equal(without[name][at_origin], stated[name][at_origin], name)


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize(
    "rule", [{"rtol": "1e-9"}, {"step_tol": "1e-7"}, {"error_tol": "1e-6"}, {"tol": "1e-5", "rtol": "1e-3"}]
)
@pytest.mark.parametrize("engine_case", [("bmp", EXAMPLE_1), ("newton", ["x^2 + y^2 - 2", "exp(x - 1) - y"])])
def test_other_stopping_rules_against_brute_force(engine_case, rule, stated):
    method, equations = engine_case
    given = problem(equations, **{"root" if stated else "start": int(method == "newton")})
    found = list(judged(build_cell(given, method=method, alpha="0.1", max_iterations=60, **rule), 2))
    assert [(outcome, differences) for _, outcome, differences in found] == [("right", {})] * 2
    assert all(row["log10_residual"] > -40 and row["root"] for row, *_ in found)


def test_an_error_tolerance_is_met_at_the_iteration_limit():
    given = problem(["x^2 - 2"], box=[1, 2])
    free = computed(given, 8, method="newton", error_tol="1e-8")
    cut = computed(given, 8, method="newton", error_tol="1e-8", max_iterations=3)
    assert 0 < (free["iterations"] <= 3).sum() < 8
    assert cut["status"].tolist() == [
        "converged" if k <= 3 else "iteration_limit" for k in free["iterations"]
    ]


def test_a_method_that_creeps():
    found = computed(
        problem(["x^2*(x - 2)"], box=[0.2, 0.5]), 6, method="chord", tol="1e-4", max_iterations=2000
    )
    assert set(found["status"]) == {"converged"} and (found["limit"] == 0).all()


def test_a_root_where_f_has_no_derivative():
    found = computed(problem(["abs(x)^(2/3)*(x - 7)"], box=[0.1, 0.2]), 4, method="newton", tol="1e-20")
    assert set(found["status"]) == {"converged"} and found["q"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("equations", "method"),
    [
        (["(x^2 + y^2 - 1)*(x - 3)", "(x^2 + y^2 - 1)*(y + 2)"], "bmp"),
        (["x*(1 + y^2)", "x*(2 + x - y^3)"], "broyden"),
    ],
)
def test_on_a_continuum_each_run_has_its_own_limit(equations, method):
    cell = build_cell(
        problem(equations, start=[0.1, 0.9]), method=method, alpha="0.02", beta="0.1", tol="1e-40"
    )
    found = list(judged(cell, 2))
    assert [(outcome, differences) for _, outcome, differences in found] == [("right", {})] * 2
    assert len({row["root"] for row, *_ in found} - {None}) == 2


@pytest.mark.parametrize(
    ("given", "settings"),
    [
        (problem(["sin(x)"], box=[-20, 20]), {"method": "newton"}),
        (problem(EXAMPLE_1, box=[-3, 3]), {"tol": "1e-8"}),
        (load_problem("example1"), {"alpha": 3}),
    ],
)
def test_rows_do_not_depend_on_the_roots_that_a_worker_has_met(given, settings, monkeypatch):
    cell = build_cell(given, **settings)
    whole = rows.compute_rows(cell, 0, 8)
    assert len(Counter(whole["root"])) > 1
    for run in reversed(range(8)):
        monkeypatch.setattr(known, "_by_problem", {})
        alone = rows.compute_rows(cell, run, run + 1)
        for name, values in alone.items():
            if isinstance(values, np.ndarray):
                np.testing.assert_array_equal(values[0], whole[name][run], f"{name} of run {run}")


def test_the_roots_that_a_worker_keeps_are_bounded(monkeypatch):
    monkeypatch.setattr(known, "_by_problem", {})
    monkeypatch.setattr(known, "_MOST_ROOTS", 4)
    given = problem(["sin(x)"], box=[-100, 100])
    found = computed(given, 20, method="newton")
    assert len(set(found["root"])) > 10 and len(known.known_roots(given)._roots) == 4
    assert np.allclose(np.sin(found["limit"]), 0)


def test_a_run_may_slide_along_a_continuum_after_it_has_stopped():
    cell = build_cell(problem(["x*y", "x*z", "y*z"], box=[-1, 1]), beta="0.1")
    found = rows.compute_rows(cell, 19, 20)
    assert STATUSES[found["status"][0]] == "converged"
    assert found["limit"][0] == pytest.approx([0, 0.0006005533353206228, 0], abs=0, rel=1e-12)


def test_at_fixed_digits_too_a_row_does_not_depend_on_the_runs_before_it():
    given = problem(["x*(x^2 - 2)", "x*(y^2 - 3)"], box=[0, 2])
    task = build_cell(given, method="newton", digits=30, max_iterations=30).task
    starts = np.array([[0.1, 1.6], [0.11, 1.7], [0.12, 1.9], [1.5, 1.8]])
    after, alone = (results(task, Batch(part, None), Plan(), "auto") for part in (starts, starts[3:]))
    assert STATUSES[alone["status"][0]] == "converged"
    for name, values in alone.items():
        np.testing.assert_array_equal(after[name][3:], values, name)


def test_the_tightest_tolerance_is_not_tightened_out_of_range():
    run, _ = followed(problem(["exp(-x)"]), ["1"], method="newton", tol="1e-2", step_tol="1e-100000")
    assert run.status == "no_root"


@pytest.mark.parametrize("power", [0, 32, -32])
def test_a_start_where_f_is_flat_and_0_is_its_own_limit(power):
    run, limit = followed(problem([f"x/1e{power} - 1.7 + abs(x/1e{power} - 1.7)"]), [f"-3e{power}"])
    assert (run.status, run.iterations) == ("converged", 0) and limit == (float(f"-3e{power}"),)
