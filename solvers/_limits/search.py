"""Finds the limits of runs that have stopped somewhere.

1. A run that stopped deep inside the neighbourhood of one root has that as its candidate.
2. Any other is followed on, with its own method and ever tighter tolerances, until it is.
   A pass goes far beyond the run's own steps only within a fixed amount of work.
3. If the method creeps or strays, the candidate is the root that is found from where the run stopped.
   There is none if F only fades along the way.

A candidate is the limit if the run was approaching it when it stopped. On a continuum of roots only the
method can say where a run ends, so there two rounds of step 2 must agree on the point.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import ceil, log2, log10
from typing import Any, NamedTuple

import numpy as np

from broydenlab.problems._door import Continuum, EnclosedRoot, Root

from .._checking.agreement import Passes
from .._checking.escalation import checked
from .._checking.schedule import SAFE, Schedule
from .._engines.job import Engine
from .._runs.driver import Batch
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status, is_deep_inside
from .._runs.task import DEFAULT_LIMIT, MAX_ITERATIONS, Task, log2_of, scaled_rule
from .._tapes.program import Program
from .._tapes.recipes import record
from .ends import End, Point, Stops, absolute, distance
from .known import known_roots

_ROUNDS, _FEWEST_DECADES = 4, 20  # the first round adds a quarter of the tolerance's digits, or so many
_GROWTH = 4  # of the decades that are added, from round to round
_STEPS_A_DECADE, _SPARE_STEPS = 8, 100  # Broyden's method takes 2.4 to 3.3 steps a decade of the residual
_LEAST_WORK, _MORE_WORK = 250_000, 8  # a quarter of a second, or so many times what the run itself may take
_PATIENCE = 3  # searches from the stopping points that may be in vain, before the rest are left to step 2
_WELL_INSIDE = 4  # bits. So far within a root's radius, a search would find that root again.
_ANCHOR_BITS = 30  # by which two points of a continuum must be nearer to each other than to the run's end
_SKEW = 8  # bits by which such a point may be further from an end than the nearest one is
_FEWEST_BITS, _DEPTHS = 2048, 5  # of a limit: those that its label takes in any case, or so many depths
_CLOSING_IN = 4  # bits: by so many at most the last step exceeds the error, or else the residual has fallen


class FreeLimit(NamedTuple):
    """A run's own point of a continuum."""

    root: Root | EnclosedRoot
    continuum: Continuum | None
    ends: tuple[End, End]
    """Of the last round and of one before. Each determines the point, and values must hold about both."""
    schedule: Schedule
    """What kept the run on course in the last round."""
    stop: End
    """Where the run itself ended."""


class Limits(NamedTuple):
    """Runs are given by their places in the batch."""

    isolated: dict[Root, np.ndarray]
    free: dict[int, FreeLimit]
    undetermined: np.ndarray
    """Those that approach a continuum, at a point that could not be determined."""


def find_limits(task: Task, batch: Batch, measurement: Measurement, engine: Engine) -> Limits:
    """All runs in the measurement must have `ends`."""
    return _LimitSearch(task, batch, measurement, engine).limits()


def _may_have_stopped(task: Task, measurement: Measurement) -> np.ndarray:
    """At its iteration limit, a run may be within the error tolerance of a root that is not yet known."""
    stopped, logs = measurement.status == Status.OTHER_ROOT, measurement.logs
    if task.error_tol:
        stopped |= logs["step"][:, -1] <= log2_of(task.error_tol) + _CLOSING_IN
        stopped |= logs["residual"][:, -1] <= logs["residual"][:, -2] - _CLOSING_IN
    return stopped & ((measurement.iterations > 0) | (logs["residual"][:, -1] == -np.inf))


@dataclass
class _Round:
    runs: np.ndarray
    decades: int
    schedule: Schedule
    going_on: list[int] = field(default_factory=list)
    """The runs that are worth another."""


