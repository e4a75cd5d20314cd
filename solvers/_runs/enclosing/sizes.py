"""The arithmetic of sizes on balls: the values themselves, not their logarithms.

It shares no operation with the arithmetic that rows are made by, so a proof checks that too.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from fractions import Fraction
from math import isqrt, log

from flint import ctx

from ..._engines.balls.numbers import NAN, ONE, ZERO, Ball, enclosing, length, nonnegative_root, precision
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

    # What only a real quantity does.

    def since(self, first: int, later: ByIterate | None, earlier: ByIterate | None) -> ByIterate:
        before = {k: x for k, x in (earlier or {}).items() if k < first}
        return before | {k: x for k, x in (later or {}).items() if k >= first}

    def sum(self, a: ByIterate, b: ByIterate) -> ByIterate:
        return {k: a[k] + b[k] for k in a.keys() & b.keys()}

    def least(self, a: ByIterate, b: ByIterate) -> ByIterate:
        return {k: a[k].min(b[k]) for k in a.keys() & b.keys()}

    def greatest(self, a: ByIterate, b: ByIterate) -> ByIterate:
        return {k: a[k].max(b[k]) for k in a.keys() & b.keys()}

    def is_positive(self, a: ByIterate, or_zero: bool) -> ByIterate:
        def flag(x: Ball) -> Ball:
            return ONE * or_zero if x.is_zero() else ONE if x > 0 else ZERO if x < 0 else NAN

        return _mapped(a, flag)

    def choice(self, condition: ByIterate, yes: ByIterate, no: ByIterate) -> ByIterate:
        ways = {k: no if x.is_zero() else {k: NAN} if x.contains(0) else yes for k, x in condition.items()}
        return {k: way[k] for k, way in ways.items() if k in way}

    def negative(self, a: ByIterate) -> ByIterate:
        return _mapped(a, lambda x: -x)

    def absolute(self, a: ByIterate) -> ByIterate:
        return _mapped(a, abs)

    def atan(self, a: ByIterate) -> ByIterate:
        return _mapped(a, lambda x: x.atan() if x.is_finite() else NAN)

    def log(self, a: ByIterate) -> ByIterate:
        return _mapped(a, lambda x: None if x <= 0 else x.log())

    def power(self, a: ByIterate, p: Fraction) -> ByIterate:
        def raised(x: Ball) -> Ball | None:
            if (p < 0 and x.is_zero()) or (p.denominator > 1 and x < 0):
                return None
            if p > 0 and x.is_finite() and x.contains(0):
                bound = ZERO if x.is_zero() else x.abs_upper() ** enclosing(p)
                return bound.union(-bound)
            return x ** enclosing(p)

        return _mapped(a, raised)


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

    def number(self, name: str) -> ByIterate:
        return {k: entries[0] if entries else NAN for k, entries in self._entries(name)}

    def margins(self, name: str, of_infinity: bool) -> ByIterate:
        """Balls need none."""
        return {}

    def spectral_norm(self, name: str) -> ByIterate:
        with precision(SHORT + 8 * self._task.problem.n):  # for the elimination in the count
            return {k: SingularValues(_square(A)).largest() if A else NAN for k, A in self._entries(name)}

    def singular_value(self, name: str, place: int) -> ByIterate:
        with precision(self._bits):
            return {k: at(place) if at else NAN for k, at in self.of(("_singular_values", name)).items()}

    def _singular_values(self, name: str) -> dict[int, object]:
        return {k: A and SingularValues(_square(A)).at for k, A in self._entries(name)}

    def _entries(self, name: str) -> Iterator[tuple[int, list[Ball]]]:
        """Where they exist. There are none if they are unknown."""
        for k, seen in self._iterates.items():
            if (k in self._wanted or name in TRAJECTORY) and exists(entries := seen[name] if seen else []):
                yield k, entries


def exists(entries: list[Ball]) -> bool:
    return all(x.is_finite() for x in entries)


def as_rows(entries: list[Ball], n: int) -> Rows:
    return [entries[i * n : (i + 1) * n] for i in range(n)]


def _square(entries: list[Ball]) -> Rows:
    return as_rows(entries, isqrt(len(entries)))


def _mapped(values: ByIterate, function: Callable[[Ball], Ball | None]) -> ByIterate:
    """The function gives None where it is certainly undefined."""
    return {k: y for k, x in values.items() if (y := function(x)) is not None}


def _delayed(values: ByIterate, steps: int) -> ByIterate:
    return {k + steps: x for k, x in values.items()}
