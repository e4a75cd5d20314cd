"""The driver's books: which shard comes next, and what is done with each result or setback."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import replace

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.rows import first_piloted
from broydenlab._scheduling.options import Options
from broydenlab._scheduling.planner import (
    FEWEST_RUNS,
    SHORTEST_SECONDS,
    Assignment,
    Forecast,
    Planner,
    is_crumb,
)
from broydenlab._scheduling.progress import Progress
from broydenlab._scheduling.task import Done, Overdue, Pace
from broydenlab._scheduling.watching import Receipt
from broydenlab._storage.busy import Busy
from broydenlab._storage.ranges import in_words
from broydenlab._storage.survey import FailedShard
from broydenlab._storage.writer import Writer
from broydenlab.problems import InputError

# Unless the user sets a limit, a shard hangs when it has taken both this long and this many times what
# was expected.
_PATIENCE_SECONDS, _PATIENCE_FACTOR = 300.0, 100
# Nothing is expected of a cell that is not timed yet, nor of one run. This allows for runs that take hours.
_UNTIMED_PATIENCE_SECONDS = 6 * 3600.0
_PIECES = 4  # a shard that ran out of time is tried again in pieces, in case it was only slow
# Long before it hangs, a piece of a shard is overdue: it is stopped and cut up, to find the slow run in it.
_OVERDUE_SECONDS, _REMNANTS = 10.0, 16
# That loses time. So a piece is waited for while it takes no more than a quarter of all that was lost, and a
# tenth of the time of finished shards is taken off that. A campaign then loses about a tenth at most.
_SHARE_OF_LOSS, _FORGIVEN = 0.25, 0.1
_LONGER = 4  # times an overdue pilot or first run, the next is waited for: they may all be slow
_SECONDS_AN_UNKNOWN = 0.25  # for those at least, as they also record the tapes
_HOPELESS = 10  # failed shards after which a cell with no finished shard is left alone


class Ledger:
    def __init__(self, writer: Writer, to_do: Sequence[tuple[Cell, range]], options: Options) -> None:
        self._writer = writer
        self._timeout = options.shard_timeout
        self._again: deque[Assignment] = deque()
        self._failures: Counter[str] = Counter()
        self._plans: dict[str, bytes] = {}
        self._slow_pilots: set[str] = set()
        self._lost, self._first_patience = 0.0, _OVERDUE_SECONDS
        self._proven = {cell.id for cell, runs in to_do if runs.start > 0 and options.slice is None}
        self.planner = Planner(to_do, options.shard_size)
        self.progress = Progress(sum(len(runs) for _, runs in to_do), visible=options.progress)
        self._forecast = Forecast(self.planner, self.progress.note if options.progress else lambda _: None)

    def next_job(self, workers: int, present: int | None = None) -> Assignment | None:
        """The next shard that can start, and that no other process has stored in the meantime."""
        while job := self._again.popleft() if self._again else self.planner.take(workers, present):
            absent = self._writer.absent(job.cell, job.runs)
            if absent == [job.runs]:
                return job
            self._drop(job, len(job.runs) - sum(map(len, absent)))
            if job.budget is None:
                self._again.extend(replace(job, runs=runs) for runs in absent)
            else:
                self.planner.give_back(job.cell, absent)
        return None

    def plan(self, job: Assignment) -> bytes | None:
        """What the pilot of its cell has found, if a worker has run that."""
        return self._plans.get(job.cell.id)

    def time_limit(self, job: Assignment) -> float:
        if self._timeout:
            return self._timeout
        expected = self.planner.seconds(job)
        if expected is None:
            return _UNTIMED_PATIENCE_SECONDS
        least = _PATIENCE_SECONDS if len(job.runs) > 1 else _UNTIMED_PATIENCE_SECONDS
        return max(least, _PATIENCE_FACTOR * expected)

    def pace(self, job: Assignment, workers: int, lifetime: float) -> Pace:
        """For one of so many workers, which live for so many seconds."""
        pace = Pace(job.cost, self.planner.preparation(job.cell), span=lifetime / 4)
        if not self.planner.keeps_others_waiting(job, workers):
            return pace
        first = max(self._first_patience, _SECONDS_AN_UNKNOWN * job.cell.problem.n)
        # The first runs of a cell need no pilot. A shard of fixed size may be queued ahead of them.
        is_in_the_way = job.runs.start < first_piloted(job.cell) or job.budget is None
        return pace._replace(
            for_pilot=first if is_in_the_way and job.cell.id not in self._slow_pilots else math.inf,
            for_first_run=first,
            for_piece=max(min(_OVERDUE_SECONDS, lifetime / 2), _SHARE_OF_LOSS * self._lost),
        )

    def settle(self, job: Assignment, receipt: Receipt, workers: int = 1) -> None:
        end, content = receipt
        if end == "done":
            self._store(job, content, workers)
        elif end == "overdue":
            self._cut_up(job, content)
        elif end == "refused":
            raise InputError(content)
        elif job.setbacks:
            self.fail(job, content)
        else:
            job = self.narrowed(job)
            pieces = _parts(job.runs, _PIECES if end == "hung" else 1)
            self._again.extend(replace(job, runs=runs, setbacks=1) for runs in pieces)

    def show_busy(self, jobs: Iterable[tuple[Assignment, float]]) -> None:
        """These are being computed, each since that time."""
        self.progress.busy = [Busy(self._in_words(job), since) for job, since in jobs if job.runs]

    def _in_words(self, job: Assignment) -> str:
        runs = in_words(job.runs)
        if job.budget and len(job.runs) > 1:
            runs = f"the first of its {runs}"
        needs_pilot = self.plan(job) is None and job.runs.stop > first_piloted(job.cell)
        return f"{job.cell.id}, {'its pilot and ' * needs_pilot}{runs}"

    def narrowed(self, job: Assignment) -> Assignment:
        """An opening that went wrong is not blamed for all the runs that it was free to compute."""
        if job.budget is None:
            return job
        self.planner.give_back(job.cell, [job.runs[FEWEST_RUNS:]])
        return replace(job, runs=job.runs[:FEWEST_RUNS])

    def fail(self, job: Assignment, traceback: str) -> None:
        cell = job.cell
        self._writer.add_failure(cell, FailedShard(job.runs, traceback))
        self._drop(job, len(job.runs))
        self.progress.note(f"Failed: {cell.id}, {in_words(job.runs)}: {traceback.strip().splitlines()[-1]}")
        self._failures[cell.id] += 1
        if self._failures[cell.id] == _HOPELESS and cell.id not in self._proven:
            self.progress.drop(self.planner.abandon(cell))
            self.progress.note(f"No shard of {cell.id} succeeds, so the rest of that cell is left out.")

    def _store(self, job: Assignment, done: Done, workers: int) -> None:
        _, count, preparation, cost, _ = done
        self._lost = max(self._lost - _FORGIVEN * count * cost, 0.0)
        is_mostly_overhead = job.is_remnant and count * cost < 2 * SHORTEST_SECONDS
        if not (job.is_preview or job.is_slow or is_mostly_overhead):
            self.planner.observe(job.cell, count, preparation, cost)
            if job.budget and count < len(job.runs) and is_crumb(count, cost):
                count = 0  # computing these few again costs less than a file of their own
        self._keep(job, done, count)
        self._proven.add(job.cell.id)
        self.planner.give_back(job.cell, [job.runs[count:]])
        left = math.nan if job.is_remnant else self._forecast.update(workers)  # a slow run is near
        if job.is_preview and not job.is_remnant:
            self.progress.preview(count)
        elif count:
            self.progress.advance(count, took=count * cost, left=left)

    def _keep(self, job: Assignment, done: Done, count: int) -> None:
        if plan := done[-1]:
            self._plans[job.cell.id] = plan
        if count:
            self._writer.add(job.cell, job.runs[:count], done[0])
        self.planner.finish(job, count)

    def _cut_up(self, job: Assignment, overdue: Overdue) -> None:
        done, piece, seconds = overdue
        _, count, _, cost, _ = done
        self._keep(job, done, count)
        if count:
            self.progress.advance(count, took=count * cost + seconds, left=math.nan)
        if cost and piece:
            self._lost += seconds
        else:
            self._first_patience = max(self._first_patience, _LONGER * seconds)
        remnant = replace(job, budget=None, cost=cost or None, is_remnant=True)
        if len(piece) == 1:
            self.planner.put_off(job.cell, piece)
            self.progress.note(
                f"Slow: {job.cell.id}, {in_words(piece)}: no result after {seconds:.0f} s, so it is put off "
                "and the other runs go first."
            )
        else:
            if not piece:  # it was the pilot, so the runs that need none go first
                self._slow_pilots.add(job.cell.id)
                piece = job.runs[: max(first_piloted(job.cell) - job.runs.start, 0)]
                remnant = replace(remnant, is_preview=True)
            self._again.extend(replace(remnant, runs=runs) for runs in _parts(piece, _REMNANTS))
        self.planner.give_back(job.cell, [range(piece.stop, job.runs.stop)])

    def _drop(self, job: Assignment, runs: int) -> None:
        self.planner.finish(job, runs)
        self.progress.drop(runs)


def _parts(runs: range, most: int) -> list[range]:
    size = max(math.ceil(len(runs) / most), 1)
    return [runs[first : first + size] for first in range(0, len(runs), size)]
