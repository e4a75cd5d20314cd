"""Finds where a cell's ladder should start: the cheapest schedule that settles nearly all of a few runs.

A schedule is all that a pilot passes on. A poor one costs time and changes `bits`, and nothing else, since
every run is checked for itself and the top rung does not depend on it.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._engines.words import LIMB
from .._runs.driver import Batch
from .._runs.measurement import Instrument, Measurement
from .agreement import Passes
from .ladder import on_lower_rungs
from .schedule import SAFE, Schedule, top_bits
from .zeros import mark_sure_zeros

# Slopes near 1 come first: they most often pass, and each success leaves fewer schedules worth a trial.
_SLOPES = (1, 1.125, 0.75, 1.25, 0.5, 1.5, 0.25, 0, 2, 2.5, 3, 4, 6)
# Below a limb, the base only says how soon the next limb is added. Above, each is a quarter more or so.
_BASES = (39, 52, 78, 104, 130, *(LIMB * limbs for limbs in (3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64)))
_CLIMBING_SHARE = 0.08  # of the runs may climb. A limb more for all would cost about as much as that does.
_SHORTER = 0.95  # than the shortest of the pilot's runs. Few of a cell's are, and those cost twice.
_LINEAR_COST = 16  # an operation on L limbs takes a time like L (L + 16), as measured on the lanes


def pilot_size(n: int) -> int:
    """Enough to see a share of 8%; where a run is costly, just one group of lanes."""
    return 32 if n <= 6 else 8


def choose_schedule(instrument: Instrument, batch: Batch) -> Schedule:
    task = instrument.task
    if task.digits:
        return SAFE
    parts = list(on_lower_rungs(instrument, batch, SAFE))
    if 2 * sum(len(runs) for runs, _ in parts) <= len(batch):  # the lower rungs would mostly be in vain
        return Schedule(top_bits(task))
    batch = batch[np.concatenate([runs for runs, _ in parts])]
    reference = Measurement.joined([part for _, part in parts])

    def passes(schedule: Schedule) -> bool:
        trial = Passes.checking(reference[np.arange(len(batch))], instrument, batch, schedule)  # on a copy
        mark_sure_zeros(trial, instrument)
        return (~trial.settled()).mean() <= _CLIMBING_SHARE

    # To beat: the precision that sufficed for the last step, at every step.
    best = Schedule(int(np.quantile(reference.bits, 1 - _CLIMBING_SHARE, method="higher")) - LIMB)
    cost = _cost_function(instrument, batch, reference, best)
    for slope in _SLOPES:
        cheaper = [schedule for base in _BASES if cost(schedule := Schedule(base, slope)) < cost(best)]
        if cheaper and passes(cheaper[-1]):
            best = cheaper[bisect_left(cheaper[:-1], True, key=passes)]
    return replace(best, fewest_steps=int(_SHORTER * reference.iterations.min()))


def _cost_function(
    instrument: Instrument, batch: Batch, reference: Measurement, sufficient: Schedule
) -> Callable[[Schedule], float]:
    """The time that a schedule takes, up to a factor.

    That depends on the depths of the steps. To sample them, run i of m is stopped after (i + ½)/m of its
    length, and counts in proportion to that length.
    """
    task, lengths = instrument.task, reference.iterations
    stops = (2 * np.arange(len(batch)) + 1) * lengths // (2 * len(batch))
    residuals = instrument.measure(batch, stops, sufficient.stages(task), noisy=False).logs["residual"]
    depths = -np.nan_to_num(residuals[:, -1])

    def cost(schedule: Schedule) -> float:
        stages = schedule.stages(task)
        at = np.searchsorted([stage.until for stage in stages], depths)
        limbs = np.array([stage.bits // LIMB for stage in stages])[at]
        return int(((lengths + 1) * limbs * (limbs + _LINEAR_COST)).sum())

    return cost
