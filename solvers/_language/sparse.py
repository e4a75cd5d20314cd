"""Large matrices that are mostly 0. A banded one costs O(n) to multiply by, and to solve with."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from operator import add
from typing import Any

from .elimination import GaussianElimination, takes_at_most
from .linalg import Matrix, Vector, check_factor, check_fit, columns, is_large, not_square, whole
from .scalars import Scalar, made_once

_PRODUCTS_A_ROW = 40
"""Up to so many, an elimination or a product is recorded entry by entry: for a band, up to nine diagonals."""


class LazyRows(Sequence[Vector]):
    """Each is made when it is asked for."""

    def __init__(self, count: int, row: Callable[[int], Vector]) -> None:
        self._places, self._row = range(count), row

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: Any) -> Any:
        place = self._places[index]
        return tuple(map(self._row, place)) if isinstance(place, range) else self._row(place)


class Sparse(Matrix):
    _is_by_entries = False

    def __init__(self, entries: Sequence[dict[int, Scalar]], width: int, zero: Scalar = 0) -> None:
        """By row and column. `zero` stands for all others."""
        self.entries, self._zero, self._shape = entries, zero, (len(entries), width)
        self._rows = LazyRows(len(entries), lambda i: Vector(entries[i].get(j, zero) for j in range(width)))

    @classmethod
    def of(cls, entries: Mapping[tuple[int, int], Scalar], height: int, width: int, zero: Scalar) -> "Sparse":
        rows: list[dict[int, Scalar]] = [{} for _ in range(height)]
        for (i, j), x in entries.items():
            rows[i][j] = x
        return cls(rows, width, zero)

    def __add__(self, other: Matrix) -> Matrix:
        check_fit(self, other, isinstance(other, Matrix) and other._shape == self._shape)
        if not isinstance(other := other._held, Sparse):
            return Matrix(self) + other if other._is_by_entries else other + self
        rows = [dict(row) for row in self.entries]
        for row, more in zip(rows, other.entries, strict=True):
            _add_to(row, more)
        return Sparse(rows, self._shape[1], self._zero + other._zero)

    def __mul__(self, factor: Scalar) -> Matrix:
        check_factor(factor)
        rows = [{j: x * factor for j, x in row.items()} for row in self.entries]
        return Sparse(rows, self._shape[1], self._zero * factor)

    def _divided(self, divisor: Scalar) -> Matrix:
        rows = [{j: x / divisor for j, x in row.items()} for row in self.entries]
        return Sparse(rows, self._shape[1], self._zero)

    def __matmul__(self, other: Any) -> Any:
        check_fit(self, other, hasattr(other, "__len__") and len(other) == self._shape[1])
        if not isinstance(other, Matrix):
            return Vector(self._sum([x * other[j] for j, x in row.items()]) for row in self.entries)
        if isinstance(right := other._held, Sparse):
            products = sum(len(right.entries[j]) for row in self.entries for j in row)
            if products <= _PRODUCTS_A_ROW * len(self) or whole(right) is right:
                return self._times_sparse(right)
        right = whole(right)
        return (
            columns(self @ column for column in right._columns)
            if right._is_by_entries
            else (right.T @ self.T).T
        )

    def _times_sparse(self, other: "Sparse") -> "Sparse":
        rows: list[dict[int, Scalar]] = [{} for _ in self.entries]
        for found, row in zip(rows, self.entries, strict=True):
            for k, x in row.items():
                _add_to(found, {j: x * y for j, y in other.entries[k].items()})
        return Sparse(rows, other._shape[1], self._zero * other._zero)

    def _sum(self, terms: list[Scalar]) -> Scalar:
        return reduce(add, terms) if terms else self._zero

    @property
    def T(self) -> "Sparse":
        entries = {(j, i): x.conjugate() for i, row in enumerate(self.entries) for j, x in row.items()}
        return Sparse.of(entries, self._shape[1], len(self), self._zero)

    @property
    def _elimination(self) -> Any:
        if len(self) != self._shape[1]:
            raise not_square(self)
        return self._by_entries if self._is_narrow or (A := whole(self)) is self else A._elimination

    @cached_property
    def _is_narrow(self) -> bool:
        return takes_at_most(_PRODUCTS_A_ROW * len(self), self.entries)

    @property
    def _by_entries(self) -> GaussianElimination:
        return made_once(self, "factors", lambda: GaussianElimination(self.entries, self._zero))

    def _square_norm(self) -> Scalar:
        return self._sum([(x.conjugate() * x).real for row in self.entries for x in row.values()])


def _add_to(row: dict[int, Scalar], more: Mapping[int, Scalar]) -> None:
    for j, x in more.items():
        row[j] = row[j] + x if j in row else x


def diagonal(entries: Vector) -> Matrix:
    if is_large(n := len(entries), n):
        return Sparse([{i: x} for i, x in enumerate(entries)], n)
    return Matrix((x if i == j else 0 for j in range(n)) for i, x in enumerate(entries))


def identity(n: int) -> Matrix:
    """The n × n identity matrix."""
    return diagonal(Vector([1] * n))
