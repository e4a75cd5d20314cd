"""Finds the precision to start a cell's runs at: the cheapest schedule that settles nearly all of a few runs.

A schedule is all that a pilot passes on. A poor one costs time and changes `bits`, and nothing else, since
every run is checked for itself and the highest level does not depend on it.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import takewhile

import numpy as np

from .._engines.words import LIMB
from .._runs.driver import Batch
from .._runs.measurement import Measurement, Runner
from .._tapes.parts import work_of
from .._tapes.tape import Op, nested
from .agreement import Passes
from .escalation import on_lower_levels
from .resuming import have_gone_far
from .schedule import SAFE, Schedule, top_bits
from .zeros import mark_sure_zeros

# Slopes near 1 come first: they most often pass, and each success leaves fewer schedules worth a trial.
_SLOPES = (1, 1.125, 0.75, 1.25, 0.5, 1.5, 0.25, 0, 2, 2.5, 3, 4, 6)
# Below a limb, the base only says how soon the next limb is added. Above, each is a quarter more or so.
_BASES = (39, 52, 78, 104, 130, *(LIMB * limbs for limbs in (3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64)))
_STRIDES = (1, 2, 3, 4, 6, 9)
_LATE_SHARES = (0.25, 0.4, 0.5, 0.6, 0.66, 0.72, 0.78, 0.84)  # of the tolerance's depth
_ESCALATING_SHARE = 0.08  # of the runs may escalate. A limb more for all would cost about as much.
_ESCALATING_COST = 1.5  # times that of the last level
_FAR_MORE = 3  # times the cost. The bits of a cautious schedule tell no smaller differences
_FEWEST_SETTLED = 8  # one in so many pays for the lower levels, which cost little beside the highest
_SHORTER = 0.95  # than the shortest of the pilot's runs. Few of a cell's are, and those cost twice.
_WORTH_A_TRIAL = 0.97  # of the best cost so far
_STAGE_COST = 18_000  # in the units of `_operation_cost`
_CALL_COST = 30  # operations


def pilot_size(n: int) -> int:
    """Enough to see a share of 8%; where a run is costly, just one group of lanes."""
    return 32 if n <= 6 else 8


def choose_schedule(runner: Runner, batch: Batch) -> Schedule:
    task = runner.task
    if task.digits:
        return SAFE
    far: list[int] = []

    def take_far(runs: np.ndarray, passes: Passes) -> np.ndarray:
        """They will be resumed, whatever the schedule."""
        far.extend(runs[is_far := have_gone_far(passes)])
        return is_far

    parts = list(on_lower_levels(runner, batch, SAFE, takes=take_far))
    if _FEWEST_SETTLED * (len(far) + sum(len(runs) for runs, _ in parts)) <= len(batch):
        return Schedule(top_bits(task))  # the lower levels would mostly be in vain
    if not parts:
        return SAFE
    batch = batch[np.concatenate([runs for runs, _ in parts])]
    reference = Measurement.joined([part for _, part in parts])
    modest = _modest(reference)
    batch, reference = batch[modest], reference[modest]

    def escalating(schedule: Schedule) -> float:
        trial = Passes.checking(reference[np.arange(len(batch))], runner, batch, schedule)  # on a copy
        mark_sure_zeros(trial, runner)
        return (~trial.settled()).mean()

    # To beat: the precision that sufficed for the last step, at every step.
    best = Schedule(int(np.quantile(reference.bits, 1 - _ESCALATING_SHARE, method="higher")) - LIMB)
    cost = _cost_function(runner, batch, reference, best)

    def improved(candidates: Iterable[Schedule], most_escalating: float) -> Schedule:
        """Each candidate is safer and dearer than the one before."""
        cheaper = list(takewhile(lambda x: cost(x) < _WORTH_A_TRIAL * cost(best), candidates))
        if not cheaper or escalating(cheaper[-1]) > most_escalating:
            return best
        return cheaper[bisect_left(cheaper[:-1], True, key=lambda x: escalating(x) <= most_escalating)]

    for slope in _SLOPES:
        lines = (min((Schedule(base, slope, stride) for stride in _STRIDES), key=cost) for base in _BASES)
        best = improved(lines, _ESCALATING_SHARE)
    line, allowed = best, escalating(best)
    for early in Schedule(LIMB), Schedule(2 * LIMB), Schedule(line.base, line.slope / 2, line.stride):
        depths = (-task.log2_tol * share for share in reversed(_LATE_SHARES))
        best = improved((replace(line, early=early, late=depth) for depth in depths), allowed)
    return replace(best, fewest_steps=int(_SHORTER * reference.iterations.min()))


def _modest(settled: Measurement) -> np.ndarray:
    """The runs to suit. If some need far more bits than the others, it is cheaper to let them escalate."""
    costs, lengths = _operation_cost(settled.bits // LIMB), settled.iterations + 1

    def total(cost: int) -> float:
        return (lengths * np.where(costs <= cost, cost, cost + _ESCALATING_COST * costs)).sum()

    return np.flatnonzero(costs <= _FAR_MORE * min(np.unique(costs), key=total))


def _operation_cost(limbs: np.ndarray) -> np.ndarray:
    """As measured on the lanes, in units of about 0.06 ns."""
    return (limbs + 2) * (limbs + 11)


def _operations(rows: Sequence[Sequence[int]]) -> int:
    """Those of a usual step. That goes round no loop, as a line search mostly takes the full step."""
    return sum(
        1 + _CALL_COST * (op == Op.CALL) + _operations(block)
        for (op, *_), block in nested(rows)
        if all(row[0] != Op.LOOP for row in [[op], *block])
    )


def _cost_function(
    runner: Runner, batch: Batch, reference: Measurement, sufficient: Schedule
) -> Callable[[Schedule], float]:
    """The time that a schedule takes, up to a factor.

    That depends on the depths of the steps. To sample them, run i of m is stopped after (i + ½)/m of its
    length, and counts in proportion to that length.
    """
    task, lengths = runner.task, reference.iterations
    stops = (2 * np.arange(len(batch)) + 1) * lengths // (2 * len(batch))
    residuals = runner.measure(batch, stops, sufficient.stages(task), noisy=False).logs["residual"]
    depths = -np.nan_to_num(residuals[:, -1])

    tape, deepest = runner.program.steps[-1].tape, -np.nan_to_num(reference.logs["residual"][:, -2])
    operations = _operations(tape.code.tolist()) + work_of(tape.parts)

    @cache
    def cost(schedule: Schedule) -> float:
        stages = schedule.stages(task)
        ends, limbs = [stage.until for stage in stages], np.array([stage.bits // LIMB for stage in stages])
        steps = (lengths + 1) * _operation_cost(limbs[np.searchsorted(ends, depths)])
        return int(operations) * int(steps.sum()) + _STAGE_COST * int(np.searchsorted(ends, deepest).sum())

    return cost
