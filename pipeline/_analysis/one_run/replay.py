"""Follow a stored run again, and check the result against its row."""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from broydenlab._analysis.one_run.single import Setup, limit_columns, observed_orders, rounded_columns
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.stored import (
    GivenCode,
    method_flag,
    refuse_without_code,
    with_code,
    with_quantities,
)
from broydenlab._campaign.typed.values import whole
from broydenlab._storage.errors import DamagedShard
from broydenlab._storage.folder import Folder, find_cell
from broydenlab.problems import InputError
from broydenlab.solvers._door import (
    OF_TRAJECTORY,
    UNSETTLED,
    VALUES,
    Declared,
    RowValue,
    Task,
    Trace,
    as_floats,
    log10_size,
)

_SIX_DIGITS = 1e-6


@dataclass(frozen=True)
class Replay:
    """`disagreements` has a phrase for each way in which the stored row fails to confirm the trace."""

    setup: Setup
    run: int
    trace: Trace
    disagreements: list[str]
    folder: Folder


def replay_row(
    path: str | PathLike[str],
    name: str,
    run: object,
    *,
    code: GivenCode | None = None,
    engine: str = "auto",
    spell: Callable[[str], str] = str,
) -> Replay:
    folder = Folder.open(path)
    cell, planned = find_cell(folder, str(name))
    index = whole(run, spell("run"), least=0)
    if index >= planned:
        raise InputError(f"There is no run {index}: {cell.id} has the runs 0 to {planned - 1}.")
    if not any(index in runs for runs in folder.planned(cell)):
        raise InputError(f"There is no run {index}: it was never computed, and was trimmed from {cell.id}.")
    setup = Setup.of_run(_runnable(cell, code or GivenCode()), index)
    trace = setup.trace(engine)
    shard = folder.shard_of(cell, index)
    if shard is None:
        rerun = f"broydenlab rerun{method_flag([cell])}"
        return Replay(setup, index, trace, [f"it is not stored yet; `{rerun}` finishes the folder"], folder)
    try:
        (row,) = shard.read().slice(index - shard.first, 1).to_pylist()
    except DamagedShard as damage:
        return Replay(setup, index, trace, [str(damage)], folder)
    return Replay(setup, index, trace, list(differences(row, setup, trace)), folder)


def _runnable(cell: Cell, code: GivenCode) -> Cell:
    """The run is the same with any quantities, so it may have more than its row, and do without some."""
    (runnable,) = with_code([cell], GivenCode(code.methods))
    refuse_without_code([runnable.measuring([])])
    return with_quantities(runnable, code.quantities)


def differences(row: dict[str, Any], setup: Setup, trace: Trace) -> Iterator[str]:
    """Where a row does not say what the table of its run says, to six digits."""
    exact: dict[str, object] = {"start": list(map(float, setup.offset)), "status": trace.status}
    exact |= {"drawn": list(drawn.values())} if (drawn := setup.cell.drawn) else {}
    if row["status"] != "unresolved":  # such a row vouches for no number
        exact["iterations"] = trace.iterations
        exact |= {name: value for name, value in limit_columns(setup.cell, trace).items() if name in row}
    wrong = [name for name, value in exact.items() if row[name] != value]
    yield from (f"{name} is {row[name]} in the row and {exact[name]} here" for name in wrong)
    if wrong or row["status"] == "unresolved":
        return
    for name, found in rounded_columns(trace).items():
        stored, here = (math.nan if x is None else x for x in (row[name], found))
        if not _same(stored, here, logarithm=True):
            yield f"{name} is {row[name]} in the row and {found} here"
    values = {x.name: x for x in VALUES if x.quantity in OF_TRAJECTORY or not trace.task.arithmetic}
    for name in filter(values.__contains__, row):
        stored = math.nan if row[name] is None else row[name]
        value = _read_off(setup.cell.task, trace, values[name])
        if math.isnan(stored) and (values[name].sparse or row["status"] != "converged"):
            continue  # a row holds these only where they are needed
        if value is not None and not _same(stored, value, values[name].log10):
            yield f"{name} is {stored:.9g} in the row and {value:.9g} here"
    doubts = {*(row.get(UNSETTLED) or "").split(","), *trace.unsettled}
    for quantity in setup.cell.task.quantities:
        if quantity.is_real and quantity.name not in doubts:
            yield from _real_differences(row, setup.cell.task, trace, quantity)


def _real_differences(row: dict[str, Any], task: Task, trace: Trace, quantity: Declared) -> Iterator[str]:
    for value in (value for value in quantity.row_values if value.name in row):
        stored = math.nan if row[value.name] is None else row[value.name]
        packed = _taken(task, trace, value, trace.real(quantity.name))
        here = float(log10_size(packed) if value.log10 else as_floats(packed))
        is_left_out = math.isnan(stored) and row["status"] != "converged"
        if not (is_left_out or _same(stored, here, value.log10)):
            yield f"{value.name} is {stored:.9g} in the row and {here:.9g} here"


def _taken(task: Task, trace: Trace, value: RowValue, values: np.ndarray) -> float:
    first = -1 if value.taken == "last" else task.window_start(trace.iterations)
    return (np.fmin if value.taken == "min" else np.fmax).reduce(values[first:])


def _read_off(task: Task, trace: Trace, value: RowValue) -> float | None:
    """From the table. None if that cannot tell it to six digits, or a float cannot hold it."""
    quantity = value.quantity
    if quantity.name == "order" and math.isnan(observed_orders(trace)[-1]):
        return None
    found = _taken(task, trace, value, trace.values[quantity.name])
    if value.log10 or quantity.scale == "plain":
        return found
    return None if 300 < abs(found) < math.inf else 10.0**found


def _same(stored: float, value: float, logarithm: bool) -> bool:
    if math.isnan(stored) or math.isnan(value):
        return math.isnan(stored) and math.isnan(value)
    if logarithm:
        return math.isclose(stored, value, rel_tol=1e-14, abs_tol=_SIX_DIGITS / math.log(10))
    return math.isclose(stored, value, rel_tol=_SIX_DIGITS, abs_tol=sys.float_info.min)
