"""Stream a folder's rows through a reducer whose results add with `+`, and note what is missing or damaged.

Results must not depend on how rows are grouped or in which order groups are added. Then threads and Dask
workers give the same totals, whatever the shard size.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import COLUMNS, STATUSES
from broydenlab._campaign.settings.declared import Workers
from broydenlab._storage.arrays import DICTIONARIES, Rows, to_rows, with_null_points
from broydenlab._storage.errors import DamagedShard
from broydenlab._storage.folder import Folder, Listing
from broydenlab._storage.formats import implied_root
from broydenlab._storage.ranges import size
from broydenlab._storage.shard import Shard

LARGE_FOLDER = 50_000_000  # rows; below this, threads finish before worker processes repay their start
BATCH_ROWS, BATCH_SHARDS = 16_000, 64  # joining larger shards costs more in copying than it saves
_MOST_THREADS = 4  # each holds a batch in memory

_UNNAMED = -3  # in the column `root`: the run has stopped elsewhere, and format 1 does not say where


class Mergeable(Protocol):
    def __add__(self, other: Self, /) -> Self: ...


T = TypeVar("T", bound=Mergeable)
B = TypeVar("B")


HERE = Workers()
"""Where to aggregate if nothing is set: in this process, or on local workers if the folder is large."""


@dataclass(frozen=True)
class Scanned(Generic[T]):
    """The total over a cell's sound shards, and a sentence for each way in which it is not whole."""

    cell: Cell
    planned: int
    total: T
    faults: tuple[str, ...]


class Reading(NamedTuple):
    """Columns of one cell. In every format, they may include `root` if they include `status`."""

    columns: Mapping[str, str]
    """With the type of each."""
    implied: int | None
    """If `root` is not stored: that of the runs which converged."""
    n: int

    @classmethod
    def of(cls, folder: Folder, cell: Cell, columns: Sequence[str]) -> Reading:
        root = implied_root(cell, folder.format) if "root" in columns else None
        types = COLUMNS | folder.layout.further
        return cls(
            {name: types[name] for name in columns}, int(root.label[1:], 16) if root else None, cell.problem.n
        )

    def rows(self, shards: Sequence[Shard]) -> tuple[Rows, list[Shard]]:
        """Those of the sound shards, with `run`, and the damaged shards."""
        stored = {name: kind for name, kind in self.columns.items() if name != "root" or self.implied is None}
        tables, runs, damaged = [], [np.empty(0, np.int64)], []
        for shard in shards:
            try:
                tables.append(shard.read(list(stored), dictionaries=[c for c in DICTIONARIES if c in stored]))
                runs.append(np.arange(shard.first, shard.stop))
            except DamagedShard:
                damaged.append(shard)
        rows = to_rows(tables, stored) | {"run": np.concatenate(runs)}
        if "start" in rows:  # drawn numbers may leave a run without one
            rows["start"] = with_null_points(tables, "start", rows["start"], self.n)
        if self.implied is not None:
            by_status = {"converged": self.implied, "other_root": _UNNAMED}
            rows["root"] = np.array([by_status.get(status, -1) for status in STATUSES])[rows["status"]]
        return rows, damaged


class _Batch(NamedTuple):
    owner: int  # index of the cell
    shards: list[Shard]
    reading: Reading
    reducer: Callable[[Rows], Any]


class Reduced(NamedTuple):
    """What a batch of shards gave, and those of them that could not be read."""

    batch: Any
    total: Any
    damaged: list[Shard]


def scan(
    folder: Folder,
    reducers: Mapping[Cell, Callable[[Rows], T]],
    columns: Sequence[str],
    where: Workers = HERE,
) -> Iterator[Scanned[T]]:
    """Yield each cell of `reducers` once it is finished, in no fixed order. Rows always include `run`."""
    asked = {cell.id: cell for cell in reducers}  # a campaign's cell does not know the folder's format
    cells = [
        (asked[cell.id], size(folder.planned(cell)), folder.listing(cell))
        for cell, _ in folder.cells
        if cell.id in asked
    ]
    batches = [
        _Batch(owner, group, Reading.of(folder, cell, columns), reducers[cell])
        for owner, (cell, _, listing) in enumerate(cells)
        for group in _groups(listing.shards)
    ]
    waiting = Counter(batch.owner for batch in batches)
    totals: dict[int, T] = {}
    damaged: dict[int, list[Shard]] = {}
    rows = sum(len(shard.runs) for batch in batches for shard in batch.shards)
    for batch, total, unread in reduce_all(_reduce, batches, rows, where):
        owner = batch.owner
        totals[owner] = totals[owner] + total if owner in totals else total
        damaged.setdefault(owner, []).extend(unread)
        waiting[owner] -= 1
        if not waiting[owner]:
            cell, planned, listing = cells[owner]
            yield Scanned(cell, planned, totals.pop(owner), faults_of(folder, cell, listing, damaged[owner]))


def _groups(shards: list[Shard]) -> Iterator[list[Shard]]:
    """Neighbouring shards, so that small ones share the cost of a task. At least one group, if empty."""
    group: list[Shard] = []
    for shard in shards:
        if group and (shard.stop - group[0].first > BATCH_ROWS or len(group) == BATCH_SHARDS):
            yield group
            group = []
        group.append(shard)
    yield group


def _reduce(batch: _Batch) -> Reduced:
    rows, damaged = batch.reading.rows(batch.shards)
    return Reduced(batch, batch.reducer(rows), damaged)


def reduce_all(
    reduce: Callable[[B], Reduced], batches: list[B], rows: int, where: Workers
) -> Iterator[Reduced]:
    """On threads or on workers, as `where` and the number of `rows` in all the batches suggest."""
    if all(place is None for place in where.values()) and rows < LARGE_FOLDER:
        threads = ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1))
        try:
            yield from threads.map(reduce, batches)
        finally:
            threads.shutdown(cancel_futures=True)
        return

    from broydenlab._scheduling.mapping import map_on_workers
    from broydenlab._scheduling.options import Options

    options = Options(**where)
    options.progress = where.get("progress", False)
    for reduced in map_on_workers(reduce, batches, options):
        # A worker that does not share the folder finds every shard unreadable, so look again from here.
        yield reduce(reduced.batch) if reduced.damaged else reduced


def faults_of(folder: Folder, cell: Cell, listing: Listing, damaged: list[Shard]) -> tuple[str, ...]:
    """A sentence for each way in which the cell is not whole."""
    faults = []
    if missing := folder.lacking(cell, listing.shards):
        faults.append(f"{missing:,} of {size(folder.planned(cell)):,} runs are missing")
    if lost := sum(len(shard.runs) for shard in damaged):
        faults.append(f"{lost:,} runs are left out as damaged, in {_named([s.path for s in damaged])}")
    if listing.surplus:
        faults.append(f"left out as overlapping or misnamed: {_named(listing.surplus)}")
    return tuple(f"{cell.id}: {fault}." for fault in faults)


def _named(paths: list[Path]) -> str:
    return min(paths).name + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
