"""From a root's label in the rows to the root itself, with all its digits and its kind."""

import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from broydenlab._analysis.scanning.census import Entry
from broydenlab._analysis.scanning.naming import RootNames
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.rows import limit_of
from broydenlab._campaign.sampling import run_of
from broydenlab._storage.arrays import root_label
from broydenlab._storage.errors import DamagedShard
from broydenlab._storage.folder import Folder
from broydenlab._storage.formats import implied_root
from broydenlab.problems import InputError
from broydenlab.problems._door import Root, root_with_floats, stated_root


class RootPlace(NamedTuple):
    """`root` is None if it could not be found again. Then only its `floats` are known, from the rows."""

    label: str
    floats: tuple[float, ...]
    root: Root | None
    is_stated: bool = False
    is_disputed: bool = False
    """Whether its first run, computed again, has another limit than its row."""
    moves: bool = False
    """Whether it differs from run to run, with the drawn parameters. This is then its first run's."""
    name: str = ""
    """What a reader knows it by, such as A."""


class Locator:
    """Finds each root of a folder once. What it finds counts only if it has the label that the rows have."""

    def __init__(self, folder: Folder, names: RootNames) -> None:
        self._folder, self._names = folder, names
        self._known: dict[tuple[str, str], RootPlace] = {}

    def places(self, cell: Cell, entries: Sequence[Entry]) -> Iterator[RootPlace]:
        stated = stated_root(cell.problem)
        for entry, floats in zip(entries, stored_limits(self._folder, cell, entries), strict=True):
            label = root_label(entry.number)
            place = self._known.get((cell.problem.key, label))
            if cell.problem._draws:
                place = _of_first_run(cell, entry.first, label, floats)
                place = place._replace(is_stated=bool(stated and stated.label == label))
            elif stated and stated.label == label:
                place = RootPlace(label, floats, stated, is_stated=True)
            elif place is None or place.root is None:  # another cell's method may yet lead there
                place = self._known[cell.problem.key, label] = _found_again(cell, entry.first, label, floats)
            yield place._replace(name=self._names[label])

    def roughly(self, cell: Cell, entries: Sequence[Entry]) -> Iterator[RootPlace]:
        """With the `root` only where a stored coordinate may have left the range of floats, as a 0 may."""
        for entry, floats in zip(entries, stored_limits(self._folder, cell, entries), strict=True):
            if (
                all(sys.float_info.min <= abs(x) <= sys.float_info.max for x in floats)
                and not cell.problem._draws
            ):
                label = root_label(entry.number)
                yield RootPlace(label, floats, None, name=self._names[label])
            else:
                yield from self.places(cell, [entry])


def stored_limits(folder: Folder, cell: Cell, entries: Sequence[Entry]) -> list[tuple[float, ...]]:
    if root := implied_root(cell, folder.format):
        return [root.floats] * len(entries)
    limits, shard, column = {}, None, []
    for run in sorted(entry.first for entry in entries):
        if shard is None or run not in shard.runs:
            if (shard := folder.shard_of(cell, run)) is None:
                raise DamagedShard(f"{folder.path} has changed while it was read; repeat the command")
            column = shard.read(["limit"])["limit"]
        limits[run] = tuple(column[run - shard.first].as_py())
    return [limits[entry.first] for entry in entries]


def _of_first_run(cell: Cell, run: int, label: str, floats: tuple[float, ...]) -> RootPlace:
    """Of a cell whose parameters are drawn."""
    place = _found_again(cell, run, label, floats)
    return place._replace(moves=not place.root or place.root.label != label)


def _found_again(cell: Cell, run: int, label: str, floats: tuple[float, ...]) -> RootPlace:
    """Refining the floats is quick and needs no method. It misses a continuum, and roots that share them."""
    own = run_of(cell, run)[0] if cell.task.value_count else cell
    stated = stated_root(own.problem)
    root = stated if stated and own.label_of(stated) == label else root_with_floats(own.problem, floats)
    if root is None or own.label_of(root) != label:
        try:
            root = limit_of(cell, run)
        except InputError:  # a method of the user's own, whose code the folder does not hold
            return RootPlace(label, floats, None)
    if root is None or own.label_of(root) != label:
        return RootPlace(label, floats, None, is_disputed=True)
    return RootPlace(label, floats, root)
