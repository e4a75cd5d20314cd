"""Judges runs that each have a problem of their own, on tapes that take the drawn numbers as inputs.

A run is by definition that on the ordinary problem with its numbers. Only what is plain is decided here: a
run that the lower levels settle, and that has no limit, or one that is proved to be alone where it stops.
Any other is left to its ordinary problem, which costs as much as some hundred runs.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from broydenlab.problems import InputError
from broydenlab.problems._door import members_of

from .._checking.agreement import Part, higher_pass, in_batches
from .._checking.escalation import on_lower_levels
from .._checking.pilot import choose_schedule
from .._checking.schedule import SAFE, Schedule
from .._engines.wide import LOG10_2
from .._engines.words import LIMB, from_floats, to_floats
from .._runs.constants import floats_at, floats_of
from .._runs.driver import Batch, Stage, has_end
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status, is_fault
from .._runs.task import Task
from .ends import FLOAT_ERROR, reach
from .judging import Plan
from .known import estimated_ends
from .refining import Refined, refined

_OWN_ROOTS = "own"  # in a plan, for the label of a root
_GUESSING = Schedule(base=2 * LIMB, slope=1)
_ROOM = 4  # times the distance of a run from its limit: no other root may be as near
_LEAST_RADIUS = 2.0**-30  # of a root's size, so that a proof in float64 allows for its condition
_DEEP = 10  # bits within a radius that is only presumed, as in `stopping`
_ORDER_ALLOWED_FOR, _MOST_STEPS = 8, 5000  # of a run that is followed to there

Runners = Callable[[Task], Runner]


class Decided(NamedTuple):
    runs: np.ndarray
    """Their places in the batch."""
    measurement: Measurement
    limits: np.ndarray | None = None
    """By run, in float64."""
    labels: np.ndarray | str | None = None


@dataclass(frozen=True)
class _AboutOwnRoots(Runner):
    """A batch has each root twice, and the noisy pass takes the blurred one. So its doubt stays visible."""

    def measure(
        self,
        batch: Batch,
        limits: np.ndarray,
        stages: Sequence[Stage],
        noisy: bool,
        expected: np.ndarray | None = None,
    ) -> Measurement:
        assert batch.values is not None
        count, end = self.task.value_count, len(self.task.problem._draws)
        if batch.values.shape[1] > count:
            places = np.arange(count)
            places[end - self.task.problem.n : end] += noisy * (count - end + self.task.problem.n)
            batch = replace(batch, values=batch.values[:, places])
        return super().measure(batch, limits, stages, noisy, expected)


def sharing(task: Task, batch: Batch, runner: Runners) -> "Sharing | None":
    """None if no tape can serve all runs. At fixed digits a row depends on the very operations."""
    if task.digits or task.problem.has_root != task.problem.local.is_expanded:
        return None
    try:
        return (_WithRoot if task.problem.has_root else _WithoutRoot)(task, batch, runner)
    except InputError:  # an open formula cannot be written about the root
        return None


class Sharing:
    def __init__(self, task: Task, batch: Batch, runner: Runners) -> None:
        assert batch.values is not None
        self._task, self._batch, self._runner = task, batch, runner(task)
        self._members, self._values = members_of(task.problem), batch.values[:, : len(task.problem._draws)]
        self._runs = np.flatnonzero(np.isfinite(batch.starts).all(axis=1))

    def plan(self) -> Plan:
        raise NotImplementedError

    def decided(self, plan: Plan) -> Iterator[Decided]:
        """Each run at most once."""
        raise NotImplementedError

    def _settled(self, runs: np.ndarray, schedule: Schedule) -> Iterator[Part]:
        for places, measurement in on_lower_levels(self._runner, self._batch[runs], schedule):
            yield runs[places], measurement

    def _without_limit(self, runs: np.ndarray, found: Measurement, has_none: np.ndarray) -> Iterator[Decided]:
        """Those of them whose end the ordinary problem is sure to share.

        A fault may be that of a term which that problem lacks, as its coefficient is 0.
        """
        has_none = has_none & (found.status != Status.UNRESOLVED)
        if (is_due := has_none & is_fault(found.status)).any():
            values, members, engine = self._values[runs[is_due]], self._members, self._runner.engine
            numbers = floats_at([*members.exponents, *members.coefficients], values, engine=engine)
            numbers[:, : len(members.exponents)] %= 1
            has_none[is_due] = (np.abs(numbers) > 0).all(axis=1)
        if has_none.any():
            yield Decided(runs[has_none], found if has_none.all() else found[has_none])

    def _at_regular(self, runs: np.ndarray, found: Measurement, limits: np.ndarray) -> Decided:
        return Decided(runs, found, limits, self._members.regular_labels(self._values[runs], limits))

    def _refined(
        self, runs: np.ndarray, points: np.ndarray, starts: np.ndarray
    ) -> tuple[np.ndarray, Refined]:
        sizes = np.abs(starts).max(axis=1)
        return refined(self._task.problem, self._values[runs], points, sizes, self._runner.engine)

    def _have_arrived(
        self, runs: np.ndarray, starts: np.ndarray, limits: np.ndarray, left: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Whether they are nearer to these points than they began, and no other root is nearly as near.

        With the radii within which there is no other.
        """
        size = np.maximum(np.abs(limits).max(axis=1), np.abs(starts).max(axis=1))
        radii = _ROOM * left + _LEAST_RADIUS * size
        is_nearer = left + FLOAT_ERROR * size < np.linalg.norm(starts - limits, axis=1)
        return is_nearer & self._members.have_one_root(self._values[runs], limits, radii), radii


