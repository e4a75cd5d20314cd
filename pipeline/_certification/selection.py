"""Which runs of a cell are tried, and their stored rows."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from broydenlab._analysis.cells.aggregate import Aggregate, source_columns
from broydenlab._analysis.scanning.census import (
    MOST_PRINTED,
    NO_LIMIT,
    UNLISTED,
    Split,
    splitting,
    take_census,
)
from broydenlab._analysis.scanning.scan import scan
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._storage.arrays import Rows
from broydenlab._storage.encoding import decode, encode
from broydenlab._storage.errors import DamagedShard
from broydenlab._storage.folder import Folder
from broydenlab._storage.shard import Shard
from broydenlab.problems import InputError

Row = dict[str, Any]

SAMPLE = 10
"""Runs of each status in each cell."""

_MOST_DAMAGED = 4  # shards of a cell that are searched for changed rows, which takes seconds for each


@dataclass(frozen=True)
class Selection:
    """The runs to try in a cell's sound shards: these, or else all."""

    cell: Cell
    shards: list[Shard]
    stored: int
    extremes: frozenset[int]
    runs: Sequence[int] | None
    faults: tuple[str, ...]

    def __len__(self) -> int:
        return self.stored if self.runs is None else len(self.runs)

    def rows(self) -> Iterator[Row]:
        for shard in self.shards:
            places = (
                None if self.runs is None else [run - shard.first for run in self.runs if run in shard.runs]
            )
            if places != []:
                with suppress(DamagedShard):  # among the faults
                    table = shard.read()
                    for place in range(len(shard.runs)) if places is None else places:
                        yield _row(table, shard, place)


@dataclass(frozen=True)
class _Candidates:
    aggregates: Split[Aggregate]
    tickets: list[tuple[int, int, int]]  # status, ticket and run, for the lowest tickets of each status

    def __add__(self, other: "_Candidates") -> "_Candidates":
        tickets = np.array([*self.tickets, *other.tickets], np.int64).reshape(-1, 3)
        return _Candidates(self.aggregates + other.aggregates, _lowest(*tickets.T))


def select(folder: Folder, everything: bool) -> list[Selection]:
    """In the folder's order. The sample depends on the cell and its rows, and not on how they are sharded."""
    cells = [cell for cell, _ in folder.cells]
    censuses = take_census(folder, [cell for cell in cells if not cell.problem.has_root], MOST_PRINTED)
    aggregate = partial(Aggregate.of, measured=folder.layout.quantities)
    reducers = {
        cell: partial(_candidates, int(cell.id[-12:], 16), splitting(aggregate, cell, censuses.get(cell)))
        for cell in cells
    }
    found = {}
    for scanned in scan(
        folder, reducers, (*source_columns(folder.layout.quantities), *["root"] * bool(censuses))
    ):
        cell, total = scanned.cell, scanned.total
        whole, parts = total.aggregates.whole, total.aggregates.parts
        tabled = [whole, *(part for number, part in parts.items() if number not in (UNLISTED, NO_LIMIT))]
        extremes = frozenset(extreme.run for part in tabled for extreme in part.extremes.values())
        runs = None if everything else sorted(extremes.union(run for *_, run in total.tickets))
        found[cell] = Selection(cell, folder.shards(cell), whole.runs, extremes, runs, scanned.faults)
    return [found[cell] for cell in reducers]


def _candidates(seed: int, aggregate: Callable[[Rows], Split[Aggregate]], rows: Rows) -> _Candidates:
    """Each run draws a ticket, the word of a random stream that has its index."""
    runs, tickets = rows["run"], np.empty(0, np.int64)
    if len(runs):
        first = int(runs[0]) // 4 * 4  # Philox counts in blocks of four words
        words = np.random.Philox(key=seed, counter=first // 4).random_raw(int(runs[-1]) + 1 - first)
        tickets = (words[runs - first] >> np.uint64(1)).astype(np.int64)
    return _Candidates(aggregate(rows), _lowest(rows["status"], tickets, runs))


def _lowest(statuses: np.ndarray, tickets: np.ndarray, runs: np.ndarray) -> list[tuple[int, int, int]]:
    lowest = []
    for status in np.unique(statuses).tolist():
        places = np.flatnonzero(statuses == status)
        lowest += [
            (status, int(tickets[i]), int(runs[i])) for i in places[np.argsort(tickets[places])[:SAMPLE]]
        ]
    return lowest


def changed_rows(cell: Cell, shards: Sequence[Shard]) -> list[Row]:
    """From shards that fail their checksum but can still be read: rows that `run` would not write now.

    pandas reads such a shard without a word, so these rows may be in someone's table.
    """
    changed = []
    for shard in [shard for shard in shards if not shard.is_intact()][:_MOST_DAMAGED]:
        with suppress(OSError, pa.ArrowException, KeyError, InputError):
            stored = decode(shard.path.read_bytes())
            if len(stored) == len(shard.runs):
                anew = decode(encode(compute_rows(cell, shard.first, shard.stop), cell.layout))
                same = np.ones(len(anew), bool)
                for name in set(anew.column_names) - {"bits"}:
                    pairs = zip(stored[name].to_pylist(), anew[name].to_pylist(), strict=True)
                    same &= [a == b for a, b in pairs]
                changed += [_row(stored, shard, place) for place in np.flatnonzero(~same)[:SAMPLE].tolist()]
    return changed


def _row(table: pa.Table, shard: Shard, place: int) -> Row:
    """`index` is the run that its place in the shard stands for."""
    return table.slice(place, 1).to_pylist()[0] | {"index": shard.first + place}
