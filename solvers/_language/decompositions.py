"""Decompositions that reveal rank: elimination with complete pivoting, and least squares."""

from fractions import Fraction
from functools import partial, reduce

from broydenlab.problems import InputError

from .linalg import Matrix, Vector, dot
from .scalars import Scalar, larger, machine_of, made_once, pick

_better = partial(larger, free=True)


def _swap_if(flag: Scalar, a: list[Scalar], b: list[Scalar]) -> None:
    for j in range(len(a)):
        a[j], b[j] = pick(flag, b[j], a[j]), pick(flag, a[j], b[j])


def ldu(E: Matrix) -> list[Scalar]:
    """The entries of L below the diagonal, D on it and U above it, row by row."""
    n, A = len(E), [list(row) for row in E]
    for k in range(n - 1):
        columns = [[reduce(lambda a, b: pick(_better(a, b), a, b), c[k:]), *c] for c in zip(*A, strict=True)]
        for j in range(k + 1, n):
            _swap_if(_better(columns[j][0], columns[k][0]), columns[k], columns[j])
        A = [list(row) for row in zip(*columns, strict=True)][1:]
        for i in range(k + 1, n):
            _swap_if(_better(A[i][k], A[k][k]), A[k], A[i])
        reciprocal = 1 / pick(_better(A[k][k], 0), A[k][k], 1)  # behind a zero pivot all is zero
        for j in range(k + 1, n):
            A[k][j] *= reciprocal
        for i in range(k + 1, n):
            for j in range(k + 1, n):
                A[i][j] -= A[i][k] * A[k][j]
            A[i][k] *= reciprocal
    return [entry for row in A for entry in row]


class _Orthogonalised:
    """A = QR by the modified Gram–Schmidt process. R has ones on its diagonal, which spares Q the roots.

    A right-hand side is treated as one more column, which makes the solution backward stable (Björck, 1967).
    """

    def __init__(self, A: Matrix) -> None:
        self._Q: list[Vector] = []
        self._R: list[list[Scalar]] = []  # by columns, above the diagonal
        self._scales: list[Scalar] = []
        for column in A._columns:
            shares, rest = self._projected(column)
            self._Q.append(rest)
            self._R.append(shares)
            self._scales.append(Fraction(1) / dot(rest, rest))

    def _projected(self, b: Vector) -> tuple[list[Scalar], Vector]:
        shares = []
        for q, scale in zip(self._Q, self._scales, strict=True):
            shares.append(dot(q, b) * scale)
            b -= shares[-1] * q
        return shares, b

    def solve(self, b: Vector) -> Vector:
        if machine := machine_of(*self._scales):
            machine.use_factors(self, self._scales)
        x, _ = self._projected(b)
        for j in reversed(range(len(x))):
            for i in range(j):
                x[i] -= self._R[j][i] * x[j]
        return Vector(x)


def least_squares(A: Matrix, b: Vector) -> Vector:
    """The x that minimises ‖b − Ax‖. Columns that depend on each other end the run as `singular`."""
    if not isinstance(A, Matrix) or not len(A):
        raise InputError("`least_squares` needs a matrix with at least one column; make it with `columns`.")
    if len(A[0]) > len(A):
        raise InputError(
            f"{len(A[0])} columns of length {len(A)} depend on each other, so `least_squares` has no single "
            "answer; keep at most `len(x.u)` of them."
        )
    return made_once(A, "orthogonalised", lambda: _Orthogonalised(A)).solve(b)