def _end_points(found: Measurement) -> np.ndarray:
    return to_floats(np.array([end[:, :3] for end in found.ends], dtype=np.int64))


def _log2_errors(found: Measurement) -> np.ndarray:
    return found.logs["error"][:, -1]


class _WithRoot(Sharing):
    """Every run that stops is measured as if it had converged, and is judged afterwards."""

    def __init__(self, task: Task, batch: Batch, runner: Runners) -> None:
        super().__init__(replace(task, limit_is_known=True), batch, runner)
        self._runs, self._runners = self._runs[self._members.are_typical(self._values[self._runs])], runner

    def plan(self) -> Plan:
        return Plan(choose_schedule(self._runner, self._batch[self._runs]) if len(self._runs) else SAFE)

    def decided(self, plan: Plan) -> Iterator[Decided]:
        for runs, found in self._settled(self._runs, plan.schedule):
            has_stopped = found.status == Status.CONVERGED
            yield from self._without_limit(runs, found, ~has_stopped)
            if has_stopped.all():
                yield from self._stopped(runs, found)
            elif has_stopped.any():
                yield from self._stopped(runs[has_stopped], found[has_stopped])

    def _stopped(self, runs: np.ndarray, found: Measurement) -> Iterator[Decided]:
        problem, values, errors = self._task.problem, self._values[runs], _log2_errors(found)
        roots = floats_of(problem, lambda own: own.root_values, values, engine=self._runner.engine)
        first = np.log2(np.linalg.norm(self._batch.starts[runs], axis=1))
        is_nearer = (errors == -np.inf) | ((found.iterations > 0) & (errors < first - 1e-6))
        is_nearer &= np.isfinite(roots).all(axis=1)
        arrived = is_nearer.copy()
        if is_nearer.any():
            arrived[is_nearer] = self._members.isolate(values[is_nearer], _ROOM * np.exp2(errors[is_nearer]))
        is_left = ~arrived & (found.iterations > 0)
        if is_left.any() and (other := self._at_other_roots(runs[is_left], found[is_left], roots[is_left])):
            is_left &= ~np.isin(runs, other.runs)
            yield other
        steps = np.fmax(*found.logs["step"][:, -2:].T)
        if (is_due := is_left & is_nearer & (errors <= reach(steps, found.iterations))).any():
            arrived[is_due] = self._go_deep_inside(runs[is_due])
        if arrived.any():
            found = found if arrived.all() else found[arrived]
            yield Decided(runs[arrived], found, roots[arrived], self._members.stated_label)

    def _go_deep_inside(self, runs: np.ndarray) -> np.ndarray:
        """Whether they go on into the radius that is presumed of a root whose isolation is not proved."""
        depths = self._members.presumed_radii(self._values[runs]) - _DEEP
        arrived = np.zeros(len(runs), dtype=bool)
        for digits in np.unique(by_run := 20 * np.ceil(-depths * LOG10_2 / 20).astype(int)).tolist():
            rules: dict[str, Any] = {"tol": f"1e-{_ORDER_ALLOWED_FOR * digits}", "error_tol": f"1e-{digits}"}
            further = replace(
                self._task, **rules, rtol=None, step_tol=None, max_iterations=_MOST_STEPS, own_quantities=()
            )
            runner = replace(self._runners(further), whole=2)
            for places in in_batches(runner, np.flatnonzero(by_run == digits), SAFE.stages(further)[-1].bits):
                found = higher_pass(runner, self._batch[runs[places]], SAFE)
                bounds = np.minimum(depths[places], found.logs["step"][:, -1] + _DEEP)
                arrived[places] = (found.status == Status.CONVERGED) & (_log2_errors(found) <= bounds)
        return arrived

    def _at_other_roots(self, runs: np.ndarray, found: Measurement, stated: np.ndarray) -> Decided | None:
        ends, starts = stated + _end_points(found), stated + self._batch.starts[runs]
        places, roots = self._refined(runs, ends, starts)
        limits, stated = roots.floats, stated[places]
        left = np.linalg.norm(ends[places] - limits, axis=1) + FLOAT_ERROR * np.abs(stated).sum(axis=1)
        arrived, radii = self._have_arrived(runs[places], starts[places], limits, left)
        if not (arrived := arrived & (np.abs(limits - stated).max(axis=1) > 2 * radii)).any():
            return None
        found = found[places[arrived]]
        found.status[:] = Status.OTHER_ROOT
        for name, size in found.terms.measured.items():
            if size.is_about_root:
                found.logs[name][:] = np.nan
        return self._at_regular(runs[places[arrived]], found, limits[arrived])


