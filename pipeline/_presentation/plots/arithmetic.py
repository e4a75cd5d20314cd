"""Cells that differ in their format alone: the error against k, and the least error against the bits."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from broydenlab._analysis.cells.attained import Attained
from broydenlab._analysis.one_run.single import Setup
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.sampling import NoProblem
from broydenlab._presentation.plots import style
from broydenlab._presentation.sentences.arithmetic import allowed, log10_allowed, name_of
from broydenlab.solvers._door import lacks_code, trace

_RUNS = 5  # that are drawn in each format
_SHARES = (Fraction(1, 10), Fraction(1, 2), Fraction(9, 10))
_COLOURS = [colour for colour in style.COLOURS if colour not in (style.BLACK, style.GREY)]
_BEYOND = 1.15  # the exact runs are shown so much further than any other


def arithmetic_figure(attained: Mapping[Cell, Attained], power: int | None) -> Figure:
    """`power` is that of theory's bound."""
    cells = sorted(attained, key=lambda cell: cell.task.format.bits if cell.task.format else np.inf)
    colours = {
        cell: _COLOURS[i % len(_COLOURS)] if cell.task.format else style.BLACK for i, cell in enumerate(cells)
    }
    first = cells[0]
    title = f"{first.problem.name}, {first.method_label}"
    title += f", α = {style.decimal_text(first.alpha)}" if first.alpha else ""
    title += f", β = {style.decimal_text(first.task.beta)}" * (first.task.beta != "0")
    figure, (by_step, by_bits) = style.new_figure(title, 2, size=(3.6, 2.9))
    for axes in by_step, by_bits:
        style.open_frame(axes)
    marks: dict[str, Artist] = {}
    _against_steps(by_step, {cell: _errors(cell, attained[cell].runs) for cell in cells}, colours, marks)
    _against_bits(by_bits, {cell: attained[cell] for cell in cells}, colours, power, marks)
    names = {cell: name_of(cell.task.format) if cell.task.format else "exact" for cell in cells}
    lines = [Line2D([], [], color=colours[cell], label=name) for cell, name in names.items()]
    style.add_legend(figure, [*lines, *marks.values()])
    return figure


def _errors(cell: Cell, runs: int) -> list[np.ndarray]:
    """Of its first runs, which have the same starts in every format. A map's are spread over it."""
    found, stride = [], cell.grid.runs // (_RUNS + 1) + 1 if cell.grid else 1
    for run in range(0 if lacks_code(cell.method) else min(runs, _RUNS)):
        with suppress(NoProblem):
            setup = Setup.of_run(cell.measuring([]), run * stride)
            found.append(trace(setup.cell.task, setup.offset, setup.draws, singular_values=False))
    return [run.values["error"] for run in found]


def _mark_zeros(axes: Axes, places: Sequence[float], colour: str, marks: dict[str, Artist]) -> None:
    if len(places):
        axes.plot(
            places, [0] * len(places), "v", color=colour, transform=axes.get_xaxis_transform(), clip_on=False
        )
        marks["zero"] = Line2D([], [], linestyle="", marker="v", color=style.GREY, label="exactly 0")


def _against_steps(
    axes: Axes,
    errors: Mapping[Cell, Sequence[np.ndarray]],
    colours: Mapping[Cell, str],
    marks: dict[str, Artist],
) -> None:
    axes.set(xlabel="iteration $k$", ylabel=r"error $\Vert u^k-\bar u\Vert$")
    rounded = [curve for cell, curves in errors.items() if cell.task.format for curve in curves]
    finite = np.concatenate([[], *(curve[np.isfinite(curve)] for curve in rounded)])
    if not len(finite):
        style.say_empty(axes, "no run to show")
        return
    last = max(1, _BEYOND * (max(map(len, rounded)) - 1))
    for rank, (cell, curves) in enumerate(errors.items()):
        for curve in curves:
            axes.plot(curve, color=colours[cell], lw=0.9, zorder=3 - rank / 100)
            axes.plot(len(curve) - 1, curve[-1], "o", color=colours[cell], ms=3, mew=0, zorder=3.1)
            _mark_zeros(
                axes,
                [k for k in np.flatnonzero(curve == -np.inf).tolist() if k <= last],
                colours[cell],
                marks,
            )
    low, high = finite.min(), finite.max()
    high = min(high, max(-low, 10))  # a run that blows up leaves by the top
    axes.set_xlim(-0.02 * last, last)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    style.powers_of_ten(axes.yaxis, high - _BEYOND * (high - low), high)


def _against_bits(
    axes: Axes,
    attained: Mapping[Cell, Attained],
    colours: Mapping[Cell, str],
    power: int | None,
    marks: dict[str, Artist],
) -> None:
    axes.set(xlabel="bits $p$", ylabel="least error: median, 10% and 90%")
    bits, shown = [], []
    for cell, found in attained.items():
        if (format := cell.task.format) and found.runs:
            low, median, high = (found.log10_least_error.quantile(share) or 0.0 for share in _SHARES)
            axes.plot([format.bits] * 2, [low if low > -np.inf else median, high], color=colours[cell], lw=1)
            axes.plot(format.bits, median, "o", color=colours[cell], ms=5, zorder=3)
            _mark_zeros(axes, [format.bits] * (low == -np.inf), colours[cell], marks)
            bits.append(format.bits)
            shown += [x for x in (low, median, high) if x > -np.inf]
    if not bits:
        style.say_empty(axes, "no run came to a root")
        return
    ends = [0, round(1.08 * max(bits))]
    if power:
        bound, label = [log10_allowed(p, power) for p in ends], f"theory: {allowed('p', power)}"
        (marks["theory"],) = axes.plot(ends, bound, color=style.GREY, linestyle=":", lw=1, label=label)
        shown += bound
    axes.set_xlim(*ends)
    style.powers_of_ten(axes.yaxis, min(shown, default=-1), max(shown, default=0))
