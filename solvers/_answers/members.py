"""Many runs of a problem with drawn parameters, each on its own member of that set of problems."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import members_of

from .._limits.drawn import Runners, sharing
from .._limits.judging import Plan
from .._limits.known import known_roots
from .._quantities.declaration import UNSETTLED
from .._quantities.declared import LEAST_ERROR, LEFT_EXACT
from .._quantities.terms import TRAJECTORY, Terms
from .._runs.driver import Batch
from .._runs.measurement import Measurement, per_run
from .._runs.stopping import Status
from .._runs.task import Task
from .._tapes.program import WORK

Columns = dict[str, np.ndarray]

_AT_ONCE = 4096  # runs


def plan_for_members(task: Task, batch: Batch, runner: Runners) -> Plan:
    shared = sharing(task, batch, runner)
    return shared.plan() if shared else Plan()


def results_of_members(
    task: Task, batch: Batch, plan: Plan, runner: Runners, ordinary: Callable[[Task, Batch], Columns]
) -> Columns:
    """As `results`, which is `ordinary`. Numbers that make no problem give a domain error at the start."""
    assert batch.values is not None
    columns = without_runs(task, len(batch))
    is_left = np.isfinite(batch.starts).all(axis=1)

    def store(runs: np.ndarray, values: Mapping[str, np.ndarray]) -> None:
        is_left[runs] = False
        for name in columns.keys() & values.keys():
            columns[name][runs] = values[name]

    for first in range(0, len(batch), _AT_ONCE):
        shared = sharing(task, batch[first : first + _AT_ONCE], runner)
        for runs, measurement, limits, labels in shared.decided(plan) if shared else ():
            store(first + runs, found := per_run(task, measurement))
            if UNSETTLED in found:  # which balls may yet settle, on the run's own problem
                is_left[first + runs] = found[UNSETTLED].astype(bool)
            if limits is not None:
                columns["limit"][first + runs], columns["root"][first + runs] = limits, labels
    rest = np.flatnonzero(is_left)
    rest = rest[~members_of(task.problem).do_not_exist(batch.values[rest])]
    values, member_of = np.unique(batch.values[rest], axis=0, return_inverse=True)
    for member, own in enumerate(values.tolist()):
        try:
            own_task = task.at(own)
        except InputError:
            continue
        runs = rest[member_of.ravel() == member]
        store(runs, found := ordinary(own_task, replace(batch[runs], values=None)))
        columns["root"][runs] = _labels(task.problem, own_task.problem, found)
    return columns


def without_runs(task: Task, count: int) -> Columns:
    """Of runs that have no problem or no start."""
    nothing = {"limit": np.full((count, task.problem.n), np.nan), "root": np.full(count, None)}
    nothing |= {name: np.full(count, np.nan) for name in (LEAST_ERROR, LEFT_EXACT) if task.arithmetic}
    return per_run(task, _of_no_problem(count)) | nothing | {"at_rate": np.ones(count, dtype=bool)}


def _of_no_problem(count: int) -> Measurement:
    status, nothing = np.full(count, Status.DOMAIN_ERROR, dtype=np.int8), np.zeros(count, dtype=np.int64)
    logs = {name: np.full((count, 2), np.nan) for name in TRAJECTORY}
    ends, work = np.full(count, None), np.zeros((count, len(WORK)), dtype=np.int64)
    return Measurement(status, nothing, nothing.copy(), logs, ends, work, Terms())


def _labels(problem: Problem, member: Problem, columns: Columns) -> list[str | None]:
    """Of the limits of a member's runs, which have just been found."""
    labels: dict[str | None, str | None] = {None: None}
    for label, limit in zip(columns["root"].tolist(), columns["limit"].tolist(), strict=True):
        if label not in labels:
            labels[label] = members_of(problem).label(member, limit, known_roots(member).named(label))
    return [labels[label] for label in columns["root"].tolist()]
