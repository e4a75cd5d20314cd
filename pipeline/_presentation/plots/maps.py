"""A family of maps, read from its folder: of basins, or of the domain of convergence, which is drawn here."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from broydenlab._analysis.pictures.maps import (
    MISSING,
    Basins,
    Fate,
    Pixels,
    failure,
    has_basins,
    read_basins,
    read_pixels,
)
from broydenlab._analysis.pictures.tints import BY_ROOT, of_moving_roots, read_colour, read_tint
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.region import Grid
from broydenlab._presentation.numbers import percent
from broydenlab._presentation.plots.basins import basins_figure
from broydenlab._presentation.plots.families import Family
from broydenlab._presentation.plots.planes import draw_plane
from broydenlab._presentation.plots.style import FONT_SIZE, PURPLE, VERMILION, add_legend, literal, new_figure
from broydenlab._storage.folder import Folder

# The paper's blue, purple and yellow, at lightnesses so far apart that they need no sense of hue.
FATE_COLOURS = {
    Fate.KEPT: "#4A90CC",
    Fate.OFF_RATE: PURPLE,
    Fate.FAILED: "#FFE066",
    Fate.UNRESOLVED: VERMILION,
    Fate.MISSING: "#FFFFFF",
}


class Mapped(NamedTuple):
    """`figure` takes the keyword `most_pixels`."""

    figure: Callable[..., Figure]
    faults: list[str]
    sentences: Sequence[str] = ()  # one for each map of basins


def read_maps(folder: Folder, family: Family, colour: str | None = None) -> Mapped:
    """With no `colour`, each kind of map has its own."""
    if colour or has_basins(family.cells[0]):
        read_colour(colour, family.cells[0].in_layout(folder.layout))
        is_by_root = colour in (None, BY_ROOT)
        basins = [read_basins(folder, cell, with_roots=is_by_root) for cell in family.cells]
        tint = (
            of_moving_roots(folder, basins) if is_by_root else read_tint(folder, family.cells, colour or "")
        )
        headings = [f"{family.label(cell)}. " * (len(basins) > 1) for cell in family.cells]
        return Mapped(
            partial(basins_figure, family, basins, tint),
            [f for one in basins for f in one.faults],
            [heading + _in_figures(one) for heading, one in zip(headings, basins, strict=True)],
        )
    pixels = [read_pixels(folder, cell) for cell in family.cells]
    return Mapped(partial(map_figure, family, pixels), [f for one in pixels for f in one.faults])


def _in_figures(basins: Basins) -> str:
    """The share of the runs that reached no root, and the mean steps if those count the iteration limit."""
    runs, limit = len(basins.ends) - basins.count(MISSING), basins.cell.task.max_iterations
    if not runs:
        return "No run is stored."
    reached = basins.ends >= 0
    failed = runs - int(np.count_nonzero(reached))
    mean = (int(basins.steps[reached].sum(dtype=np.int64)) + failed * limit) / runs
    unresolved = basins.count(failure("unresolved"))
    return (
        f"Not converged: {failed:,} of {runs:,} runs ({_percent(failed / runs)})"
        f"{f', of which {unresolved:,} unresolved' * bool(unresolved)}. "
        f"Mean steps: {mean:.3f}, where such a run counts {limit}."
    )


def _percent(share: float) -> str:
    """Four digits, and more where those would round to 100."""
    digits = next(digits for digits in range(4, 18) if share == 1 or f"{100 * share:.{digits}g}" != "100")
    return np.format_float_positional(100 * share, digits, fractional=False, trim="-") + "%"


def map_figure(family: Family, maps: Sequence[Pixels], *, most_pixels: int | None = None) -> Figure:
    """A panel per map. A grid finer than `most_pixels` is thinned evenly; shares are of all its pixels."""
    alone = len(maps) == 1
    title = f"{family.title}, {family.labels[0]}" if alone else family.title
    figure, panels = new_figure(title, len(maps), across=3, size=(5.4, 5.15) if alone else (3.4, 3.45))
    for axes, pixels in zip(panels, maps, strict=True):
        assert isinstance(pixels.cell.grid, Grid)
        _draw_pixels(axes, pixels, most_pixels)
        null_line = draw_plane(axes, pixels.cell, pixels.cell.grid.axes)
        if not alone:
            word = _fate_labels(pixels.cell)[Fate.KEPT]
            share = percent(pixels.count(Fate.KEPT) / pixels.fates.size)
            axes.set_title(f"{literal(family.label(pixels.cell))}: {share} {word}", fontsize=FONT_SIZE + 1)
    handles: list[Artist] = []
    for fate, label in _fate_labels(maps[0].cell).items():
        count = sum(pixels.count(fate) for pixels in maps)
        if count or fate <= Fate.FAILED:
            share = f" ({percent(count / maps[0].fates.size)})" if alone else ""
            colour = FATE_COLOURS[fate]
            handles.append(Patch(facecolor=colour, edgecolor="black", linewidth=0.4, label=label + share))
    add_legend(figure, [*handles, null_line] if null_line else handles)
    return figure


def _fate_labels(cell: Cell) -> dict[Fate, str]:
    """Without a rate filter no rate is expected, and every run that reaches the root is kept."""
    labels = {Fate.KEPT: "convergence"}
    if cell.rate_filter:
        labels = {Fate.KEPT: "expected rate", Fate.OFF_RATE: "other rate"}
        if cell.rate_filter != cell.task.rate_filter(cell.problem):
            labels[Fate.KEPT] = "chosen rate"
    return labels | {
        Fate.FAILED: f"no convergence in {cell.task.max_iterations} steps",
        Fate.UNRESOLVED: "unresolved",
        Fate.MISSING: "missing or damaged",
    }


def _draw_pixels(axes: Axes, pixels: Pixels, most: int | None) -> None:
    fates = pixels.fates
    if most is not None and len(fates) > most:
        kept = ((np.arange(most) + 0.5) * len(fates) / most).astype(int)
        fates = fates[np.ix_(kept, kept)]
    palette = np.rint(255 * to_rgba_array([FATE_COLOURS[fate] for fate in Fate])).astype(np.uint8)
    axes.imshow(palette[fates], origin="lower", extent=(-1, 1, -1, 1), interpolation="none")
    axes.set(xlim=(-1, 1), ylim=(-1, 1))
