"""FLINT's balls and vectors of them, from and to other numbers."""

import copyreg
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from math import inf
from typing import Any

import gmpy2
from flint import arb, arb_mat, ctx, fmpq

from .arithmetic import Constant, Imprecise
from .intervals import Interval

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


def nonnegative_root(x: Ball, degree: int) -> Ball:
    """Of max(x, 0). Unlike FLINT's, it takes a ball that contains 0."""
    if x > 0:
        return x.root(degree)
    return arb(0).union(x.upper().root(degree)) if x.upper() > 0 else arb(0)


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
        return Interval(to_mpfr(x.lower()), to_mpfr(x.upper()), ctx.prec)


def to_mpfr(point: Ball) -> Any:
    mantissa, shift = map(int, point.man_exp())
    exactly = gmpy2.context(precision=max(mantissa.bit_length(), 2))
    if abs(shift) > exactly.emax // 2:
        raise Imprecise
    value = gmpy2.mpfr(mantissa, exactly.precision, exactly)
    return exactly.mul_2exp(value, shift) if shift >= 0 else exactly.div_2exp(value, -shift)


Column = arb_mat
"""A vector of balls, as a matrix of one column."""


def column(entries: Sequence[Ball | float]) -> Column:
    return arb_mat(len(entries), 1, entries)


def log2_size(x: Ball) -> float:
    """Of a bound on the absolute value, to within 1. Raises `Imprecise` if there is none."""
    if not x.is_finite():
        raise Imprecise
    mantissa, shift = x.abs_upper().man_exp()
    return int(mantissa.bit_length() + shift) if mantissa else -inf


def log2_length(x: Column) -> float:
    """Of a bound on the Euclidean norm."""
    with precision(32):
        return log2_size((x.transpose() * x)[0, 0]) / 2


def widened(x: Ball, log2_radius: float) -> Ball:
    return x if log2_radius == -inf else x + arb(0, arb((1, int(log2_radius) + 1)))


def _unpickled(middle: tuple[int, int], radius: tuple[int, int]) -> Ball:
    with precision(max(middle[0].bit_length(), 2)):
        return arb(middle, radius)


def _pickled(x: Ball) -> tuple[Any, ...]:
    """A root's enclosure goes to workers with its problem, and FLINT cannot pickle it."""
    if not x.is_finite():
        return arb, ("nan",)
    return _unpickled, tuple(tuple(map(int, part.man_exp())) for part in (x.mid(), x.rad()))


copyreg.pickle(arb, _pickled)
