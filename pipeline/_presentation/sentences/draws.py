"""What must be said where each run has a problem of its own."""

from collections.abc import Iterable

from broydenlab._analysis.scanning.locating import RootPlace
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.plane import SET

VARIES = "varies from run to run"


def is_drawn(cell: Cell) -> bool:
    """Whether its parameters are random."""
    return any(not is_an_axis(cell, draw.name) for draw in cell.problem._draws)


def is_an_axis(cell: Cell, draw: str) -> bool:
    """Whether the draw of this name is no random number, but a coordinate of a map's pixel."""
    return cell.plane is not None and draw.partition("#")[0] in cell.plane.numbers(SET)


def each_its_own(cell: Cell) -> list[str]:
    sentence = "Each run draws a problem of its own, and the column `drawn` of its row has the numbers."
    return [sentence] * is_drawn(cell)


def of_first_runs(cells: Iterable[Cell], places: Iterable[RootPlace]) -> list[str]:
    """For a list of roots."""
    if not any(cell.problem._draws for cell in cells):
        return []
    pooled = (
        " Roots that move with the parameters share a label if they are of one kind, and the column `limit` "
        "of the rows has each run's own."
    )
    sentence = "Each run has a problem of its own, so a root is described as it is in the first run there."
    return [sentence + pooled * any(place.moves for place in places)]
