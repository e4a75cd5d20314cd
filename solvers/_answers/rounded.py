"""Runs in a machine's format, with their limits, their exact errors, and where they left the exact runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from broydenlab.problems._door import Root

from .._checking.rounded import agreed
from .._engines.job import Engine
from .._engines.wide import LOG10_2
from .._limits.judging import about, without_errors
from .._limits.known import known_roots
from .._limits.rounded import rounded_limits
from .._quantities.declared import LEAST_ERROR, LEFT_EXACT, OF_TRAJECTORY
from .._runs.departure import departures
from .._runs.driver import Batch
from .._runs.measurement import Measurement, Runner, per_run
from .._runs.rounded import Courses, courses
from .._runs.stopping import Status, has_stopped, is_fault, is_near_root
from .._runs.stored import shortened_logs
from .._runs.task import Task
from .._tapes.recipes import record


@dataclass(frozen=True)
class Ended:
    runs: np.ndarray
    """Their places in the batch."""
    courses: Courses
    """With their final statuses, and about the root that their errors are taken to."""
    root: Root | None
    """The limit of them all."""


def ended(task: Task, batch: Batch, engine: Engine, *, whole: bool = False) -> Iterator[Ended]:
    """Yields each run of the batch once, with its window measured or the `whole` of it."""
    stated = known_roots(task.problem).stated
    for runs, found in courses(task, batch, engine, whole=whole):
        is_left = np.ones(len(runs), dtype=bool)
        for root, are_its in rounded_limits(found, lambda x: Runner(x, record(x), engine)).items():
            is_left &= ~are_its
            if stated:
                status = Status.CONVERGED if root.label == stated.label else Status.OTHER_ROOT
                yield Ended(runs[are_its], _stopping_as(status, found[are_its]), root)
                continue
            at_root = about(task, root, is_limit=True)
            for again, part in courses(at_root, found.batch[are_its], engine, whole=whole):
                yield Ended(runs[are_its][again], part, root)
        if is_left.any():
            rest = _stopping_as(Status.OTHER_ROOT if stated else Status.NO_ROOT, found[is_left])
            yield Ended(runs[is_left], rest, None)


def _stopping_as(status: Status, found: Courses) -> Courses:
    statuses = found.measurement.status
    statuses = np.where(has_stopped(statuses), status, statuses).astype(statuses.dtype)
    return replace(found, measurement=replace(found.measurement, status=statuses))


def measured(
    found: Courses, runner: Callable[[Task], Runner] | None
) -> Iterator[tuple[np.ndarray, Measurement]]:
    """With all that the runner measures, which takes checked passes. Without one, there is the trajectory."""
    own = found.measurement
    parts = iter([(np.arange(len(own.status)), own)])
    if runner:
        batch = replace(found.batch, limits=own.iterations + is_fault(own.status))
        parts = agreed(runner(replace(found.task, limit_is_known=True)), batch)
    for runs, measurement in parts:
        measurement = replace(measurement, status=own.status[runs], bits=own.bits[runs])
        is_elsewhere = has_stopped(measurement.status) & ~is_near_root(measurement.status)
        for name, size in measurement.terms.measured.items():
            measurement.logs[name][is_elsewhere & size.is_about_root] = np.nan
        if not found.task.problem.has_root:
            without_errors(measurement)
        yield runs, measurement


def for_rows(task: Task) -> Task:
    """With the trajectory's quantities and the `measure` alone."""
    return replace(task, own_quantities=tuple(x for x in task.quantities if x.is_real or x in OF_TRAJECTORY))


def rounded_results(task: Task, batch: Batch, engine: Engine) -> dict[str, np.ndarray]:
    """As `results`."""
    assert task.format
    count = len(batch)
    columns = {"root": np.full(count, None), "limit": np.full((count, task.problem.n), np.nan)}
    columns |= {
        "at_rate": np.ones(count, bool),
        LEAST_ERROR: np.full(count, np.nan),
        LEFT_EXACT: np.empty(count),
    }

    def runner(task: Task) -> Runner:
        return Runner(task := for_rows(task), record(task), engine)

    for part in ended(task, batch, engine):
        found, runs = part.courses, part.runs
        columns[LEFT_EXACT][runs] = departures(found, engine)
        if found.task.problem.has_root:
            columns[LEAST_ERROR][runs] = shortened_logs(LOG10_2 * found.least_errors())
        if part.root:
            columns["root"][runs], columns["limit"][runs] = part.root.label, part.root.floats
        for places, measurement in measured(found, runner if task.measure else None):
            for name, values in per_run(task, measurement).items():
                columns.setdefault(name, np.empty(count, dtype=values.dtype))[runs[places]] = values
    columns["bits"][:] = task.format.bits
    return columns
