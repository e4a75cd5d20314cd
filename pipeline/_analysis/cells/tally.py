"""What became of a set of runs: the rates of those that converged, and whether those had settled."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from broydenlab._analysis.scanning.census import NO_LIMIT, Split
from broydenlab._analysis.scanning.scan import Scanned, T, scan
from broydenlab._analysis.statistics.distributions import Histogram
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.settings.declared import Workers
from broydenlab._storage.arrays import Rows
from broydenlab._storage.folder import Folder
from broydenlab.solvers._door import Task, Trace

_COLUMNS = ("iterations", "log10_q", "q_min", "q_max", "order", "log10_error")

_DRIFT = 0.03  # of log q, over the length of the run, at the pace at which it moves in the window
_WINDOW = 25  # steps, or the last quarter of a shorter run
_FAST_Q, _FAST_SHARE = -1.0, 0.04  # log₁₀ q, and its share in log₁₀ of the error. Order p gives 1 − 1/p


@dataclass(frozen=True)
class Settling:
    """Of the converged runs that have a q."""

    runs: int
    settled: int
    """The runs whose q hardly moves in their window. A q that creeps towards 1 does not count."""
    fast: int
    """The others whose last step alone gained a good part of all digits, as no linear rate does."""
    steady: int
    """Those of them in which that part bears out the observed order, which is that of two steps alone."""
    least: Histogram
    most: Histogram
    """q in the windows of the remaining runs."""
    log10_fall: Histogram
    """Their mean factor a step, from the start to the end. Only `scan_rates` gives it."""

    @classmethod
    def of(cls, rows: Rows, converged: NDArray[np.bool_]) -> Settling:
        has_q = converged & ~np.isnan(rows["log10_q"])
        k, q, least, most, order, error = (rows[name][has_q] for name in _COLUMNS)
        with np.errstate(all="ignore"):
            drift = np.log10(most / least) * k / np.minimum(_WINDOW, k - 3 * k // 4)
            settled = (k > 1) & np.isfinite(q) & (drift <= _DRIFT * -q)
            fast = ~settled & (q <= _FAST_Q) & (q <= _FAST_SHARE * error)
            steady = fast & (q <= (1 - 1 / order) / 2 * error)
            rest = ~(settled | fast)
            fall = ((error - rows["log10_first"][has_q]) / k)[rest] if "log10_first" in rows else q[:0]
        counts = int(settled.sum()), int(fast.sum()), int(steady.sum())
        return cls(len(k), *counts, Histogram.of(least[rest]), Histogram.of(most[rest]), Histogram.of(fall))

    @classmethod
    def of_run(cls, task: Task, trace: Trace) -> Settling:
        """Of one that has converged. It is not known to be `steady`."""
        k, q, error = trace.iterations, trace.values["q"], trace.values["error"]
        window = 10 ** np.clip(q[task.window_start(k) :], -300, 300)
        row = {"iterations": k, "log10_q": q[-1], "order": np.nan, "log10_error": error[-1]}
        row |= {"q_min": np.fmin.reduce(window), "q_max": np.fmax.reduce(window), "log10_first": error[0]}
        return cls.of({name: np.array([value]) for name, value in row.items()}, np.array([True]))

    def __add__(self, other: Settling) -> Settling:
        return Settling(**{name: mine + getattr(other, name) for name, mine in vars(self).items()})

    @property
    def has_rate(self) -> bool:
        return 2 * self.settled > self.runs

    @property
    def has_order(self) -> bool:
        return 2 * self.steady > self.runs

    @property
    def wanders(self) -> bool:
        """Whether q has neither settled nor fallen away."""
        return not self.has_rate and self.runs - self.settled > 2 * self.fast


def scan_rates(
    folder: Folder,
    reducers: Mapping[Cell, Callable[[Rows], Split[T]]],
    columns: Sequence[str],
    where: Workers,
    settling: Callable[[T], Settling],
) -> list[Scanned[Split[T]]]:
    """`scan`, for totals that hold a `Settling`. Starts are read only of the cells whose q wanders."""
    columns = [*dict.fromkeys([*columns, *_COLUMNS])]
    done = {scanned.cell: scanned for scanned in scan(folder, reducers, columns, where)}
    again = {
        cell: partial(_with_first_errors, reducers[cell], cell.problem.n, cell.problem.has_root)
        for cell, scanned in done.items()
        if any(settling(total).wanders for total in (scanned.total.whole, *scanned.total.parts.values()))
    }
    if again:
        limits = ["root", "limit"] * any(not cell.problem.has_root for cell in again)
        columns = [*dict.fromkeys([*columns, "start", *limits])]
        done |= {scanned.cell: scanned for scanned in scan(folder, again, columns, where)}
    return list(done.values())


def _with_first_errors(reducer: Callable[[Rows], T], n: int, has_root: bool, rows: Rows) -> T:
    offsets, limits = rows.pop("start").reshape(-1, n).copy(), rows.pop("limit", None)
    with np.errstate(all="ignore"):
        if not has_root and limits is not None:
            offsets[rows["root"] >= 0] -= limits.reshape(-1, n)
        first = np.log10(np.hypot.reduce(np.abs(offsets), axis=1))
    return reducer(rows | {"log10_first": np.where(np.isfinite(first), first, np.nan)})


TALLIED = ("status", "root", "kept", "iterations", "log10_q", "order")
"""The columns that it needs of `scan_rates`."""


@dataclass(frozen=True)
class Tally:
    """`statuses` counts all runs. The rest is over the converged ones, whatever the rate filter says.

    A run that stopped and has no limit counts as `no_root` here, also if the problem states a root.
    """

    statuses: Counter[str]
    off_rate: int
    iterations: int
    log10_q: Histogram
    order: Histogram
    settling: Settling
    iterations_elsewhere: int = 0
    """Of the runs that reached another root than the stated one."""

    @classmethod
    def of(cls, rows: Rows) -> Tally:
        faded = (rows["status"] == STATUSES.index("other_root")) & (rows["root"] == NO_LIMIT)
        status = np.where(faded, STATUSES.index("no_root"), rows["status"])
        converged = status == STATUSES.index("converged")
        counts = np.bincount(status, minlength=len(STATUSES)).tolist()
        return cls(
            +Counter(dict(zip(STATUSES, counts, strict=True))),
            int(np.count_nonzero(converged & ~rows["kept"])),
            int(rows["iterations"][converged].sum(dtype=np.int64)),
            Histogram.of(rows["log10_q"][converged]),
            Histogram.of(rows["order"][converged]),
            Settling.of(rows, converged),
            int(rows["iterations"][status == STATUSES.index("other_root")].sum(dtype=np.int64)),
        )

    def __add__(self, other: Tally) -> Tally:
        return Tally(**{name: mine + getattr(other, name) for name, mine in vars(self).items()})

    @property
    def runs(self) -> int:
        return self.statuses.total()

    @property
    def converged(self) -> int:
        return self.statuses["converged"]

    @property
    def steps(self) -> float | None:
        return self.iterations / self.converged if self.converged else None

    @property
    def failures(self) -> list[tuple[str, int]]:
        """The other statuses with their counts, the commonest first, and else in their usual order."""
        others = [(status, self.statuses[status]) for status in STATUSES if status != "converged"]
        return sorted((pair for pair in others if pair[1]), key=lambda pair: -pair[1])
