"""The roots that the runs of each cell reached, and how the runs went at each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple

from broydenlab._analysis.census import MOST_PRINTED, Census, take_census
from broydenlab._analysis.locating import Locator, Place
from broydenlab._analysis.scan import HERE, Scanned
from broydenlab._analysis.settling import scan_rates
from broydenlab._analysis.splitting import NO_LIMIT, UNLISTED, splitting
from broydenlab._analysis.tally import TALLIED, Tally
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.declared import ForRoots, Workers
from broydenlab._campaign.declaring import part
from broydenlab._campaign.stored_code import given_methods
from broydenlab._storage.folder import Folder

MOST_FREE = MOST_PRINTED
"""The list of a cell ends after so many points of a continuum, each of which takes a run to find again."""


class Reached(NamedTuple):
    """A root, the first run that reached it, and all that did."""

    place: Place
    run: int
    tally: Tally


@dataclass(frozen=True)
class CellRoots(Scanned[Tally]):
    """`listed` has the commonest root first. A cell that was not broken down has no census, and no more."""

    census: Census | None = None
    listed: tuple[Reached, ...] = ()
    unlisted: Tally | None = None
    no_limit: Tally | None = None


def find_roots(path: str | PathLike[str], most: int, given: ForRoots | None = None) -> list[CellRoots]:
    """Every cell, in the folder's order, with up to `most` of its roots."""
    given = given or {}
    folder = Folder.open(path).with_code(given_methods(given.get("method")))
    return tally_cells(folder, [cell for cell, _ in folder.cells], most, part(Workers, given))


def tally_cells(
    folder: Folder, by_root: Sequence[Cell], most: int, where: Workers = HERE, cells: Sequence[Cell] = ()
) -> list[CellRoots]:
    """These cells, or else all of the folder. Only those in `by_root` are broken down."""
    cells = cells or [cell for cell, _ in folder.cells]
    censuses, locator = take_census(folder, by_root, most, where), Locator(folder)
    places = {cell: _places(locator, cell, censuses[cell]) for cell in by_root}
    censuses = {cell: census.cut(len(places[cell])) for cell, census in censuses.items()}
    reducers = {cell: splitting(Tally.of, cell, censuses.get(cell)) for cell in cells}
    done = {}
    for scanned in scan_rates(folder, reducers, TALLIED, where, lambda x: x.settling):
        cell, parts = scanned.cell, scanned.total.parts
        census = censuses.get(cell)
        pairs = zip(census.listed, places[cell], strict=True) if census else ()
        listed = tuple(Reached(place, e.first, parts[e.number]) for e, place in pairs if e.number in parts)
        rest = parts.get(UNLISTED), parts.get(NO_LIMIT)
        done[cell] = CellRoots(
            cell, scanned.planned, scanned.total.whole, scanned.faults, census, listed, *rest
        )
    return [done[cell] for cell in reducers]


def _places(locator: Locator, cell: Cell, census: Census) -> list[Place]:
    places, free = [], 0
    for place in locator.places(cell, census.listed):
        places.append(place)
        free += bool(place.root and place.root.is_free)
        if free == MOST_FREE:
            break
    return places
