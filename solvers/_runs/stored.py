"""Numbers as rows have them, and a real number of any size and either sign, `packed` into one float.

With L the decimal logarithm of its size, that float is ±(L + √(L² + 1)), and 0 for 0. It holds L as well as a
float would, and keeps the numbers' order. So their extremes, quantiles and histograms are those of floats.
"""

from typing import Any

import numpy as np

from .._engines.wide import LOG10_2, exp2

STORED_BITS = 28
"""Eight digits. The rest of a float64 would be unchecked, and would double the size of a row."""

FLOAT_DECADES = 300
"""Within 1e±300, a plain float is sure to hold a rate."""


def shortened(values: Any) -> Any:
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.rint(mantissa * 2.0**STORED_BITS), exponent - STORED_BITS)


def shortened_logs(log10: Any) -> Any:
    return np.rint(log10 * 2.0**STORED_BITS) * 2.0**-STORED_BITS + 0.0


@np.errstate(all="ignore")
def packed(log10: Any, is_negative: Any) -> Any:
    above_one = np.abs(log10) + np.sqrt(log10 * log10 + 1)
    size = np.where(log10 < 0, 1 / above_one, above_one)
    return np.where(is_negative, -size, size) + 0.0


@np.errstate(all="ignore")
def log10_size(values: Any) -> Any:
    """Of packed numbers."""
    size = np.abs(values)
    return (size - 1 / size) / 2


@np.errstate(all="ignore")
def as_floats(values: Any) -> Any:
    """Of packed numbers. Beyond the range of a float they are ±0 or ±inf, which keep the sign."""
    return np.copysign(shortened(exp2(np.asarray(log10_size(values) / LOG10_2))), values)
