"""The table of functions of one argument. An entry is all that the lab knows about a function.

Formulas, enclosures, the rewriting about a root, every engine and the proofs follow this table. An entry
needs only a name and Taylor coefficients:

    _special("airyai", series(arb.airy_ai, arb_series.airy_ai), bounded=True, exponential=True)

A function that MPFR has under its name is computed faster as a `Function` with a `slope`. Every other field
is optional, and saves precision or proves more. The formulas in an entry are plain arithmetic on their
arguments, with `f(name, x)` for a function of x.
"""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from math import comb, factorial, log
from typing import Any, NamedTuple

import gmpy2
from flint import arb, arb_series

from .._numbers.balls import Ball, from_interval, nonnegative_root, precision, to_interval
from .._numbers.expansions import Expansion, correctly_rounded, cyclic, divided_difference, enclosed, series
from .._numbers.intervals import Interval
from .expression import PI

Call = Callable[[str, Any], Any]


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


class Saturation(NamedTuple):
    """How a function tends to ±1 as its argument grows: its gap falls like exp(−rate · |x|^power)."""

    sides: tuple[int, ...]
    """The signs of the arguments for which it does. Each is also the limit."""
    rate: int
    power: int
    gap: Callable[[Ball], Ball]
    """The distance from the limit, at |x|."""

    def hidden(self, size: Any) -> Any:
        """About how many bits of the value are those of the limit, for a float or an array of |x|."""
        return self.rate * (size * size if self.power == 2 else size) / log(2)


class FlintSum(NamedTuple):
    """A value as the native engine can ask it of FLINT, without Python: by one of its C functions."""

    function: str
    terms: tuple[tuple[int, int], ...] = ()
    """If that takes an order before x: the weights and orders of the values that are summed."""
    divisor: int = 1


@dataclass(frozen=True)
class Function:
    name: str
    slope: Callable[[Any, Any, Call], Any]
    """f′(x) from x and y = f(x). It must not cancel where f levels off, as 1 − y² does for tanh."""
    taylor: Expansion | None = None
    """None for a function that is algebraic or linear between its kinks."""
    at_zero: int | None = None
    """f(0), if that is a whole number."""
    domain: Domain = Domain()
    is_pole: Callable[[Ball], bool] = lambda _: False
    """Whether it is certain that x, which lies in the closure of the domain, gives no finite value."""
    jumps: bool = False
    """It is constant on each side of 0."""

    special: bool = False
    """MPFR does not have it, so every engine rounds it from its Taylor coefficients."""
    flint: Callable[[int], FlintSum | None] | None = None
    """Its Taylor coefficient of an order. Without it, a function that has a `taylor` is known by its name."""
    cost: int = 20
    """About how many products of long numbers a value takes."""
    mpfr_fails: Callable[[Any], bool] = lambda _: False
    """The arguments at which it is computed as a special function all the same."""
    image: Callable[[Interval, str], Interval] | None = None
    """Of an interval, given the name, where its shape gives a sharper one than balls do."""
    periodic: bool = False
    """Its image of a wide interval is wider than that of a ball."""
    on_ball: Callable[[Ball], Ball] | None = None
    """Its value, where it is not special and FLINT has no method of its name."""

    bounded: bool = False
    """A huge argument ends a run as diverged: the value would leave MPFR's range, or take unbounded time."""
    exponential: bool = False
    """The value grows or fades exponentially, so that no precision covers a cancellation against it."""
    saturation: Saturation | None = None
    difference: Callable[[Any, Any, Any, Call], Any] | None = None
    """f(g) − f(c) from c, d = g − c and g, in a form that does not cancel for small d. It holds on the whole
    domain, and is NaN outside it."""
    secant: Callable[[Any, Any, Call], Any] | None = None
    """(f(g) − f(c))/(g − c) from c and g, in a form that holds at g = c too and does not cancel there."""
    from_end: Callable[[int, Ball], Ball] | None = None
    """f(x) − f(e) from an end e = ±1 of its domain, at which its slope is infinite, and |x − e|."""

    simpler: Callable[[Any, Call], Any] | None = None
    """The function in terms of others, for the proof that a constant is 0."""
    whole_derivatives_at: int | None = None
    """Where f⁽ʲ⁾ times 2ʲ is a whole number for every j."""
    is_internal: bool = False
    """Users' text cannot call it by this name."""

    def coefficients(self, x: Ball, orders: range) -> list[Ball]:
        assert self.taylor
        return self.taylor(x, orders)

    def in_flint(self, order: int) -> FlintSum | None:
        if self.flint:
            return self.flint(order)
        return FlintSum(f"arb_{self.name}") if self.taylor and not order else None

    def sharply(self, x: Ball) -> Ball:
        """The image of a ball, hardly wider than it must be if the ball is small."""
        return enclosed(self.coefficients, x)

    def slope_on_balls(self, x: Ball) -> Ball:
        if self.taylor:
            return self.taylor(x, range(1, 2))[0]
        return self.slope(x, self.on_balls(x), _on_balls)

    def secant_on_balls(self, a: Ball, b: Ball) -> Ball:
        """Of a function that has no `taylor`, between two points on one side of its kink."""
        return self.secant(a, b, _on_balls) if self.secant else self.slope_on_balls(a)

    def on_balls(self, x: Ball) -> Ball:
        """Not finite outside the domain. Use it within `precision`."""
        if self.special:
            return self.sharply(x)
        return self.on_ball(x) if self.on_ball else getattr(x, self.name)()

    def enclosure(self, x: Interval) -> Interval:
        return self.image(x, self.name) if self.image else self.enclosure_by_balls(x)

    def enclosure_by_balls(self, x: Interval) -> Interval:
        with precision(x.bits):
            return to_interval(self.sharply(from_interval(x)))


