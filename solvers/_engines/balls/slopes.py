"""Encloses the slope f[a, b] = (f(b) − f(a))/(b − a), which is f′(a) where b = a.

The quotient of balls divides their radii by b − a. So a run loses ever more bits in each step as its points
close in, and all of them once the gap's ball contains 0. The slope itself moves only by f″/2 times the radii.
"""

from flint import ctx

from broydenlab.problems._door import FUNCTIONS, Function, divided

from ..._language.scalars import MAX_ARGUMENT_EXPONENT
from .numbers import NAN, ONE, ZERO, Ball, exponent, power_of_two, precision

_BOUND_BITS = 64  # bits for a bound on f″
_UNIT = ONE.union(-ONE)


def slope(name: str, a: Ball, b: Ball) -> Ball:
    """NaN wherever a formula for the slope might have a fault, or f might have a jump or a pole."""
    function, between = FUNCTIONS[name], a.union(b)
    power = function.saturation.power if function.saturation else 1  # erf′ takes exp of the square
    if not abs(between) < power_of_two(MAX_ARGUMENT_EXPONENT // power - 1):
        return NAN
    if not all(margin > 0 for margin in function.domain.margins(between)):
        return NAN
    if function.taylor:
        with precision(_BOUND_BITS):
            bounds = function.coefficients(+between, range(3))
        return _analytic(function, a, b, bounds[2]) if all(x.is_finite() for x in bounds) else NAN
    if (a > 0 and b > 0) or (a < 0 and b < 0):  # on one side of the kink, it is algebraic or linear
        return function.secant_on_balls(a, b)
    return _UNIT if name == "abs" and a.overlaps(b) and not between.is_zero() else NAN


def share(part: Ball, whole: Ball) -> Ball:
    """A quotient that is known to lie within ±1. 0/0 is 0."""
    if not (part.is_finite() and whole.is_finite()):
        return NAN
    return ZERO if part.is_zero() else _UNIT if whole.contains(0) else part / whole


def _analytic(function: Function, a: Ball, b: Ball, curvature: Ball) -> Ball:
    """To move an end of the secant by t changes its slope by t·f″(ξ)/2, which the `curvature` encloses."""
    x, y, moved = a.mid(), b.mid(), a.rad() + b.rad()
    gap = abs(y - x)
    if gap > moved and gap > power_of_two(-ctx.prec):
        with precision(ctx.prec + max(0, -exponent(gap)) // _BOUND_BITS * _BOUND_BITS + _BOUND_BITS):
            central = (function.sharply(y) - function.sharply(x)) / (y - x)
    else:
        moved += gap
        central = divided(function.name).slope(x, lambda name, at: FUNCTIONS[name].sharply(at))
    return central + _UNIT * curvature * moved
