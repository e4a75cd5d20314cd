"""A shard as pieces of growing size, since a run may cost anything from microseconds to minutes."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from broydenlab._scheduling.planner import FEWEST_RUNS, LONGEST_SECONDS, SHORTEST_SECONDS

Rows = dict[str, Any]

_GROWTH = 32  # at most, from one piece to the next: the runs so far may have been unusually quick
# A call has a cost of its own, which the first piece, a single run, bounds. The bound is noisy, so at
# least this share of a later piece's time is put down to its runs.
_LEAST_SHARE = 0.25
_LANES = 8  # so many runs may take no longer than one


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
            return joined(pieces), cost
        size = min(len(runs), _GROWTH * size, max(int(budget / cost), 1))


def in_pieces(
    compute: Callable[[range], Rows], runs: range, cost: float | None, span: float, clock: Callable[[], float]
) -> tuple[Rows, float]:
    """Like `open_cell`, but all the runs, or those that about `span` seconds allow.

    A shard of the usual length is one piece, if the `cost` of a run is known.
    """
    pieces: list[Rows] = []
    done, most, began = 0, len(runs), clock()
    while not done or (done < len(runs) and clock() - began < span):
        size = min(most, max(2 * LONGEST_SECONDS / cost, _LANES), span / cost) if cost else 1
        piece, since = runs[done : done + max(int(size), 1)], clock()
        pieces.append(compute(piece))
        done, most = done + len(piece), _GROWTH * len(piece)
        cost = max(clock() - since, 1e-9) / len(piece)
    return joined(pieces), (clock() - began) / done


def joined(pieces: list[Rows]) -> Rows:
    """What is no array is a label, the same in every row."""
    return {
        name: np.concatenate([piece[name] for piece in pieces]) if isinstance(value, np.ndarray) else value
        for name, value in pieces[0].items()
    }
