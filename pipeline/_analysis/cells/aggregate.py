"""The statistics of a set of runs, as each quantity's declaration has them. Those of disjoint sets add."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broydenlab._analysis.cells.attained import Attained
from broydenlab._analysis.statistics.distributions import Histogram, Moments
from broydenlab._campaign.columns import COLUMNS, STATUSES
from broydenlab._storage.arrays import Rows
from broydenlab.solvers._door import LEAST_ERROR, QUANTITIES, UNSETTLED, Declared, Display, packed

ITERATIONS = Display("it", scale="count")

_SCALES = ("rate", "magnitude", "plain", "count")  # the order in which tables have the quantiles


class Statistic(NamedTuple):
    """The largest or the smallest of a number of a run, such as one of the `SAMPLES`, over the kept runs."""

    quantity: str
    largest: bool

    @property
    def notation(self) -> Display:
        return notation_of(self.quantity)

    @property
    def ending(self) -> str:
        """Of its name: `min`, `max` or `maxmin`."""
        of_window = self.quantity.removeprefix(self.notation.name).lstrip("_")
        own = "max" if self.largest else "min"
        return own if of_window in ("", own) else of_window + own


def _statistics(quantity: Declared) -> Iterator[tuple[str, Statistic, Display]]:
    for ending in quantity.in_tables:
        of_window = ending[:3]
        sample = f"{quantity.name}_{of_window}" if of_window in quantity.in_rows else quantity.name
        yield f"{quantity.name}_{ending}", Statistic(sample, ending == "max"), quantity


_ALL = [found for quantity in QUANTITIES.values() for found in _statistics(quantity)]
_ALL += [("it_min", Statistic("it", False), ITERATIONS), ("it_max", Statistic("it", True), ITERATIONS)]

EXTREMES = {name: statistic for name, statistic, _ in _ALL}
SAMPLES = {
    statistic.quantity: notation
    for _, statistic, notation in sorted(_ALL, key=lambda found: _SCALES.index(found[2].scale))
}
"""The numbers of a run that there are statistics of, such as `zeta_max`, and how each is shown."""

SOURCE_COLUMNS = (
    *("status", "kept", "iterations"),
    *(column for name in SAMPLES for column in (name, f"log10_{name}") if column in COLUMNS),
)


def notation_of(sample: str) -> Display:
    """One that is not among the `SAMPLES` is of a quantity that a folder measures."""
    name = sample[:-4] if sample.endswith(("_min", "_max")) else sample
    return SAMPLES.get(sample) or Display(name, symbol=name, scale="real")


def measured_extremes(quantities: Iterable[str]) -> dict[str, Statistic]:
    ends = [(f"{name}_{end}", end == "max") for name in quantities for end in ("min", "max")]
    return {name: Statistic(name, largest) for name, largest in ends}


def source_columns(quantities: Collection[str]) -> tuple[str, ...]:
    """For a folder that measures these."""
    samples = [*quantities, *measured_extremes(quantities)]
    return *SOURCE_COLUMNS, *samples, *(f"log10_{name}" for name in samples), *[UNSETTLED] * bool(quantities)


def kept_values(rows: Rows, sample: str) -> NDArray[np.float64]:
    """For each run, NaN if undefined or not kept. A magnitude or a rate is its log10, a real `packed`."""
    values = _values(rows, sample)
    return values if rows["kept"].all() else np.where(rows["kept"], values, np.nan)


def _values(rows: Rows, sample: str) -> NDArray[np.float64]:
    """All are undefined if the rows' format does not store the quantity."""
    if (scale := notation_of(sample).scale) == "count":
        return rows["iterations"].astype(np.float64)
    if scale == "real":
        return packed(rows[f"log10_{sample}"], np.signbit(rows[sample]))
    stored = rows.get(sample if scale == "plain" else f"log10_{sample}")
    if stored is None:
        return np.full(len(rows["kept"]), np.nan)
    if scale != "rate":
        return stored
    with np.errstate(divide="ignore"):
        return np.where(np.isnan(stored), np.log10(rows[sample]), stored)


