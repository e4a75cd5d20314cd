"""Whether the runs of a batch stop at their latest iterates, and with which status."""

from math import log2, ulp

import numpy as np

from .._engines.wide import Wide
from .._tapes.tape import DIVERGED_EXPONENT
from .status import Status
from .task import Task

RUNNING = -1

AT_ROOT = "1e-10"
"""A run that meets the tolerance with a larger error has found another root."""

_LOG_ERROR = 1e-14  # of a norm's logarithm, from 52-bit entries. A norm that equals a bound meets it.


def statuses(task: Task, f: Wide, u: Wide, faults: np.ndarray, at_limit: np.ndarray) -> np.ndarray:
    """For each run, from F and u − ū after its latest step. The later rules take precedence."""
    status = np.where(at_limit, Status.ITERATION_LIMIT, RUNNING)
    status = np.where(faults > 0, faults, status)
    has_point, size = ~is_stuck(u), f.exponent.max(axis=0)
    status[has_point & (np.maximum(size, u.exponent.max(axis=0)) > DIVERGED_EXPONENT)] = Status.DIVERGED
    # ‖F‖ is at least 2^(size − 1), which spares most runs the norm.
    if len(near := np.flatnonzero(has_point & (size - 2 <= task.log2_tol))):
        met = near[_at_most(f[:, near], task.log2_tol)]
        status[met] = np.where(_at_most(u[:, met], log2(float(AT_ROOT))), Status.CONVERGED, Status.OTHER_ROOT)
    return status


def is_stuck(u: Wide) -> np.ndarray:
    """Whether the step led to no point, so that the run ends at the iterate before."""
    return np.isnan(u.mantissa).any(axis=0)


def _at_most(vectors: Wide, log2_bound: float) -> np.ndarray:
    return vectors.log2_norm() <= log2_bound + 4 * ulp(log2_bound) + _LOG_ERROR
