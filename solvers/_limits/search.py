"""Finds the limits of runs that have stopped somewhere.

1. A run that stopped deep inside the neighbourhood of one root has that as its candidate.
2. Any other is followed on, with its own method and ever tighter tolerances, until it is.
3. If the method creeps or strays, the candidate is the root that is found from where the run stopped.
   There is none if F only fades along the way.

A candidate is the limit if the run was approaching it when it stopped. On a continuum of roots only the
method can say where a run ends, so there two rounds of step 2 must agree on the point.
"""

from dataclasses import dataclass, replace
from decimal import Decimal
from math import ceil, log2, log10
from typing import Any

import gmpy2
import numpy as np

from broydenlab.problems._door import Root

from .._checking.escalation import checked
from .._checking.schedule import SAFE, Schedule
from .._engines.job import Engine
from .._runs.driver import Batch
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status
from .._runs.task import MAX_ITERATIONS, Task, log2_of
from .._tapes.recipes import record
from .ends import End, Stops, absolute, distance
from .known import known_roots

_ROUNDS, _FEWEST_DECADES = 4, 20  # the first round adds a quarter of the tolerance's digits, or so many
_GROWTH = 4  # of the decades that are added, from round to round
_STEPS_A_DECADE, _SPARE_STEPS = 8, 100  # Broyden's method takes 2.4 to 3.3 steps a decade of the residual
_PATIENCE = 3  # searches from the stopping points that may be in vain, before the rest are left to step 2
_WELL_INSIDE = 4  # bits. So far within a root's radius, a search would find that root again.
_TIGHTEST = Decimal("1e-100000")  # that a task takes
_ANCHOR_BITS = 30  # by which two points of a continuum must be nearer to each other than to the run's end
_CLOSING_IN = 4  # bits: by so many at most the last step exceeds the error, or else the residual has fallen


@dataclass(frozen=True)
class Limit:
    root: Root | None
    """None if the run approaches a continuum of roots, and its point there could not be determined."""
    earlier: Root | None = None
    """On a continuum: the same point from the round before, to check values with."""
    schedule: Schedule | None = None
    """On a continuum: what keeps the run on course to that point."""


def find_limits(
    task: Task, batch: Batch, measurement: Measurement, engine: Engine
) -> dict[Limit, np.ndarray]:
    """With the places in the batch of the runs that have each. All in the measurement must have `ends`."""
    return _LimitSearch(task, batch, measurement, engine).limits()


def _may_have_stopped(task: Task, measurement: Measurement) -> np.ndarray:
    """At its iteration limit, a run may be within the error tolerance of a root that is not yet known."""
    stopped, logs = measurement.status == Status.OTHER_ROOT, measurement.logs
    if task.error_tol:
        stopped |= logs["step"][:, -1] <= log2_of(task.error_tol) + _CLOSING_IN
        stopped |= logs["residual"][:, -1] <= logs["residual"][:, -2] - _CLOSING_IN
    return stopped & ((measurement.iterations > 0) | (logs["residual"][:, -1] == -np.inf))


