"""The arithmetic of the lower pass, in which whatever is rounded away stays visible. Mirrored in `noise.h`.

1. A number whose last bit is set counts as *inexact*. Rounding sets that bit, and so does every operation on
   an inexact number, unless it gives 0. A function's value always counts as rounded.
2. The digits beyond an inexact number's last place are unknown, so they are drawn at random wherever they
   could come to light: in a difference that cancels, and in the argument of a function or a power.

So no inexact number is ever 0, 1 or a tie, and no two rounding errors are the same. docs/design.md has the
argument. Each run draws from a stream of its own, in the order of its tape, so all engines draw alike.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import gmpy2
import numpy as np

from broydenlab.problems._door import Constant

from .._language.scalars import rounded
from .words import LIMB

_WORD = 2**64 - 1
_GOLDEN = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio: its multiples stay far apart
_RANDOM_BITS = LIMB - 2


def is_inexact(x: Any) -> bool:
    return bool(gmpy2.is_regular(x) and x.as_mantissa_exp()[0] & 1)


def as_inexact(x: Any) -> Any:
    if not gmpy2.is_regular(x) or x.as_mantissa_exp()[0] & 1:
        return x
    return gmpy2.next_above(x) if x > 0 else gmpy2.next_below(x)


def constant(value: Constant | Fraction, bits: int, noisy: bool) -> Any:
    """An exact number as a pass has it."""
    near = rounded(value, bits)
    exact = value if isinstance(value, Fraction) else value.rational
    return as_inexact(near) if noisy and (exact is None or near != exact) else near


class Noise:
    """One run's stream, and the operations that draw from it, at the precision of gmpy2's context."""

    def __init__(self, state: int = 0, *, stands_still: bool = False) -> None:
        """In the elimination of an array it `stands_still`, since engines order that work differently."""
        self.state, self._stands_still = state, stands_still

    def _drawn(self, like: Any, exponent: int) -> Any:
        """From a quarter to half a unit in the last place of a number with this exponent."""
        x = self.state ^ self.state << 13 & _WORD
        x ^= x >> 7
        x = (x ^ x << 17) + _GOLDEN & _WORD
        self.state = self.state if self._stands_still else x
        limb = gmpy2.mpfr(gmpy2.sign(like) * (1 << _RANDOM_BITS | x >> 64 - _RANDOM_BITS))
        shift = exponent - gmpy2.get_context().precision - LIMB
        return gmpy2.mul_2exp(limb, shift) if shift >= 0 else gmpy2.div_2exp(limb, -shift)

    def operation(self, plain: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        """For a sum, a difference, a product or a quotient."""
        may_cancel = plain in (operator.add, operator.sub)

        def noisy(a: Any, b: Any) -> Any:
            result = plain(a, b)
            if not (is_inexact(a) or is_inexact(b)):
                return as_inexact(result) if result.rc else result
            if may_cancel and a and b and gmpy2.is_finite(result):
                top = max(gmpy2.get_exp(a), gmpy2.get_exp(b))
                if not result or gmpy2.get_exp(result) <= top - 2:
                    result += self._drawn(result or a, top)
            return as_inexact(result)

        return noisy

    def function(self, plain: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        """For a function of the first operand, or a power of it."""
        longer = gmpy2.context(precision=gmpy2.get_context().precision + LIMB)

        def noisy(a: Any, b: Any) -> Any:
            return as_inexact(
                plain(longer.add(a, self._drawn(a, gmpy2.get_exp(a))) if is_inexact(a) else a, b)
            )

        return noisy


def lengthen(state: np.ndarray, runs: np.ndarray, limbs: np.ndarray, wanted: int) -> None:
    """Takes the numbers of these runs from so many limbs to more. An inexact one gains random digits."""
    (_, width, length), words = state.shape, state.reshape(-1)  # flat places are the fastest
    numbers = np.arange(width)
    last_limbs = (runs * width * length + 1 + limbs)[:, None] + numbers * length
    inexact = words[last_limbs] & 1
    words[last_limbs + 1] = inexact * ((numbers + 1) * (_GOLDEN >> 64 - LIMB) & 2**LIMB - 1)
    words[last_limbs + (wanted - limbs)[:, None]] |= inexact
