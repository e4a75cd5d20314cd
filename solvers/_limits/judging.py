"""Gives each run its limit and its final status, and measures it about the root that its errors are taken to.

That is the stated root, or else the limit. A run's row comes from one checked measurement about that root,
or about 0 if there is none, whichever way the root was found. So it does not depend on the other runs.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from broydenlab.problems._door import DENSE_UNKNOWNS, EnclosedRoot, Root

from .._checking.agreement import Passes
from .._checking.escalation import checked
from .._checking.schedule import SAFE, Schedule
from .._quantities.terms import Measured
from .._runs.driver import Batch, has_end
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status, is_among
from .._runs.task import Task
from .ends import reach
from .known import guesses, known_roots
from .scattered import on_continua
from .search import FreeLimit, find_limits


@dataclass(frozen=True)
class Plan:
    """Where the precision starts: about the stated root or 0, and about found roots by their labels."""

    schedule: Schedule = SAFE
    by_root: Mapping[str, Schedule] = field(default_factory=dict)
    is_scattered: bool = False
    """Whether the runs go to so many other roots that those share one tape."""
    pilot_runs: Batch | None = field(default=None, compare=False)
    """If the task has a `measure`. A run that is taken without it starts where they say for that."""


@dataclass(frozen=True)
class Judged:
    runs: np.ndarray
    """Their places in the batch."""
    measurement: Measurement
    root: Root | None
    """The limit of those that are `CONVERGED` or `OTHER_ROOT`."""
    own_roots: Sequence[Root | EnclosedRoot] = ()
    """In its place, for several runs that end on a continuum: the limit of each."""

    @property
    def have_limit(self) -> np.ndarray:
        stopped = is_among(self.measurement.status, Status.CONVERGED, Status.OTHER_ROOT)
        return stopped & (self.root is not None)


def about(task: Task, root: Root, *, is_limit: bool) -> Task:
    return replace(task, problem=root.problem, limit_is_known=is_limit)


def judged(task: Task, batch: Batch, plan: Plan, runner: Callable[[Task], Runner]) -> Iterator[Judged]:
    """Yields each run of the batch once."""
    return (_Judging if task.problem.has_root else _JudgingWithoutRoot)(task, batch, plan, runner).all()


class _Judging:
    """For a problem that states its root."""

    _IF_UNDETERMINED = Status.OTHER_ROOT  # of a run whose point on a continuum could not be determined

    def __init__(self, task: Task, batch: Batch, plan: Plan, runner: Callable[[Task], Runner]) -> None:
        self._task, self._batch, self._plan, self._runner = task, batch, plan, runner
        self._engine = runner(task).engine

    def all(self) -> Iterator[Judged]:
        return self._judged(np.arange(len(self._batch)))

    def _judged(self, rest: np.ndarray) -> Iterator[Judged]:
        task = self._task
        stated = None if task.root_test == "distance" else known_roots(task.problem).stated
        doubtful = []
        for runs, measurement in self._checked(task, rest, self._plan.schedule):
            in_doubt = has_end(task, measurement.status)
            if not in_doubt.any():
                yield self._as_they_are(runs, measurement, stated)
                continue
            doubtful.append((runs[in_doubt], measurement[in_doubt]))
            if not in_doubt.all():
                yield self._as_they_are(runs[~in_doubt], measurement[~in_doubt], stated)
        if doubtful:
            places, parts = zip(*doubtful, strict=True)
            yield from self._after_search(np.concatenate(places), Measurement.joined(parts), stated)

    def _checked(
        self, task: Task, runs: np.ndarray, schedule: Schedule, must_converge: bool = False
    ) -> Iterator[tuple[np.ndarray, Measurement]]:
        if len(runs):
            runner, batch = self._runner(task), self._batch[runs]
            for places, measurement in checked(runner, batch, schedule, must_converge=must_converge):
                yield runs[places], measurement

    def _schedule(self, root: Root) -> Schedule:
        return self._plan.schedule

    def _after_search(self, runs: np.ndarray, first: Measurement, stated: Root | None) -> Iterator[Judged]:
        is_left = np.ones(len(runs), dtype=bool)
        place_of = dict(zip(runs.tolist(), range(len(runs)), strict=True))
        for part in self._at_limits(runs, first, stated):
            is_left[[place_of[run] for run in part.runs.tolist()]] = False
            yield part
        if is_left.any():
            yield self._as_they_are(runs[is_left], first[is_left], None)

    def _at_limits(self, runs: np.ndarray, first: Measurement, stated: Root | None) -> Iterator[Judged]:
        batch = self._batch[runs]
        isolated, free, undetermined = find_limits(self._task.measuring(), batch, first, self._engine)
        first.status[undetermined] = self._IF_UNDETERMINED
        for root, places in isolated.items():
            if stated and root.label != stated.label:
                yield Judged(runs[places], first[places], root)
            else:
                yield from self._about_limit(runs[places], root, self._schedule(root))
        parts = list(on_continua(self._task, batch, self._runner, free))
        if stated and (others := [place for place, x in free.items() if x.root.label != stated.label]):
            parts.append((np.array(others), first[np.array(others)]))
        for places, measurement in parts:
            limits = [free.pop(place) for place in places.tolist()]
            if len(self._batch) == 1:  # whoever asks for one run wants to know all about its limit
                yield Judged(runs, measurement, self._analysed(limits[0], 0))
            else:
                yield Judged(runs[places], measurement, None, [x.root for x in limits])
        for place, limit in free.items():
            if (latest := self._analysed(limit, 0)) and (earlier := self._analysed(limit, 1)):
                yield from self._about_limit(runs[[place]], latest, limit.schedule, earlier)
            else:
                first.status[place] = self._IF_UNDETERMINED

    def _analysed(self, limit: FreeLimit, which: int) -> Root | None:
        """The root at one of its ends, with the problem written about it."""
        if not which and isinstance(limit.root, Root):
            return limit.root
        return known_roots(self._task.problem).find(limit.ends[which].point, limit.ends[which].reach)

    def _about_limit(
        self, runs: np.ndarray, root: Root, schedule: Schedule, earlier: Root | None = None
    ) -> Iterator[Judged]:
        """Leaves out a run that does not stop there, as one may not whose error tolerance was in doubt."""
        task = about(self._task, root, is_limit=True)
        for places, measurement in self._checked(task, runs, schedule):
            if earlier:
                ((_, other),) = self._checked(about(task, earlier, is_limit=True), places, schedule)
                _check_on_continuum(measurement, other)
            stopped = measurement.status == Status.CONVERGED
            arrived = stopped & _has_arrived(measurement, root)
            if (kept := arrived | (measurement.status == Status.UNRESOLVED)).any():
                yield Judged(places[kept], measurement[kept], root)
            if (elsewhere := stopped & ~arrived).any():
                strays = measurement[elsewhere]
                strays.status[:] = Status.OTHER_ROOT
                _drop(strays, lambda size: size.is_about_root)
                yield self._as_they_are(places[elsewhere], strays, None)

    def _as_they_are(self, runs: np.ndarray, measurement: Measurement, root: Root | None) -> Judged:
        return Judged(runs, measurement, root)


class _JudgingWithoutRoot(_Judging):
    _IF_UNDETERMINED = Status.UNRESOLVED

    def all(self) -> Iterator[Judged]:
        """Most converge to the root that is guessed for them, and need no search."""
        is_left = np.ones(len(self._batch), dtype=bool)
        for root, guessed in self._guesses():
            task = about(self._task, root, is_limit=False)
            for runs, measurement in self._checked(task, guessed, self._schedule(root), must_converge=True):
                if (right := measurement.status == Status.CONVERGED).any():
                    is_left[runs[right]] = False
                    yield Judged(runs[right], measurement if right.all() else measurement[right], root)
        yield from self._judged(np.flatnonzero(is_left))

    def _guesses(self) -> list[tuple[Root, np.ndarray]]:
        """At fixed digits a row depends on the root that it is computed about, so that is not left to chance:
        it is the limit of the checked run."""
        if not self._task.digits:
            return guesses(self._task.measuring(), self._batch, self._engine)
        parts = judged(replace(self._task, digits=None, measure=()), self._batch, Plan(), self._runner)
        return [
            (part.root, part.runs[part.have_limit]) for part in parts if part.root and not part.root.is_free
        ]

    def _schedule(self, root: Root) -> Schedule:
        return self._plan.by_root.get(root.label, SAFE)

    def _as_they_are(self, runs: np.ndarray, measurement: Measurement, root: Root | None) -> Judged:
        """These have no limit, and so no errors.

        In many unknowns only some kinds of root are found, so a search in vain shows nothing.
        """
        stopped = measurement.status == Status.OTHER_ROOT
        measurement.status[stopped] = Status.NO_ROOT
        if self._task.problem.n > DENSE_UNKNOWNS:
            measurement.status[stopped & (measurement.iterations > 0)] = Status.UNRESOLVED
        without_errors(measurement)
        return Judged(runs, measurement, root)


def without_errors(measurement: Measurement) -> None:
    """Clears all that was measured about 0 for want of a root."""
    measurement.logs["error"][:] = np.nan
    _drop(measurement, lambda size: "error" in measurement.terms.uses[size.quantity.name])


def _drop(measurement: Measurement, is_void: Callable[[Measured], bool]) -> None:
    for name, size in measurement.terms.measured.items():
        if is_void(size):
            measurement.logs[name][:] = np.nan


def _has_arrived(measurement: Measurement, root: Root) -> np.ndarray:
    """Whether the runs approach the root. At fixed digits, or with an error tolerance, they may not."""
    logs, k = measurement.logs, measurement.iterations
    error, step = logs["error"][:, -1], np.fmax(logs["step"][:, -1], logs["step"][:, -2])
    arrived = (logs["residual"][:, -1] == -np.inf) | (error <= reach(step, k))
    if not arrived.all():
        arrived |= (k > 0) & (root.is_free or error <= root.problem.isolation.log2_radius)
    return arrived


def _check_on_continuum(measurement: Measurement, earlier: Measurement) -> None:
    """A run is unresolved unless both determinations of its limit give the same values."""
    passes = Passes(measurement, earlier)
    passes.set_zero("error", measurement.logs["residual"] == -np.inf)  # a run that lands is its own limit
    if measurement.logs.keys() != earlier.logs.keys() or not passes.same_end().all():
        measurement.status[:] = Status.UNRESOLVED
        return
    for name in measurement.sizes:
        if (differ := passes.differ(name)).any():
            measurement.logs[name][differ], measurement.status[:] = np.nan, Status.UNRESOLVED
