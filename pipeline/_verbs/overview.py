"""What `run` says at its end: the answer for each problem, then tables that fit 100 columns."""

import shlex
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from broydenlab._analysis.cells.roots import CellRoots, tally_folder
from broydenlab._presentation.cells import by_problem, fitted, key_columns, name_columns, of_cell, told_apart
from broydenlab._presentation.escaping import one_line
from broydenlab._presentation.formats import WIDTH, render, text_width
from broydenlab._presentation.lone_runs import LoneRuns
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences import rates
from broydenlab._presentation.sentences.answer import answer
from broydenlab._presentation.sentences.caveats import INCOMPLETE
from broydenlab._presentation.sentences.targets import target_of
from broydenlab._presentation.tables import SHARE, Column, Table, filled, with_notes
from broydenlab._verbs.roots import RATE, RUNS, STEPS, RunsAtRoot, at_each_root
from broydenlab._verbs.table import Statistics

_FIGURES = (
    RUNS,
    Column("converged", lambda row: row.tally.converged / row.tally.runs if row.tally.runs else None, SHARE),
    Column(
        "off rate", lambda row: row.tally.off_rate / row.tally.runs if row.tally.off_rate else None, SHARE
    ),
    STEPS,
    *RATE,
)


class Overview(Result):
    def __init__(self, path: str | PathLike[str]) -> None:
        self._path, self._cells = path, tally_folder(path)
        lone = [cell for cell in self._cells if cell.cell.is_one_run]
        self._lone = LoneRuns(lone) if lone else None
        self._problems = by_problem(cell for cell in self._cells if not cell.cell.is_one_run)
        names = {cell.cell: name for name, cells in self._problems for cell in cells}
        self._problem_key = [of_cell("problem", names.get)] * (len(self._problems) > 1)
        self._measured: list[Table] = []
        if any(cell.cell.layout.quantities for cell in self._cells):
            statistics = Statistics.of(path, "text")
            self._measured = with_notes(statistics.measured(), *statistics.notices())

    @property
    def faults(self) -> list[str]:
        return [fault for cell in self._cells for fault in cell.faults]

    def data(self) -> Table:
        """A row for each cell that has more than one run. A column that would be empty is left out."""
        rows = []
        for _, cells in self._problems:
            is_pooled = _has_several_roots(cells)
            for cell in cells:
                place = cell.listed[0].place if cell.listed else None
                rows.append(RunsAtRoot(cell, cell.total, place, is_pooled=is_pooled))
        named = [*self._problem_key, *name_columns(rows)]
        needed = {key.name for _, cells in self._problems for key in key_columns(cells)}
        keys = [key for key in told_apart(named, rows) if key in named or key.name in needed]
        columns = filled(_FIGURES, rows)
        return Table(rows, columns, fitted(keys, rows, columns))

    def answer(self) -> list[str]:
        paragraphs = [self._lone.answer()] if self._lone else []
        paragraphs += [answer(name, cells, len(self._problems)) for name, cells in self._problems]
        return paragraphs + [INCOMPLETE] * bool(self.faults)

    def tables(self, format: str) -> list[Table]:
        return [*(self._lone.overview() if self._lone else []), *self._rates(), *self._measured]

    def text(self, width: int | None = None) -> str:
        """It is the same on every terminal, and the legend of the rates keeps to one line."""
        tables = [render(self._lone.overview(), width=WIDTH)] if self._lone else []
        tables += [render([replace(t, notes=())]) + "".join(f"{n}\n" for n in t.notes) for t in self._rates()]
        tables += [render(self._measured, width=WIDTH)] if self._measured else []
        return "\n\n".join([*map(_wrapped, self.answer()), "\n".join(tables)])

    def remarks(self, format: str) -> list[str]:
        folder = shlex.quote(str(self._path))
        is_any_listed = any(
            (cell.listed or cell.total.statuses["other_root"]) and target_of(cell.cell.task).names_roots
            for cell in self._cells
        )
        roots = [f"For the roots that were reached: broydenlab roots {folder}"] * is_any_listed
        return [*roots, f"For all the statistics: broydenlab table {folder}"]

    def _rates(self) -> list[Table]:
        """For a problem whose runs reached several roots, the rates follow root by root."""
        if not self._problems:
            return []
        several = [cells for _, cells in self._problems if _has_several_roots(cells)]
        tables = [self.data(), *(at_each_root("", cells, self._problem_key, fit=True) for cells in several)]
        return with_notes(tables, *rates.legend(*tables))


def _has_several_roots(cells: Sequence[CellRoots]) -> bool:
    return len({reached.place.label for cell in cells for reached in cell.listed}) > 1


def _wrapped(paragraph: str) -> str:
    line = one_line(paragraph)
    wide = max(text_width(line) - len(line), 0)  # characters that take two columns, which textwrap ignores
    return textwrap.fill(line, max(WIDTH - wide, WIDTH // 2), break_on_hyphens=False)
