"""The functions of one argument, by their names in MPFR if it has them. Every engine follows this table."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import gmpy2

from .._numbers.balls import from_interval, precision, to_interval
from .._numbers.interval import Interval
from .._numbers.special import correctly_rounded, divided, enclosed
from .expression import PI, ZERO, Expr


@dataclass(frozen=True)
class Domain:
    """From `low` to `high`, where None is no end. `outside` says what a formula does that leaves it."""

    low: int | None = None
    high: int | None = None
    has_ends: bool = True
    outside: str = ""

    def margins(self, x: Any) -> list[Any]:
        """How far inside each end x lies, for any kind of number."""
        return [
            *([] if self.low is None else [x - self.low]),
            *([] if self.high is None else [self.high - x]),
        ]

    def holds(self, x: Any) -> bool:
        """By comparisons alone, so that nothing is rounded."""
        inside = operator.le if self.has_ends else operator.lt
        return (self.low is None or inside(self.low, x)) and (self.high is None or inside(x, self.high))


@dataclass(frozen=True)
class Function:
    slope: Callable[[Expr, Expr, Callable[[str, Expr], Expr]], Expr]
    """f′(x) from x, y = f(x) and a way to call other functions. It must not cancel where f levels off, as
    1 − y² does for tanh."""
    enclosure: Callable[[Interval, str], Interval]
    """Of f over an interval, given f's name."""
    at_zero: int | None
    """f(0), if that is a whole number."""
    domain: Domain = Domain()
    bounded: bool = False
    """A huge argument ends a run as diverged: the value would leave MPFR's range, or take unbounded time."""
    exponential: bool = False
    """The value grows or fades exponentially, so that no precision covers a cancellation against it."""
    special: bool = False
    """`_numbers/special.py` computes it. Its slope leads to ever new functions."""


_rising, _falling, _wave = Interval.rising, Interval.falling, Interval.wave

_ROOT = Domain(0, outside="takes the square root of a negative number")
_LOG = Domain(0, has_ends=False, outside="takes the logarithm of a number that is not positive")
_LOG1P = Domain(-1, has_ends=False, outside=_LOG.outside)
_ASIN = Domain(-1, 1, outside="takes asin of a number outside [-1, 1]")
_ACOS = Domain(-1, 1, outside="takes acos of a number outside [-1, 1]")
_ACOSH = Domain(1, outside="takes acosh of a number below 1")
_ATANH = Domain(-1, 1, has_ends=False, outside="takes atanh of a number outside (-1, 1)")

_ERF_FAR = 2**13  # mirrored in `apply.c`

GATES = {"positive": "not_positive", "not_positive": "positive"}
"""Each is 1 where its argument is so and 0 elsewhere, and has the other for its opposite."""


def _gate(x: Interval, name: str) -> Interval:
    zero, one = Interval.of(0, x.bits), Interval.of(1, x.bits)
    if x.low <= 0 < x.high:
        return Interval(zero.low, one.high, x.bits)
    return one if (x.low > 0) == (name == "positive") else zero


_BESSEL = Domain(0, has_ends=False, outside="takes bessely or besselk of a number that is not positive")
_LAMBERTW = Domain(-1, outside="takes lambertw of a number below -1/e")
_LOWER_BRANCH = Domain(-1, 0, outside="takes the branch -1 of lambertw at a number outside [-1/e, 0)")

_SPECIAL: dict[str, dict[str, Any]] = {  # by the name with its order or branch, or else without
    "rgamma": {"bounded": True, "exponential": True},  # 1/Γ, which has no poles
    "digamma": {},
    "besselj": {"bounded": True},
    "bessely": {"domain": _BESSEL, "bounded": True},
    "besseli": {"bounded": True, "exponential": True},
    "besselk": {"domain": _BESSEL, "bounded": True, "exponential": True},
    "lambertw:0": {"domain": _LAMBERTW, "at_zero": 0},  # W(x/e)
    "lambertw:-1": {"domain": _LOWER_BRANCH},
}


def _on_balls(x: Interval, name: str) -> Interval:
    with precision(x.bits):
        return to_interval(enclosed(name, from_interval(x)))


def is_for_flint(name: str, x: Any) -> bool:
    """Whether `special_value` must give this value.

    MPFR's erf aborts the process if a partial sum of its series is 0, as at √3. Below 1 none is, and far
    out it sums none.
    """
    return FUNCTIONS[name].special or (name == "erf" and (1 <= x < _ERF_FAR or -_ERF_FAR < x <= -1))


