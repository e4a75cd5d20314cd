"""What a folder's runs attain in each format: a sentence for each problem, a table, and pictures."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial, reduce
from operator import add
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from broydenlab._analysis.cells.attained import Attained, power_of
from broydenlab._analysis.cells.summary import CellSummary, summarise
from broydenlab._campaign.cell import Campaign, Cell
from broydenlab._presentation import numbers
from broydenlab._presentation.cells import by_problem, fitted, name_columns, of_cell, telling, told_apart
from broydenlab._presentation.choosing import within
from broydenlab._presentation.files import write_picture
from broydenlab._presentation.formats import GAP, WIDTH, paragraph, render, width_of
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences import arithmetic as words
from broydenlab._presentation.sentences.caveats import INCOMPLETE
from broydenlab._presentation.sentences.roots import named
from broydenlab._presentation.tables import MAGNITUDE, SHARE, Column, Style, Table, decimals, filled
from broydenlab._storage.folder import Folder
from broydenlab.problems._door import root_with_floats, stated_root
from broydenlab.solvers._door import Format

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROOTS = 4  # that a cell is broken down into
_MOST_SENTENCES, _MOST_FILES = 4, 4
_KEYS = 40  # characters. Beyond, the names of cells are cut short before a column is given up
_DISPENSABLE = ("elsewhere", "broke off", "runs", "converged", "theory")  # in the order they go
_FOLLOWING = ("arithmetic", "tol", "max_iterations", "filter")  # settings that go with a format

_LEGEND = (
    "A run is at the root if that is its limit, however it ended. Steps, the least error and the step at "
    "which a run left the exact one are medians over those runs."
)
_MEANINGS = {
    "elsewhere": "One that stopped elsewhere did so at another root, or at none.",
    "broke off": "One that broke off met a fault, such as a divisor of 0, or the iteration limit.",
    "theory": f"Theory's figure holds {words.IF_TERMS_CANCEL}.",
}


def has_formats(cells: Iterable[Cell]) -> bool:
    return any(cell.task.arithmetic for cell in cells)


def _attained(line: CellSummary) -> Attained:
    assert line.aggregate.attained
    return line.aggregate.attained


def attained_columns() -> list[Column]:
    """Of a `CellSummary`, for the data of `table`."""

    def least(name: str, share: Fraction) -> Column:
        return Column(name, lambda line: _attained(line).log10_least_error.quantile(share), MAGNITUDE)

    return [
        Column("with_limit", lambda line: _attained(line).runs),
        *(least(f"least_error_{name}", Fraction(i, 2)) for i, name in enumerate(("min", "median", "max"))),
        Column(
            "left_exact", lambda line: _attained(line).left_exact.count if line.cell.task.format else None
        ),
        Column("left_exact_median", lambda line: _attained(line).left_exact.median, Style(decimals(0).brief)),
    ]


class Line(NamedTuple):
    """A cell, or its runs at one root."""

    whole: CellSummary
    part: CellSummary
    power: int | None
    """That of theory's bound, if the runs have one root."""

    @property
    def cell(self) -> Cell:
        return self.whole.cell

    @property
    def attained(self) -> Attained:
        return _attained(self.part)

    def share(self, count: int) -> float | None:
        return count / self.whole.aggregate.runs if self.whole.aggregate.runs else None

    @property
    def log10_allowed(self) -> float | None:
        format = self.cell.task.format
        return words.log10_allowed(format.bits, self.power) if format and self.power else None


def _lines(summary: CellSummary) -> list[Line]:
    """The commonest root comes first."""
    problem = summary.cell.problem
    if summary.census is None:
        return [Line(summary, summary, None if problem._draws else power_of(stated_root(problem)))]
    if not 0 < len(summary.lines) <= _MOST_ROOTS or problem._draws:
        return [Line(summary, summary, None)]
    return [
        Line(summary, part, power_of(part.place and root_with_floats(problem, part.place.floats)))
        for part in summary.lines
    ]


def _commonest(lines: Sequence[Line]) -> list[Line]:
    """Those at the root that most runs came to."""
    labels = {line.part.label: 0 for line in lines}
    for line in lines:
        labels[line.part.label] += line.attained.runs
    return [line for line in lines if line.part.label == max(labels, key=labels.__getitem__)]