class _LimitSearch:
    def __init__(self, task: Task, batch: Batch, measurement: Measurement, engine: Engine) -> None:
        self._task, self._batch, self._engine, self._known = task, batch, engine, known_roots(task.problem)
        self._measurement = measurement
        self._groups: dict[Root, list[int]] = {}
        self._stops: dict[int, End] = {}  # of the runs that need a look of their own
        self._fading: set[int] = set()
        self._anchors: dict[int, End] = {}  # the latest that may lie on a continuum
        self._enclosed: dict[End, EnclosedRoot] = {}
        self._on_continuum: dict[int, FreeLimit] = {}
        self._limits: dict[int, Root | EnclosedRoot] = {}

    def limits(self) -> Limits:
        self._try_stopping_points()
        if self._known.are_ruled_out:
            return Limits({}, {}, np.zeros(0, int))
        self._latest = dict(self._stops)
        followed = self._undecided()
        decades = max(_FEWEST_DECADES, ceil(-self._task.log2_tol * log10(2) / _GROWTH))
        for round_ in range(_ROUNDS):
            followed = self._follow(followed, decades * _GROWTH**round_) if followed else []
        sliding = {run: self._stops[run] for run in self._undecided() if run in self._on_continuum}
        self._find_on_continua(sliding, tuple(self._known.continua), are_exact=True)
        for run in self._undecided():
            if run not in self._fading:
                self._try_last_points(run)
        free, undetermined = {}, []
        for run, root in self._limits.items():
            if isinstance(root, Root) and not root.is_free:
                self._groups.setdefault(root, []).append(run)
            elif run in self._on_continuum:
                free[run] = self._on_continuum[run]
            else:
                undetermined.append(run)
        isolated = {root: np.sort(runs) for root, runs in self._groups.items()}
        return Limits(isolated, free, np.array(undetermined, int))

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
                self._offer(run, root)
                if root not in tried and (others := is_left & stops.plainly_approach(root)).any():
                    self._groups[root], is_left[others] = runs[others].tolist(), False
                tried.add(root)
            else:
                patience -= is_new

    def _follow(self, runs: list[int], decades: int) -> list[int]:
        """One round. Returns the runs that are worth another."""
        task, batch = _tightened(self._task, decades), self._batch[np.array(runs)]
        steps = np.array([self._stops[run].iterations for run in runs]) + _STEPS_A_DECADE * decades
        batch = replace(batch, limits=np.minimum(steps + _SPARE_STEPS, task.max_iterations))
        # An early rounding error moves the limit along a continuum, so every step gets the bits of the last.
        # The label of a point there has the digits of the accepted pass, so these levels must never change.
        round_ = _Round(np.array(runs), decades, Schedule(SAFE.stages(task)[-1].bits))
        program = record(task).for_trajectory
        runner = Runner(
            task, program, self._engine, None, _STEPS_A_DECADE * decades, _most_work(self._task, program)
        )
        takes = partial(self._take_landed, round_)
        for places, found in checked(runner, batch, round_.schedule, takes=takes, resumes=False):
            ends = {}
            for row, run in enumerate(round_.runs[places].tolist()):
                if found.status[row] == Status.CONVERGED:
                    assert self._known.stated
                    self._offer(run, self._known.stated)
                elif found.status[row] == Status.OTHER_ROOT:
                    end = End.of(task.problem, found, row)
                    if self._is_nearer(round_, run, end):
                        ends[run] = end.shortened(2 * round_.schedule.base) if end.is_root else end
            self._look_from(round_, ends)
        return sorted(round_.going_on)

    def _is_nearer(self, round_: _Round, run: int, end: End) -> bool:
        """Whether the round has brought the run nearer to a point."""
        before = self._latest[run]
        if self._stops[run].fades(end, round_.decades * log2(10)):
            self._fading.add(run)
            return False
        if not end.is_root and end.iterations <= before.iterations:
            round_.going_on.append(run)
            return False
        return end.is_root or end.last_step <= before.step - 1  # or else F falls, but the steps do not

    def _look_from(self, round_: _Round, ends: dict[int, End]) -> None:
        """For the roots at these ends."""
        self._latest |= ends
        tried: set[Continuum] = set()
        while ends:
            if untried := [x for x in tuple(self._known.continua) if x not in tried]:
                tried.update(untried)
                self._take_on_continua(round_, ends, untried, are_exact=True)
                continue
            end = ends.pop(run := next(iter(ends)))
            root = self._known_root(end) or self._known.find(end.point, end.reach)
            if root and root.is_free:
                self._at_free_root(round_, run, end, root, root.continuum)
            elif root and end.is_deep_inside(root):
                self._offer(run, root)
            else:
                round_.going_on.append(run)

    def _take_landed(self, round_: _Round, places: np.ndarray, passes: Passes) -> np.ndarray:
        """Takes the runs whose passes agree on a point of a continuum, though they see no digit of F there.

        A fast method's last step goes far beyond the tolerance. It would take several more levels to tell how
        far, and nothing here depends on that: the point is tested for itself, in ball arithmetic.
        """
        is_taken, continua = np.zeros(len(places), bool), tuple(self._known.continua)
        if not continua:
            return is_taken
        has_landed = passes.agree_until_last_residual() & (passes.high.status == Status.OTHER_ROOT)
        problem, rows, ends, wanted = self._task.problem, {}, {}, max(x.label_bits for x in continua)
        for row in np.flatnonzero(has_landed).tolist():
            run = int(round_.runs[places[row]])
            if run in self._anchors and passes.low.bits[row] < wanted:
                continue
            end, before = End.of(problem, passes.high, row), self._latest[run]
            if end.is_root or end.iterations <= before.iterations or end.last_step > before.step - 1:
                continue
            if run not in self._anchors or end.shared_bits(End.of(problem, passes.low, row)) > wanted:
                rows[run], ends[run] = row, end
        left = dict(ends)
        self._take_on_continua(round_, left, continua, are_exact=False)
        for run in ends.keys() - left.keys():
            is_taken[rows[run]], self._latest[run] = True, ends[run]
        return is_taken

    def _take_on_continua(
        self, round_: _Round, ends: dict[int, End], continua: Sequence[Continuum], are_exact: bool
    ) -> None:
        """Takes out the ends that need no search of their own.

        A run's first is not looked at. On a continuum it only serves to compare the next one with.
        """
        for run in list(ends):
            if run not in self._anchors:
                self._anchors[run] = ends.pop(run)
                round_.going_on.append(run)
        anchored = {run: end for run, end in ends.items() if run in self._anchors}
        found = self._find_on_continua(anchored, continua, are_exact)
        is_close = (self._is_plainly_within(self._stops[run].gap(ends[run]), run, ends[run]) for run in found)
        doubtful = {run: self._anchors[run] for run, plain in zip(found, is_close, strict=True) if not plain}
        self._find_on_continua(doubtful, continua, are_exact=True)
        for run, continuum in found.items():
            end = ends.pop(run)
            self._at_free_root(round_, run, end, self._enclosed[end], continuum)

    def _find_on_continua(
        self, ends: Mapping[int, End], continua: Iterable[Continuum], are_exact: bool
    ) -> dict[int, Continuum]:
        """Notes the roots at these ends for `_find`, all at once. Returns the runs that have one."""
        found: dict[int, Continuum] = {}
        for continuum in continua:
            if left := {run: end for run, end in ends.items() if run not in found}:
                points, reaches = [x.point for x in left.values()], [x.reach for x in left.values()]
                roots = continuum.roots_near(points, reaches, bits_of_limits(self._task), are_exact)
                for (run, end), root in zip(left.items(), roots, strict=True):
                    if root:
                        found[run], self._enclosed[end] = continuum, root
        return found

    def _find(self, end: End) -> Root | EnclosedRoot | None:
        return self._enclosed.get(end) or self._known.find(end.point, end.reach)

    def _at_free_root(
        self, round_: _Round, run: int, end: End, root: Root | EnclosedRoot, continuum: Continuum | None
    ) -> None:
        stop, earlier = self._stops[run], self._anchors.get(run)
        has_landed = end.is_root and end.iterations == stop.iterations
        left = stop.step if has_landed else distance(stop.point, root)
        if earlier and (not end.iterations or self._is_within(left, run, end)):
            self._on_continuum[run] = FreeLimit(root, continuum, (end, earlier), round_.schedule, stop)
            self._offer(run, root)
        else:
            self._anchors[run] = end
            round_.going_on.append(run)

    def _is_within(self, left: float, run: int, end: End) -> bool:
        """Whether the point of the continuum at the run's anchor is far nearer to this end than `left`."""
        if self._is_plainly_within(left, run, end):
            return True
        if (root := self._find(self._anchors[run])) is None:
            return False
        is_free = isinstance(root, EnclosedRoot) or root.is_free
        return is_free and distance(end.point, root) <= left - _ANCHOR_BITS

    def _is_plainly_within(self, left: float, run: int, end: End) -> bool:
        """That point is about as near as the anchor itself."""
        anchor = self._anchors[run]
        return end.gap(anchor) + _SKEW <= min(left - _ANCHOR_BITS, anchor.reach + _SKEW // 2)

    def _try_last_points(self, run: int) -> None:
        """A run that was approaching a continuum may yet slide along it, further than its steps suggest."""
        for end in dict.fromkeys([self._latest[run], self._stops[run]]):
            nearest, left = self._known.nearest(end.point)
            isolation = nearest and nearest.problem.isolation
            is_inside = isolation and isolation.is_proved and left < isolation.log2_radius - _WELL_INSIDE
            root = nearest if is_inside else self._find(end)
            if root and self._offer(run, root):
                return

    def _known_root(self, end: End) -> Root | None:
        """One that makes a search from here pointless for now: the run is deep inside, or may yet be."""
        root, left = self._known.nearest(end.point)
        if root is None or is_deep_inside(root.problem.isolation, left, end.last_step):
            return root
        if left > end.reach or not (
            root.problem.isolation.is_proved or (root.kind and root.kind.multiplicity)
        ):
            return None
        return root

    def _offer(self, run: int, root: Root | EnclosedRoot) -> bool:
        def start() -> Point:
            return absolute(self._task.problem, self._batch.starts[run].tolist())

        if approaches := self._stops[run].approaches(root, start):
            self._limits[run] = root
        return approaches


def bits_of_limits(task: Task) -> int:
    """To which a limit that is an input is found. The last step of a fast method goes several times as deep
    as the tolerance."""
    return max(_FEWEST_BITS, SAFE.base + ceil(-_DEPTHS * task.log2_tol))


def _most_work(task: Task, program: Program) -> float:
    """Of a pass that follows a run. One that would need more is left to step 3, as if it had strayed."""
    own = max(task.max_iterations, DEFAULT_LIMIT) * program.step_cost(SAFE.stages(task)[-1].bits)
    return max(_LEAST_WORK, _MORE_WORK * own)


def _tightened(task: Task, decades: int) -> Task:
    rules = {"tol": task.tol} | task.other_rules
    tighter: dict[str, Any] = {name: scaled_rule(rule, decades) for name, rule in rules.items()}
    limit = min(task.max_iterations + _STEPS_A_DECADE * decades + _SPARE_STEPS, MAX_ITERATIONS)
    return replace(task, **tighter, max_iterations=limit, digits=None)
