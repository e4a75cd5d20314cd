"""What `run` says at its end: one or two sentences, and one table that fits 100 columns."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from os import PathLike

from broydenlab._analysis.cells.roots import CellRoots, Reached, tally_folder
from broydenlab._analysis.cells.tally import Tally
from broydenlab._analysis.scanning.naming import in_order
from broydenlab._presentation.cells import (
    by_problem,
    fitted,
    key_columns,
    name_columns,
    of_cell,
    telling,
    told_apart,
)
from broydenlab._presentation.choosing import plainly, within
from broydenlab._presentation.formats import GAP, WIDTH, paragraph, render, width_of
from broydenlab._presentation.lone_runs import LoneRuns
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences import rates
from broydenlab._presentation.sentences.answer import advice, in_short
from broydenlab._presentation.sentences.caveats import INCOMPLETE, assumed_at, assumed_in
from broydenlab._presentation.sentences.optima import is_no_minimum
from broydenlab._presentation.sentences.roots import briefest_kind, named
from broydenlab._presentation.sentences.targets import target_of
from broydenlab._presentation.tables import SHARE, Column, Table, filled
from broydenlab._verbs.roots import RATE, RUNS, STEPS, RunsAtRoot
from broydenlab._verbs.table import Statistics
from broydenlab.problems._door import counted

_MOST_BY_ROOT, _FEWEST_ROOTS = 24, 3  # rows in all, and roots of a cell, in a table that goes root by root
_RARE = 0.05  # of a cell's runs. Among more roots than are listed, a rarer one gets no row
_MOST_CELLS, _SPACED, _WORST = 120, 20, 5  # rows. Of more cells than the first, a selection is shown
_KEYS = 24  # characters. Beyond, the names of cells are cut short before a column is given up
_DISPENSABLE = ("runs", "off rate", "roots", "order", "predicted", "iterations")  # in the order they go


def _share(part: int, tally: Tally) -> float | None:
    return part / tally.runs if tally.runs else None


_OFF_RATE = Column("off rate", lambda row: _share(row.tally.off_rate, row.tally) or None, SHARE)
_KIND = Column("kind", lambda row: briefest_kind(row.place) if row.place else "")


class Overview(Result):
    def __init__(self, path: str | PathLike[str]) -> None:
        self._path, self._cells = path, tally_folder(path)
        self.problems = by_problem(self._cells)
        is_measured = any(cell.cell.layout.quantities for cell in self._cells)
        self._measured = Statistics.of(path, "text") if is_measured else None
        is_collection = len(self.problems) > 1 and all(cell.cell.is_one_run for cell in self._cells)
        self._lone = LoneRuns(self._cells) if is_collection and not is_measured else None

    @property
    def faults(self) -> list[str]:
        return [fault for cell in self._cells for fault in cell.faults]

    def data(self) -> Table:
        """Root by root if that is short enough, and else cell by cell. An empty column is left out."""
        if self._lone:
            return self._lone.overview(_MOST_CELLS)
        table = _by_root(self._cells) or _by_cell(self._cells)
        rows, measured = table.rows, list(self._medians())
        table = replace(table, columns=[*filled(table.columns, rows), *measured])
        dispensable = [*_DISPENSABLE, *(column.name for column in reversed(measured))]
        keys = self._keys(rows)
        room = WIDTH - GAP - min(width_of(Table(rows, keys).printed), _KEYS)
        columns = within(room, table, dispensable).columns
        notes = [*rates.legend(Table(rows, columns)), *table.notes]
        notes += ["A measured quantity has its median at the end of the kept runs."] * bool(measured)
        return Table(rows, columns, fitted(keys, rows, columns), notes=notes)

    def answer(self) -> list[str]:
        """A notebook has no standard error, and so has the advice here."""
        return [*self.opening(), *self._advice]

    def tables(self, format: str) -> list[Table]:
        table = self.data()
        return [replace(table, notes=[*table.notes, *self._warnings()])]

    def text(self, width: int | None = None) -> str:
        """It is the same on every terminal."""
        (table,) = self.tables("text")
        notes = "".join(paragraph(note).removesuffix("\n") for note in table.notes)
        return (
            "".join(map(paragraph, self.opening())) + render([replace(table, notes=())], width=WIDTH) + notes
        )

    def remarks(self, format: str) -> list[str]:
        folder = shlex.quote(str(self._path))
        is_any_listed = any(
            (cell.listed or cell.total.statuses["other_root"]) and target_of(cell.cell.task).names_roots
            for cell in self._cells
        )
        roots = [f"For the roots that were reached: broydenlab roots {folder}"] * is_any_listed
        return [*self._advice, *roots, f"For all the statistics: broydenlab table {folder}"]

    @cached_property
    def _advice(self) -> list[str]:
        return advice(by_problem(cell for cell in self._cells if not cell.cell.is_one_run))

    def opening(self) -> list[str]:
        return [
            self._lone.answer() if self._lone else in_short(self.problems),
            *[INCOMPLETE] * bool(self.faults),
        ]

    def _warnings(self) -> Iterator[str]:
        """What bears on trust, each with the command that has the detail."""
        if count := sum(cell.total.statuses["unresolved"] for cell in self._cells):
            yield (
                f"Nothing is known of {counted(count, 'unresolved run')}, counted here as failed; "
                "`broydenlab replay` says why."
            )
        places = (reached.place for cell in self._cells for reached in cell.listed)
        if assumed_in(cell.cell for cell in self._cells) or assumed_at(places):
            yield "These figures assume that a tiny constant is 0; `broydenlab roots` gives it and its bound."
        if self._measured and self._measured.notices():
            yield "The check could not settle some measured values; `broydenlab table` counts them."

    def _keys(self, rows: Sequence[RunsAtRoot]) -> list[Column]:
        names = {cell.cell: name for name, cells in self.problems for cell in cells}
        naming = [*[of_cell("problem", names.get)] * (len(self.problems) > 1), *name_columns(rows)]
        needed = {key.name for _, cells in self.problems for key in key_columns(cells)}
        return telling([key for key in told_apart(naming, rows) if key in naming or key.name in needed], rows)

    def _medians(self) -> Iterator[Column]:
        """A column for each measured quantity. A row has the value at its root."""
        if not self._measured:
            return
        lines = {(x.cell.id, x.label): x for cell in self._measured.summary.cells for x in cell.lines}

        def of_rows(column: Column) -> Column:
            def entry(row: RunsAtRoot) -> str:
                line = not row.is_pooled and lines.get((row.cell.id, row.place and row.place.label))
                return plainly(column).brief(line) if line else ""

            return Column(column.name, entry, heading=column.name.removesuffix("_median"))

        yield from map(of_rows, self._measured.medians())


def _common(cell: CellRoots) -> list[Reached]:
    """The roots that are worth a row."""
    is_many = cell.unlisted or any(r.place.root and r.place.root.is_free for r in cell.listed)
    return [r for r in cell.listed if not is_many or r.tally.runs >= max(2, _RARE * cell.total.runs)]


def _has_several_roots(cell: CellRoots) -> bool:
    return len(cell.listed) > 1 or bool(cell.unlisted)


def _by_root(cells: Sequence[CellRoots]) -> Table | None:
    """If no root is stated, and the runs of some problem went to several, which are few enough."""
    several = any(len({r.place.label for c in group for r in c.listed}) > 1 for _, group in by_problem(cells))
    if not (several and all(cell.census and cell.total.runs for cell in cells) and any(map(_common, cells))):
        return None
    for most in range(max(*(len(cell.listed) for cell in cells), _FEWEST_ROOTS), _FEWEST_ROOTS - 1, -1):
        if len(rows := [row for cell in cells for row in _parts(cell, most)]) <= _MOST_BY_ROOT:
            columns = [
                Column("root", _end_of),
                *(_KIND, RUNS, Column("share", lambda row: _share(row.tally.runs, row.of.total), SHARE)),
                *(_OFF_RATE, replace(STEPS, instead=lambda row: "" if row.is_pooled else None), *RATE),
            ]
            return Table(rows, columns)
    return None


def _parts(cell: CellRoots, most: int) -> Iterator[RunsAtRoot]:
    """Its commonest roots, the others together, and the runs that reached none."""
    shown = _common(cell)[:most]
    for place, _, tally in sorted(shown, key=lambda reached: in_order(reached.place.name)):
        yield RunsAtRoot(cell, tally, place)
    if others := [reached.tally for reached in cell.listed[len(shown) :]] + [*filter(None, [cell.unlisted])]:
        yield RunsAtRoot(cell, reduce(add, others), None, is_pooled=True)
    if cell.no_limit:
        yield RunsAtRoot(cell, cell.no_limit, None, is_pooled=True)


def _end_of(row: RunsAtRoot) -> str:
    return named(row.place) if row.place else "no root" if row.tally is row.of.no_limit else "others"


def _by_cell(cells: Sequence[CellRoots]) -> Table:
    """Rates at different roots are not pooled, so a row has those at its cell's commonest."""
    notes = []
    if len(cells) > _MOST_CELLS:
        worst = sorted(range(len(cells)), key=lambda i: _share(cells[i].total.converged, cells[i].total) or 0)
        places = {*worst[:_WORST], *(i * (len(cells) - 1) // (_SPACED - 1) for i in range(_SPACED))}
        notes.append(
            f"These are {len(places)} of {len(cells):,} cells: evenly spaced ones, and those that converged "
            "least. For all, give `broydenlab table` some --columns."
        )
        cells = [cells[i] for i in sorted(places)]
    rows = [
        RunsAtRoot(c, *((c.listed[0].tally, c.listed[0].place) if c.listed else (c.total, None)))
        for c in cells
    ]
    several = any(map(_has_several_roots, cells))
    is_named = several or len({row.place.label for row in rows if row.place}) > 1
    columns = [
        Column("runs", lambda row: row.of.total.runs),
        Column("converged", lambda row: _share(row.of.total.converged, row.of.total), SHARE),
        *[Column("no minimum", _astray, SHARE)] * several,
        replace(_OFF_RATE, value=lambda row: _share(row.of.total.off_rate, row.of.total) or None),
        *[Column("roots", lambda row: row.of.census and (row.of.census.roots or None))] * several,
        *[Column("commonest" if several else "root", lambda row: row.place and named(row.place))] * is_named,
        *[_KIND] * (is_named and any(row.place and row.cell.problem.local.objective for row in rows)),
        replace(STEPS, value=lambda row: row.of.total.steps),
        *RATE,
    ]
    notes += ["The rates are those at the commonest root of each row."] * several
    return Table(rows, columns, notes=notes)


def _astray(row: RunsAtRoot) -> float | None:
    """The share of its cell's runs that ended at a listed saddle or maximum."""
    return (
        _share(sum(r.tally.runs for r in row.of.listed if is_no_minimum(r.place.root)), row.of.total) or None
    )
