"""What is kept of the iterates of a batch: a ring for each run, no longer than the windows need."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engines.wide import Wide
from .task import Task

EARLY_STEPS = 24
"""Runs go far out within so many, or not at all."""

_LEAST_REACH = 100  # steps. No window of a shorter run is longer than that of this one
_SPREAD = 1.4  # few of a cell's runs are so many times longer than its shortest
_WORTH_A_PAUSE = 32  # steps that need not be kept


@dataclass(frozen=True)
class Keeping:
    """Each run's window and the `lookback` iterates before it; or else its last `whole` iterates."""

    task: Task
    whole: int | None = None
    keeps_early: bool = False
    """Also all iterates of a run with at most `EARLY_STEPS`."""
    lookback: int = 1

    def count(self, last: int) -> int:
        """Of the iterates, for a run that ends at `last` or sooner."""
        count = int(last + 1 - self._first(last))
        return max(count, min(last, EARLY_STEPS) + 2) if self.keeps_early else count

    def reach(self, expected: int) -> int:
        """The length of run to make room for at first."""
        return min(max(_LEAST_REACH, int(_SPREAD * expected)), self.task.max_iterations)

    def unwatched_until(self, expected: np.ndarray) -> np.ndarray:
        """By run: the last iterate that one of this length or longer can do without, or 0."""
        first = self._first(expected)
        return np.where(first > _WORTH_A_PAUSE, first - 1, 0)

    def _first(self, last: Any) -> Any:
        return self.task.window_start(last) - self.lookback if self.whole is None else last + 1 - self.whole


def widened(ring: Wide, last: np.ndarray, width: int) -> Wide:
    """With each run's entries, up to the one after its `last`, in their places in a longer ring."""
    values, count, before = ring.mantissa.shape
    if width == before:
        return ring
    runs, k = np.arange(count)[:, None], last[:, None] + np.arange(2 - before, 2)
    wider = Wide.blank(values, count, width)
    for new, old in (wider.mantissa, ring.mantissa), (wider.exponent, ring.exponent):
        new.transpose(1, 2, 0)[runs, k % width] = old.transpose(1, 2, 0)[runs, k % before]
    return wider
