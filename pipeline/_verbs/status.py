"""`status`: what is done, missing, failed and damaged in each cell."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice
from os import PathLike
from typing import TYPE_CHECKING

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.stored import method_flag
from broydenlab._campaign.settings.declaring import with_default_numerics
from broydenlab._presentation.cells import ALPHA, BETA, CELL, PROBLEM, SERIES, WITH_SEARCH, J, departures
from broydenlab._presentation.escaping import one_line
from broydenlab._presentation.formats import render
from broydenlab._presentation.result import Result
from broydenlab._presentation.tables import AS_IS, Column, Table
from broydenlab._storage.busy import ADVICE, busy_with
from broydenlab._storage.folder import Folder
from broydenlab._storage.history import lost_from_plan
from broydenlab._storage.manifest import MANIFEST
from broydenlab._storage.ranges import in_words, size
from broydenlab._storage.survey import CellState, survey_all
from broydenlab._storage.writer import busy_in, is_being_written
from broydenlab.problems._door import warn

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 10  # of one kind, for one cell

# Runs, then files. Missing runs have no count of shards, since shards are cut as they are computed.
_RUNS = Column("runs", lambda state: len(state.wanted) - size(state.skipped))
_DONE = Column("done", lambda state: state.runs_in(state.done))
_COUNTS = (
    _RUNS,
    _DONE,
    Column("missing", lambda state: size(state.missing)),
    Column("failed", lambda state: sum(len(failure.runs) for failure in state.failed)),
    Column("damaged", lambda state: state.runs_in(state.damaged)),
    Column("done_shards", lambda state: len(state.done)),
    Column("failed_shards", lambda state: len(state.failed)),
    Column("damaged_shards", lambda state: len(state.damaged) + len(state.surplus)),
)


@with_default_numerics
def status(path: str | PathLike[str], *, verify: bool = True) -> "pd.DataFrame":
    """A row per cell, also while a run is going.

    Of its planned `runs`, so many are `done`, `missing`, `failed` and `damaged`. `complete` says whether
    all is well, and `traceback` is that of the first failed shard. `verify=False` goes by the files' names
    alone, and so sees no damage inside them.
    """
    found = Inventory(path, verify=verify)
    if found.lost or found.unkept:
        warn(found.verdict())
    return found.frame()


class Inventory(Result):
    """Its success is that of the `judged` cells, or else of all."""

    def __init__(
        self, path: str | PathLike[str], *, verify: bool = True, judged: Collection[Cell] | None = None
    ) -> None:
        folder = self.folder = Folder.open(path)
        self._is_running, self._busy = is_being_written(folder), busy_in(folder)
        self.lost = lost_from_plan(folder)
        self.unkept = folder.kept_faults(cell for cell, _ in folder.cells) if verify else []
        self._states, self._is_verified, self._judged = survey_all(folder, verify=verify), verify, judged

    def data(self) -> Table:
        def in_frame(*columns: Column) -> list[Column]:
            return [replace(column, only_in_frame=True) for column in columns]

        columns = [
            *(CELL, *in_frame(PROBLEM, WITH_SEARCH)),
            *(replace(SERIES, style=AS_IS), replace(J, style=AS_IS), *in_frame(ALPHA, BETA)),
            *_COUNTS,
            *in_frame(
                Column("complete", lambda state: state.whole),
                Column("traceback", lambda state: state.failed[0].traceback if state.failed else None, AS_IS),
            ),
            *(Column(column.name, column.brief) for column in departures(self._states)),
        ]
        return Table(self._states, columns)

    def tables(self, format: str) -> list[Table]:
        return [replace(self.data(), notes=self._gaps() if format == "html" else ())]

    def answer(self) -> list[str]:
        return [self.verdict()]

    def text(self, width: int | None = None) -> str:
        """A cell keeps to one line, however narrow the terminal."""
        return render([self.data()]) + "".join(f"{line}\n" for line in self._prose())

    def remarks(self, format: str) -> list[str]:
        return [] if format == "text" else self._prose()

    def is_success(self) -> bool:
        judged = (state for state in self._states if self._judged is None or state.cell in self._judged)
        return all(state.whole for state in judged) and not self.lost and not self.unkept

    def verdict(self) -> str:
        if self.lost:
            return one_line(
                f"Incomplete: {MANIFEST} has lost {' and '.join(path.name for path in self.lost)}, as can "
                "happen where locks do not work. Repeat the command that made each; it keeps their rows."
            )
        if self.unkept:
            return one_line(f"Incomplete: {self.unkept[0]}.")
        states, running = self._states, self._is_running
        done, planned = (sum(map(column.value, states)) for column in (_DONE, _RUNS))
        if all(state.whole for state in states):
            return f"Complete: all {planned:,} runs are stored{' and verified' if self._is_verified else ''}."
        rerun = f"broydenlab rerun{method_flag(state.cell for state in states if not state.whole)}"
        advice = "A run is going." if running else f"`{rerun}` computes the rest and repairs the folder."
        if self._busy:
            advice += one_line(f" Busy: {busy_with(self._busy)}. {ADVICE}")
        if not running and any(state.missing for state in states):
            advice += " `broydenlab trim` gives up the runs that were never computed."
        return f"Incomplete: {done:,} of {planned:,} runs are done. {advice}"

    def _gaps(self) -> list[str]:
        return [line for state in self._states for line in _gaps_in(state)]

    def _prose(self) -> list[str]:
        strangers = [
            one_line(f"Note: pandas.read_parquet will try to read {x.name} too; move it out or to _extras.")
            for x in sorted({*self.folder.strangers()} - {*self.lost})
        ]
        return [*self._gaps(), *strangers, self.verdict()]


def _gaps_in(state: CellState) -> Iterator[str]:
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


def _some(lines: list[str]) -> Iterator[str]:
    yield from map(one_line, lines[:_MOST_LINES])
    if len(lines) > _MOST_LINES:
        yield f"... and {len(lines) - _MOST_LINES:,} more like these"


def _indent(line: str) -> str:
    return " " * (len(line) - len(line.lstrip(" ")))
