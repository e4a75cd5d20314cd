"""The campaign of a map: cells whose starts are the pixels of a grid."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.campaign import Campaign
from broydenlab._campaign.declared import MapSettings
from broydenlab._campaign.declaring import settings_of
from broydenlab._campaign.grid import Grid
from broydenlab._campaign.planes import choose_plane, null_direction
from broydenlab._campaign.values import whole
from broydenlab.problems import Problem

MAX_ITERATIONS = 300  # as in the paper's figure
MOST_PIXELS = 4000

# (Most variables, pixels a side). The cost of a run grows with n; the default depends on nothing else, so
# that the same command resumes the same map on every machine.
_PIXELS = ((4, 200), (10, 64))
_FEWEST_PIXELS = 24


def map_campaign(
    problem: object,
    *,
    j: object = None,
    alpha: object = None,
    pixels: object = None,
    plane: str | Sequence[str] | None = None,
    max_iterations: object = None,
    spell: Callable[[str], str] = str,
    **settings: Any,
) -> Campaign:
    """A map for each j and each alpha. The other settings are those of `build_cell`."""
    radii: list[dict[str, Any]] = [
        {name: value}
        for name, values in (("j", j), ("alpha", alpha))
        if values is not None
        for value in settings_of(MapSettings)[name].values_in(values, spell(name))
    ]
    settings["max_iterations"] = MAX_ITERATIONS if max_iterations is None else max_iterations
    cells = []
    for radius in radii or [{}]:
        cells.append(build_cell(problem, spell=spell, **radius, **settings))
        problem = cells[-1].problem  # so that a file is read and classified once
    n = cells[0].problem.n
    if pixels is None:
        pixels = next((side for most, side in _PIXELS if n <= most), _FEWEST_PIXELS)
    if plane is None and (cells[0].box or cells[0].relative):
        plane = _variables_for_plane(cells[0].problem)
    grid = Grid(whole(pixels, spell("pixels"), most=MOST_PIXELS), choose_plane(cells[0].problem, plane))
    return Campaign(tuple((replace(cell, grid=grid), grid.pixels**2) for cell in dict.fromkeys(cells)))


def _variables_for_plane(problem: Problem) -> Sequence[str]:
    """Each variable has a scale of its own, so an oblique plane will not do: the two nearest to φ."""
    phi = null_direction(problem)
    places = range(problem.n) if phi is None else sorted(range(problem.n), key=lambda i: -abs(phi[i]))
    return [problem.variables[place] for place in sorted(places[:2])]
