"""The statistics of every cell of a folder."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from os import PathLike

from broydenlab._analysis.aggregate import Aggregate
from broydenlab._analysis.quantities import SOURCE_COLUMNS
from broydenlab._analysis.scan import HERE, Scanned, scan
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.declared import Workers
from broydenlab._storage.folder import Folder

PERCENTILES = (1, 50, 99)


@dataclass(frozen=True)
class CellSummary:
    """`quantiles` holds each quantity's PERCENTILES over the kept runs, if they were asked for."""

    cell: Cell
    planned: int
    aggregate: Aggregate
    quantiles: dict[str, list[float | None]]
    faults: tuple[str, ...]


@dataclass(frozen=True)
class Summary:
    """The cells in the folder's order, those without a single row included."""

    cells: list[CellSummary]

    @property
    def faults(self) -> list[str]:
        """Sentences that say what is missing or damaged."""
        return [fault for cell in self.cells for fault in cell.faults]

    @property
    def whole(self) -> bool:
        return not self.faults


def summarise(path: str | PathLike[str], *, quantiles: bool = False, where: Workers = HERE) -> Summary:
    """Aggregate a folder in one pass, in memory that does not grow with its rows."""
    folder = Folder.open(path)
    reducers = {cell: partial(Aggregate.of, histograms=quantiles) for cell, _ in folder.cells}
    done = {scanned.cell: _finish(scanned) for scanned in scan(folder, reducers, SOURCE_COLUMNS, where)}
    return Summary([done[cell] for cell in reducers])


def _finish(scanned: Scanned[Aggregate]) -> CellSummary:
    """Keep the quantiles and let go of the histograms, which are large."""
    quantiles = {
        quantity: [histogram.quantile(Fraction(percent, 100)) for percent in PERCENTILES]
        for quantity, histogram in scanned.total.histograms.items()
    }
    aggregate = replace(scanned.total, histograms={})
    return CellSummary(scanned.cell, scanned.planned, aggregate, quantiles, scanned.faults)
