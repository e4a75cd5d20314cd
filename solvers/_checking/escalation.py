"""Checked precision: a run gets more and more bits, level by level, until two passes settle it.

1. The lower levels are a schedule with more and more limbs added. Where they start changes only the time.
2. The highest level has a fixed precision. There, a value below the floor is stored as 0.
3. What is still in doubt goes to the last resort, and failing that is `unresolved`. A run that is
   `unresolvable` gets that status from any level, with the same row. A doubt about a real quantity
   alone leaves the run its status, and stays `IN_DOUBT`.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import takewhile
from math import ceil, inf, log2

import numpy as np

from .._engines.words import LIMB, limbs_for
from .._runs.driver import Batch, Stage
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status
from .._runs.task import Task
from .._tapes.parts import work_of
from .agreement import Passes, higher_pass
from .far_out import FarOutRuns, unresolvable
from .last_resort import decide_reals_on_balls, measure_on_balls
from .schedule import LEAN, SAFE, Schedule, top_bits
from .zeros import below_floor, mark_sure_zeros, mark_zeros_below_floor

_BATCH_BYTES = 12_000_000  # of states and histories at a time, so that they stay near the cache
_MOST_GROWTH = 5  # times that, if the runs turn out long
_FEWEST_RUNS = 8  # in a batch: the widest lanes
_MOST_BYTES = 200_000_000  # unless one run takes more
_COSTLY = 100_000  # operations a step: a dense elimination with some fifty unknowns
_FAR_OUT_BITS = 1.2  # times the highest level's, for runs that go far out. The last resort has more
_LANDING_FACTOR = 4  # a step of order m takes a residual m times as deep, which can outrun that level

Part = tuple[np.ndarray, Measurement]
"""Some runs' places in their batch, and their measurement."""

Takes = Callable[[np.ndarray, Passes], np.ndarray]
"""From the places and the passes of runs that a lower level has not settled, to those that need no more."""


def checked(
    runner: Runner,
    batch: Batch,
    schedule: Schedule,
    *,
    must_converge: bool = False,
    takes: Takes | None = None,
) -> Iterator[Part]:
    """Yields each run of the batch once. With fixed digits there is one pass, and no check.

    If they `must_converge`, it may leave out runs whose higher pass does not, and so spare their check.
    It leaves out those that the caller `takes`.
    """
    task, everyone = runner.task, np.arange(len(batch))
    if task.digits:
        stage = Stage(ceil(task.digits * log2(10)), inf)
        for runs in in_batches(runner, everyone, stage.bits):
            yield (
                runs,
                runner.measure(batch[runs], batch[runs].iteration_limits(task), [stage], noisy=False),
            )
        return
    if schedule == SAFE and work_of(runner.program.steps[-1].tape.parts) > _COSTLY:
        schedule = LEAN
    pending = yield from on_lower_levels(runner, batch, schedule, must_converge, takes=takes)
    # A residual of 0 leaves δ and Q without a value, so it gets one more try before it is believed.
    landed = yield from _on_highest_level(runner, batch, pending, top_bits(task), is_last=False)
    yield from _on_highest_level(runner, batch, landed, _LANDING_FACTOR * top_bits(task), is_last=True)


def on_lower_levels(
    runner: Runner,
    batch: Batch,
    schedule: Schedule,
    must_converge: bool = False,
    most_bits: float = inf,
    takes: Takes | None = None,
) -> Generator[Part, None, np.ndarray]:
    """Yields the runs that settle with 0, 2, 6, 14, … limbs added, and returns the places of the others.

    A run that more than `most_bits` have not settled is left out of both.
    """
    task, is_left = runner.task, np.ones(len(batch), dtype=bool)
    far_out = FarOutRuns(runner, batch, schedule)
    for extra_limbs in takewhile(lambda _: is_left.any(), _levels(task, schedule)):
        stages = schedule.stages(task, extra_limbs)
        for group, starts, own in far_out.on_level(is_left, extra_limbs):
            for runs in in_batches(runner, group, stages[-1].bits, own.fewest_steps):
                high = higher_pass(runner, starts[runs], own, extra_limbs)
                if must_converge and not (converged := high.status == Status.CONVERGED).all():
                    is_left[runs[~converged]] = False
                    if not converged.any():
                        continue
                    runs, high = runs[converged], high[converged]
                passes = Passes.checking(high, runner, starts[runs], own, extra_limbs)
                for places, found in _decided(runner, starts[runs], passes, own, extra_limbs):
                    is_left[runs[places]] = False
                    yield runs[places], found
                is_left[runs[passes.high.bits > most_bits]] = False
                if takes and len(left := np.flatnonzero(is_left[runs])):
                    is_left[runs[left]] = ~takes(runs[left], Passes(passes.high[left], passes.low[left]))
                if len(left := np.flatnonzero(is_left[runs])):
                    far_out.learn(runs[left], passes, left, stages[0].bits)
    return np.flatnonzero(is_left)


