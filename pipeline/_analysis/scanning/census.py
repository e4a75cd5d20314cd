"""Which roots the runs of a cell reached most often, and a reducer applied to the runs of each apart.

Rates at different roots must not be pooled. Memory grows with neither runs nor roots: up to `CAPACITY` roots
are counted exactly. Beyond, the summary of Misra and Gries (1982) keeps every root that more than one run in
`CAPACITY` + 1 reached, and a second pass counts those exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from broydenlab._analysis.scanning.scan import HERE, T, scan
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.settings.declared import Workers
from broydenlab._campaign.typed.values import whole
from broydenlab._storage.arrays import Rows
from broydenlab._storage.folder import Folder

MOST_PRINTED, MOST_IN_DATA = 50, 1000
"""Roots of a cell that are listed: in a printed table, and in CSV or a DataFrame."""

CAPACITY = 100_000
_EARLIEST = MOST_PRINTED  # roots that are kept beyond the capacity however rare, so that there are examples

Integers = NDArray[np.int64]


class Entry(NamedTuple):
    """A root, by its number in `Rows`, with its runs and the first of them."""

    number: int
    runs: int
    first: int


@dataclass(frozen=True)
class Census:
    """`listed` has the commonest first, and of equally common roots the one that was reached first."""

    listed: tuple[Entry, ...] = ()
    roots: int | None = 0
    """How many there are. None if more than `CAPACITY`."""
    commonest_unlisted: int = 0
    """No root that is not listed has more runs."""

    @property
    def numbers(self) -> tuple[int, ...]:
        return tuple(entry.number for entry in self.listed)

    @property
    def unlisted(self) -> int | None:
        return None if self.roots is None else self.roots - len(self.listed)

    def cut(self, most: int) -> Census:
        commonest = max([self.commonest_unlisted, *(entry.runs for entry in self.listed[most:])])
        return Census(self.listed[:most], self.roots, commonest)


@dataclass(frozen=True, eq=False)
class _Counts:
    """Once `overflowed`, the counts are too low by at most runs/(`CAPACITY` + 1), and some roots are gone."""

    numbers: Integers  # ascending
    counts: Integers
    firsts: Integers
    earliest: dict[int, int]  # the first run of the roots that were reached first
    runs: int
    overflowed: bool = False

    @classmethod
    def of(cls, numbers: Integers, runs: Integers) -> _Counts:
        distinct, places, counts = np.unique(numbers, return_index=True, return_counts=True)
        early = np.sort(places)[:_EARLIEST]
        earliest = dict(zip(numbers[early].tolist(), runs[early].tolist(), strict=True))
        return cls(distinct, counts, runs[places], earliest, len(numbers))

    def __add__(self, other: _Counts) -> _Counts:
        numbers = np.concatenate([self.numbers, other.numbers])
        order = numbers.argsort(kind="stable")  # merges the two sorted halves in linear time
        starts = np.flatnonzero(np.diff(numbers[order], prepend=-1))
        earliest: dict[int, int] = {}
        for number, run in sorted([*self.earliest.items(), *other.earliest.items()], key=lambda x: x[1]):
            earliest.setdefault(number, run)
        return _Counts(
            numbers[order[starts]],
            np.add.reduceat(np.concatenate([self.counts, other.counts])[order], starts),
            np.minimum.reduceat(np.concatenate([self.firsts, other.firsts])[order], starts),
            dict(list(earliest.items())[:_EARLIEST]),
            self.runs + other.runs,
            self.overflowed or other.overflowed,
        )


@dataclass(frozen=True, eq=False)
class _Bounded:
    counts: _Counts

    @classmethod
    def of(cls, counts: _Counts) -> _Bounded:
        if len(counts.numbers) <= CAPACITY:
            return cls(counts)
        less = counts.counts - np.partition(counts.counts, -CAPACITY - 1)[-CAPACITY - 1]
        left = less > 0
        fewer = replace(counts, numbers=counts.numbers[left], counts=less[left], firsts=counts.firsts[left])
        return cls(replace(fewer, overflowed=True))

    def __add__(self, other: _Bounded) -> _Bounded:
        return _Bounded.of(self.counts + other.counts)


def read_most(value: object, what: str) -> int:
    return whole(value, what, most=CAPACITY)


def take_census(
    folder: Folder, cells: Sequence[Cell], most: int, where: Workers = HERE
) -> dict[Cell, Census]:
    """With up to `most` roots of each cell. The result does not depend on the shards."""
    if not cells:
        return {}
    columns, found, again = ("status", "root"), {}, {}
    for scanned in scan(folder, dict.fromkeys(cells, _all), columns, where):
        counts = scanned.total.counts
        if counts.overflowed:
            again[scanned.cell] = counts
        else:
            found[scanned.cell] = _ranked(counts, np.ones(len(counts.numbers), bool), most)
    reducers = {cell: partial(_among, np.union1d(c.numbers, [*c.earliest])) for cell, c in again.items()}
    for recounted in scan(folder, reducers, columns, where) if again else ():
        first, exact = again[recounted.cell], recounted.total
        rare = first.runs // (CAPACITY + 1)
        census = _ranked(exact, (exact.counts > rare) | np.isin(exact.numbers, [*first.earliest]), most)
        found[recounted.cell] = Census(census.listed, None, max(rare, census.commonest_unlisted))
    return found


def _all(rows: Rows) -> _Bounded:
    numbers = rows["root"]
    return _Bounded.of(_Counts.of(numbers[numbers >= 0], rows["run"][numbers >= 0]))


def _among(numbers: Integers, rows: Rows) -> _Counts:
    chosen = np.isin(rows["root"], numbers)
    return _Counts.of(rows["root"][chosen], rows["run"][chosen])


def _ranked(counts: _Counts, eligible: NDArray[np.bool_], most: int) -> Census:
    numbers, runs, firsts = (column[eligible] for column in (counts.numbers, counts.counts, counts.firsts))
    best = np.lexsort((firsts, -runs))[: most + 1]
    entries = map(Entry, numbers[best].tolist(), runs[best].tolist(), firsts[best].tolist())
    return Census(tuple(entries), len(numbers)).cut(most)


NO_LIMIT, UNLISTED = -1, -2
"""Among `Split.parts`: the runs whose rows name no limit, and those whose root is not listed."""


@dataclass(frozen=True)
class Split(Generic[T]):
    """`parts` are by the number of the root, and none of them is empty."""

    whole: T
    parts: dict[int, T]

    def __add__(self, other: Split[T]) -> Split[T]:
        shared = {key: self.parts[key] + other.parts[key] for key in self.parts.keys() & other.parts.keys()}
        return Split(self.whole + other.whole, self.parts | other.parts | shared)


def splitting(reducer: Callable[[Rows], T], cell: Cell, census: Census | None) -> Callable[[Rows], Split[T]]:
    """With no census there are no parts. With one, the rows need `root`, and no list."""
    if census is None:
        return partial(_whole, reducer)
    return partial(_split, reducer, np.array(census.numbers, np.int64))


def _whole(reducer: Callable[[Rows], T], rows: Rows) -> Split[T]:
    return Split(reducer(rows), {})


def _split(reducer: Callable[[Rows], T], listed: NDArray[np.int64], rows: Rows) -> Split[T]:
    numbers, whole = rows["root"], reducer(rows)
    keys = np.where(np.isin(numbers, listed), numbers, np.where(numbers < 0, NO_LIMIT, UNLISTED))
    order = keys.argsort(kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    if len(distinct) <= 1:
        return Split(whole, dict.fromkeys(distinct.tolist(), whole))
    parts = {
        key: reducer({name: column[places] for name, column in rows.items()})
        for key, places in zip(distinct.tolist(), np.split(order, starts[1:]), strict=True)
    }
    return Split(whole, parts)
