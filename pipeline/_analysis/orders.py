"""Estimates of a run's order of convergence, at every iterate. Each is a quotient of two logarithms."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A trace's logarithm is off by a few units in its last place, or in that of 1. A quotient is given only if
# both its terms exceed that by this factor, so that its seven printed digits hold.
_ROUNDING, _MARGIN = 4, 1e8


def computational_order(log10: Floats) -> Floats:
    """log(x_k/x_(k−1)) / log(x_(k−1)/x_(k−2)): the COC of the errors, or the ACOC of the steps."""
    before = _delayed(log10, 1)
    with np.errstate(invalid="ignore"):
        ratios = _sure(log10 - before, np.maximum(abs(log10), abs(before)))
    return ratios / _delayed(ratios, 1)


def m_step_order(log10_errors: Floats, m: int) -> Floats:
    """log error_k / log error_(k−m)."""
    logs = _sure(log10_errors, abs(log10_errors))
    return logs / _delayed(logs, m)


def _delayed(values: Floats, steps: int) -> Floats:
    return np.concatenate([np.full(min(steps, len(values)), np.nan), values])[: len(values)]


def _sure(values: Floats, size: Floats) -> Floats:
    """NaN where rounding errors in logarithms of this size would show, and where the logarithm is of 0."""
    with np.errstate(invalid="ignore"):
        least = _MARGIN * _ROUNDING * np.spacing(np.maximum(size, 1))
        return np.where(np.isfinite(values) & (abs(values) > least), values, np.nan)