COUNTS = ("terminated", "at_root", "failed", "off_rate", "removed", "kept")


class Extreme(NamedTuple):
    """An extreme and the first run that attains it. The value is as `kept_values` gives it."""

    value: float
    run: int


@dataclass(frozen=True)
class Aggregate:
    """Counts are over all runs, the rest over the kept ones. An extreme that no run defines is absent.

    The final values of measured quantities always have their histograms.
    """

    statuses: tuple[int, ...]
    iterations: Moments
    extremes: dict[str, Extreme]
    histograms: dict[str, Histogram]
    unsettled: Counter[str]
    """By measured quantity."""
    attained: Attained | None
    """In a folder that has runs in a machine's format."""
    slowest: Extreme | None
    """The iterations of the slowest run that converged, kept or not."""

    @classmethod
    def of(
        cls,
        rows: Rows,
        *,
        histograms: bool = False,
        measured: Collection[str] = (),
        stated: int | None = None,
    ) -> Aggregate:
        """`stated` is as for `Attained`."""
        extremes, further = {}, measured_extremes(measured)
        samples = [*SAMPLES, *further, *measured] if histograms else measured
        doubts = rows[UNSETTLED][rows[UNSETTLED] != ""] if measured else ()
        for name, (quantity, largest) in (EXTREMES | further).items():
            values = kept_values(rows, quantity)
            value = float((np.fmax if largest else np.fmin).reduce(values, initial=np.nan))
            if not np.isnan(value):
                extremes[name] = Extreme(value, int(rows["run"][(values == value).argmax()]))
        steps = np.where(rows["status"] == STATUSES.index("converged"), rows["iterations"], -1)
        most = int(steps.max(initial=-1))
        return cls(
            tuple(np.bincount(rows["status"], minlength=len(STATUSES)).tolist()),
            Moments.of(rows["iterations"][rows["kept"]]),
            extremes,
            {quantity: Histogram.of(kept_values(rows, quantity)) for quantity in samples},
            Counter(name for names in doubts for name in names.split(",")),
            Attained.of(rows, stated) if LEAST_ERROR in rows else None,
            Extreme(most, int(rows["run"][steps.argmax()])) if most >= 0 else None,
        )

    def __add__(self, other: Aggregate) -> Aggregate:
        extremes = self.extremes | other.extremes
        for name in self.extremes.keys() & other.extremes.keys():
            sign = -1 if name.endswith("_max") else 1
            extremes[name] = min(
                self.extremes[name], other.extremes[name], key=lambda e: (sign * e.value, e.run)
            )
        return Aggregate(
            tuple(map(sum, zip(self.statuses, other.statuses, strict=True))),
            self.iterations + other.iterations,
            extremes,
            {quantity: mine + other.histograms[quantity] for quantity, mine in self.histograms.items()},
            self.unsettled + other.unsettled,
            self.attained and other.attained and self.attained + other.attained,
            min(filter(None, [self.slowest, other.slowest]), key=lambda e: (-e.value, e.run), default=None),
        )

    @property
    def runs(self) -> int:
        return sum(self.statuses)

    @property
    def it_mean(self) -> float | None:
        return self.iterations.mean

    @property
    def counts(self) -> dict[str, int]:
        return counts_of(self.statuses, self.iterations.count)


def counts_of(by_status: Sequence[int], kept: int) -> dict[str, int]:
    """The COUNTS, then the count of each status."""
    statuses, runs = dict(zip(STATUSES, by_status, strict=True)), sum(by_status)
    at_root = statuses["converged"]
    return {
        "terminated": at_root + statuses["other_root"] + statuses["no_root"],
        "at_root": at_root,
        "failed": runs - at_root,
        "off_rate": at_root - kept,
        "removed": runs - kept,
        "kept": kept,
        **statuses,
    }
