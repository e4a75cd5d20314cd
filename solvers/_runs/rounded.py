"""Runs in a machine's format: the driver's, with all their iterates kept, and ended where they stall.

A run has stalled at the first iterate whose state it has had before. Only a run that comes back to a point
can have, so all are played at full speed, and just those again step by step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from hashlib import blake2b
from math import inf
from typing import Any

import numpy as np

from .._engines.job import Engine
from .._engines.wide import Wide
from .._engines.words import ZERO
from .._quantities.declared import OF_TRAJECTORY
from .._tapes.program import Step
from .._tapes.recipes import record
from .driver import Batch, HistoryPlan, Runs, Stage
from .measurement import Measurement, Runner
from .stopping import RUNNING, Status, is_among
from .task import Task


class _WholeRuns(HistoryPlan):
    """Iterate k is in column k."""

    def _first(self, last: Any) -> Any:
        return np.minimum(last - 1, 0)


class WholeRunner(Runner):
    @property
    def history_plan(self) -> HistoryPlan:
        return _WholeRuns(self.task)


def whole_runner(task: Task, engine: Engine) -> WholeRunner:
    """It measures only what follows from the trajectory, which leaves its tapes to the hardware."""
    task = replace(task, own_quantities=OF_TRAJECTORY, measure=())
    return WholeRunner(task, record(task), engine, whole=1)


class _Rounded(Runs):
    """Ends a run as `STALLED` if it is at a point where it has been, whenever the history is full."""

    starts: np.ndarray
    """In words: û, as the format has it."""

    def _advance(self, step: Step, *rest: Any) -> np.ndarray:  # type: ignore[override]
        going = super()._advance(step, *rest)
        if step is self._program.steps[0]:
            self.starts = self._state[:, : self._n].copy()
        return going

    def _play_until(self, step: Step, stage: Stage, due: np.ndarray, last: np.ndarray, history: Wide) -> None:
        super()._play_until(step, stage, due, last, history)
        going = self._unended(due)
        k, points = self.iterations[going], history[self._program.groups["error"], going]
        is_same = np.arange(points.mantissa.shape[2]) < k[:, None]
        for part in points.mantissa, points.exponent:
            is_same &= (part == part[:, np.arange(len(k)), k, None]).all(axis=0)
        self.status[going[is_same.any(axis=1)]] = Status.STALLED

    def _unended(self, runs: np.ndarray) -> np.ndarray:
        return runs[is_among(self.status[runs], RUNNING, Status.ITERATION_LIMIT)]


class _Watched(_Rounded):
    """Ends a run as `STALLED` at the first state that it has had."""

    def finish(self) -> None:
        self._had: set[tuple[int, bytes]] = set()
        super().finish()

    def _play_until(self, step: Step, stage: Stage, due: np.ndarray, last: np.ndarray, history: Wide) -> None:
        self._note(due)
        while len(due := due[(self.status[due] == RUNNING) & (self.iterations[due] < last[due])]):
            Runs._play_until(self, step, stage, due, self.iterations + 1, history)
            due = self._unended(due)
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
    """Of all iterates."""
    starts: np.ndarray
    """In words: û, as the format has it."""
    vectors: dict[str, Wide]
    """The `error` and the `step`, by entry, run and k."""

    def __getitem__(self, runs: np.ndarray) -> "Courses":
        """The runs are given by a mask."""
        if runs.all():
            return self
        vectors = {name: x[:, runs] for name, x in self.vectors.items()}
        return Courses(self.task, self.batch[runs], self.measurement[runs], self.starts[runs], vectors)


def vectors_of(runner: Runner, runs: Runs) -> dict[str, Wide]:
    length = runs.iterations.max() + 1
    return {name: runs.history[runner.program.groups[name], :, :length] for name in ("error", "step")}


def courses(task: Task, batch: Batch, engine: Engine) -> Iterator[tuple[np.ndarray, Courses]]:
    """Yields each run of the batch once, with its place."""
    runner = whole_runner(task, engine)
    stages = [Stage(runner.task.least_bits, inf)]

    def played(kind: type[_Rounded], part: Batch) -> Courses:
        limits, plan = part.iteration_limits(task), runner.history_plan
        runs = kind(runner.task, runner.program, engine, part, limits, stages, False, plan, keeps_ends=False)
        runs.finish()
        return Courses(task, part, runner.measured(runs), runs.starts, vectors_of(runner, runs))

    found = played(_Rounded, batch)
    may_stall = found.measurement.status == Status.STALLED
    if not may_stall.all():
        yield np.flatnonzero(~may_stall), found[~may_stall]
    if may_stall.any():
        yield np.flatnonzero(may_stall), played(_Watched, batch[may_stall])