def _erf(x: Interval, name: str) -> Interval:
    ends = (Interval(end, end, x.bits) for end in (x.low, x.high))
    low, high = ((_on_balls if is_for_flint(name, end.low) else _rising)(end, name) for end in ends)
    return Interval(low.low, high.high, x.bits)


@lru_cache(maxsize=4096)
def _special(name: str) -> Function:
    """A special function, or a divided difference of any function, which has the same domain and bounds."""
    parts = divided(name)
    if name != parts.f:
        like = replace(FUNCTIONS[parts.f], at_zero=None)
    else:
        traits = _SPECIAL[name if name in _SPECIAL else name.partition(":")[0]]
        like = replace(Function(lambda x, y, f: y, _on_balls, None), **traits)

    def slope(x: Expr, y: Expr, f: Callable[[str, Expr], Expr]) -> Expr:
        if name == parts.f and name.startswith("lambertw"):
            return f("exp", -y - 1) / (1 + y)
        return (parts.m + 1) * f(parts._replace(m=parts.m + 1).name, x)

    return replace(like, slope=slope, enclosure=_on_balls, special=True)


def special_value(name: str, x: Any, bits: int) -> Any:
    """A special function of an `mpfr`, correctly rounded. It is NaN where there is no value, and infinite
    where the value is too large or too small for MPFR."""
    domain, exactly = FUNCTIONS[name].domain, gmpy2.context(precision=bits)
    if not gmpy2.is_finite(x) or not domain.holds(x):
        return gmpy2.nan()
    mantissa, shift = map(int, x.as_mantissa_exp())
    if (found := correctly_rounded(name, mantissa, shift, bits)) is None:
        return gmpy2.nan()
    mantissa, shift = found
    if abs(shift + bits) > exactly.emax:
        return gmpy2.inf()
    scaled = exactly.mul_2exp if shift > 0 else exactly.div_2exp
    return scaled(gmpy2.mpfr(mantissa, bits, exactly), abs(shift))


class _Table(dict[str, Function]):
    """It lists the functions that MPFR has, and finds the others too."""

    def __missing__(self, name: str) -> Function:
        if name in GATES:
            return Function(lambda x, y, f: ZERO, _gate, int(name != "positive"))
        return _special(name)


_IN_MPFR = {
    "sqrt": Function(lambda x, y, f: 1 / (2 * y), _rising, 0, _ROOT),
    "cbrt": Function(lambda x, y, f: 1 / (3 * y**2), _rising, 0),
    "exp": Function(lambda x, y, f: y, _rising, 1, bounded=True, exponential=True),
    "expm1": Function(lambda x, y, f: f("exp", x), _rising, 0, bounded=True, exponential=True),
    "log": Function(lambda x, y, f: 1 / x, _rising, None, _LOG),
    "log1p": Function(lambda x, y, f: 1 / (1 + x), _rising, 0, _LOG1P),
    "sin": Function(lambda x, y, f: f("cos", x), _wave, 0, bounded=True),
    "cos": Function(lambda x, y, f: -f("sin", x), _wave, 1, bounded=True),
    "tan": Function(lambda x, y, f: 1 + y**2, lambda x, _: x.wave("sin") / x.wave("cos"), 0, bounded=True),
    "asin": Function(lambda x, y, f: 1 / f("sqrt", 1 - x**2), _rising, 0, _ASIN),
    "acos": Function(lambda x, y, f: -1 / f("sqrt", 1 - x**2), _falling, None, _ACOS),
    "atan": Function(lambda x, y, f: 1 / (1 + x**2), _rising, 0),
    "sinh": Function(lambda x, y, f: f("cosh", x), _rising, 0, bounded=True, exponential=True),
    "cosh": Function(
        lambda x, y, f: f("sinh", x), lambda x, name: abs(x).rising(name), 1, bounded=True, exponential=True
    ),
    "tanh": Function(lambda x, y, f: f("cosh", x) ** -2, _rising, 0),
    "asinh": Function(lambda x, y, f: 1 / f("sqrt", x**2 + 1), _rising, 0),
    "acosh": Function(lambda x, y, f: 1 / f("sqrt", x**2 - 1), _rising, None, _ACOSH),
    "atanh": Function(lambda x, y, f: 1 / (1 - x**2), _rising, 0, _ATANH),
    "erf": Function(lambda x, y, f: 2 / f("sqrt", PI) * f("exp", -(x**2)), _erf, 0),
    "abs": Function(lambda x, y, f: f("sign", x), lambda x, _: abs(x), 0),
}
FUNCTIONS = _Table(_IN_MPFR)
