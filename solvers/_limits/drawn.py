"""Judges runs that each have a problem of their own, on tapes that take the drawn numbers as inputs.

A run is by definition that on the ordinary problem with its numbers. Only what is plain is decided here: a
run that the check settles, and that has no limit, or one that is proved to be alone where it stops.
Any other is left to its ordinary problem, which costs as much as some hundred runs.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from broydenlab.problems import InputError
from broydenlab.problems._door import members_of

from .._checking.agreement import Part, Passes, higher_pass, in_batches
from .._checking.escalation import checked
from .._checking.pilot import choose_schedule
from .._checking.schedule import SAFE, Schedule, top_bits
from .._engines.wide import LOG10_2
from .._engines.words import LIMB, limbs_for, to_floats
from .._runs.constants import floats_at, floats_of
from .._runs.driver import Batch, has_end
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status, is_fault
from .._runs.task import Task
from .ends import FLOAT_ERROR, reach
from .judging import Plan
from .known import estimated_ends
from .refining import USUAL_LIMBS, Refined, refined

_OWN_ROOTS = "own"  # in a plan, for the label of a root
_GUESSING = Schedule(base=2 * LIMB, slope=1)
_LONG_AT_ONCE, _GROWTH = 256, 2  # runs with long roots, and how many times more bits they go on with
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


def sharing(task: Task, batch: Batch, runner: Runners) -> "Sharing | None":
    """None if no tape can serve all runs. At a fixed precision a row depends on the very operations."""
    if task.digits or task.arithmetic or task.problem.has_root != task.problem.local.is_expanded:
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
        for places, measurement in checked(self._runner, self._batch[runs], schedule):
            yield runs[places], measurement

    def _without_limit(self, runs: np.ndarray, found: Measurement, has_none: np.ndarray) -> Iterator[Decided]:
        """Those of them whose end the ordinary problem is sure to share.

        A fault may be that of a term which that problem lacks, as its coefficient is 0. And a pole may be
        one of a constant that only the shared tape has, such as a pivot for the null vector.
        """
        is_outside = found.logs["outside"][:, 0] > 0
        has_none = has_none & (is_outside | (found.status != Status.DOMAIN_ERROR))
        has_none &= found.status != Status.UNRESOLVED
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
        self, runs: np.ndarray, points: np.ndarray, starts: np.ndarray, limbs: int = USUAL_LIMBS
    ) -> tuple[np.ndarray, Refined]:
        sizes = np.abs(starts).max(axis=1)
        return refined(self._task.problem, self._values[runs], points, sizes, limbs, self._runner.engine)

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
        own = self._members.about_inputs
        self._about_own = own and runner(
            replace(task, problem=own, inputs=("own_root",), limit_is_known=True)
        )
        self._is_left = np.isfinite(batch.starts).all(axis=1)

    def plan(self) -> Plan:
        runs, roots = self._guessed()
        if not (self._about_own and len(runs)):
            return Plan()
        batch = replace(self._batch[runs], inputs=roots.for_both_passes)
        return Plan(by_root={_OWN_ROOTS: choose_schedule(self._about_own, batch)})

    def decided(self, plan: Plan) -> Iterator[Decided]:
        schedule = plan.by_root.get(_OWN_ROOTS, SAFE)
        yield from self._about(*self._guessed(), schedule)
        for runs, found in self._settled(np.flatnonzero(self._is_left), plan.schedule):
            found.logs["error"][:] = np.nan
            yield from self._without_limit(runs, found, ~has_end(self._task, found.status))
            if (has_stopped := found.status == Status.OTHER_ROOT).any():
                runs = runs[has_stopped]
                places, roots = self._refined(runs, _end_points(found[has_stopped]), self._batch.starts[runs])
                yield from self._about(runs[places], roots, schedule)

    def _guessed(self) -> tuple[np.ndarray, Refined]:
        runs, points = self._runs, self._batch.starts[:0]
        if len(runs):
            places, points, _ = estimated_ends(self._task, self._batch[runs], self._runner.engine, _GUESSING)
            runs = runs[places]
        places, roots = self._refined(runs, points, self._batch.starts[runs])
        return runs[places], roots

    def _about(self, runs: np.ndarray, roots: Refined, schedule: Schedule) -> Iterator[Decided]:
        """A run that needs more bits than its root has gets a root that is long enough for any level."""
        if not (self._about_own and len(runs)):
            return
        most_bits, is_costly = USUAL_LIMBS * LIMB - self._task.log2_tol, np.zeros(len(runs), dtype=bool)

        def takes(places: np.ndarray, passes: Passes) -> np.ndarray:
            is_costly[places] = passes.high.bits > most_bits
            return is_costly[places]

        batch = replace(self._batch[runs], inputs=roots.for_both_passes)
        for places, found in checked(self._about_own, batch, schedule, must_converge=True, takes=takes):
            yield from self._if_arrived(runs[places], found, roots[places])
        costly, limbs = np.flatnonzero(is_costly), limbs_for(top_bits(self._task))
        for first in range(0, len(costly), _LONG_AT_ONCE):
            part = costly[first : first + _LONG_AT_ONCE]
            places, longer = self._refined(runs[part], roots[part].floats, batch.starts[part], limbs)
            own, level = runs[part[places]], Schedule(_GROWTH * ceil(most_bits))
            batch_of_long = replace(self._batch[own], inputs=longer.for_both_passes)
            for places, found in checked(self._about_own, batch_of_long, level, must_converge=True):
                self._is_left[own[places[found.status == Status.UNRESOLVED]]] = False
                yield from self._if_arrived(own[places], found, longer[places])

    def _if_arrived(self, runs: np.ndarray, found: Measurement, roots: Refined) -> Iterator[Decided]:
        limits, left = roots.floats, np.exp2(_log2_errors(found))
        arrived, _ = self._have_arrived(runs, self._batch.starts[runs], limits, left)
        if (arrived := arrived & (found.status == Status.CONVERGED) & (found.iterations > 0)).any():
            self._is_left[runs[arrived]] = False
            yield self._at_regular(runs[arrived], found if arrived.all() else found[arrived], limits[arrived])