class Formats(Result):
    def __init__(self, cells: Sequence[CellSummary]) -> None:
        self._cells = cells
        self._lines = [line for cell in cells if cell.aggregate.attained for line in _lines(cell)]

    @classmethod
    def of(cls, path: str | PathLike[str]) -> "Formats":
        return cls(summarise(path).cells)

    @property
    def faults(self) -> list[str]:
        return [fault for cell in self._cells for fault in cell.faults]

    def data(self) -> Table:
        def ending(name: str, *statuses: str) -> Column:
            def share(line: Line) -> float | None:
                return line.share(sum(line.part.aggregate.counts[status] for status in statuses)) or None

            return Column(name, share, SHARE)

        def left(line: Line) -> str:
            found = line.attained.left_exact
            if not (line.cell.task.format and line.attained.runs):
                return ""
            some = f" ({numbers.percent(found.count / line.attained.runs)})" * (
                found.count < line.attained.runs
            )
            return numbers.fixed(found.median, 0) + some if found.count else "no"

        problems = by_problem(self._lines)
        lines = [line for _, group in problems for line in group]
        has_roots = any(len({line.part.label for line in group}) > 1 for _, group in problems)
        columns = [
            *[Column("root", lambda line: named(line.part.place) if line.part.place else "any")] * has_roots,
            *[Column("runs", lambda x: x.whole.aggregate.runs)]
            * (len({x.aggregate.runs for x in self._cells}) > 1),
            Column("at root", lambda line: line.share(line.attained.runs), SHARE),
            *(ending(status, status) for status in ("converged", "stalled")),
            ending("elsewhere", "other_root", "no_root"),
            ending("broke off", *words.BROKEN_OFF),
            Column("steps", lambda line: line.attained.steps.median, decimals(0)),
            Column("least error", lambda line: line.attained.log10_least_error.median, MAGNITUDE),
            Column("theory", lambda line: line.log10_allowed, MAGNITUDE),
            Column("left exact", left),
        ]
        columns = filled(columns, lines)
        names = {line.cell: name for name, group in problems for line in group}
        naming = [*[of_cell("problem", names.get)] * (len(problems) > 1), *name_columns(lines)]
        naming.append(of_cell("format", lambda cell: cell.task.arithmetic or "exact"))
        # A setting that goes with the format tells no cells apart, unless nothing else does.
        keys = [key for key in told_apart(naming, lines) if key.name not in _FOLLOWING]
        keys = telling(keys, lines)
        room = WIDTH - GAP - min(width_of(Table(lines, keys).printed), _KEYS)
        columns = list(within(room, Table(lines, columns), _DISPENSABLE).columns)
        legend = " ".join([_LEGEND, *(_MEANINGS[x.name] for x in columns if x.name in _MEANINGS)])
        return Table(lines, columns, fitted(keys, lines, columns), notes=[legend])

    def answer(self) -> list[str]:
        return self.sentences() + [INCOMPLETE] * bool(self.faults)

    def sentences(self) -> list[str]:
        """One for each problem, or for all if they are many."""
        problems = [
            (name, [x for x in lines if x.cell.task.format]) for name, lines in by_problem(self._lines)
        ]
        problems = [(name, lines) for name, lines in problems if lines]
        if len(problems) > _MOST_SENTENCES:
            return [_opening(f"{len(problems):,} problems", [x for _, lines in problems for x in lines])]
        return [_sentence(*problem) for problem in problems]

    def text(self, width: int | None = None) -> str:
        return "".join(map(paragraph, self.answer())) + render(self.tables("text"), width=WIDTH)

    def groups(self) -> list[list[Line]]:
        """Of the cells that differ in their format alone, each at its commonest root."""
        groups: dict[str, list[Line]] = {}
        for line in self._lines:
            settings = [value for name, value in line.cell.settings().items() if name not in _FOLLOWING]
            groups.setdefault(repr(settings), []).append(line)
        return [_commonest(group) for group in groups.values() if has_formats(line.cell for line in group)]

    def drawn(self, path: str | PathLike[str], campaign: Campaign) -> Iterator[Path]:
        """Writes the pictures of the first groups that have several formats into the campaign's folder."""
        cells = [cell for cell, _ in campaign.cells]
        for group in [group for group in self.groups() if len(group) > 1][:_MOST_FILES]:
            file = Folder.open(path).extras / f"arithmetic-{group[0].cell.id}.png"
            write_picture(file, partial(figure_of, cells, group), "plot_arithmetic")
            yield file


def _opening(name: str, lines: Sequence[Line]) -> str:
    cells = {line.cell: line.whole for line in lines}.values()
    runs, arrived = sum(x.aggregate.runs for x in cells), sum(_attained(x).runs for x in cells)
    stalled = sum(x.aggregate.counts["stalled"] for x in cells)
    root = "the root" if all(x.cell.problem.has_root for x in cells) else "a root"
    return f"{name}: {arrived:,} of {runs:,} rounded runs came to {root}, and {stalled:,} stalled."


def _sentence(name: str, lines: Sequence[Line]) -> str:
    opening, has_roots = _opening(name, lines), len({line.part.label for line in lines} - {None}) > 1
    lines = [line for line in _commonest(lines) if line.attained.runs]
    formats = {format: [x for x in lines if x.cell.task.format == format] for format in _formats(lines)}
    if not formats:
        return opening
    totals = {format: reduce(add, (x.attained for x in group)) for format, group in formats.items()}
    errors = {format: total.log10_least_error.median or 0.0 for format, total in totals.items()}
    *first, last = (f"{numbers.from_log10(x, 2)} in {words.name_of(format)}" for format, x in errors.items())
    listed, power = " and ".join(filter(None, [", ".join(first), last])), lines[0].power
    if not first:
        ((format, error),) = errors.items()
        listed += (
            f", in runs of {totals[format].steps.median:.0f} steps{words.theory(format.bits, power, error)}"
        )
    elif power:
        listed += f"; for p bits, theory allows {words.allowed('p', power)} {words.IF_TERMS_CANCEL}"
    where = f" at root {named(place)}" if has_roots and (place := lines[0].part.place) else ""
    return f"{opening} The median least error{where} is {listed}."


def _formats(lines: Sequence[Line]) -> list[Format]:
    return sorted({format for line in lines if (format := line.cell.task.format)}, key=lambda x: x.bits)


def figure_of(cells: Iterable[Cell], group: Sequence[Line]) -> "Figure":
    """The `cells` have any code that a folder lacks."""
    from broydenlab._presentation.plots.arithmetic import arithmetic_figure  # no table waits for Matplotlib

    runnable = {cell.id: cell for cell in cells}
    return arithmetic_figure({runnable.get(x.cell.id, x.cell): x.attained for x in group}, group[0].power)
