"""Divided differences on balls: their enclosures against mpmath, and the proofs that rest on them."""

import random

import mpmath
import numpy as np
import pytest
from flint import arb
from mpmath import mp

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import sample
from broydenlab.problems import Problem
from broydenlab.problems._door import IN_MPFR, precision
from broydenlab.solvers._checking.schedule import top_bits
from broydenlab.solvers._door import Batch, prove
from broydenlab.solvers._engines.balls.player import BallPlayer
from broydenlab.solvers._engines.balls.slopes import slope
from broydenlab.solvers._runs.enclosing.run import enclose
from broydenlab.solvers._tapes.recipes import record

BITS = 200
IN_MPMATH = {name: getattr(mpmath, name, None) for name in IN_MPFR} | {
    "abs": abs,
    "sign": mpmath.sign,
    "cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
    "rgamma": mpmath.rgamma,
    "digamma": mpmath.digamma,
    "besselj:1": lambda x: mp.besselj(1, x),
    "lambertw:0": lambda x: mp.lambertw(x / mp.e),
    "sin|0|1|0": mpmath.sinc,
    "exp|0|0|2": lambda x: mp.exp(x) / 2,
}


def as_mpf(x):
    return mp.ldexp(*map(int, x.man_exp()))


@pytest.mark.parametrize("name", IN_MPMATH)
def test_a_slope_is_enclosed_and_its_radius_is_not_divided_by_the_gap(name):
    rng, f, found = random.Random(name), IN_MPMATH[name], 0
    for centre in (-1.6, -0.4, 0.3, 1.4):
        for gap, radius in (0, 2.0**-150), (2.0**-100, 2.0**-150), (2.0**-9, 2.0**-10), (0.3, 2.0**-6):
            with precision(BITS):
                a = arb(centre + rng.random() / 16, radius)
                b = arb(a.mid() + gap, radius)
                ours = slope(name, a, b)
            if not ours.is_finite():
                continue
            found += 1
            assert radius > 2.0**-100 or ours.rad() < 2**24 * radius
            with mp.workprec(2 * BITS):
                for left, right in (-1, 1), (1, 0.99), (-1, -0.99):
                    x, y = as_mpf(a.mid()) + left * radius, as_mpf(b.mid()) + right * radius
                    assert abs((f(y) - f(x)) / (y - x) - as_mpf(ours.mid())) <= as_mpf(ours.rad()) + 2.0**-230
    assert found >= 3


@pytest.mark.parametrize(
    ("name", "a", "b"),
    [
        ("tan", 1.5, 1.6),
        ("tan|0|1|0", 1.5, 1.6),
        ("digamma", -1.1, -0.9),
        ("sign", -1, 1),
        ("cbrt", -1, 1),
        ("sqrt", -2, -1),
        ("acosh", -3, -2),
        ("bessely:0", -1, 1),
        ("sin", 1e9, 1e9),
        ("erf", 1e5, 1e5),
    ],
)
def test_no_slope_across_a_pole_a_jump_or_a_fault(name, a, b):
    with precision(BITS):
        assert not slope(name, arb(a), arb(b)).is_finite()


def first_run(problem, method, **settings):
    cell = build_cell(problem, method=method, alpha="0.2", beta=0, **settings)
    row = {name: x[0] for name, x in compute_rows(cell, 0, 1).items() if isinstance(x, np.ndarray)}
    return cell.task, Batch(*sample(cell, 0, 1)), row


@pytest.mark.parametrize(
    ("equations", "root", "method", "is_complex"),
    [
        (["x + y", "besselj(1, x) - y"], [0, 0], "steffensen", False),
        (["x + y - 3", "x^1.5 + sign(x)*sqrt(y) + max(x, y) - 3 - 2^1.5"], [2, 1], "steffensen", False),
        (["x + y/3", "exp(x) - 1 - y"], [0, 0], "steffensen", True),
        (["sin(x)", "cos(y) - 1 + x"], [0, 0], "ostrowski", False),
    ],
)
def test_a_run_is_proved_whose_gap_is_a_ball_about_zero(equations, root, method, is_complex):
    problem = Problem(variables=["x", "y"], equations=equations, root=root, complex=is_complex)
    task, run, row = first_run(problem, method, tol="1e-30")
    assert prove(task, run, row).verdict == "proved"
    assert prove(task, run, row | {"log10_error": row["log10_error"] + 1e-5}).verdict == "refuted"


def test_steps_in_the_null_space_are_an_identity_although_a_gap_is_zero():
    problem = Problem(equations=["x + y", "cos(x) - 1"], root=[0, 0])
    task, _, row = first_run(problem, "steffensen", tol="1e-30")
    assert row["log10_zeta_max"] == -np.inf and row["bits"] < top_bits(task)


def test_a_slow_run_loses_few_bits_in_each_step():
    problem = Problem(equations=["sin(x)/x - 1 + y", "2*y + x*y"], root=[0, 0])
    task, run, row = first_run(problem, "steffensen")
    assert enclose(task, record(task), run, 1024, BallPlayer()).iterations == row["iterations"] > 150


def test_a_proof_that_gets_no_further_is_given_up():
    problem = Problem(equations=["exp(x/3 + y/7) - 1", "(exp(x/3 + y/7) - 1)/3"], root=[0, 0])
    task, run, row = first_run(problem, "steffensen")
    proof = prove(task, run, row)
    assert proof.verdict == "open" and "a divisor cannot be told from 0" in proof.reason
    bits = int(proof.reason.split()[1])
    assert 2 * row["bits"] <= bits < min(4 * row["bits"], 8 * top_bits(task))
