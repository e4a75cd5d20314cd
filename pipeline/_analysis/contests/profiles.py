"""Performance profiles: E. D. Dolan and J. J. Moré, Math. Program. 91 (2002), 201–213.

A problem is a system with one start. A method's ratio on it is its cost over the least cost of any method
that converged there, and its profile at τ is the share of all problems on which that ratio is at most τ.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from broydenlab._analysis.contests.competitors import Competitors
from broydenlab._analysis.scanning.pairing import ABSENT, scan_paired
from broydenlab._analysis.scanning.scan import HERE
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.settings.declared import Workers
from broydenlab._storage.arrays import Rows
from broydenlab._storage.folder import Folder

_WORK = ("iterations", "evaluations", "jacobians")
_SHARE_DECIMALS = 12  # so that weights which add up to 1 give exactly that


@dataclass(frozen=True, eq=False)
class Ratios:
    """The distinct ratios, ascending, and how often each occurs. Costs are whole, so the ratios are few."""

    values: NDArray[np.float64]
    counts: NDArray[Any]

    @classmethod
    def gathered(cls, parts: Sequence[Ratios]) -> Ratios:
        values, places = np.unique(np.concatenate([part.values for part in parts]), return_inverse=True)
        return cls(values, np.bincount(places, np.concatenate([part.counts for part in parts]), len(values)))


@dataclass(frozen=True, eq=False)
class Curve:
    """From `taus[i]` on, the profile is `shares[i]`, which stands for `counts[i]` problems. taus[0] is 1."""

    name: str
    cell: Cell
    """One of the competitor's."""
    taus: NDArray[np.float64]
    counts: NDArray[np.int64]
    shares: NDArray[np.float64]
    unresolved: int
    elsewhere: int
    """Runs that reached a root other than the stated one."""

    def at(self, tau: float) -> float:
        return float(self.shares[np.searchsorted(self.taus, tau, side="right") - 1])


@dataclass(frozen=True)
class Profile:
    """The curve with the largest area over log τ comes first."""

    by: str
    weight: str
    any_root: bool
    curves: list[Curve]
    starts: list[int]
    """The problems of each system."""
    unsolved: int
    """Problems on which no method converged. They count, so that a curve ends at its success rate."""
    block: Lineup
    faults: list[str]

    @property
    def problems(self) -> int:
        return sum(self.starts)

    @property
    def worst_ratio(self) -> float:
        return max(float(curve.taus[-1]) for curve in self.curves)


@dataclass(frozen=True)
class Lineup:
    """Competitors, and the groups in which all of them ran. Each group has a cell for each, in order."""

    names: list[str]
    groups: list[list[Cell]]
    other_names: list[str]
    other_groups: int


def largest_block(field: Competitors, *, all_names: bool = False) -> Lineup | None:
    """Every method of a profile must have met every problem: one that did not run has not failed.

    Unless `all_names` are wanted, it is the competitors of some group, or those that all groups have:
    whichever make the most cells. None if no two met the same starts.
    """
    entries = [{field.names[cell]: cell for cell in reversed(group)} for group in field.groups]
    names = list(dict.fromkeys(field.names[cell] for group in field.groups for cell in group))
    lineups = Counter(frozenset(entry) for entry in entries if len(entry) > 1)
    candidates = (
        [frozenset(names)] if all_names or not lineups else [frozenset.intersection(*lineups), *lineups]
    )

    def cells(lineup: frozenset[str]) -> int:
        return (len(lineup) > 1) * len(lineup) * sum(n for other, n in lineups.items() if lineup <= other)

    if not cells(best := max(candidates, key=cells)):
        return None
    chosen = [name for name in names if name in best]
    groups = [[entry[name] for name in chosen] for entry in entries if best <= entry.keys()]
    return Lineup(chosen, groups, [name for name in names if name not in best], len(entries) - len(groups))


@dataclass(frozen=True)
class _Outcomes:
    problems: int
    unsolved: int
    unresolved: NDArray[np.int64]  # by method
    elsewhere: NDArray[np.int64]
    ratios: dict[str, list[Ratios]]  # by cost and method

    def __add__(self, other: _Outcomes) -> _Outcomes:
        ratios = {
            by: [Ratios.gathered(pair) for pair in zip(mine, other.ratios[by], strict=True)]
            for by, mine in self.ratios.items()
        }
        counts = {name: mine + getattr(other, name) for name, mine in vars(self).items() if name != "ratios"}
        return _Outcomes(**counts, ratios=ratios)


