"""Short cuts for runs that go far out, where they diverge or a function such as `tanh` saturates.

Far enough out, every precision computes such a function as its limit, and so does the last resort. If a
later divisor is then 0 by identity, each gets only noise for it. Such a run is `unresolvable`: it ends as
`unresolved` one step sooner, at whichever level that shows.

Other runs need their many bits only from where they go far out. `FarOutRuns` guesses that from the levels
that have failed them, which changes their time and `bits`, and nothing else.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._engines.wide import exp2
from .._quantities.terms import TRAJECTORY
from .._runs.driver import EARLY_BITS, EARLY_STEPS, Batch
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status, is_fault
from .._runs.task import Task
from .._tapes.saturation import saturating_calls
from .agreement import AGREEMENT, Passes
from .schedule import DivergingSchedule, Schedule, last_bits, top_bits
from .zeros import step_without_divisor

_LOG2_FAR = 100  # of an argument: as good as any larger one
_SPARE_BITS = 64  # by which a value lies nearer to its limit than the last resort can tell

_LOG2_DIVERGING = 100  # of the error, at which a run that ends in a fault seems to diverge


def unresolvable(
    runner: Runner,
    batch: Batch,
    passes: Passes,
    runs: np.ndarray,
    schedule: Schedule,
    extra_limbs: int = 0,
) -> Iterator[tuple[np.ndarray, Measurement]]:
    """Those of the runs for which this level shows it, with their measurement. It yields once at most."""
    _add_early_steps(runner, batch, passes, runs, schedule, extra_limbs)
    if not len(runs := runs[passes.high.arguments[runs].any(axis=(1, 2))]):
        return
    hidden = hidden_bits(runner, passes, runs)
    limits = (np.sign(hidden) * is_beyond_reach(runner.task, hidden)).astype(np.int8)
    kinds, kind_of = np.unique(limits.reshape(len(runs), -1), axis=0, return_inverse=True)
    by_kind = [_step(runner.task, kind.reshape(limits.shape[1:])) for kind in kinds]
    steps = np.array(by_kind)[kind_of.ravel()]
    is_reached = (steps > 0) & (steps <= batch.iteration_limits(runner.task)[runs])
    if not len(runs := runs[is_reached]):
        return

    before = replace(batch[runs], limits=steps[is_reached] - 1)
    high = (short := Passes.on(runner, before, schedule, extra_limbs)).high
    is_sure = short.same_end() & (high.status == Status.ITERATION_LIMIT)
    is_sure &= (high.work == short.low.work).all(axis=1)
    is_sure &= ~np.any([short.differ(name).any(axis=1) for name in TRAJECTORY], axis=0)
    short.give_up(np.flatnonzero(is_sure))
    if is_sure.any():
        yield runs[is_sure], high[is_sure]


def _add_early_steps(
    runner: Runner,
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
        short = Passes.on(runner, early, schedule, extra_limbs)
        passes.high.arguments[runs], passes.low.arguments[runs] = short.high.arguments, short.low.arguments


def hidden_bits(runner: Runner, passes: Passes, runs: np.ndarray) -> np.ndarray:
    """By run, step and call, with the sign of the limit. 0 unless the passes agree on the argument."""
    high, low = passes.high.arguments[runs], passes.low.arguments[runs]
    agreed, hidden = np.where(np.abs(high - low) <= AGREEMENT, high, 0), np.zeros(high.shape)
    for k in np.flatnonzero(agreed.any(axis=(0, 2))).tolist():
        for call, function in enumerate(saturating_calls(runner.program.step_to(k).tape).values()):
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


class FarOutRuns:
    def __init__(self, runner: Runner, batch: Batch, schedule: Schedule) -> None:
        self._runner, self._batch, self._schedule = runner, batch, schedule
        self._early_until = np.full(len(batch), -1)
        """The last iterate before a function levels off, or −1."""
        self._wanted = np.zeros(len(batch))
        """The bits that it takes to tell one more value of such a function from its limit."""
        self._diverges = np.zeros(len(batch), dtype=bool)

    def on_level(self, is_left: np.ndarray, extra_limbs: int) -> Iterator[tuple[np.ndarray, Batch, Schedule]]:
        """Groups of the runs that this level may help: their places in a batch, and their schedule."""
        stages = self._schedule.stages(task := self._runner.task, extra_limbs)
        is_due = is_left & (self._wanted < stages[0].bits)
        is_high = is_due & (stages[0].bits > 2 * EARLY_BITS)
        is_late = is_high & (self._early_until >= 0)
        is_diverging = is_high & self._diverges & ~is_late
        if stages[-1].bits < top_bits(task):
            yield np.flatnonzero(is_due & ~is_late & ~is_diverging), self._batch, self._schedule
        yield np.flatnonzero(is_late), replace(self._batch, early_until=self._early_until), self._schedule
        yield np.flatnonzero(is_diverging), self._batch, DivergingSchedule(EARLY_BITS)

    def learn(self, runs: np.ndarray, passes: Passes, places: np.ndarray, bits: int) -> None:
        """From passes with so many bits, which have not settled the runs at these places."""
        hidden = np.abs(hidden_bits(self._runner, passes, places))
        before = (hidden > EARLY_BITS // 2).any(axis=2).argmax(axis=1) - 1
        self._early_until[runs] = np.where(before >= len(self._runner.program.steps) - 2, before, -1)
        is_next = (hidden > bits) & ~is_beyond_reach(self._runner.task, hidden)
        self._wanted[runs] = np.nan_to_num(hidden.min(axis=(1, 2), where=is_next, initial=np.inf), posinf=0)
        error = np.fmin(*(x.logs["error"][places, -1] for x in (passes.high, passes.low)))
        self._diverges[runs] = is_fault(passes.high.status[places]) & (error > _LOG2_DIVERGING)
