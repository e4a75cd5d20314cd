"""The statistics that tables give of each quantity, as its declaration has them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broydenlab._campaign.columns import COLUMNS
from broydenlab._storage.arrays import Rows
from broydenlab.solvers._door import QUANTITIES, Notation, Quantity

ITERATIONS = Notation("it", scale="count")

_SCALES = ("rate", "magnitude", "plain", "count")  # the order in which tables have the quantiles


class Statistic(NamedTuple):
    """The largest or the smallest of one of the `SAMPLES`, over the kept runs."""

    quantity: str
    largest: bool

    @property
    def notation(self) -> Notation:
        return SAMPLES[self.quantity]

    @property
    def ending(self) -> str:
        """Of its name: `min`, `max` or `maxmin`."""
        of_window = self.quantity.removeprefix(self.notation.name).lstrip("_")
        own = "max" if self.largest else "min"
        return own if of_window in ("", own) else of_window + own


def _statistics(quantity: Quantity) -> Iterator[tuple[str, Statistic, Notation]]:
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


def kept_values(rows: Rows, sample: str) -> NDArray[np.float64]:
    """For each run, NaN if undefined or not kept. A magnitude or a rate comes as its log10."""
    values = _values(rows, sample)
    return values if rows["kept"].all() else np.where(rows["kept"], values, np.nan)


def _values(rows: Rows, sample: str) -> NDArray[np.float64]:
    """All are undefined if the rows' format does not store the quantity."""
    if (scale := SAMPLES[sample].scale) == "count":
        return rows["iterations"].astype(np.float64)
    stored = rows.get(sample if scale == "plain" else f"log10_{sample}")
    if stored is None:
        return np.full(len(rows["kept"]), np.nan)
    if scale != "rate":
        return stored
    with np.errstate(divide="ignore"):
        return np.where(np.isnan(stored), np.log10(rows[sample]), stored)
