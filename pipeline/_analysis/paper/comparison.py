"""Set a folder's cells beside the published ones, and test each difference."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike

import numpy as np

from broydenlab._analysis.cells.aggregate import EXTREMES, SOURCE_COLUMNS, Aggregate, kept_values
from broydenlab._analysis.paper.published import Published, published_for
from broydenlab._analysis.scanning.scan import HERE, Scanned, scan
from broydenlab._analysis.statistics.inference import counts_chance, extreme_chance, mean_chance
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.settings.declared import Workers
from broydenlab._storage.arrays import Rows
from broydenlab._storage.folder import Folder

LEVEL = 0.01  # the chance that a correct folder fails any of its tests
TESTED_COUNTS = ("terminated", "failed")  # at_root is the complement of failed


@dataclass(frozen=True)
class Check:
    """One statistic of one cell. `ours` is on the scale of `Aggregate`; `chance` is None if untested."""

    name: str
    ours: float | None
    printed: str
    chance: float | None
    beyond: int | None = None  # of an extreme: our runs that lie outside the published one
    run: int | None = None  # of an extreme: the run behind ours


@dataclass(frozen=True)
class CellComparison:
    """A cell has either checks, or an `obstacle` that says why it has none."""

    cell: Cell
    aggregate: Aggregate
    published: Published | None
    obstacle: str | None
    checks: list[Check]
    faults: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    cells: list[CellComparison]

    @cached_property
    def checks(self) -> list[Check]:
        """Every test that was made."""
        return [check for cell in self.cells for check in cell.checks if check.chance is not None]

    @property
    def threshold(self) -> float:
        """Bonferroni's correction, which holds although cells share starts and statistics share runs."""
        return LEVEL / max(1, len(self.checks))

    @property
    def faults(self) -> list[str]:
        return [fault for cell in self.cells for fault in cell.faults]

    def rejects(self, check: Check) -> bool:
        return check.chance is not None and check.chance < self.threshold

    def verdict(self, cell: CellComparison) -> str:
        """With fewer than two kept runs the rates and the mean go untested, which is no agreement."""
        if cell.obstacle:
            return "not compared"
        if any(map(self.rejects, cell.checks)):
            return "disagrees"
        if cell.faults:
            return "incomplete"
        return "agrees" if cell.aggregate.iterations.count > 1 else "too few kept runs"

    @property
    def agrees(self) -> bool:
        """The folder is whole, something was compared, and every cell that was compared agrees."""
        return not self.faults and set(map(self.verdict, self.cells)) - {"not compared"} == {"agrees"}


@dataclass(frozen=True)
class _Evidence:
    aggregate: Aggregate
    beyond: Counter[str]

    def __add__(self, other: _Evidence) -> _Evidence:
        return _Evidence(self.aggregate + other.aggregate, self.beyond + other.beyond)


def compare_folder(path: str | PathLike[str], *, where: Workers = HERE) -> Comparison:
    """Compare every cell that the paper has. The others are read too, so that no damage goes unreported."""
    folder = Folder.open(path)
    reducers = {}
    for cell, _ in folder.cells:
        published = published_for(cell)
        reducers[cell] = partial(_gather, None if _obstacle(cell, published) else published)
    done = {scanned.cell: _judge(scanned) for scanned in scan(folder, reducers, SOURCE_COLUMNS, where)}
    return Comparison([done[cell] for cell in reducers])


def _obstacle(cell: Cell, published: Published | None) -> str | None:
    return published.obstacle(cell) if published else "the paper has no such cell"


def _gather(published: Published | None, rows: Rows) -> _Evidence:
    beyond: Counter[str] = Counter()
    if published is not None:
        late = rows["iterations"] > published.limit  # such a run would have been stopped
        status = np.where(late, STATUSES.index("iteration_limit"), rows["status"])
        rows = rows | {"status": status, "kept": rows["kept"] & ~late}
        for name in EXTREMES.keys() & published.printed.keys():
            values = kept_values(rows, EXTREMES[name].quantity)
            low, high = published.bounds(name)
            beyond[name] = int(np.count_nonzero(values > high if EXTREMES[name].largest else values < low))
    return _Evidence(Aggregate.of(rows), beyond)


def _judge(scanned: Scanned[_Evidence]) -> CellComparison:
    cell, evidence = scanned.cell, scanned.total
    published = published_for(cell)
    obstacle = _obstacle(cell, published)
    checks = []
    if published and not obstacle and evidence.aggregate.runs:
        checks = [
            _check_extreme(name, cell, evidence, published) for name in EXTREMES if name in published.printed
        ]
        checks.append(_check_mean(evidence.aggregate, published))
        checks += [_check_count(name, evidence.aggregate, published) for name in TESTED_COUNTS]
    return CellComparison(cell, evidence.aggregate, published, obstacle, checks, scanned.faults)


def _check_count(name: str, ours: Aggregate, published: Published) -> Check:
    count, printed = ours.counts[name], published.printed[name]
    return Check(name, count, printed, counts_chance(count, ours.runs, int(printed), published.runs))


def _check_mean(ours: Aggregate, published: Published) -> Check:
    # The paper does not say how many runs it kept, so its share of them is taken to be ours.
    their_kept = max(1, published.runs * ours.iterations.count // ours.runs)
    chance = mean_chance(ours.iterations, *published.bounds("it_mean"), their_kept)
    return Check("it_mean", ours.it_mean, published.printed["it_mean"], chance)


def _check_extreme(name: str, cell: Cell, evidence: _Evidence, published: Published) -> Check:
    ours, printed = evidence.aggregate, published.printed[name]
    if name not in ours.extremes:
        # At a regular root the paper prints a ζ, though there is no null vector to define one.
        excused = not ours.iterations.count or (name.startswith("zeta") and cell.problem.kind.nullity != 1)
        return Check(name, None, printed, None if excused else 0.0)
    value, run = ours.extremes[name]
    beyond = evidence.beyond[name]
    return Check(name, value, printed, extreme_chance(beyond, ours.runs, published.runs), beyond, run)
