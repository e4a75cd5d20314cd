"""The open constants of a problem, such as its root, as the nearest float64 for each run of a batch."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import gmpy2
import numpy as np

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import Constant, members_of

from .._engines.choice import get_engine
from .._engines.job import Engine, Job
from .._engines.wide import Wide
from .._engines.words import LIMB, from_floats, nearest_floats
from .._tapes.formulas import differences
from .._tapes.tape import LEAST_WEIGHT, MARGINS, NOTE_BITS, NOTES, Tape

_LIMBS = 3  # that a value is rounded from. The lower pass has one more
_EXACT_BITS = 2200  # a float64 is a whole multiple of the last of so many
_SAME_MARGINS = LEAST_WEIGHT * 2 ** (NOTE_BITS - 8)  # to 8 bits, as in a run


@np.errstate(all="ignore")
def floats_at(
    constants: Sequence[Constant],
    values: np.ndarray,
    less: np.ndarray | float = 0.0,
    engine: Engine | None = None,
) -> np.ndarray:
    """By run and constant, less the given numbers. NaN where there is no value, or two passes disagree."""
    less, tape = (
        np.broadcast_to(less, (len(values), len(constants))),
        differences(tuple(constants), values.shape[1]),
    )
    given, engine = from_floats(np.hstack([less, values])), engine or get_engine("auto")
    (low, low_margins), (high, margins) = (_pass(tape, given, engine, noisy) for noisy in (True, False))
    is_plain = np.abs((margins - low_margins).astype(np.int64)) <= _SAME_MARGINS
    return np.where((low == high) & is_plain[:, None], high, np.nan)


def _pass(tape: Tape, given: np.ndarray, engine: Engine, noisy: bool) -> tuple[np.ndarray, np.ndarray]:
    limbs, runs = _LIMBS + 2 - noisy, np.arange(len(given))
    state = np.zeros((len(runs), max(tape.first_constant, given.shape[1]), 2 + limbs), dtype=np.int64)
    state[:, : given.shape[1], :4] = given
    notes, history = np.zeros((len(runs), NOTES), dtype=np.uint64), Wide.blank(0, len(runs), 1)
    if len(runs):
        engine(
            Job(tape, limbs * LIMB, noisy, state, runs, np.ones_like(runs), history, 0 * runs, notes=notes)
        )
    return nearest_floats(state[:, : tape.outputs, : 2 + _LIMBS]), notes[:, MARGINS]


@np.errstate(all="ignore")
def floats_of(
    problem: Problem,
    constants_of: Callable[[Problem], Sequence[Constant]],
    values: np.ndarray,
    less: np.ndarray | float = 0.0,
    engine: Engine | None = None,
) -> np.ndarray:
    """Of each run's own problem, which decides where `floats_at` cannot. NaN if the values make none."""
    values = values[:, : len(problem._draws)]
    floats = floats_at(constants_of(problem), values, less, engine)
    if len(doubtful := np.flatnonzero(np.isnan(floats).any(axis=1))):
        floats[doubtful], less = np.nan, np.broadcast_to(less, floats.shape)
        for run in doubtful[~members_of(problem).do_not_exist(values[doubtful])].tolist():
            with suppress(InputError), gmpy2.context(precision=_EXACT_BITS):
                own = (x.value(_EXACT_BITS) for x in constants_of(problem._at(values[run].tolist())))
                floats[run] = [float(x - y) + 0.0 for x, y in zip(own, less[run].tolist(), strict=True)]
    return floats
