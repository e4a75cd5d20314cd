"""Vectors and matrices of any size, on `mpfr` or on symbols.

Pivoting is written as compare-and-select, so that one recording serves every run.
"""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cached_property, reduce
from operator import add

from .scalars import Scalar, Symbol, larger, pick

UPDATE_INVERSE_FROM = 8
"""From this n on, updating the inverse (4n² products) is cheaper than eliminating afresh (n³/3)."""


class Vector:
    """Supports `+`, `-`, and `*` and `/` with a number."""

    def __init__(self, entries: Iterable[Scalar]) -> None:
        self._entries = tuple(entries)

    def __iter__(self) -> Iterator[Scalar]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, index: int) -> Scalar:
        return self._entries[index]

    def __repr__(self) -> str:
        return f"Vector({list(self)})"

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(a + b for a, b in zip(self, other, strict=True))

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(a - b for a, b in zip(self, other, strict=True))

    def __neg__(self) -> "Vector":
        return Vector(-a for a in self)

    def __mul__(self, factor: Scalar) -> "Vector":
        return Vector(a * factor for a in self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar) -> "Vector":
        return self * (Fraction(1, divisor) if isinstance(divisor, int) else 1 / divisor)


class Matrix:
    """A square matrix, given by its rows. Supports `+`, `-`, `*` with a number, `@ vector` and `.T`."""

    def __init__(self, rows: Iterable[Iterable[Scalar]]) -> None:
        self._rows = tuple(Vector(row) for row in rows)

    def __iter__(self) -> Iterator[Vector]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: int) -> Vector:
        return self._rows[index]

    def __repr__(self) -> str:
        return f"Matrix({[list(row) for row in self]})"

    def __add__(self, other: "Matrix") -> "Matrix":
        return Matrix(a + b for a, b in zip(self, other, strict=True))

    def __sub__(self, other: "Matrix") -> "Matrix":
        return self + -1 * other

    def __mul__(self, factor: Scalar) -> "Matrix":
        return Matrix(row * factor for row in self)

    __rmul__ = __mul__

    def __matmul__(self, x: Vector) -> Vector:
        return Vector(dot(row, x) for row in self)

    @property
    def T(self) -> "Matrix":
        return Matrix(zip(*self, strict=True))

    @cached_property
    def _elimination(self) -> "_Elimination":
        return _Elimination(self)


class _Outer(Matrix):
    def __init__(self, left: Vector, right: Vector) -> None:
        super().__init__(right * a for a in left)
        self.left, self.right = left, right


class NearJacobian(Matrix):
    """B = F′(ū) + E, held as E: an entry of B near 1 would absorb an update of 1e-200.

    The other way round, E absorbs a B of 1e-200. So a matrix that comes fresh from the formulas has its
    `own_entries` as well. E is then worked out only on demand, as most methods never need it.
    """

    def __init__(
        self,
        at_root: Matrix,
        change: Callable[[], Matrix],
        *,
        own_entries: Matrix | None = None,
        inverse: Matrix | None = None,
    ) -> None:
        self.at_root, self._change, self.own_entries, self.inverse = at_root, change, own_entries, inverse
        super().__init__(at_root + self.change if own_entries is None else own_entries)

    @cached_property
    def change(self) -> Matrix:
        return self._change()

    def __add__(self, other: Matrix) -> Matrix:
        own_entries = updated = None
        if not isinstance(other, _Outer):
            own_entries = self.own_entries and self.own_entries + other
        elif len(self) >= UPDATE_INVERSE_FROM:
            H = inverse(self)  # Sherman and Morrison
            w = H @ other.left
            updated = H - outer(w / (1 + dot(other.right, w)), H.T @ other.right)
        return NearJacobian(
            self.at_root, lambda: self.change + other, own_entries=own_entries, inverse=updated
        )


def swap_if(flag: Scalar, a: list[Scalar], b: list[Scalar], first: int = 0) -> None:
    for j in range(first, len(a)):
        a[j], b[j] = pick(flag, b[j], a[j]), pick(flag, a[j], b[j])


class _Elimination:
    """Gaussian elimination with partial pivoting, kept for any number of right-hand sides."""

    def __init__(self, A: Matrix) -> None:
        n = len(A)
        self._U = U = [list(row) for row in A]
        self._swaps, self._multipliers, self._reciprocals = {}, {}, []
        for k in range(n):
            for i in range(k + 1, n):
                self._swaps[i, k] = larger(U[i][k], U[k][k], free=True)
                swap_if(self._swaps[i, k], U[k], U[i], first=k)
            self._reciprocals.append(Fraction(1) / U[k][k])
            for i in range(k + 1, n):
                self._multipliers[i, k] = m = U[i][k] * self._reciprocals[k]
                for j in range(k + 1, n):
                    U[i][j] -= m * U[k][j]
        if isinstance(U[-1][-1], Symbol):
            U[-1][-1].machine.count("factorisations")

    def solve(self, b: Vector) -> Vector:
        n, x = len(b), list(b)
        for k in range(n):
            for i in range(k + 1, n):
                flag = self._swaps[i, k]
                x[k], x[i] = pick(flag, x[i], x[k]), pick(flag, x[k], x[i])
            for i in range(k + 1, n):
                x[i] -= self._multipliers[i, k] * x[k]
        for i in reversed(range(n)):
            for j in range(i + 1, n):
                x[i] -= self._U[i][j] * x[j]
            x[i] *= self._reciprocals[i]
        return Vector(x)


def dot(a: Vector, b: Vector) -> Scalar:
    """The inner product."""
    return reduce(add, (x * y for x, y in zip(a, b, strict=True)))


def norm(a: Vector) -> Scalar:
    """The Euclidean norm."""
    return dot(a, a) ** 0.5


def outer(a: Vector, b: Vector) -> Matrix:
    """The matrix a bᵀ. For large n, adding it to a Jacobian updates the inverse too, in O(n²)."""
    return _Outer(a, b)


def solve(A: Matrix, b: Vector) -> Vector:
    """A⁻¹b. A matrix is factorised once, however often it is used. A zero pivot gives no finite result."""
    if isinstance(A, NearJacobian) and A.inverse is not None:
        return A.inverse @ b
    return A._elimination.solve(b)


def inverse(A: Matrix) -> Matrix:
    """A⁻¹, for a method that keeps one matrix over many steps."""
    if isinstance(A, NearJacobian) and A.inverse is not None:
        return A.inverse
    n = len(A)
    return Matrix(solve(A, Vector(int(i == j) for i in range(n))) for j in range(n)).T
