"""Checked precision: a run counts once two precisions agree on all that is measured of it.

Two precisions can agree on a wrong value, if both absorb a small term and the large one later cancels.
If rounding errors are left of it, they differ, and the check sees them. If nothing is left, both get the
same false result. So the lower pass is wary: there, a sum that cancels completely gives a unit in the last
place, and a number that gains limbs gains noise. Both passes carry u − ū and B − F′(ū) themselves, which
spares most of the cancellation.

A value that really is 0 then comes out as noise that sinks as the precision rises. It is taken for 0 only
on the ladder's top rung, or where a cell's pilot has been there and found that it always vanishes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import ceil, log2

import numpy as np

from .._engines.words import LIMB, limbs_for
from .._runs.driver import Batch, Recall
from .._runs.measurement import CORE, Instrument, Measurement
from .._runs.status import Status
from .._runs.task import Task
from .schedule import Schedule, Stage

AGREEMENT = 2.0**-24
"""In the base-2 logarithm: seven digits. The accepted pass has 52 bits more than that needs."""

_SINKING = 24  # bits by which noise must fall, or a step grow, when the precision rises by 52
_RUNGS = (0, 2, 6, 14, 30, 62, 126, 254)  # limbs added to the schedule
_BATCH_BYTES = 8_000_000
_ANYTHING = dict.fromkeys(("residual", "error", "zeta", "e_norm", "lambda1", "lambda2"), 0)


@dataclass(frozen=True)
class Plan:
    """Where the ladder starts."""

    schedule: Schedule = field(default_factory=lambda: Schedule(156, 1))
    vanishing: Mapping[str, int] = field(default_factory=dict)
    """The quantities that are known to be 0, each with the first k from which it is."""
    shortcut: Recall | None = None
    from_top: bool = False


def _close(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return (np.abs(high - low) <= AGREEMENT) | (high == low) | (np.isnan(high) & np.isnan(low))


def agreeing(high: Measurement, low: Measurement, vanishing: Mapping[str, int]) -> np.ndarray:
    """For each run. Sets the values of `high` that vanish to 0, and those that differ to undefined."""
    agree = (high.status == low.status) & (high.iterations == low.iterations)
    for name, values in high.logs.items():
        close = _close(values, low.logs[name])
        if name in vanishing:
            sinks = (values <= low.logs[name] - _SINKING) & (high.k(name) >= vanishing[name])
            values[sinks] = -np.inf
            close |= sinks
        if name == "zeta":  # from an exact root there is no step
            landed = high.logs["residual"][:, -1] == -np.inf
            values[landed, -1], close[landed, -1] = np.nan, True
        if not close.all():
            agree &= close.all(axis=1)
            values[~close] = np.nan
    return agree


def rungs(task: Task) -> list[int]:
    """The top adds 13,000 bits, or four times the depth of the tolerance if that is more."""
    ladder = list(_RUNGS)
    while ladder[-1] * LIMB < -3.9 * task.log2_tol:
        ladder.append(2 * ladder[-1] + 2)
    return ladder


def _chunks(instrument: Instrument, runs: np.ndarray, bits: int) -> list[np.ndarray]:
    program = instrument.program
    iterates = instrument.shortcut.iterates if instrument.shortcut else instrument.remembered
    history = 12 * len(program.steps[0].tape.observed) * iterates
    size = max(8, _BATCH_BYTES // (history + 8 * program.width * (2 + limbs_for(bits))))
    return np.array_split(runs, -(-len(runs) // size))


def _agreeing_at_last(high: Measurement, low: Measurement) -> np.ndarray:
    """A ζ or Λ that falls fast passes through values that the higher precision just reaches, and the lower
    does not. So far down, they count as 0 too."""
    for name in high.logs.keys() & {"zeta", "lambda1", "lambda2"}:
        values, others = high.logs[name], low.logs[name]
        scale = 0 if name == "zeta" else high.logs["e_norm"][:, -values.shape[1] :]
        negligible = np.maximum(values, others) < scale - high.bits[:, None] // 2
        values[negligible & ~_close(values, others)] = -np.inf
    return agreeing(high, low, _ANYTHING)


def _on_top_rung(
    instrument: Instrument, batch: Batch, high: Measurement, low: Measurement, stages: list[list[Stage]]
) -> None:
    """Decides all the runs of `high`.

    At a zero pivot or on the edge of F's domain, no wary pass can agree. The higher pass either meets the
    fault exactly, or it divides by noise, so that the step or the residual grows with the precision.
    """
    blown = (high.status >= Status.DIVERGED) & (high.iterations == low.iterations)
    pivot, pole = (
        blown & (high.logs[x][:, -1] >= low.logs[x][:, -1] + _SINKING) for x in ("step", "residual")
    )
    status = np.where(pivot, Status.SINGULAR, np.where(pole, Status.DOMAIN_ERROR, high.status))
    agree = _agreeing_at_last(high, low)
    high.status[~agree] = Status.UNRESOLVED
    faulty = np.flatnonzero(~agree & np.isin(status, (Status.SINGULAR, Status.DOMAIN_ERROR)))
    if not len(faulty):
        return
    # What is left to check is the way there.
    limits = (high.iterations - pivot)[faulty]
    upper, lower = (instrument.measure(batch[faulty], limits, stages[i], wary=bool(i)) for i in (0, 1))
    upper.status[:] = lower.status[:] = status[faulty]
    for name, values in upper.logs.items():
        unchecked = np.full(values.shape, name not in CORE and not instrument.whole)
        if name == "zeta":
            unchecked[:, -1] = True
        elif name not in ("error", "step"):
            unchecked[:, -1] |= (upper.status == Status.DOMAIN_ERROR) & ~_close(values, lower.logs[name])[
                :, -1
            ]
        values[unchecked] = lower.logs[name][unchecked] = np.nan
    upper.status[~_agreeing_at_last(upper, lower)] = Status.UNRESOLVED
    high[faulty] = upper


def checked(
    instrument: Instrument, batch: Batch, plan: Plan, limit: int | None = None
) -> Iterator[tuple[np.ndarray, Measurement]]:
    """Yields each run of the batch once: some runs' places in the batch, and their measurement."""
    task, pending = instrument.task, np.arange(len(batch))
    limit = limit or task.max_iterations
    if task.digits:
        fixed = Stage(ceil(task.digits * log2(10)), np.inf)
        for runs in _chunks(instrument, pending, fixed.bits):
            yield runs, instrument.measure(batch[runs], np.full(len(runs), limit), [fixed], wary=False)
        return

    *ladder, top = rungs(task)
    for rung in [top, 4 * top] if plan.from_top else [*ladder, top, 4 * top]:
        instrument = replace(instrument, shortcut=None if rung else plan.shortcut)
        stages = [plan.schedule.stages(-task.log2_tol, rung + more) for more in (1, 0)]
        climbing = []
        for runs in _chunks(instrument, pending, stages[0][-1].bits):
            high = instrument.measure(batch[runs], np.full(len(runs), limit), stages[0], wary=False)
            low = instrument.measure(batch[runs], limits_to_confirm(high, limit), stages[1], wary=True)
            if rung < top:
                done = agreeing(high, low, plan.vanishing)
            else:
                _on_top_rung(instrument, batch[runs], high, low, stages)
                # One step of very high order can outrun even the top rung.
                landed = (high.logs["residual"][:, -1] == -np.inf) & (low.logs["residual"][:, -1] > -np.inf)
                done = ~landed | (rung > top) | ("residual" in plan.vanishing)
            climbing.append(runs[~done])
            if done.any():
                yield runs[done], high if done.all() else high[done]
        if not len(pending := np.concatenate(climbing)):
            return


def limits_to_confirm(measurement: Measurement, limit: int) -> np.ndarray:
    """A second pass need go no further than the first. A fault shows only in the step after."""
    return np.minimum(measurement.iterations + (measurement.status >= Status.SINGULAR), limit)