def _on_balls(name: str, x: Ball) -> Ball:
    return FUNCTIONS[name].on_balls(x)


class Divided(NamedTuple):
    """The divided difference f[c, …, c, x, …, x], with k times c and m + 1 times x, as a function of x."""

    f: str
    c: Fraction = Fraction(0)
    k: int = 0
    m: int = 0

    @property
    def name(self) -> str:
        """Stored cell ids depend on this text: it must never change."""
        return f"{self.f}|{self.c if self.k else 0}|{self.k}|{self.m}" if self.k or self.m else self.f

    @property
    def origin(self) -> str:
        """The function that it is made from in the end."""
        return self.f.partition("|")[0]

    def slope(self, x: Any, f: Call) -> Any:
        """The derivative at x is a multiple of the next divided difference."""
        return (self.m + 1) * f(self._replace(m=self.m + 1).name, x)


@lru_cache(maxsize=4096)
def divided(name: str) -> Divided:
    if "|" not in name:
        return Divided(name)
    f, c, k, m = name.rsplit("|", 3)
    return Divided(f, Fraction(c), int(k), int(m))


def _special(name: str, taylor: Expansion, **facts: Any) -> Function:
    """Unless it is given, the slope is the next divided difference."""
    facts.setdefault("slope", lambda x, y, f: divided(name).slope(x, f))
    facts.setdefault("cost", 100)
    return Function(name, taylor=taylor, special=True, **facts)


@lru_cache(maxsize=4096)
def _derived(name: str) -> Function:
    """A divided difference has the domain and the bounds of its function. A name such as "besselj:2" is a
    member of a family."""
    f, c, k, m = divided(name)
    if f == name:
        family, _, order = name.partition(":")
        return _FAMILIES[family](int(order))
    like = FUNCTIONS[f]
    inherited = {x: getattr(like, x) for x in ("domain", "is_pole", "bounded", "exponential", "saturation")}
    inherited["cost"] = like.cost * (m + 1)
    inherited["flint"] = lambda order: None if k or order else like.in_flint(m)
    return _special(name, divided_difference(like.coefficients, c, k, m), **inherited)


