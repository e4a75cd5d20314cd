"""What one pass over a batch has measured, and the values of quantities that follow from it.

Sizes are base-2 logarithms, since no magnitude is too small for those.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from math import ceil
from typing import Any

import numpy as np

from .._engines.job import Engine
from .._engines.norms import log2_norms
from .._engines.wide import LOG10_2, exp2
from .._quantities.declaration import UNSETTLED, Declared, RowValue
from .._quantities.terms import IN_DOUBT, TRAJECTORY, Terms
from .._tapes.program import WORK, Program
from .driver import GUARDS, Batch, HistoryPlan, Runs, Stage
from .logarithms import LogSizes, ObservedLogs
from .reals import LogReals
from .stopping import Status, is_fault, is_near_root
from .stored import FLOAT_DECADES, as_floats, log10_size, shortened, shortened_logs
from .task import Task

_EXTREME = {"min": np.fmin, "max": np.fmax}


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
        k = np.empty_like(self.logs[name], dtype=int)
        return np.add(self.iterations[:, None], np.arange(1 - k.shape[1], 1), out=k)


def align(*measurements: Measurement) -> None:
    """Gives them all the same number of steps."""
    for name in set.intersection(*(set(x.logs) for x in measurements)):
        width = max(x.logs[name].shape[1] for x in measurements)
        for logs in (x.logs for x in measurements if x.logs[name].shape[1] < width):
            logs[name] = np.hstack(
                [np.full((len(logs[name]), width - logs[name].shape[1]), np.nan), logs[name]]
            )


@dataclass(frozen=True)
class Runner:
    """A program on an engine. It measures each run's window, or else its last `whole` iterates."""

    task: Task
    program: Program
    engine: Engine
    whole: int | None = None
    optional_steps: int = 0
    """So many, at the end of each run's iteration limit, are only taken within the `most_work`."""
    most_work: float = 0
    """Of a run in a pass, in the units of `Program.step_cost`."""

    def iteration_limits(self, batch: Batch, bits: int) -> np.ndarray:
        limits = batch.iteration_limits(self.task)
        if not self.optional_steps:
            return limits
        return np.clip(
            ceil(self.most_work / self.program.step_cost(bits)), limits - self.optional_steps, limits
        )

    @property
    def history_plan(self) -> HistoryPlan:
        program, whole = self.program, self.whole and max(2, self.whole)
        return HistoryPlan(self.task, whole, program.terms.lookback)

    def measure(
        self,
        batch: Batch,
        limits: np.ndarray,
        stages: Sequence[Stage],
        noisy: bool,
        expected: np.ndarray | None = None,
    ) -> Measurement:
        """One pass, in which each run has its own iteration limit. See `Runs` for the rest."""
        runs = self.played(batch, limits, stages, noisy, self.history_plan, expected)
        found = self.measured(runs)
        if (again := runs.lack_window).any():
            found[again] = self.measure(batch[again], limits[again], stages, noisy)
        return found

    def played(
        self,
        batch: Batch,
        limits: np.ndarray,
        stages: Sequence[Stage],
        noisy: bool,
        plan: HistoryPlan,
        expected: np.ndarray | None = None,
    ) -> Runs:
        runs = Runs(
            self.task, self.program, self.engine, batch, limits, stages, noisy, plan, expected=expected
        )
        runs.finish()
        return runs

    def measured(self, runs: Runs) -> Measurement:
        last = runs.iterations
        first = np.zeros_like(last) if self.whole else self.task.window_start(last)
        logs = self._logs(runs, first[:, None]) | {name: x[:, None] for name, x in runs.guards.items()}
        return Measurement(runs.status, last, runs.bits, logs, runs.ends, runs.work, self.program.terms)

    def _logs(self, runs: Runs, first: np.ndarray) -> dict[str, np.ndarray]:
        """The history is a ring. Only the iterates that count are reduced to logarithms."""
        program, history = self.program, runs.history
        width, count = history.mantissa.shape[2], self.history_plan.count(max(0, runs.iterations.max()))
        k = runs.iterations[:, None] + np.arange(1 - count, 2)  # up to the step after the last
        columns = k % width if runs.iterations.max() + 1 >= width else k  # no negative k is looked at
        ring = columns + width * np.arange(len(k))[:, None]
        k, own, following = k[:, :-1], ring[:, :-1], ring[:, 1:]
        ring[is_fault(runs.status), -1] = -1

        places = np.where(k >= np.maximum(first - program.terms.lookback, 0), own, -1)
        logs = {name: log2_norms(history[program.groups[name]], places) for name in TRAJECTORY}
        logs["step"][k == 0] = np.nan

        @cache
        def observed(is_final: bool, looks_ahead: bool, is_about_root: bool) -> ObservedLogs:
            wanted = k >= first
            if is_about_root and not self.whole:
                wanted &= is_near_root(runs.status)[:, None]
            if is_final:
                places = np.where(wanted[:, -1:], np.arange(len(k))[:, None], -1)
                last = {name: logs[name][:, -1:] for name in TRAJECTORY}
                return ObservedLogs(self.task, k[:, -1:], last, runs.final, program.final_groups, places)
            places = np.where(wanted, following if looks_ahead else own, -1)
            return ObservedLogs(self.task, k, logs, history, program.groups, places, looks_ahead)

        sizes = program.terms.measured
        return logs | {name: observed(*x.timing, x.is_about_root).measured(x) for name, x in sizes.items()}


