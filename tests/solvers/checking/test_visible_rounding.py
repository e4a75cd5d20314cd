"""Whatever the lower pass rounds away stays visible in it. Each part of that rule is needed by a case."""

import math
from fractions import Fraction

import numpy as np
import pytest
from brute_force import judged
from mpmath import mp
from systems import problem

import broydenlab
from broydenlab import Problem
from broydenlab._campaign import rows
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.columns import STATUSES
from broydenlab.solvers import Iterate, Method, Vector, maximum, sign, sqrt
from broydenlab.solvers._door import Batch, Plan, results
from broydenlab.solvers._engines import mpfr_player, noise, reference
from broydenlab.solvers._runs import driver
from broydenlab.solvers._tapes import guards, nodes, recipes

pytestmark = pytest.mark.filterwarnings("ignore:.*depends on the origin")

T = "1e-300*(2 + x^2)"
"""So small that the first levels absorb it in both passes."""


def stay(F, x):
    return Iterate(x.u, F(x.u))


def rows_of(equation, runs, step=stay, engine="auto", **settings):
    """After one step. With no stated root, F is taken as it is typed."""
    given = Problem(equations=[equation]) if isinstance(equation, str) else equation
    method = Method("trial", step if isinstance(step, list) else [step])
    return rows.compute_rows(
        build_cell(given, method=method, max_iterations=1, **{"box": "1:2"} | settings), 0, runs, engine
    )


LOST = {  # each is T to first order, but for its factor
    f"log(1 + {T})": 1,
    f"acos(cos(sqrt({T})))^2": 1,
    f"acosh(1 + {T})^2": 2,
    f"log(cosh(sqrt({T})))": 0.5,
    f"log(exp({T}))": 1,
    f"log2(1 + {T})": 1 / math.log(2),
    f"log(1/(1 - {T}))": 1,
    f"log((1 + {T})/(1 + 3*{T}))": -2,
    f"log(1 + {T}) - log(1 + 3*{T})": -2,
    f"log(cosh(sqrt({T}))) - log(cosh(2*sqrt({T})))": -1.5,
    f"sin(sqrt(1 + {T}) - 1) - sin(sqrt(1 + 4*{T}) - 1)": -1.5,
    f"log((1 + {T})^1.5)": 1.5,
    f"log(gamma(2 + {T}))": 1 - float(mp.euler),
    f"log(besselj(0, sqrt({T})))": -0.25,
    f"max(0, log(1/(1 - {T})))": 1,
    f"log(1/(1 - {T})) + abs(log(1/(1 - {T})))": 2,
}


@pytest.mark.parametrize("lost", LOST)
def test_no_function_hides_an_absorbed_term(lost):
    found = rows_of(f"10 + 1e300*({lost})/(2 + x^2)", 4)
    assert 10 ** found["log10_residual"] == pytest.approx(10 + LOST[lost], rel=1e-7)


def test_a_residual_that_a_logarithm_takes_from_one_is_not_zero():
    run = broydenlab.single(Problem(equations=["log(1 + exp(-x))"]), [150], method="newton", max_iterations=1)
    assert run["log10_residual"][0] == pytest.approx(-150 / math.log(10), abs=1e-7)


@pytest.mark.parametrize(
    ("equation", "box"),
    [("x + sqrt(log(cosh(x)))", "0.1:1"), ("x - 3 + 1e160*log(1 + 1e-160*x^2)", "0.5:1.5")],
)
def test_rows_whose_passes_would_absorb_the_same_term(equation, box):
    found = list(judged(build_cell(Problem(equations=[equation]), method="newton", box=box), 10))
    assert [(outcome, differences) for _, outcome, differences in found] == [("right", {})] * 10


def test_a_divided_difference_on_a_kink_that_a_linear_equation_keeps():
    """From the first step on, the argument of abs is 0, and its rounding error has a sign."""
    given = problem(["x/3 - y", "x + x*abs(x/3 - y) + y^2"])
    cell = build_cell(given, method="steffensen", alpha="0.1", tol="1e-30")
    found = rows.compute_rows(cell, 0, 2)
    for start, value in zip(found["start"].tolist(), found["log10_error"], strict=True):
        assert value == pytest.approx(float(mp.log10(steffensen_on_fractions(*start)) / 2), abs=1e-7)


def steffensen_on_fractions(*start):
    """The square of the error after five steps. Where the gap is 0, the slope of abs is sign(0) = 0."""
    x, y = map(Fraction, start)
    for _ in range(5):
        f, g = x / 3 - y, x + x * abs(x / 3 - y) + y**2
        before, between, after = f, (x + f) / 3 - y, (x + f) / 3 - (y + g)
        by_x = 1 + abs(between) + x * ((abs(between) - abs(before)) / f if f else 0)
        by_y = 2 * y + g + (x + f) * (abs(after) - abs(between)) / g
        dx = -(g + by_y * f) / (by_x + by_y / 3)
        x, y = x + dx, y + f + dx / 3
    return mp.mpf((x**2 + y**2).numerator) / (x**2 + y**2).denominator


def ending_on_a_singular_block(n, engine="auto"):
    block = f"sum((x[j] - x[i])/(i + j - 1) for j = 1..{n}) - x[i]^3 for i = 1..{n}"
    given = Problem(variables=[f"x[1..{n}]", "y"], equations=[block, "y^2 - 2"])
    task = build_cell(given, method="newton", box="0:1", max_iterations=1).task
    found = results(task, Batch(np.array([[0.0] * n + [1.0]]), None), Plan(), engine)
    return STATUSES[found["status"][0]], found["iterations"][0]


