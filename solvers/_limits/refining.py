"""Newton's method on the lanes, from a point for each run to a regular root of that run's own problem."""

from dataclasses import dataclass, replace

import numpy as np

from broydenlab.problems import Problem

from .._engines.job import Engine, Job
from .._engines.wide import Wide
from .._engines.words import LIMB, NAN, from_floats, nearest_floats
from .._tapes.formulas import newton_step

USUAL_LIMBS = 24
"""They reach below the least float64, so a coordinate that is 0 is rounded to that."""

_FIRST_STEPS, _MORE_STEPS = 4, 3  # with two limbs; and at the end, for runs that began further off
_UNSURE_LIMBS = 4  # many more than a root loses whose regularity shows in float64


@dataclass(frozen=True)
class Refined:
    """Points by run, which are roots if those are shown to be regular."""

    words: np.ndarray
    doubt: np.ndarray
    """The exponent of a bound on the error in any coordinate."""

    def __getitem__(self, runs: np.ndarray) -> "Refined":
        return Refined(self.words[runs], self.doubt[runs])

    @property
    def floats(self) -> np.ndarray:
        """The nearest. NaN where a coordinate has too few digits above the doubt, and yet is no 0."""
        floats = nearest_floats(self.words[..., :-_UNSURE_LIMBS])
        is_sure = (floats == 0) | (self.words[..., 0] > self.doubt[:, None] + 2 * LIMB)
        return np.where(is_sure, floats, np.nan)

    @property
    def for_both_passes(self) -> np.ndarray:
        """As a batch's inputs. Those of the noisy pass are off by the doubt, so that it stays visible."""
        words, doubt = self.words.copy(), np.broadcast_to(self.doubt[:, None], self.words.shape[:2])
        bit = words[..., 0] - doubt
        is_small = bit < 1
        limb, place = np.divmod(np.clip(bit, 1, (words.shape[2] - 2) * LIMB - 1), LIMB)
        words[(*np.indices(bit.shape), 2 + limb)] ^= 1 << (LIMB - 1 - place)
        words[is_small, 0], words[is_small, 2], words[is_small, -1] = doubt[is_small], 1 << (LIMB - 1), 1
        return np.stack([self.words, words], axis=1)


def refined(
    problem: Problem,
    values: np.ndarray,
    points: np.ndarray,
    sizes: np.ndarray,
    most_limbs: int,
    engine: Engine,
) -> tuple[np.ndarray, Refined]:
    """The runs whose steps have closed in, with their roots. Errors count against at least these sizes."""
    tape, n, runs = newton_step(problem), problem.n, np.arange(len(points))
    state = np.zeros((len(runs), tape.inputs, 2 + most_limbs), dtype=np.int64)
    state[..., :4] = from_floats(np.hstack([points, values[:, : len(problem._draws)]]))
    steps, scale = Wide.blank(n, len(runs), 1), np.frexp(np.maximum(sizes, np.abs(points).max(axis=1)))[1]
    job = Job(tape, 0, False, state, runs, np.ones_like(runs), steps, 0 * runs)
    for limbs in _precisions(most_limbs):
        if len(runs):
            engine(replace(job, bits=limbs * LIMB, runs=runs, budgets=job.budgets[runs], columns=0 * runs))
        if limbs == most_limbs:
            runs = runs[steps.exponent[:, runs, 0].max(axis=0) > scale[runs] - limbs * LIMB // 2]
    is_found = (state[:, :n, 0] != NAN).all(axis=1)
    is_found[runs] = False
    roots = Refined(state[:, :n], scale.astype(np.int64) - (most_limbs - _UNSURE_LIMBS) * LIMB)
    return np.flatnonzero(is_found), roots[is_found]


def _precisions(most_limbs: int) -> list[int]:
    """The limbs of each step, which doubles the digits."""
    limbs = [most_limbs] * (1 + _MORE_STEPS)
    while limbs[0] > 4:
        limbs.insert(0, limbs[0] // 2 + 1)
    return [2] * _FIRST_STEPS + limbs
