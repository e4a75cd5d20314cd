"""The check of what is measured of rounded runs. Their iterates are the same in every pass."""

from collections.abc import Iterator

import numpy as np

from .._quantities.terms import IN_DOUBT
from .._runs.driver import GUARDS, Batch
from .._runs.measurement import Runner
from .agreement import Part, Passes, in_batches
from .schedule import Schedule

_LEVELS = 6  # each with twice the bits


def agreed(runner: Runner, batch: Batch) -> Iterator[Part]:
    """Yields each run of the batch once. What no level settles is undefined, or `IN_DOUBT` if real."""
    pending = np.arange(len(batch))
    for level in range(_LEVELS):
        bits, left = runner.task.least_bits << level, [pending[:0]]
        for runs in in_batches(runner, pending, bits):
            passes = Passes.on(runner, batch[runs], Schedule(bits))
            if level == _LEVELS - 1:
                _leave_out_doubts(passes)
                yield runs, passes.high
                continue
            if (settled := passes.agree_in(passes.high.logs)).any():
                yield runs[settled], passes.high[settled]
            left.append(runs[~settled])
        pending = np.concatenate(left)


def _leave_out_doubts(passes: Passes) -> None:
    is_unguarded, terms = ~passes.agree_in(GUARDS), passes.high.terms
    passes.doubt_reals()
    for name, size in terms.measured.items():
        passes.high.logs[name][passes.differ(name) | is_unguarded[:, None]] = (
            IN_DOUBT if size.quantity.is_real else np.nan
        )
