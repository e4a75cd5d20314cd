"""Runs in a machine's format: the driver's, with all their iterates kept, and ended where they stall.

A run has stalled at the first iterate whose state it has had before. Only a run that comes back to a point
can have, so all are played at full speed, and just those again step by step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from hashlib import blake2b
from math import inf
from typing import Any

import numpy as np

from .._engines.job import Engine
from .._engines.norms import log2_least_norms, log2_norms
from .._engines.wide import Wide
from .._engines.words import ZERO, limbs_for
from .._quantities.declared import OF_TRAJECTORY
from .._quantities.terms import TRAJECTORY
from .._tapes.program import Step
from .._tapes.recipes import record
from .driver import Batch, HistoryPlan, Runs, Stage
from .measurement import Measurement, Runner
from .stopping import RUNNING, Status, is_among
from .task import Task

_FEWEST_STEPS, _STEPS_A_BIT = 64, 2  # at first. Broyden's method takes 1.44 at a double root that is 0
_LONGER = 5  # times as many, for the runs that outlast those
_BATCH_BYTES = 16_000_000  # of states and histories at a time


class _WholeRuns(HistoryPlan):
    """Iterate k is in column k. The columns after a run's end are many, and never count."""

    is_cleared = False

    def reach(self, expected: int) -> int:
        return self.task.max_iterations

    def _first(self, last: Any) -> Any:
        return np.minimum(last - 1, 0)


class WholeRunner(Runner):
    @property
    def history_plan(self) -> HistoryPlan:
        return _WholeRuns(self.task)


@lru_cache(maxsize=32)
def whole_runner(task: Task, engine: Engine) -> WholeRunner:
    """It observes only the trajectory, which leaves a rounded run to the hardware. Limits come later."""
    task = replace(task, own_quantities=OF_TRAJECTORY, measure=(), limit_is_known=True)
    program = record(task)
    tapes = (replace(x.tape, observed=x.tape.observed[: 3 * program.n]) for x in program.steps)
    steps = tuple(replace(step, tape=tape) for step, tape in zip(program.steps, tapes, strict=True))
    return WholeRunner(task, replace(program, steps=steps), engine, whole=1)


class _Rounded(Runs):
    starts: np.ndarray
    """In words: û, as the format has it."""

    def _advance(self, step: Step, *rest: Any) -> np.ndarray:  # type: ignore[override]
        going = super()._advance(step, *rest)
        if step is self._program.steps[0]:
            self.starts = self._state[:, : self._n].copy()
        return going

    def may_stall(self) -> np.ndarray:
        """For each run, whether it has met its limit at a point where it has been before."""
        found = self.status == Status.ITERATION_LIMIT
        k, points = self.iterations[found], self.history[self._program.groups["error"], found]
        is_same = np.arange(points.mantissa.shape[2]) < k[:, None]
        for part in points.mantissa, points.exponent:
            is_same &= (part == part[:, np.arange(len(k)), k, None]).all(axis=0)
        found[found] = is_same.any(axis=1)
        return found


class _Watched(_Rounded):
    """Ends a run as `STALLED` at the first state that it has had."""

    def finish(self) -> None:
        self._had: set[tuple[int, bytes]] = set()
        super().finish()

    def _play_until(self, step: Step, stage: Stage, due: np.ndarray, last: np.ndarray, history: Wide) -> None:
        self._note(due)
        while len(due := due[(self.status[due] == RUNNING) & (self.iterations[due] < last[due])]):
            super()._play_until(step, stage, due, self.iterations + 1, history)
            due = due[is_among(self.status[due], RUNNING, Status.ITERATION_LIMIT)]
            self.status[due[self._note(due)]] = Status.STALLED

    def _note(self, runs: np.ndarray) -> np.ndarray:
        """Their states. It says of each whether it was noted before."""
        states = self._state[runs, self._program.cycle]
        states[..., 1] *= states[..., 0] != ZERO  # the sign of a 0 does not count
        marks = [
            (run, blake2b(x, digest_size=16).digest()) for run, x in zip(runs.tolist(), states, strict=True)
        ]
        is_known = np.array([mark in self._had for mark in marks], dtype=bool)
        self._had.update(marks)
        return is_known


@dataclass(frozen=True)
class Courses:
    """Some runs of a task in a format, from their starts to their ends."""

    task: Task
    batch: Batch
    measurement: Measurement
    """Of each run's window, unless all iterates were asked for."""
    starts: np.ndarray
    """In words: û, as the format has it."""
    history: Wide
    """F, the error and the step, by value, row and k. It is that of all runs that were played together."""
    rows: np.ndarray
    """By run."""

    def __getitem__(self, runs: np.ndarray) -> "Courses":
        """The runs are given by a mask."""
        if runs.all():
            return self
        batch, starts, rows = self.batch[runs], self.starts[runs], self.rows[runs]
        return Courses(self.task, batch, self.measurement[runs], starts, self.history, rows)

    def vectors(self, name: str) -> Wide:
        """One of the `TRAJECTORY`, by entry, row and k."""
        n, place = self.task.problem.n, TRAJECTORY.index(name)
        return self.history[place * n : (place + 1) * n]

    def norms(self, name: str, runs: np.ndarray, k: np.ndarray) -> np.ndarray:
        """Their base-2 logarithms. A negative k gives NaN."""
        vectors = self.vectors(name)
        return log2_norms(vectors, np.where(k < 0, -1, self.rows[runs] * vectors.mantissa.shape[2] + k))

    def least_errors(self) -> np.ndarray:
        """Their base-2 logarithms."""
        return log2_least_norms(self.vectors("error"), self.rows, self.measurement.iterations + 1)


def courses(task: Task, batch: Batch, engine: Engine, *, whole: bool) -> Iterator[tuple[np.ndarray, Courses]]:
    """Yields each run of the batch once, with its place, and measures its window or the `whole` of it.

    All iterates are kept, so runs are played in groups of like length: the few that outlast one begin again.
    """
    assert task.format
    runner, limits = whole_runner(task, engine), batch.iteration_limits(task)
    stages, plan = [Stage(runner.task.least_bits, inf)], runner.history_plan
    measure = (runner if whole else Runner(runner.task, runner.program, engine)).measured
    state_bytes = 8 * runner.program.width * (2 + limbs_for(stages[0].bits))
    due: list[tuple[type[_Rounded], np.ndarray, int]]
    due = [(_Rounded, np.arange(len(batch)), max(_FEWEST_STEPS, _STEPS_A_BIT * task.format.bits))]
    while due:
        kind, waiting, most = due.pop()
        most = min(most, task.max_iterations)
        size = max(1, _BATCH_BYTES // (36 * task.problem.n * most + state_bytes))  # 12 bytes a value
        watched, longer = [], []
        for places in np.array_split(waiting, -(-len(waiting) // size)):
            part, cut = batch[places], np.minimum(limits[places], most)
            runs = kind(runner.task, runner.program, engine, part, cut, stages, False, plan, keeps_ends=False)
            runs.finish()
            may_stall = runs.may_stall() & (kind is _Rounded)
            goes_on = (runs.status == Status.ITERATION_LIMIT) & (cut < limits[places]) & ~may_stall
            watched += places[may_stall].tolist()
            longer += places[goes_on].tolist()
            if (has_ended := ~(may_stall | goes_on)).any():
                found = Courses(task, part, measure(runs), runs.starts, runs.history, np.arange(len(part)))
                yield places[has_ended], found[has_ended]
        due += [(kind, np.array(longer), _LONGER * most)] if longer else []
        due += [(_Watched, np.array(watched), most)] if watched else []
