"""The statistics of a set of runs. Those of disjoint sets add with `+`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from broydenlab._analysis.distributions import Histogram, Moments
from broydenlab._analysis.quantities import EXTREMES, SAMPLES, kept_values
from broydenlab._campaign.columns import STATUSES
from broydenlab._storage.arrays import Rows

COUNTS = ("terminated", "at_root", "failed", "off_rate", "removed", "kept")


class Extreme(NamedTuple):
    """An extreme and the first run that attains it. The value is a log10, except of δ and iterations."""

    value: float
    run: int


@dataclass(frozen=True)
class Aggregate:
    """Counts are over all runs, the rest over the kept ones. An extreme that no run defines is absent."""

    statuses: tuple[int, ...]
    iterations: Moments
    extremes: dict[str, Extreme]
    histograms: dict[str, Histogram]

    @classmethod
    def of(cls, rows: Rows, *, histograms: bool = False) -> Aggregate:
        extremes = {}
        for name, (quantity, largest) in EXTREMES.items():
            values = kept_values(rows, quantity)
            value = float((np.fmax if largest else np.fmin).reduce(values, initial=np.nan))
            if not np.isnan(value):
                extremes[name] = Extreme(value, int(rows["run"][(values == value).argmax()]))
        return cls(
            tuple(np.bincount(rows["status"], minlength=len(STATUSES)).tolist()),
            Moments.of(rows["iterations"][rows["kept"]]),
            extremes,
            {quantity: Histogram.of(kept_values(rows, quantity)) for quantity in SAMPLES if histograms},
        )

    def __add__(self, other: Aggregate) -> Aggregate:
        extremes = self.extremes | other.extremes
        for name in self.extremes.keys() & other.extremes.keys():
            sign = -1 if EXTREMES[name].largest else 1
            extremes[name] = min(
                self.extremes[name], other.extremes[name], key=lambda e: (sign * e.value, e.run)
            )
        return Aggregate(
            tuple(map(sum, zip(self.statuses, other.statuses, strict=True))),
            self.iterations + other.iterations,
            extremes,
            {quantity: mine + other.histograms[quantity] for quantity, mine in self.histograms.items()},
        )

    @property
    def runs(self) -> int:
        return sum(self.statuses)

    @property
    def it_mean(self) -> float | None:
        return self.iterations.mean

    @property
    def counts(self) -> dict[str, int]:
        """The COUNTS, then the count of each status."""
        statuses = dict(zip(STATUSES, self.statuses, strict=True))
        at_root, kept = statuses["converged"], self.iterations.count
        return {
            "terminated": at_root + statuses["other_root"] + statuses["no_root"],
            "at_root": at_root,
            "failed": self.runs - at_root,
            "off_rate": at_root - kept,
            "removed": self.runs - kept,
            "kept": kept,
            **statuses,
        }
