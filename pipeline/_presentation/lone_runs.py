"""Cells that are one run each, as in a collection: a row for each start, and a column for each method."""

from collections import Counter
from collections.abc import Callable, Sequence

from broydenlab._analysis.cells.roots import CellRoots
from broydenlab._analysis.cells.tally import Tally
from broydenlab._analysis.contests.competitors import Competitors
from broydenlab._campaign.columns import STATUSES
from broydenlab._presentation.cells import PROBLEM, status_heading, told_apart
from broydenlab._presentation.sentences import rates
from broydenlab._presentation.tables import Column, Table, with_notes
from broydenlab.problems._door import counted

_SOLVED = ("converged", "other_root")  # a `Tally` counts a run that approached no root apart from these
_ELSEWHERE = "*"
_MISSING = "missing"
_MOST_METHODS = 6  # that `run` shows start by start: about as many as fit beside the names
_OF_A_START = ("problem", "start_factor", "seed", "tol", "rtol", "step_tol", "error_tol", "max_iterations")


class LoneRuns:
    """A run has solved its problem if it reached any root."""

    def __init__(self, cells: Sequence[CellRoots]) -> None:
        field, tallies = (
            Competitors.of(cell.cell for cell in cells),
            {cell.cell: cell.total for cell in cells},
        )
        self._starts = [group[0] for group in field.groups]  # the first cell that has each
        self._grid = {group[0]: {field.names[c]: tallies[c] for c in group} for group in field.groups}
        self._statuses: dict[str, Counter[str]] = {}
        for cell, tally in tallies.items():
            self._statuses.setdefault(field.names[cell], Counter()).update(tally.statuses)

    def answer(self) -> str:
        systems = len({cell.problem.key for cell in self._starts})
        opening = f"{counted(len(self._starts), 'start')} on {counted(systems, 'system')}"
        solved = {name: _solved(statuses) for name, statuses in self._statuses.items()}
        if len(solved) == 1:
            ((name, count),) = solved.items()
            return f"{opening}: {name} reached a root from {count:,}."
        by_some = sum(any(_solved(tally.statuses) for tally in row.values()) for row in self._grid.values())
        best = [name for name, count in solved.items() if count == max(solved.values())]
        who = best[0] if len(best) == 1 else f"each of {len(best)} methods"
        most = f", and {who} from {solved[best[0]]:,}, which is the most" * bool(by_some)
        return f"{opening}: some method reached a root from {by_some:,}{most}."

    def overview(self, most_rows: int) -> Table:
        is_small = len(self._statuses) <= _MOST_METHODS and len(self._starts) <= most_rows
        return self._steps() if is_small else self._outcomes()

    def tables(self) -> list[Table]:
        note = "The last ratio of errors, of the runs that reached the stated root, or any if none is stated."
        final_q = self._by_start("Final q", rates.final_q, [note])
        return with_notes([self._outcomes(), self._steps(), final_q], *rates.of_means(final_q))

    def _outcomes(self) -> Table:
        """A row for each method, the most successful first."""
        counts = self._statuses

        def count(status: str, heading: str) -> Column:
            return Column(heading, lambda method: counts[method][status])

        seen = sum(counts.values(), Counter[str]())
        columns = [
            Column("runs", lambda method: counts[method].total()),
            Column("solved", lambda method: _solved(counts[method])),
            *[count("other_root", "at other root")] * any(cell.problem.has_root for cell in self._starts),
            *(count(name, status_heading(name)) for name in STATUSES if seen[name] and name not in _SOLVED),
        ]
        ranked = sorted(counts, key=lambda method: -_solved(counts[method]))
        note = "A run has solved its problem if it reached any root."
        return Table(ranked, columns, [Column("method", str)], "Outcomes", [note])

    def _steps(self) -> Table:
        marked = any(statuses["other_root"] for statuses in self._statuses.values())
        notes = [f"{_ELSEWHERE} marks a run that reached another root than the stated one."] * marked
        return self._by_start("Steps to a root, or how the run ended", _steps, notes)

    def _by_start(self, title: str, entry: Callable[[Tally], str], notes: Sequence[str]) -> Table:
        def column(method: str) -> Column:
            entries = {start: entry(row[method]) for start, row in self._grid.items() if method in row}
            return Column(method, entries.get)

        keys = [key for key in told_apart([PROBLEM], self._starts) if key.name in _OF_A_START]
        return Table(self._starts, list(map(column, self._statuses)), keys, title, notes)


def _solved(statuses: Counter[str]) -> int:
    return sum(statuses[status] for status in _SOLVED)


def _steps(tally: Tally) -> str:
    status = next(iter(tally.statuses), None)
    if status == "converged":
        return str(tally.iterations)
    if status == "other_root":
        return f"{tally.iterations_elsewhere}{_ELSEWHERE}"
    return status_heading(status) if status else _MISSING
