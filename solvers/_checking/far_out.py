"""Runs that go far out on a function that levels off, such as `tanh`.

Past some point, every rung computes the function as its limit, and so does the last resort. If a later
divisor is then 0 by identity, each gets only noise for it. Such a run is `hopeless`, and `unresolved` at the
iterate before. Short of that point a run needs many bits, but not for the steps that take it there.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import log2

import numpy as np

from .._runs.driver import ROUGH_BITS, Batch
from .._runs.history import EARLY_STEPS
from .._runs.measurement import CORE, Instrument, Measurement
from .._runs.status import Status
from .._runs.task import Task
from .._tapes.levelling import levelling_calls
from .agreement import AGREEMENT, Passes, higher_pass
from .identities import step_without_divisor
from .last_resort import last_bits
from .schedule import Schedule

_SPARE_BITS = 64  # by which a value lies nearer to its limit than the last resort can tell


def hopeless(
    instrument: Instrument,
    batch: Batch,
    passes: Passes,
    runs: np.ndarray,
    schedule: Schedule,
    extra_limbs: int = 0,
) -> Iterator[tuple[np.ndarray, Measurement]]:
    """Those of the runs for which this rung shows it, with their measurement. It yields once at most."""
    if not len(runs := runs[passes.high.arguments[runs].any(axis=(1, 2))]):
        return
    limits = _limits(instrument, passes, runs, last_bits(instrument.task) + _SPARE_BITS)
    kinds, kind_of = np.unique(limits.reshape(len(runs), -1), axis=0, return_inverse=True)
    steps = np.array([_step(instrument.task, kind.reshape(limits.shape[1:])) for kind in kinds])[
        kind_of.ravel()
    ]
    is_reached = (steps > 0) & (steps <= batch.iteration_limits(instrument.task)[runs])
    if not len(runs := runs[is_reached]):
        return

    before = replace(batch[runs], limits=steps[is_reached] - 1)
    high = higher_pass(instrument, before, schedule, extra_limbs)
    short = Passes.checking(high, instrument, before, schedule, extra_limbs)
    is_sure = short.same_end() & (high.status == Status.ITERATION_LIMIT)
    is_sure &= (high.work == short.low.work).all(axis=1)
    is_sure &= ~np.any([short.differ(name).any(axis=1) for name in CORE], axis=0)
    short.give_up(np.flatnonzero(is_sure))
    if is_sure.any():
        yield runs[is_sure], high[is_sure]


def with_early_steps(
    instrument: Instrument, batch: Batch, passes: Passes, runs: np.ndarray, bits: int
) -> None:
    """Fills in the `arguments` of those runs that went on for long, if only on noise."""
    runs = runs[passes.high.iterations[runs] >= EARLY_STEPS]
    if len(runs) and passes.high.arguments.size:
        early = replace(batch[runs], limits=np.full(len(runs), EARLY_STEPS - 1))
        short = Passes.checking(
            higher_pass(instrument, early, Schedule(bits)), instrument, early, Schedule(bits)
        )
        passes.high.arguments[runs], passes.low.arguments[runs] = short.high.arguments, short.low.arguments


def rough_steps(instrument: Instrument, passes: Passes, runs: np.ndarray) -> np.ndarray:
    """For each of these runs, the last iterate before it goes far out; −1 if it does not, or too soon."""
    before = _limits(instrument, passes, runs, ROUGH_BITS // 2).any(axis=2).argmax(axis=1) - 1
    return np.where(before >= len(instrument.program.steps) - 2, before, -1)


def _limits(instrument: Instrument, passes: Passes, runs: np.ndarray, bits: int) -> np.ndarray:
    """By run, step and call: the limit that it equals to so many bits, or 0."""
    high, low = passes.high.arguments[runs], passes.low.arguments[runs]
    agreed, limits = np.where(np.abs(high - low) <= AGREEMENT, high, 0), np.zeros(high.shape, dtype=np.int8)
    for k in np.flatnonzero(agreed.any(axis=(0, 2))).tolist():
        for call, function in enumerate(levelling_calls(instrument.program.step_to(k).tape).values()):
            for side in function.sides:
                limits[side * agreed[:, k, call] > log2(function.beyond(bits)), k, call] = side
    return limits


def _step(task: Task, limits: np.ndarray) -> int:
    """The one that has no divisor because of these limits, or 0."""
    if not limits.any():
        return 0
    step = step_without_divisor(task, tuple(map(tuple, limits.tolist())))
    return step if step and step_without_divisor(task, ((),) * (step + 1)) is None else 0
