"""Runs that the highest level leaves in doubt are followed once more, on balls.

Two passes cannot agree on a run that meets a zero pivot, a pole, a kink or the edge of a domain exactly: the
noisy one never does. Balls can bound how near it comes, and `RoundingPlayer` says when that is near enough.
"""

from collections.abc import Iterable

import numpy as np

from .._engines.balls.numbers import Ball, midpoint, power_of_two, precision
from .._engines.balls.player import Undecided
from .._engines.balls.variants import RoundingPlayer
from .._engines.words import from_mpfr, limbs_for
from .._quantities.terms import IN_DOUBT, Terms
from .._runs.driver import Batch, has_end
from .._runs.enclosing.run import enclose
from .._runs.enclosing.sizes import SHORT
from .._runs.measurement import Measurement, Runner, align
from .._runs.task import Task
from .schedule import last_bits
from .zeros import log2_floor, log2_underflow

_SHARP_BITS = 33  # of a ball: ten digits, so that its midpoint has the eight that are stored


def measure_on_balls(
    runner: Runner, run: Batch, like: Measurement, names: Iterable[str] = ()
) -> Measurement | None:
    """The one run of the batch, in the layout of another measurement of it. None if the doubt remains.

    It has only the logs with these `names`, if any are given.
    """
    task, bits = runner.task, last_bits(runner.task)
    try:
        found = enclose(task, runner.program, run, bits, RoundingPlayer(), whole=runner.whole is not None)
        logs: dict[str, np.ndarray] = {}
        for name in names or like.logs:
            width = runner.history_plan.count(max(0, found.iterations)) if like.logs[name].shape[1] > 1 else 1
            values = found.sizes.get(name, {})
            if name in found.terms.looking_ahead and logs["residual"][0, -1] == -np.inf:
                values.pop(found.iterations, None)  # from an exact root there is no step
            iterates = range(found.iterations + 1 - width, found.iterations + 1)
            logs[name] = np.array(
                [[_log2(task, found.terms, name, values[k]) if k in values else np.nan for k in iterates]]
            )
    except Undecided:
        return None
    ends = np.full(1, None, dtype=object)
    if has_end(task, found.status):
        ends[0] = np.array([from_mpfr(midpoint(x), limbs_for(bits)) for x in found.last])
    return Measurement(
        np.array([found.status], np.int8),
        np.array([found.iterations]),
        np.array([bits]),
        logs,
        ends,
        found.work[None],
        like.terms,
    )


def decide_reals_on_balls(runner: Runner, run: Batch, high: Measurement, place: np.ndarray) -> None:
    """Replaces what is `IN_DOUBT` of the run at this place of the measurement, as far as balls can."""
    names = [name for names in high.terms.apart.values() for name in names]
    if (found := measure_on_balls(runner, run, high, names)) and found.iterations == high.iterations[place]:
        align(high, found)
        for name in names:
            known = high.logs[name][place]
            high.logs[name][place] = np.where(known == IN_DOUBT, found.logs[name], known)


def _log2(task: Task, terms: Terms, name: str, value: Ball) -> complex:
    underflow = log2_underflow(task, terms, name)
    with precision(SHORT):
        if underflow is not None and value < power_of_two(underflow):
            return -np.inf
        if abs(value) > 0 and value.rel_accuracy_bits() >= _SHARP_BITS:
            return float(abs(value).log_base(2)) + (1j if value < 0 else 0)
        if abs(value) < power_of_two(log2_floor(task)):
            return -np.inf
    if name in terms.measured and terms.measured[name].quantity.is_real:
        return IN_DOUBT
    raise Undecided(f"{name} has too few digits")
