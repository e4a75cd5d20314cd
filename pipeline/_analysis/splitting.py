"""A reducer applied to the runs of each root apart, since rates at different roots must not be pooled."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic

import numpy as np
from numpy.typing import NDArray

from broydenlab._analysis.census import Census
from broydenlab._analysis.scan import T
from broydenlab._campaign.cell import Cell
from broydenlab._storage.arrays import Rows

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
