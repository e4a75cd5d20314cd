"""The rows of a range of runs of a cell."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from broydenlab.solvers._door import Batch, Schedule, Status, pilot, pilot_size, results

from .cell import Cell
from .columns import COLUMNS, FORMAT_1_COLUMNS
from .sampling import sample

_DRAWN_AT_ONCE = 2_000_000  # random numbers


@lru_cache(maxsize=256)
def _plan(cell: Cell, engine: str) -> Schedule:
    """The pilot's runs do not depend on the seed or the shard, so the rows' precision does not either."""
    size = pilot_size(cell.problem.n)
    if cell.grid is None:
        batch = Batch(*sample(replace(cell, seed=0), 0, size))
    else:
        places = np.random.Philox(key=0).random_raw(size) % cell.grid.pixels**2
        starts = np.vstack([sample(cell, run, run + 1)[0] for run in places.tolist()])
        batch = Batch(starts, sample(replace(cell, seed=0), 0, size)[1])
    return pilot(cell.task, batch, engine)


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
    kept = columns["status"] == Status.CONVERGED
    for name, limits in vars(cell.rate_filter).items() if cell.rate_filter else ():
        if limits and (name == "q" or cell.method.has_matrix):
            kept &= (limits[0] <= columns[name]) & (columns[name] <= limits[1])
    return kept


def compute_rows(cell: Cell, first: int, stop: int, engine: str = "auto") -> dict[str, Any]:
    """The `COLUMNS` of the runs first <= i < stop. NaN stands for null, and `status` holds numbers."""
    at_once = max(1, _DRAWN_AT_ONCE // (2 * cell.problem.n**2))
    parts = []
    for begin in range(first, stop, at_once):
        batch = Batch(*sample(cell, begin, min(begin + at_once, stop)))
        parts.append(results(cell.task, batch, _plan(cell, engine), engine) | {"start": batch.starts})
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    starts = columns.pop("start")
    rows = (
        labels(cell)
        | columns
        | {"run": np.arange(first, stop), "start": starts, "kept": is_kept(cell, columns)}
    )
    if cell.task.by_distance:
        return {name: rows[name] for name in FORMAT_1_COLUMNS}
    no_limits = {"root": np.full(len(starts), None), "limit": np.full(starts.shape, np.nan)}
    return {name: (no_limits | rows)[name] for name in COLUMNS}


def upgraded(cell: Cell, columns: Mapping[str, Any]) -> dict[str, Any]:
    """What `compute_rows` gives for the cell, from what it gave `by_distance` for consecutive runs."""
    return compute_rows(cell, int(columns["run"][0]), int(columns["run"][-1]) + 1)


def prepare(cell: Cell, engine: str) -> None:
    """Do now what a process does only once for a cell, so that it does not count as the time of runs."""
    _plan(cell, engine)
