"""What one pass over a batch has measured, as base-2 logarithms: no magnitude is too small for those."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .._engines.job import Engine
from .._engines.norms import log2_norms
from .._engines.wide import log2
from .._quantities.terms import TRAJECTORY, Terms
from .._tapes.program import Program
from .driver import GUARDS, Batch, Runs, Stage
from .history import EARLY_STEPS, Keeping
from .logarithms import Observed
from .status import is_fault, is_near_root
from .task import Task

_SMALL_ARGUMENT = 3  # as an exponent


@dataclass(frozen=True)
class Measurement:
    status: np.ndarray
    iterations: np.ndarray
    bits: np.ndarray
    logs: dict[str, np.ndarray]
    """By run and step, with k̄ last: the `TRAJECTORY`, and the other sizes that the `terms` measure.
    The `GUARDS` count as values at k̄. NaN is undefined or outside the window, and -inf is 0.
    There are as many steps as the longest window needs."""
    ends: np.ndarray
    """As in `Runs`."""
    work: np.ndarray
    """By run and kind of `WORK`."""
    arguments: np.ndarray
    """By run, step from the first on, and call of a function that levels off: the argument's logarithm, with
    its sign. It is 0 for a small argument, and throughout a run of `EARLY_STEPS` or more."""
    terms: Terms

    @property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}

    @classmethod
    def joined(cls, parts: Sequence["Measurement"]) -> "Measurement":
        align(*parts)
        logs = {name: np.concatenate([part.logs[name] for part in parts]) for name in parts[0].logs}
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0]._arrays
        }
        return replace(parts[0], logs=logs, **arrays)

    def __getitem__(self, runs: np.ndarray) -> "Measurement":
        logs = {name: values[runs] for name, values in self.logs.items()}
        return replace(self, logs=logs, **{name: values[runs] for name, values in self._arrays.items()})

    def __setitem__(self, runs: np.ndarray, other: "Measurement") -> None:
        align(self, other)
        for name, values in self._arrays.items():
            values[runs] = getattr(other, name)
        for name, values in self.logs.items():
            values[runs] = other.logs[name]

    @property
    def sizes(self) -> list[str]:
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
        program, whole = self.program, self.whole and max(2, self.whole)
        return Keeping(self.task, whole, "arguments" in program.groups, program.terms.lookback)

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
        arguments, terms = self._arguments(runs), self.program.terms
        found = Measurement(runs.status, last, runs.bits, logs, runs.ends, runs.work, arguments, terms)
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
        program, history = self.program, runs.history
        width, count = history.mantissa.shape[2], self.keeping.count(max(0, runs.iterations.max()))
        k = runs.iterations[:, None] + np.arange(1 - count, 2)  # up to the step after the last
        ring = k % width + width * np.arange(len(k))[:, None]
        k, own, following = k[:, :-1], ring[:, :-1], ring[:, 1:].copy()
        following[is_fault(runs.status), -1] = -1

        places = np.where(k >= np.maximum(first - program.terms.lookback, 0), own, -1)
        logs = {name: log2_norms(history[program.groups[name]], places) for name in TRAJECTORY}
        logs["step"][k == 0] = np.nan
        wanted = k >= first
        if not self.whole:
            wanted &= is_near_root(runs.status)[:, None]

        @cache
        def observed(is_final: bool, looks_ahead: bool) -> Observed:
            if is_final:
                places = np.where(wanted[:, -1:], np.arange(len(k))[:, None], -1)
                last = {name: logs[name][:, -1:] for name in TRAJECTORY}
                return Observed(self.task, k[:, -1:], last, runs.final, program.final_groups, places)
            places = np.where(wanted, following if looks_ahead else own, -1)
            return Observed(self.task, k + looks_ahead, logs, history, program.groups, places, looks_ahead)

        return logs | {
            name: observed(size.is_final, size.quantity.looks_ahead).measured(size)
            for name, size in program.terms.measured.items()
        }
