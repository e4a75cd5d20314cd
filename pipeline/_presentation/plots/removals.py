"""The shares of failed and of off-rate runs against α."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from broydenlab._analysis.pictures.maps import Fate
from broydenlab._analysis.pictures.sketches import Sketch
from broydenlab._analysis.statistics.inference import share_interval
from broydenlab._campaign.cell import Cell
from broydenlab._presentation.plots import style
from broydenlab._presentation.plots.families import Family
from broydenlab.problems import InputError

_FAILED = (Fate.FAILED, Fate.UNRESOLVED)
_OFF_RATE = (Fate.OFF_RATE,)


def removals_figure(families: Sequence[Family], sketches: Mapping[Cell, Sketch]) -> Figure:
    """A line per family, with 95% intervals. A count of 0 is drawn as the upper end of its interval."""
    families = [family for family in families if family.cells[0].alpha]
    if not families:
        raise InputError(
            "These cells start in a box, so there is no α to plot against; `table` has the counts."
        )
    one_problem = len({family.problem for family in families}) == 1
    filtered = [family for family in families if any(c.rate_filter or c.filter_by_root for c in family.cells)]
    kinds = [("failed", _FAILED, families), *([("off rate", _OFF_RATE, filtered)] if filtered else [])]
    title = families[0].name if one_problem else "Removed runs"
    figure, panels = style.new_figure(title, len(kinds), size=(4.2, 3.0))
    looks = dict(zip(families, zip(cycle(style.COLOURS), cycle(style.MARKERS))))  # noqa: B905
    radii = [_log_alpha(cell) for family in families for cell in family.cells]
    most_runs = max(sketches[cell].runs for family in families for cell in family.cells)
    # Families are set a little apart, since their points often coincide.
    apart = (max(radii) - min(radii) + 1) * min(0.012, 0.08 / len(families))
    lowest, none_seen = math.log10(0.15 / max(most_runs, 1)), False
    for axes, (name, fates, shown) in zip(panels, kinds, strict=True):
        style.open_frame(axes)
        for place, family in enumerate(shown):
            shift = apart * (place - (len(shown) - 1) / 2)
            counts = [
                (_log_alpha(cell) + shift, sketches[cell].count(*fates), sketches[cell].runs)
                for cell in family.cells
                if sketches[cell].runs
            ]
            _draw_shares(axes, counts, *looks[family])
            none_seen |= any(not count for _, count, _ in counts)
        style.powers_of_ten(axes.xaxis, min(radii) - 0.1, max(radii) + 0.1, ticks=7)
        style.powers_of_ten(axes.yaxis, lowest, 0, ticks=8)
        axes.set(xlabel="α", ylabel=f"share of runs {'that ' * (name == 'failed')}{name}")
    handles: list[Artist] = [
        Line2D([], [], color=c, marker=m, ms=4, label=style.literal(f.variant if one_problem else f.title))
        for f, (c, m) in looks.items()
    ]
    if none_seen:
        label = "none seen: 95% bound"
        handles.append(Line2D([], [], linestyle="", marker="v", color=style.GREY, mfc="white", label=label))
    style.add_legend(figure, handles)
    return figure


def _log_alpha(cell: Cell) -> float:
    assert cell.radius is not None
    return math.log10(cell.radius)


def _draw_shares(axes: Axes, counts: Sequence[tuple[float, int, int]], colour: str, marker: str) -> None:
    shares = [math.log10(count / runs) if count else math.nan for _, count, runs in counts]
    axes.plot([x for x, _, _ in counts], shares, color=colour, marker=marker, markersize=4, linewidth=1.1)
    for x, count, runs in counts:
        low, high = share_interval(count, runs)
        assert low is not None and high is not None
        if count:
            axes.vlines(x, math.log10(low), math.log10(high), color=colour, linewidth=0.9)
        else:
            axes.plot(x, math.log10(high), "v", color=colour, markerfacecolor="white", markersize=5)
