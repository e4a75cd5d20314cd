"""A number for each pixel of a map, which its picture shows on a scale of colours."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broydenlab._analysis.pictures.maps import Basins
from broydenlab._analysis.scanning.scan import scan
from broydenlab._analysis.scanning.values import RunValue, measured_names
from broydenlab._campaign.cell import Cell
from broydenlab._storage.arrays import Rows
from broydenlab._storage.folder import Folder
from broydenlab.problems import InputError
from broydenlab.problems._door import near_miss, quoted

BY_ROOT = "root"

_OF_LIMITS = ("status", "root", "limit")


class Tint(NamedTuple):
    """For each map, the values by run. NaN is none."""

    name: str
    values: list[NDArray[np.float32]]
    is_log10: bool = False
    is_whole: bool = False


def read_colour(given: object, cell: Cell, what: str = "colour") -> str | None:
    """It is `root`, a number of the rows, or a variable, whose value at the run's limit then counts."""
    if given is None:
        return None
    colour, problem, stored = str(given).strip(), cell.problem, cell.layout.columns
    of_limits = [BY_ROOT, *problem.variables] * ("limit" in stored)
    if colour not in of_limits and not RunValue.named(colour, stored):
        meant = near_miss(colour, ["steps", *of_limits, *measured_names(stored)])
        raise InputError(
            f"{what} must be root, steps, a variable or a column such as q, not {quoted(colour)}; "
            + (f"did you mean {meant}?" if meant else "a further quantity must also be given to --measure.")
        )
    return colour


def read_tint(folder: Folder, cells: Sequence[Cell], colour: str) -> Tint:
    if (value := RunValue.named(colour, folder.layout.columns)) is None:
        return _of_limits(folder, cells, cells[0].problem.variables.index(colour))
    plain, log10 = (
        [_by_run(folder, cell, of, value.columns) for cell in cells] for of in (value.plain, value.log10)
    )
    least = min(np.fmin.reduce(values, initial=np.inf) for values in plain)
    is_log10 = value.suits_powers_of_ten(colour, least, np.concatenate(log10))
    return Tint(colour.removeprefix("log10_"), log10 if is_log10 else plain, is_log10, value.is_whole)


def of_moving_roots(folder: Folder, maps: Sequence[Basins]) -> Tint | None:
    """Roots that move with a parameter have no names, as they may meet and change places. So they are shown
    by a coordinate: that in which neighbouring pixels differ most, as they do where two basins meet."""
    moving = [root.number for one in maps for root in one.roots if root.moves and not root.is_stated]
    if not moving:
        return None
    jumps = np.zeros(n := maps[0].cell.problem.n)
    for one in maps:
        (scanned,) = scan(folder, {one.cell: partial(_jumps, np.isin(one.ends, moving), n)}, _OF_LIMITS)
        jumps += np.sum(sorted(scanned.total), axis=0)
    tint = _of_limits(folder, [one.cell for one in maps], int(jumps.argmax()))
    return tint._replace(name=f"{tint.name}, where that moves")


def _jumps(is_moving: NDArray[np.bool_], n: int, rows: Rows) -> list[list[float]]:
    return [np.abs(np.diff(_limits(n, rows)[is_moving[rows["run"]]], axis=0)).sum(axis=0).tolist()]


def _limits(n: int, rows: Rows) -> NDArray[np.float64]:
    limits = np.full((len(rows["run"]), n), np.nan)
    limits[rows["root"] >= 0] = rows["limit"].reshape(-1, n)
    return limits


def _of_limits(folder: Folder, cells: Sequence[Cell], place: int) -> Tint:
    of = partial(_coordinate, place, cells[0].problem.n)
    values = [_by_run(folder, cell, of, _OF_LIMITS) for cell in cells]
    return Tint(f"{cells[0].problem.variables[place]} at the root", values)


def _coordinate(place: int, n: int, rows: Rows) -> NDArray[np.float64]:
    return _limits(n, rows)[:, place]


def _by_run(
    folder: Folder, cell: Cell, of: Callable[[Rows], NDArray[np.float64]], columns: Sequence[str]
) -> NDArray[np.float32]:
    assert cell.grid is not None
    values = np.full(cell.grid.runs, np.nan, np.float32)
    (scanned,) = scan(folder, {cell: partial(_with_runs, of)}, columns)
    for runs, part in scanned.total:
        values[runs] = part
    return values


@np.errstate(over="ignore")
def _with_runs(of: Callable[[Rows], NDArray[np.float64]], rows: Rows) -> list[tuple[NDArray, NDArray]]:
    return [(rows["run"].astype(np.int32), of(rows).astype(np.float32))]
