"""The roots of a folder: the runs at each root, its kind and digits, and the other runs."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

from broydenlab._analysis.census import CAPACITY
from broydenlab._analysis.locating import Place
from broydenlab._analysis.overview import Prediction, prediction_for
from broydenlab._analysis.roots import MOST_FREE, CellRoots
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._presentation import assumed, numbers, rates
from broydenlab._presentation.fitting import Columns, fitted, shortened
from broydenlab._presentation.formats import Table, table_of
from broydenlab._presentation.labels import (
    INCOMPLETE,
    NO_ROOT,
    by_problem,
    key_columns,
    status_heading,
    unlisted_roots,
)
from broydenlab._presentation.root_digits import DIGITS, STORED_DIGITS, written
from broydenlab._presentation.root_kinds import kind_of
from broydenlab._storage.formats import upgrading
from broydenlab.problems._door import assumptions

Cells = Sequence[CellRoots]

_LONGEST_NAME, _LONGEST_VARIABLE, _LONGEST_NUMBER = 24, 10, 60  # in text; a character may take two columns
_MOST_CUTS = 3  # cells in one note


def root_tables(path: str | PathLike[str], cells: Cells, *, fit: bool) -> list[Table]:
    """`fit` cuts names short and breaks long numbers, for a terminal."""
    tables: list[Table] = []
    for name, group in by_problem(cells, lambda cell: cell.cell):
        title = shortened(name, _LONGEST_NAME) if fit else name
        tables += _problem_tables(title + " (INCOMPLETE)" * any(cell.faults for cell in group), group, fit)
    notes = [*cautions(path, cells), *[INCOMPLETE] * any(cell.faults for cell in cells)]
    return [*tables[:-1], tables[-1]._replace(notes=[*tables[-1].notes, *notes])] if tables else []


def runs_table(title: str, cells: Cells, keys: Columns, *, fit: bool) -> Table:
    """A row for each cell and listed root, and one for its other roots. `keys` has an entry for each cell."""
    lines = [
        (index, cell, label, tally, place)
        for index, cell in enumerate(cells)
        for label, tally, place in [
            *((reached.place.label, reached.tally, reached.place) for reached in cell.listed),
            *([(unlisted_roots(cell.census), cell.unlisted, None)] if cell.unlisted else []),
        ]
    ]
    figures = {
        "root": [label for _, _, label, _, _ in lines],
        "runs": [str(tally.runs) for *_, tally, _ in lines],
        "share": [numbers.percent(tally.runs / cell.total.runs) for _, cell, _, tally, _ in lines],
        "steps": [numbers.fixed(tally.steps, 1) if place else "" for *_, tally, place in lines],
    } | rates.rate_columns(
        [
            (tally, prediction_for(cell.cell.task, place)) if place else (None, Prediction())
            for _, cell, _, tally, place in lines
        ]
    )
    keys = {name: [values[line[0]] for line in lines] for name, values in keys.items()}
    return _table(title, keys, [line[1].cell for line in lines], _filled(figures), fit, more_keys=1)


def distinct_keys(cells: Sequence[Cell]) -> Columns:
    """The `key_columns` that name the method or the series, or that tell the cells apart."""
    named = ("method", "series", "j")
    return {
        name: values for name, values in key_columns(cells).items() if name in named or len({*values}) > 1
    }


def cautions(path: str | PathLike[str], cells: Cells) -> list[str]:
    """What the figures alone would not tell, in any format."""
    places = [reached.place for cell in cells for reached in cell.listed]
    cut = [cell for cell in cells if cell.unlisted]
    notes = list(map(_cut, cut[:_MOST_CUTS]))
    if len(cut) > _MOST_CUTS:
        notes.append(f"The lists of {len(cut) - _MOST_CUTS:,} more cells are cut short too.")
    notes += assumed.of_places(places, "multiplicity") if places else assumed.of_cells(c.cell for c in cells)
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
    if any(cell.cell.task.by_distance for cell in cells):
        notes.append(
            "This folder has format 1, whose rows name no root. Listed are the runs that ended within 1e-10 "
            f"of the stated one. {upgrading(Path(path))} makes a copy that has the root of every run."
        )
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


def _problem_tables(title: str, cells: Cells, fit: bool) -> Iterator[Table]:
    keys = distinct_keys([cell.cell for cell in cells])
    places: dict[str, Place] = {}
    for reached in (reached for cell in cells for reached in cell.listed):
        if reached.place.root or reached.place.label not in places:
            places[reached.place.label] = reached.place
    if places:
        runs = runs_table(f"{title}: runs at each root", cells, keys, fit=fit)
        yield runs._replace(notes=rates.legend(x for row in runs.rows for x in row) * ("q" in runs.header))
        yield _kinds(f"{title}: kinds of root", list(places.values()))
        yield _points(f"{title}: the roots", cells[0].cell.problem.variables, list(places.values()), fit)
    if not places or any(cell.no_limit for cell in cells):
        others = _others(f"{title}: runs that reached no root", cells, keys, fit)
        yield others._replace(notes=[] if places else [why_none(cells)])


def why_none(cells: Cells) -> str:
    """For cells that list no root."""
    if not any(cell.total.runs for cell in cells):
        return "No run is stored yet."
    if cells[0].cell.task.by_distance:
        return "No run ended at the stated root."
    return "No run reached a root." if any(cell.cell.problem.has_root for cell in cells) else NO_ROOT


def _kinds(title: str, places: Sequence[Place]) -> Table:
    kinds = list(map(kind_of, places))
    columns = {
        "kind": [kind.name for kind in kinds],
        "nullity": [_entry(kind.nullity) for kind in kinds],
        "A2": [("yes" if kind.a2 else "no") if kind.nullity else "" for kind in kinds],
        "order": [_entry(kind.order) for kind in kinds],
        "multiplicity": [_entry(kind.multiplicity) for kind in kinds],
        "next root": [kind.next_root or "" for kind in kinds],
        "stated": ["yes" if place.is_stated else "" for place in places],
    }
    notes = [
        f"{place.label}: {place.root.problem.kind.multiplicity_reason}"
        for place, kind in zip(places, kinds, strict=True)
        if place.root and kind.name == "singular" and kind.multiplicity is None
    ]
    if any(kind.next_root for kind in kinds):
        notes.append(
            "A nearly singular root is regular, but the next root, real or complex, is only about so far "
            "away. From further off the two act as one singular root."
        )
    table = _table(title, {"root": [place.label for place in places]}, [], _filled(columns), fit=False)
    return table._replace(notes=notes)


def _points(title: str, variables: Sequence[str], places: Sequence[Place], fit: bool) -> Table:
    points, rows = written(places), []
    for place in places:
        for index, (name, text) in enumerate(zip(variables, points[place.label].coordinates, strict=True)):
            width = _LONGEST_NUMBER if fit else len(text)
            first, *rest = (text[i : i + width] for i in range(0, len(text), width))
            name = shortened(name, _LONGEST_VARIABLE) if fit else name
            rows.append(["" if index else place.label, f"{name} = {first}"])
            rows += [["", f"{' ' * len(name)} … {piece}"] for piece in rest]
    more = ", or as many as tell close roots apart" * any(point.digits > DIGITS for point in points.values())
    legend = f"A coordinate has {DIGITS} significant digits{more}. One that has fewer is exact."
    exceptions = ["is of unknown kind"] * any(place.root is None for place in places)
    exceptions += ["rests on an assumption"] * any(
        p.root and assumptions(p.root.problem, "root") for p in places
    )
    if exceptions:
        legend = f"{legend[:-1]}, unless its root {' or '.join(exceptions)}."
    return Table(["root", "coordinates"], rows, title, [legend])


def _others(title: str, cells: Cells, keys: Columns, fit: bool) -> Table:
    tallies = [cell.no_limit for cell in cells]
    if cells[0].cell.task.by_distance:
        title = title.replace("runs that reached no root", "runs that ended elsewhere")
    figures = {
        "runs": [str(tally.runs if tally else 0) for tally in tallies],
        "share": [
            numbers.percent((tally.runs if tally else 0) / cell.total.runs) if cell.total.runs else ""
            for cell, tally in zip(cells, tallies, strict=True)
        ],
    }
    for status in STATUSES:
        if any(counts := [tally.statuses[status] if tally else 0 for tally in tallies]):
            figures[status_heading(status)] = list(map(str, counts))
    return _table(title, keys, [cell.cell for cell in cells], figures, fit)


def _table(
    title: str, keys: Columns, cells: Sequence[Cell], figures: Columns, fit: bool, more_keys: int = 0
) -> Table:
    keys = fitted(keys, cells, figures) if fit else keys
    return table_of(title, keys | figures, len(keys) + more_keys)


def _filled(columns: Columns) -> Columns:
    return {name: values for name, values in columns.items() if any(values)}


def _entry(value: int | None) -> str:
    return "" if value is None else str(value)
