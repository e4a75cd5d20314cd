"""Where a run that climbs takes its many bits. One that goes far out needs them only from there on.

These are guesses from the rungs that have failed it. They change its time and `bits`, and nothing else.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._runs.driver import ROUGH_BITS, Batch
from .._runs.measurement import Instrument
from .._runs.status import is_fault
from .agreement import Passes
from .hopeless import hidden_bits, is_beyond_reach
from .schedule import Rising, Schedule, top_bits

_LOG2_FAR = 100  # of the error, at which a run that ends in a fault seems to diverge


class Ways:
    def __init__(self, instrument: Instrument, batch: Batch, schedule: Schedule) -> None:
        self._instrument, self._batch, self._schedule = instrument, batch, schedule
        self._rough = np.full(len(batch), -1)
        """The last iterate before a function levels off, or −1."""
        self._wanted = np.zeros(len(batch))
        """The bits that it takes to tell one more value of such a function from its limit."""
        self._rises = np.zeros(len(batch), dtype=bool)

    def on_rung(self, is_left: np.ndarray, extra_limbs: int) -> Iterator[tuple[np.ndarray, Batch, Schedule]]:
        """Groups of the runs that this rung may help: their places in a batch, and their schedule."""
        stages = self._schedule.stages(task := self._instrument.task, extra_limbs)
        is_due = is_left & (self._wanted < stages[0].bits)
        is_high = is_due & (stages[0].bits > 2 * ROUGH_BITS)
        is_rough = is_high & (self._rough >= 0)
        is_rising = is_high & self._rises & ~is_rough
        if stages[-1].bits < top_bits(task):
            yield np.flatnonzero(is_due & ~is_rough & ~is_rising), self._batch, self._schedule
        yield np.flatnonzero(is_rough), replace(self._batch, rough=self._rough), self._schedule
        yield np.flatnonzero(is_rising), self._batch, Rising(ROUGH_BITS)

    def learn(self, runs: np.ndarray, passes: Passes, places: np.ndarray, bits: int) -> None:
        """From passes with so many bits, which have not settled the runs at these places."""
        hidden = np.abs(hidden_bits(self._instrument, passes, places))
        before = (hidden > ROUGH_BITS // 2).any(axis=2).argmax(axis=1) - 1
        self._rough[runs] = np.where(before >= len(self._instrument.program.steps) - 2, before, -1)
        is_next = (hidden > bits) & ~is_beyond_reach(self._instrument.task, hidden)
        self._wanted[runs] = np.nan_to_num(hidden.min(axis=(1, 2), where=is_next, initial=np.inf), posinf=0)
        error = np.fmin(*(x.logs["error"][places, -1] for x in (passes.high, passes.low)))
        self._rises[runs] = is_fault(passes.high.status[places]) & (error > _LOG2_FAR)
