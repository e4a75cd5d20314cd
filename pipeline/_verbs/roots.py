"""`roots`: the runs at each root of each cell, the root's kind and digits, and the other runs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from broydenlab._analysis.cells.roots import MOST_FREE, CellRoots, Prediction, find_roots, prediction_for
from broydenlab._analysis.cells.tally import Settling, Tally
from broydenlab._analysis.scanning.census import CAPACITY, MOST_IN_DATA, read_most
from broydenlab._analysis.scanning.locating import RootPlace
from broydenlab._analysis.scanning.naming import in_order
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.settings.declared import ForRoots
from broydenlab._campaign.settings.declaring import with_keywords
from broydenlab._presentation.cells import (
    CELL,
    SETTINGS,
    by_problem,
    departures,
    fitted,
    key_columns,
    status_heading,
    telling,
)
from broydenlab._presentation.choosing import Choice, Chosen, Columns
from broydenlab._presentation.escaping import shortened
from broydenlab._presentation.formats import narrowed
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences import rates
from broydenlab._presentation.sentences.caveats import INCOMPLETE, assumed_at, assumed_in, marked
from broydenlab._presentation.sentences.draws import of_first_runs
from broydenlab._presentation.sentences.roots import (
    DIGITS,
    STORED_DIGITS,
    Digits,
    KindOfRoot,
    kind_of,
    named,
    unlisted_roots,
    written,
)
from broydenlab._presentation.sentences.targets import target_of
from broydenlab._presentation.tables import (
    FLOAT,
    SHARE,
    TEXT,
    Column,
    Style,
    Table,
    decimals,
    filled,
    rate,
    with_notes,
)
from broydenlab._storage.formats import upgrading
from broydenlab.problems import Problem
from broydenlab.problems._door import (
    Constant,
    assumptions,
    constant_text,
    objective_at_root,
    stationary_point,
)

if TYPE_CHECKING:
    import pandas as pd

Cells = Sequence[CellRoots]

_LONGEST_NAME, _LONGEST_VARIABLE, _LONGEST_NUMBER = 24, 10, 48  # in text; a character may take two columns
_OBJECTIVE_DIGITS = 15
_MOST_CUTS = 3  # cells in one note


@with_keywords
def roots(
    path: str | PathLike[str], *, most: int = MOST_IN_DATA, columns: Columns = None, **given: Unpack[ForRoots]
) -> "pd.DataFrame":
    """The roots that a folder's runs reached: a row for each of the `most` commonest of each cell.

    The columns are those of `broydenlab roots --format csv`. `u1` … `un` are decimal text, with 30 digits or
    as many as tell close roots apart. `q` and `order` are medians over the runs that converged there, beside
    `predicted_q` and `predicted_order`. `unlisted_runs` and `no_limit_runs` count the cell's other runs, and
    `attrs["notes"]` has the sentences that the command adds. For an objective or a fit, `objective` is f, and
    `stationary` is minimum, maximum, saddle or undecided. `columns` chooses and orders columns.
    """
    return listed_roots(path, most, columns, given).frame()


def listed_roots(
    path: str | PathLike[str],
    most: object,
    columns: object,
    given: ForRoots,
    spell: Callable[[str], str] = str,
) -> Result:
    choice = Choice.read(columns, spell("columns"))
    found = Roots(path, find_roots(path, read_most(most, spell("most")), given))
    return Chosen(found, choice) if choice else found


@dataclass(frozen=True)
class RunsAtRoot:
    """Runs of a cell: at the root `place`, or else at the stated one, unless several are pooled."""

    of: CellRoots
    tally: Tally
    place: RootPlace | None
    first_run: int | None = None
    is_pooled: bool = False

    @property
    def cell(self) -> Cell:
        return self.of.cell

    @property
    def settling(self) -> Settling:
        return self.tally.settling

    @cached_property
    def kind(self) -> KindOfRoot:
        assert self.place
        return kind_of(self.place)

    @property
    def problem(self) -> Problem | None:
        """About the root, if that was found again."""
        return self.place.root.problem if self.place and self.place.root else None

    @cached_property
    def prediction(self) -> Prediction:
        return Prediction() if self.is_pooled else prediction_for(self.cell.task, self.place)


def _listed(cell: CellRoots) -> list[RunsAtRoot]:
    return [RunsAtRoot(cell, tally, place, run) for place, run, tally in cell.listed]


_WHOLE = Style(dtype="Int64")
_YES_OR_NO = Style(lambda value: "yes" if value else "no", dtype="boolean")

# The columns of a `RunsAtRoot`. Pooled runs have no rate.
RUNS = Column("runs", lambda row: row.tally.runs)
STEPS = Column("iterations", lambda row: row.tally.steps, decimals(1), "steps")
_Q = Column(
    "q",
    lambda row: row.tally.log10_q.median,
    rate(4),
    instead=lambda row: "" if row.is_pooled else rates.final_q(row.tally),
)
_ORDER = Column(
    "order",
    lambda row: row.tally.order.median,
    instead=lambda row: "" if row.is_pooled else rates.faster_order(row.tally),
)
_PREDICTED = Column(
    "predicted", lambda row: "order " * bool(row.prediction.order) + rates.predicted(row.prediction)
)
RATE = (_Q, _ORDER, _PREDICTED)

_ROOT = Column(
    "root",
    lambda row: row.place.label,
    TEXT,
    instead=lambda row: named(row.place) if row.place else unlisted_roots(row.of.census),
)
_SHARE = Column("share", lambda row: row.tally.runs / row.of.total.runs, SHARE)
_KIND = Column("kind", lambda row: row.kind.name)
_NULLITY = Column("nullity", lambda row: row.kind.nullity, _WHOLE)
_A2 = Column(
    "a2", lambda row: row.kind.a2, _YES_OR_NO, "A2", instead=lambda row: None if row.kind.nullity else ""
)
_ROOT_ORDER = Column("root_order", lambda row: row.kind.order, _WHOLE, "order")
_MULTIPLICITY = Column("multiplicity", lambda row: row.kind.multiplicity, _WHOLE)
_NEXT_ROOT = Column("next_root", lambda row: row.kind.next_root, TEXT, "next root")
_STATED = Column("stated", lambda row: row.place.is_stated, Style(lambda value: "yes" if value else ""))


def _stationary(row: RunsAtRoot) -> str | None:
    found = row.problem and stationary_point(row.problem)
    return found.name if found else "undecided" if row.place and row.cell.problem.local.objective else None


def _objective(row: RunsAtRoot) -> Constant | None:
    return objective_at_root(row.problem) if row.problem else None


_STATIONARY = Column("stationary", _stationary, TEXT, instead=lambda row: "" if row.is_pooled else None)
_OF_OBJECTIVES = (
    Column(
        "objective",
        lambda row: None if (value := _objective(row)) is None else float(value),
        FLOAT,
        instead=lambda row: (
            "" if (value := _objective(row)) is None else constant_text(value, _OBJECTIVE_DIGITS)
        ),
    ),
    _STATIONARY,
)


@dataclass(frozen=True)
class Roots(Result):
    path: str | PathLike[str]
    cells: Cells

    @property
    def faults(self) -> list[str]:
        return [fault for cell in self.cells for fault in cell.faults]

    def data(self) -> Table:
        """It has all its columns, also if no run reached a root."""
        rows, points = [row for cell in self.cells for row in _listed(cell)], _points(self.cells)

        def point(row: RunsAtRoot) -> Digits:
            return points[row.cell, _ROOT.value(row)]

        def coordinate(index: int) -> Column:
            def text(row: RunsAtRoot) -> str | None:
                return point(row).coordinates[index] if index < row.cell.problem.n else None

            return Column(f"u{index + 1}", text, TEXT)

        columns = [
            *(CELL, _ROOT, RUNS, _NULLITY, _MULTIPLICITY),
            *map(coordinate, range(max(cell.cell.problem.n for cell in self.cells))),
            Column("digits", lambda row: point(row).digits),
            *(_SHARE, _STATED, _KIND, _A2, _ROOT_ORDER, _NEXT_ROOT),
            *(_Q, Column("predicted_q", lambda row: row.prediction.q)),
            *(_ORDER, Column("predicted_order", lambda row: row.prediction.order)),
            STEPS,
            Column("kept", lambda row: row.tally.converged - row.tally.off_rate),
            Column("first_run", lambda row: row.first_run),
            Column("cell_runs", lambda row: row.of.total.runs),
            Column("unlisted_runs", lambda row: _runs(row.of.unlisted)),
            Column("no_limit_runs", lambda row: _runs(row.of.no_limit)),
            *SETTINGS,
            Column("complete", lambda row: not row.of.faults),
            *rates.SETTLING,
            *departures(rows),
            *_OF_OBJECTIVES * any(cell.cell.problem.local.objective for cell in self.cells),
        ]
        return Table(rows, columns)

    def tables(self, format: str) -> list[Table]:
        """Text has its names cut short and its long numbers broken, to fit a terminal."""
        tables, fit = list[Table](), format == "text"
        for name, cells in by_problem(self.cells):
            title = marked(shortened(name, _LONGEST_NAME) if fit else name, any(c.faults for c in cells))
            tables += _problem_tables(title, cells, fit)
        return with_notes(tables, *_cautions(self.path, self.cells), *[INCOMPLETE] * bool(self.faults))

    def beside(self, chosen: Table) -> list[str]:
        return rates.of_means(chosen)

    def text(self, width: int | None = None) -> str:
        return super().text(narrowed(width))

    def remarks(self, format: str) -> list[str]:
        if format != "csv":
            return []
        is_empty = not any(cell.listed for cell in self.cells)
        return [*_cautions(self.path, self.cells), *[_why_none(self.cells)] * is_empty]

    def attrs(self) -> dict[str, object]:
        return {"notes": _cautions(self.path, self.cells)}


def _at_each_root(title: str, cells: Cells, fit: bool) -> Table:
    """A row for each listed root of each cell of one problem, and one for the cell's other roots."""
    rows: list[RunsAtRoot] = []
    for cell in cells:
        rows += _listed(cell)
        if cell.unlisted:
            rows.append(RunsAtRoot(cell, cell.unlisted, None, is_pooled=True))
    steps = replace(STEPS, instead=lambda row: "" if row.is_pooled else None)
    columns, keys = filled([_STATIONARY, RUNS, _SHARE, steps, *RATE], rows), _keys(cells)
    return Table(rows, columns, [*(fitted(keys, rows, [_ROOT, *columns]) if fit else keys), _ROOT], title)


