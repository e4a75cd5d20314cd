"""What the plots need to know of a cell, gathered in one pass and in memory that does not grow with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broydenlab._analysis.pictures.maps import Fate, fates
from broydenlab._analysis.scanning.scan import Scanned, scan
from broydenlab._analysis.statistics.distributions import Histogram
from broydenlab._campaign.cell import Cell
from broydenlab._storage.arrays import Rows
from broydenlab._storage.folder import Folder

MOST_STARTS = 1500  # of each fate: more would only blacken a scatter plot

_RATES = ("log10_q", "log10_q_eps", "order")
_REMOVED = (Fate.OFF_RATE, Fate.FAILED, Fate.UNRESOLVED)
_SIGNIFICANT_BITS = 12  # finer than a plot can show, and it bounds the number of bins


class Starts(NamedTuple):
    """The first MOST_STARTS runs of some kind. Starts are independent, so these are a fair sample."""

    runs: NDArray[np.int64]
    points: NDArray[np.float64]
    iterations: NDArray[np.int32]

    def joined(self, other: Starts) -> Starts:
        runs = np.concatenate([self.runs, other.runs])
        points = np.concatenate([self.points, other.points])
        iterations = np.concatenate([self.iterations, other.iterations])
        first = np.argsort(runs)[:MOST_STARTS]
        return Starts(runs[first], points[first], iterations[first])


@dataclass(frozen=True, eq=False)
class Sketch:
    """Sketches of disjoint runs add with `+`. Histograms are over the runs that reached the root."""

    counts: NDArray[np.int64]  # by Fate
    histograms: dict[str, Histogram]
    starts: dict[Fate, Starts]
    first_runs: dict[tuple[Fate, int], int]  # the first run with each fate and number of iterations

    @classmethod
    def of(cls, rows: Rows, *, n: int, measured: Sequence[str] = ()) -> Sketch:
        fate, runs, iterations = fates(rows), rows["run"], rows["iterations"]
        at_root = fate <= Fate.OFF_RATE
        histograms = {name: Histogram.of(_rounded(rows[name][at_root])) for name in (*_RATES, *measured)}
        histograms["iterations"] = Histogram.of(iterations[at_root].astype(np.float64))
        points = rows["start"].reshape(-1, n)
        chosen = {kind: np.flatnonzero(fate == kind)[:MOST_STARTS] for kind in _REMOVED}
        _, firsts = np.unique(iterations.astype(np.int64) * len(Fate) + fate, return_index=True)
        return cls(
            np.bincount(fate, minlength=len(Fate)),
            histograms,
            {kind: Starts(runs[i], points[i], iterations[i]) for kind, i in chosen.items()},
            {(Fate(fate[i]), int(iterations[i])): int(runs[i]) for i in firsts},
        )

    def __add__(self, other: Sketch) -> Sketch:
        first_runs = dict(self.first_runs)
        for key, run in other.first_runs.items():
            first_runs[key] = min(run, first_runs.get(key, run))
        return Sketch(
            self.counts + other.counts,
            {name: mine + other.histograms[name] for name, mine in self.histograms.items()},
            {kind: mine.joined(other.starts[kind]) for kind, mine in self.starts.items()},
            first_runs,
        )

    @property
    def runs(self) -> int:
        return int(self.counts.sum())

    def count(self, *kinds: Fate) -> int:
        return int(self.counts[list(kinds)].sum())

    def typical_run(self) -> int | None:
        """Of the kept runs, or failing that the off-rate ones, the nearest to the median of iterations."""
        median = self.histograms["iterations"].median
        if median is None:
            return None
        at_root = [key for key in self.first_runs if key[0] <= Fate.OFF_RATE]
        return self.first_runs[min(at_root, key=lambda key: (key[0], abs(key[1] - median), key[1]))]

    def longest_run(self, *kinds: Fate) -> int | None:
        """The first of the runs with one of these fates that took the most iterations."""
        runs = [(-iterations, run) for (kind, iterations), run in self.first_runs.items() if kind in kinds]
        return min(runs)[1] if runs else None


def sketch_cells(folder: Folder, cells: Sequence[Cell]) -> list[Scanned[Sketch]]:
    """A sketch of each of these cells, in their order."""
    measured = [prefix + name for name in folder.layout.quantities for prefix in ("", "log10_")]
    reducers = {cell: partial(Sketch.of, n=cell.problem.n, measured=measured) for cell in cells}
    columns = ("status", "kept", "iterations", "start", *_RATES, *measured)
    done = {scanned.cell: scanned for scanned in scan(folder, reducers, columns)}
    return [done[cell] for cell in cells]


def _rounded(values: NDArray[np.float64]) -> NDArray[np.float64]:
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(np.ldexp(fraction, _SIGNIFICANT_BITS)), exponent - _SIGNIFICANT_BITS)
