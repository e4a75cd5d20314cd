"""Special functions are rounded correctly by every player, and whole runs with them are right."""

import random

import gmpy2
import mpmath
import numpy as np
import pytest
from mpmath import mp
from reference import Run, System
from special_functions import from_mpfr, on_mpmath
from test_lane_arithmetic import PLAYERS, awkward_mantissa, play, scaled

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import sample
from broydenlab.problems import Problem
from broydenlab.problems._door import special_value
from broydenlab.solvers._door import Batch, Status, prove
from broydenlab.solvers._engines.words import to_mpfr

BITS = 104
FORMULAS = {
    "sin|0|1|0": "sin(x)/x",
    "cos|0|2|1": "(2 - 2*cos(x) - x*sin(x))/x^3",
    "exp|0|1|2": "(exp(x)*(x^2 - 2*x + 2) - 2)/(2*x^3)",
    "sinh|0|5|0": "(sinh(x) - x - x^3/6)/x^5",
    "cosh|0|1|0": "(cosh(x) - 1)/x",
    "tan|0|1|0": "tan(x)/x",
    "log|1|1|0": "log(x)/(x - 1)",
    "rgamma": "rgamma(x)",
    "rgamma|0|0|1": "(rgamma(x + 1e-200) - rgamma(x - 1e-200))/2e-200",
    "besselj:2": "besselj(2, x)",
    "besselj:-1|0|0|2": "(besselj(-3, x) - 2*besselj(-1, x) + besselj(1, x))/8",
    "besseli:1|0|0|1": "(besseli(0, x) + besseli(2, x))/2",
    "erf": "erf(x)",
    "asinh": "asinh(x)",
    "lambertw:0": "lambertw(x/e)",
}


def calling(name):
    return lambda a, _: a.machine.call(name, a)


@pytest.mark.parametrize("name", FORMULAS)
def test_every_player_rounds_correctly(name):
    """The exponents cross the points where C and Python change from a quotient to a series."""
    rng = random.Random(name)
    with gmpy2.context(precision=BITS):
        exponents = [6, 1, 0, -2, -5, -6, -7, -9, -40, -BITS, -200]
        xs = [sign * scaled(awkward_mantissa(rng, BITS), e) for e in exponents for sign in (1, -1)]
    with mp.workprec(1500):
        exact = [1 if (name[:3], x) == ("log", 1) else on_mpmath(FORMULAS[name])(from_mpfr(x)) for x in xs]
    for player in PLAYERS:
        words, faults = play(player, calling(name), [[x, x] for x in xs], BITS)
        with mp.workprec(BITS), gmpy2.context(precision=BITS):
            for ours, fault, theirs in zip(map(to_mpfr, words), faults, exact, strict=True):
                assert fault if isinstance(theirs, mpmath.mpc) else from_mpfr(ours) == +theirs, player


@pytest.mark.parametrize(
    ("name", "x", "fault"),
    [
        ("sin|0|1|0", "0", 0),
        ("besselj:1", "0", 0),
        ("rgamma", "-3", 0),
        ("lambertw:-1", "-1", 0),
        ("sin|0|1|0", "1e3000000", Status.DIVERGED),
        ("besselj:0", "3e8", Status.DIVERGED),
        ("rgamma", "1e8", Status.DIVERGED),
        ("rgamma", "-100000000.5", Status.DIVERGED),
        ("digamma", "-3", Status.SINGULAR),
        ("bessely:0", "0", Status.SINGULAR),
        ("besselk:1", "-2", Status.SINGULAR),
        ("lambertw:-1", "0", Status.SINGULAR),
    ],
)
def test_every_player_names_the_same_fault(name, x, fault):
    results = [play(player, calling(name), [[gmpy2.mpfr(x)] * 2], BITS) for player in PLAYERS]
    assert results[0][1] == [fault] and all(result == results[0] for result in results)


@pytest.mark.parametrize(
    ("equations", "root", "method"),
    [
        (["sin(x)/x - 1 + y", "2*y + x*y"], [0, 0], "bmp"),
        (["x*max(x, 0.9) + y^2 - 1", "atan2(y, x) + sign(x - 0.7) - 1"], [1, 0], "newton"),
        (["gamma(x) - 1 - besselj(1, y)", "lambertw(y) + (x - 2)/hypot(x, y)"], [2, 0], "broyden"),
        (["besseli(1, x - 1) + y", "digamma(x - y) - digamma(1) - x*y"], [1, 0], "halley"),
        (["x*max(x, y) - 3 - y", "y^2 + x - 3"], [2, 1], "steffensen"),
    ],
)
def test_whole_runs_equal_mpmath_and_are_proved(equations, root, method):
    problem = Problem(variables=["x", "y"], equations=equations, root=root)
    cell = build_cell(problem, method=method, alpha="0.2", beta=0, tol="1e-12")
    row = {name: x[0] for name, x in compute_rows(cell, 0, 1).items() if isinstance(x, np.ndarray)}
    starts, draws = sample(cell, 0, 1)
    formulas = [on_mpmath(text.replace("sin(x)/x", "sinc(x)")) for text in equations]
    system = System(lambda x, y: [f(x, y) for f in formulas], lambda: root)
    with mp.workprec(250):
        theirs = Run(system, starts[0].tolist(), method, tol="1e-12", limit=100)
        assert (STATUSES[row["status"]], row["iterations"]) == ("converged", theirs.iterations)
        assert row["log10_error"] == pytest.approx(float(mp.log10(theirs.error(theirs.iterations))), abs=1e-7)
    assert prove(cell.task, Batch(starts, draws), row).verdict == "proved"


def test_the_secant_of_a_choice_is_proved_where_its_length_is_lost():
    """x converges on its own, and soon lies nearer to 2 than any ball can tell."""
    problem = Problem(equations=["x*max(x, y) - 4", "(y - 1)^2 + x - 2"], root=[2, 1])
    cell = build_cell(problem, method="steffensen", alpha="0.15", beta=0, tol="1e-12")
    row = {name: x[0] for name, x in compute_rows(cell, 0, 1).items() if isinstance(x, np.ndarray)}
    assert prove(cell.task, Batch(*sample(cell, 0, 1)), row).verdict == "proved"


@pytest.mark.parametrize("kind", "jyik")
def test_derivatives_satisfy_bessels_equation(kind):
    with gmpy2.context(precision=BITS):
        x = gmpy2.mpfr("1.7")
        f, slope, half_second = (
            special_value(f"bessel{kind}:3{m}", x, BITS) for m in ("", "|0|0|1", "|0|0|2")
        )
        rest = (x * x if kind in "jy" else -x * x) - 9
        assert abs((2 * x * x * half_second + x * slope) / (rest * f) + 1) < 1e-29