class _Table(dict[str, Function]):
    def __init__(self, functions: Iterable[Function]) -> None:
        super().__init__((function.name, function) for function in functions)

    def __missing__(self, name: str) -> Function:
        return _derived(name)


# What some entries need beyond a line or two.

SINC = Divided("sin", k=1).name  # sin(x)/x
_SINHC = Divided("sinh", k=1).name  # sinh(x)/x
_EXPREL = Divided("exp", k=1).name  # (eˣ − 1)/x
_LOGREL = Divided("log", Fraction(1), k=1).name  # log(x)/(x − 1)

GATES = {"positive": "not_positive", "not_positive": "positive"}
"""Each is 1 where its argument is so and 0 elsewhere, and has the other for its opposite."""

_rising, _falling, _wave = Interval.rising, Interval.falling, Interval.wave
_NOT_POSITIVE = "takes the logarithm of a number that is not positive"
_BESSEL = Domain(0, has_ends=False, outside="takes bessely or besselk of a number that is not positive")
_ERF_FAR = 2**13  # mirrored in `apply.c`
_MOST_FLINT_TERMS = 8  # mirrored in `flint.h`


def _gate(name: str, is_open_above: bool) -> Function:
    def image(x: Interval, _: str) -> Interval:
        zero, one = Interval.of(0, x.bits), Interval.of(1, x.bits)
        if x.low <= 0 < x.high:
            return Interval(zero.low, one.high, x.bits)
        return one if (x.low > 0) == is_open_above else zero

    def on_ball(x: Ball) -> Ball:
        return arb(int((x > 0) == is_open_above)) if x > 0 or x <= 0 else arb(0.5, 0.5)

    facts: dict[str, Any] = {"at_zero": int(not is_open_above), "jumps": True, "is_internal": True}
    return Function(name, lambda x, y, f: 0 * x, image=image, on_ball=on_ball, **facts)


def _cube_root(x: Ball) -> Ball:
    return nonnegative_root(x, 3) - nonnegative_root(-x, 3) if x.is_finite() else arb.nan()


def _erf_image(x: Interval, name: str) -> Interval:
    erf, ends = FUNCTIONS[name], (Interval(end, end, x.bits) for end in (x.low, x.high))
    low, high = (erf.enclosure_by_balls(e) if erf.mpfr_fails(e.low) else e.rising(name) for e in ends)
    return Interval(low.low, high.high, x.bits)


def _log_secant(c: Any, g: Any, f: Call) -> Any:
    inverse = 1 / c if c.is_known else f("exp", -f("log", c))  # c must stay positive
    return f(_LOGREL, g / c) * inverse


def _rgamma(x: Ball, orders: range) -> list[Ball]:
    """The slope is −ψ/Γ, which takes a tenth of the time of a series. At a pole of ψ that has no value."""
    if orders.stop == 2 and x.is_exact() and (logarithmic := x.digamma()).is_finite():
        return [(value := x.rgamma()), -logarithmic * value][orders.start :]
    return series(arb.rgamma, arb_series.rgamma)(x, orders)


def _digamma(x: Ball, orders: range) -> list[Ball]:
    """By Hurwitz's ζ, and below 0 by the reflection ψ(x) = ψ(1 − x) − π cot πx (DLMF 25.11.12, 5.5.4)."""
    if x > 0:
        return [-((-1) ** j) * arb(j + 1).zeta(x) if j else x.digamma() for j in orders]
    if not x < 0 or x.contains_integer():
        return [arb.nan()] * len(orders)
    mirrored, poles = _digamma(1 - x, orders), series(arb.cot_pi, arb_series.cot_pi)(x, orders)
    return [(-1) ** j * a - arb.pi() * b for j, a, b in zip(orders, mirrored, poles, strict=True)]


