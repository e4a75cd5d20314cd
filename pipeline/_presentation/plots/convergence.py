"""The course of single runs: a typical one and the worst."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from broydenlab._analysis.one_run.single import Setup
from broydenlab._analysis.pictures.maps import Fate
from broydenlab._analysis.pictures.sketches import Sketch
from broydenlab._analysis.scanning.values import suits_plain_axis
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.sampling import NoProblem
from broydenlab._presentation.plots import style
from broydenlab._presentation.plots.families import Family
from broydenlab.solvers._door import Trace, as_floats, is_absent, log10_size, trace

_LABELS = {
    "error": r"error $\Vert u^k-\bar u\Vert$",
    "residual": r"residual $\Vert F(u^k)\Vert$",
    "q": r"ratio of errors $q_k$",
    "eps": r"size of the update $\varepsilon_{k-1}$",
}
_LOOKS: dict[str, tuple[str, Any]] = {
    "typical": (style.BLUE, "-"),
    "slowest to the root": (style.BLACK, (0, (4, 1.5))),
    "longest failure": (style.ORANGE, "-"),
}


class Course(NamedTuple):
    role: str
    run: int
    trace: Trace


def telling_cell(family: Family, sketches: Sequence[Sketch]) -> tuple[Cell, Sketch]:
    """The cell of largest α in which a run reached the root; failing that, which has any run."""
    pairs = zip(family.cells, sketches, strict=True)
    return max(pairs, key=lambda pair: (pair[1].typical_run() is not None, pair[1].runs > 0))


def replay_examples(cell: Cell, sketch: Sketch) -> list[Course]:
    """Replay those of the three runs that exist. An unresolved run has no trustworthy course to draw."""
    runs = sketch.typical_run(), sketch.longest_run(Fate.KEPT, Fate.OFF_RATE), sketch.longest_run(Fate.FAILED)
    roles: dict[int, str] = {}
    for role, run in zip(_LOOKS, runs, strict=True):
        if run is not None:
            roles.setdefault(run, role)
    courses = []
    for run, role in roles.items():
        with suppress(NoProblem):
            courses.append(Course(role, run, _replay(cell, run)))
    return courses


def _replay(cell: Cell, run: int) -> Trace:
    setup = Setup.of_run(cell, run)
    return trace(setup.cell.task, setup.offset, setup.draws, singular_values=False)


def convergence_figure(family: Family, cell: Cell, courses: Sequence[Course]) -> Figure:
    """Against k: error, residual, q, the size of any Broyden update, and the measured quantities."""
    names = [name for name in _LABELS if name != "eps" or cell.method.has_matrix]
    names += [quantity.name for quantity in cell.task.measure if not is_absent(quantity)]
    figure, panels = style.new_figure(f"{family.title}, {family.label(cell)}", len(names), size=(2.7, 2.6))
    marks: dict[str, Artist] = {}
    for axes, name in zip(panels, names, strict=True):
        style.open_frame(axes)
        axes.update_datalim([(0, 0)], updatey=False)
        axes.set(xlabel="iteration $k$", ylabel=_LABELS.get(name, name))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        if any((~np.isnan(course.trace.values[name])).any() for course in courses):
            marks |= _draw_curves(axes, name, courses, _expected_q(cell, courses))
        else:
            style.say_empty(axes, "not defined" if courses else "no run to show")
    lines = [
        Line2D([], [], color=_LOOKS[course.role][0], linestyle=_LOOKS[course.role][1], label=_label(course))
        for course in courses
    ]
    style.add_legend(figure, [*lines, *marks.values()])
    return figure


def _expected_q(cell: Cell, courses: Sequence[Course]) -> float | None:
    """With no stated root, the rate at the roots that these runs reached, if that is one rate."""
    if cell.problem.has_root:
        return cell.task.expected_q(cell.problem)
    rates = {cell.task.expected_q(root.problem) for course in courses if (root := course.trace.root)}
    return rates.pop() if len(rates) == 1 else None


def _label(course: Course) -> str:
    status = "" if course.trace.status == "converged" else f", {course.trace.status.replace('_', ' ')}"
    return f"{course.role}: run {course.run}{status}"


def _draw_curves(
    axes: Axes, name: str, courses: Sequence[Course], expected_q: float | None
) -> dict[str, Artist]:
    """Returns the marks that the legend must explain."""
    reals = [] if name in _LABELS else [course.trace.real(name) for course in courses]
    curves = list(map(log10_size, reals)) or [course.trace.values[name] for course in courses]
    finite = np.concatenate([curve[np.isfinite(curve)] for curve in curves])
    low, high = (finite.min(), finite.max()) if len(finite) else (-1.0, 0.0)
    if low < 0:  # a run that blows up leaves by the top, and does not flatten the others
        high = min(high, max(-low, 10))
    marks: dict[str, Artist] = {}
    plain = name == "q" and _is_linear(curves[0])
    if plain:
        axes.set_ylim(0, 1.5)
        curves = [10 ** np.minimum(curve, 3) for curve in curves]
    elif reals and suits_plain_axis(finite):
        curves = list(map(as_floats, reals))
    else:
        if any((values < 0).any() for values in reals):
            axes.set_ylabel(f"|{name}|")
        style.powers_of_ten(axes.yaxis, low, high)
    for rank, (course, curve) in enumerate(zip(courses, curves, strict=True)):
        colour, dashes = _LOOKS[course.role]
        width, marker, size = 1.0 if rank else 1.5, "o" if len(curve) <= 40 else "", 3.0
        if name == "q" and rank and not marker:  # erratic ratios, joined up, would fill the panel
            dashes, marker, size = "", "o", 1.4
        order = 2.3 - 0.1 * rank
        axes.plot(
            curve, color=colour, linestyle=dashes, lw=width, marker=marker, ms=size, mew=0, zorder=order
        )
        if len(zeros := np.flatnonzero(curve == -np.inf)):
            axes.plot(
                zeros, 0 * zeros, "v", color=colour, transform=axes.get_xaxis_transform(), clip_on=False
            )
            marks["zero"] = Line2D([], [], linestyle="", marker="v", color=style.GREY, label="exactly 0")
    if name == "q" and expected_q:
        level = expected_q if plain else np.log10(expected_q)
        label = f"expected q = {expected_q:.6f}"
        marks["q"] = axes.axhline(level, color=style.GREY, linestyle=":", linewidth=1, label=label)
    return marks


def _is_linear(log10_q: np.ndarray) -> bool:
    """Whether the last ratios of a run are near enough to 1 to be read off an ordinary axis."""
    last = log10_q[~np.isnan(log10_q)][-5:]
    return bool(len(last)) and bool(np.all((last > -2) & (last < 0.17)))
