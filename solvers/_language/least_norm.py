"""The least-squares solution of least norm, from the normal equations.

Those square the condition number, which costs bits and nothing else. In return they are as small for a
million residuals as for one.
"""

from collections.abc import Collection
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from broydenlab.problems._door import DENSE_UNKNOWNS

from .choice import where, while_loop
from .linalg import Holding, Matrix, Vector, check_fit, dot, outer, solve
from .scalars import MpfrArithmetic, Scalar, current_machine, larger, made_once, pick, real_parts
from .sparse import diagonal, identity

_WEIGHT = 1_000_003


class Ranked(Holding):
    """A matrix whose rank is at most `rank` in every run.

    Any further pivot would be rounding noise in place of 0, and so it is never looked at.
    """

    def __init__(self, held: Matrix, rank: int) -> None:
        super().__init__(held)
        self.rank = rank


class NormalMatrix(Ranked):
    """JᵀJ. The `constant_columns` of J are the same at every point."""

    def __init__(self, held: Matrix, rank: int, constant_columns: Collection[int] = ()) -> None:
        super().__init__(held, rank)
        self.constant_columns = constant_columns

    @cached_property
    def diagonal(self) -> Vector:
        return Vector(self[j, j].real for j in range(len(self)))

    def scaled(self, factors: Vector) -> "NormalMatrix":
        """For J with its columns multiplied by these."""
        return NormalMatrix(diagonal(factors) @ self @ diagonal(factors), self.rank)

    def least_norm(self, b: Vector) -> Vector:
        n, machine = len(self), current_machine() or MpfrArithmetic()
        if self.rank < n:
            return self._pseudoinverse @ b
        if n > DENSE_UNKNOWNS:  # the pseudoinverse would take far more room than a sparse elimination
            return solve(self, b)
        with machine.trying():
            x = solve(self._copy, b)
            is_regular = machine.is_finite(sum(real_parts(x)))
        return where(is_regular, x, lambda: self._pseudoinverse @ b)

    @cached_property
    def _copy(self) -> Matrix:
        """Its elimination may fail without a fault, and so must not serve `solve` on this matrix."""
        return 1 * self

    @property
    def _pseudoinverse(self) -> Matrix:
        return made_once(self, "pseudoinverse", self._inverted)

    def _inverted(self) -> Matrix:
        """Takes in one column after the other, until those that are left depend on them."""
        n = len(self)

        def has_more(at: _Taken) -> Any:
            return where(at.number < self.rank, lambda: dot(_largest(at.left), at.left) > 0, False)

        def with_next(at: _Taken) -> _Taken:
            e = _largest(at.left)
            z = e - at.inverse @ (self @ e)
            column, pivot = self @ z, dot(e, at.left)
            left = Vector(
                pick(is_pivot, 0, x - (c.conjugate() * c).real / pivot)
                for is_pivot, x, c in zip(e, at.left, column, strict=True)
            )
            new = column - at.projector @ column
            projector = at.projector + outer(new / dot(new, new), new)
            return _Taken(at.number + 1, left, at.inverse + outer(z / pivot, z), projector)

        if self.rank < n and (machine := current_machine()):
            machine.count("factorisations")
        none = _Taken(0, self.diagonal, 0 * identity(n), 0 * identity(n))
        _, _, inverse, projector = while_loop(has_more, with_next, none, at_most=self.rank)
        return projector @ inverse @ projector


class _Taken(NamedTuple):
    """Some columns of a positive semidefinite matrix."""

    number: Scalar
    left: Vector  # the diagonal of the Schur complement
    inverse: Matrix  # of the block of those rows and columns, and 0 elsewhere
    projector: Matrix  # onto their span


def _largest(v: Vector) -> Vector:
    """The unit vector at its largest entry, or nearly so. Any that is not 0 would give the same result.

    Later ones weigh a little more. At a tie the passes could take different pivots, whose margins differ.
    """
    flags, (best, *others) = [], (x * (_WEIGHT + j) for j, x in enumerate(v))
    for x in others:
        flags.append(larger(x, best, free=True))
        best = pick(flags[-1], x, best)
    unit, is_open = [], Fraction(1)
    for flag in reversed(flags):
        unit.append(pick(flag, is_open, 0))
        is_open = pick(flag, 0, is_open)
    return Vector([is_open, *reversed(unit)])


def least_norm(A: Matrix, b: Vector) -> Vector:
    """A⁺b: the shortest of the x that minimise ‖b − Ax‖. A may have any shape and any rank."""
    check_fit(A, b, isinstance(A, Matrix) and isinstance(b, Vector) and len(A) == len(b))
    if named := getattr(current_machine(), "least_norm", None):  # so that no fingerprint depends on the way
        return named(A, b)
    if isinstance(A, NormalMatrix):
        return A.least_norm(b)
    rank = A.rank if isinstance(A, Ranked) else min(A._shape)
    return made_once(A, "normal", lambda: NormalMatrix(A.T @ A, rank)).least_norm(A.T @ b)
