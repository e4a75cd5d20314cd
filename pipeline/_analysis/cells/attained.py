"""What runs in a machine's format attain, and what theory allows them."""

from __future__ import annotations

from dataclasses import dataclass

from broydenlab._analysis.statistics.distributions import Histogram
from broydenlab._campaign.cell import Cell
from broydenlab._storage.arrays import Rows
from broydenlab.problems._door import Root, stated_root
from broydenlab.solvers._door import LEAST_ERROR, LEFT_EXACT

ATTAINED = ("root", LEAST_ERROR, LEFT_EXACT)
"""The columns that it needs, besides `iterations`."""


@dataclass(frozen=True)
class Attained:
    """Of the runs that came to the stated root, or to any if none is stated, however they ended."""

    steps: Histogram
    log10_least_error: Histogram
    left_exact: Histogram
    """Of those of them that did."""

    @classmethod
    def of(cls, rows: Rows, stated: int | None) -> Attained:
        at_root = rows["root"] >= 0 if stated is None else rows["root"] == stated
        steps, least, left = (rows[name][at_root].astype(float) for name in ("iterations", *ATTAINED[1:]))
        return cls(Histogram.of(steps), Histogram.of(least), Histogram.of(left[left >= 0]))

    def __add__(self, other: Attained) -> Attained:
        return Attained(**{name: mine + getattr(other, name) for name, mine in vars(self).items()})

    @property
    def runs(self) -> int:
        return self.steps.count


def stated_number(cell: Cell) -> int | None:
    """Its stated root, as the column `root` is read."""
    root = stated_root(cell.problem)
    return int(root.label[1:], 16) if root else None


def power_of(root: Root | None) -> int | None:
    """The m for which ‖F‖ falls as the m-th power of the error, at worst. Then p bits leave 2^(−p/m)."""
    kind = root.kind if root and not root.is_free else None
    if kind is None or (kind.nullity and kind.order is None):
        return None
    return (kind.order or 0) + 1
