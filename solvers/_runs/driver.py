"""Takes a batch of runs from their starts to their ends, at given precisions.

It is the same for every method and engine. No Python runs per run or per step. Of each run's iterates it
keeps a ring, no longer than the windows need.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any, ClassVar

import numpy as np

from broydenlab.problems._door import Constant

from .._engines.job import NO_FLOOR, Engine, Job
from .._engines.noise import constant, lengthen
from .._engines.wide import ZERO_EXPONENT, Wide
from .._engines.words import LIMB, ZERO, from_floats, from_mpfr, limbs_for, nearest_whole
from .._tapes.program import WORK, Program, Step
from .._tapes.tape import LEAST_WEIGHT, MARGINS, NOTE_BITS, NOTES, OUTSIDE, Tape
from .entering import entered
from .logarithms import MARGIN_SCALE
from .singular_values import frobenius_norms, spectral_norms
from .stopping import RUNNING, Status, Stopping, is_among, is_fault, is_near_root, is_stuck
from .task import Task

_LEAST_REACH = 100  # steps. No window of a shorter run is longer than that of this one
_SPREAD = 1.4  # few of a cell's runs are so many times longer than its shortest
_WORTH_A_PAUSE = 32  # steps that need not be kept

GUARDS = ("margins", "next_margins", "outside")

_MORE_REACH = 5  # times as much, when a run outgrows the history


@dataclass(frozen=True)
class HistoryPlan:
    """Each run's window and the `lookback` iterates before it; or else its last `whole` iterates."""

    task: Task
    whole: int | None = None
    lookback: int = 1
    is_cleared: ClassVar[bool] = True
    """Whether the columns that no step has filled hold zeros."""

    def count(self, last: int) -> int:
        """Of the iterates, for a run that ends at `last` or sooner."""
        return int(last + 1 - self._first(last))

    def reach(self, expected: int) -> int:
        """The length of run to make room for at first."""
        return min(max(_LEAST_REACH, int(_SPREAD * expected)), self.task.max_iterations)

    def unwatched_until(self, expected: np.ndarray) -> np.ndarray:
        """By run: the last iterate that one of this length or longer can do without, or 0."""
        first = self._first(expected)
        return np.where(first > _WORTH_A_PAUSE, first - 1, 0)

    def _first(self, last: Any) -> Any:
        return self.task.window_start(last) - self.lookback if self.whole is None else last + 1 - self.whole


def widened(ring: Wide, last: np.ndarray, width: int) -> Wide:
    """With each run's entries, up to the one after its `last`, in their places in a longer ring."""
    values, count, before = ring.mantissa.shape
    if width == before:
        return ring
    runs, k = np.arange(count)[:, None], last[:, None] + np.arange(2 - before, 2)
    wider = Wide.blank(values, count, width)
    for new, old in (wider.mantissa, ring.mantissa), (wider.exponent, ring.exponent):
        new.transpose(1, 2, 0)[runs, k % width] = old.transpose(1, 2, 0)[runs, k % before]
    return wider


@dataclass(frozen=True)
class Batch:
    starts: np.ndarray
    """û − ū by run, or û if no root is stated: float64, or objects that are exact constants."""
    draws: np.ndarray | None
    """R̂ and R by run."""
    limits: np.ndarray | None = None
    """Iteration limits by run, where they are below the task's."""
    stages_from: np.ndarray | None = None
    """By run and stage: the iterate at which it moves on to that stage, whatever its depth."""
    inputs: np.ndarray | None = None
    """By run: the inputs of its tapes, in words. They are cut off at the first stage, and are inexact unless
    they are 0. They are given once, or else for the higher pass and for the noisy one."""
    values: np.ndarray | None = None
    """By run: the numbers that its task leaves open. They are float64."""
    points: np.ndarray | None = None
    """For rounded runs: û itself, where that is what was given. ū and its start may not add up to it."""

    @classmethod
    def of_one(cls, start: Sequence[float | Constant], draws: np.ndarray | None) -> "Batch":
        starts = np.empty((1, len(start)), dtype=object)
        starts[0] = [Fraction(c) if isinstance(c, float) else c for c in start]
        return cls(starts, None if draws is None else draws[None])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, runs: np.ndarray | slice) -> "Batch":
        others = self.draws, self.limits, self.stages_from, self.inputs, self.values, self.points
        return Batch(self.starts[runs], *(None if values is None else values[runs] for values in others))

    @property
    def first_state(self) -> list[float | Constant]:
        """Of its first run: the start and the `values`."""
        return [x for part in (self.starts, self.values) if part is not None for x in part[0].tolist()]

    def iteration_limits(self, task: Task) -> np.ndarray:
        return np.full(len(self), task.max_iterations) if self.limits is None else self.limits