def _bessel(kind: str, n: int, **facts: Any) -> Function:
    """Each derivative is half the sum or difference of the neighbouring orders (DLMF 10.6.7, 10.29.5)."""

    @cache
    def coefficient(j: int) -> FlintSum:
        orders = [n - j + 2 * i for i in range(j + 1)]
        signs = [(-1) ** (i + min(order, 0)) if kind in "jy" else 1 for i, order in enumerate(orders)]
        terms = tuple((int(signs[i]) * comb(j, i), abs(order)) for i, order in enumerate(orders))
        return FlintSum(f"arb_hypgeom_bessel_{kind}", terms, (-2 if kind == "k" else 2) ** j * factorial(j))

    def taylor(x: Ball, orders: range) -> list[Ball]:
        of_order = cache(getattr(x, f"bessel_{kind}"))
        sums = map(coefficient, orders)
        return [sum(weight * of_order(order) for weight, order in terms) / by for _, terms, by in sums]

    def flint(j: int) -> FlintSum | None:
        return coefficient(j) if j < _MOST_FLINT_TERMS else None

    return _special(f"bessel{kind}:{n}", taylor, flint=flint, bounded=True, **facts)


def _lambertw(branch: int, **facts: Any) -> Function:
    """W(x/e), whose branch point is −1: a number that an argument can be compared with exactly."""
    name = f"lambertw:{branch}"
    taylor = series(
        lambda x: arb(-1) if x == -1 else (x / arb.const_e()).lambertw(branch),
        lambda s: (s / arb.const_e()).lambertw(branch),
    )

    def secant(c: Any, g: Any, f: Call) -> Any:
        """The reciprocal of the secant of the inverse, w·e^(1 + w)."""
        return 1 / (f("exp", 1 + f(name, g)) + c * f(_EXPREL, f(name, g) - f(name, c)))

    facts["slope"] = lambda x, y, f: f("exp", -y - 1) / (1 + y)
    return _special(name, taylor, flint=lambda _: None, secant=secant, is_internal=True, **facts)


_FAMILIES: dict[str, Callable[[int], Function]] = {
    "besselj": lambda n: _bessel("j", n, whole_derivatives_at=0),
    "bessely": lambda n: _bessel("y", n, domain=_BESSEL),
    "besseli": lambda n: _bessel("i", n, exponential=True, whole_derivatives_at=0),
    "besselk": lambda n: _bessel("k", n, exponential=True, domain=_BESSEL),
    "erfc": lambda _: _special(  # for a rounded run alone: the normal form has 1 − erf
        "erfc:0",
        series(arb.erfc, arb_series.erfc),
        slope=lambda x, y, f: -FUNCTIONS["erf"].slope(x, y, f),
        flint=lambda order: None if order else FlintSum("arb_hypgeom_erfc"),
    ),
}

