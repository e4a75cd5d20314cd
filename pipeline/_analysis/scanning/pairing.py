"""Stream several cells in step, so that a reducer sees each start as every one of them ran it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from broydenlab._analysis.scanning.scan import (
    BATCH_ROWS,
    BATCH_SHARDS,
    HERE,
    Reading,
    Reduced,
    T,
    faults_of,
    reduce_all,
)
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.settings.declared import Workers
from broydenlab._storage.arrays import Rows
from broydenlab._storage.folder import Folder
from broydenlab._storage.ranges import common
from broydenlab._storage.shard import Shard

ABSENT = -1
"""The `status` of a run that a cell lacks, or that not all the cells plan. Its other columns mean nothing."""

Reducer = Callable[[Iterator[Rows]], T]
"""It gets the rows of each cell in turn, all for the same runs. Each is read only when it is asked for."""


@dataclass(frozen=True)
class Paired(Generic[T]):
    """The total over the group at this `place` among those given."""

    place: int
    total: T
    faults: tuple[str, ...]


class _Window(NamedTuple):
    place: int
    runs: range
    shared: list[range]
    shards: list[list[Shard]]  # of each cell
    readings: list[Reading]  # by cell
    reducer: Reducer[Any]


def shared_runs(folder: Folder, cells: Sequence[Cell]) -> list[range]:
    return reduce(common, map(folder.planned, cells))


def is_among(runs: NDArray[np.int64], ranges: list[range]) -> NDArray[np.bool_]:
    ends = [end for part in ranges for end in (part.start, part.stop)]
    return np.searchsorted(ends, runs, side="right") % 2 == 1  # past a start, and not its stop


def scan_paired(
    folder: Folder,
    groups: Sequence[tuple[Sequence[Cell], Reducer[T]]],
    columns: Sequence[str],
    where: Workers = HERE,
) -> Iterator[Paired[T]]:
    """Yield each group once it is finished. `columns` has `status`, and no list."""
    listings = [[folder.listing(cell) for cell in cells] for cells, _ in groups]
    windows = []
    for place, (cells, reducer) in enumerate(groups):
        shared, readings = shared_runs(folder, cells), [Reading.of(folder, cell, columns) for cell in cells]
        for runs, shards in _windows([listing.shards for listing in listings[place]], shared):
            windows.append(_Window(place, runs, common(shared, [runs]), shards, readings, reducer))
    last = {window.place: window.runs for window in windows}
    rows = sum(len(window.runs) * len(window.shards) for window in windows)
    total, damaged = None, set()
    for window, part, unread in reduce_all(_reduce, windows, rows, where):  # which keeps their order
        total = part if total is None else total + part
        damaged.update(unread)
        if window.runs == last[window.place]:
            faults = [
                fault
                for cell, listing in zip(groups[window.place][0], listings[window.place], strict=True)
                for fault in faults_of(folder, cell, listing, [s for s in damaged if s.cell_id == cell.id])
            ]
            yield Paired(window.place, total, tuple(faults))
            total, damaged = None, set()


def _windows(cells: list[list[Shard]], shared: list[range]) -> Iterator[tuple[range, list[list[Shard]]]]:
    """Stretches of runs with each cell's shards there; at least one, if empty.

    The cells' shards need not end at the same runs. None is longer than a window, so none is read thrice.
    """
    stop = shared[-1].stop if shared else 0
    longest = max((len(shard.runs) for shards in cells for shard in shards), default=1)
    width = longest * min(max(BATCH_ROWS // longest, 1), BATCH_SHARDS)
    found: dict[int, list[list[Shard]]] = {0: [[] for _ in cells]}
    for index, shards in enumerate(cells):
        for shard in (shard for shard in shards if shard.first < stop):
            for first in range(shard.first - shard.first % width, min(shard.stop, stop), width):
                found.setdefault(first, [[] for _ in cells])[index].append(shard)
    return ((range(first, min(first + width, stop)), found[first]) for first in sorted(found))


def _reduce(window: _Window) -> Reduced:
    damaged: list[Shard] = []

    def aligned(reading: Reading, shards: list[Shard]) -> Rows:
        stored, unread = reading.rows(shards)
        damaged.extend(unread)
        chosen = is_among(stored["run"], window.shared)
        places, rows = stored["run"][chosen] - window.runs.start, {}
        for name in reading.columns:
            rows[name] = np.full(len(window.runs), ABSENT, stored[name].dtype)
            rows[name][places] = stored[name][chosen]
        return rows

    return Reduced(window, window.reducer(map(aligned, window.readings, window.shards)), damaged)