@dataclass(frozen=True)
class Stage:
    bits: int
    until: float
    """The depth at which a run moves on. Depth is −log₂‖F‖."""


def has_end(task: Task, status: np.ndarray | Status) -> np.ndarray:
    """Whether a run's limit is to be looked for."""
    if task.limit_is_known and task.problem._draws:  # that is only supposed, until each run is judged
        return is_among(status, Status.CONVERGED)
    if task.awaits_error_rule:
        return is_among(status, Status.OTHER_ROOT, Status.ITERATION_LIMIT)
    return is_among(status) if task.root_test == "distance" else is_among(status, Status.OTHER_ROOT)


def norms_for_beta(task: Task, jacobians: Wide) -> tuple[np.ndarray, np.ndarray]:
    """‖F′‖ in β‖F′‖, as doubles and the exponents that scale them. The Jacobians are by entry and run."""
    (entries, top), n = jacobians.scaled(), task.problem.n
    norm_of = frobenius_norms if task.beta_norm == "frobenius" else spectral_norms
    return norm_of(entries.reshape(n, n, len(top))[:: task.rows_in_norm]), top


class Runs:
    """Iterate k is in column k mod its width of `history`, and so is one more step after k̄, if a
    quantity looks ahead.

    A `noisy` pass has the arithmetic of `_engines/noise.py`.

    If the runs' `expected` lengths are given, their earlier iterates stay out of the history. A run that ends
    sooner may then lack some: see `lack_window`.
    """

    def __init__(
        self,
        task: Task,
        program: Program,
        engine: Engine,
        batch: Batch,
        limits: np.ndarray,
        stages: Sequence[Stage],
        noisy: bool,
        plan: HistoryPlan,
        *,
        expected: np.ndarray | None = None,
        keeps_ends: bool = True,
    ) -> None:
        self._task, self._program, self._engine, self._limits = task, program, engine, limits
        self._stages, self._noisy, self._stages_from = stages, noisy, batch.stages_from
        self._first_bits, self._stage_ends = stages[0].bits, limits
        self._keeps_ends = keeps_ends
        self._n, count = program.n, len(batch)
        self._plan, expected = plan, np.zeros(count, int) if expected is None else expected
        self._reach = min(max(plan.reach(expected.max()), len(program.steps)), limits.max())
        """The history has room for runs of this length."""

        self.status = np.full(count, RUNNING, dtype=np.int8)
        self.iterations = np.full(count, -1)
        self.bits = np.zeros(count, dtype=np.int64)
        values, columns = len(program.steps[0].tape.observed), plan.count(self._reach) + 1
        self.history = Wide.blank(values, count, columns, cleared=plan.is_cleared)
        self.final = Wide.blank(len(program.final.tape.observed) if program.final else 0, count, 1)
        self.work = np.zeros((count, len(WORK)), dtype=np.int64)
        self.ends = np.full(count, None, dtype=object)
        """The last iterates in full, as arrays of words, of the runs whose limits are to be looked for."""

        self._stopping = Stopping(task, count)
        self._notes = np.zeros((count, NOTES), dtype=np.uint64)
        self._next_margins = np.zeros(count, dtype=np.uint64)
        self._unwatched_until = plan.unwatched_until(expected)
        self._residual_exponent = np.zeros(count, dtype=np.int32)
        self._draws = None if batch.draws is None else list(batch.draws.swapaxes(0, 1))
        self._state = np.zeros((count, program.width, 2 + max(2, limbs_for(stages[-1].bits))), dtype=np.int64)
        if task.format:
            words = entered(task, batch.starts, batch.values, engine, batch.points)[
                ..., : self._state.shape[2]
            ]
            self._state[:, : self._n, : words.shape[2]] = words
        else:
            self._load(batch.starts)
        if batch.inputs is not None:
            self._load_inputs(batch.inputs[:, -1 if noisy else 0])
        self._values = batch.values
        self._load_values(np.arange(count), self._first_bits)

    def finish(self) -> None:
        *opening, repeated = self._program.steps
        running, bits = np.arange(len(self.status)), self._first_bits
        for k, step in enumerate(opening):
            reached = np.flatnonzero(self.iterations == k - 1)
            self._load_perturbation(step, bits, reached)
            if k:
                self._after_the_end(np.setdiff1d(reached, running, assume_unique=True), step, bits)
            running = self._advance(step, bits, running, np.ones_like(running), self.history)

        for place, stage in enumerate(self._stages, 1):
            self._stage_ends = self._limits
            if self._stages_from is not None and place < len(self._stages):
                self._stage_ends = np.minimum(self._limits, self._stages_from[:, place])
            self._iterate(repeated, stage)

        late = np.flatnonzero(self.iterations >= len(opening) - 1)
        for bits in np.unique(self.bits[late]).tolist():
            self._after_the_end(late[self.bits[late] == bits], repeated, bits)
        self.work += self._program.fixed_work(self.iterations + (self.status == Status.NO_STEP))

    @property
    def lack_window(self) -> np.ndarray:
        """For each run, whether it ended so soon that the history may lack a part of its window."""
        return self._plan.unwatched_until(self.iterations) < self._unwatched_until

    @property
    def guards(self) -> dict[str, np.ndarray]:
        """The margins up to k̄, those of the step after it, and how many arguments left their domains."""
        unit = MARGIN_SCALE / LEAST_WEIGHT / 2**NOTE_BITS
        sums = (x.astype(np.int64) * unit for x in (self._notes[:, MARGINS], self._next_margins))
        return dict(zip(GUARDS, (*sums, self._notes[:, OUTSIDE].astype(float)), strict=True))

    def _iterate(self, step: Step, stage: Stage) -> None:
        """Takes every run to its end or to the stage's. The engine pauses a run that may be at either."""
        due = self._short_of(stage, np.flatnonzero(self.status == RUNNING))
        gaining = due[self.bits[due] < stage.bits]
        if self._noisy:
            lengthen(self._state, gaining, self.bits[gaining] // LIMB, stage.bits // LIMB)
        self._refresh(gaining, stage.bits)
        if (self.iterations[due] < self._unwatched_until[due]).any():
            last = np.minimum(self._unwatched_until, self._stage_ends)
            quiet = replace(step, tape=step.quiet) if step.quiet and self._plan.whole is None else step
            self._play_until(quiet, stage, due, last, Wide.blank(3 * self._n, len(self.status), 1))
            due = self._short_of(stage, due[self.status[due] == RUNNING])
        while True:
            self._play_until(step, stage, due, np.minimum(self._stage_ends, self._reach), self.history)
            if not len(due := self._short_of(stage, due[self.status[due] == RUNNING])):
                return
            self._reach = min(_MORE_REACH * self._reach, self._limits.max())
            self.history = widened(self.history, self.iterations, self._plan.count(self._reach) + 1)

    def _play_until(self, step: Step, stage: Stage, due: np.ndarray, last: np.ndarray, history: Wide) -> None:
        while len(due := due[self.iterations[due] < last[due]]):
            budgets, floors = last[due] - self.iterations[due], self._stopping.floors(due, stage.until)
            due = self._short_of(stage, self._advance(step, stage.bits, due, budgets, history, floors))

    def _short_of(self, stage: Stage, runs: np.ndarray) -> np.ndarray:
        is_shallow = self._residual_exponent[runs] > np.floor(-stage.until)
        return runs[is_shallow & (self.iterations[runs] < self._stage_ends[runs])]

    def _advance(
        self,
        step: Step,
        bits: int,
        runs: np.ndarray,
        budgets: np.ndarray,
        history: Wide,
        floors: tuple[int, int, int] = (ZERO_EXPONENT, NO_FLOOR, NO_FLOOR),
    ) -> np.ndarray:
        """Plays the runs until the engine pauses them, and ends those that are over. Returns the others."""
        n, k = self._n, self.iterations[runs]
        job = Job(step.tape, bits, self._noisy, self._state, runs, budgets, history, k + 1, n, floors)
        taken, faults = self._engine(replace(job, notes=self._notes))
        width = history.mantissa.shape[2]
        latest = history[: 3 * n].at(runs * width + (k + taken) % width)
        f, u = latest[:n], latest[n : 2 * n]
        if step is self._program.steps[0]:
            self._stopping.begin(latest)
        stuck = is_stuck(u)
        self.iterations[runs] = k = np.maximum(k + taken - stuck, 0)  # a start may overflow its format
        self.bits[runs] = bits
        self._residual_exponent[runs] = f.exponent.max(axis=0)
        self.status[runs] = status = self._stopping.statuses(runs, latest, k, faults, k >= self._limits[runs])
        for name, (after, before) in step.tallies.items():  # a search counts even if it fails
            places = np.where(stuck & (status != Status.NO_STEP), before, after)
            self.work[runs, WORK.index(name)] = nearest_whole(self._state[runs, places])
        self._keep_ends(runs, status)
        return runs[status == RUNNING]

    def _keep_ends(self, runs: np.ndarray, status: np.ndarray) -> None:
        if self._keeps_ends and (wanted := has_end(self._task, status)).any():
            self.ends[runs[wanted]] = np.fromiter(self._state[runs[wanted], : self._n], dtype=object)

    def _after_the_end(self, ended: np.ndarray, next_step: Step, bits: int) -> None:
        """Observes the last state, and takes one more step for the quantities that look ahead."""
        if final := self._program.final:
            self._play_once(final.tape, bits, ended[is_near_root(self.status[ended])], self.final)
        if self._program.terms.looking_ahead:
            ended = ended[~is_fault(self.status[ended])]
            of_the_run = self._notes.copy()
            self._play_once(next_step.tape, bits, ended, self.history)
            self._next_margins += self._notes[:, MARGINS] - of_the_run[:, MARGINS]
            self._notes = of_the_run

    def _play_once(self, tape: Tape, bits: int, runs: np.ndarray, history: Wide) -> None:
        if len(runs):
            ones, columns = np.ones_like(runs), self.iterations[runs] + 1
            self._engine(
                Job(tape, bits, self._noisy, self._state, runs, ones, history, columns, notes=self._notes)
            )

    def _load(self, numbers: np.ndarray) -> None:
        """Puts each run's start into its state, from floats or constants."""
        places = self._state[:, : self._n]
        if numbers.dtype != object:
            places[..., :4] = from_floats(numbers)
            return
        bits, limbs = self._first_bits, self._state.shape[2] - 2
        words = cache(lambda c: np.array(from_mpfr(constant(c, bits, self._noisy), limbs)))
        places[:] = [list(map(words, row)) for row in numbers.tolist()]

    def _load_inputs(self, words: np.ndarray) -> None:
        places, end = self._state[:, self._n : self._n + words.shape[1]], 2 + limbs_for(self._first_bits)
        places[..., : min(end, words.shape[2])] = words[..., :end]
        places[..., end - 1] |= self._noisy & (words[..., 0] != ZERO)

    def _load_values(self, runs: np.ndarray, bits: int) -> None:
        """One limb cuts off a bit of them, and a noisy pass marks those that lose it."""
        if self._values is None:
            return
        words, first = from_floats(self._values[runs]), self._n * (1 + len(self._task.inputs))
        if bits == LIMB:
            words[..., 2] |= self._noisy & (words[..., 3] != 0)
            words[..., 3] = 0
        places = slice(first, first + words.shape[1])
        self._state[runs, places, :4], self._state[runs, places, 4:] = words, 0

    def _refresh(self, runs: np.ndarray, bits: int) -> None:
        """Brings back what one limb has cut off a run's values, and computes what follows from them anew."""
        if self._values is not None and (self.bits[runs] <= LIMB).any():
            self._load_values(runs, bits)
        if tape := self._program.refresh:
            self._play_once(tape, bits, runs, Wide.blank(0, len(self.status), 1))

    def _load_perturbation(self, step: Step, bits: int, runs: np.ndarray) -> None:
        if step.probe is None:
            return
        assert self._draws is not None
        n, jacobian = self._n, Wide.blank(self._n**2, len(self.status), 1)
        self._play_once(step.probe, bits, runs, jacobian)
        norms, top = norms_for_beta(self._task, jacobian[:, runs, 0])
        first, last = step.probe.inputs, step.tape.inputs - 1
        self._state[runs, first : last + 1] = 0
        self._state[runs, first:last, :4] = from_floats(self._draws.pop(0)[runs].reshape(len(runs), n * n))
        self._state[runs, last, :4] = from_floats(norms, top)
