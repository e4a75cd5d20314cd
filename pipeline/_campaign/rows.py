"""The rows of a range of runs of a cell."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from broydenlab.solvers._door import Batch, Plan, Status, pilot, pilot_size, results

from .cell import Cell
from .columns import COLUMNS, SPARSE
from .sampling import sample

STORED_BITS = 28
"""Eight digits. The rest of a float64 would be unchecked, and would double the size of a row."""

_DRAWN_AT_ONCE = 2_000_000  # random numbers


@lru_cache(maxsize=256)
def _plan(cell: Cell, engine: str) -> Plan:
    """The pilot's runs do not depend on the seed or the shard, so the rows' precision does not either."""
    size = pilot_size(cell.problem.n)
    if cell.grid is None:
        batch = Batch(*sample(replace(cell, seed=0), 0, size))
    else:
        places = np.random.Philox(key=0).random_raw(size) % cell.grid.pixels**2
        starts = np.vstack([sample(cell, run, run + 1)[0] for run in places.tolist()])
        batch = Batch(starts, sample(replace(cell, seed=0), 0, size)[1])
    return pilot(cell.task, batch, engine)


def _stored(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype != np.float64:
        return values
    if not name.startswith("log10_"):
        mantissa, exponent = np.frexp(values)
        return np.ldexp(np.rint(mantissa * 2.0**STORED_BITS), exponent - STORED_BITS)
    if name in SPARSE:
        values = np.where(np.abs(values) > 300, values, np.nan)
    return np.rint(values * 2.0**STORED_BITS) * 2.0**-STORED_BITS + 0.0


def _kept(cell: Cell, columns: dict[str, np.ndarray]) -> np.ndarray:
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
    columns = {name: _stored(name, values) for name, values in columns.items()}
    labels = {
        "cell": cell.id,
        "problem": cell.problem.name,
        "method": cell.method.name,
        "series": cell.series,
        "j": cell.j,
        "alpha": float(cell.alpha),
        "beta": float(cell.task.beta),
    }
    rows = labels | columns | {"run": np.arange(first, stop), "start": starts, "kept": _kept(cell, columns)}
    return {name: rows[name] for name in COLUMNS}


def prepare(cell: Cell, engine: str) -> None:
    """Do now what a process does only once for a cell, so that it does not count as the time of runs."""
    _plan(cell, engine)
