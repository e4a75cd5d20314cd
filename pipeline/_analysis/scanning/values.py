"""A number that each run has, by the name that a user knows it by: `iterations`, `q`, `residual`, `ratio`."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broydenlab._storage.arrays import Rows

_OTHER_NAMES = {"it": "iterations", "steps": "iterations"}
_NOT_MEASURED = ("series", "j", "alpha", "beta", "run")
_LOG10 = "log10_"


def measured_names(stored: Mapping[str, str]) -> list[str]:
    """Of all such numbers in these columns, which are given with their types."""
    names = (name for name, kind in stored.items() if kind.startswith(("int", "float")))
    return list(dict.fromkeys(name.removeprefix(_LOG10) for name in names if name not in _NOT_MEASURED))


class RunValue(NamedTuple):
    """It is stored plainly, or as the logarithm of its size, or both ways."""

    name: str
    plain_column: str | None
    log10_column: str | None
    is_whole: bool

    @classmethod
    def named(cls, typed: str, stored: Mapping[str, str]) -> "RunValue | None":
        """With `log10_` before the name, only the size counts."""
        name = typed.removeprefix(_LOG10)
        name = name if name in measured_names(stored) else _OTHER_NAMES.get(name, "")
        if name not in measured_names(stored):
            return None
        plain, log10 = (column if column in stored else None for column in (name, _LOG10 + name))
        return cls(name, plain, log10, stored.get(name, "").startswith("int"))

    @property
    def columns(self) -> list[str]:
        return [column for column in (self.plain_column, self.log10_column) if column]

    def plain(self, rows: Rows) -> NDArray[np.float64]:
        """NaN where it is undefined. A value that no float holds is 0 or infinite."""
        if self.plain_column is None:
            with np.errstate(over="ignore"):
                return 10 ** self.log10(rows)
        values = rows[self.plain_column].astype(np.float64)
        if self.log10_column:
            with np.errstate(over="ignore"):
                return np.where(np.isnan(values), 10 ** rows[self.log10_column], values)
        return np.where(values < 0, np.nan, values) if self.is_whole else values

    def log10(self, rows: Rows) -> NDArray[np.float64]:
        """Of its size."""
        if self.plain_column is None:
            return rows[self.log10_column or ""]
        with np.errstate(divide="ignore"):
            of_plain = np.log10(np.abs(self.plain(rows)))
        if self.log10_column is None:
            return of_plain
        return np.where(np.isnan(rows[self.log10_column]), of_plain, rows[self.log10_column])

    def suits_powers_of_ten(self, typed: str, least: float, log10s: NDArray[np.float64]) -> bool:
        """For a picture of values with these logarithms, of which the plain `least` is the smallest."""
        if self.plain_column is None or typed.startswith(_LOG10):
            return True
        return bool(self.log10_column and least >= 0 and not suits_plain_axis(log10s))


def suits_plain_axis(log10s: NDArray[np.float64]) -> bool:
    """Whether values whose sizes have these logarithms can be read off an ordinary axis."""
    return bool((np.abs(log10s[np.isfinite(log10s)]) <= 3).all())
