"""The quantities of a run that tables summarise, and the extremes taken of them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from broydenlab._campaign.columns import WINDOW_RATES
from broydenlab._storage.arrays import Rows

RATES = WINDOW_RATES
MAGNITUDES = ("residual", "error", "zeta_min", "zeta_max", "lambda1", "lambda2", "e_norm_min")
PLAIN = ("delta_min", "delta_max", "it")
QUANTITIES = RATES + MAGNITUDES + PLAIN

SOURCE_COLUMNS = (
    "status",
    "kept",
    "iterations",
    "delta_min",
    "delta_max",
    *RATES,
    *(f"log10_{name}" for name in RATES + MAGNITUDES),
)


class Statistic(NamedTuple):
    """The largest or the smallest value of a quantity over the kept runs."""

    quantity: str
    largest: bool


def _ends(quantity: str) -> dict[str, Statistic]:
    return {f"{quantity}_min": Statistic(quantity, False), f"{quantity}_max": Statistic(quantity, True)}


def _windows(*names: str) -> dict[str, Statistic]:
    return {name: Statistic(name, name.endswith("_max")) for name in names}


EXTREMES: dict[str, Statistic] = {
    **_ends("residual"),
    **_ends("error"),
    **_windows(*RATES, "delta_min", "delta_max", "zeta_min", "zeta_max"),
    "zeta_maxmin": Statistic("zeta_max", False),
    **_ends("lambda1"),
    **_ends("lambda2"),
    **_windows("e_norm_min"),
    **_ends("it"),
}


def kept_values(rows: Rows, quantity: str) -> NDArray[np.float64]:
    """A quantity of each run: NaN if undefined or not kept, and otherwise a log10 unless it is in PLAIN."""
    values = _values(rows, quantity)
    return values if rows["kept"].all() else np.where(rows["kept"], values, np.nan)


def _values(rows: Rows, quantity: str) -> NDArray[Any]:
    if quantity == "it":
        return rows["iterations"].astype(np.float64)
    if quantity in PLAIN:
        return rows[quantity]
    stored = rows[f"log10_{quantity}"]
    if quantity not in RATES:
        return stored
    with np.errstate(divide="ignore"):
        return np.where(np.isnan(stored), np.log10(rows[quantity]), stored)
