"""Gaussian elimination. Pivoting is written as compare-and-select, so that one recording serves every run."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from .scalars import Scalar, current_format, current_machine, larger, machine_of, pick, real_parts


def _rows_below(rows: Sequence[Collection[int]]) -> Iterator[tuple[int, list[int]]]:
    """For each column k, the later rows that have an entry there, while the caller eliminates these."""
    starting: dict[int, list[int]] = {}
    changed: Iterable[int] = range(len(rows))
    for k in range(len(rows)):
        for i in changed:
            starting.setdefault(min(rows[i], default=-1), []).append(i)
        yield k, (changed := sorted(i for i in starting.pop(k, ()) if i > k))


def takes_at_most(products: int, pattern: Iterable[Iterable[int]]) -> bool:
    """Whether so many suffice to eliminate rows with entries in these columns, whichever the pivots are."""
    rows = [{i, *row} for i, row in enumerate(pattern)]
    for k, below in _rows_below(rows):
        for i in below:
            rows[k] |= rows[i]
            rows[i] = rows[k] - {k}
        if (products := products - len(below) * len(rows[k])) < 0:
            return False
    return True


class GaussianElimination:
    """With partial pivoting, kept for any number of right-hand sides. A row may leave out what is 0.

    In a format it rounds as LAPACK's unblocked routines do: the substitution goes by columns, and divides.
    """

    def __init__(self, rows: Iterable[Mapping[int, Scalar]], zero: Scalar = 0) -> None:
        self._U = U = [{i: zero, **row} for i, row in enumerate(rows)]
        self._swaps: list[dict[int, Scalar]] = []
        self._multipliers: list[dict[int, Scalar]] = []
        self._pivots: list[Scalar] = []  # their reciprocals, unless this is in a format
        self._rounding: Any = current_format() and current_machine()
        for k, below in _rows_below(U):
            self._swaps.append({})
            for i in below:
                self._swaps[k][i] = flag = larger(U[i][k], U[k][k], free=True)
                for j in sorted(U[k].keys() | U[i].keys()):
                    a, b = U[k].get(j, zero), U[i].get(j, zero)
                    U[k][j], U[i][j] = pick(flag, b, a), pick(flag, a, b)
            pivot = U[k].pop(k)
            self._pivots.append(self._rounding.fitted(pivot) if self._rounding else Fraction(1) / pivot)
            U[k] = dict(sorted(U[k].items()))
            self._multipliers.append({})
            for i in below:
                self._multipliers[k][i] = m = self._multiplier(U[i].pop(k), k)
                for j, entry in U[k].items():
                    U[i][j] = U[i].get(j, zero) - m * entry

    def _multiplier(self, x: Scalar, k: int) -> Scalar:
        if not (machine := self._rounding):
            return self._over_pivot(x, k)
        with machine.trying():
            reciprocal = 1 / self._pivots[k]
            is_finite, product = machine.is_finite(reciprocal), x * reciprocal
        return pick(is_finite, product, self._over_pivot(x, k))

    def _over_pivot(self, x: Scalar, k: int) -> Scalar:
        return x / self._pivots[k] if self._rounding else x * self._pivots[k]

    def solve(self, b: Iterable[Scalar]) -> list[Scalar]:
        n, x = self._use(), list(b)
        for k in range(n):
            for i in self._swaps[k]:
                self._swap(x, i, k)
            for i, m in self._multipliers[k].items():
                x[i] -= m * x[k]
        for i in reversed(range(n)):
            for j, entry in reversed(self._U[i].items()) if self._rounding else self._U[i].items():
                x[i] -= entry * x[j]
            x[i] = self._over_pivot(x[i], i)
        return x

    def solve_transposed(self, b: Iterable[Scalar]) -> list[Scalar]:
        n, x = self._use(), list(b)
        for i in range(n):
            x[i] = self._over_pivot(x[i], i)
            for j, entry in self._U[i].items():
                x[j] -= entry * x[i]
        for k in reversed(range(n)):
            for i, m in self._multipliers[k].items():
                x[k] -= m * x[i]
            for i in reversed(self._swaps[k]):
                self._swap(x, i, k)
        return x

    def _swap(self, x: list[Scalar], i: int, k: int) -> None:
        flag = self._swaps[k][i]
        x[k], x[i] = pick(flag, x[i], x[k]), pick(flag, x[k], x[i])

    def _use(self) -> int:
        if machine := machine_of(*self._pivots):
            machine.use_factors(self, list(real_parts(self._pivots)))
        return len(self._U)
