"""A user's own starts: points û in float64, which the folder keeps as one NumPy file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from broydenlab._campaign.kept import Excerpt, Kept
from broydenlab.problems import Problem

Points = NDArray[np.float64]

_HEADER = 128  # bytes


@dataclass(frozen=True, eq=False)
class Starts:
    """`count` points, each between `low` and `high`. Run i starts from the i-th."""

    file: Kept
    count: int
    low: tuple[float, ...]
    high: tuple[float, ...]

    @classmethod
    def of(cls, blocks: Sequence[Points]) -> "Starts":
        """The file is written here, as a cell's id hashes it, and NumPy does not promise the same bytes."""
        count, n = sum(map(len, blocks)), blocks[0].shape[1]
        header = f"{{'descr': '<f8', 'fortran_order': False, 'shape': ({count}, {n})}}".ljust(_HEADER - 11)
        parts = [b"\x93NUMPY\x01\x00", (_HEADER - 10).to_bytes(2, "little"), f"{header}\n".encode()]
        content = b"".join([*parts, *(np.ascontiguousarray(block, "<f8").data for block in blocks)])
        low = np.min([block.min(axis=0) for block in blocks], axis=0)
        high = np.max([block.max(axis=0) for block in blocks], axis=0)
        return cls(Kept(content, "npy"), count, tuple(low.tolist()), tuple(high.tolist()))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], kept: Callable[[str], Kept]) -> "Starts":
        return cls(kept(stored["file"]), stored["count"], tuple(stored["low"]), tuple(stored["high"]))

    def to_dict(self) -> dict[str, Any]:
        return {"file": self.file.name, "count": self.count, "low": list(self.low), "high": list(self.high)}

    @property
    def label(self) -> str:
        return self.file.name[:8]

    def points(self, runs: range) -> Points:
        return np.frombuffer(self.file.read(*self._bytes(runs)), "<f8").reshape(len(runs), len(self.low))

    def only(self, parts: Sequence[range]) -> "Starts":
        """With the points of just these runs."""
        return replace(self, file=self.file.excerpt(map(self._bytes, parts)))

    def _bytes(self, runs: range) -> tuple[int, int]:
        size = 8 * len(self.low)
        return _HEADER + size * runs.start, _HEADER + size * runs.stop

    def __reduce__(self) -> tuple[Any, ...]:
        """A cell is sent to workers again and again, so it takes along only what `only` has chosen."""
        file = self.file if isinstance(self.file, Excerpt) else self.file.excerpt([])
        return Starts, (file, self.count, self.low, self.high)


def offsets(problem: Problem, points: Points) -> Points:
    """û − ū, rounded to float64: the digits of ū beyond its own float64 count too."""
    leading, trailing = _origin(problem)
    difference = points - leading
    taken = difference - points
    lost = (points - (difference - taken)) - (leading + taken)  # exactly, by Knuth's two-sum
    return difference + (lost - trailing)


@lru_cache(maxsize=64)
def _origin(problem: Problem) -> tuple[Points, Points]:
    exact = [mpq(x.value(160)) for x in problem._origin]
    return np.array([float(x) for x in exact]), np.array([float(x - mpq(float(x))) for x in exact])