class _WithoutRoot(Sharing):
    """A run's limit is guessed and refined first, and is then one more input of its tape."""

    def __init__(self, task: Task, batch: Batch, runner: Runners) -> None:
        super().__init__(task, batch, runner)
        self._about_own: Runner | None = None
        if problem := self._members.about_inputs:
            self._about_own = _AboutOwnRoots(
                **vars(runner(replace(task, problem=problem, limit_is_known=True)))
            )

    def plan(self) -> Plan:
        runs, roots = self._guessed()
        if not (self._about_own and len(runs)):
            return Plan()
        return Plan(by_root={_OWN_ROOTS: choose_schedule(self._about_own, self._with_roots(runs, roots))})

    def decided(self, plan: Plan) -> Iterator[Decided]:
        is_left = np.zeros(len(self._batch), dtype=bool)
        is_left[self._runs] = True
        for part in self._about(*self._guessed(), plan):
            is_left[part.runs] = False
            yield part
        for runs, found in self._settled(np.flatnonzero(is_left), plan.schedule):
            found.logs["error"][:] = np.nan
            yield from self._without_limit(runs, found, ~has_end(self._task, found.status))
            if (has_stopped := found.status == Status.OTHER_ROOT).any():
                runs = runs[has_stopped]
                places, roots = self._refined(runs, _end_points(found[has_stopped]), self._batch.starts[runs])
                yield from self._about(runs[places], roots, plan)

    def _guessed(self) -> tuple[np.ndarray, Refined]:
        runs, points = self._runs[:0], self._batch.starts[:0]
        if len(self._runs):
            places, points, _ = estimated_ends(
                self._task, self._batch[self._runs], self._runner.engine, _GUESSING
            )
            runs = self._runs[places]
        places, roots = self._refined(runs, points, self._batch.starts[runs])
        return runs[places], roots

    def _with_roots(self, runs: np.ndarray, roots: Refined) -> Batch:
        batch, (_, n, width), drawn = self._batch[runs], roots.words.shape, self._values.shape[1]
        assert batch.values is not None
        words = np.zeros((len(runs), batch.values.shape[1] + 2 * n, width), dtype=np.int64)
        words[:, np.r_[:drawn, drawn + n : words.shape[1] - n], :4] = from_floats(batch.values)
        words[:, drawn : drawn + n], words[:, -n:] = roots.words, roots.blurred
        return replace(batch, values=words)

    def _about(self, runs: np.ndarray, roots: Refined, plan: Plan) -> Iterator[Decided]:
        if not (self._about_own and len(runs)):
            return
        batch, schedule = self._with_roots(runs, roots), plan.by_root.get(_OWN_ROOTS, SAFE)
        most_bits, floats = roots.words.shape[2] * LIMB + ceil(-2 * self._task.log2_tol), roots.floats
        for places, found in on_lower_levels(self._about_own, batch, schedule, True, most_bits):
            left, limits = np.exp2(_log2_errors(found)), floats[places]
            arrived, _ = self._have_arrived(runs[places], batch.starts[places], limits, left)
            if (arrived := arrived & (found.status == Status.CONVERGED) & (found.iterations > 0)).any():
                yield self._at_regular(
                    runs[places[arrived]], found if arrived.all() else found[arrived], limits[arrived]
                )
