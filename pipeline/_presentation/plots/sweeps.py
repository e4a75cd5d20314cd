"""Statistics against the value of a parameter or an option."""

import re
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from broydenlab._analysis.cells.sweeps import OUTER_SHARE, Measured, Statistic, Sweep
from broydenlab._presentation.plots import style

_MOST_MARKED = 40  # points of a line. More would cover it
_MOST_LISTED = 24  # lines in the legend

# By whether the statistic is an extreme.
_BARS: dict[bool, dict[str, Any]] = {False: {"lw": 0.9}, True: {"lw": 5, "alpha": 0.3}}
_BAR_LABELS = {False: "95% interval", True: f"the {float(OUTER_SHARE):.0%} of runs nearest to the extreme"}


def sweep_figure(sweep: Sweep, measured: Sequence[Measured]) -> Figure:
    """A panel for each statistic, and in it a line for each set of cells that differ in that value alone."""
    size = (5.4, 3.6) if len(measured) == 1 else (3.6, 2.8)
    title = f"{sweep.title}: " * bool(sweep.title) + f"sweep of {sweep.axis}"
    figure, panels = style.new_figure(title, len(measured), across=2 if len(measured) == 4 else 3, size=size)
    count = len(sweep.lines)
    colours = style.COLOURS if count <= len(style.COLOURS) else style.ordered_colours(count)
    looks = list(zip(colours[:count], cycle(style.MARKERS), strict=False))
    is_geometric = _is_geometric(np.unique([place for line in sweep.lines for place in line.places]))
    for axes, one in zip(panels, measured, strict=True):
        style.open_frame(axes)
        axes.set(xlabel=style.literal(sweep.axis, 30), ylabel=style.literal(_heading(one.statistic), 40))
        _draw_panel(axes, sweep, one, looks, is_geometric)
    handles: list[Artist] = [
        Line2D([], [], color=colour, marker=marker, ms=4, label=style.literal(line.label))
        for line, (colour, marker) in zip(sweep.lines[:_MOST_LISTED], looks, strict=False)
        if count > 1
    ]
    for kind in sorted({_is_extreme(one.statistic) for one in measured}):
        look = {"mew": _BARS[kind]["lw"], "alpha": _BARS[kind].get("alpha"), "label": _BAR_LABELS[kind]}
        handles.append(Line2D([], [], linestyle="", marker="|", ms=9, color=style.GREY, **look))
    style.add_legend(figure, handles)
    return figure


def _draw_panel(
    axes: Axes, sweep: Sweep, measured: Measured, looks: Sequence[tuple[str, str]], is_geometric: bool
) -> None:
    """The logarithm of an exact 0 is a triangle on the lower edge."""
    estimates = [np.array([measured.estimates[cell] for cell in line.cells], float) for line in sweep.lines]
    everything = np.concatenate(estimates)
    if np.isnan(everything[:, 0]).all():
        style.say_empty(axes, "no kept run has a value")
        return
    finite = everything[np.isfinite(everything)]
    if measured.is_log10:
        style.powers_of_ten(axes.yaxis, *((finite.min(), finite.max()) if len(finite) else (-1, 0)))
    elif measured.statistic.kind == "share":
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
    if is_geometric:
        axes.set_xscale("log")
    bar = _BARS[_is_extreme(measured.statistic)]
    floor = axes.get_ylim()[0] if measured.is_log10 else np.nan
    for line, rows, (colour, marker) in zip(sweep.lines, estimates, looks, strict=True):
        x, (value, low, high) = np.array(line.places), rows.T
        is_zero = value == -np.inf
        shown = np.where(np.isfinite(value), value, np.nan)
        axes.plot(x, shown, color=colour, marker=marker, ms=4 if len(x) <= _MOST_MARKED else 1.5, lw=1.1)
        axes.vlines(x, np.where(low == -np.inf, floor, low), high, color=colour, **bar)
        if is_zero.any():
            axes.plot(x[is_zero], [floor] * is_zero.sum(), "v", color=colour, ms=5, clip_on=False)
    axes.update_datalim([(x, 0) for line in sweep.lines for x in line.places], updatey=False)  # gaps too
    axes.autoscale_view(scaley=not measured.is_log10)


def _is_geometric(places: np.ndarray) -> bool:
    """Whether they are spread more evenly on a logarithmic axis."""
    if len(places) < 3 or places[0] <= 0 or places[-1] < 20 * places[0]:
        return False
    plain, logarithmic = (np.diff(x).max() / np.ptp(x) for x in (places, np.log(places)))
    return bool(logarithmic < plain)


def _heading(statistic: Statistic) -> str:
    name = statistic.name.removeprefix("log10_")
    if statistic.kind == "share":
        return f"share of runs: {name}"
    is_bare = statistic.kind == "quantile" and not re.search(r"_(median|p\d\d)$", name)
    return f"median {name}" if is_bare else name


def _is_extreme(statistic: Statistic) -> bool:
    return statistic.kind in ("min", "max")
