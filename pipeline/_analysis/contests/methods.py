"""How the methods of a folder fare from the same starts, and how each differs from a baseline.

Differences are taken start by start, which removes the spread that the starts cause.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from broydenlab._analysis.cells.tally import Settling, scan_rates
from broydenlab._analysis.contests.competitors import Competitors
from broydenlab._analysis.scanning.census import MOST_PRINTED, Census, Split, splitting
from broydenlab._analysis.scanning.locating import Locator, RootPlace
from broydenlab._analysis.scanning.naming import named_census
from broydenlab._analysis.scanning.pairing import ABSENT, is_among, scan_paired, shared_runs
from broydenlab._analysis.scanning.scan import HERE, Scanned
from broydenlab._analysis.statistics.distributions import Histogram, Moments
from broydenlab._analysis.statistics.inference import (
    Estimate,
    mean_interval,
    median_interval,
    paired_share_interval,
    share_interval,
)
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.settings.declared import Workers
from broydenlab._storage.arrays import Rows
from broydenlab._storage.folder import Folder

WORK = ("iterations", "evaluations", "jacobians", "factorisations")

_ORDER_DECIMALS = 6  # beyond, a difference is rounding error, which would only multiply a histogram's bins


@dataclass(frozen=True)
class Difference:
    """Of the `pairs` of runs, `gained` converged for the method alone, and `lost` for the baseline alone.

    `order` and `work` are the method's less the baseline's, over the starts from which both converged.
    """

    pairs: int
    gained: int
    lost: int
    order: Histogram
    work: dict[str, Moments]

    @classmethod
    def of(cls, rows: Rows, baseline: Rows) -> Difference:
        paired = (rows["status"] != ABSENT) & (baseline["status"] != ABSENT)
        mine, theirs = (paired & (r["status"] == STATUSES.index("converged")) for r in (rows, baseline))
        both = mine & theirs
        with np.errstate(invalid="ignore"):  # two infinite orders have no difference
            orders = np.round(rows["order"][both] - baseline["order"][both], _ORDER_DECIMALS)
        return cls(
            int(paired.sum()),
            int((mine & ~theirs).sum()),
            int((theirs & ~mine).sum()),
            Histogram.of(orders),
            {name: Moments.of(rows[name][both] - baseline[name][both]) for name in WORK},
        )

    def __add__(self, other: Difference) -> Difference:
        return Difference(
            self.pairs + other.pairs,
            self.gained + other.gained,
            self.lost + other.lost,
            self.order + other.order,
            {name: self.work[name] + other.work[name] for name in WORK},
        )

    @property
    def both(self) -> int:
        return self.work["iterations"].count

    def estimates(self) -> dict[str, Estimate]:
        """The difference in the share `converged`, the median one in `order`, and the mean ones in WORK."""
        share = (self.gained - self.lost) / self.pairs if self.pairs else None
        return {
            "converged": Estimate(share, *paired_share_interval(self.gained, self.lost, self.pairs)),
            "order": Estimate(self.order.median, *median_interval(self.order)),
            **{name: Estimate(moments.mean, *mean_interval(moments)) for name, moments in self.work.items()},
        }


@dataclass(frozen=True)
class _Differences:
    each: list[Difference]

    @classmethod
    def of(cls, cells: Iterator[Rows]) -> _Differences:
        baseline = next(cells)
        return cls([Difference.of(rows, baseline) for rows in cells])

    def __add__(self, other: _Differences) -> _Differences:
        return _Differences([mine + theirs for mine, theirs in zip(self.each, other.each, strict=True)])


def find_differences(
    folder: Folder, groups: Sequence[Sequence[Cell]], where: Workers
) -> Iterator[tuple[Cell, Difference]]:
    """Of each cell from the first of its group."""
    contests = [(group, _Differences.of) for group in groups if len(group) > 1]
    for paired in scan_paired(folder, contests, ("status", "order", *WORK), where):
        yield from zip(contests[paired.place][0][1:], paired.total.each, strict=True)


_MEDIANS = ("log10_q", "order")


class Against(NamedTuple):
    """A method's `Difference` from the `baseline`, in the figures that are shown."""

    baseline: Cell
    pairs: int
    gained: int
    lost: int
    both: int
    estimates: dict[str, Estimate]


