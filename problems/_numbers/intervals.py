"""Interval arithmetic on MPFR, for the two things that balls do worse.

An interval keeps an end that is exact, so a value stays within the range of its function and within the next
one's domain. And it is sharp however wide it is. Constants and functions on boxes need that; all linear
algebra and all series are on balls.
"""

import re
from fractions import Fraction
from functools import lru_cache
from typing import Any

import gmpy2

from .._input.errors import InputError
from .arithmetic import Imprecise


@lru_cache(maxsize=256)
def _contexts(bits: int) -> tuple[Any, Any]:
    return (
        gmpy2.context(precision=bits, round=gmpy2.RoundDown),
        gmpy2.context(precision=bits, round=gmpy2.RoundUp),
    )


class Interval:
    """Encloses a real number. An operation rounds outwards to the precision of its left operand."""

    __slots__ = ("bits", "high", "low")

    def __init__(self, low: Any, high: Any, bits: int) -> None:
        self.low, self.high, self.bits = low, high, bits

    @classmethod
    def of(cls, value: Fraction | int, bits: int) -> "Interval":
        exact = gmpy2.mpq(value.numerator, value.denominator)
        down, up = _contexts(bits)
        return cls(gmpy2.mpfr(exact, bits, down), gmpy2.mpfr(exact, bits, up), bits)

    @classmethod
    def pi(cls, bits: int) -> "Interval":
        down, up = _contexts(bits)
        return cls(down.const_pi(), up.const_pi(), bits)

    def at(self, bits: int) -> "Interval":
        down, up = _contexts(bits)
        return self if bits == self.bits else Interval(down.plus(self.low), up.plus(self.high), bits)

    @property
    def sign(self) -> int:
        """0 if the interval contains 0."""
        return 1 if self.low > 0 else -1 if self.high < 0 else 0

    @property
    def width(self) -> Any:
        return _contexts(53)[1].sub(self.high, self.low)

    @property
    def magnitude(self) -> Any:
        """A bound on the absolute value."""
        up = _contexts(53)[1]
        return max(up.minus(self.low), up.plus(self.high))

    def widened(self, radius: Any) -> "Interval":
        down, up = _contexts(self.bits)
        return Interval(down.sub(self.low, radius), up.add(self.high, radius), self.bits)

    def __add__(self, other: "Interval") -> "Interval":
        down, up = _contexts(self.bits)
        return Interval(down.add(self.low, other.low), up.add(self.high, other.high), self.bits)

    def __sub__(self, other: "Interval") -> "Interval":
        down, up = _contexts(self.bits)
        return Interval(down.sub(self.low, other.high), up.sub(self.high, other.low), self.bits)

    def __neg__(self) -> "Interval":
        down, up = _contexts(self.bits)
        return Interval(down.minus(self.high), up.minus(self.low), self.bits)

    def __mul__(self, other: "Interval") -> "Interval":
        down, up = _contexts(self.bits)
        a, b, c, d = self.low, self.high, other.low, other.high
        if a >= 0:
            return Interval(down.mul(a if c >= 0 else b, c), up.mul(b if d >= 0 else a, d), self.bits)
        if b <= 0:
            return Interval(down.mul(a if d >= 0 else b, d), up.mul(b if c >= 0 else a, c), self.bits)
        return Interval(min(down.mul(a, d), down.mul(b, c)), max(up.mul(a, c), up.mul(b, d)), self.bits)

    def __truediv__(self, other: "Interval") -> "Interval":
        if not other.sign:
            raise Imprecise
        down, up = _contexts(self.bits)
        return self * Interval(down.div(1, other.high), up.div(1, other.low), self.bits)

    def __pow__(self, exponent: int) -> "Interval":
        if exponent < 0:
            return Interval.of(1, self.bits) / self**-exponent
        if exponent == 1:
            return self
        down, up = _contexts(self.bits)
        base = self if exponent % 2 else abs(self)
        return Interval(down.pow(base.low, exponent), up.pow(base.high, exponent), self.bits)

    def __abs__(self) -> "Interval":
        if self.sign:
            return self if self.sign > 0 else -self
        return Interval(_contexts(self.bits)[0].plus(0.0), self.magnitude, self.bits)

    def signs(self) -> "Interval":
        return Interval.of(self.sign, self.bits) if self.sign else Interval.of(0, self.bits).widened(1)

    def rising(self, function: str) -> "Interval":
        """The image under an increasing function of MPFR."""
        return self._between(function, self.low, self.high)

    def falling(self, function: str) -> "Interval":
        return self._between(function, self.high, self.low)

    def wave(self, function: str) -> "Interval":
        """The image under a function that changes no faster than its argument."""
        return self._between(function, self.low, self.low).widened(self.width)

    def _between(self, function: str, first: Any, last: Any) -> "Interval":
        down, up = _contexts(self.bits)
        low, high = getattr(down, function)(first), getattr(up, function)(last)
        if not (gmpy2.is_finite(low) and gmpy2.is_finite(high)):
            raise Imprecise
        return Interval(low, high, self.bits)


# Before this, `context.div` ignores its context and works at 53 bits, which gives wrong ranks.
OLDEST_GMPY2 = "2.3.0"


def require_sound_gmpy2() -> None:
    """Refuses a gmpy2 that computes wrongly. conda, system packages and `pip --no-deps` heed no floor."""
    if _release(gmpy2.version()) < _release(OLDEST_GMPY2):
        raise InputError(
            f"gmpy2 {gmpy2.version()} is installed, and divides at the wrong precision; "
            f'upgrade it with: pip install "gmpy2>={OLDEST_GMPY2}"'
        )


def _release(version: str) -> tuple[list[int], bool]:
    """The numbers, and whether it is final: 2.3.0a1 comes before 2.3.0."""
    return [int(n) for n in re.findall(r"\d+", version)[:3]], not re.search("a|b|rc|dev", version)
