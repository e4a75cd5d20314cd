"""Balls from and to other numbers, and what python-flint lacks for a ball that contains 0."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq

from broydenlab.problems._door import Constant

Ball = Any
"""An `arb`. A comparison of two is true only if it is certain. NaN stands for a value that does not exist."""

ZERO: Ball = arb(0)
ONE: Ball = arb(1)
NAN: Ball = arb.nan()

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
    return arb(rounded, abs(rounded) * power_of_two(2 - ctx.prec))


def from_mpfr(x: Any) -> Ball:
    mantissa, shift = x.as_mantissa_exp()
    return arb((int(mantissa), int(shift)))


def exponent(x: Ball) -> int:
    """The e with 2^(e − 1) <= |m| < 2^e, for a midpoint m that is not 0."""
    mantissa, shift = x.mid().man_exp()
    return int(mantissa.bit_length() + shift)


def root(x: Ball, degree: int) -> Ball:
    """Of max(x, 0)."""
    if x > 0:
        return x.root(degree)
    return ZERO.union(x.upper().root(degree)) if x.upper() > 0 else ZERO


def length(vector: list[Ball]) -> Ball:
    """The Euclidean norm, or NaN if an entry is."""
    square = sum((x * x for x in vector), ZERO)
    return root(square, 2) if square.is_finite() else NAN
