"""The arithmetic of sizes on balls: the values themselves, not their logarithms.

It shares no operation with the arithmetic that rows are made by, so a proof checks that too.
"""

from collections.abc import Collection, Iterator, Mapping
from math import log

from flint import ctx

from ..._engines.balls.numbers import NAN, ONE, ZERO, Ball, length, nonnegative_root, precision
from ..._quantities.terms import TRAJECTORY, Measured, SizeArithmetic
from ..task import Task
from .singular_values import Rows, SingularValues

SHORT = 128
"""Bits for what no longer cancels: norms, ratios and logarithms."""

ByIterate = dict[int, Ball]
"""By k. What is undefined is left out, and a ball that is not finite says nothing of its value."""

Seen = dict[str, list[Ball]]
"""What a step observes, by group."""


class BallSizes(SizeArithmetic):
    """From sizes that are known already."""

    def __init__(self, task: Task, sizes: Mapping[str, ByIterate]) -> None:
        super().__init__()
        self._task, self._sizes = task, sizes

    def length(self, name: str, lag: int) -> ByIterate:
        return _delayed(self._sizes.get(name, {}), lag)

    def product(self, a: ByIterate, b: ByIterate) -> ByIterate:
        return {k: a[k] * b[k] for k in a.keys() & b.keys()}

    def quotient(self, a: ByIterate, b: ByIterate) -> ByIterate:
        return {k: a[k] / b[k] for k in a.keys() & b.keys() if not b[k].is_zero()}

    def kth_root(self, a: ByIterate) -> ByIterate:
        degrees = {k: degree for k in a if (degree := self._task.root_degree(k))}
        return {
            k: nonnegative_root(a[k], degree) if a[k].is_finite() else NAN for k, degree in degrees.items()
        }

    def off_null_vector(self, across: ByIterate, length: ByIterate) -> ByIterate:
        """sin θ / cos(θ/2), for the angle θ between the vector and the null space."""
        sines = self.quotient(across, length)
        found = {
            k: sine / nonnegative_root((1 + nonnegative_root(1 - sine * sine, 2)) / 2, 2)
            for k, sine in sines.items()
        }
        return {k: x if x.is_finite() else ZERO.union(2 * ONE) for k, x in found.items()}

    def log_ratio(self, a: ByIterate, b: ByIterate, least_log2: float) -> ByIterate:
        logs = ({k: x.log() for k, x in size.items() if not x.is_zero()} for size in (a, b))
        above, below = ({k: x for k, x in size.items() if not abs(x) < least_log2 * log(2)} for size in logs)
        return self.quotient(above, below)

    def computational_order(self, last: ByIterate, before: ByIterate, earliest: ByIterate) -> ByIterate:
        return self.log_ratio(self.quotient(last, before), self.quotient(before, earliest), 0)


class ObservedBalls(BallSizes):
    """From what is observed at each iterate. It is None for a step that the balls could not take.

    Only the trajectory is worked out at the iterates that are not `wanted`.
    """

    def __init__(self, task: Task, iterates: Mapping[int, Seen | None], wanted: Collection[int]) -> None:
        super().__init__(task, {})
        self._iterates, self._wanted, self._bits = iterates, wanted, ctx.prec

    def measured(self, size: Measured) -> ByIterate:
        with precision(SHORT):
            values = {k: x for k, x in self.of(size.term).items() if k in self._wanted and k >= size.first}
        return _delayed(values, -size.quantity.looks_ahead)

    def length(self, name: str, lag: int) -> ByIterate:
        with precision(SHORT):
            lengths = {k: length(entries) if entries else NAN for k, entries in self._entries(name)}
        return _delayed({k: x for k, x in lengths.items() if k or name != "step"}, lag)

    def spectral_norm(self, name: str) -> ByIterate:
        with precision(SHORT + 8 * self._task.problem.n):  # for the elimination in the count
            return {k: SingularValues(self._rows(A)).largest() if A else NAN for k, A in self._entries(name)}

    def singular_value(self, name: str, place: int) -> ByIterate:
        with precision(self._bits):
            return {k: at(place) if at else NAN for k, at in self.of(("_singular_values", name)).items()}

    def _singular_values(self, name: str) -> dict[int, object]:
        return {k: A and SingularValues(self._rows(A)).at for k, A in self._entries(name)}

    def _entries(self, name: str) -> Iterator[tuple[int, list[Ball]]]:
        """Where they exist. There are none if they are unknown."""
        for k, seen in self._iterates.items():
            if (k in self._wanted or name in TRAJECTORY) and exists(entries := seen[name] if seen else []):
                yield k, entries

    def _rows(self, entries: list[Ball]) -> Rows:
        return as_rows(entries, self._task.problem.n)


def exists(entries: list[Ball]) -> bool:
    return all(x.is_finite() for x in entries)


def as_rows(entries: list[Ball], n: int) -> Rows:
    return [entries[i * n : (i + 1) * n] for i in range(n)]


def _delayed(values: ByIterate, steps: int) -> ByIterate:
    return {k + steps: x for k, x in values.items()}
