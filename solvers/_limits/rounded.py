"""The limit of a rounded run, which comes no nearer to its root than the format allows.

It is the limit of the exact method, started anew from where the run has stopped or stalled. So a cycle that
exact arithmetic has too gives none. A run that broke off, or met its iteration limit, may have been thrown
away from its root. It is taken from where its residual was least, and must have been nearer there to that
limit than to any other root, or on a continuum than it began. A point deep inside a root's radius needs no
exact run, as ever.

The runs of a batch share the roots that they find. That only spares searches: a run takes a root from another
only if it would have searched from its own point, and is deep inside that root's radius.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import gmpy2
import numpy as np

from broydenlab.problems._door import Root

from .._runs.departure import exact_task
from .._runs.measurement import Runner
from .._runs.rounded import Courses
from .._runs.stopping import Status, has_stopped, is_deep_inside
from .._runs.task import DEFAULT_LIMIT, Task
from .ends import FLOAT_ERROR
from .judging import Plan, judged
from .known import known_roots

_FALL = "1e-10"  # of the residual, at which the exact run stops and its limit is looked for
_SCOUTS = 8  # runs that are started anew before the others, for which their roots may do
_PROGRESS = 10  # bits that a run's residual must have lost, for a root to be sought at its point

Runners = Callable[[Task], Runner]


def rounded_limits(rounded: Courses, runner: Runners) -> dict[Root, np.ndarray]:
    """For each root, a mask of the runs whose limit it is."""
    return _Search(rounded, runner).limits()


class _Search:
    """Points are offsets from the stated root, or from 0."""

    def __init__(self, rounded: Courses, runner: Runners) -> None:
        self._rounded, self._runner, found = rounded, runner, rounded.measurement
        self._known, self._origin = known_roots(rounded.task.problem), rounded.task.problem._origin
        self._has_ended = has_stopped(found.status) | (found.status == Status.STALLED)
        runs, k = np.arange(len(found.status)), self._iterates()
        errors, rows = rounded.vectors("error"), rounded.rows
        self._points, self._starts = (
            np.ldexp(x.mantissa, x.exponent).T for x in (errors[:, rows, k], errors[:, rows, 0])
        )
        self._steps = rounded.norms("step", runs, np.where(k > 0, k, -1))
        self._is_left = (self._has_ended | (k > 0)) & np.isfinite(self._points).all(axis=1)
        first, residuals = rounded.norms("residual", runs, np.array([0 * k, k]))
        self._is_sought = residuals <= first - _PROGRESS
        self._limits: dict[Root, np.ndarray] = {}

    def _iterates(self) -> np.ndarray:
        """By run: the last, or if it has not ended by itself, the last of those with the least residual."""
        k, runs = self._rounded.measurement.iterations.copy(), np.flatnonzero(~self._has_ended)
        if len(runs):
            backwards = k[runs, None] - np.arange(k[runs].max() + 1)
            residuals = self._rounded.norms("residual", runs[:, None], backwards)
            k[runs] -= np.nan_to_num(residuals, nan=np.inf).argmin(axis=1)
        return k

    def limits(self) -> dict[Root, np.ndarray]:
        """A root that a run is plainly at comes before the limit of its exact run."""
        if stated := self._known.stated:
            self._take(stated, self._is_plainly_at(stated))
            self._meet(stated)
        is_tried, of_exact = np.zeros_like(self._is_left), []
        for most in _SCOUTS, None:
            runs = np.flatnonzero(self._is_left & ~is_tried)[:most]
            is_tried[runs] = True
            for root, places in self._anew(runs):
                of_exact.append((root, places))
                self._meet(root)
        self._search_from_points()
        for root, places in of_exact:
            bound = (
                self._distances(root, self._starts) if root.is_free else root.problem.isolation.log2_radius
            )
            is_near = self._distances(root, self._points) < bound
            self._take(root, np.isin(np.arange(len(is_near)), places) & (self._has_ended | is_near))
        return self._limits

    def _meet(self, root: Root) -> None:
        """Within half its radius, no point is deep inside that of another root."""
        if not root.is_free and (self._is_sought & self._is_left).any():
            self._take(root, self._is_sought & self._is_plainly_at(root))
            self._is_sought &= self._distances(root, self._points) >= root.problem.isolation.log2_radius - 1

    def _take(self, root: Root, are_its: np.ndarray) -> None:
        if (are_its := are_its & self._is_left).any():
            self._limits[root] = self._limits.get(root, False) | are_its
            self._is_left &= ~are_its

    def _distances(self, root: Root, points: np.ndarray) -> np.ndarray:
        """Upper bounds on their base-2 logarithms."""
        if root is self._known.stated:
            return np.log2(np.hypot.reduce(np.abs(points), axis=1))
        origin, place = np.array(list(map(float, self._origin))), np.array(root.floats)
        error = FLOAT_ERROR * (np.abs(origin).sum() + np.abs(place).sum())
        return np.log2(np.hypot.reduce(np.abs(origin + points - place), axis=1) + error)

    def _is_plainly_at(self, root: Root) -> np.ndarray:
        left, first = self._distances(root, self._points), self._distances(root, self._starts)
        return (left < first - 1) & is_deep_inside(root.problem.isolation, left, self._steps)

    def _anew(self, runs: np.ndarray) -> Iterator[tuple[Root, np.ndarray]]:
        """The limits of the exact runs, with the runs that have each."""
        if not len(runs):
            return
        task, batch = self._rounded.task, self._rounded.batch[runs]
        exact = replace(exact_task(task), rtol=_FALL, max_iterations=max(task.max_iterations, DEFAULT_LIMIT))
        batch = replace(batch, starts=self._points[runs], limits=None)
        for part in judged(exact, batch, Plan(), self._runner):
            if part.root and part.have_limit.any():
                yield part.root, runs[part.runs[part.have_limit]]
            for place in part.runs[:, None] if part.own_roots else ():
                (alone,) = judged(exact, batch[place], Plan(), self._runner)
                if alone.root and alone.have_limit[0]:
                    yield alone.root, runs[place]

    def _search_from_points(self) -> None:
        """The method may fail from deep inside a root's radius, as where its first matrix is singular."""
        origin = np.array(list(map(float, self._origin)))
        for run in np.flatnonzero(self._is_left & self._is_sought).tolist():
            if self._is_left[run] and self._is_sought[run]:
                point = tuple(gmpy2.mpfr(x, 53) for x in (origin + self._points[run]).tolist())
                way = np.log2(np.hypot.reduce(np.abs(self._points[run] - self._starts[run])))
                if np.isfinite(way) and (root := self._known.find(point, way)):
                    self._meet(root)
