"""The rows of a range of runs of a cell."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, cast

import numpy as np

from broydenlab.problems._door import Root, stated_root
from broydenlab.solvers._door import Batch, Plan, Status, is_deep_inside, pilot, pilot_size, results
from broydenlab.solvers._door import limit_of as limit_of_run

from .cell import Cell
from .columns import COLUMNS, Layout
from .sampling import batch_of, run_of

_DRAWN_AT_ONCE = 2_000_000  # random numbers
# A pilot costs as much as many times its own number of runs, which a small cell would never win back.
_UNPILOTED = 2  # times that number: the first runs of every cell, which start at a precision that is safe


@lru_cache(maxsize=256)
def _plan(cell: Cell, engine: str) -> Plan:
    """The pilot's runs do not depend on the seed or the shard, so the rows' precision does not either."""
    size = pilot_size(cell.problem.n)
    batch = batch_of(unseeded := replace(cell, seed=0), 0, size)
    if placed := [batch_of(unseeded, run, run + 1) for run in _pilot_places(cell)]:
        batch = replace(batch, starts=np.vstack([run.starts for run in placed]))
        if values := [run.values for run in placed if run.values is not None]:
            batch = replace(batch, values=np.vstack(values))
    return pilot(cell.task, batch, engine)


def _pilot_places(cell: Cell) -> list[int]:
    """Where the starts are not random, the first ones are no sample of them, and these runs are."""
    count = cell.grid.runs if cell.grid else cell.points.count if cell.points else 0
    return (np.random.Philox(key=0).random_raw(pilot_size(cell.problem.n)) % count).tolist() if count else []


def for_worker(cell: Cell, runs: range, *, with_pilot: bool = False) -> Cell:
    """The cell, with what these runs need of the user's starts, and its first runs."""
    if not cell.points:
        return cell
    first = range(min(pilot_size(cell.problem.n), cell.points.count))
    others = [range(run, run + 1) for run in _pilot_places(cell)] if with_pilot else []
    sent = copy(cell)
    vars(sent)["points"] = cell.points.only([runs, first, *others])
    return sent


def first_piloted(cell: Cell) -> int:
    """It goes by the index of a run, and not by their number, so that a top-up has the same `bits`."""
    return _UNPILOTED * pilot_size(cell.problem.n)


def labels(cell: Cell) -> dict[str, Any]:
    """The columns that are the same in all rows of a cell."""
    return {
        "cell": cell.id,
        "problem": cell.problem.name,
        "method": cell.method.name,
        "series": cell.series,
        "j": cell.j,
        "alpha": cell.radius,
        "beta": float(cell.task.beta),
    }


def is_kept(cell: Cell, columns: Mapping[str, Any]) -> Any:
    """`at_rate` is that of `results`."""
    kept = columns["status"] == Status.CONVERGED
    if cell.filter_by_root:
        return kept & columns["at_rate"]
    return kept & cell.rate_filter.admits(columns, cell.method) if cell.rate_filter else kept


def compute_rows(
    cell: Cell, first: int, stop: int, engine: str = "auto", plan: Plan | None = None
) -> dict[str, Any]:
    """The columns of the runs first <= i < stop. NaN stands for null, and `status` holds numbers.

    Those that the cell stores come first, and then the values of any quantity that it does not.
    `plan` is what `piloted` gave for this cell, in any process. It spares this one the pilot.
    """
    at_once = max(1, _DRAWN_AT_ONCE // (2 * cell.problem.n**2))
    border = min(max(first, first_piloted(cell)), stop)
    cuts = [*range(first, border, at_once), *range(border, stop, at_once), stop]
    parts = [
        _computed(
            cell, batch_of(cell, a, b), engine, (plan or _plan(cell, engine)) if a >= border else Plan()
        )
        for a, b in pairwise(cuts)
    ]
    rows = labels(cell) | {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    rows["run"] = np.arange(first, stop)
    stored = {name: rows[name] for name in Layout.of(cell.task).columns}
    return stored | {name: values for name, values in rows.items() if name not in COLUMNS}


def _computed(cell: Cell, batch: Batch, engine: str, plan: Plan) -> dict[str, np.ndarray]:
    columns = results(cell.task, batch, plan, engine) | {"start": batch.starts}
    if draws := cell.problem._draws:
        columns["drawn"] = cast(np.ndarray, batch.values)[:, : len(draws)]
    columns["kept"] = is_kept(cell, columns)
    del columns["at_rate"]
    return columns


def limit_of(cell: Cell, run: int) -> Root | None:
    """Found anew, by the present rule for the verdict."""
    cell, batch = run_of(cell.judged(by_distance=False), run)
    return limit_of_run(cell.task, batch)


@np.errstate(all="ignore")
def upgraded(cell: Cell, columns: Mapping[str, Any], engine: str = "auto") -> dict[str, Any]:
    """Consecutive rows of format 1, given as by `compute_rows`, with the present verdict and its columns.

    Only those are computed again that stopped, and do not show by themselves that the root is their limit.
    """
    cell, root = cell.judged(by_distance=False), stated_root(cell.problem)
    assert root, "format 1 holds no problem without one"
    rows = {
        name: np.array(values) if isinstance(values, np.ndarray) else values
        for name, values in columns.items()
    }
    status, log2_error = rows["status"], rows["log10_error"] * np.log2(10) + 1  # with a bit to spare
    plain = (status == Status.CONVERGED) & (rows["iterations"] > 0)
    plain &= is_deep_inside(root.problem.isolation, log2_error, np.nan)
    plain &= log2_error < np.log2(np.abs(rows["start"]).max(axis=1))
    rows["root"] = np.where(plain, np.array(root.label, dtype=object), np.array(None))
    rows["limit"] = np.where(plain[:, None], root.floats, np.nan)
    doubtful = np.isin(status, (Status.CONVERGED, Status.OTHER_ROOT)) & ~plain
    for is_piloted in (False, True):
        if len(again := np.flatnonzero(doubtful & ((rows["run"] >= first_piloted(cell)) == is_piloted))):
            batch = batch_of(cell, int(rows["run"][0]), int(rows["run"][-1]) + 1)[again]
            plan = _plan(cell, engine) if is_piloted else Plan()
            for name, values in _computed(cell, batch, engine, plan).items():
                rows[name][again] = values
    return rows


def piloted(cell: Cell, engine: str) -> Plan:
    """Runs the pilot now, so that it does not count as the time of runs."""
    return _plan(cell, engine)