@dataclass(frozen=True)
class MethodResult:
    """`estimates` has the share `converged` and, over those runs, the median `log10_q` and `order` and the
    mean of each kind of WORK. The rate filter plays no part: it would favour the methods that lack one.
    """

    cell: Cell
    runs: int
    converged: int
    unresolved: int
    estimates: dict[str, Estimate]
    settling: Settling
    faults: tuple[str, ...]
    census: Census | None = None
    """If the cell states no root. Then `by_root` has the same figures for each listed one."""
    by_root: tuple[tuple[RootPlace, MethodResult], ...] = ()
    against: Against | None = None
    """None for the baseline itself, and in a group that lacks it."""


@dataclass(frozen=True)
class MethodResults:
    """Each group holds the cells that share their problem, starts and stopping rules."""

    groups: list[list[MethodResult]]
    names: dict[Cell, str]
    """Of each cell's competitor."""

    @property
    def faults(self) -> list[str]:
        return [fault for group in self.groups for result in group for fault in result.faults]


@dataclass(frozen=True)
class _Tally:
    runs: int
    unresolved: int
    histograms: dict[str, Histogram]
    work: dict[str, Moments]
    settling: Settling

    def __add__(self, other: _Tally) -> _Tally:
        return _Tally(
            self.runs + other.runs,
            self.unresolved + other.unresolved,
            {name: self.histograms[name] + other.histograms[name] for name in _MEDIANS},
            {name: self.work[name] + other.work[name] for name in WORK},
            self.settling + other.settling,
        )


def method_results(
    folder: Folder, field: Competitors, baseline: str | None = None, where: Workers = HERE
) -> MethodResults:
    """Where a group's cells differ in length, only the runs that all of them have are counted.

    Differences are from the competitor of the name `baseline`, or else from each group's first.
    """
    rootless = [cell for group in field.groups for cell in group if not cell.problem.has_root]
    censuses, names = named_census(folder, rootless, MOST_PRINTED, where)
    locator = Locator(folder, names)
    reducers: dict[Cell, Callable[[Rows], Split[_Tally]]] = {}
    contests = []
    for group in field.groups:
        tally = partial(_tally, shared_runs(folder, group))
        reducers |= {cell: splitting(tally, cell, censuses.get(cell)) for cell in group}
        if first := next((cell for cell in group if baseline in (None, field.names[cell])), None):
            contests.append([first, *(cell for cell in group if cell != first)])
    columns = ("status", *_MEDIANS, *WORK, *["root"] * bool(censuses))
    scanned = scan_rates(folder, reducers, columns, where, lambda tally: tally.settling)
    done = {one.cell: _result(locator, one, censuses.get(one.cell)) for one in scanned}
    baselines = {cell: contest[0] for contest in contests for cell in contest}
    for cell, d in find_differences(folder, contests, where):
        against = Against(baselines[cell], d.pairs, d.gained, d.lost, d.both, d.estimates())
        done[cell] = replace(done[cell], against=against)
    return MethodResults([[done[cell] for cell in group] for group in field.groups], field.names)


def _tally(in_all: list[range], rows: Rows) -> _Tally:
    shared = is_among(rows["run"], in_all)
    converged = shared & (rows["status"] == STATUSES.index("converged"))
    return _Tally(
        int(shared.sum()),
        int((shared & (rows["status"] == STATUSES.index("unresolved"))).sum()),
        {name: Histogram.of(rows[name][converged]) for name in _MEDIANS},
        {name: Moments.of(rows[name][converged & (rows[name] >= 0)]) for name in WORK},
        Settling.of(rows, converged),
    )


def _result(locator: Locator, scanned: Scanned[Split[_Tally]], census: Census | None) -> MethodResult:
    whole, parts = scanned.total.whole, scanned.total.parts
    reached = [e for e in (census.listed if census else ()) if e.number in parts and parts[e.number].runs]
    results = (_estimate(scanned, parts[entry.number], whole.runs) for entry in reached)
    by_root = tuple(zip(locator.roughly(scanned.cell, reached), results, strict=True))
    return replace(_estimate(scanned, whole, whole.runs), census=census, by_root=by_root)


def _estimate(scanned: Scanned[Split[_Tally]], tally: _Tally, runs: int) -> MethodResult:
    converged = tally.work["iterations"].count
    share = converged / runs if runs else None
    estimates = {
        "converged": Estimate(share, *share_interval(converged, runs)),
        **{name: Estimate(h.median, *median_interval(h)) for name, h in tally.histograms.items()},
        **{name: Estimate(moments.mean, *mean_interval(moments)) for name, moments in tally.work.items()},
    }
    return MethodResult(
        scanned.cell, tally.runs, converged, tally.unresolved, estimates, tally.settling, scanned.faults
    )
