"""The starts of rounded runs: û in the problem's own coordinates, rounded once."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import gmpy2
import numpy as np

from broydenlab.problems._door import Constant, exact_sum

from .._engines.job import Engine, Job
from .._engines.reference import play
from .._engines.wide import Wide
from .._engines.words import LIMB, from_floats, from_mpfr, limbs_for, to_mpfrs
from .._language.formats import Format
from .._tapes.recording import Recorder
from .._tapes.tape import Tape
from .task import Task


def entered(
    task: Task,
    starts: np.ndarray,
    values: np.ndarray | None,
    engine: Engine,
    points: np.ndarray | None = None,
) -> np.ndarray:
    """In words, from what a batch has."""
    assert task.format
    origin: tuple[Constant | Fraction, ...] = tuple(task.problem.local.origin_of_starts)
    format = task.format
    if points is not None:
        origin, starts = (Fraction(0),) * len(origin), points
    limbs, runs = limbs_for(format.longer.longer.bits), np.arange(len(starts))
    if starts.dtype == object and not any(c.is_open for c in task.problem.local.origin_of_starts):
        exact = [[format.rounded(x) for x in map(exact_sum, origin, start)] for start in starts.tolist()]
        return np.array([[from_mpfr(x, limbs) for x in point] for point in exact])
    tape, n = _tape(origin, len(task.problem._draws), format), len(origin)
    state = np.zeros((len(runs), tape.inputs, 2 + limbs), dtype=np.int64)
    if starts.dtype == object:
        state[:, :n] = [[from_mpfr(format.longer.longer.rounded(x), limbs) for x in row] for row in starts]
    else:
        state[:, :n, :4] = from_floats(starts)
    if values is not None:
        state[:, n:, :4] = from_floats(values[:, : tape.inputs - n])
    engine(
        Job(tape, limbs * LIMB, False, state, runs, np.ones_like(runs), Wide.blank(0, len(runs), 1), 0 * runs)
    )
    return state[:, :n]


def entered_alone(task: Task, state: Sequence[float | Constant | Fraction]) -> list[Any]:
    """The same for one start and the values that follow it, at the precision of gmpy2's context."""
    n = task.problem.n
    start = np.array([[Fraction(x) if isinstance(x, float) else x for x in state[:n]]], dtype=object)
    words = entered(task, start, np.array([state[n:]], dtype=float), play)
    return [gmpy2.get_context().plus(x) for x in to_mpfrs(words[0])]


@lru_cache(maxsize=16)
def _tape(origin: tuple[Constant | Fraction, ...], drawn: int, format: Format) -> Tape:
    recorder = Recorder()
    offsets = [recorder.input() for _ in origin]
    recorder.values = [recorder.input() for _ in range(drawn)]
    point = [recorder.constant(c) + x for c, x in zip(origin, offsets, strict=True)]
    recorder.begin_rounding(format, [])
    return recorder.tape(list(map(recorder.fitted, point)), [])
