"""Runs that the top rung leaves in doubt are followed once more, on balls.

Two passes cannot agree on a run that meets a zero pivot, a pole, a kink or the edge of a domain exactly: the
noisy one never does. Balls can bound how near it comes, and `RoundingPlayer` says when that is near enough.
"""

from dataclasses import replace
from math import inf

import numpy as np

from .._engines.balls.numbers import Ball, midpoint, power_of_two, precision
from .._engines.balls.player import Player, Undecided
from .._engines.balls.watching import LEVELLING, FlatPlayer, RoundingPlayer
from .._engines.words import from_mpfr, limbs_for
from .._runs.driver import Batch, has_end
from .._runs.enclosing.run import SHORT, enclose
from .._runs.measurement import Instrument, Measurement
from .._runs.status import Status
from .._runs.task import Task
from .._tapes.calls import number_of
from .._tapes.tape import Op
from .schedule import top_bits
from .zeros import log2_floor, log2_zeta_floor

_MORE_BITS = 1.25  # a singular value is bounded to just under half the bits, and must reach the floor
_FLAT_BITS = (1300, 2600, 5200, 10_400)
_FLAT_STEPS = 30  # runs go far out early, or not at all
_SHARP_BITS = 33  # of a ball: ten digits, so that its midpoint has the eight that are stored


def measure_on_balls(instrument: Instrument, run: Batch, like: Measurement) -> Measurement | None:
    """The one run of the batch, in the layout of another measurement of it. None if the doubt remains."""
    return _measured(instrument, run, like, _last_bits(instrument.task), RoundingPlayer())


def hopeless(
    instrument: Instrument, batch: Batch, like: Measurement, runs: np.ndarray
) -> dict[int, Measurement]:
    """Those of the runs that no rung can settle, each `UNRESOLVED` at its last sure iterate.

    Such a run meets a divisor that is 0, on the grounds of `RoundingPlayer`, once a function is taken for its
    limit where the last resort cannot tell them apart. So every rung computes that divisor as noise.
    """
    calls = {
        c for step in instrument.program.steps for op, *_, c, _ in step.tape.code.tolist() if op == Op.CALL
    }
    if calls.isdisjoint(map(number_of, LEVELLING)):
        return {}
    players, given_up = {bits: FlatPlayer(_last_bits(instrument.task) + bits) for bits in _FLAT_BITS}, {}
    short = replace(batch, limits=np.minimum(batch.iteration_limits(instrument.task), _FLAT_STEPS))
    for run in runs.tolist():
        needed = 0.0
        for bits, player in players.items():
            if bits > needed:
                player.span, player.is_blind = 0, False
                found = _measured(
                    instrument, short[run : run + 1], like, bits, player, wanted=Status.SINGULAR
                )
                if found and player.is_blind:
                    found.status[:], given_up[run] = Status.UNRESOLVED, found
                needed = player.bits_needed if not found and player.bits_needed >= bits else inf
    return given_up


def _last_bits(task: Task) -> int:
    return round(_MORE_BITS * top_bits(task))


def _measured(
    instrument: Instrument,
    run: Batch,
    like: Measurement,
    bits: int,
    player: Player,
    wanted: Status | None = None,
) -> Measurement | None:
    task = instrument.task
    try:
        found = enclose(task, run, bits, player, whole=instrument.whole is not None)
        if wanted is not None and found.status != wanted:
            return None
        logs: dict[str, np.ndarray] = {}
        for name in like.logs:
            width = instrument.keeping.count(max(0, found.iterations)) if like.logs[name].shape[1] > 1 else 1
            values = found.values.get(name, {})
            if name == "zeta" and logs["residual"][0, -1] == -np.inf:  # from an exact root there is no step
                values.pop(found.iterations, None)
            iterates = range(found.iterations + 1 - width, found.iterations + 1)
            logs[name] = np.array(
                [[_log2(task, name, values[k]) if k in values else np.nan for k in iterates]]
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
    )


def _log2(task: Task, name: str, value: Ball) -> float:
    with precision(SHORT):
        sharp = value > 0 and value.rel_accuracy_bits() >= _SHARP_BITS
        if sharp and not (name == "zeta" and value < power_of_two(log2_zeta_floor(task))):
            return float(value.log_base(2))
        if value < power_of_two(log2_floor(task)):
            return -np.inf
    raise Undecided(f"{name} has too few digits")
