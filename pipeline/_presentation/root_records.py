"""The roots of a folder as flat records: one for each cell and listed root."""

from collections.abc import Sequence

from broydenlab._analysis.overview import prediction_for
from broydenlab._analysis.roots import CellRoots, Reached
from broydenlab._campaign.cell import Cell
from broydenlab._presentation.labels import by_problem
from broydenlab._presentation.records import Logarithm, Record, identity, settling_record, with_departures
from broydenlab._presentation.root_digits import Written, written
from broydenlab._presentation.root_kinds import kind_of

_FIRST = ("cell", "root", "runs", "nullity", "multiplicity")
_LATER = (
    *("digits", "share", "stated", "kind", "a2", "root_order", "next_root"),
    *("q", "predicted_q", "order", "predicted_order", "iterations", "kept", "first_run"),
    *("cell_runs", "unlisted_runs", "no_limit_runs"),
    *("problem", "method", "series", "j", "alpha", "beta", "options", "complete"),
    *("q_settled", "mean_fall"),
)


def blank_record(cells: Sequence[CellRoots]) -> Record:
    """It has the columns that every record has, also if no run reached a root."""
    coordinates = [f"u{i}" for i in range(1, max(cell.cell.problem.n for cell in cells) + 1)]
    return dict.fromkeys([*_FIRST, *coordinates, *_LATER]) | {"q": Logarithm(None, is_rate=True)}


def root_records(cells: Sequence[CellRoots]) -> list[Record]:
    points: dict[Cell, dict[bool, dict[str, Written]]] = {}  # by whether a root was found again
    for _, group in by_problem(cells, lambda cell: cell.cell):
        places = [reached.place for cell in group for reached in cell.listed]
        found = {known: written(p for p in places if bool(p.root) == known) for known in (True, False)}
        points |= dict.fromkeys((cell.cell for cell in group), found)
    blank, pairs = blank_record(cells), [(cell, reached) for cell in cells for reached in cell.listed]
    records = [
        blank | _record(cell, reached, points[cell.cell][bool(reached.place.root)][reached.place.label])
        for cell, reached in pairs
    ]
    return with_departures(records, [cell.cell for cell, _ in pairs])


def _record(cell: CellRoots, reached: Reached, point: Written) -> Record:
    place, run, tally = reached
    kind, prediction = kind_of(place), prediction_for(cell.cell.task, place)
    return {
        **identity(cell.cell),
        **{f"u{i}": text for i, text in enumerate(point.coordinates, 1)},
        "root": place.label,
        "runs": tally.runs,
        "nullity": kind.nullity,
        "multiplicity": kind.multiplicity,
        "digits": point.digits,
        "share": tally.runs / cell.total.runs,
        "stated": place.is_stated,
        "kind": kind.name,
        "a2": kind.a2,
        "root_order": kind.order,
        "next_root": kind.next_root,
        "q": Logarithm(tally.log10_q.median, is_rate=True),
        "predicted_q": prediction.q,
        "order": tally.order.median,
        "predicted_order": prediction.order,
        "iterations": tally.steps,
        "kept": tally.converged - tally.off_rate,
        "first_run": run,
        "cell_runs": cell.total.runs,
        "unlisted_runs": cell.unlisted.runs if cell.unlisted else 0,
        "no_limit_runs": cell.no_limit.runs if cell.no_limit else 0,
        "complete": not cell.faults,
        **settling_record(tally.settling),
    }
