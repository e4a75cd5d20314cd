"""Runs that no rung can settle, found without the climb.

Far enough out, every rung computes a function such as `tanh` as its limit, and so does the last resort. If a
later divisor is then 0 by identity, each gets only noise for it. The run is `unresolved` one step sooner.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._engines.wide import exp2
from .._quantities.terms import TRAJECTORY
from .._runs.driver import Batch
from .._runs.history import EARLY_STEPS
from .._runs.measurement import Instrument, Measurement
from .._runs.status import Status
from .._runs.task import Task
from .._tapes.levelling import levelling_calls
from .agreement import AGREEMENT, Passes
from .identities import step_without_divisor
from .last_resort import last_bits
from .schedule import Schedule

_LOG2_FAR = 100  # of an argument: as good as any larger one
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
    _add_early_steps(instrument, batch, passes, runs, schedule, extra_limbs)
    if not len(runs := runs[passes.high.arguments[runs].any(axis=(1, 2))]):
        return
    hidden = hidden_bits(instrument, passes, runs)
    limits = (np.sign(hidden) * is_beyond_reach(instrument.task, hidden)).astype(np.int8)
    kinds, kind_of = np.unique(limits.reshape(len(runs), -1), axis=0, return_inverse=True)
    by_kind = [_step(instrument.task, kind.reshape(limits.shape[1:])) for kind in kinds]
    steps = np.array(by_kind)[kind_of.ravel()]
    is_reached = (steps > 0) & (steps <= batch.iteration_limits(instrument.task)[runs])
    if not len(runs := runs[is_reached]):
        return

    before = replace(batch[runs], limits=steps[is_reached] - 1)
    high = (short := Passes.on(instrument, before, schedule, extra_limbs)).high
    is_sure = short.same_end() & (high.status == Status.ITERATION_LIMIT)
    is_sure &= (high.work == short.low.work).all(axis=1)
    is_sure &= ~np.any([short.differ(name).any(axis=1) for name in TRAJECTORY], axis=0)
    short.give_up(np.flatnonzero(is_sure))
    if is_sure.any():
        yield runs[is_sure], high[is_sure]


def _add_early_steps(
    instrument: Instrument,
    batch: Batch,
    passes: Passes,
    runs: np.ndarray,
    schedule: Schedule,
    extra_limbs: int,
) -> None:
    """Fills in the `arguments` of those runs that went on for long, if only on noise."""
    runs = runs[np.maximum(passes.high.iterations, passes.low.iterations)[runs] >= EARLY_STEPS]
    if len(runs) and passes.high.arguments.size:
        early = replace(batch[runs], limits=np.full(len(runs), EARLY_STEPS - 1))
        short = Passes.on(instrument, early, schedule, extra_limbs)
        passes.high.arguments[runs], passes.low.arguments[runs] = short.high.arguments, short.low.arguments


def hidden_bits(instrument: Instrument, passes: Passes, runs: np.ndarray) -> np.ndarray:
    """By run, step and call, with the sign of the limit. 0 unless the passes agree on the argument."""
    high, low = passes.high.arguments[runs], passes.low.arguments[runs]
    agreed, hidden = np.where(np.abs(high - low) <= AGREEMENT, high, 0), np.zeros(high.shape)
    for k in np.flatnonzero(agreed.any(axis=(0, 2))).tolist():
        for call, function in enumerate(levelling_calls(instrument.program.step_to(k).tape).values()):
            side, size = np.sign(agreed[:, k, call]), exp2(np.minimum(np.abs(agreed[:, k, call]), _LOG2_FAR))
            hidden[:, k, call] = side * np.isin(side, function.sides) * function.hidden(size)
    return hidden


def is_beyond_reach(task: Task, hidden: np.ndarray) -> np.ndarray:
    return np.abs(hidden) > last_bits(task) + _SPARE_BITS


def _step(task: Task, limits: np.ndarray) -> int:
    """The one that has no divisor because of these limits, or 0."""
    if not limits.any():
        return 0
    step = step_without_divisor(task, tuple(map(tuple, limits.tolist())))
    return step if step and step_without_divisor(task, ((),) * (step + 1)) is None else 0
