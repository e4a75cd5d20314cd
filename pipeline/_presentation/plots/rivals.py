"""The runs of several methods or cells in one figure."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from broydenlab._analysis.contests.competitors import Competitors
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.sampling import NoProblem
from broydenlab._presentation.cells import ALPHA, by_problem, of_cell, telling, told_apart
from broydenlab._presentation.plots import style
from broydenlab._presentation.plots.convergence import (
    Course,
    draw_panel,
    is_defined,
    marker_for,
    panels_of,
    replayed,
)
from broydenlab.problems import InputError
from broydenlab.solvers._door import Trace

_MOST_PANELS, _ACROSS = 24, 4
_TITLE = 28  # characters in a line above a panel

# Neighbours differ in both, so that they stay apart in grey print.
_DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)))
_LOOKS = [
    (colour, _DASHES[(turn + place) % len(_DASHES)])
    for turn, (place, colour) in product(range(len(_DASHES)), enumerate(style.COLOURS))
]
_MOST_CURVES = len(_LOOKS)

_USUAL = ("error", "residual", "q")
_OF_A_METHOD = ("line_search", "b0", "digits", "protocol")  # a competitor's name has them where they matter


def rivals_figure(runs: Mapping[str, Mapping[str, Trace]], asked: Sequence[str] = ()) -> Figure:
    """`runs` has the curves of each title, by their labels. The panels that are `asked` for are quantities.

    With several titles, each has its own panels, and by default only that of the residual.
    """
    labels = list(dict.fromkeys(label for curves in runs.values() for label in curves))
    check_size(len(runs), len(labels))
    looks = {
        label: (*look, marker_for(curves[label] for curves in runs.values() if label in curves))
        for label, look in zip(labels, _LOOKS, strict=False)
    }
    courses = {
        title: [Course(label, *looks[label], trace, is_rival=True) for label, trace in curves.items()]
        for title, curves in runs.items()
    }
    every = [course for group in courses.values() for course in group]
    usual = _USUAL if len(runs) == 1 else ["residual"]
    names = panels_of([course.trace.task for course in every], asked, usual)
    if not asked:
        names = [x for x in names if x == "residual" or (len(runs) == 1 and is_defined(x, every))]
    places = list(product(courses, names))
    heading = next(iter(runs)) if len(runs) == 1 else ""
    across = len(names) if len(runs) > 1 and 1 < len(names) <= _ACROSS else _ACROSS  # a row for each title
    figure, panels = style.new_figure(heading, len(places), across=across, size=(2.7, 2.6))
    marks: dict[str, Artist] = {}
    for axes, (title, name) in zip(panels, places, strict=True):
        marks |= draw_panel(axes, name, courses[title])
        if not heading:
            axes.set_title(style.in_lines(title, _TITLE), fontsize=style.FONT_SIZE)
    handles = {course.label: course.in_legend() for course in every}
    style.add_legend(figure, [*handles.values(), *marks.values()])
    return figure


def check_size(titles: int, labels: int) -> None:
    if titles > _MOST_PANELS or labels > _MOST_CURVES:
        raise InputError(
            f"One figure has room for {_MOST_PANELS} problems or starts and {_MOST_CURVES} curves, and this "
            f"would have {titles:,} and {labels:,}; choose fewer."
        )


def by_panel(cells: Sequence[Cell]) -> Iterator[tuple[str, list[Cell]]]:
    """The cells of each problem, and of each multiple of its start, under a title."""
    for name, group in by_problem(cells):
        factors = dict.fromkeys(cell.start_factor for cell in group)
        for factor in factors:
            title = name + f", start factor {factor}" * bool(factor and len(factors) > 1)
            yield title, [cell for cell in group if cell.start_factor == factor]


def replay_rivals(runs: Mapping[Cell, int]) -> dict[str, dict[str, Trace]]:
    """For `rivals_figure`. The cells of a panel must have the same run."""
    cells, labelled = list(runs), {}
    method = of_cell("method", Competitors.of(cells).names.get, heading="")
    for title, group in by_panel(cells):
        keys = [k for k in telling(told_apart([method, ALPHA], group), group) if k.name not in _OF_A_METHOD]
        title += f", run {runs[group[0]]}" * (not all(cell.is_one_run for cell in group))
        labelled[title] = {
            ", ".join(
                f"{key.title} = {x}" if key.title else x for key in keys if (x := key.brief(cell))
            ): cell
            for cell in group
        }
    check_size(len(labelled), len({label for group in labelled.values() for label in group}))
    traces: dict[str, dict[str, Trace]] = {title: {} for title in labelled}
    for title, curves in labelled.items():
        for label, cell in curves.items():
            with suppress(NoProblem):
                traces[title][label] = replayed(cell, runs[cell])
    return traces
