"""Each entry of the table of functions against mpmath, so that a new one is checked without a new test."""

from fractions import Fraction

import pytest
from formula_tools import FUNCTIONS as ON_MPMATH
from formula_tools import to_mpf
from mpmath import mp, mpf

from broydenlab.problems._door import FUNCTIONS, IN_MPFR
from broydenlab.problems._formulas.calls import call
from broydenlab.problems._formulas.constants.exact import Exact
from broydenlab.problems._formulas.expression import number
from broydenlab.problems._numbers.arithmetic import Imprecise
from broydenlab.problems._numbers.intervals import Interval

GRID = [Fraction(k, 8) + Fraction(1, 64) for k in range(-40, 40)]

pytestmark = pytest.mark.parametrize("name", IN_MPFR)


def inside(name):
    return [x for x in GRID if all(margin > 0 for margin in FUNCTIONS[name].domain.margins(x))]


def test_the_domain_and_the_value_at_zero(name):
    assert inside(name) == [x for x in GRID if mp.isfinite(ON_MPMATH[name](to_mpf(x)))]
    value = ON_MPMATH[name](mpf(0))
    assert FUNCTIONS[name].at_zero == (int(value) if mp.isint(value) else None)


def test_the_slope(name):
    with mp.workprec(200):
        for x in inside(name)[::5]:
            slope = FUNCTIONS[name].slope(number(x), call(name, number(x)), call)
            assert abs(to_mpf(Exact(slope)) / mp.diff(ON_MPMATH[name], to_mpf(x)) - 1) < 1e-40


def test_the_enclosure_of_a_wide_interval(name):
    points, enclosed = inside(name), 0
    for some in (points[i : i + 6] for i in range(len(points))):
        x = Interval(Interval.of(some[0], 64).low, Interval.of(some[-1], 64).high, 64)
        try:
            image = FUNCTIONS[name].enclosure(x)
        except Imprecise:  # a pole is near
            continue
        with mp.workprec(200):
            low, high = (
                to_mpf(Fraction(*map(int, end.as_integer_ratio()))) for end in (image.low, image.high)
            )
            assert all(low <= ON_MPMATH[name](to_mpf(point)) <= high for point in some)
        enclosed += 1
    assert enclosed > 10
