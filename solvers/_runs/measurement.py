"""What one pass over a batch has measured, as base-2 logarithms: no magnitude is too small for those."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from broydenlab.problems import Problem

from .._engines.job import Engine
from .._engines.norms import log2_norms
from .._engines.wide import Wide, exp2, log2
from .._tapes.program import Program
from .driver import GUARDS, Batch, Runs, Stage
from .history import EARLY_STEPS, Keeping
from .singular_values import log2_singular_values, log2_spectral_norms
from .status import is_fault, is_near_root
from .task import Task

CORE = ("residual", "error", "step")
"""The trajectory itself. `step` at k is ‖s^(k−1)‖."""

_SMALL_ARGUMENT = 3  # as an exponent
_SMALL_ANGLE = -30  # in log₂ sin θ. Below it, cos(θ/2) is 1 in doubles.


@dataclass(frozen=True)
class Measurement:
    status: np.ndarray
    iterations: np.ndarray
    bits: np.ndarray
    logs: dict[str, np.ndarray]
    """By run and step, with k̄ last: `CORE`, and those of zeta, e_norm, lambda1 and lambda2 that apply.
    The `GUARDS` count as values at k̄. NaN is undefined or outside the window, and -inf is 0.
    There are as many steps as the longest window needs."""
    ends: np.ndarray
    """As in `Runs`."""
    work: np.ndarray
    """By run and kind of `WORK`."""
    arguments: np.ndarray
    """By run, step from the first on, and call of a function that levels off: the argument's logarithm, with
    its sign. It is 0 for a small argument, and throughout a run of `EARLY_STEPS` or more."""

    @property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in vars(self).items() if name != "logs"}

    @classmethod
    def joined(cls, parts: Sequence["Measurement"]) -> "Measurement":
        align(*parts)
        logs = {name: np.concatenate([part.logs[name] for part in parts]) for name in parts[0].logs}
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0]._arrays}
        return cls(logs=logs, **arrays)

    def __getitem__(self, runs: np.ndarray) -> "Measurement":
        logs = {name: values[runs] for name, values in self.logs.items()}
        return Measurement(logs=logs, **{name: values[runs] for name, values in self._arrays.items()})

    def __setitem__(self, runs: np.ndarray, other: "Measurement") -> None:
        align(self, other)
        for name, values in self._arrays.items():
            values[runs] = getattr(other, name)
        for name, values in self.logs.items():
            values[runs] = other.logs[name]

    @property
    def quantities(self) -> list[str]:
        return [name for name in self.logs if name not in GUARDS]

    def k(self, name: str = "error") -> np.ndarray:
        """The number of the iterate that each entry belongs to."""
        return self.iterations[:, None] + np.arange(1 - self.logs[name].shape[1], 1)


def align(*measurements: Measurement) -> None:
    """Gives them all the same number of steps."""
    for name in set.intersection(*(set(x.logs) for x in measurements)):
        width = max(x.logs[name].shape[1] for x in measurements)
        for logs in (x.logs for x in measurements if x.logs[name].shape[1] < width):
            logs[name] = np.hstack(
                [np.full((len(logs[name]), width - logs[name].shape[1]), np.nan), logs[name]]
            )


@dataclass(frozen=True)
class Instrument:
    """A program on an engine. It measures each run's window, or else its last `whole` iterates."""

    task: Task
    program: Program
    engine: Engine
    whole: int | None = None

    @property
    def keeping(self) -> Keeping:
        return Keeping(self.task, self.whole and max(2, self.whole), "arguments" in self.program.groups)

    def measure(
        self,
        batch: Batch,
        limits: np.ndarray,
        stages: Sequence[Stage],
        noisy: bool,
        expected: np.ndarray | None = None,
    ) -> Measurement:
        """One pass, in which each run has its own iteration limit. See `Runs` for the rest."""
        runs = Runs(
            self.task,
            self.program,
            self.engine,
            batch,
            limits,
            stages,
            noisy,
            self.keeping,
            expected=expected,
        )
        runs.finish()
        last = runs.iterations
        first = np.zeros_like(last) if self.whole else self.task.window_start(last)
        logs = self._logs(runs, first[:, None]) | {name: x[:, None] for name, x in runs.guards.items()}
        found = Measurement(runs.status, last, runs.bits, logs, runs.ends, runs.work, self._arguments(runs))
        if (again := runs.forgetful).any():
            found[again] = self.measure(batch[again], limits[again], stages, noisy)
        return found

    def _arguments(self, runs: Runs) -> np.ndarray:
        seen = runs.history[self.program.groups.get("arguments", slice(0)), :, : EARLY_STEPS + 1]
        logs = np.zeros((len(runs.status), EARLY_STEPS + 1, len(seen.exponent)))
        call, run, k = places = np.nonzero(seen.exponent > _SMALL_ARGUMENT)
        large, last = seen[places], runs.iterations[run]
        sizes = np.copysign(log2(np.abs(large.mantissa)) + large.exponent, large.mantissa)
        logs[run, k, call] = np.where((k <= last + 1) & (last < EARLY_STEPS), sizes, 0)
        return logs

    def _logs(self, runs: Runs, first: np.ndarray) -> dict[str, np.ndarray]:
        """The history is a ring. Only the iterates that count are reduced to logarithms."""
        groups, problem, history = self.program.groups, self.task.problem, runs.history
        width, count = history.mantissa.shape[2], self.keeping.count(max(0, runs.iterations.max()))
        k = runs.iterations[:, None] + np.arange(1 - count, 2)  # up to the step after the last
        ring = k % width + width * np.arange(len(k))[:, None]
        k, own, following = k[:, :-1], ring[:, :-1], ring[:, 1:]

        places = np.where(k >= np.maximum(first - 1, 0), own, -1)
        logs = {name: log2_norms(history[groups[name]], places) for name in CORE}
        logs["step"][k == 0] = np.nan
        wanted = k >= first
        if not self.whole:
            wanted &= is_near_root(runs.status)[:, None]
        places = np.where(wanted, own, -1)
        if "across" in groups:
            last_step = log2_norms(
                history[groups["step"]], np.where(is_fault(runs.status), -1, following[:, -1])
            )
            sine = log2_norms(history[groups["across"]], np.where(wanted, following, -1))
            sine[:, :-1] -= logs["step"][:, 1:]
            sine[:, -1] -= last_step
            logs["zeta"] = _log2_zeta(sine)
        if "E" in groups:
            logs["e_norm"] = log2_spectral_norms(history[groups["E"]], places, problem.n)
        if "factors" in groups:
            logs |= _log2_smallest(history[groups["factors"]].at(own), wanted, problem)
        return logs | (_log2_smallest(runs.factors, wanted[:, -1:], problem) if self.program.factors else {})


def _log2_zeta(log2_sine: np.ndarray) -> np.ndarray:
    """ζ = sin θ / cos(θ/2), where θ is the angle between the step and the null space."""
    result, wide = log2_sine.copy(), log2_sine > _SMALL_ANGLE
    cosine = np.sqrt(np.maximum(1 - exp2(2 * log2_sine[wide]), 0))
    result[wide] -= 0.5 * log2(0.5 + 0.5 * cosine)
    return result


def _log2_smallest(factors: Wide, wanted: np.ndarray, problem: Problem) -> dict[str, np.ndarray]:
    """The real form of a complex matrix has each of its singular values twice."""
    n, parts = problem.n, problem._parts
    values = np.full((min(n // parts, 2), *wanted.shape), np.nan)
    if wanted.any():
        values[:, wanted] = log2_singular_values(factors[:, wanted], n)[::parts][:2]
    return dict(zip(("lambda1", "lambda2"), values, strict=False))
