"""The roots that the runs of each cell reached, how they went at each, and the rate that theory expects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import NamedTuple

from broydenlab._analysis.cells.tally import TALLIED, Tally, scan_rates
from broydenlab._analysis.predictions import claims_for, is_superlinear
from broydenlab._analysis.scanning.census import MOST_PRINTED, NO_LIMIT, UNLISTED, Census, splitting
from broydenlab._analysis.scanning.locating import Locator, RootPlace
from broydenlab._analysis.scanning.naming import named_census
from broydenlab._analysis.scanning.scan import HERE, Scanned
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.stored import GivenCode
from broydenlab._campaign.settings.declared import ForRoots, Workers
from broydenlab._campaign.settings.declaring import part
from broydenlab._storage.folder import Folder
from broydenlab.solvers._door import Task

MOST_FREE = MOST_PRINTED
"""The list of a cell ends after so many points of a continuum, each of which takes a run to find again."""


class Reached(NamedTuple):
    """A root, the first run that reached it, and all that did."""

    place: RootPlace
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
    folder = Folder.open(path).with_code(GivenCode.of(given))
    return tally_cells(folder, [cell for cell, _ in folder.cells], most, part(Workers, given))


def tally_cells(
    folder: Folder, by_root: Sequence[Cell], most: int, where: Workers = HERE, cells: Sequence[Cell] = ()
) -> list[CellRoots]:
    """These cells, or else all of the folder. Only those in `by_root` are broken down."""
    cells = cells or [cell for cell, _ in folder.cells]
    censuses, names = named_census(folder, by_root, most, where)
    locator = Locator(folder, names)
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


def _places(locator: Locator, cell: Cell, census: Census) -> list[RootPlace]:
    places, free = [], 0
    for place in locator.places(cell, census.listed):
        places.append(place)
        free += bool(place.root and place.root.is_free)
        if free == MOST_FREE:
            break
    return places


_MOST_ROOTS = 10  # of a cell


@dataclass(frozen=True)
class Prediction:
    """The limit of q, or else a q-order, or neither."""

    q: float | None = None
    order: float | None = None


def tally_folder(path: str | PathLike[str]) -> list[CellRoots]:
    """A tally of each cell, in the folder's order, and of its commonest roots if it states none.

    Among several problems, as in a collection, the root of a cell that is one run is not looked up.
    """
    folder = Folder.open(path)
    is_collection = len({cell.problem.key for cell, _ in folder.cells}) > 1
    by_root = [c for c, _ in folder.cells if not (c.problem.has_root or (c.is_one_run and is_collection))]
    return tally_cells(folder, by_root, _MOST_ROOTS)


def prediction_for(task: Task, place: RootPlace | None = None) -> Prediction:
    """At this root, or else at the stated one."""
    if place is not None:
        if place.root is None or place.root.is_free or place.root.kind is None:
            return Prediction()
        task = replace(task, problem=place.root.problem)
    if not task.problem.has_root:
        return Prediction()
    if (q := task.expected_q(task.problem)) is not None:
        return Prediction(q=q)
    if is_superlinear(task):
        return Prediction(q=0.0)
    limits = claims_for(task).limits
    return Prediction(*(10 ** limits[name] if name in limits else None for name in ("q", "order")))
