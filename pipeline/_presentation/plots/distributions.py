"""Histograms of the final rates and of the iterations, over the runs that reached the root."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from broydenlab._analysis.pictures.sketches import Sketch
from broydenlab._analysis.scanning.values import suits_plain_axis
from broydenlab._analysis.statistics.distributions import Histogram
from broydenlab._presentation.plots import style
from broydenlab._presentation.plots.families import Family

_FEWEST_BINS, _MOST_BINS = 15, 61
_FILTER_COLOUR = "#F2CEB2"
_LABELS = {
    "log10_q": "final q",
    "log10_q_eps": "final Q",
    "order": "observed q-order",
    "iterations": "iterations",
}


def distributions_figure(family: Family, sketches: Sequence[Sketch]) -> Figure:
    """A panel per quantity and a line per cell, with shares on a logarithmic axis that shows the tails."""
    names = {name: label for name, label in _LABELS.items() if _worth_a_panel(name, sketches)}
    names |= dict(_of_measured(name, sketches) for name in family.cells[0].layout.quantities)
    figure, panels = style.new_figure(family.title, len(names))
    colours = style.ordered_colours(len(sketches))
    rate_filter = family.rate_filter
    filters = {"log10_q": rate_filter.q, "log10_q_eps": rate_filter.q_eps} if rate_filter else {}
    marks: dict[str, Artist] = {}
    for axes, name in zip(panels, names, strict=True):
        style.open_frame(axes)
        axes.set_xlabel(names[name])
        histograms = [sketch.histograms[name] for sketch in sketches]
        if any(histogram.count for histogram in histograms):
            marks |= _draw_histograms(axes, name, histograms, colours, filters.get(name))
        else:
            at_root = any(sketch.histograms["iterations"].count for sketch in sketches)
            style.say_empty(axes, "not defined in any run" if at_root else f"no run reached {family.root}")
    panels[0].set_ylabel(f"share of the runs at {family.root}")
    lines = [
        Line2D([], [], color=colour, label=f"{style.literal(family.label(cell))} ({_at_root(sketch)})")
        for cell, sketch, colour in zip(family.cells, sketches, colours, strict=True)
    ]
    style.add_legend(figure, [*lines, *marks.values()])
    return figure


def _of_measured(name: str, sketches: Sequence[Sketch]) -> tuple[str, str]:
    """The histogram to show of a quantity, and its label."""
    values, log10s = (
        np.concatenate([sketch.histograms[column].least for sketch in sketches])
        for column in (name, f"log10_{name}")
    )
    if suits_plain_axis(log10s):
        return name, f"final {name}"
    return f"log10_{name}", f"final |{name}|" if np.signbit(values).any() else f"final {name}"


def _at_root(sketch: Sketch) -> str:
    count = sketch.histograms["iterations"].count
    return f"{count:,} run{'s' * (count != 1)}"


def _worth_a_panel(name: str, sketches: Sequence[Sketch]) -> bool:
    """Only Broyden's method has a Q, and an order says nothing where convergence is linear."""
    if name == "log10_q_eps":
        return any(sketch.histograms[name].count for sketch in sketches)
    if name == "order":
        medians = [sketch.histograms["log10_q"].median for sketch in sketches]
        superlinear = any(median is not None and median < -3 for median in medians)
        return superlinear and any(sketch.histograms[name].count for sketch in sketches)
    return True


def _draw_histograms(
    axes: Axes,
    name: str,
    histograms: Sequence[Histogram],
    colours: Sequence[str],
    rate_filter: tuple[float, float] | None,
) -> dict[str, Artist]:
    """Returns the marks that the legend must explain."""
    finite = np.concatenate([histogram.least[np.isfinite(histogram.least)] for histogram in histograms])
    low, high = (finite.min(), finite.max()) if len(finite) else (-1.0, 0.0)
    logarithms = name.startswith("log10_")
    as_plain = logarithms and low > -3 and high < 0.5
    most_runs = max(histogram.count for histogram in histograms)
    bins = min(max(2 * math.isqrt(most_runs) + 1, _FEWEST_BINS), _MOST_BINS)
    edges = _edges(name, 10**low, 10**high, bins) if as_plain else _edges(name, low, high, bins)
    floor = math.log10(0.4 / most_runs)
    marks: dict[str, Artist] = {}
    for rank, (histogram, colour) in enumerate(zip(histograms, colours, strict=True)):
        if not histogram.count:
            continue
        values, shares = histogram.least, histogram.counts / histogram.count
        inside = np.isfinite(values)
        heights, _ = np.histogram(
            10 ** values[inside] if as_plain else values[inside], edges, weights=shares[inside]
        )
        # Earlier lines are wider, so that they still show where later ones cover them.
        width = 0.8 + 0.9 * (len(histograms) - 1 - rank) / len(histograms)
        tops = np.log10(np.maximum(heights, 10 ** (floor - 3)))
        axes.stairs(tops, edges, baseline=floor - 3, color=colour, linewidth=width)
        if values[0] == -np.inf:
            edge = axes.get_yaxis_transform()
            axes.plot(0, math.log10(shares[0]), "<", color=colour, transform=edge, clip_on=False)
            marks["zero"] = Line2D([], [], linestyle="", marker="<", color=style.GREY, label="exactly 0")
    style.powers_of_ten(axes.yaxis, floor, 0)
    if logarithms and not as_plain:
        style.powers_of_ten(axes.xaxis, edges[0], edges[-1], ticks=4)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=name == "iterations", steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="x", useOffset=False)
    if rate_filter:
        ends = rate_filter if as_plain else np.log10(np.maximum(rate_filter, 1e-300))
        axes.set_xlim(axes.get_xlim())
        marks["filter"] = axes.axvspan(*ends, color=_FILTER_COLOUR, zorder=0.9, label="rate filter")
    return marks


def _edges(name: str, low: float, high: float, bins: int) -> NDArray[np.float64]:
    """Bins of iterations all hold equally many whole numbers. Others are never finer than the sketch."""
    if name == "iterations":
        width = math.ceil((high - low + 1) / bins)
        return np.arange(low - 0.5 - width, high + 2 * width, width)
    middle = (low + high) / 2
    half = max(0.52 * (high - low), 0.02 * abs(middle)) or 0.5
    return np.linspace(middle - half, middle + half, bins + 1)
