"""A statistic of each cell, with its interval, along the values of a parameter or an option."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from broydenlab._analysis.cells.aggregate import COUNTS, counts_of
from broydenlab._analysis.scanning.scan import scan
from broydenlab._analysis.scanning.values import RunValue, measured_names
from broydenlab._analysis.statistics.distributions import Histogram
from broydenlab._analysis.statistics.inference import (
    Estimate,
    mean_of,
    quantile_interval,
    share_interval,
)
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.swept import swept_columns
from broydenlab._storage.arrays import Rows
from broydenlab._storage.folder import Folder
from broydenlab.problems import InputError
from broydenlab.problems._door import family_name, near_miss, quoted

OUTER_SHARE = Fraction(1, 20)
"""An extreme has no confidence interval. Its bar covers this share of the runs, the nearest to it."""

_ENDING = re.compile(r"(.+)_(mean|median|min|max|maxmin|p\d\d)")
_MAY_FOLLOW = (
    "filter",
    "box",
    "centre",
)  # these settings can change with a parameter, though nobody set them
_NAMED_OTHERWISE = ("problem", "formulas", "method", "grid")


class Statistic(NamedTuple):
    """A column of `table`, or else the median of a column of the rows."""

    name: str
    kind: Literal["share", "mean", "quantile", "min", "max"]
    of: RunValue | None = None
    share: Fraction = Fraction(1, 2)
    """Of the runs, below a quantile."""

    @classmethod
    def named(cls, name: str, stored: Mapping[str, str]) -> Statistic:
        if name in (*COUNTS, *STATUSES):
            return cls(name, "share")
        stem, ending = found.groups() if (found := _ENDING.fullmatch(name)) else (name, "")
        if ending in ("min", "max", "maxmin"):  # of the runs' windows, if the rows have those
            value = RunValue.named(f"{stem}_{ending[:3]}", stored) or RunValue.named(stem, stored)
            if value:
                return cls(name, "max" if ending == "max" else "min", value)
        elif value := RunValue.named(name, stored):
            return cls(name, "quantile", value)
        elif (value := RunValue.named(stem, stored)) and ending != "mean":
            return cls(name, "quantile", value, Fraction(50 if ending == "median" else int(ending[1:]), 100))
        elif value:
            return cls(name, "mean", value)
        meant = near_miss(name, ["it_mean", *COUNTS, *STATUSES, *measured_names(stored)])
        advice = "give a column of `table`, such as failed or it_mean, or one of the rows, such as q."
        raise InputError(
            f"There is no statistic {quoted(name)}; {f'did you mean {meant}?' if meant else advice}"
        )


@dataclass(frozen=True)
class _Sample:
    """One value of the kept runs, plainly and as a logarithm."""

    plain: Histogram
    log10: Histogram

    def __add__(self, other: _Sample) -> _Sample:
        return _Sample(self.plain + other.plain, self.log10 + other.log10)


@dataclass(frozen=True)
class _Samples:
    statuses: np.ndarray
    kept: int
    by_value: dict[RunValue, _Sample]

    @classmethod
    def of(cls, rows: Rows, values: Sequence[RunValue]) -> _Samples:
        kept = rows["kept"]
        by_value = {
            value: _Sample(Histogram.of(value.plain(rows)[kept]), Histogram.of(value.log10(rows)[kept]))
            for value in values
        }
        return cls(np.bincount(rows["status"], minlength=len(STATUSES)), int(kept.sum()), by_value)

    def __add__(self, other: _Samples) -> _Samples:
        by_value = {value: sample + other.by_value[value] for value, sample in self.by_value.items()}
        return _Samples(self.statuses + other.statuses, self.kept + other.kept, by_value)

    def estimate(self, statistic: Statistic, as_log10: bool) -> Estimate:
        if statistic.of is None:
            count = counts_of(self.statuses.tolist(), self.kept)[statistic.name]
            runs = int(self.statuses.sum())
            return Estimate(count / runs if runs else None, *share_interval(count, runs))
        sample = self.by_value[statistic.of]
        if statistic.kind == "mean":
            return mean_of(sample.plain)
        histogram = sample.log10 if as_log10 else sample.plain
        if statistic.kind == "quantile":
            return Estimate(
                histogram.quantile(statistic.share), *quantile_interval(histogram, statistic.share)
            )
        shares = (Fraction(0), OUTER_SHARE) if statistic.kind == "min" else (1 - OUTER_SHARE, Fraction(1))
        low, high = map(histogram.quantile, shares)
        return Estimate(low if statistic.kind == "min" else high, low, high)


class Measured(NamedTuple):
    """A statistic of each cell. With `is_log10`, the estimates are logarithms."""

    statistic: Statistic
    is_log10: bool
    estimates: dict[Cell, Estimate]


def measure(folder: Folder, cells: Sequence[Cell], names: Sequence[str]) -> tuple[list[Measured], list[str]]:
    """The statistics of these names, and sentences on what is missing or damaged."""
    statistics = [Statistic.named(name, folder.layout.columns) for name in names]
    values = list(dict.fromkeys(statistic.of for statistic in statistics if statistic.of))
    columns = dict.fromkeys(["status", "kept", *(column for value in values for column in value.columns)])
    both: dict[tuple[Statistic, bool], dict[Cell, Estimate]] = {}
    least, faults = dict.fromkeys(values, np.inf), list[str]()
    for scanned in scan(folder, dict.fromkeys(cells, partial(_Samples.of, values=values)), list(columns)):
        faults += scanned.faults
        for value, sample in scanned.total.by_value.items():
            least[value] = sample.plain.least.min(initial=least[value])
        for key in ((statistic, as_log10) for statistic in statistics for as_log10 in (False, True)):
            both.setdefault(key, {})[scanned.cell] = scanned.total.estimate(*key)

    def is_log10(statistic: Statistic) -> bool:
        if statistic.of is None or statistic.kind == "mean":
            return False
        log10s = np.array([estimate.value for estimate in both[statistic, True].values()], float)
        return statistic.of.suits_powers_of_ten(statistic.name, least[statistic.of], log10s)

    return [Measured(x, log := is_log10(x), both[x, log]) for x in statistics], faults


class Line(NamedTuple):
    """Cells that differ in the swept value alone, in its order. `label` is what sets them apart."""

    label: str
    cells: list[Cell]
    places: list[float]


class Sweep(NamedTuple):
    column: str
    axis: str
    """The name of the parameter or option, with Re or Im before it if it is complex."""
    title: str
    lines: list[Line]

    @property
    def cells(self) -> list[Cell]:
        return [cell for line in self.lines for cell in line.cells]


def find_sweeps(cells: Sequence[Cell]) -> list[Sweep]:
    """One for each parameter or option that has several values, and first that which has the most."""
    columns = swept_columns(cell for cell in cells if not cell.grid)
    counts = {column: count for column, values in columns.items() if (count := len({*values.values()})) > 1}
    return [_sweep(column, columns) for column in sorted(counts, key=lambda column: -counts[column])]


def _sweep(column: str, columns: Mapping[str, Mapping[Cell, complex]]) -> Sweep:
    """A complex value is followed along its real part, unless only the other part varies."""
    values, name = columns[column], column.partition("_")[2]
    along, across = ("real", "imag") if len({x.real for x in values.values()}) > 1 else ("imag", "real")
    is_complex, words = any(x.imag for x in values.values()), {"real": f"Re {name}", "imag": f"Im {name}"}

    def traits(cell: Cell) -> Iterator[tuple[str, object]]:
        yield from (("problem", family_name(cell.problem)), ("method", cell.method.name))
        yield words[across], f"{getattr(values[cell], across):.12g}"
        for other, numbers in columns.items():
            if other != column and cell in numbers:
                yield other, f"{numbers[cell]:.12g}"
        yield from (item for item in cell.settings().items() if item[0] not in _NAMED_OTHERWISE)

    def place(cell: Cell) -> float:
        return getattr(values[cell], along)

    described = {cell: dict(traits(cell)) for cell in values}
    for ignored in (("method_code", *_MAY_FOLLOW), ("method_code",)):
        groups: dict[tuple[tuple[str, object], ...], list[Cell]] = {}
        for cell, own in described.items():
            groups.setdefault(tuple(x for x in own.items() if x[0] not in ignored), []).append(cell)
        if all(len({*map(place, group)}) == len(group) for group in groups.values()):
            break
    shared = set.intersection(*map(set, groups))
    lines = [
        Line(
            _label([x for x in key if x not in shared]),
            ordered := sorted(group, key=place),
            [*map(place, ordered)],
        )
        for key, group in groups.items()
    ]
    title = _label([x for x in next(iter(groups))[:2] if x in shared])
    return Sweep(column, words[along] if is_complex else name, title, lines)


def _label(traits: Sequence[tuple[str, object]]) -> str:
    return ", ".join(
        str(value) if name in ("problem", "method") else f"{re.sub('^(set|option)_', '', name)} = {value}"
        for name, value in traits
        if value is not None
    )
