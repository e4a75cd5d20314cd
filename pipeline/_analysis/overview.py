"""The few figures that say how a campaign went: what became of the runs, and their rate beside theory's."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from os import PathLike

import numpy as np

from broydenlab._analysis.arrays import Rows
from broydenlab._analysis.claims import claims_for
from broydenlab._analysis.distributions import Histogram
from broydenlab._analysis.scan import Scanned, scan
from broydenlab._campaign.columns import STATUSES
from broydenlab._storage.folder import Folder
from broydenlab.solvers._door import Task

# At a regular root q tends to 0: for Newton's method, and for Broyden's by Broyden, Dennis and Moré (1973).
_SUPERLINEAR = ("newton", "bmp", "broyden")


@dataclass(frozen=True)
class Tally:
    """`statuses` counts all runs. The rest is over the converged ones, whatever the rate filter says."""

    statuses: Counter[str]
    off_rate: int
    iterations: int
    log10_q: Histogram
    order: Histogram

    @classmethod
    def of(cls, rows: Rows) -> Tally:
        converged = rows["status"] == STATUSES.index("converged")
        counts = np.bincount(rows["status"], minlength=len(STATUSES)).tolist()
        return cls(
            +Counter(dict(zip(STATUSES, counts, strict=True))),
            int(np.count_nonzero(converged & ~rows["kept"])),
            int(rows["iterations"][converged].sum(dtype=np.int64)),
            Histogram.of(rows["log10_q"][converged]),
            Histogram.of(rows["order"][converged]),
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
    def failures(self) -> list[tuple[str, int]]:
        """The other statuses with their counts, the commonest first."""
        return [(status, count) for status, count in self.statuses.most_common() if status != "converged"]


@dataclass(frozen=True)
class Prediction:
    """The limit of q, or else a q-order, or neither."""

    q: float | None = None
    order: float | None = None


def tally_folder(path: str | PathLike[str]) -> list[Scanned[Tally]]:
    """A tally of each cell, in the folder's order."""
    folder = Folder.open(path)
    reducers = dict.fromkeys((cell for cell, _ in folder.cells), Tally.of)
    columns = ("status", "kept", "iterations", "log10_q", "order")
    done = {scanned.cell: scanned for scanned in scan(folder, reducers, columns)}
    return [done[cell] for cell in reducers]


def prediction_for(task: Task) -> Prediction:
    if (q := task.method.expected_q(task.problem)) is not None:
        return Prediction(q=q)
    if task.problem.kind.nullity == 0 and task.method.name in _SUPERLINEAR:
        return Prediction(q=0.0)
    log10_order = claims_for(task).limits.get("order")
    return Prediction(order=None if log10_order is None else 10**log10_order)
