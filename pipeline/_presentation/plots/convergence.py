"""The course of single runs: the panels that show it, and the figure of a typical run and the worst."""

from collections.abc import Iterable, Sequence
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
from broydenlab._campaign.typed.values import names
from broydenlab._presentation.plots import style
from broydenlab._presentation.plots.families import Family
from broydenlab.problems import InputError
from broydenlab.problems._door import quoted
from broydenlab.solvers._door import Task, Trace, as_floats, is_absent, log10_size, trace

_LABELS = {
    "error": r"error $\Vert u^k-\bar u\Vert$",
    "residual": r"residual $\Vert F(u^k)\Vert$",
    "step": r"step $\Vert u^k-u^{k-1}\Vert$",
    "q": r"ratio of errors $q_k$",
    "eps": r"size of the update $\varepsilon_{k-1}$",
}
_AT_A_ROOT = ("converged", "other_root")
_LEAST_SHOWN = 30  # steps
_MOST_DOTS, _DOT = 40, 3.0  # on a curve, and their size
_USUAL = ("error", "residual", "q", "eps")
_LOOKS: dict[str, tuple[str, Any]] = {
    "typical": (style.BLUE, "-"),
    "slowest to the root": (style.BLACK, (0, (4, 1.5))),
    "longest failure": (style.ORANGE, "-"),
}


class Course(NamedTuple):
    """Rivals are drawn alike, and each has a mark if it fails. Of other runs, the first stands out."""

    label: str
    colour: str
    dashes: Any
    marker: str
    trace: Trace
    is_rival: bool = False

    def in_legend(self) -> Line2D:
        look = {"color": self.colour, "linestyle": self.dashes, "marker": self.marker}
        return Line2D([], [], **look, ms=_DOT, mew=0, label=style.literal(self.label))


def marker_for(traces: Iterable[Trace]) -> str:
    """For the runs that share an entry of the legend: a dot for each step, if they are all short."""
    return "o" * all(one.iterations < _MOST_DOTS for one in traces)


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
            found = replayed(cell, run)
            status = "" if found.status == "converged" else f", {found.status.replace('_', ' ')}"
            courses.append(Course(f"{role}: run {run}{status}", *_LOOKS[role], marker_for([found]), found))
    return courses


def replayed(cell: Cell, run: int) -> Trace:
    setup = Setup.of_run(cell, run)
    return trace(setup.cell.task, setup.offset, setup.draws, singular_values=False)


def panels_of(tasks: Sequence[Task], asked: Sequence[str], usual: Iterable[str]) -> list[str]:
    """Those that are asked for, or else the usual ones and the measured quantities."""
    measured = [x.name for task in tasks for x in task.measure if not is_absent(x)]
    return list(dict.fromkeys(asked or [*usual, *measured]))


def read_panels(given: object, tasks: Sequence[Task], what: str) -> list[str]:
    known = panels_of(tasks, (), [*_LABELS, "acoc", "coc"])
    asked = [] if given is None else list(map(str, names(given, what)))
    for name in (name for name in asked if name not in known):
        raise InputError(f"{what} has no {quoted(name)}; choose from {', '.join(known)}.")
    return asked


def convergence_figure(
    family: Family, cell: Cell, courses: Sequence[Course], asked: Sequence[str] = ()
) -> Figure:
    """Against k: error, residual, q, the size of any Broyden update, and the measured quantities."""
    shown = panels_of(
        [cell.task], asked, (name for name in _USUAL if name != "eps" or cell.method.has_matrix)
    )
    figure, panels = style.new_figure(f"{family.title}, {family.label(cell)}", len(shown), size=(2.7, 2.6))
    marks: dict[str, Artist] = {}
    for axes, name in zip(panels, shown, strict=True):
        marks |= draw_panel(axes, name, courses, _expected_q(cell, courses))
    style.add_legend(figure, [*(course.in_legend() for course in courses), *marks.values()])
    return figure


def is_defined(name: str, courses: Sequence[Course]) -> bool:
    return any(not np.isnan(course.trace.values.get(name, np.nan)).all() for course in courses)


