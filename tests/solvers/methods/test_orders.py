"""The rates and orders of the methods beyond Broyden's, as a separate implementation measured them."""

import numpy as np
import pytest

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.rows import compute_rows

RUNS = 15


def rows(problem, method, tol="1e-300", **options):
    """Example 2 gets fixed digits: its ζ falls so fast that checking it would take most of the time."""
    digits = 1200 if problem == "example2" else None
    cell = build_cell(problem, method=method, options=options, j=3, tol=tol, digits=digits)
    found = compute_rows(cell, 0, RUNS)
    converged = found["status"] == STATUSES.index("converged")
    assert converged.sum() >= RUNS - 1  # run 1 starts close to where F′ of Example 3 is singular
    return {name: found[name][converged] for name in ("q", "order", "iterations")}


@pytest.mark.parametrize("problem", ["example1", "example2"])
@pytest.mark.parametrize(
    ("method", "a"),
    [("smp", 0.3), ("smp", 0.5), ("smp", 0.6), ("kelley-suresh", 0.5), ("kelley-suresh", 0.9)],
)
def test_accelerated_methods_have_order_one_plus_a(problem, method, a):
    assert rows(problem, method, a=a)["order"] == pytest.approx(1 + a, abs=5e-5)


@pytest.mark.parametrize(
    ("problem", "method", "options", "q"),
    [
        ("example3", "smp", {"a": 0.3}, 0.2716),
        ("example3", "smp", {"a": 0.6}, 0.2716),
        ("example3", "kelley-suresh", {"a": 0.9}, 0.2222),
        ("example1", "newton", {}, 1 / 2),
        ("example2", "newton", {}, 1 / 2),
        ("example3", "newton", {}, 2 / 3),
        ("example1", "extrapolated-newton", {}, 1 / 4),
        ("example3", "extrapolated-newton", {}, 2 / 3),
    ],
)
def test_linear_rates(problem, method, options, q):
    assert rows(problem, method, "1e-100", **options)["q"] == pytest.approx(q, abs=5e-5)


def test_extrapolated_newton_is_quadratic_on_example2():
    assert rows("example2", "extrapolated-newton")["order"] == pytest.approx(2, abs=5e-5)


@pytest.mark.parametrize(("problem", "low", "high"), [("example1", 1.38, 1.39), ("example2", 1.53, 1.63)])
def test_the_order_of_newton_anderson(problem, low, high):
    assert low <= np.median(rows(problem, "newton-anderson", "1e-1000")["order"]) <= high


def test_newton_anderson_is_quick_on_example3():
    assert 10 <= np.median(rows("example3", "newton-anderson")["iterations"]) <= 12
