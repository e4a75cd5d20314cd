"""Cells that are one run each, as in a collection: a row for each start, and a column for each method."""

from collections import Counter
from collections.abc import Callable, Sequence

from broydenlab._analysis.competitors import Field
from broydenlab._analysis.roots import CellRoots
from broydenlab._analysis.tally import Tally
from broydenlab._campaign.columns import STATUSES
from broydenlab._presentation import rates
from broydenlab._presentation.fitting import Columns
from broydenlab._presentation.formats import Table, table_of
from broydenlab._presentation.labels import status_heading, told_apart
from broydenlab.problems._door import counted

_SOLVED = ("converged", "other_root")  # a `Tally` counts a run that approached no root apart from these
_ELSEWHERE = "*"
_MISSING = "missing"
_MOST_METHODS = 6  # that `run` shows start by start: about as many as fit beside the names
_OF_A_START = ("problem", "start factor", "seed", "tol", "rtol", "step tol", "error tol", "max it")


class LoneRuns:
    """A run has solved its problem if it reached any root."""

    def __init__(self, cells: Sequence[CellRoots]) -> None:
        field, tallies = Field.of(cell.cell for cell in cells), {cell.cell: cell.total for cell in cells}
        self._starts = [group[0] for group in field.groups]
        self._grid = [{field.names[cell]: tallies[cell] for cell in group} for group in field.groups]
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
        by_some = sum(any(_solved(tally.statuses) for tally in row.values()) for row in self._grid)
        best = [name for name, count in solved.items() if count == max(solved.values())]
        who = best[0] if len(best) == 1 else f"each of {len(best)} methods"
        most = f", and {who} from {solved[best[0]]:,}, which is the most" * bool(by_some)
        return f"{opening}: some method reached a root from {by_some:,}{most}."

    def overview(self) -> list[Table]:
        return [self._outcomes(), *[self._steps()] * (len(self._statuses) <= _MOST_METHODS)]

    def tables(self) -> list[Table]:
        note = "The last ratio of errors, of the runs that reached the stated root, or any if none is stated."
        means = rates.of_means(rates.final_q(tally) for row in self._grid for tally in row.values())
        return [self._outcomes(), self._steps(), self._by_start("Final q", rates.final_q, [note, *means])]

    def _outcomes(self) -> Table:
        ranked = sorted(self._statuses.items(), key=lambda pair: -_solved(pair[1]))
        counts = {
            "runs": [statuses.total() for _, statuses in ranked],
            "solved": [_solved(statuses) for _, statuses in ranked],
        }
        if any(cell.problem.has_root for cell in self._starts):
            counts["at other root"] = [statuses["other_root"] for _, statuses in ranked]
        for status in self._failures():
            counts[status_heading(status)] = [statuses[status] for _, statuses in ranked]
        columns = {name: list(map(str, values)) for name, values in counts.items()}
        note = "A run has solved its problem if it reached any root."
        return table_of("Outcomes", {"method": [name for name, _ in ranked]} | columns, 1, [note])

    def _failures(self) -> list[str]:
        seen = sum(self._statuses.values(), Counter[str]())
        return [status for status in STATUSES if seen[status] and status not in _SOLVED]

    def _steps(self) -> Table:
        marked = any(statuses["other_root"] for statuses in self._statuses.values())
        notes = [f"{_ELSEWHERE} marks a run that reached another root than the stated one."] * marked
        return self._by_start("Steps to a root, or how the run ended", _steps, notes)

    def _by_start(self, title: str, entry: Callable[[Tally], str], notes: Sequence[str]) -> Table:
        keys: Columns = told_apart({"problem": [cell.problem.name for cell in self._starts]}, self._starts)
        keys = {name: values for name, values in keys.items() if name in _OF_A_START}
        columns = {
            name: [entry(row[name]) if name in row else "" for row in self._grid] for name in self._statuses
        }
        return table_of(title, keys | columns, len(keys), notes)


def _solved(statuses: Counter[str]) -> int:
    return sum(statuses[status] for status in _SOLVED)


def _steps(tally: Tally) -> str:
    status = next(iter(tally.statuses), None)
    if status == "converged":
        return str(tally.iterations)
    if status == "other_root":
        return f"{tally.iterations_elsewhere}{_ELSEWHERE}"
    return status_heading(status) if status else _MISSING