def per_iterate(
    task: Task, measurement: Measurement, quantities: Iterable[Declared]
) -> dict[str, np.ndarray]:
    """By run and iterate, as in the measurement: base-2 logarithms, unless a quantity is plain or real."""
    k, terms = measurement.k(), measurement.terms
    sizes = LogSizes(task, k, measurement.logs)
    reals = LogReals(sizes, k, measurement.logs)

    def values(name: str, is_real: bool) -> np.ndarray:
        term = terms.derived.get(name)
        return reals.value(term, terms.apart.get(name, ())) if is_real else sizes.value(term)

    return {quantity.name: values(quantity.name, quantity.is_real) for quantity in quantities}


def per_run(task: Task, measurement: Measurement) -> dict[str, np.ndarray]:
    """`status`, `iterations`, `bits`, the `WORK` and the quantities' values. An unresolved run has none.

    If some are real, `UNSETTLED` names those that have no values as one in the window is in doubt.
    """
    stored, last = [quantity for quantity in task.quantities if quantity.in_rows], measurement.iterations
    # Windows are short and runs are many, so NumPy is faster if the runs lie side by side.
    measurement = replace(
        measurement, logs={name: np.asfortranarray(x) for name, x in measurement.logs.items()}
    )
    mask = np.where(measurement.k() < task.window_start(last)[:, None], np.nan, 1.0)
    taken: dict[RowValue, np.ndarray] = {}
    doubts: dict[str, np.ndarray] = {}
    for quantity, values in zip(stored, per_iterate(task, measurement, stored).values(), strict=True):
        window = values if quantity.in_rows == ("last",) else (values * mask).T
        ends = {
            end: values[:, -1] if end == "last" else _EXTREME[end].reduce(window) for end in quantity.in_rows
        }
        if quantity.is_real:
            doubts[quantity.name] = in_doubt = ends.get("max", ends["last"]) == IN_DOUBT
            ends = {end: np.where(in_doubt, np.nan, x) for end, x in ends.items()}
        taken |= {value: ends[value.taken] for value in quantity.row_values}
    table = _as_stored(list(taken), np.array(list(taken.values())))
    table[:, measurement.status == Status.UNRESOLVED] = np.nan
    columns = {"status": measurement.status, "iterations": last, "bits": measurement.bits}
    columns |= {value.name: column for value, column in zip(taken, table, strict=True)}
    columns |= {UNSETTLED: listed(doubts)} if doubts else {}
    columns |= dict(zip(WORK, measurement.work.T, strict=True))
    if not task.method.is_inexact:
        del columns["inner_iterations"]
    return columns


def listed(doubts: Mapping[str, np.ndarray]) -> np.ndarray:
    """For each run, the names that it is true of, with commas between them, or None."""
    table = np.array(list(doubts.values())).T
    names = np.full(len(table), None)
    for run in np.flatnonzero(table.any(axis=1)).tolist():
        names[run] = ",".join(compress(doubts, table[run]))
    return names


def _as_stored(values: Sequence[RowValue], table: np.ndarray) -> np.ndarray:
    """The table has a line for each of the values, as `per_iterate` gives them. It is overwritten."""
    kinds = [(x.log10, x.sparse, x.quantity.scale == "rate", x.quantity.is_real) for x in values]
    is_log10, is_sparse, is_rate, is_real = np.array(kinds).T
    table[is_rate & ~is_log10] = exp2(table[is_rate & ~is_log10])
    if is_real.any():
        table[is_real & ~is_log10] = as_floats(table[is_real & ~is_log10])
        table[is_real & is_log10] = log10_size(table[is_real & is_log10]) / LOG10_2
    table[~is_log10] = shortened(table[~is_log10])
    logs = table[is_log10] * LOG10_2
    logs[is_sparse[is_log10, None] & (np.abs(logs) <= FLOAT_DECADES)] = np.nan
    table[is_log10] = shortened_logs(logs)
    return table
