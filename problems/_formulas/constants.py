"""The value of a formula without variables, and whether it is 0.

That a constant is not 0 is proved by an enclosure. That it is 0 cannot be decided in general: it is taken to
be so if its enclosure still contains 0 at a precision far beyond the scale of every number it is made of.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import Any, Protocol

import gmpy2

from .._input import limits
from .._input.effort import spend
from .._numbers.arithmetic import size_in_bits
from .._numbers.interval import Imprecise, Interval
from .expression import (
    ONE,
    ZERO,
    Expr,
    TooLarge,
    Undefined,
    factors_of,
    node,
    number,
    product,
    terms_of,
    walk,
)
from .functions import FUNCTIONS

_FIRST_BITS = 192
_MOST_BITS = 3 * limits.NUMBER_BITS

_is_strict = ContextVar("is_strict", default=False)


@contextmanager
def strictly() -> Iterator[None]:
    """For proofs. Within it, no constant is taken for 0 or for a fraction unless that is shown.

    `settle` leaves any other as it is, and `sign` raises `Undefined` for it.
    """
    token = _is_strict.set(True)
    try:
        yield
    finally:
        _is_strict.reset(token)


class Source(Protocol):
    """Computes a vector of constants that have no closed form."""

    identity: str
    scale: int  # as `scale_of` gives it for the numbers that the vector depends on

    def enclose(self, bits: int) -> Sequence[Interval]: ...


def computed(source: Source, index: int) -> Expr:
    return node("computed", data=(source, index))


def apply(formula: Expr, args: Sequence[Interval], bits: int) -> Interval:
    """An enclosure of a node from enclosures of its arguments."""
    multiplication = (bits / 2000) ** 1.6
    spend(50 + 200 * multiplication if formula.op in ("call", "power") else (4 + multiplication) * len(args))
    if formula.op == "number":
        return Interval.of(formula.data, bits)
    if formula.op == "pi":
        return Interval.pi(bits)
    if formula.op == "computed":
        return formula.data[0].enclose(bits)[formula.data[1]].at(bits)
    if formula.op == "sum":
        terms = (x if k == 1 else Interval.of(k, bits) * x for k, x in zip(formula.data, args, strict=True))
        return sum(terms, Interval.of(0, bits))
    if formula.op == "product":
        result = Interval.of(1, bits)
        for base, exponent in zip(args, formula.data, strict=True):
            result *= base.at(bits) ** exponent
        return result
    function, x = formula.data, args[0].at(bits)
    if formula.op == "power":
        function, x = "exp", x.rising("log") * args[1]
    if function == "sign":
        return x.signs()
    if FUNCTIONS[function].exponential and abs(x).low > limits.NUMBER_BITS:
        raise TooLarge
    if FUNCTIONS[function].special:
        spend(300 + 3000 * multiplication)
    return FUNCTIONS[function].enclosure(x, function)


def enclose(constant: Expr, bits: int) -> Interval:
    """An enclosure, computed with at least this many bits. Nodes keep the best one so far."""
    for part in walk([constant], lambda part: part.enclosure is not None and part.enclosure.bits >= bits):
        value = apply(part, [arg.enclosure for arg in part.args], bits)
        size = value.magnitude
        if value.sign and not (gmpy2.is_finite(size) and abs(gmpy2.get_exp(size)) <= limits.NUMBER_BITS):
            raise TooLarge
        if part.enclosure is None or part.enclosure.bits < bits:  # another thread may have done better
            part.enclosure = value
    return constant.enclosure


def scale_of(constants: Iterable[Expr]) -> int:
    """The most bits that any part of these constants takes to write, or lies above or below 1."""
    scale = 0
    for part in walk(constants):
        if part.op == "computed":
            scale = max(scale, part.data[0].scale)
        elif part.op in ("number", "sum"):
            scale = max(scale, *(size_in_bits(coefficient) for coefficient, _ in terms_of(part)))
        if part.enclosure is not None and part.enclosure.sign:
            scale = max(scale, abs(gmpy2.get_exp(part.enclosure.magnitude)))
    return scale


def decisive_bits(scale: int) -> int:
    """The precision at which an enclosure that contains 0 is taken for 0."""
    return min(_MOST_BITS, 1024 * (2 + scale // 128))


def _tighten(constant: Expr, enough: Callable[[Interval], bool], start: int) -> Interval:
    """The first enclosure that is good enough, or else the one at the decisive precision."""
    bits = start
    while True:
        try:
            value = enclose(constant, bits)
        except Imprecise:
            value = None
        if value is not None and enough(value):
            return value
        last = start - _FIRST_BITS + decisive_bits(scale_of([constant]))
        if bits >= last:
            if value is None:
                raise Undefined("has no real value")
            return value
        bits = min(last, 8 * bits)


def sign(constant: Expr) -> int:
    if constant.op == "number":
        return (constant.data > 0) - (constant.data < 0)
    found = _tighten(constant, lambda value: bool(value.sign), _FIRST_BITS).sign
    if not found and _is_strict.get() and _shown(constant) is not ZERO:
        raise Undefined("needs the sign of a constant that cannot be told from 0")
    return found


def _shown(constant: Expr) -> Expr:
    """The constant as a plain number if it is shown to be one, and otherwise as it is."""
    value = _tighten(constant, lambda _: True, _FIRST_BITS)
    return constant if value.width else number(Fraction(*map(int, value.low.as_integer_ratio())))


def _is_sharp(value: Interval) -> bool:
    return bool(value.sign) and (
        not value.width or gmpy2.get_exp(value.width) < gmpy2.get_exp(value.magnitude) - 100
    )


def settle(constant: Expr) -> Expr:
    """The constant as a plain number if it is 0 or a short fraction, and otherwise as it is."""
    if constant.op == "number":
        return constant
    if _is_strict.get():
        return _shown(constant)
    if constant.settled is None:
        value = _tighten(constant, _is_sharp, _FIRST_BITS)
        if not value.sign and value.width > 2.0**-500:
            raise Undefined("has a value that cannot be told from 0")
        constant.settled = _short_fraction(constant, value) if value.sign else ZERO
    return constant.settled or constant


def _short_fraction(constant: Expr, value: Interval) -> Expr | bool:
    nearest = float(value.low)
    if 1e-4 < abs(nearest) < 1e6:
        guess = Fraction(nearest).limit_denominator(10_000)
        if abs(float(guess) / nearest - 1) < 1e-15 and not sign(constant - guess):
            return number(guess)
    return False


def split_constant(term: Expr) -> tuple[Expr, Expr]:
    """A term of a sum as its constant factors and the others."""
    if not term.variables:
        return term, ONE
    if all(base.variables for base, _ in factors_of(term)):
        return ONE, term
    return (
        product(factor for factor in factors_of(term) if not factor[0].variables),
        product(factor for factor in factors_of(term) if factor[0].variables),
    )


@lru_cache(maxsize=1 << 15)
def _rounded(constant: Expr, bits: int) -> tuple[Any, Any]:
    """The nearest `mpfr`, and how far off it may be if no enclosure tells which that is."""
    # Correct rounding makes the result independent of which enclosures happen to be cached.
    nearest = gmpy2.context(precision=bits)
    if constant.op == "number":
        return gmpy2.mpfr(gmpy2.mpq(constant.data.numerator, constant.data.denominator), bits, nearest), 0
    start = -(-(bits + _FIRST_BITS) // 256) * 256
    value = _tighten(constant, lambda value: nearest.plus(value.low) == nearest.plus(value.high), start)
    low = nearest.plus(value.low)
    return low, 0 if low == nearest.plus(value.high) else value.width


@dataclass(frozen=True, repr=False)
class Exact:
    """A settled constant, as the solvers see it."""

    formula: Expr

    @property
    def rational(self) -> Fraction | None:
        return self.formula.data if self.formula.op == "number" else None

    def value(self, bits: int) -> Any:
        return _rounded(self.formula, bits)[0]

    def doubt(self, bits: int) -> Any:
        return _rounded(self.formula, bits)[1]

    def residue(self, prime: int) -> int:
        images = {ONE: 1}
        for part in walk([self.formula]):
            if part.op in ("number", "sum"):
                image = sum(
                    k.numerator * pow(k.denominator, -1, prime) * images[x] for k, x in terms_of(part)
                )
            elif part.op == "product":
                image = prod(pow(images[base], k, prime) for base, k in factors_of(part))
            else:
                image = int.from_bytes(part.rank[2])  # its digest
            images[part] = image % prime
        return images[self.formula]

    def __float__(self) -> float:
        return float(self.value(53))

    def __repr__(self) -> str:
        return decimal_text(self.value(96), 17)


def exact(constant: Expr) -> Exact:
    return Exact(settle(constant))


def decimal_text(value: Any, digits: int) -> str:
    """An `mpfr` of any magnitude to so many significant digits, without trailing zeros."""
    if not value:
        return "0"
    figures, exponent, _ = value.digits(10, max(digits, 2))
    minus, figures = ("-", figures[1:]) if figures[0] == "-" else ("", figures)
    if not -4 < exponent <= digits:
        return f"{minus}{figures[0]}.{figures[1:]}".rstrip("0").rstrip(".") + f"e{exponent - 1}"
    whole, part = figures[: max(exponent, 0)], "0" * max(-exponent, 0) + figures[max(exponent, 0) :]
    return f"{minus}{whole or 0}.{part}".rstrip("0").rstrip(".")
