"""The one evaluator on each arithmetic, and Taylor series on jets, against mpmath."""

import pickle
from fractions import Fraction
from itertools import islice
from math import factorial

import gmpy2
import mpmath
import pytest
from flint import arb, fmpq
from formula_tools import as_typed, to_mpf
from mpmath import mp

from broydenlab.problems._door import enclosing, precision
from broydenlab.problems._formulas.constants.exact import Exact, Intervals
from broydenlab.problems._formulas.evaluation import Balls, Evaluation, Formulas
from broydenlab.problems._formulas.expression import number
from broydenlab.problems._formulas.parsing.parser import Parser
from broydenlab.problems._formulas.series import Jets, Series
from broydenlab.problems._input.budget import OverBudget
from broydenlab.problems._numbers.balls import from_interval
from broydenlab.solvers._door import MpfrArithmetic

BITS = 256
POINT, DIRECTION = [Fraction(2, 3), Fraction(5, 7)], [Fraction(1, 2), Fraction(-1, 3)]
TEXTS = [
    "x^5*y - 3*x/7 + 1",
    "pi*sqrt(2)*x*y/(x - y)^3",
    "exp(x*y)*sin(x) - log(2*x*y) + abs(x - y)",
    "x^(1/3)*atan(x*y) + y^pi",
    "asin(x)*tanh(y) + erf(x + y)/cosh(x)",
    "besselj(1, x*y) + gamma(x + y)",
]


def formula(text):
    return Parser(["x", "y"], {}).equation(text)


def on_line(text, t):
    x, y = (to_mpf(a) + t * to_mpf(b) for a, b in zip(POINT, DIRECTION, strict=True))
    return as_typed(text, x=x, y=y, besselj=mpmath.besselj, gamma=mpmath.gamma)


def is_near(ball, expected):
    return abs(ball - arb(mpmath.nstr(expected, 70))) < arb("1e-55") * (1 + abs(ball))


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize(
    ("arithmetic", "as_ball"),
    [
        (Balls(), lambda x: x),
        (Intervals(BITS), from_interval),
        (Formulas(), lambda x: enclosing(Exact(x))),
        (MpfrArithmetic(), lambda x: arb(str(x))),
    ],
    ids=["balls", "intervals", "formulas", "mpfr"],
)
def test_every_arithmetic_gives_the_same_value(text, arithmetic, as_ball):
    with precision(BITS), mp.workprec(BITS), gmpy2.context(precision=BITS):
        value = Evaluation(arithmetic, list(map(arithmetic.constant, POINT)))[formula(text)]
        assert is_near(as_ball(value), on_line(text, 0))


def test_an_interval_stays_in_a_domain_that_a_ball_leaves():
    f = formula("acos(tanh(x))")
    intervals = Intervals(BITS)
    assert 0 <= Evaluation(intervals, [intervals.constant(Fraction(1000))])[f].high < 1e-30
    with precision(BITS):
        assert not Evaluation(Balls(), [arb(1000)])[f].is_finite()


def coefficients(series, direction, count):
    return [term.get(0, 0) for term in islice(series.along(direction), count)]


@pytest.mark.parametrize("text", TEXTS)
def test_jets_give_taylor_coefficients(text):
    """On balls at once, and on formulas whose values are put in afterwards, with or without a last order."""
    with precision(BITS), mp.workprec(BITS):
        point, direction = (list(map(enclosing, vector)) for vector in (POINT, DIRECTION))
        expected = mpmath.taylor(lambda t: on_line(text, t), 0, 5)[1:]
        f, values, ahead = [formula(text)], Evaluation(Balls(), point), Jets([formula(text)])
        ahead.cut_off(5)
        for jets, as_ball in [
            (Jets(f, Balls(), point.__getitem__), lambda x: x),
            (Jets(f), values.__getitem__),
            (ahead, values.__getitem__),
        ]:
            found = coefficients(Series(jets, as_ball, lambda x: x), direction, 5)
            assert all(map(is_near, found, expected))


def exactly(text):
    """At 0, in fractions."""
    jets = Jets([formula(text)], Formulas(), lambda _: number(0))
    return Series(jets, lambda x: fmpq(x.data.numerator, x.data.denominator), lambda x: x or None)


def test_jets_on_fractions_are_exact():
    found = coefficients(exactly("tan(x) + 1/(1 - x^2)"), [fmpq(1)], 7)
    assert found == [1, 1, fmpq(1, 3), 1, fmpq(2, 15), 1, fmpq(17, 315)]


def test_a_path_can_be_found_one_order_at_a_time():
    """That on which y·exp(y) = x is Lambert's W, with the coefficients (−k)^(k − 1)/k!."""
    series = exactly("y*exp(y) - x")
    for k in range(1, 9):
        x = fmpq(1) if k == 1 else None
        (rest,) = series.order(k, [x, None])
        assert -rest == fmpq((-k) ** (k - 1), factorial(k))
        assert series.order(k, [x, -rest]) == [None]


def test_jets_that_are_cut_off_give_no_coefficient_beyond_that():
    with precision(BITS):
        jets = Jets([formula("besselj(0, x)")], Balls(), lambda _: arb(1))
        jets.cut_off(3)
        with pytest.raises(OverBudget):
            coefficients(Series(jets, lambda x: x, lambda x: x), [arb(1)], 4)


def test_a_ball_is_pickled_with_all_its_bits():
    with precision(3000):
        ball = arb.pi() / 10**50
    copy, zero, nan = pickle.loads(pickle.dumps([ball, arb(0), arb.nan()]))
    assert copy.contains(ball) and copy.rel_accuracy_bits() >= ball.rel_accuracy_bits() - 1
    assert zero.is_zero() and not nan.is_finite()
