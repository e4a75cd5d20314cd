"""Many runs of one task, each summed up in a few checked values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from broydenlab.problems import InputError
from broydenlab.problems._door import EnclosedRoot, Root

from .._checking.pilot import choose_schedule
from .._checking.schedule import SAFE
from .._engines.choice import get_engine
from .._limits.judging import Plan, about, judged
from .._limits.scattered import at_regular_roots
from .._quantities.declaration import UNSETTLED
from .._quantities.own import is_absent
from .._runs.driver import Batch
from .._runs.measurement import Measurement, Runner, listed, per_run
from .._runs.stopping import Status
from .._runs.task import Task
from .._tapes.recipes import record
from .members import plan_for_members, results_of_members, without_runs
from .rounded import ended, rounded_results

_FEWEST_PILOTS = 4  # that must go to a root, for it to get a schedule of its own
_SCATTERED = 1 / 3  # of the pilot's runs. If so many are alone at regular roots, as many others meet new ones


def _runners(engine: str) -> Callable[[Task], Runner]:
    return lambda task: Runner(task, record(task), get_engine(engine))


@np.errstate(all="ignore")  # NaN and -inf have a meaning here, whatever the user has set
def pilot(task: Task, batch: Batch, engine: str) -> Plan:
    """The precision to start runs like these at. It changes their time and `bits`, and nothing else."""
    return replace(_plan(task, batch, engine), pilot_runs=batch if task.measure else None)


def _plan(task: Task, batch: Batch, engine: str) -> Plan:
    runner = _runners(engine)
    if task.arithmetic:
        return Plan()
    if task.problem._draws:
        return plan_for_members(task, batch, runner)
    if not len(batch := batch[_with_starts(batch)]):
        return Plan()
    if task.problem.has_root:
        return Plan(choose_schedule(runner(task), batch))
    groups: dict[Root | None, list[np.ndarray]] = {}
    for part in judged(task, batch, Plan(), runner):
        # Runs on a continuum have no say. Their first pass bears on which round gives their labels.
        if not part.own_roots:
            groups.setdefault(part.root, []).append(part.runs)
    schedules = {
        root and root.label: choose_schedule(
            runner(about(task, root, is_limit=True) if root else task), batch[runs]
        )
        for root, parts in groups.items()
        if len(runs := np.sort(np.concatenate(parts))) >= _FEWEST_PILOTS
    }
    lone = [root for root, parts in groups.items() if root and sum(map(len, parts)) == 1]
    regular = sum(root.kind is not None and not root.kind.nullity for root in lone)
    return Plan(
        schedules.pop(None, SAFE),
        {label: s for label, s in schedules.items() if label},
        is_scattered=not task.digits and regular >= _SCATTERED * len(batch),
    )


@np.errstate(all="ignore")
def results(task: Task, batch: Batch, plan: Plan, engine: str) -> dict[str, np.ndarray]:
    """The columns of `per_run` as they are stored, `root` and `limit`, and what theory says of each run.

    With no stated root, `at_rate` is whether a run passes the method's rate filter for its limit.
    A row with a quantity that is `UNSETTLED` is otherwise, to the last bit, the row without any `measure`.
    """
    if absent := [x.name for x in task.measure if is_absent(x)]:
        raise InputError(f"Quantity {absent[0]!r} lacks its code; pass it again, with --measure FILE.py.")
    columns = _results(task, batch, plan, engine)
    if not task.measure:
        return columns
    is_unresolved = columns["status"] == Status.UNRESOLVED
    if len(again := np.flatnonzero(is_unresolved | columns[UNSETTLED].astype(bool))):
        plain = task.measuring()
        own_plan = _plan(plain, plan.pilot_runs, engine) if plan.pilot_runs else plan
        for name, values in _results(plain, batch[again], own_plan, engine).items():
            if name != UNSETTLED:
                columns[name][again] = values
        columns[UNSETTLED][columns["status"] == Status.UNRESOLVED] = None
    if len(lost := np.flatnonzero(is_unresolved & (columns["status"] != Status.UNRESOLVED))):
        for name, values in _one_by_one(task, batch[lost], plan, engine).items():
            columns[name][lost] = values
    return columns


def _one_by_one(task: Task, batch: Batch, plan: Plan, engine: str) -> dict[str, np.ndarray]:
    """The columns of the `measure`, for runs that some of it has left unresolved."""
    columns, doubts = dict[str, np.ndarray](), dict[str, np.ndarray]()
    for quantity in task.measure:
        doubts[quantity.name] = np.ones(len(batch), dtype=bool)
        if len(task.measure) > 1:
            alone = _results(task.measuring(quantity), batch, plan, engine)
            doubts[quantity.name] = (alone["status"] == Status.UNRESOLVED) | alone[UNSETTLED].astype(bool)
            columns |= {value.name: alone[value.name] for value in quantity.row_values}
    return columns | {UNSETTLED: listed(doubts)}


def _results(task: Task, batch: Batch, plan: Plan, engine: str) -> dict[str, np.ndarray]:
    if task.problem._draws:
        ordinary = partial(_results, plan=Plan(), engine=engine)
        return results_of_members(task, batch, plan, _runners(engine), ordinary)
    if len(runs := _with_starts(batch)) < len(batch):
        rows = without_runs(task, len(batch))
        for name, column in _results(task, batch[runs], plan, engine).items() if len(runs) else ():
            rows[name][runs] = column
        return rows
    if task.arithmetic:
        return rounded_results(task, batch, get_engine(engine))
    columns: dict[str, np.ndarray] = {
        "root": np.full(len(batch), None),
        "limit": np.full((len(batch), task.problem.n), np.nan),
        "at_rate": np.ones(len(batch), dtype=bool),
    }
    is_left, runner = np.ones(len(batch), dtype=bool), _runners(engine)

    def store(runs: np.ndarray, measurement: Measurement) -> dict[str, np.ndarray]:
        values, is_left[runs] = per_run(task, measurement), False
        for name in values:
            if name not in columns:
                columns[name] = np.empty(len(batch), dtype=values[name].dtype)
            columns[name][runs] = values[name]
        return values

    def store_own(runs: np.ndarray, roots: Sequence[Root | EnclosedRoot]) -> None:
        """No method has a rate filter at a regular root, or on a continuum."""
        columns["root"][runs], columns["limit"][runs] = [x.label for x in roots], [x.floats for x in roots]

    if plan.is_scattered:
        for runs, measurement, roots in at_regular_roots(task, batch, runner, but_for=plan.by_root):
            store(runs, measurement)
            store_own(runs, roots)
    rest = np.flatnonzero(is_left)
    for part in judged(task, batch if is_left.all() else batch[rest], plan, runner) if len(rest) else ():
        values = store(runs := rest[part.runs], part.measurement)
        if part.own_roots:
            store_own(runs, part.own_roots)
        elif root := part.root:
            columns["at_rate"][runs] = is_at_rate(task, root, values)
            runs = runs[part.have_limit]
            columns["root"][runs], columns["limit"][runs] = root.label, root.floats
    return columns


def _with_starts(batch: Batch) -> np.ndarray:
    """The places of the runs that have one. A start is NaN where its formula has no value."""
    return np.flatnonzero((batch.starts == batch.starts).all(axis=1))


def is_at_rate(task: Task, root: Root, columns: Mapping[str, Any]) -> Any:
    """A stated root's filter is the cell's own, and is not applied here."""
    rate_filter = not task.problem.has_root and root.kind and task.rate_filter(root.problem)
    return rate_filter.admits(columns, task.method) if rate_filter else True


@np.errstate(all="ignore")
def limit_of(task: Task, run: Batch, engine: str = "auto") -> Root | None:
    """Of the one run of this batch."""
    if task.arithmetic:
        return next(ended(task, run, get_engine(engine))).root
    (part,) = judged(task.measuring(), run, Plan(), _runners(engine))
    return part.root if part.have_limit[0] else None
