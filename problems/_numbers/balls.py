"""FLINT's balls, from and to other numbers. They are quicker than intervals, and looser where wide."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import gmpy2
from flint import arb, ctx, fmpq

from .arithmetic import Constant, Imprecise
from .interval import Interval

Ball = Any
"""An `arb`. A comparison of two is true only if it is certain."""

_lock = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """FLINT has one precision for the whole process, so threads take turns."""
    with _lock:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def power_of_two(exponent: int) -> Ball:
    return arb((1, exponent))


def enclosing(value: Constant | Fraction | float) -> Ball:
    """A ball about an exact number, at the current precision."""
    if isinstance(value, float):
        return arb(value)
    exact = value if isinstance(value, Fraction) else value.rational
    if exact is not None:
        return arb(fmpq(exact.numerator, exact.denominator))
    assert not isinstance(value, Fraction)
    rounded = from_mpfr(value.value(ctx.prec))
    radius, doubt = abs(rounded) * power_of_two(2 - ctx.prec), value.doubt(ctx.prec)
    return arb(rounded, radius + from_mpfr(doubt) if doubt else radius)


def unit_vector(vector: Sequence[Ball]) -> list[Ball]:
    length = sum((x * x for x in vector), arb(0)).sqrt()
    return [x / length for x in vector]


def from_mpfr(x: Any) -> Ball:
    mantissa, shift = x.as_mantissa_exp()
    return arb((int(mantissa), int(shift)))


def from_interval(x: Interval) -> Ball:
    return from_mpfr(x.low).union(from_mpfr(x.high))


def to_interval(x: Ball, bits: int = 0) -> Interval:
    """Of so many bits, or else of the current precision."""
    if not x.is_finite():
        raise Imprecise
    with precision(bits or ctx.prec):
        return Interval(_to_mpfr(x.lower()), _to_mpfr(x.upper()), ctx.prec)


def _to_mpfr(point: Ball) -> Any:
    mantissa, shift = map(int, point.man_exp())
    exactly = gmpy2.context(precision=max(mantissa.bit_length(), 2))
    if abs(shift) > exactly.emax // 2:
        raise Imprecise
    value = gmpy2.mpfr(mantissa, exactly.precision, exactly)
    return exactly.mul_2exp(value, shift) if shift >= 0 else exactly.div_2exp(value, -shift)