def find_profiles(
    folder: Folder,
    block: Lineup,
    costs: Sequence[str],
    *,
    weight: str = "start",
    any_root: bool = False,
    where: Workers = HERE,
) -> list[Profile]:
    """One for each of the `costs`. A start counts only if the folder has every method's run from it."""
    groups = [
        (group, partial(_tally, costs, any_root, group[0].problem.n // group[0].problem._parts))
        for group in block.groups
    ]
    systems: dict[str, _Outcomes] = {}
    faults: list[str] = []
    for paired in scan_paired(folder, groups, ("status", "root", *_WORK), where):
        key = block.groups[paired.place][0].problem.key
        systems[key] = systems[key] + paired.total if key in systems else paired.total
        faults += paired.faults
    tallies = [tally for tally in systems.values() if tally.problems]
    starts, unsolved = [tally.problems for tally in tallies], sum(tally.unsolved for tally in tallies)
    weights = [1 / (sum(starts) if weight == "start" else count * len(starts)) for count in starts]
    profiles = []
    for by in costs:
        curves = _ranked([_curve(block, place, by, tallies, weights) for place in range(len(block.names))])
        profiles.append(Profile(by, weight, any_root, curves, starts, unsolved, block, faults))
    return profiles


def _cost(rows: Rows, by: str, n: int) -> NDArray[np.float64]:
    """A start that is a root costs every method 0 steps, which is a tie, like 1."""
    cost = rows["iterations" if by == "steps" else "evaluations"].astype(float)
    return np.maximum(cost + float(n) * rows["jacobians"] if by == "work" else cost, 1)


def _is_elsewhere(rows: Rows) -> NDArray[np.bool_]:
    """`other_root` is also the status of a run that stops with no limit. Format 1 cannot tell which it is."""
    return (rows["status"] == STATUSES.index("other_root")) & (rows["root"] >= 0)


def _tally(costs: Sequence[str], any_root: bool, n: int, cells: Iterator[Rows]) -> _Outcomes:
    read = [(rows["status"], _is_elsewhere(rows), *(_cost(rows, by, n) for by in costs)) for rows in cells]
    # Each is by method and start.
    statuses, elsewhere, *spent = (np.array(column) for column in zip(*read, strict=True))
    met = (statuses != ABSENT).all(axis=0)
    succeeded = (statuses == STATUSES.index("converged")) | (elsewhere & any_root)
    solved = met & succeeded.any(axis=0)
    ratios = {}
    for by, cost in zip(costs, spent, strict=True):
        paid = np.where(succeeded, cost, np.inf)[:, solved]
        ratios[by] = [Ratios(*np.unique(x[x < np.inf], return_counts=True)) for x in paid / paid.min(axis=0)]
    unresolved = (met & (statuses == STATUSES.index("unresolved"))).sum(axis=1)
    return _Outcomes(
        int(met.sum()), int((met & ~solved).sum()), unresolved, (met & elsewhere).sum(axis=1), ratios
    )


def _curve(block: Lineup, place: int, by: str, tallies: list[_Outcomes], weights: list[float]) -> Curve:
    parts, at_one = [tally.ratios[by][place] for tally in tallies], Ratios(np.ones(1), np.zeros(1))
    weighted = [Ratios(part.values, part.counts * w) for part, w in zip(parts, weights, strict=True)]
    counted = Ratios.gathered([at_one, *parts])
    return Curve(
        block.names[place],
        block.groups[0][place],
        counted.values,
        counted.counts.cumsum().astype(np.int64),
        Ratios.gathered([at_one, *weighted]).counts.cumsum().round(_SHARE_DECIMALS),
        sum(int(tally.unresolved[place]) for tally in tallies),
        sum(int(tally.elsewhere[place]) for tally in tallies),
    )


def _ranked(curves: list[Curve]) -> list[Curve]:
    end = 2 * max(curve.taus[-1] for curve in curves)  # beyond the worst ratio, so that it beats a failure

    def area(curve: Curve) -> float:
        return round(float(curve.shares @ np.diff(np.log([*curve.taus, end]))), _SHARE_DECIMALS)

    return sorted(curves, key=area, reverse=True)
