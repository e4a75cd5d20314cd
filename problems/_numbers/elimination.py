"""Gaussian elimination on intervals. An entry whose interval contains 0 is never a pivot."""

from collections.abc import Sequence

import gmpy2

from .interval import Imprecise, Interval

Row = dict[int, Interval]  # without the entries that are exactly 0
Pivots = list[tuple[int, int]]


class Elimination:
    """Factors a square matrix with complete pivoting, or with the pivots of an earlier elimination."""

    def __init__(self, matrix: Sequence[Sequence[Interval]], bits: int, pivots: Pivots | None = None) -> None:
        self.n, self.bits = len(matrix), bits
        self.pivots: Pivots = []
        self._rows = [{j: x.at(bits) for j, x in enumerate(row) if x.low or x.high} for row in matrix]
        self._multipliers: list[Row] = []
        self._open = list(range(self.n))
        given = iter(pivots or ())
        while pivot := (self._largest() if pivots is None else next(given, None)):
            self._eliminate(*pivot)

    @property
    def nullity(self) -> int:
        return self.n - len(self.pivots)

    @property
    def leftover(self) -> list[Interval]:
        """The entries that must be 0 for that to be the nullity."""
        return [x for i in self._open for x in self._rows[i].values()]

    def _largest(self) -> tuple[int, int] | None:
        sizes = [
            (gmpy2.get_exp(x.low), -i, -j) for i in self._open for j, x in self._rows[i].items() if x.sign
        ]
        if not sizes:
            return None
        _, i, j = max(sizes)
        return -i, -j

    def _eliminate(self, i: int, j: int) -> None:
        self._open.remove(i)
        self.pivots.append((i, j))
        if j not in self._rows[i]:
            raise Imprecise
        rest = [(column, x) for column, x in self._rows[i].items() if column != j]
        inverse, multipliers = self._rows[i][j] ** -1, {}
        for other in self._open:
            row = self._rows[other]
            if j in row:
                multipliers[other] = factor = -row.pop(j) * inverse
                factor.add_multiples(row, rest)
        self._multipliers.append(multipliers)

    def _substitute_back(self, right: Sequence[Interval], x: list[Interval]) -> list[Interval]:
        for i, j in reversed(self.pivots):
            value = right[i]
            if not any(y.low or y.high for y in (value, *map(x.__getitem__, self._rows[i]))):
                continue
            for column, entry in self._rows[i].items():
                if column != j:
                    value -= entry * x[column]
            x[j] = value / self._rows[i][j]
        return x

    def _unit(self, index: int | None) -> list[Interval]:
        zero, one = Interval.of(0, self.bits), Interval.of(1, self.bits)
        return [one if k == index else zero for k in range(self.n)]

    def solve(self, right: Sequence[Interval]) -> list[Interval]:
        """A⁻¹ right, for a matrix of full rank."""
        right = [x.at(self.bits) for x in right]
        for (i, _), multipliers in zip(self.pivots, self._multipliers, strict=True):
            for other, factor in multipliers.items():
                right[other] += factor * right[i]
        return self._substitute_back(right, self._unit(None))

    def null_space(self) -> list[list[Interval]]:
        free = sorted(set(range(self.n)) - {j for _, j in self.pivots})
        return [self._substitute_back(self._unit(None), self._unit(j)) for j in free]

    def left_null_space(self) -> list[list[Interval]]:
        basis = [self._unit(i) for i in self._open]
        for y in basis:
            for (i, _), multipliers in reversed(list(zip(self.pivots, self._multipliers, strict=True))):
                for other, factor in multipliers.items():
                    y[i] += factor * y[other]
        return basis


def dot(a: Sequence[Interval], b: Sequence[Interval]) -> Interval:
    return sum((x * y for x, y in zip(a, b, strict=True)), Interval.of(0, a[0].bits))


def dots(rows: Sequence[Sequence[Interval]], columns: Sequence[Sequence[Interval]]) -> list[list[Interval]]:
    """Of each row with each column. Entries that are exactly 0 cost nothing."""
    zero = Interval.of(0, rows[0][0].bits)
    left, right = (
        [{j: x for j, x in enumerate(v) if x.low or x.high} for v in side] for side in (rows, columns)
    )
    return [[sum((x * b[j] for j, x in a.items() if j in b), zero) for b in right] for a in left]
