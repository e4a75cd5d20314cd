"""F′ in doubles, with a bound on their errors, and what its inverse gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, log2, sqrt

import numpy as np

from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, Column, column, log2_length, power_of_two
from ..._numbers.tables import Entries, Structured

_EPS = 2.0**-52
_SMALLEST, _LARGEST = 1e-90, 1e90  # so that a product of three neither overflows nor underflows unaccounted
_SHIFT = 2.0**-44  # of the diagonal, in the search for null vectors of a matrix that is exactly singular
_INVERSE_ITERATIONS = 3
_GOLDEN = 0.6180339887


@dataclass(frozen=True)
class FloatMatrix:
    """Each entry is within `unit` · `sizes` of the true one. `unit` also covers a product of length n."""

    entries: np.ndarray
    sizes: np.ndarray
    unit: float

    @classmethod
    def of(cls, matrix: Structured) -> "FloatMatrix":
        """Of balls. Raises `Imprecise` if doubles cannot hold them."""
        n, length = matrix.n, matrix.n + 8
        entries, sizes = dense(matrix.entries, (n, n))
        for left, table, right in matrix.products:
            try:
                middle = table.floats
            except OverflowError:
                raise Imprecise from None
            a, b = dense(left, (n, table.shape[0])), dense(right, (table.shape[1], n))
            entries += a[0] @ middle @ b[0]
            sizes += a[1] @ _in_range(abs(middle)) @ b[1]
            length += sum(table.shape)
        return cls(entries, sizes, 2 * length * _EPS)

    def bordered(self) -> "FloatMatrix":
        """[[A, −b], [cᵀ, 0]], with unit vectors near A's weakest singular vectors.

        It is well conditioned if A has at most one small singular value.
        """
        n = len(self.entries)
        try:
            inverse = self.inverse.entries
        except Imprecise:
            shift = _SHIFT * np.diag(np.where((sizes := self.sizes.max(axis=1)) > _SMALLEST, sizes, 1))
            inverse = FloatMatrix(self.entries + shift, self.sizes + shift, self.unit).inverse.entries
        inverse, b = inverse / abs(inverse).max(), 1 + np.arange(n) * _GOLDEN % 1
        for _ in range(_INVERSE_ITERATIONS):
            c = _unit(inverse @ b)
            b = _unit(c @ inverse)
        return self.with_borders(b, c)

    def with_borders(self, b: np.ndarray, c: np.ndarray) -> "FloatMatrix":
        def around(inner: np.ndarray, right: np.ndarray, below: np.ndarray) -> np.ndarray:
            return np.block([[inner, right[:, None]], [below[None], 0]])

        return FloatMatrix(around(self.entries, -b, c), around(self.sizes, abs(b), abs(c)), self.unit)

    @property
    def borders(self) -> tuple[np.ndarray, np.ndarray]:
        return -self.entries[:-1, -1], self.entries[-1, :-1].copy()

    @cached_property
    def inverse(self) -> "FloatInverse":
        return FloatInverse(self)


class FloatInverse:
    """An approximate inverse C of A. Raises `Imprecise` if doubles give none."""

    @np.errstate(all="ignore")
    def __init__(self, matrix: FloatMatrix) -> None:
        weights = np.ldexp(1.0, -np.frexp(matrix.sizes.max(axis=1))[1])
        try:
            self.entries = np.linalg.inv(matrix.entries * weights[:, None]) * weights
        except np.linalg.LinAlgError:
            raise Imprecise from None
        self._matrix = matrix.entries, matrix.sizes, matrix.unit
        self._absolute = abs(self.entries)
        if not 0 < (largest := self._absolute.max()) < _LARGEST:
            raise Imprecise
        self.log2_norm = log2(largest * len(weights))
        self.condition = float((self._absolute @ matrix.sizes.sum(axis=1)).max())

    @cached_property
    def defect(self) -> float:
        """A bound on the spectral norm of I − CA. If it is below 1, A is regular."""
        entries, sizes, unit = self._matrix
        excess, inverse = abs(self.entries @ entries - np.eye(len(entries))), self._absolute
        by_rows = excess.sum(axis=1) + 2 * unit * (inverse @ sizes.sum(axis=1))
        by_columns = excess.sum(axis=0) + 2 * unit * (inverse.sum(axis=0) @ sizes)
        return sqrt(by_rows.max()) * sqrt(by_columns.max()) * (1 + unit)

    @property
    def is_proved(self) -> bool:
        return self.defect < 1 / 4

    def bounds(self, right: np.ndarray) -> np.ndarray:
        """On the entries of A⁻¹r, for any r with |r| <= right. It must be proved."""
        rough = self._absolute @ right
        return (rough + length(rough) * self.defect / (1 - self.defect)) * (1 + self._matrix[2])

    def solve(self, right: Column, transposed: bool = False) -> Column:
        """A⁻¹·right roughly, at any magnitude."""
        if (size := log2_length(right)) == -inf:
            return right
        scaled = np.array((right * power_of_two(-int(size))).entries(), dtype=float)
        solution = scaled @ self.entries if transposed else self.entries @ scaled
        return column(solution.tolist()) * power_of_two(int(size))

    def log2_bound(self, right: Column) -> float:
        """On the length of A⁻¹·right. It allows for the radii."""
        return log2_length(right) + self.log2_norm + 2


def length(x: np.ndarray) -> float:
    largest = abs(x).max()
    return float(largest * np.linalg.norm(x / largest)) if largest else 0.0


def upper_bounds(balls: Sequence[Ball]) -> np.ndarray:
    """On the absolute values. Only an exact 0 gives 0."""
    bounds = np.array([0 if x.is_zero() else max(float(x.abs_upper()), _SMALLEST) for x in balls])
    if not all(x.is_finite() for x in balls) or bounds.max() > _LARGEST:
        raise Imprecise
    return bounds * (1 + 4 * _EPS)


def dense(entries: Entries, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The midpoints, and sizes of which each ball's distance from its midpoint is a rounding error."""
    middles, sizes = np.zeros(shape), np.zeros(shape)
    if entries:
        places = tuple(np.array(list(entries)).T)
        middles[places] = list(map(float, entries.values()))
        sizes[places] = _in_range(
            abs(middles[places]) + np.array([float(x.rad()) for x in entries.values()]) / _EPS
        )
    return middles, sizes


def _in_range(sizes: np.ndarray) -> np.ndarray:
    if not sizes.max() < _LARGEST:
        raise Imprecise
    return np.maximum(sizes, _SMALLEST)


def _unit(x: np.ndarray) -> np.ndarray:
    if not (size := length(x)):
        raise Imprecise
    return x / size