def _keys(cells: Cells) -> list[Column]:
    return telling(key_columns(cells), cells)


def _runs(tally: Tally | None) -> int:
    return tally.runs if tally else 0


def _points(cells: Cells) -> dict[tuple[Cell, str], Digits]:
    """By cell and label. A root that one cell could not find again has only the stored digits there."""
    points: dict[tuple[Cell, str], Digits] = {}
    for _, group in by_problem(cells):
        for is_found in (True, False):
            pairs = [(c.cell, r.place) for c in group for r in c.listed if bool(r.place.root) == is_found]
            digits = written(place for _, place in pairs)
            points |= {(cell, place.label): digits[place.label] for cell, place in pairs}
    return points


def _cautions(path: str | PathLike[str], cells: Cells) -> list[str]:
    """What the figures alone would not tell, in any format."""
    places = [reached.place for cell in cells for reached in cell.listed]
    cut = [cell for cell in cells if cell.unlisted]
    notes = list(map(_cut, cut[:_MOST_CUTS]))
    if len(cut) > _MOST_CUTS:
        notes.append(f"The lists of {len(cut) - _MOST_CUTS:,} more cells are cut short too.")
    notes += assumed_at(places, "multiplicity") if places else assumed_in(c.cell for c in cells)
    notes += of_first_runs((cell.cell for cell in cells if cell.listed), places)
    if any(place.root and place.root.is_free for place in places):
        notes.append(
            "On a continuum of roots each run has a limit of its own. The point shown is a root to all its "
            f"digits, but only their first part is that run's limit. A list ends after {MOST_FREE} of them."
        )
    if any(place.root is None and not place.is_disputed for place in places):
        notes.append(
            f"A root of unknown kind has only the {STORED_DIGITS} digits that the rows store. They do not "
            "single it out, and its runs cannot be repeated without the code of your own method: give "
            "--method FILE.py to `roots` or `report`."
        )
    if disputed := [(cell.cell, r.run) for cell in cells for r in cell.listed if r.place.is_disputed]:
        cell, run = disputed[0]
        notes.append(
            f"Run {run} of {cell.id}, computed again, does not reach the root that its row names. Such a "
            f"root is of unknown kind here, with the {STORED_DIGITS} stored digits; `broydenlab replay` "
            "shows the run."
        )
    if any(cell.cell.problem.has_root and not r.place.is_stated for cell in cells for r in cell.listed):
        notes.append(
            "Where a root is stated, errors are taken against it, so the other roots have no observed rate. "
            "Leave the root out of the problem to measure each run at its own."
        )
    if note := target_of(*(cell.cell.task for cell in cells)).about_roots:
        notes.append(note.format(upgrading=upgrading(Path(path))))
    return notes


