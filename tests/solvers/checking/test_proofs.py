"""A right row is proved, a wrong one is refuted, and what balls cannot decide is open."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from mpmath import mp
from systems import both, problem

from broydenlab import Problem
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import sample
from broydenlab.problems._door import IN_MPFR
from broydenlab.solvers import Iterate, Method, if_larger, solve
from broydenlab.solvers._door import METHODS, VALUES, WORK, Batch, Status, prove
from broydenlab.solvers._engines.balls.numbers import ZERO, enclosing, power_of_two, precision
from broydenlab.solvers._engines.balls.player import BallPlayer, Undecided
from broydenlab.solvers._runs.enclosing.singular_values import SingularValues
from broydenlab.solvers._tapes.recording import Recorder


def run_of(cell, run=0):
    row = {name: x[0] for name, x in compute_rows(cell, run, run + 1).items() if isinstance(x, np.ndarray)}
    return row, lambda **changes: prove(cell.task, Batch(*sample(cell, run, run + 1)), row | changes)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        (name, method)
        for method in METHODS
        for name in (["scalar"] if METHODS[method].unknowns else ["example1", "oblique", "ring"])
    ],
)
def test_every_method_is_proved(name, method):
    assert (
        run_of(build_cell(both(name)[1], method=method, tol="1e-25", max_iterations=70))[1]().verdict
        == "proved"
    )


@pytest.mark.parametrize("settings", [{}, {"protocol": "text"}, {"beta_norm": "frobenius"}], ids=str)
def test_a_change_in_the_fifth_digit_of_any_column_is_refuted(settings):
    row, proof = run_of(build_cell("example1", series=2, j=2, tol="1e-24", **settings))
    assert proof().verdict == "proved"
    for value in VALUES if not settings else VALUES[:2]:
        stored = row[value.name]
        changed = (
            -301 if value.sparse else stored + math.log10(1 + 1e-5) if value.log10 else stored * (1 + 1e-5)
        )
        for wrong in [changed, -math.inf if value.log10 else 0.0, *[math.nan] * (not value.sparse)]:
            found = proof(**{value.name: wrong})
            assert found.verdict == "refuted" and value.name in found.reason, (value.name, wrong)
    for name in ("iterations", *WORK[:3]):
        assert proof(**{name: row[name] + 1}).verdict == "refuted"
    assert proof(status=Status.OTHER_ROOT).reason == "status is converged, not other_root"


def test_a_stored_0_gets_a_bound():
    row, proof = run_of(build_cell(both("circle")[1], tol="1e-24"))
    assert row["log10_zeta_max"] == row["log10_lambda1"] == -math.inf
    assert proof().verdict == "proved" and -math.inf < proof().log10_zero_bound <= -2000
    assert proof(log10_zeta_max=-1500).verdict == "refuted"
    assert run_of(build_cell(problem(["x^2"]), tol="1e-24"))[1]().log10_zero_bound == -math.inf


def test_a_0_in_place_of_a_tiny_value_is_refuted():
    row, proof = run_of(build_cell(problem(["x + 1e-1500*y^3", "y^2"]), method="broyden", tol="1e-24"))
    assert -1600 < row["log10_zeta_max"] < -1500 and proof().verdict == "proved"
    assert proof(log10_zeta_max=-math.inf).verdict == "refuted"


def test_an_exact_landing_and_rates_beyond_floats_are_proved():
    row, proof = run_of(build_cell("rosenbrock", method="newton"))
    assert row["log10_residual"] == -math.inf and proof().verdict == "proved"
    row, proof = run_of(build_cell("example4", method="newton", tol="1e-3000"))
    assert row["q"] == 0 and proof().verdict == "proved"
    assert proof(log10_q_min=math.nan).verdict == "refuted"


def test_what_cannot_be_decided_is_open():
    row, proof = run_of(build_cell(problem(["x/3 + y/7", "exp(x/3 + y/7) - 1"])))
    assert row["status"] == Status.SINGULAR
    assert proof().verdict == "open" and "divisor" in proof().reason
    assert proof(status=Status.UNRESOLVED).verdict == "open"


def test_too_few_fixed_digits_are_refuted():
    verdicts = [run_of(build_cell("example1", digits=digits))[1]().verdict for digits in (20, 200)]
    assert verdicts == ["refuted", "proved"]


def test_a_tie_is_proved_only_if_both_branches_give_the_same():
    def tied(other):
        def step(F, x):
            u = x.u + if_larger(x.u[0] / 3 * 3, x.u[0], 1, other) * solve(F.jacobian(x.u), -x.f)
            return Iterate(u, F(u))

        return run_of(build_cell("example1", method=Method("tied", [step]), tol="1e-22"))[1]().verdict

    assert [tied(1.0), tied(0.5)] == ["proved", "open"]


def as_mpf(ball):
    return mp.ldexp(*map(int, ball.man_exp()))


@pytest.mark.parametrize("name", [*IN_MPFR, "sign"])
def test_functions_enclose_mpmath_and_fail_where_it_does(name):
    from formula_tools import FUNCTIONS as ON_MPMATH

    recorder = Recorder()
    tape = recorder.tape([recorder.call(name, recorder.input())], [])
    for x in (-30.5, -1.0, -0.3, 0.0, 1e-30, 0.7, 1.0, 12.25):
        with precision(200), mp.workprec(400):
            (ball,), _, fault = BallPlayer().play(tape, [enclosing(x)])
            exact = ON_MPMATH[name](mp.mpf(x))
            assert bool(fault) == (not mp.isfinite(exact)), x
            if not fault:
                assert (
                    abs(as_mpf(ball.mid()) - exact)
                    <= as_mpf(ball.rad()) + 2**-390 * abs(exact)
                    <= 2**-180 * max(1, abs(exact))
                )


@pytest.mark.parametrize("formula", [lambda x: 1 / x, lambda x: x**0.5, lambda x: x**0.3])
def test_a_ball_about_0_is_neither_a_fault_nor_a_value(formula):
    recorder = Recorder()
    tape = recorder.tape([formula(recorder.input())], [])
    with precision(200), pytest.raises(Undecided):
        BallPlayer().play(tape, [(-power_of_two(-100)).union(power_of_two(-100))])


@pytest.mark.parametrize("seed", range(20))
def test_singular_values_are_enclosed(seed):
    rng = random.Random(seed)
    n = rng.randint(1, 5)
    A = [[rng.uniform(-1, 1) * 2.0**-shift for _ in range(n)] for shift in rng.choices([0, 0, 60, 400], k=n)]
    if n > 1 and seed % 3 == 0:
        A[0] = A[-1]
    with precision(2000), mp.workprec(3000):
        exact = sorted(mp.svd_r(mp.matrix(A), compute_uv=False))
        balls = [[enclosing(x) for x in row] for row in A]
        for ball, value in [
            *zip(map(SingularValues(balls).at, range(n)), exact, strict=True),
            (SingularValues(balls).largest(), exact[-1]),
        ]:
            low, high = as_mpf(ball.lower()), as_mpf(ball.upper())
            assert low <= value <= high and high - low <= max(value / 10**9, mp.ldexp(1, -900))
        assert SingularValues([[ZERO] * n] * n).at(0).is_zero()


@pytest.mark.parametrize("shifts", [[], [8, 9], [40], [60, 400], [None], [None, 300], [None, None]])
def test_singular_values_of_a_large_matrix_are_enclosed(shifts):
    """It is a reflection whose rows are scaled, the first ones down to 2^−shift or to 0."""
    n, rng = 16, random.Random(1)
    scales = [0 if k is None else Fraction(1, 2**k) for k in shifts] + [*range(1, n + 1 - len(shifts))]
    v = [rng.randint(1, 9) for _ in range(n)]
    A = [
        [s * ((i == j) - Fraction(2 * v[i] * v[j], sum(x * x for x in v))) for j in range(n)]
        for i, s in enumerate(scales)
    ]
    with precision(2000):
        noise = ZERO.union(power_of_two(-1900))
        found, exact = SingularValues([[enclosing(x) + noise for x in row] for row in A]), sorted(scales)
        for ball, value in (found.at(0), exact[0]), (found.at(1), exact[1]), (found.largest(), exact[-1]):
            value = enclosing(Fraction(value))
            assert ball.contains(value) and ball.rad() < value / 10**9 + power_of_two(-900)


@pytest.mark.parametrize("method", ["newton", "bmp", "tensor"])
def test_runs_on_an_arrow_are_proved(method):
    equations = ["sum(x[j] + x[j]^2 for j = 2..n)", "2*x[i] + x[i]^2 + x[1] + x[1]*x[i] for i = 2..n"]
    problem = Problem(variables=["x{1..n}"], equations=equations, root=0, parameters={"n": 16})
    row, proof = run_of(build_cell(problem, method=method, tol="1e-20"))
    assert proof().verdict == "proved"
    assert proof(log10_error=row["log10_error"] + 1e-5).verdict == "refuted"