def draw_panel(
    axes: Axes, name: str, courses: Sequence[Course], expected_q: float | None = None
) -> dict[str, Artist]:
    """Returns the marks that the legend must explain."""
    style.open_frame(axes)
    axes.update_datalim([(0, 0)], updatey=False)
    axes.set(xlabel="iteration $k$", ylabel=_LABELS.get(name, name))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if is_defined(name, courses):
        return _draw_curves(axes, name, [x for x in courses if name in x.trace.values], expected_q)
    style.say_empty(axes, "not defined" if courses else "no run to show")
    return {}


def _expected_q(cell: Cell, courses: Sequence[Course]) -> float | None:
    """With no stated root, the rate at the roots that these runs reached, if that is one rate."""
    if cell.problem.has_root:
        return cell.task.expected_q(cell.problem)
    rates = {cell.task.expected_q(root.problem) for course in courses if (root := course.trace.root)}
    return rates.pop() if len(rates) == 1 else None


def _draw_curves(
    axes: Axes, name: str, courses: Sequence[Course], expected_q: float | None
) -> dict[str, Artist]:
    reals = [] if name in _LABELS else [course.trace.real(name) for course in courses]
    curves = list(map(log10_size, reals)) or [course.trace.values[name] for course in courses]
    steps = [x.trace.iterations for x in courses if x.is_rival and x.trace.status in _AT_A_ROOT]
    if steps:  # a long failure does not squeeze the runs that converge
        shown = slice(max(3 * max(steps), _LEAST_SHOWN) + 1)
        reals, curves = ([values[shown] for values in both] for both in (reals, curves))
    finite = np.concatenate([curve[np.isfinite(curve)] for curve in curves])
    low, high = (finite.min(), finite.max()) if len(finite) else (-1.0, 0.0)
    if low < 0:  # a run that blows up leaves by the top, and does not flatten the others
        high = min(high, max(-low, 10))
    marks: dict[str, Artist] = {}
    plain = name == "q" and any(map(_is_linear, curves if courses[0].is_rival else curves[:1]))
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
        colour, dashes, is_minor = course.colour, course.dashes, rank and not course.is_rival
        is_point = np.isfinite(curve).sum() == 1  # which no line would show
        width, marker, size = 1.0 if is_minor else 1.5, "o" if is_point else course.marker, _DOT
        is_erratic = is_minor or (course.is_rival and course.trace.status != "converged")
        if name == "q" and is_erratic and len(curve) > _MOST_DOTS:  # joined up, they would fill the panel
            dashes, marker, size = "", "o", 1.4
        order = 2.3 - 0.001 * rank
        axes.plot(
            curve, color=colour, linestyle=dashes, lw=width, marker=marker, ms=size, mew=0, zorder=order
        )
        if course.is_rival and course.trace.status != "converged":
            marks |= _mark_end(axes, course, curve)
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


def _mark_end(axes: Axes, course: Course, curve: np.ndarray) -> dict[str, Artist]:
    """That of a run which has left the panel is marked on the edge."""
    sign, label = ("+", "another root") if course.trace.status == "other_root" else ("x", "not converged")
    if len(curve) <= course.trace.iterations:
        sign, label = ">", "goes on, and fails"
    if not len(defined := np.flatnonzero(np.isfinite(curve))):
        return {}
    k = defined[-1]
    end = curve[k] if axes.get_autoscaley_on() else np.clip(curve[k], *axes.get_ylim())
    axes.plot(k, end, sign, color=course.colour, ms=6, mew=1.5, clip_on=False, zorder=3)
    return {label: Line2D([], [], linestyle="", marker=sign, color=style.GREY, label=label)}


def _is_linear(log10_q: np.ndarray) -> bool:
    """Whether the last ratios of a run are near enough to 1 to be read off an ordinary axis."""
    last = log10_q[~np.isnan(log10_q)][-5:]
    return bool(len(last)) and bool(np.all((last > -2) & (last < 0.17)))