_ENTRIES = (
    Function(
        "sqrt",
        slope=lambda x, y, f: 1 / (2 * y),
        at_zero=0,
        domain=Domain(0, outside="takes the square root of a negative number"),
        image=_rising,
        difference=lambda c, d, g, f: d / (f("sqrt", g) + f("sqrt", c)),
        secant=lambda c, g, f: 1 / (f("sqrt", g) + f("sqrt", c)),
    ),
    Function(
        "cbrt",
        slope=lambda x, y, f: 1 / (3 * y**2),
        at_zero=0,
        image=_rising,
        on_ball=_cube_root,
        difference=lambda c, d, g, f: d / (f("cbrt", g) * (f("cbrt", g) + f("cbrt", c)) + f("cbrt", c) ** 2),
        secant=lambda c, g, f: 1 / (f("cbrt", g) * (f("cbrt", g) + f("cbrt", c)) + f("cbrt", c) ** 2),
    ),
    Function(
        "exp",
        slope=lambda x, y, f: y,
        taylor=cyclic(arb.exp),
        at_zero=1,
        image=_rising,
        bounded=True,
        exponential=True,
        difference=lambda c, d, g, f: f("exp", c) * f("expm1", d),
        secant=lambda c, g, f: f("exp", c) * f(_EXPREL, g - c),
        whole_derivatives_at=0,
    ),
    Function(
        "expm1",
        slope=lambda x, y, f: f("exp", x),
        taylor=series(arb.expm1, arb_series.exp),
        at_zero=0,
        image=_rising,
        bounded=True,
        exponential=True,
        saturation=Saturation((-1,), 1, 1, lambda x: (-x).exp()),
        difference=lambda c, d, g, f: f("exp", c) * f("expm1", d),
        secant=lambda c, g, f: f("exp", c) * f(_EXPREL, g - c),
        simpler=lambda x, f: f("exp", x) - 1,
        whole_derivatives_at=0,
    ),
    Function(
        "log",
        slope=lambda x, y, f: 1 / x,
        taylor=series(arb.log, arb_series.log),
        domain=Domain(0, has_ends=False, outside=_NOT_POSITIVE),
        image=_rising,
        difference=lambda c, d, g, f: f("log1p", d / c),
        secant=_log_secant,
        whole_derivatives_at=1,
    ),
    Function(
        "log1p",
        slope=lambda x, y, f: 1 / (1 + x),
        taylor=series(arb.log1p, lambda s: (1 + s).log()),
        at_zero=0,
        domain=Domain(-1, has_ends=False, outside=_NOT_POSITIVE),
        image=_rising,
        difference=lambda c, d, g, f: f("log1p", d / (1 + c)),
        secant=lambda c, g, f: _log_secant(1 + c, 1 + g, f),
        simpler=lambda x, f: f("log", 1 + x),
        whole_derivatives_at=0,
    ),
    Function(
        "sin",
        slope=lambda x, y, f: f("cos", x),
        taylor=cyclic(arb.sin, arb.cos, lambda x: -x.sin(), lambda x: -x.cos()),
        at_zero=0,
        image=_wave,
        periodic=True,
        bounded=True,
        difference=lambda c, d, g, f: f("cos", c) * f("sin", d) - f("sin", c) * (2 * f("sin", d / 2) ** 2),
        secant=lambda c, g, f: f("cos", (g + c) / 2) * f(SINC, (g - c) / 2),
        whole_derivatives_at=0,
    ),
    Function(
        "cos",
        slope=lambda x, y, f: -f("sin", x),
        taylor=cyclic(arb.cos, lambda x: -x.sin(), lambda x: -x.cos(), arb.sin),
        at_zero=1,
        image=_wave,
        periodic=True,
        bounded=True,
        difference=lambda c, d, g, f: -f("sin", c) * f("sin", d) - f("cos", c) * (2 * f("sin", d / 2) ** 2),
        secant=lambda c, g, f: -f("sin", (g + c) / 2) * f(SINC, (g - c) / 2),
        whole_derivatives_at=0,
    ),
    Function(
        "tan",
        slope=lambda x, y, f: 1 + y**2,
        taylor=series(arb.tan, arb_series.tan),
        at_zero=0,
        image=lambda x, _: x.wave("sin") / x.wave("cos"),
        periodic=True,
        bounded=True,
        difference=lambda c, d, g, f: f("sin", d) / (f("cos", c) * f("cos", g)),
        secant=lambda c, g, f: f(SINC, g - c) / (f("cos", c) * f("cos", g)),
        simpler=lambda x, f: f("sin", x) / f("cos", x),
        whole_derivatives_at=0,
    ),
    Function(
        "asin",
        slope=lambda x, y, f: 1 / f("sqrt", 1 - x**2),
        taylor=series(arb.asin, arb_series.asin),
        at_zero=0,
        domain=Domain(-1, 1, outside="takes asin of a number outside [-1, 1]"),
        image=_rising,
        difference=lambda c, d, g, f: 2 * f("atan", d / (f("sqrt", 1 - g**2) + f("sqrt", 1 - c**2))),
        whole_derivatives_at=0,
        from_end=lambda end, d: -2 * end * (d / 2).sqrt().asin(),
    ),
    Function(
        "acos",
        slope=lambda x, y, f: -1 / f("sqrt", 1 - x**2),
        taylor=series(arb.acos, arb_series.acos),
        domain=Domain(-1, 1, outside="takes acos of a number outside [-1, 1]"),
        image=_falling,
        difference=lambda c, d, g, f: -2 * f("atan", d / (f("sqrt", 1 - g**2) + f("sqrt", 1 - c**2))),
        simpler=lambda x, f: PI / 2 - f("asin", x),
        from_end=lambda end, d: 2 * end * (d / 2).sqrt().asin(),
    ),
    Function(
        "atan",
        slope=lambda x, y, f: 1 / (1 + x**2),
        taylor=series(arb.atan, arb_series.atan),
        at_zero=0,
        image=_rising,
        difference=lambda c, d, g, f: (  # by the half angle, which never leaves the principal branch
            2 * f("atan", d / (f("sqrt", 1 + c**2) * f("sqrt", 1 + g**2) + 1 + c * g))
        ),
        whole_derivatives_at=0,
    ),
    Function(
        "sinh",
        slope=lambda x, y, f: f("cosh", x),
        taylor=cyclic(arb.sinh, arb.cosh),
        at_zero=0,
        image=_rising,
        bounded=True,
        exponential=True,
        difference=lambda c, d, g, f: 2 * f("cosh", c + d / 2) * f("sinh", d / 2),
        secant=lambda c, g, f: f("cosh", (g + c) / 2) * f(_SINHC, (g - c) / 2),
        simpler=lambda x, f: (f("exp", x) - f("exp", -x)) / 2,
        whole_derivatives_at=0,
    ),
    Function(
        "cosh",
        slope=lambda x, y, f: f("sinh", x),
        taylor=cyclic(arb.cosh, arb.sinh),
        at_zero=1,
        image=lambda x, name: abs(x).rising(name),
        bounded=True,
        exponential=True,
        difference=lambda c, d, g, f: 2 * f("sinh", c + d / 2) * f("sinh", d / 2),
        secant=lambda c, g, f: f("sinh", (g + c) / 2) * f(_SINHC, (g - c) / 2),
        simpler=lambda x, f: (f("exp", x) + f("exp", -x)) / 2,
        whole_derivatives_at=0,
    ),
    Function(
        "tanh",
        slope=lambda x, y, f: f("cosh", x) ** -2,
        taylor=series(arb.tanh, lambda s: -2 / ((2 * s).exp() + 1)),
        at_zero=0,
        image=_rising,
        saturation=Saturation((-1, 1), 2, 1, lambda x: 2 / (1 + (2 * x).exp())),
        difference=lambda c, d, g, f: f("tanh", d) * (1 - f("tanh", c) * f("tanh", g)),
        secant=lambda c, g, f: f(_SINHC, g - c) / (f("cosh", c) * f("cosh", g)),
        simpler=lambda x, f: f("sinh", x) / f("cosh", x),
        whole_derivatives_at=0,
    ),
    Function(
        "asinh",
        slope=lambda x, y, f: 1 / f("sqrt", x**2 + 1),
        taylor=series(arb.asinh, lambda s: (s * s + 1).rsqrt().integral()),
        at_zero=0,
        image=_rising,
        difference=lambda c, d, g, f: 2 * f("atanh", d / (f("sqrt", 1 + g**2) + f("sqrt", 1 + c**2))),
        simpler=lambda x, f: f("log", x + f("sqrt", x**2 + 1)),
        whole_derivatives_at=0,
    ),
    Function(
        "acosh",
        slope=lambda x, y, f: 1 / f("sqrt", x**2 - 1),
        taylor=series(arb.acosh, lambda s: (s * s - 1).rsqrt().integral()),
        domain=Domain(1, outside="takes acosh of a number below 1"),
        image=_rising,
        difference=lambda c, d, g, f: (
            2 * f("atanh", d / (f("sqrt", g - 1) * f("sqrt", g + 1) + f("sqrt", c**2 - 1)))
        ),
        simpler=lambda x, f: f("log", x + f("sqrt", x**2 - 1)),
        from_end=lambda end, d: 2 * (d / 2).sqrt().asinh(),
    ),
    Function(
        "atanh",
        slope=lambda x, y, f: 1 / (1 - x**2),
        taylor=series(arb.atanh, lambda s: ((1 + s).log() - (1 - s).log()) / 2),
        at_zero=0,
        domain=Domain(-1, 1, has_ends=False, outside="takes atanh of a number outside (-1, 1)"),
        image=_rising,
        difference=lambda c, d, g, f: f("atanh", d / (1 - c * g)),
        simpler=lambda x, f: (f("log", 1 + x) - f("log", 1 - x)) / 2,
        whole_derivatives_at=0,
    ),
    Function(
        "erf",  # which has no addition theorem, so that precision must make up for a cancellation
        slope=lambda x, y, f: 2 / f("sqrt", PI) * f("exp", -(x**2)),
        taylor=series(arb.erf, arb_series.erf),
        at_zero=0,
        # MPFR aborts the process if a partial sum of the series is 0, as at √3. Below 1 none is, and far out
        # it sums none.
        mpfr_fails=lambda x: 1 <= x < _ERF_FAR or -_ERF_FAR < x <= -1,
        flint=lambda order: None if order else FlintSum("arb_hypgeom_erf"),
        cost=60,
        image=_erf_image,
        saturation=Saturation((-1, 1), 1, 2, arb.erfc),
    ),
    Function(
        "abs",
        slope=lambda x, y, f: f("sign", x),
        at_zero=0,
        image=lambda x, _: abs(x),
        on_ball=abs,
        difference=lambda c, d, g, f: d * (g + c) / (f("abs", g) + f("abs", c)),
    ),
    Function(
        "sign",  # the slope of abs, which has no value at 0
        slope=lambda x, y, f: 0 * x,
        jumps=True,
        image=lambda x, _: x.signs(),
        on_ball=lambda x: x.sgn() if x != 0 else arb(0, 1),
        is_internal=True,
    ),
    _gate("positive", is_open_above=True),
    _gate("not_positive", is_open_above=False),
    _special(
        "rgamma",  # 1/Γ, which has no poles
        _rgamma,
        bounded=True,
        exponential=True,
        cost=400,
        is_internal=True,
    ),
    _special("digamma", _digamma, cost=400, is_pole=lambda x: x.is_integer() and x <= 0),
    _lambertw(0, at_zero=0, domain=Domain(-1, outside="takes lambertw of a number below -1/e")),
    _lambertw(
        -1,
        domain=Domain(-1, 0, outside="takes the branch -1 of lambertw at a number outside [-1/e, 0)"),
        is_pole=arb.is_zero,
    ),
)

