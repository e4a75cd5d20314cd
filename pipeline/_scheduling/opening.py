"""A cell's first shard, which finds out what a run costs: anything from microseconds to minutes."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from broydenlab._scheduling.planner import FEWEST_RUNS, SHORTEST_SECONDS

Rows = dict[str, Any]

_GROWTH = 32  # at most, from one piece to the next: the runs so far may have been unusually quick
# A call has a cost of its own, which the first piece, a single run, bounds. The bound is noisy, so at
# least this share of a later piece's time is put down to its runs.
_LEAST_SHARE = 0.25


def open_cell(
    compute: Callable[[range], Rows], runs: range, budget: float, clock: Callable[[], float] = time.monotonic
) -> tuple[Rows, float]:
    """The rows of the first of `runs`, and the seconds that a run takes.

    It computes all of them if that takes about `budget` seconds or less, and else just enough to time them.
    """
    pieces: list[Rows] = []
    size, single = 1, 0.0
    while True:
        began = clock()
        pieces.append(compute(runs[:size]))
        seconds, runs = max(clock() - began, 1e-9), runs[size:]
        cost = max(seconds - single, _LEAST_SHARE * seconds) / size
        single = single or seconds
        fits = len(runs) * cost <= budget
        # A shorter piece is mostly overhead. A small one also pays for what is worked out once for the cell.
        timed = seconds >= (SHORTEST_SECONDS if size >= FEWEST_RUNS else budget) / 2
        if not runs or (timed and not fits):
            return _joined(pieces), cost
        size = min(len(runs), _GROWTH * size, max(int(budget / cost), 1))


def _joined(pieces: list[Rows]) -> Rows:
    """What is no array is a label, the same in every row."""
    return {
        name: np.concatenate([piece[name] for piece in pieces]) if isinstance(value, np.ndarray) else value
        for name, value in pieces[0].items()
    }
