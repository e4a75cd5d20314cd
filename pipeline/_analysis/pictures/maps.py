"""The rows of a map as an image: of each run's fate, or of the root that it reached and the steps it took.

Memory goes with the number of pixels alone, however many roots there are.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broydenlab._analysis.cells.attained import stated_number
from broydenlab._analysis.scanning.naming import names_in
from broydenlab._analysis.scanning.scan import scan
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.maps import is_about_the_root
from broydenlab._storage.arrays import Rows, root_label
from broydenlab._storage.errors import DamagedShard
from broydenlab._storage.folder import Folder


class Fate(IntEnum):
    """Unresolved runs count as failed in tables. Pictures set them apart, as nothing is known of them."""

    KEPT = 0
    OFF_RATE = 1
    FAILED = 2
    UNRESOLVED = 3
    MISSING = 4  # a pixel whose run is not in the folder


def fates(rows: Rows) -> NDArray[np.int8]:
    """The fate of each row, from its `status` and `kept`."""
    found = np.full(len(rows["status"]), Fate.FAILED, np.int8)
    found[rows["status"] == STATUSES.index("converged")] = Fate.OFF_RATE
    found[rows["status"] == STATUSES.index("unresolved")] = Fate.UNRESOLVED
    found[rows["kept"]] = Fate.KEPT
    return found


@dataclass(frozen=True, eq=False)
class Pixels:
    """`fates[row, column]`: columns ascend along the grid's first axis, and rows along its second."""

    cell: Cell
    fates: NDArray[np.int8]
    faults: tuple[str, ...]

    def count(self, fate: Fate) -> int:
        return int(np.count_nonzero(self.fates == fate))


def read_pixels(folder: Folder, cell: Cell) -> Pixels:
    """The map of a cell that has a grid, in two bytes of memory per pixel."""
    assert cell.grid is not None
    side = cell.grid.pixels
    (scanned,) = scan(folder, {cell: _stretch}, ("status", "kept"))
    image = np.full(side * side, Fate.MISSING, np.int8)
    for first, stretch in scanned.total:
        image[first : first + len(stretch)] = stretch
    return Pixels(cell, image.reshape(side, side), scanned.faults)


def _stretch(rows: Rows) -> list[tuple[int, NDArray[np.int8]]]:
    """The pixels from the first of these rows to the last, between which a shard may be lost."""
    runs = rows["run"]
    if not len(runs):
        return []
    stretch = np.full(runs[-1] - runs[0] + 1, Fate.MISSING, np.int8)
    stretch[runs - runs[0]] = fates(rows)
    return [(int(runs[0]), stretch)]


MISSING = -1
"""Among `Basins.ends`: the run is not in the folder."""

MOST_LISTED = 50  # roots whose places are looked up


def failure(status: str) -> int:
    """Among `Basins.ends`: the run reached no root, and has this status."""
    return MISSING - 1 - STATUSES.index(status)


class Found(NamedTuple):
    """A root. `number` stands for it among `Basins.ends`."""

    number: int
    name: str
    point: tuple[float, ...]
    is_stated: bool
    moves: bool = False
    """Whether its runs have different limits, as their problems differ. The point is then the first one's."""


@dataclass(frozen=True, eq=False)
class Basins:
    """By run, which is row by row from the lower left. `roots` are the commonest of `root_count`."""

    cell: Cell
    ends: NDArray[np.int64]
    steps: NDArray[np.int32]
    roots: tuple[Found, ...]
    root_count: int
    faults: tuple[str, ...]

    def count(self, end: int) -> int:
        return int(np.count_nonzero(self.ends == end))


class _Stretch(NamedTuple):
    first: int
    present: NDArray[np.bool_]
    ends: NDArray[np.int64]
    steps: NDArray[np.int32]


def has_basins(cell: Cell) -> bool:
    """Whether this is a map of basins. One of exact runs in an α-box about a root is the paper's kind."""
    return cell.grid is not None and (bool(cell.task.arithmetic) or not is_about_the_root(cell))


def read_basins(folder: Folder, cell: Cell, *, with_roots: bool = True) -> Basins:
    assert cell.grid is not None
    ends, steps = np.full(cell.grid.runs, MISSING, np.int64), np.zeros(cell.grid.runs, np.int32)
    (scanned,) = scan(folder, {cell: _stretches}, ("status", "iterations", "root"))
    while scanned.total:
        stretch = scanned.total.pop()
        runs = stretch.first + np.flatnonzero(stretch.present)
        ends[runs], steps[runs] = stretch.ends, stretch.steps
    numbers, counts = np.unique(ends[ends >= 0], return_counts=True)
    commonest = numbers[np.argsort(-counts, kind="stable")[: MOST_LISTED * with_roots]].tolist()
    roots = tuple(_located(folder, cell, {int(np.argmax(ends == number)): number for number in commonest}))
    if roots and cell.problem._draws:
        (limits,) = scan(folder, {cell: partial(_limits, cell.problem.n)}, ("status", "root", "limit"))
        seen = Counter(number for number, *_ in set(limits.total))
        roots = tuple(root._replace(moves=seen[root.number] > 1) for root in roots)
    return Basins(cell, ends, steps, roots, len(numbers), scanned.faults)


def _limits(n: int, rows: Rows) -> list[tuple[float, ...]]:
    """For each root, its number with the least of its coordinates, and with the greatest."""
    numbers, limits = rows["root"][rows["root"] >= 0], rows["limit"].reshape(-1, n)
    return [
        (number, *extreme(limits[numbers == number], axis=0).tolist())
        for number in np.unique(numbers).tolist()
        for extreme in (np.min, np.max)
    ]


def distinct_roots(maps: Sequence[Basins]) -> int:
    if len(maps) == 1:
        return maps[0].root_count
    return len(np.unique(np.concatenate([np.unique(one.ends[one.ends >= 0]) for one in maps])))


def _stretches(rows: Rows) -> list[_Stretch]:
    """With a stated root, a run along which F merely fades has the status `other_root`, and no root. A
    rounded run may have a root whatever its status."""
    runs, status = rows["run"], rows["status"].astype(np.int64)
    if not len(runs):
        return []
    stopped = np.isin(status, [STATUSES.index("converged"), STATUSES.index("other_root")])
    failed = np.where(stopped, failure("no_root"), failure(STATUSES[0]) - status)
    present = np.zeros(runs[-1] - runs[0] + 1, bool)
    present[runs - runs[0]] = True
    ends = np.where(rows["root"] >= 0, rows["root"], failed)
    return [_Stretch(int(runs[0]), present, ends, rows["iterations"])]


def _located(folder: Folder, cell: Cell, numbers: dict[int, int]) -> Iterable[Found]:
    """Each root as the row of one of its runs has it."""
    for run, number in numbers.items():
        shard = folder.shard_of(cell, run)
        if shard is None:
            raise DamagedShard(f"{folder.path} has changed while it was read; repeat the command")
        (row,) = shard.read(["limit"]).slice(run - shard.first, 1).to_pylist()
        is_stated = number == stated_number(cell)
        yield Found(number, names_in(folder)[root_label(number)], tuple(row["limit"]), is_stated)
