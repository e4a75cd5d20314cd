"""Where the starts of the removed runs lie."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from broydenlab._analysis.pictures.maps import Fate
from broydenlab._analysis.pictures.sketches import Sketch
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.maps import Axes as Plane
from broydenlab._campaign.maps import is_about_the_root, plane_of
from broydenlab._presentation.plots import style
from broydenlab._presentation.plots.families import Family
from broydenlab._presentation.plots.planes import Viewport, direction_label, draw_plane
from broydenlab.problems import InputError

_LOOKS: dict[Fate, dict[str, Any]] = {
    Fate.OFF_RATE: {"label": "off rate", "color": style.PURPLE, "marker": "o"},
    Fate.FAILED: {"label": "failed", "color": style.ORANGE, "marker": "s"},
    Fate.UNRESOLVED: {"label": "unresolved", "color": style.SKY, "marker": "^"},
}


def starts_figure(
    family: Family, sketches: Sequence[Sketch], variables: str | Sequence[str] | None = None
) -> Figure:
    """A panel per cell with removed runs. Starts are projected onto a plane; on a line, set against k̄."""
    if any(cell.plane for cell in family.cells):
        raise InputError("The starts of this map follow from its axes; `plot_map` shows where runs failed.")
    planes = {cell: plane_of(cell, variables) for cell in family.cells}
    shown = [pair for pair in zip(family.cells, sketches, strict=True) if pair[1].count(*_LOOKS)]
    size = (2.2, 2.5) if len(shown) > 3 else (3.0, 3.1)
    figure, panels = style.new_figure(family.title, max(len(shown), 1), across=5, size=size)
    if not shown:
        style.say_empty(panels[0], f"none of {sum(sketch.runs for sketch in sketches):,} runs was removed")
        return figure
    null_line = None
    for axes, (cell, sketch) in zip(panels, shown, strict=True):
        _draw_starts(axes, cell, sketch, planes[cell])
        if is_about_the_root(cell) and cell.problem.n > 1:
            null_line = draw_plane(axes, cell, planes[cell])
        counts = [
            f"{sketch.count(fate):,} {look['label']}" for fate, look in _LOOKS.items() if sketch.count(fate)
        ]
        heading = f"{style.literal(family.label(cell))}, {sketch.runs:,} runs"
        axes.set_title(f"{heading}\n{', '.join(reversed(counts))}", fontsize=style.FONT_SIZE - 0.5)
    handles: list[Artist] = [
        Line2D([], [], linestyle="", markersize=4, **look)
        for fate, look in _LOOKS.items()
        if any(sketch.count(fate) for sketch in sketches)
    ]
    style.add_legend(figure, [*handles, null_line] if null_line else handles)
    return figure


def _draw_starts(axes: Axes, cell: Cell, sketch: Sketch, plane: Plane) -> None:
    viewport = None if is_about_the_root(cell) else Viewport.of(cell, plane)
    for fate, starts in sketch.starts.items():
        drawn = len(starts.runs)
        size = float(np.clip(40 / np.sqrt(drawn + 1), 1.6, 4))  # a rare kind must not drown in a common one
        points = (starts.points - cell.region.middle) / cell.region.radii
        places = viewport.of_starts(starts.points) if viewport else np.array(plane) @ points.T
        x, y = places if len(plane) == 2 else (places[0], starts.iterations)
        axes.plot(
            x, y, linestyle="", markersize=size, markeredgewidth=0, rasterized=drawn > 200, **_LOOKS[fate]
        )
    if viewport:
        viewport.frame(axes, margin=0.015)
    elif len(plane) == 1:
        axes.set(xlim=(-1.03, 1.03), xlabel=direction_label(cell, [1.0]))
    else:
        # The cube of starts casts a shadow beyond the square where the plane is oblique.
        reach = 1.03 * max(1.0, *(np.abs(line.get_xydata()).max(initial=0) for line in axes.lines))
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    if len(plane) == 1:
        axes.set_ylabel("iterations")
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
