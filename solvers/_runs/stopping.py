"""How a run can end, and whether the runs of a batch stop at their latest iterates.

No fixed distance decides when a point is near enough to a root to be counted as its own. Each distance here
is a base-2 logarithm, in a float or an array.
"""

from enum import IntEnum
from functools import reduce
from math import floor
from typing import Any

import numpy as np

from broydenlab.problems._door import Isolation

from .._engines.job import NO_FLOOR
from .._engines.norms import log2_norms
from .._engines.wide import Wide, exp2, log2
from .._language.scalars import DIVERGED_EXPONENT
from .._tapes.tape import Fault
from .task import Task, log2_of

FORMAT_1_DISTANCE = "1e-10"
"""The folders of format 1 keep the paper's test, which is by this distance."""

_DEEP = 10  # bits. The next root is then a thousand times further off, too far for the last step to aim at.
_PACE = 10  # bits: a run at a linear rate q has q/(1 − q) times its last step to go

RUNNING = -1

_LOG_ERROR = 1e-14  # of a norm's logarithm, from 52-bit entries. A norm that equals a bound meets it.


class Status(IntEnum):
    """In lower case, the names are those of the `status` column."""

    CONVERGED = 0
    OTHER_ROOT = 1
    ITERATION_LIMIT = 2
    SINGULAR = Fault.SINGULAR
    DIVERGED = Fault.DIVERGED
    DOMAIN_ERROR = Fault.DOMAIN_ERROR
    UNRESOLVED = 6
    NO_ROOT = 7
    NO_STEP = Fault.NO_STEP
    STALLED = 9


def is_among(status: np.ndarray | Status, *wanted: int) -> np.ndarray:
    """As `np.isin`, which takes far longer for so few."""
    return reduce(
        np.logical_or, (np.equal(status, int(one)) for one in wanted), np.zeros(np.shape(status), bool)
    )


def is_fault(status: np.ndarray | Status) -> np.ndarray:
    """Whether the run ended because it could not go on."""
    return is_among(status, *Fault)


def has_stopped(status: np.ndarray | Status) -> np.ndarray:
    """Whether the run met one of its stopping rules."""
    return is_among(status, Status.CONVERGED, Status.OTHER_ROOT, Status.NO_ROOT)


def is_near_root(status: np.ndarray | Status) -> np.ndarray:
    """Whether a row has ζ, Λ and ‖E‖. After a run has left for elsewhere, they say nothing about the root."""
    return is_among(status, Status.CONVERGED, Status.ITERATION_LIMIT, Status.STALLED)


def is_deep_inside(isolation: Isolation, distance: Any, last_step: Any) -> Any:
    """Whether the root is by far the nearest to where a run is.

    If its isolation is only presumed, it may be one of a continuum. Then a run that approaches another of
    them has steps far shorter than its distance from this one.
    """
    inside = distance <= isolation.log2_radius - _DEEP
    return inside if isolation.is_proved else inside & (distance <= last_step + _PACE)


class Stopping:
    """A run that meets a rule is `CONVERGED` if its limit is plainly the problem's root. Otherwise it is
    `OTHER_ROOT` for now, and `_limits` looks further."""

    def __init__(self, task: Task, count: int) -> None:
        self._task, self._n = task, task.problem.n
        self._log2_tol = np.full(count, task.log2_tol)  # of tol + rtol ‖F(u⁰)‖
        self._first_error = np.full(count, np.inf)
        self._log2_error_tol, self._log2_step_tol = (
            log2_of(t) if t else None for t in (task.error_rule, task.step_tol)
        )

    def begin(self, seen: Wide) -> None:
        """From what is observed at the start of every run: F, u − ū and the step."""
        f, u, _ = self._vectors(seen)
        self._first_error = log2_norms(u)
        if self._task.rtol:
            share = np.nan_to_num(log2_norms(f), nan=-np.inf, neginf=-np.inf) + log2_of(self._task.rtol)
            gap = np.abs(share - self._log2_tol)
            self._log2_tol = np.maximum(share, self._log2_tol) + log2(1 + exp2(-gap))

    def floors(self, runs: np.ndarray, depth: float) -> tuple[int, int, int]:
        """The exponents of F, u and s at which one of the runs may meet a rule, or reach that depth."""
        u, s = (NO_FLOOR if t is None else floor(t + 1) for t in (self._log2_error_tol, self._log2_step_tol))
        return floor(max(-depth, self._log2_tol[runs].max() + 1)), u, s

    def statuses(
        self, runs: np.ndarray, seen: Wide, k: np.ndarray, faults: np.ndarray, at_limit: np.ndarray
    ) -> np.ndarray:
        """For each run, from what is observed after its latest step. The later rules take precedence."""
        f, u, s = self._vectors(seen)
        status = np.where(at_limit, Status.ITERATION_LIMIT, RUNNING)
        status = np.where(faults > 0, faults, status)
        has_point, size = ~is_stuck(u), f.exponent.max(axis=0)
        status[has_point & (np.maximum(size, u.exponent.max(axis=0)) > DIVERGED_EXPONENT)] = Status.DIVERGED

        met = np.zeros(len(runs), dtype=bool)
        # ‖F‖ is at least 2^(size − 1), which spares most runs the norm.
        near = np.flatnonzero(size - 2 <= self._log2_tol[runs])
        met[near] = _at_most(log2_norms(f[:, near]), self._log2_tol[runs[near]])
        if self._log2_error_tol is not None:
            met |= _at_most(log2_norms(u), self._log2_error_tol) & ~is_stuck(f)
        if self._log2_step_tol is not None:
            met |= _at_most(log2_norms(s), self._log2_step_tol) & ~is_stuck(f) & (k > 0)
        if len(over := np.flatnonzero(met & has_point)):
            at_root = self._is_at_root(runs[over], k[over], u[:, over], s[:, over])
            status[over] = np.where(at_root, Status.CONVERGED, Status.OTHER_ROOT)
        return status

    def _is_at_root(self, runs: np.ndarray, k: np.ndarray, u: Wide, s: Wide) -> np.ndarray | bool:
        task = self._task
        if task.root_test in ("passed", "search"):
            return task.root_test == "passed"
        error = log2_norms(u)
        if task.root_test == "distance":
            return _at_most(error, log2_of(FORMAT_1_DISTANCE))
        nearer = (error == -np.inf) | ((k > 0) & _at_most(error, self._first_error[runs]))
        isolation = task.problem.isolation
        return nearer & is_deep_inside(isolation, error, None if isolation.is_proved else log2_norms(s))

    def _vectors(self, seen: Wide) -> list[Wide]:
        return [seen[i * self._n : (i + 1) * self._n] for i in range(3)]


def is_stuck(u: Wide) -> np.ndarray:
    """Whether the step led to no point, so that the run ends at the iterate before."""
    return np.isnan(u.mantissa).any(axis=0)


def _at_most(log2_norms: np.ndarray, log2_bound: np.ndarray | float) -> np.ndarray:
    return log2_norms <= log2_bound + 4 * np.spacing(np.abs(log2_bound)) + _LOG_ERROR