def _levels(task: Task, schedule: Schedule) -> Iterator[int]:
    """The limbs to add. Doubling keeps the cost of all earlier levels below that of the last."""
    first, extra_limbs = schedule.stages(task)[0].bits, 0
    while first + extra_limbs * LIMB < top_bits(task):
        yield extra_limbs
        extra_limbs = 2 * extra_limbs + 2
    yield int(_FAR_OUT_BITS * top_bits(task) - first) // (2 * LIMB) * 2


def _decided(
    runner: Runner, batch: Batch, passes: Passes, schedule: Schedule, extra_limbs: int
) -> Iterator[Part]:
    """On a lower level."""
    mark_sure_zeros(passes, runner)
    settled = passes.settled()
    yield from unresolvable(runner, batch, passes, np.flatnonzero(~settled), schedule, extra_limbs)
    if settled.any():
        yield np.flatnonzero(settled), passes.high if settled.all() else passes.high[settled]


def _on_highest_level(
    runner: Runner, batch: Batch, pending: np.ndarray, bits: int, is_last: bool
) -> Generator[Part, None, np.ndarray]:
    """Decides the runs. Unless this try `is_last`, it returns instead those whose residual may be 0."""
    put_off = [pending[:0]]
    for runs in in_batches(runner, pending, bits):
        passes = Passes.on(runner, batch[runs], Schedule(bits))
        mark_sure_zeros(passes, runner)
        now = is_last | ~below_floor(passes, runner.task, "residual")[:, -1]
        mark_zeros_below_floor(passes, runner.task)
        has_doubts, settled = passes.doubt_reals(), passes.settled()
        _decide_doubts(runner, batch[runs], passes, np.flatnonzero(now & ~settled), bits)
        for run in np.flatnonzero(now & settled & has_doubts)[:, None]:
            decide_reals_on_balls(runner, batch[runs][run], passes.high, run)
        put_off.append(runs[~now])
        if now.any():
            yield runs[now], passes.high[now]
    return np.concatenate(put_off)


def _decide_doubts(runner: Runner, batch: Batch, passes: Passes, doubtful: np.ndarray, bits: int) -> None:
    """Changes the higher pass."""
    passes.give_up(doubtful)
    for given_up, part in unresolvable(runner, batch, passes, doubtful, Schedule(bits)):
        passes.high[given_up], doubtful = part, np.setdiff1d(doubtful, given_up)
    for run in doubtful[:, None]:
        if found := measure_on_balls(runner, batch[run], passes.high):
            passes.high[run] = found


def in_batches(runner: Runner, runs: np.ndarray, bits: int, expected: int = 0) -> list[np.ndarray]:
    program, plan = runner.program, runner.history_plan
    likely, most = plan.count(plan.reach(expected)), plan.count(runner.task.max_iterations)
    step_bytes = 12 * len(program.steps[0].tape.observed)  # a double and an int32 for each value
    state_bytes = 8 * program.width * (2 + limbs_for(bits + LIMB))
    each = step_bytes * max(likely, most // _MOST_GROWTH) + state_bytes
    size = max(_BATCH_BYTES // each, min(_FEWEST_RUNS, _MOST_BYTES // (step_bytes * most + state_bytes)), 1)
    return np.array_split(runs, ceil(len(runs) / size)) if len(runs) else []
