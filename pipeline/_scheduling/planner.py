"""Cutting what is missing into shards, one at a time, so that a plan of any size takes no memory.

Sizes come from the clock alone. A cell's first shard is an *opening*: its worker gets many runs and a
budget of time, and gives back those that do not fit. The cell's other shards wait for that measurement.
Where a pilot is slow, a campaign begins with a *preview*: an opening of the runs that need no pilot.
A run that has proved far slower than the others is *put off*, and keeps none of them waiting.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.rows import first_piloted
from broydenlab._storage.busy import duration
from broydenlab._storage.shard import BLOCK

# A shard is long beside a task's cost of some milliseconds, and short beside what a kill may lose.
LONGEST_SECONDS = 4.0
SHORTEST_SECONDS = 0.25
FEWEST_RUNS = 500  # unless they take too long: a file has 6 kB of headers
MOST_RUNS = 50_000  # about 5 MB on disk and 20 MB in memory
_WORTH_KEEPING_SECONDS = 1.0  # of an opening that has fewer runs than a file should
_SLOW_PILOT = 12  # unknowns, from which a pilot keeps the first rows waiting for a second or more
_FAIR_SHARD = 32  # runs, where the size of shards is fixed
_VERY_LONG = 1000  # times the work so far
_SLOW_RUN_SECONDS = 600  # what one may well take. They are left out of a figure that is larger
_MEMORY = 0.5  # the weight left to earlier shards by each new one: costs drift across a map


@dataclass(frozen=True)
class Assignment:
    """A shard to compute. `setbacks` counts the attempts at its runs that have gone wrong.

    An opening has a `budget` in seconds. A job without runs only has a worker prepare the cell.
    """

    cell: Cell
    runs: range
    setbacks: int = 0
    budget: float | None = None
    is_preview: bool = False  # its rows are kept, and its time is not that of piloted runs
    cost: float | None = None  # the seconds expected of a run
    is_remnant: bool = False  # of a shard that was overdue
    is_slow: bool = False  # one run, which was put off


@dataclass
class _Work:
    """What is left of one cell, and what has been measured of it."""

    cell: Cell
    gaps: deque[range] = field(default_factory=deque)  # not handed out yet
    unplanned: int = 0  # the runs in those
    under_way: int = 0
    slow: int = 0  # of those, the runs that were put off
    may_open: bool = False  # although a preview is under way
    preparation: float = 0.0  # seconds of the pilot, which bound those of a worker that is new to the cell
    timed_runs: float = 0.0
    timed_seconds: float = 0.0
    timings: int = 0
    is_rough: bool = False

    @property
    def left(self) -> int:
        """The runs still to be stored, but for the slow ones."""
        return self.unplanned + self.under_way - self.slow

    @property
    def cost(self) -> float:
        return self.timed_seconds / self.timed_runs


class Outlook(NamedTuple):
    """The seconds that one worker needs for the cells that are timed, and how many cells are not."""

    seconds: float
    untimed: int


def is_crumb(runs: int, cost: float) -> bool:
    return runs < FEWEST_RUNS and runs * cost < _WORTH_KEEPING_SECONDS


class Planner:
    """Every run that `take` hands out comes back through `finish` or `give_back`."""

    def __init__(self, to_do: Iterable[tuple[Cell, range]], shard_size: int | None = None) -> None:
        self._shard_size = shard_size
        self._work: dict[str, _Work] = {}
        for cell, runs in to_do:
            work = self._work.setdefault(cell.id, _Work(cell))
            work.gaps.append(runs)
            work.unplanned += len(runs)
        self._abandoned: set[str] = set()
        self._has_begun = False
        self._put_off: deque[Assignment] = deque()
        self._slow_under_way = 0
        self.spent = 0.0  # seconds, by all workers on the shards that were timed

    def take(self, workers: int, present: int | None = None) -> Assignment | None:
        """The next shard, or None if there is none or all wait for openings.

        All cells are opened first, and timed again if that was rough, so that the length of the campaign is
        known early. While there are other runs, slow ones get at most half of the workers that are `present`.
        """
        if self._put_off and (
            self._slow_under_way < (present or workers) // 2 or not self._quick_runs_left()
        ):
            self._slow_under_way += 1
            return self._put_off.popleft()
        waiting = [work for work in self._work.values() if work.gaps]
        if self._shard_size:
            return self._cut(waiting[0], self._shard_size) if waiting else None
        ready = [work for work in waiting if work.timed_runs or work.may_open or work.under_way == work.slow]
        if not ready:
            return None
        if preview := self._preview(ready[0], workers):
            return preview
        if unopened := next((work for work in ready if not work.timed_runs), None):
            unopened.may_open = False
            # A whole cell on one worker saves the others its tapes, as long as they have other work.
            others_are_busy = len(ready) - 1 >= 2 * (workers - 1)
            return self._cut(
                unopened, MOST_RUNS, LONGEST_SECONDS if others_are_busy else 2 * SHORTEST_SECONDS
            )
        # Shards shrink towards the end, so that the workers finish together.
        unplanned = sum(work.unplanned * work.cost for work in ready)
        seconds = min(max(unplanned / (2 * workers), SHORTEST_SECONDS), LONGEST_SECONDS)
        work = next((w for w in ready if w.is_rough and w.under_way == w.slow), ready[0])
        room = _room(work.gaps[0])
        parts = math.ceil(room / _size(work.cost, seconds))
        return self._cut(work, math.ceil(room / parts))  # equal parts leave no crumb

    def observe(self, cell: Cell, runs: int, preparation: float, cost: float) -> None:
        """A worker has prepared the cell in so many seconds, and computed `runs` at `cost` seconds each."""
        work = self._work[cell.id]
        work.preparation = max(work.preparation, preparation)
        memory = 0 if work.is_rough else _MEMORY
        work.timed_runs = memory * work.timed_runs + runs
        work.timed_seconds = memory * work.timed_seconds + runs * max(cost, 1e-9)
        work.timings += 1
        # A first timing of a few runs may be mostly of what a worker does once for a cell, or of one odd run.
        # It makes the second shard too short.
        is_early = work.timings == 1 or (work.timings == 2 and work.timed_seconds < _WORTH_KEEPING_SECONDS)
        work.is_rough = is_early and work.timed_runs < (_FAIR_SHARD if self._shard_size else FEWEST_RUNS)
        self.spent += preparation + runs * cost

    def finish(self, job: Assignment, runs: int) -> None:
        """So many of its runs are stored, or given up."""
        work = self._work[job.cell.id]
        work.under_way -= runs
        if job.is_slow:
            work.slow -= runs
            self._slow_under_way -= runs

    def put_off(self, cell: Cell, run: range) -> None:
        """This run was handed out, and is slow. It has had its first attempt."""
        self._work[cell.id].slow += 1
        self._put_off.append(Assignment(cell, run, setbacks=1, is_slow=True))

    def keeps_others_waiting(self, job: Assignment, workers: int) -> bool:
        """Whether a slow run in this job could."""
        return not job.is_slow and (len(job.runs) > 1 or self._quick_runs_left() > workers)

    def _quick_runs_left(self) -> int:
        return sum(work.left for work in self._work.values())

    def preparation(self, cell: Cell) -> float:
        return self._work[cell.id].preparation

    def give_back(self, cell: Cell, parts: list[range]) -> None:
        """These runs were handed out, and are to be planned anew before all others of their cell."""
        work = self._work[cell.id]
        for runs in reversed([runs for runs in parts if runs]):
            work.under_way -= len(runs)
            if cell.id not in self._abandoned:
                work.unplanned += len(runs)
                joins = work.gaps and work.gaps[0].start == runs.stop
                work.gaps.appendleft(range(runs.start, work.gaps.popleft().stop) if joins else runs)

    def abandon(self, cell: Cell) -> int:
        """Plan no more of this cell. Returns how many runs that leaves out."""
        work = self._work[cell.id]
        self._abandoned.add(cell.id)
        work.gaps.clear()
        left, work.unplanned = work.unplanned, 0
        return left

    def seconds(self, job: Assignment) -> float | None:
        """What a job should take on a worker that is new to its cell. None until the cell is timed."""
        work = self._work[job.cell.id]
        return work.preparation + work.cost * len(job.runs) if work.timed_runs else None

    def runs_left(self) -> int:
        return sum(work.unplanned + work.under_way for work in self._work.values())

    def outlook(self) -> Outlook | None:
        """None if the clock gives no ground for a figure. One cell's cost says nothing of another's."""
        left = [work for work in self._work.values() if work.left]
        timed = [work for work in left if work.timed_runs]
        seconds = sum(work.left * work.cost for work in timed)
        rough = sum(w.left * w.cost for w in timed if w.is_rough)
        # A rough figure is worth giving only as a warning, at the very beginning of something very long.
        if rough > seconds / 4 and seconds < _VERY_LONG * self.spent:
            return None
        if seconds < _SLOW_RUN_SECONDS * sum(work.slow for work in self._work.values()):
            return None
        return Outlook(seconds, len(left) - len(timed))

    def useful_workers(self) -> int:
        """More workers than this would have no shard, or none that is worth preparing a cell for."""

        def shards(work: _Work) -> int:
            if self._shard_size or not work.timed_runs:
                size = self._shard_size or FEWEST_RUNS
            else:
                size = _size(work.cost, max(work.preparation, SHORTEST_SECONDS))
            return math.ceil(work.left / size) + work.slow

        return sum(map(shards, self._work.values()))

    def _preview(self, work: _Work, workers: int) -> Assignment | None:
        is_first, self._has_begun = not self._has_begun, True
        if not is_first or work.cell.problem.n < _SLOW_PILOT:
            return None
        gap, border = work.gaps[0], first_piloted(work.cell)
        if not gap.start < border < gap.stop:
            return None
        work.may_open = workers > 1
        return replace(self._cut(work, border - gap.start, SHORTEST_SECONDS), is_preview=True)

    def _cut(self, work: _Work, size: int, budget: float | None = None) -> Assignment:
        gap = work.gaps.popleft()
        size = min(size, _room(gap))
        if size < len(gap):
            work.gaps.appendleft(gap[size:])
        work.unplanned -= size
        work.under_way += size
        return Assignment(work.cell, gap[:size], budget=budget, cost=work.cost if work.timed_runs else None)


def _room(gap: range) -> int:
    """No shard crosses into the next block."""
    return min(len(gap), BLOCK - gap.start % BLOCK)


def _size(cost: float, seconds: float) -> int:
    fewest = min(FEWEST_RUNS, math.ceil(LONGEST_SECONDS / cost))
    return max(fewest, min(int(seconds / cost), MOST_RUNS))


_LONG_SECONDS = 60
_EARLY = 0.1  # of the work


class Forecast:
    """Speaks when every cell is timed. Before that it may warn, once, of the cells that are."""

    def __init__(self, planner: Planner, say: Callable[[str], None]) -> None:
        self._planner, self._say = planner, say
        self._warned = self._said = False

    def update(self, workers: int) -> float:
        """The seconds that are left, or NaN if they are not known."""
        if not (outlook := self._planner.outlook()):
            return math.nan
        runs = self._planner.runs_left()
        workers = max(min(workers, runs), 1)
        seconds, untimed = outlook.seconds / workers, outlook.untimed
        is_news = not untimed or (not self._warned and self._planner.spent < _EARLY * outlook.seconds)
        if seconds >= _LONG_SECONDS and is_news and not self._said:
            self._warned, self._said = True, not untimed
            more = f", and more for the cells that are not timed yet ({untimed:,})" * bool(untimed)
            self._say(
                f"The remaining {runs:,} runs will take {'at least' if untimed else 'about'} "
                f"{in_round_terms(seconds)} on {workers} worker{'s' * (workers > 1)}{more}. "
                "Ctrl-C keeps what is finished."
            )
        return math.nan if untimed else seconds


def in_round_terms(seconds: float) -> str:
    return duration(seconds) if seconds >= 120 else f"{max(round(seconds, -1), 10):.0f} seconds"