@pytest.mark.parametrize("n", [7, 14, 15, 16])
def test_zero_over_a_zero_pivot_is_singular_at_any_size(n):
    assert ending_on_a_singular_block(n) == ("singular", 0)


def without_guard(name):
    return lambda patch: patch.setattr(guards, name, lambda *_: [])


def without_noise(patch):
    patch.setattr(reference, "Noise", lambda **_: None)


def with_the_same_digits_each_time(patch):
    patch.setattr(reference, "Noise", lambda **_: noise.Noise(stands_still=True))


def with_exact_arguments(patch):
    patch.setattr(noise.Noise, "function", lambda _, f: lambda a, b: noise.as_inexact(f(a, b)))


def with_exact_constants(patch):
    patch.setattr(mpfr_player, "constant", lambda value, bits, _: noise.constant(value, bits, False))


def with_equal_weights(patch):
    patch.setattr(nodes, "_WEIGHT_STEP", 0)


def without_pivots(patch):
    patch.setattr(mpfr_player, "LEAST_WEIGHT", 0)


def with_the_guard(name, value):
    plain = driver.Runs.guards.fget

    def changed(runs):
        return plain(runs) | {name: np.full(len(runs.status), value)}

    return lambda patch: patch.setattr(driver.Runs, "guards", property(changed))


ZERO = "(sin(x)^2 + cos(x)^2 - 1)"
TINY = f"(1e-300 - {ZERO})"
BELOW = f"log(1/(1 - {T}))"
"""It is T, but comes out below 0 in the lower pass."""


def tiny(x):
    return 1e-300 + x.u[0] + 2 - sqrt(x.u[0] + 2) ** 2


def by_extreme(F, x):
    u = Vector(10**300 * maximum(tiny(x), 0) for _ in x.u)
    return Iterate(u, F(u))


def halve(F, x):
    return Iterate(x.u / 2, F(x.u / 2), -x.u / 2)


def by_sign(F, x):
    s = Vector([1, 2 + sign(tiny(x))])
    return Iterate(x.u + s, F(x.u + s), s)


def has_residual(equation, true, runs=24, **settings):
    return lambda: np.allclose(10 ** rows_of(equation, runs, **settings)["log10_residual"], true, rtol=1e-6)


def has_status(equation, true, runs=24, **settings):
    return lambda: (rows_of(equation, runs, **settings)["status"] == STATUSES.index(true)).all()


def has_last_zeta():
    found = rows_of(problem(["x^2", "y"]), 24, [halve, by_sign], box="1:2,9:10")
    return np.allclose(10 ** found["log10_zeta_min"], math.sqrt(2 - 2 / math.sqrt(10)), rtol=1e-6)


def has_zero_pivot():
    return ending_on_a_singular_block(16, "gmpy2") == ("singular", 0)


SLOW = {"runs": 3, "engine": "gmpy2"}
PARTS = {
    "inexact bit": (without_noise, has_residual(f"1 + 1e300*log(1 + {T})/(2 + x^2)", 2, **SLOW)),
    "random digits": (
        with_the_same_digits_each_time,
        has_residual(f"1 + 1e300*(sin(sqrt(1 + 4*{T}) - 1) - sin(sqrt(1 + 2*{T}) - 1))/(2 + x^2)", 2, **SLOW),
    ),
    "arguments": (
        with_exact_arguments,
        has_residual(f"1 + 1e300*(log(1 + 2*{T}) - log(1 + {T}))/(2 + x^2)", 2, **SLOW),
    ),
    "constants": (with_exact_constants, has_residual("1 + 1e300*log(heaviside(x)*(1 + 1e-300))", 2, **SLOW)),
    "levelling": (without_guard("of_infinity"), has_residual(f"2 + tanh((1e100*{ZERO})^2)", 2)),
    "divisor": (without_guard("of_zero"), has_residual(f"1 + 1/(1 + (1e100*{ZERO})^2)", 2)),
    "kink": (without_guard("of_zero"), has_residual(f"1 + 1e300*sin({BELOW} + abs({BELOW}))/(2 + x^2)", 3)),
    "comparison": (without_guard("of_comparison"), has_residual(f"2 + sign({TINY})", 3)),
    "extreme": (without_guard("of_comparison"), has_residual("x + 1", 2, step=by_extreme)),
    "domain": (without_guard("of_domain"), has_status(f"2 + sqrt({ZERO} - 1e-300)", "domain_error")),
    "weights": (
        with_equal_weights,
        has_residual("2 + tanh(1/(x*(sin(3*x) - 3*sin(x) + 4*sin(x)^3) - 1e-300))", 1, runs=600),
    ),
    "pivots of an array": (without_pivots, has_zero_pivot),
    "step after the end": (with_the_guard("next_margins", 0.0), has_last_zeta),
    "pole by underflow": (
        with_the_guard("outside", 1.0),
        has_status("log(x*exp(-x)^9)", "iteration_limit", runs=1, box="2e8:2.1e8"),
    ),
}


@pytest.mark.parametrize("part", PARTS)
def test_rows_are_wrong_without_this_part_of_the_rule(part, monkeypatch):
    take_out, is_right = PARTS[part]
    monkeypatch.setattr(rows, "_UNPILOTED", 1000)
    assert is_right()
    monkeypatch.setattr(recipes, "_recorded", {})
    take_out(monkeypatch)
    assert not is_right()


def test_a_line_search_that_meets_a_huge_residual_needs_no_high_precision():
    cell = build_cell(
        problem(["exp(x) - 1"]), method="newton", line_search="armijo", box="-16:-12", tol="1e-20"
    )
    found = rows.compute_rows(cell, 0, 8)
    assert (found["status"] == STATUSES.index("converged")).all() and found["bits"].max() < 1000