FUNCTIONS: _Table = _Table(_ENTRIES)
"""By name. It also finds the members of families, and divided differences."""

IN_MPFR = tuple(name for name, function in FUNCTIONS.items() if not function.special and not function.jumps)


def is_for_flint(name: str, x: Any) -> bool:
    """Whether `special_value` must give this value."""
    return FUNCTIONS[name].special or FUNCTIONS[name].mpfr_fails(x)


def special_value(name: str, x: Any, bits: int) -> Any:
    """A function of an `mpfr`, correctly rounded by FLINT. It is NaN where there is no value, and infinite
    where the value is too large or too small for MPFR."""
    function, exactly = FUNCTIONS[name], gmpy2.context(precision=bits)
    if not gmpy2.is_finite(x) or not function.domain.holds(x):
        return gmpy2.nan()
    mantissa, shift = map(int, x.as_mantissa_exp())
    if (found := correctly_rounded(function.coefficients, mantissa, shift, bits)) is None:
        return gmpy2.nan()
    mantissa, shift = found
    if abs(shift + bits) > exactly.emax:
        return gmpy2.inf()
    scaled = exactly.mul_2exp if shift > 0 else exactly.div_2exp
    return scaled(gmpy2.mpfr(mantissa, bits, exactly), abs(shift))
