"""The statistics of every cell of a folder, and of each of its roots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from os import PathLike

from broydenlab._analysis.cells.aggregate import SAMPLES, Aggregate, source_columns
from broydenlab._analysis.cells.attained import ATTAINED, stated_number
from broydenlab._analysis.cells.roots import CellRoots, tally_cells
from broydenlab._analysis.predictions import built_in_name
from broydenlab._analysis.scanning.census import MOST_PRINTED, NO_LIMIT, UNLISTED, Census, Split, splitting
from broydenlab._analysis.scanning.locating import Locator, RootPlace
from broydenlab._analysis.scanning.naming import named_census
from broydenlab._analysis.scanning.scan import HERE, Scanned, scan
from broydenlab._analysis.statistics.distributions import Histogram
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.settings.declared import Workers
from broydenlab._storage.arrays import Rows, root_label
from broydenlab._storage.folder import Folder

PERCENTILES = (1, 50, 99)
FINAL_PERCENTILES = (10, 50, 90)


@dataclass(frozen=True)
class CellSummary:
    """Of a cell, or of the part of it that has one `root`.

    `quantiles` holds each quantity's PERCENTILES over the kept runs, if they were asked for. Those of
    the final values of measured quantities are always there.
    """

    cell: Cell
    planned: int
    aggregate: Aggregate
    quantiles: dict[str, list[float | None]]
    faults: tuple[str, ...]
    root: int | None = None
    """A key of `Split.parts`. The unlisted roots have counts, and no pooled extremes."""
    place: RootPlace | None = None
    """Of a listed root. It is found again only where floats may not hold it."""
    census: Census | None = None
    """Of a cell that is broken down into `parts`: its listed roots, the unlisted ones, and no limit."""
    parts: tuple[CellSummary, ...] = ()
    final_q: tuple[float | None, ...] = ()
    """If `mostly_off_rate`: FINAL_PERCENTILES of log10 q over the converged runs, kept or not."""

    @property
    def label(self) -> str | None:
        """Of a listed root."""
        return None if self.root is None or self.root < 0 else root_label(self.root)

    @property
    def has_all_quantiles(self) -> bool:
        return SAMPLES.keys() <= self.quantiles.keys()

    @property
    def lines(self) -> list[CellSummary]:
        """What has statistics of its own: each listed root, or else the whole cell."""
        return [self] if self.census is None else [part for part in self.parts if part.label]

    @property
    def can_lack_a_step(self) -> bool:
        """Whether the status `no_step` applies. Of a user's method, only its runs tell."""
        is_searching = self.cell.task.line_search or built_in_name(self.cell.method) in (
            "dogleg",
            "trust-region-lm",
        )
        return bool(is_searching or self.aggregate.counts["no_step"])

    @property
    def mostly_off_rate(self) -> bool:
        return self.aggregate.counts["off_rate"] > self.aggregate.counts["kept"]


@dataclass(frozen=True)
class Summary:
    """The cells in the folder's order, those without a single row included."""

    cells: list[CellSummary]
    lone: Sequence[CellRoots] = ()
    """How those ended that are one run each, unless statistics are asked of them."""

    @property
    def faults(self) -> list[str]:
        """Sentences that say what is missing or damaged."""
        return [fault for cell in self.cells for fault in cell.faults]


def summarise(
    path: str | PathLike[str],
    *,
    quantiles: bool = False,
    by_root: bool | None = None,
    most: int = MOST_PRINTED,
    where: Workers = HERE,
) -> Summary:
    """Aggregate a folder, in memory that does not grow with its rows.

    `by_root` says whether cells are broken down into their `most` commonest roots. Left out, those are
    that state no root.
    """
    folder = Folder.open(path)
    cells = [cell for cell, _ in folder.cells]
    rounded = ATTAINED if any(cell.task.arithmetic for cell in cells) else ()
    lone = [] if by_root or quantiles or rounded else [cell for cell in cells if cell.is_one_run]
    rootless = [cell for cell in cells if not (cell.problem.has_root or (lone and cell.is_one_run))]
    broken_down = rootless if by_root is None else cells if by_root else []
    censuses, names = named_census(folder, broken_down, most, where)
    more = ["root"] * bool(censuses)
    columns = dict.fromkeys([*source_columns(folder.layout.quantities), *more, *rounded])
    aggregate = partial(Aggregate.of, histograms=quantiles, measured=folder.layout.quantities)
    reducers = {
        cell: splitting(
            partial(aggregate, stated=stated_number(cell) if rounded else None), cell, censuses.get(cell)
        )
        for cell in cells
    }
    locator = Locator(folder, names)
    done = {
        scanned.cell: _finish(locator, scanned, censuses.get(scanned.cell))
        for scanned in scan(folder, reducers, list(columns), where)
    }
    filtered = [cell for cell in cells if any(line.mostly_off_rate for line in done[cell].lines)]
    if finals := {cell: splitting(_final_q, cell, censuses.get(cell)) for cell in filtered}:
        for final in scan(folder, finals, ("status", "log10_q", *more), where):
            done[final.cell] = _with_final_q(done[final.cell], final.total)
    return Summary([done[cell] for cell in cells], tally_cells(folder, [], 0, where, lone) if lone else ())


def _finish(locator: Locator, scanned: Scanned[Split[Aggregate]], census: Census | None) -> CellSummary:
    def summary(aggregate: Aggregate, root: int | None = None, place: RootPlace | None = None) -> CellSummary:
        """Keep the quantiles and let go of the histograms, which are large."""
        quantiles = {name: _quantiles(h, PERCENTILES) for name, h in aggregate.histograms.items()}
        aggregate = replace(aggregate, histograms={})
        if root == UNLISTED:
            quantiles = {name: [None] * len(PERCENTILES) for name in quantiles}
            aggregate = replace(aggregate, extremes={})
        return CellSummary(scanned.cell, scanned.planned, aggregate, quantiles, scanned.faults, root, place)

    whole, parts = summary(scanned.total.whole), scanned.total.parts
    if census is None:
        return whole
    places = dict(zip(census.numbers, locator.roughly(scanned.cell, census.listed), strict=True))
    keys = [key for key in (*census.numbers, UNLISTED, NO_LIMIT) if key in parts]
    return replace(whole, census=census, parts=tuple(summary(parts[k], k, places.get(k)) for k in keys))


def _quantiles(histogram: Histogram, percentiles: Sequence[int]) -> list[float | None]:
    return [histogram.quantile(Fraction(percent, 100)) for percent in percentiles]


def _final_q(rows: Rows) -> Histogram:
    return Histogram.of(rows["log10_q"][rows["status"] == STATUSES.index("converged")])


def _with_final_q(cell: CellSummary, split: Split[Histogram]) -> CellSummary:
    def with_it(line: CellSummary, histogram: Histogram | None) -> CellSummary:
        if histogram is None or not line.mostly_off_rate:
            return line
        return replace(line, final_q=tuple(_quantiles(histogram, FINAL_PERCENTILES)))

    if cell.census is None:
        return with_it(cell, split.whole)
    parts = (with_it(part, split.parts.get(part.root or 0)) if part.label else part for part in cell.parts)
    return replace(cell, parts=tuple(parts))