class _LimitSearch:
    def __init__(self, task: Task, batch: Batch, measurement: Measurement, engine: Engine) -> None:
        self._task, self._batch, self._engine, self._known = task, batch, engine, known_roots(task.problem)
        self._measurement = measurement
        self._groups: dict[Limit, list[int]] = {}
        self._stops: dict[int, End] = {}  # of the runs that need a look of their own
        self._fading: set[int] = set()
        self._anchors: dict[int, Root] = {}
        self._on_continuum: dict[int, Limit] = {}
        self._limits: dict[int, Limit] = {}

    def limits(self) -> dict[Limit, np.ndarray]:
        self._try_stopping_points()
        if self._known.are_ruled_out:
            return {}
        self._latest = dict(self._stops)
        followed = self._undecided()
        decades = max(_FEWEST_DECADES, ceil(-self._task.log2_tol * log10(2) / _GROWTH))
        for round_ in range(_ROUNDS):
            followed = self._follow(followed, decades * _GROWTH**round_) if followed else []
        for run in self._undecided():
            if run not in self._fading:
                self._try_last_points(run)
        for run, limit in self._limits.items():
            self._groups.setdefault(limit, []).append(run)
        return {limit: np.sort(runs) for limit, runs in self._groups.items()}

    def _undecided(self) -> list[int]:
        return [run for run in self._stops if run not in self._limits]

    def _try_stopping_points(self) -> None:
        runs, patience = np.flatnonzero(_may_have_stopped(self._task, self._measurement)), _PATIENCE
        stops = Stops(self._task.problem, self._batch, self._measurement, runs)
        is_left = np.ones(len(runs), bool)
        tried: set[Root] = set()
        for place in filter(is_left.__getitem__, range(len(runs))):
            run, is_left[place] = int(runs[place]), False
            self._stops[run] = end = End.of(self._task.problem, self._measurement, run)
            root = self._known_root(end)
            is_new = root is None and patience > 0
            root = self._known.find(end.point, end.reach) if is_new else root
            if root and not root.is_free and end.is_deep_inside(root):
                self._offer(run, Limit(root))
                if root not in tried and (others := is_left & stops.plainly_approach(root)).any():
                    self._groups[Limit(root)], is_left[others] = runs[others].tolist(), False
                tried.add(root)
            else:
                patience -= is_new

    def _follow(self, runs: list[int], decades: int) -> list[int]:
        """One round. Returns the runs that are worth another."""
        task, batch = _tightened(self._task, decades), self._batch[np.array(runs)]
        steps = np.array([self._stops[run].iterations for run in runs]) + _STEPS_A_DECADE * decades
        batch = replace(batch, limits=np.minimum(steps + _SPARE_STEPS, task.max_iterations))
        # An early rounding error moves the limit along a continuum, so every step gets the bits of the last.
        schedule, going_on = Schedule(SAFE.stages(task)[-1].bits), []
        runner = Runner(task, record(task).for_trajectory, self._engine)
        for places, measurement in checked(runner, batch, schedule):
            for row, place in enumerate(places.tolist()):
                if measurement.status[row] == Status.CONVERGED:
                    self._offer(runs[place], Limit(self._known.stated))
                elif measurement.status[row] == Status.OTHER_ROOT:
                    end = End.of(task.problem, measurement, row)
                    if self._stops[runs[place]].fades(end, decades * log2(10)):
                        self._fading.add(runs[place])
                    elif self._goes_on(runs[place], end, schedule):
                        going_on.append(runs[place])
        return sorted(going_on)

    def _goes_on(self, run: int, end: End, schedule: Schedule) -> bool:
        before = self._latest[run]
        if not end.is_root:
            if end.iterations <= before.iterations:
                return True
            if end.last_step > before.step - 1:  # F falls, but the steps do not
                return False
        if end.is_root:  # that took the highest level, at whose bits a point of a continuum would be costly
            end = replace(
                end, point=tuple(gmpy2.mpfr(x, min(x.precision, 2 * schedule.base)) for x in end.point)
            )
        self._latest[run] = end
        root = self._known_root(end) or self._known.find(end.point, end.reach)
        if root is None or not (root.is_free or end.is_deep_inside(root)):
            return True
        if not root.is_free:
            self._offer(run, Limit(root))
            return False
        earlier, self._anchors[run] = self._anchors.get(run), root
        left = (
            self._stops[run].step
            if end.is_root and end.iterations == self._stops[run].iterations
            else distance(self._stops[run].point, root)
        )
        if earlier is None or (end.iterations and distance(end.point, earlier) > left - _ANCHOR_BITS):
            return True
        self._on_continuum[run] = Limit(root, earlier, schedule)
        self._offer(run, self._on_continuum[run])
        return False

    def _try_last_points(self, run: int) -> None:
        for end in dict.fromkeys([self._latest[run], self._stops[run]]):
            root, left = self._known.nearest(end.point)
            isolation = root and root.problem.isolation
            if not (isolation and isolation.is_proved and left < isolation.log2_radius - _WELL_INSIDE):
                root = self._known.find(end.point, end.reach)
            # A run that was approaching a continuum may yet slide along it, further than its steps suggest.
            limit = self._on_continuum.get(run, Limit(None)) if root and root.is_free else Limit(root)
            if root and self._offer(run, limit, root):
                return

    def _known_root(self, end: End) -> Root | None:
        """One that makes a search from here pointless for now: the run is deep inside, or may yet be."""
        root, left = self._known.nearest(end.point)
        if root is None or end.is_deep_inside(root):
            return root
        if left > end.reach or not (
            root.problem.isolation.is_proved or (root.kind and root.kind.multiplicity)
        ):
            return None
        return root

    def _offer(self, run: int, limit: Limit, root: Root | None = None) -> bool:
        root = root or limit.root
        assert root is not None
        if approaches := self._stops[run].approaches(
            root, absolute(self._task.problem, self._batch.starts[run].tolist())
        ):
            self._limits[run] = limit
        return approaches


def _tightened(task: Task, decades: int) -> Task:
    rules = {"tol": task.tol} | task.other_rules
    tighter: dict[str, Any] = {
        name: f"{max(Decimal(rule).scaleb(-decades), _TIGHTEST):e}" for name, rule in rules.items()
    }
    limit = min(task.max_iterations + _STEPS_A_DECADE * decades + _SPARE_STEPS, MAX_ITERATIONS)
    return replace(task, **tighter, max_iterations=limit, digits=None)
