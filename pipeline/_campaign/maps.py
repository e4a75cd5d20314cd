"""The campaign of a map: cells whose starts are the pixels of a grid, on a plane."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.cell import Campaign, Cell
from broydenlab._campaign.methods.files import open_methods
from broydenlab._campaign.methods.quantities import open_quantities
from broydenlab._campaign.plane_cell import names_a_number, plane_cell
from broydenlab._campaign.region import Grid
from broydenlab._campaign.settings.declared import MapSettings
from broydenlab._campaign.settings.declaring import settings_of
from broydenlab._campaign.typed.sweeps import one_problem
from broydenlab._campaign.typed.values import entries, several, unbracketed, whole
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import quoted

Axes = tuple[tuple[float, ...], ...]
"""Orthonormal vectors: the horizontal direction, then the vertical unless there is one unknown."""


def null_direction(problem: Problem) -> NDArray[np.float64] | None:
    """The unit null vector φ of F′ at the root; of a wider null space, the first of its basis."""
    return np.array(problem.kind.null_space[0], float) if problem.has_root and problem.kind.nullity else None


def is_about_the_root(cell: Cell) -> bool:
    """Whether the starts lie in an α-box about a stated root, so that pictures are in units of α."""
    return cell.alpha is not None and cell.centre is None and cell.problem.has_root


def plane_of(cell: Cell, variables: str | Sequence[str] | None = None) -> Axes:
    """Where each variable has a scale of its own, an oblique plane will not do: take the two nearest to φ."""
    problem = cell.problem
    if (
        variables is None
        and problem.n > 1
        and (cell.box or cell.points or cell.relative)
        and not problem.complex
    ):
        phi = null_direction(problem)
        places = range(problem.n) if phi is None else sorted(range(problem.n), key=lambda i: -abs(phi[i]))
        variables = [problem.variables[place] for place in sorted(places[:2])]
    return choose_plane(problem, variables)


def choose_plane(problem: Problem, variables: str | Sequence[str] | None = None) -> Axes:
    """The plane of two named variables. Left out, it is a plane that contains the null direction."""
    if problem.n == 1:
        if variables is not None:
            raise InputError(f"A plane needs two unknowns and {quoted(problem.name)} has one; leave it out.")
        return (_unit(1, 0),)
    if variables is None:
        return _default_plane(problem)
    given = entries(unbracketed(variables)) if isinstance(variables, str) else several(variables, "plane")
    if problem.complex and isinstance(variables, str):  # "Re z" has a space in it
        given = variables.split(",")
    names = [str(name).strip() for name in given]
    if problem.complex and len(names) == 1 and f"Re {names[0]}" in problem.variables:
        names = [f"Re {names[0]}", f"Im {names[0]}"]
    if len(names) != 2 or names[0] == names[1] or not set(names) <= set(problem.variables):
        raise InputError(
            f"The plane must be two different variables of {quoted(', '.join(problem.variables))}, "
            f"such as {','.join(problem.variables[:2])}, not {quoted(variables)}."
        )
    first, second = (_unit(problem.n, problem.variables.index(name)) for name in names)
    return first, second


def _default_plane(problem: Problem) -> Axes:
    """Two variables if they span φ, since those axes are the easiest to read; else φ and a normal to it."""
    n, phi = problem.n, null_direction(problem)
    if phi is None:
        return _unit(n, 0), _unit(n, 1)
    if problem.complex:  # the plane of the variable that has most part in φ
        first = 2 * int(np.argmax(phi[::2] * phi[::2] + phi[1::2] * phi[1::2]))
        return _unit(n, first), _unit(n, first + 1)
    if np.count_nonzero(phi) <= 2:
        first, second = sorted(np.argsort(phi == 0, kind="stable")[:2].tolist())
        return _unit(n, first), _unit(n, second)
    # Python's floats, not BLAS: the axes enter the cell's id, and must be the same on every machine.
    along = phi.tolist()
    index = int(np.abs(phi).argmin())
    length = math.sqrt(1 - along[index] * along[index])
    normal = [(e - along[index] * p) / length for e, p in zip(_unit(n, index), along, strict=True)]
    return tuple(along), tuple(normal)


def _unit(n: int, index: int) -> tuple[float, ...]:
    return tuple(float(i == index) for i in range(n))


MAX_ITERATIONS = 300  # as in the paper's figure
MOST_PIXELS = 4000

# (Most variables, pixels a side). The cost of a run grows with n; the default depends on nothing else, so
# that the same command resumes the same map on every machine.
_PIXELS = ((1, 1000), (4, 200), (10, 64))
_FEWEST_PIXELS = 24


def map_campaign(
    problem: object,
    *,
    j: object = None,
    alpha: object = None,
    pixels: object = None,
    plane: str | Sequence[str] | None = None,
    range: object = None,
    start: object = None,
    max_iterations: object = None,
    spell: Callable[[str], str] = str,
    **settings: Any,
) -> Campaign:
    """A map for each j and each alpha, or one whose axes have a `range`. The rest is for `build_cell`."""
    radii: list[dict[str, Any]] = [
        {name: value}
        for name, values in (("j", j), ("alpha", alpha))
        if values is not None
        for value in settings_of(MapSettings)[name].values_in(values, spell(name))
    ]
    settings["max_iterations"] = MAX_ITERATIONS if max_iterations is None else max_iterations
    settings["method"] = open_methods(settings.get("method"), spell("method"), one=True)  # run a file once
    settings["measure"] = open_quantities(settings.get("measure"), spell("measure"))
    cells, problem = [], one_problem(problem, settings.pop("set", None), spell("set"))

    def side(n: int) -> int:
        default = next((side for most, side in _PIXELS if n <= most), _FEWEST_PIXELS)
        return whole(default if pixels is None else pixels, spell("pixels"), most=MOST_PIXELS)

    if range is not None or names_a_number(plane, problem, settings["method"], spell):
        given = {"plane": plane, "range": range, "start": start, "j": j, "alpha": alpha, **settings}
        cell, notes = plane_cell(problem, lambda axes: side(max(problem.n, axes)), spell, **given)
        assert cell.grid is not None
        return Campaign(((cell, cell.grid.runs),), notes=notes)
    if start is not None:
        raise InputError(
            f"{spell('start')} goes with {spell('range')} or with a typed problem; in a problem file, it "
            "is the key 'start'."
        )
    for radius in radii or [{}]:
        cells.append(build_cell(problem, spell=spell, **radius, **settings))
    grid = Grid(side(cells[0].problem.n), _axes(cells[0], plane, spell))
    return Campaign(tuple((replace(cell, grid=grid), grid.runs) for cell in dict.fromkeys(cells)))


def _axes(cell: Cell, plane: str | Sequence[str] | None, spell: Callable[[str], str]) -> Axes:
    if cell.problem.n == 1 and is_about_the_root(cell):
        raise InputError(
            f"A map needs two unknowns to show a square about the root, and {quoted(cell.problem.name)} has "
            f"one; give a range with {spell('box')}, such as -2:2, to see where the starts on it lead."
        )
    return plane_of(cell, plane)
