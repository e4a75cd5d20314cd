"""The kinds of number in which it is decided what is 0: fractions exactly, and other constants as balls.

Whoever takes a number for 0 without proof notes that here, with its bound.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from typing import Any, NamedTuple, Protocol

from flint import acb, arb, fmpq

from .arithmetic import Constant, Imprecise
from .balls import Ball, enclosing, log2_size

_LONGEST = 20_000  # bits of a fraction


class Assumed(NamedTuple):
    log2_bound: float  # proved, for its absolute value
    constant: Any = None  # its formula, unless it is only known by an enclosure


_noted: ContextVar[set[Assumed] | None] = ContextVar("assumed", default=None)


@contextmanager
def noting(found: set[Assumed] | None = None) -> Iterator[set[Assumed]]:
    """Collects what the block assumes, and keeps it from any block around it."""
    found = set() if found is None else found
    token = _noted.set(found)
    try:
        yield found
    finally:
        _noted.reset(token)


def assume(*numbers: Assumed) -> None:
    if (found := _noted.get()) is not None:
        found.update(numbers)


def are_taken_for_zero(values: Iterable[Ball]) -> bool:
    """Whether all of them contain 0. Unless they are exactly 0, that is then an assumption."""
    values = list(values)
    if any(x != 0 for x in values):
        return False
    if (size := max(map(log2_size, values), default=-inf)) > -inf:
        assume(Assumed(size))
    return True


class Field(Protocol):
    """What elimination and series need of a kind of number, besides its operators."""

    one: Any
    unit: Any  # a square root of −1
    bits: int  # at which balls cost as much

    def number(self, constant: Constant) -> Any: ...

    def kept(self, x: Any) -> Any:
        """x, or None if it is 0."""

    def merit(self, x: Any) -> Any:
        """As a pivot."""


class Gaussian:
    """real + i·imag, for any exact kind of real number. An `imag` of None is 0."""

    __slots__ = ("imag", "real")

    def __init__(self, real: Any, imag: Any = None) -> None:
        self.real, self.imag = real, imag

    def __add__(self, other: Any) -> "Gaussian":
        c, d = (other.real, other.imag) if isinstance(other, Gaussian) else (other, None)
        return Gaussian(self.real + c, d if self.imag is None else self.imag if d is None else self.imag + d)

    def __neg__(self) -> "Gaussian":
        return self * -1

    def __mul__(self, other: Any) -> "Gaussian":
        if not isinstance(other, Gaussian):
            return self._scaled(other) if isinstance(other, int | fmpq) else NotImplemented
        found = self._scaled(other.real)
        if other.imag is None:
            return found
        return found + Gaussian(self.real * 0 if self.imag is None else -self.imag, self.real)._scaled(
            other.imag
        )

    def _scaled(self, factor: Any) -> "Gaussian":
        return Gaussian(self.real * factor, None if self.imag is None else self.imag * factor)

    def __truediv__(self, divisor: int) -> "Gaussian":
        return self._scaled((self.real * 0 + 1) / divisor)

    def __rtruediv__(self, other: int) -> "Gaussian":
        if self.imag is None:
            return Gaussian(other / self.real)
        return Gaussian(self.real, -self.imag)._scaled(other / (self.real**2 + self.imag**2))

    __radd__, __rmul__ = __add__, __mul__


class Rationals:
    """Fractions, and pairs of them. It raises `Imprecise` where they grow so long that balls are quicker."""

    bits = 0
    one, unit = fmpq(1), Gaussian(fmpq(0), fmpq(1))

    def __init__(self, pivots_by_size: bool = False) -> None:
        """Such pivots make the combinations small, and the fractions long."""
        self._pivots_by_size = pivots_by_size

    def number(self, constant: Constant) -> Any:
        value = constant.rational
        assert value is not None
        return fmpq(value.numerator, value.denominator)

    def kept(self, x: Any) -> Any:
        if isinstance(x, Gaussian):
            return self.kept(x.real) if x.imag is None or self.kept(x.imag) is None else x
        if x.height_bits() > _LONGEST:
            raise Imprecise
        return x or None

    def merit(self, x: Any) -> int:
        return x.p.bit_length() - x.q.bit_length() if self._pivots_by_size else 0


class NarrowBalls:
    """A ball that contains 0 is assumed to be 0. Use it at a precision of `bits`."""

    def __init__(self, bits: int) -> None:
        self.one, self.unit, self.bits = arb(1), acb(0, 1), bits

    def number(self, constant: Constant) -> Any:
        return enclosing(constant)

    def kept(self, x: Any) -> Any:
        """Raises `Imprecise` where most bits are lost, for then the next number may be lost whole."""
        accurate = x.rel_accuracy_bits()
        if accurate > self.bits // 2 and not x.is_zero():
            return x
        if x.is_finite() and x.contains(0):
            if not x.is_zero():
                assume(Assumed(self.merit(x)))
            return None
        raise Imprecise

    def merit(self, x: Any) -> Any:
        return log2_size(x)


class WideBalls(NarrowBalls):
    """Balls that may be wide, so that only an exact 0 is 0."""

    def kept(self, x: Any) -> Any:
        return None if x.is_zero() else x
