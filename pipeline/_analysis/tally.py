"""What became of a set of runs, and the rates of those that converged."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from broydenlab._analysis.distributions import Histogram
from broydenlab._analysis.settling import Settling
from broydenlab._analysis.splitting import NO_LIMIT
from broydenlab._campaign.columns import STATUSES
from broydenlab._storage.arrays import Rows

TALLIED = ("status", "root", "kept", "iterations", "log10_q", "order")
"""The columns that it needs of `scan_rates`."""


@dataclass(frozen=True)
class Tally:
    """`statuses` counts all runs. The rest is over the converged ones, whatever the rate filter says.

    A run that stopped and has no limit counts as `no_root` here, also if the problem states a root.
    """

    statuses: Counter[str]
    off_rate: int
    iterations: int
    log10_q: Histogram
    order: Histogram
    settling: Settling
    iterations_elsewhere: int = 0
    """Of the runs that reached another root than the stated one."""

    @classmethod
    def of(cls, rows: Rows) -> Tally:
        faded = (rows["status"] == STATUSES.index("other_root")) & (rows["root"] == NO_LIMIT)
        status = np.where(faded, STATUSES.index("no_root"), rows["status"])
        converged = status == STATUSES.index("converged")
        counts = np.bincount(status, minlength=len(STATUSES)).tolist()
        return cls(
            +Counter(dict(zip(STATUSES, counts, strict=True))),
            int(np.count_nonzero(converged & ~rows["kept"])),
            int(rows["iterations"][converged].sum(dtype=np.int64)),
            Histogram.of(rows["log10_q"][converged]),
            Histogram.of(rows["order"][converged]),
            Settling.of(rows, converged),
            int(rows["iterations"][status == STATUSES.index("other_root")].sum(dtype=np.int64)),
        )

    def __add__(self, other: Tally) -> Tally:
        return Tally(**{name: mine + getattr(other, name) for name, mine in vars(self).items()})

    @property
    def runs(self) -> int:
        return self.statuses.total()

    @property
    def converged(self) -> int:
        return self.statuses["converged"]

    @property
    def steps(self) -> float | None:
        return self.iterations / self.converged if self.converged else None

    @property
    def failures(self) -> list[tuple[str, int]]:
        """The other statuses with their counts, the commonest first, and else in their usual order."""
        others = [(status, self.statuses[status]) for status in STATUSES if status != "converged"]
        return sorted((pair for pair in others if pair[1]), key=lambda pair: -pair[1])
