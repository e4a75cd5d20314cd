"""Short names for the roots of a folder: A to Z, then AA, AB and so on.

They follow from the rows of all its cells, so every verb has the same, whichever cells it shows. Problem by
problem, the stated root comes first and then the commonest. Rare roots come after the common ones of all
problems, so that one continuum does not use up the short names.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import count, product
from string import ascii_uppercase

from broydenlab._analysis.scanning.census import MOST_IN_DATA, Census, take_census
from broydenlab._analysis.scanning.scan import HERE
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.settings.declared import Workers
from broydenlab._storage.arrays import root_label
from broydenlab._storage.folder import Folder
from broydenlab.problems._door import stated_root

_COMMON = 8  # roots of a problem


class RootNames(dict[str, str]):
    """By label. A root that is among the `MOST_IN_DATA` commonest of no cell goes by its label."""

    def __missing__(self, label: str) -> str:
        return label


def in_order(name: str) -> tuple[int, str]:
    """The key that sorts names."""
    return len(name), name


def named_census(
    folder: Folder, cells: Sequence[Cell], most: int, where: Workers = HERE
) -> tuple[dict[Cell, Census], RootNames]:
    """`take_census`, and the names from the same pass. With no cells, nothing is read."""
    if not cells:
        return {}, RootNames()
    everything = [cell for cell, _ in folder.cells]
    taken = take_census(folder, everything, max(most, MOST_IN_DATA), where)
    by_id = {cell.id: census for cell, census in taken.items()}
    names = _named({cell: taken[cell].cut(MOST_IN_DATA) for cell in everything})
    return {cell: by_id[cell.id].cut(most) for cell in cells}, names


@lru_cache(maxsize=1)
def names_in(folder: Folder) -> RootNames:
    """The rows are read once for each time that the folder is opened."""
    return named_census(folder, [cell for cell, _ in folder.cells], 0)[1]


def _named(censuses: Mapping[Cell, Census]) -> RootNames:
    problems: dict[str, list[Cell]] = {}
    for cell in censuses:
        problems.setdefault(cell.problem.key, []).append(cell)
    ranked = [_ranked(cells[0], [censuses[cell] for cell in cells]) for cells in problems.values()]
    common = [label for labels in ranked for label in labels[:_COMMON]]
    rare = [label for labels in ranked for label in labels[_COMMON:]]
    return RootNames(zip(dict.fromkeys([*common, *rare]), _letters(), strict=False))


def _ranked(cell: Cell, censuses: Sequence[Census]) -> list[str]:
    """The labels of this cell's problem. Equally common roots stay in the order of the censuses."""
    runs: Counter[str] = Counter()
    for census in censuses:
        runs.update({root_label(entry.number): entry.runs for entry in census.listed})
    stated = stated_root(cell.problem) if len(runs) > 1 else None
    return sorted(runs, key=lambda label: (not (stated and stated.label == label), -runs[label]))


def _letters() -> Iterator[str]:
    for length in count(1):
        yield from map("".join, product(ascii_uppercase, repeat=length))
