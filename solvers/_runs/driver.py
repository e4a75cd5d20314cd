"""Takes a batch of runs from their starts to their ends, at one schedule of precisions.

It owns stopping and limits for every method and engine. No Python runs per run or per step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, log2, ulp

import numpy as np

from broydenlab.problems._door import Constant

from .._engines.job import Engine, Job
from .._engines.wide import ZERO_EXPONENT, Wide
from .._engines.words import LIMB, from_floats, from_mpfr, limbs_for
from .._language.scalars import rounded
from .._tapes.program import Program, Step
from .._tapes.tape import DIVERGED_EXPONENT, Tape
from .singular_values import frobenius_norms, spectral_norms
from .status import AT_ROOT, Status
from .task import Task

MEASURED_IN_FULL = (Status.CONVERGED, Status.ITERATION_LIMIT)
"""Rows have ζ, Λ and ‖E‖ for these. After a run has left for elsewhere, they say nothing about the root."""

_RUNNING = -1
_GOLDEN_LIMB = 0x9E3779B97F4A7  # its multiples stay far apart


@dataclass(frozen=True)
class Batch:
    starts: np.ndarray
    """û − ū by run: float64, or objects that are exact constants."""
    draws: np.ndarray | None
    """R̂ and R by run."""

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, runs: np.ndarray | slice) -> "Batch":
        return Batch(self.starts[runs], None if self.draws is None else self.draws[runs])


@dataclass(frozen=True)
class Stage:
    bits: int
    until: float
    """The depth at which a run moves on. Depth is −log₂‖F‖."""


@dataclass(frozen=True)
class Recall:
    """How much of a run is kept: its last iterates, from the depth `quiet` on."""

    iterates: int
    quiet: float = -np.inf


class Runs:
    """Iterate k is in column k mod its width of `history`, and so is one more step after k̄, for ζ."""

    def __init__(
        self,
        task: Task,
        program: Program,
        engine: Engine,
        batch: Batch,
        limits: np.ndarray,
        stages: Sequence[Stage],
        wary: bool,
        recall: Recall,
    ) -> None:
        self._program, self._engine, self._limits = program, engine, limits
        self._norms = frobenius_norms if task.beta_norm == "frobenius" else spectral_norms
        self._stages, self._wary, self._quiet = stages, wary, recall.quiet
        self._n, self._log2_tol, count = program.n, task.log2_tol, len(batch)

        self.status = np.full(count, _RUNNING, dtype=np.int8)
        self.iterations = np.full(count, -1)
        self.bits = np.zeros(count, dtype=np.int64)
        self.history = Wide.blank(len(program.steps[0].tape.observed), count, recall.iterates + 1)
        self.known_from = np.zeros(count, dtype=np.int64)
        self.factors = Wide.blank(self._n**2 if program.factors else 0, count, 1)

        self._residual_exponent = np.zeros(count, dtype=np.int32)
        self._draws = None if batch.draws is None else list(batch.draws.swapaxes(0, 1))
        self._state = np.zeros((count, program.width, 2 + limbs_for(stages[-1].bits)), dtype=np.int64)
        self._load_starts(batch.starts)

    def finish(self) -> None:
        *opening, repeated = self._program.steps
        running, bits = np.arange(len(self.status)), self._stages[0].bits
        for k, step in enumerate(opening):
            reached = np.flatnonzero(self.iterations == k - 1)
            self._load_perturbation(step, bits, reached)
            if k:
                self._look_back_and_ahead(np.setdiff1d(reached, running, assume_unique=True), step.tape, bits)
            running = self._advance(step.tape, bits, running, self.history, np.ones_like(running))

        loud = [stage for stage in self._stages if stage.until > self._quiet]
        if self._quiet > 0:
            quiet = [*self._stages[: -len(loud)], Stage(loud[0].bits, self._quiet)]
            self._iterate(quiet, Wide.blank(2 * self._n, len(self.status), 1))
            self.known_from[running] = self.iterations[running] + 1
        self._iterate(loud, self.history)

        late = np.flatnonzero(self.iterations >= len(opening) - 1)
        for bits in np.unique(self.bits[late]).tolist():
            self._look_back_and_ahead(late[self.bits[late] == bits], repeated.tape, bits)

    def _iterate(self, stages: Sequence[Stage], history: Wide) -> None:
        tape = self._program.steps[-1].tape
        for stage in stages:
            stop_at = floor(max(-stage.until, self._log2_tol + 1))
            due = self._short_of(stage, np.flatnonzero(self.status == _RUNNING))
            if self._wary:
                self._blur(due, stage.bits)
            while len(due):
                budgets = self._limits[due] - self.iterations[due]
                due = self._short_of(stage, self._advance(tape, stage.bits, due, history, budgets, stop_at))

    def _short_of(self, stage: Stage, runs: np.ndarray) -> np.ndarray:
        return runs[self._residual_exponent[runs] > np.floor(-stage.until)]

    def _advance(
        self,
        tape: Tape,
        bits: int,
        runs: np.ndarray,
        history: Wide,
        budgets: np.ndarray,
        stop_at: int = ZERO_EXPONENT,
    ) -> np.ndarray:
        """Plays the runs until the engine stops them, and ends those that are over. Returns the others."""
        n, k, log2_tol = self._n, self.iterations[runs], self._log2_tol
        job = Job(tape, bits, self._wary, self._state, runs, budgets, history, k + 1, n, stop_at)
        taken, faults = self._engine(job)
        latest = history[: 2 * n, runs, (k + taken) % history.mantissa.shape[2]]
        stuck = np.isnan(latest.mantissa[n:]).any(axis=0)  # the last step led to no point
        self.iterations[runs] = k = k + taken - stuck
        self.bits[runs] = bits
        self._residual_exponent[runs] = exponent = latest.exponent[:n].max(axis=0)

        status = np.where(
            faults > 0, faults, np.where(k >= self._limits[runs], Status.ITERATION_LIMIT, _RUNNING)
        )
        status[(latest.exponent.max(axis=0) > DIVERGED_EXPONENT) & ~stuck] = Status.DIVERGED
        if len(near := np.flatnonzero((exponent <= log2_tol + 2) & ~stuck)):
            # The slack is the error of the logarithms: a residual that equals the tolerance meets it.
            met = near[latest[:n, near].log2_norm() <= log2_tol + 4 * ulp(log2_tol) + 1e-14]
            at_root = latest[n:, met].log2_norm() <= log2(AT_ROOT) + 1e-13
            status[met] = np.where(at_root, Status.CONVERGED, Status.OTHER_ROOT)
        self.status[runs] = status
        return runs[status == _RUNNING]

    def _look_back_and_ahead(self, ended: np.ndarray, next_step: Tape, bits: int) -> None:
        """Factorises the last E, and takes the step that ζ needs at k̄."""
        if self._program.factors:
            measured = ended[np.isin(self.status[ended], MEASURED_IN_FULL)]
            self._play_once(self._program.factors, bits, measured, self.factors)
        if "across" in self._program.groups:
            self._play_once(
                next_step, bits, ended[self.status[ended] <= Status.ITERATION_LIMIT], self.history
            )

    def _play_once(self, tape: Tape, bits: int, runs: np.ndarray, history: Wide) -> None:
        if len(runs):
            ones = np.ones_like(runs)
            self._engine(
                Job(tape, bits, self._wary, self._state, runs, ones, history, self.iterations[runs] + 1)
            )

    def _load_starts(self, starts: np.ndarray) -> None:
        if starts.dtype != object:
            self._state[:, : self._n, :4] = from_floats(starts)
            return
        bits, limbs = self._stages[0].bits, self._state.shape[2] - 2
        constants: list[list[Constant]] = starts.tolist()
        self._state[:, : self._n] = [[from_mpfr(rounded(c, bits), limbs) for c in row] for row in constants]

    def _load_perturbation(self, step: Step, bits: int, runs: np.ndarray) -> None:
        if step.probe is None:
            return
        assert self._draws is not None
        n, jacobian = self._n, Wide.blank(self._n**2, len(self.status), 1)
        self._play_once(step.probe, bits, runs, jacobian)
        entries, top = jacobian[:, runs, 0].scaled()
        norms = self._norms(entries.reshape(n, n, len(runs)))
        first, last = step.probe.inputs, step.tape.inputs - 1
        self._state[runs, first : last + 1] = 0
        self._state[runs, first:last, :4] = from_floats(self._draws.pop(0)[runs].reshape(len(runs), n * n))
        self._state[runs, last, :4] = from_floats(norms, top)

    def _blur(self, runs: np.ndarray, bits: int) -> None:
        """Fills the first limb that a run gains with digits that differ from number to number.

        Zeros there would pass a rounded number off as exact, and hide what it has absorbed.
        """
        runs = runs[self.bits[runs] < bits]
        numbers = np.arange(self._program.width)
        noise = ((numbers + 1) * _GOLDEN_LIMB) & (2**LIMB - 1)
        regular = self._state[runs, :, 2] != 0
        self._state[runs[:, None], numbers, 2 + self.bits[runs, None] // LIMB] = noise * regular
