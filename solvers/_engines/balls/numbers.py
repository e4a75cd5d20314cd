"""What python-flint lacks for a ball that contains 0, and the operations on whole matrices of balls."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import gmpy2
from flint import arb, arb_mat

from broydenlab.problems._door import (
    SparseElimination,
    enclosing,
    from_mpfr,
    nonnegative_root,
    power_of_two,
    precision,
    with_little_fill,
)

from ..arrays import Factors, Numbers, Operation, Rows, Solver

__all__ = ["enclosing", "from_mpfr", "nonnegative_root", "power_of_two", "precision"]

Ball = Any
"""An `arb`. A comparison of two is true only if it is certain. NaN stands for a value that does not exist."""

ZERO: Ball = arb(0)
ONE: Ball = arb(1)
NAN: Ball = arb.nan()

_MOST_FILLED = 1 / 4  # the share of entries that are not 0, up to which eliminating beats FLINT's inverse


def exponent(x: Ball) -> int:
    """The e with 2^(e − 1) <= |m| < 2^e, for a midpoint m that is not 0."""
    mantissa, shift = x.mid().man_exp()
    return int(mantissa.bit_length() + shift)


def length(vector: list[Ball]) -> Ball:
    """The Euclidean norm, or NaN if an entry is."""
    square = sum((x * x for x in vector), ZERO)
    return nonnegative_root(square, 2) if square.is_finite() else NAN


def midpoint(x: Ball) -> Any:
    """As an `mpfr`."""
    mantissa, shift = map(int, x.mid().man_exp())
    with gmpy2.context(precision=max(53, mantissa.bit_length())):
        return gmpy2.mpfr(mantissa) * gmpy2.exp2(shift)


@dataclass(frozen=True)
class BallNumbers:
    operation: Callable[..., Operation]
    pick: Callable[[Ball, Ball, Ball], Ball]
    better_pivot: Operation
    may_invert: bool

    def is_better(self, a: Ball, b: Ball) -> bool:
        return not self.better_pivot(a, b).is_zero()

    def is_zero(self, x: Ball) -> bool:
        return bool(x.is_zero())

    def factors(self, A: Rows) -> Solver:
        """Only an elimination can show that a matrix is singular."""
        if self.may_invert and all(x.is_finite() for row in A for x in row):
            rows = {i: {j: x for j, x in enumerate(row) if not x.is_zero()} for i, row in enumerate(A)}
            is_sparse = sum(map(len, rows.values())) <= _MOST_FILLED * len(A) ** 2
            if is_sparse and (elimination := with_little_fill(rows)):
                return _SparseFactors(
                    elimination, cache(lambda: self.factors([*map(list, zip(*A, strict=True))]))
                )
            inverse = arb_mat(A).inv(nonstop=True)
            if inverse[0, 0].is_finite():
                return _Inverse(inverse)
        return Factors(A, self)


@dataclass(frozen=True)
class _SparseFactors:
    elimination: SparseElimination
    of_transpose: Callable[[], Solver]

    def solve(self, b: list[Ball], numbers: Numbers, transposed: bool) -> list[Ball]:
        if not all(x.is_finite() for x in b):
            return [NAN] * len(b)
        if transposed:
            return self.of_transpose().solve(b, numbers, False)
        x = self.elimination.solve(dict(enumerate(b)))
        return [x[j] for j in range(len(b))]


@dataclass(frozen=True)
class _Inverse:
    matrix: arb_mat

    def solve(self, b: list[Ball], numbers: Numbers, transposed: bool) -> list[Ball]:
        if not all(x.is_finite() for x in b):
            return [NAN] * len(b)
        return (arb_mat([b]) * self.matrix if transposed else self.matrix * arb_mat(len(b), 1, b)).entries()
