"""A performance profile. Many methods are spread over panels, each of which has the others in grey."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator, PercentFormatter

from broydenlab._analysis.contests.profiles import Curve, Profile
from broydenlab._presentation.plots import style

_MOST_IN_PANEL = 6
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), "-", (0, (2.5, 1.5)))
_MARKS = 5  # on each curve, at places of its own, so that curves which coincide can both be seen
_MOST_TICKS = 9
_LEGEND_ROW = 0.17  # inches
_LONGEST_IN_TWO_COLUMNS, _LONGEST_NAME = 28, 58


def profile_figure(profile: Profile, title: str) -> Figure:
    count = math.ceil(len(profile.curves) / _MOST_IN_PANEL)
    parts = [[profile.curves[i] for i in part] for part in np.array_split(range(len(profile.curves)), count)]
    columns = 2 if max(len(curve.name) for curve in profile.curves) <= _LONGEST_IN_TWO_COLUMNS else 1
    legend = _LEGEND_ROW * math.ceil(len(parts[0]) / columns)
    size = (4.6, 2.9 + legend) if count > 1 else (6.4, 3.2 + legend)
    figure, panels = style.new_figure("", count, across=2 if count <= 6 else 3, size=size)
    figure.suptitle(title.replace(": ", "\n"), fontsize=style.FONT_SIZE + 2)
    end, ranked = max(profile.worst_ratio, 1.5) ** 1.06, 0
    for axes, curves in zip(panels, parts, strict=True):
        _frame(axes, end)
        if not profile.problems:
            style.say_empty(axes, "no start has a run of every method")
            continue
        for other in (curve for curve in profile.curves if curve not in curves):
            _draw(axes, other, end, color="#CFCFCF", linewidth=0.6)
        axes.legend(
            _highlight(axes, curves, end),
            [style.literal(curve.name, _LONGEST_NAME) for curve in curves],
            loc="upper center",
            bbox_to_anchor=(0.5, -0.17),
            ncols=columns,
            frameon=False,
            fontsize=style.FONT_SIZE - 1,
            handlelength=3.2,
            columnspacing=1.0,
        )
        if count > 1:
            axes.set_title(
                f"Places {ranked + 1} to {ranked + len(curves)}, by area", fontsize=style.FONT_SIZE
            )
        ranked += len(curves)
    return figure


def _frame(axes: Axes, end: float) -> None:
    style.open_frame(axes)
    axes.set_xscale("log", base=2)
    doublings = math.floor(math.log2(end))
    ticks = 2.0 ** np.arange(0, doublings + 1, math.ceil((doublings + 1) / _MOST_TICKS))
    axes.set_xticks(ticks if doublings > 1 else [tau for tau in (1, 1.25, 1.5, 2, 3) if tau <= end])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda tau, _: f"{tau:g}"))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlim=(end**-0.015, end), ylim=(-0.02, 1.02))
    axes.set(xlabel="τ, the ratio to the least cost", ylabel="share of problems")


def _highlight(axes: Axes, curves: Sequence[Curve], end: float) -> list[Line2D]:
    """Draws the curves, and returns what stands for each in a legend."""
    handles = []
    for place, curve in enumerate(curves):
        line: dict[str, Any] = {"color": style.COLOURS[place], "linestyle": _DASHES[place], "linewidth": 1.4}
        mark: dict[str, Any] = {"marker": style.MARKERS[place], "markersize": 4}
        _draw(axes, curve, end, **line, label=style.literal(curve.name, _LONGEST_NAME))
        taus = end ** ((np.arange(_MARKS) + (place + 0.5) / len(curves)) / _MARKS)
        axes.plot(taus, [curve.at(tau) for tau in taus], color=line["color"], linestyle="", **mark, zorder=3)
        handles.append(Line2D([], [], **line, **mark))
    return handles


def _draw(axes: Axes, curve: Curve, end: float, **look: Any) -> None:
    axes.plot([*curve.taus, end], [*curve.shares, curve.shares[-1]], drawstyle="steps-post", **look)
