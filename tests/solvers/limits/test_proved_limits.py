"""`prove` proves a limit where a radius of isolation does, refutes a wrong one, and leaves the rest open."""

import numpy as np
import pytest

from broydenlab import Problem
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import sample
from broydenlab.solvers._door import Batch, Status, prove


def first_run(equations, place, **settings):
    cell = build_cell(
        Problem(variables=list("xy"[: len(equations)]), equations=equations, **place), **settings
    )
    row = {name: x[0] for name, x in compute_rows(cell, 0, 1).items() if isinstance(x, np.ndarray)}
    return row, lambda **changes: prove(cell.task, Batch(*sample(cell, 0, 1)), row | changes)


@pytest.mark.parametrize(
    "rule", [{"tol": "1e-30"}, {"rtol": "1e-12"}, {"step_tol": "1e-9"}, {"error_tol": "1e-9"}], ids=str
)
def test_a_row_with_no_stated_root(rule):
    row, proof = first_run(
        ["(x^2 - 2)^2 + y - 1", "exp(y - 1) - 1"], {"box": [[1.4, 1.5], [1, 1.001]]}, **rule
    )
    assert row["status"] == Status.CONVERGED and proof().verdict == "proved"
    for wrong in (
        {"root": "r00000000000"},
        {"limit": row["limit"] * (1 + 1e-15)},
        {"status": Status.NO_ROOT},
        {"status": Status.ITERATION_LIMIT},
        {"log10_error": row["log10_error"] + 1e-5},
        {"iterations": row["iterations"] + 1},
    ):
        found = proof(**wrong)
        assert found.verdict == "refuted" and (
            next(iter(wrong)) in found.reason or "no limit" in found.reason
        )


def test_another_root_than_the_stated_one():
    row, proof = first_run(["x*(x - 1e-30)"], {"root": 0, "box": [1, 2]})
    assert row["status"] == Status.OTHER_ROOT and proof().verdict == "proved"
    assert proof(status=Status.CONVERGED).verdict == "refuted"


def test_a_failed_run_and_a_start_that_meets_the_rule():
    row, proof = first_run(["x^2 + 1"], {"box": [1, 2]}, max_iterations=20)
    assert row["status"] == Status.ITERATION_LIMIT and proof().verdict == "proved"
    assert proof(status=Status.CONVERGED).verdict == proof(log10_error=0.0).verdict == "refuted"
    row, proof = first_run(["(x - 1)^100"], {"box": [1.01, 1.05]})
    assert row["status"] == Status.NO_ROOT and proof().verdict == "proved"


@pytest.mark.parametrize(
    ("equations", "box", "settings", "reason"),
    [
        (["x*exp(-x)"], [2, 3], {"tol": "1e-8"}, "values are proved, but not that it approaches no root"),
        (["x*(x - 1e-30)"], [1, 2], {"tol": "1e-8"}, "too far from its limit"),
        (["x*(1 + y^2)", "x*(2 + x - y^3)"], [0.1, 0.2], {"tol": "1e-20", "beta": "0.1"}, "not isolated"),
    ],
)
def test_what_rests_on_following_the_run_is_open(equations, box, settings, reason):
    found = first_run(equations, {"box": box}, **settings)[1]()
    assert found.verdict == "open" and reason in found.reason


def test_a_row_that_ignores_the_error_tolerance_is_not_proved():
    given = ["(x - 1)^2"], {"box": [1.6, 1.8]}
    unstopped, _ = first_run(*given, method="newton", max_iterations=20)
    row, proof = first_run(*given, method="newton", max_iterations=20, error_tol="1e-2")
    assert (row["status"], unstopped["status"]) == (Status.CONVERGED, Status.ITERATION_LIMIT)
    assert proof().verdict == "proved" and proof(**unstopped).verdict == "refuted"
    assert first_run(*given, method="newton", max_iterations=3, error_tol="1e-2")[1]().verdict == "open"