def _cut(cell: CellRoots) -> str:
    assert cell.census and cell.unlisted
    count, most = cell.census.unlisted, cell.census.commonest_unlisted
    roots = f"more than {CAPACITY:,} roots" if count is None else f"{count + len(cell.listed):,} roots"
    is_ended = sum(bool(r.place.root and r.place.root.is_free) for r in cell.listed) == MOST_FREE
    more = "" if is_ended else " `broydenlab roots --most N` lists more."
    return (
        f"{cell.cell.id} reached {roots}, of which {len(cell.listed):,} are listed. The others took "
        f"{cell.unlisted.runs:,} of its runs, and none more than {most:,}.{more}"
    )


def _why_none(cells: Cells) -> str:
    """For cells that list no root."""
    if not any(cell.total.runs for cell in cells):
        return "No run is stored yet."
    return target_of(*(cell.cell.task for cell in cells)).none_listed


def _problem_tables(title: str, cells: Cells, fit: bool) -> Iterator[Table]:
    distinct: dict[str, RunsAtRoot] = {}  # a row for each root, by choice from a cell that has found it again
    for row in (row for cell in cells for row in _listed(cell)):
        if row.place and (row.place.root or row.place.label not in distinct):
            distinct[row.place.label] = row
    if distinct:
        runs = _at_each_root(f"{title}: runs at each root", cells, fit)
        yield replace(runs, notes=rates.legend(runs))
        rows = sorted(distinct.values(), key=lambda row: in_order(row.place.name if row.place else ""))
        yield _kinds(f"{title}: kinds of root", rows)
        places = [row.place for row in rows if row.place]
        yield _coordinates(f"{title}: the roots", cells[0].cell.problem.variables, places, fit)
    if not distinct or any(cell.no_limit for cell in cells):
        yield _without_limit(title, cells, fit, [] if distinct else [_why_none(cells)])


