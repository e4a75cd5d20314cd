"""The rows of a map, as an image."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from broydenlab._analysis.fates import Fate, fates
from broydenlab._analysis.scan import scan
from broydenlab._campaign.cell import Cell
from broydenlab._storage.arrays import Rows
from broydenlab._storage.folder import Folder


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
