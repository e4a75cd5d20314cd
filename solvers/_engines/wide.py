"""Arrays of doubles with a wide exponent, and logarithms that are the same on every machine.

NumPy's own log and exp differ in the last bit from one CPU to the next, and its sums depend on the shape
of the array. Everything here is built from single IEEE operations in a fixed order.
"""

from dataclasses import dataclass
from math import factorial
from typing import Any

import gmpy2
import numpy as np

ZERO_EXPONENT = -(2**30)
LN2 = 0.6931471805599453
LOG10_2 = 0.3010299956639812


def total(terms: np.ndarray) -> np.ndarray:
    """The sum over the first axis, from first to last."""
    result = terms[0].copy()
    for term in terms[1:]:
        result += term
    return result


def log2(x: np.ndarray) -> np.ndarray:
    """Of positive numbers; 0 gives -inf."""
    mantissa, exponent = np.frexp(x)
    z = (mantissa - 0.7071067811865476) / (mantissa + 0.7071067811865476)
    square = z * z
    series = np.full_like(z, 2 / LN2 / 19)
    for power in range(17, 0, -2):
        series *= square
        series += 2 / LN2 / power
    series *= z
    series += exponent - 0.5
    np.copyto(series, exponent - 1, where=mantissa == 0.5)
    series[x == 0] = -np.inf
    return series


def exp2(x: np.ndarray) -> np.ndarray:
    x = np.clip(x, -1200, 1200)
    whole = np.rint(x)
    z = (x - whole) * LN2
    series = np.zeros_like(z)
    for power in range(12, -1, -1):
        series *= z
        series += 1 / factorial(power)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ldexp(series, whole.astype(np.int32))


@dataclass(frozen=True)
class Wide:
    """mantissa · 2^exponent, with 1/2 <= |mantissa| < 1. Zero and NaN have `ZERO_EXPONENT`."""

    mantissa: np.ndarray
    exponent: np.ndarray

    @classmethod
    def blank(cls, values: int, runs: int, columns: int, *, cleared: bool = True) -> "Wide":
        """Room for an engine to fill. In memory, the values of a step lie side by side."""
        new = np.zeros if cleared else np.empty
        return cls(*(new((runs, columns, values), kind).transpose(2, 0, 1) for kind in (float, np.int32)))

    def __getitem__(self, index: Any) -> "Wide":
        return Wide(self.mantissa[index], self.exponent[index])

    def at(self, places: np.ndarray) -> "Wide":
        """Places count along all axes but the first."""
        return Wide(
            *(np.ascontiguousarray(x.reshape(len(x), -1)[:, places]) for x in (self.mantissa, self.exponent))
        )

    def scaled(self) -> tuple[np.ndarray, np.ndarray]:
        """Plain doubles, and the exponent that those along the first axis share."""
        top = self.exponent.max(axis=0)
        # Powers of two from their bits, which is far faster than ldexp. What would be subnormal is 0.
        factors = np.maximum(self.exponent - top + 1023, 0).astype(np.int64)
        factors <<= 52
        return np.multiply(factors.view(np.float64), self.mantissa, out=factors.view(np.float64)), top


def leading_digits(x: Any) -> tuple[float, int]:
    """An `mpfr` as an entry of a `Wide`: its first 52 bits, cut off."""
    if not gmpy2.is_regular(x):
        return (0.0 if x == 0 else np.nan), ZERO_EXPONENT
    digits, exponent = x.as_mantissa_exp()
    length = digits.bit_length()
    return int(gmpy2.t_div_2exp(digits << 52, length)) / 2**52, int(exponent + length)