def _kinds(title: str, rows: Sequence[RunsAtRoot]) -> Table:
    notes = [
        f"Root {row.place.name}: {row.place.root.problem.kind.multiplicity_reason}"
        for row in rows
        if row.place and row.place.root and row.kind.name == "singular" and row.kind.multiplicity is None
    ]
    if any(row.kind.next_root for row in rows):
        notes.append(
            "A nearly singular root is regular, but the next root, real or complex, is only about so far "
            "away. From further off the two act as one singular root."
        )
    columns = [*_OF_OBJECTIVES[::-1], _KIND, _NULLITY, _A2, _ROOT_ORDER, _MULTIPLICITY, _NEXT_ROOT, _STATED]
    return Table(rows, filled(columns, rows), [Column("root", lambda row: row.place.name)], title, notes)


def _coordinates(title: str, variables: Sequence[str], places: Sequence[RootPlace], fit: bool) -> Table:
    points, rows = written(places), []
    for place in places:
        for index, (name, text) in enumerate(zip(variables, points[place.label].coordinates, strict=True)):
            width = _LONGEST_NUMBER if fit else len(text)
            first, *rest = (text[i : i + width] for i in range(0, len(text), width))
            name = shortened(name, _LONGEST_VARIABLE) if fit else name
            root = ["", ""] if index else [place.name + " in its first run" * place.moves, place.label]
            rows.append([*root, f"{name} = {first}"])
            rows += [["", "", f"{' ' * len(name)} … {piece}"] for piece in rest]
    more = ", or as many as tell close roots apart" * any(point.digits > DIGITS for point in points.values())
    legend = f"A coordinate has {DIGITS} significant digits{more}. One that has fewer is exact."
    exceptions = ["is of unknown kind"] * any(place.root is None for place in places)
    exceptions += ["rests on an assumption"] * any(
        p.root and assumptions(p.root.problem, "root") for p in places
    )
    if exceptions:
        legend = f"{legend[:-1]}, unless its root {' or '.join(exceptions)}."
    return Table.of(["root", "label", "coordinates"], rows, title, [legend])


def _without_limit(title: str, cells: Cells, fit: bool, notes: Sequence[str]) -> Table:
    def count(status: str) -> Column:
        return Column(status_heading(status), lambda c: c.no_limit.statuses[status] if c.no_limit else 0)

    columns = [
        Column("runs", lambda cell: _runs(cell.no_limit)),
        Column("share", lambda c: _runs(c.no_limit) / c.total.runs if c.total.runs else None, SHARE),
        *(column for column in map(count, STATUSES) if any(map(column.value, cells))),
    ]
    keys = fitted(_keys(cells), cells, columns) if fit else _keys(cells)
    return Table(cells, columns, keys, f"{title}: {target_of(cells[0].cell.task).without_limit}", notes)
