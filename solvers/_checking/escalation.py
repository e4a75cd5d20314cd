"""Checked precision: a run gets more and more bits, level by level, until two passes settle it.

1. The lower levels are a schedule with more and more limbs added. Where they start changes only the time.
2. The highest level has a fixed precision. There, a value below the floor is stored as 0.
3. What is still in doubt goes to the last resort, and failing that is `unresolved`. A doubt about a real
   quantity alone leaves the run its status, and stays `IN_DOUBT`.

A run that has gone far out is first `resumed`, from whichever level shows that, with the same row.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import takewhile
from math import ceil, inf, log2

import numpy as np

from .._engines.words import LIMB
from .._runs.driver import Batch, Stage
from .._runs.measurement import Runner
from .._runs.stopping import Status
from .._runs.task import Task
from .._tapes.parts import work_of
from .._tapes.tape import Op
from .agreement import Part, Passes, higher_pass, in_batches
from .last_resort import decide_reals_on_balls, measure_on_balls
from .resuming import have_gone_far, resumed
from .rounded import agreed
from .schedule import LEAN, SAFE, STEEP, Schedule, top_bits
from .zeros import below_floor, mark_sure_zeros, mark_zeros_below_floor

_COSTLY = 100_000  # operations a step: a dense elimination with some fifty unknowns
_LANDING_FACTOR = 4  # a step of order m takes a residual m times as deep, which can outrun that level

Takes = Callable[[np.ndarray, Passes], np.ndarray]
"""From the places and the passes of runs that a lower level has not settled, to those that need no more."""


def checked(
    runner: Runner,
    batch: Batch,
    schedule: Schedule,
    *,
    must_converge: bool = False,
    takes: Takes | None = None,
    resumes: bool = True,
) -> Iterator[Part]:
    """Yields each run of the batch once. With fixed digits there is one pass, and no check.

    If they `must_converge`, it may leave out runs whose higher pass does not, and so spare their check.
    It leaves out those that the caller `takes`. Unless it `resumes` runs, all steps of a lower level have the
    bits of the schedule.
    """
    task, everyone = runner.task, np.arange(len(batch))
    if task.arithmetic:
        yield from agreed(runner, batch)
        return
    if task.digits:
        stage = Stage(ceil(task.digits * log2(10)), inf)
        for runs in in_batches(runner, everyone, stage.bits):
            yield (
                runs,
                runner.measure(batch[runs], batch[runs].iteration_limits(task), [stage], noisy=False),
            )
        return
    if schedule == SAFE:
        schedule = _without_a_pilot(runner)
    pending = yield from on_lower_levels(runner, batch, schedule, must_converge, inf, takes, resumes)
    # A residual of 0 leaves δ and Q without a value, so it gets one more try before it is believed.
    landed = yield from _on_highest_level(runner, batch, pending, top_bits(task), is_last=False)
    yield from _on_highest_level(runner, batch, landed, _LANDING_FACTOR * top_bits(task), is_last=True)


def _without_a_pilot(runner: Runner) -> Schedule:
    """A step that takes sums over data in a loop, as a search does, compares values of the objective."""
    local, tape = runner.task.problem.local, runner.program.steps[-1].tape
    if local.has_row_sums:
        ops, lengths = tape.code[:, 0], tape.code[:, 4]
        searches = any(Op.ARRAY in ops[i : i + 1 + lengths[i]] for i in np.flatnonzero(ops == Op.LOOP))
        return STEEP if local.objective and searches else SAFE
    return LEAN if work_of(tape.parts) > _COSTLY else SAFE


def on_lower_levels(
    runner: Runner,
    batch: Batch,
    schedule: Schedule,
    must_converge: bool = False,
    most_bits: float = inf,
    takes: Takes | None = None,
    resumes: bool = True,
) -> Generator[Part, None, np.ndarray]:
    """Yields the runs that settle with 0, 2, 6, 14, … limbs added, and returns the places of the others.

    A run that more than `most_bits` have not settled is left out of both.
    """
    task, is_left, may_resume = runner.task, np.ones(len(batch), bool), np.full(len(batch), resumes)
    for extra_limbs in takewhile(lambda _: is_left.any(), _levels(task, schedule)):
        bits, is_far = schedule.stages(task, extra_limbs)[-1].bits, np.zeros(len(batch), bool)
        for runs in in_batches(runner, np.flatnonzero(is_left), bits, schedule.fewest_steps):
            high = higher_pass(runner, batch[runs], schedule, extra_limbs)
            if must_converge and not (converged := high.status == Status.CONVERGED).all():
                is_left[runs[~converged]] = False
                if not converged.any():
                    continue
                runs, high = runs[converged], high[converged]
            passes = Passes.checking(high, runner, batch[runs], schedule, extra_limbs)
            mark_sure_zeros(passes, runner)
            settled = passes.settled()
            is_left[runs], is_far[runs] = ~settled & (high.bits <= most_bits), have_gone_far(passes)
            if settled.any():
                yield runs[settled], high if settled.all() else high[settled]
            if takes and len(left := np.flatnonzero(is_left[runs])):
                is_left[runs[left]] = ~takes(runs[left], Passes(high[left], passes.low[left]))
        may_resume[far := np.flatnonzero(is_left & is_far & may_resume)] = False
        for places, found in resumed(runner, batch[far]):
            is_left[far[places]] = False
            yield far[places], found
    return np.flatnonzero(is_left)


def _levels(task: Task, schedule: Schedule) -> Iterator[int]:
    """The limbs to add. Doubling keeps the cost of all earlier levels below that of the last."""
    last, extra_limbs = schedule.stages(task)[-1].bits, 0
    while last + extra_limbs * LIMB < top_bits(task):
        yield extra_limbs
        extra_limbs = 2 * extra_limbs + 2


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
        _decide_doubts(runner, batch[runs], passes, np.flatnonzero(now & ~settled))
        for run in np.flatnonzero(now & settled & has_doubts)[:, None]:
            decide_reals_on_balls(runner, batch[runs][run], passes.high, run)
        put_off.append(runs[~now])
        if now.any():
            yield runs[now], passes.high[now]
    return np.concatenate(put_off)


def _decide_doubts(runner: Runner, batch: Batch, passes: Passes, doubtful: np.ndarray) -> None:
    """Changes the higher pass."""
    passes.give_up(doubtful)
    is_left = np.ones(len(doubtful), bool)
    for places, part in resumed(runner, batch[doubtful]):
        passes.high[doubtful[places]], is_left[places] = part, False
    for run in doubtful[is_left, None]:
        if found := measure_on_balls(runner, batch[run], passes.high):
            passes.high[run] = found
