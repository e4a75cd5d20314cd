"""The step at which a rounded run leaves the exact run from the same start.

That is the first at which its error or its step lacks a right digit: it is off the exact one by more than a
tenth of that one's length. The rounded run is its own lower pass. While it agrees with a pass that has a limb
more, that pass is right. So only where they part does it take a further pass to tell which one has strayed.
"""

from dataclasses import replace
from functools import lru_cache
from math import inf
from typing import Any

import numpy as np

from broydenlab.problems import Problem

from .._engines.job import Engine
from .._engines.norms import first_off, squares
from .._engines.wide import Wide
from .._engines.words import LIMB, limbs_for
from .._tapes.recording import Recorder
from .._tapes.tape import Tape
from .driver import Runs, Stage
from .rounded import Courses, WholeRunner, whole_runner
from .task import Task, scaled_rule

SHARE = 10
"""A vector has a right digit if its distance from the true one is at most that one's length over this."""

_CLEAR = 2.0**-40  # the passes' squared distance, as a share of that of the rounded run
_LEVELS = 6  # each with twice the bits
_BEYOND = 100  # decades of the residual, by which the exact run may go deeper than the rounded one


@lru_cache(maxsize=32)
def exact_task(task: Task) -> Task:
    """It measures nothing, and has no rule but a tolerance that is far tighter."""
    rules: dict[str, Any] = {"rtol": None, "step_tol": None, "error_tol": None}
    return replace(task.exact, tol=scaled_rule(task.tol, _BEYOND), own_quantities=(), measure=(), **rules)


@lru_cache(maxsize=32)
def _to_starts(problem: Problem) -> Tape:
    """From û to the start as a batch has it."""
    recorder = Recorder()
    point = [recorder.input() for _ in range(problem.n)]
    for offset in filter(None, (problem._origin, problem.local.start_shift)):
        point = [x - recorder.constant(c) for x, c in zip(point, offset, strict=True)]
    return recorder.tape(point, [])


class _FromPoints(Runs):
    """The starts of its batch are û, in words."""

    def _load(self, numbers: np.ndarray) -> None:
        self._state[:, : self._n, : numbers.shape[2]] = numbers[..., : self._state.shape[2]]
        count = len(numbers)
        self._play_once(
            _to_starts(self._task.problem), self._first_bits, np.arange(count), Wide.blank(0, count, 1)
        )


class _Pass:
    """Of the exact runs, each up to its limit. `leaves` is inf for a rounded run that stays with it."""

    def __init__(
        self, runner: WholeRunner, rounded: Courses, limits: np.ndarray, bits: int, noisy: bool
    ) -> None:
        task, batch = runner.task, replace(rounded.batch, starts=rounded.starts)
        stages, plan = [Stage(bits, inf)], runner.history_plan
        runs = _FromPoints(task, runner.program, runner.engine, batch, limits, stages, noisy, plan)
        runs.finish()
        self.last, self.status = runs.iterations, runs.status
        self.history, n = runs.history, task.problem.n
        self.compared = compared = slice(n if task.problem.has_root else 2 * n, 3 * n)
        """The error, if there is a root, and the step."""
        first = first_off(
            rounded.history[compared], rounded.rows, self.history[compared], n, self.last + 1, SHARE
        )
        self.leaves = np.where(first <= limits, first, inf)


def _at(history: Wide, values: slice, rows: np.ndarray, k: np.ndarray) -> Wide:
    return history[values, rows, np.minimum(k, history.mantissa.shape[2] - 1)]


def _is_sure(rounded: Courses, low: _Pass, places: np.ndarray, high: _Pass) -> np.ndarray:
    """Whether both passes part from the rounded run at one k, and by far more than from each other."""
    runs, k = np.arange(len(places)), low.leaves[places].astype(int)
    have_ended = (high.last < k) & (low.last[places] == high.last) & (low.status[places] == high.status)
    is_clear, n = np.zeros(len(runs), dtype=bool), rounded.task.problem.n
    for first in range(high.compared.start, high.compared.stop, n):
        histories = (high.history, runs), (rounded.history, rounded.rows), (low.history, places)
        square, gap, doubt = squares(*(_at(x, slice(first, first + n), rows, k) for x, rows in histories))
        is_clear |= (SHARE**2 * gap > square) & (doubt <= _CLEAR * gap)
    return (high.leaves == k) & (have_ended | (is_clear & (np.minimum(high.last, low.last[places]) >= k)))


def departures(rounded: Courses, engine: Engine) -> np.ndarray:
    """By run. NaN if it ends before, or if no precision tells the two apart."""
    task, found = rounded.task, np.full(len(rounded.batch), np.nan)
    assert task.format
    runner = whole_runner(exact_task(task), engine)
    pending = np.arange(len(found))
    for bits in (LIMB * limbs_for(task.format.bits + LIMB - 1) << level for level in range(_LEVELS)):
        low = _Pass(runner, rounded, rounded.measurement.iterations, bits, noisy=True)
        if not (has_left := low.leaves < inf).any():
            break
        places, pending, rounded = np.flatnonzero(has_left), pending[has_left], rounded[has_left]
        high = _Pass(runner, rounded, low.leaves[places].astype(int), bits + LIMB, noisy=False)
        is_sure = _is_sure(rounded, low, places, high)
        found[pending[is_sure]] = high.leaves[is_sure]
        if is_sure.all():
            break
        pending, rounded = pending[~is_sure], rounded[~is_sure]
    return found
