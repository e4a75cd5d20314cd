"""The state of a folder, as records and as text."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from broydenlab._campaign.stored_code import method_flag
from broydenlab._presentation.escaping import one_line
from broydenlab._presentation.formats import Table
from broydenlab._presentation.labels import departure_columns
from broydenlab._storage.busy import ADVICE, Busy, busy_with
from broydenlab._storage.folder import Folder
from broydenlab._storage.history import lost_from_plan
from broydenlab._storage.manifest import MANIFEST
from broydenlab._storage.ranges import in_words, size
from broydenlab._storage.survey import CellState
from broydenlab._storage.writer import busy_in, is_being_written

_MOST_LINES = 10  # of one kind, for one cell


def counts(state: CellState) -> dict[str, int]:
    """Runs, then files. Missing runs have no count of shards, since shards are cut as they are computed."""
    return {
        "runs": len(state.wanted) - size(state.skipped),
        "done": state.runs_in(state.done),
        "missing": size(state.missing),
        "failed": sum(len(failure.runs) for failure in state.failed),
        "damaged": state.runs_in(state.damaged),
        "done_shards": len(state.done),
        "failed_shards": len(state.failed),
        "damaged_shards": len(state.damaged) + len(state.surplus),
    }


def status_table(states: Sequence[CellState]) -> Table:
    later = departure_columns([state.cell for state in states])
    rows = [
        {"cell": s.cell.id, "series": s.cell.series, "j": s.cell.j, **counts(s)}
        | {name: values[place] for name, values in later.items()}
        for place, s in enumerate(states)
    ]
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def faults(state: CellState) -> Iterator[str]:
    """A line for each range that is not done, and each distinct traceback once."""
    name = state.cell.id
    yield from _some([f"{name}: missing {in_words(runs)}" for runs in state.missing])
    yield from _some([f"{name}: damaged {in_words(s.runs)}, in {s.path}" for s in state.damaged])
    yield from _some([f"{name}: damaged, as it is no shard or repeats rows: {p}" for p in state.surplus])
    by_traceback: dict[str, list[str]] = {}
    for failure in state.failed:
        by_traceback.setdefault(failure.traceback, []).append(f"{name}: failed {in_words(failure.runs)}")
    for traceback, lines in islice(by_traceback.items(), _MOST_LINES):
        yield from _some(lines)
        yield from (f"    {_indent(line)}{one_line(line.strip())}" for line in traceback.splitlines())


class Activity(NamedTuple):
    """What a folder shows of the commands that write to it."""

    running: bool
    busy: list[Busy]
    lost: list[Path]

    @classmethod
    def of(cls, folder: Folder) -> "Activity":
        return cls(is_being_written(folder), busy_in(folder), lost_from_plan(folder))


def verdict(states: Sequence[CellState], activity: Activity, *, verified: bool = True) -> str:
    if activity.lost:
        return one_line(
            f"Incomplete: {MANIFEST} has lost {' and '.join(path.name for path in activity.lost)}, as can "
            "happen where locks do not work. Repeat the command that made each; it keeps their rows."
        )
    running = activity.running
    done, planned = (sum(counts(state)[key] for state in states) for key in ("done", "runs"))
    if all(state.whole for state in states):
        return f"Complete: all {planned:,} runs are stored{' and verified' if verified else ''}."
    rerun = f"broydenlab rerun{method_flag(state.cell for state in states if not state.whole)}"
    advice = "A run is going." if running else f"`{rerun}` computes the rest and repairs the folder."
    if activity.busy:
        advice += one_line(f" Busy: {busy_with(activity.busy)}. {ADVICE}")
    if not running and any(state.missing for state in states):
        advice += " `broydenlab trim` gives up the runs that were never computed."
    return f"Incomplete: {done:,} of {planned:,} runs are done. {advice}"


def _some(lines: list[str]) -> Iterator[str]:
    yield from map(one_line, lines[:_MOST_LINES])
    if len(lines) > _MOST_LINES:
        yield f"... and {len(lines) - _MOST_LINES:,} more like these"


def _indent(line: str) -> str:
    return " " * (len(line) - len(line.lstrip(" ")))
