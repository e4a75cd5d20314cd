"""The null spaces of a matrix of open constants, as formulas in the drawn numbers.

A typical member of the set of problems chooses the pivots. A run in which one of those is 0 divides by 0.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._formulas.calls import call
from ..._formulas.constants.exact import Exact
from ..._formulas.expression import ONE, ZERO, Expr, total
from ..._numbers.arithmetic import Constant
from ..._numbers.elimination import SparseElimination
from .kind import Kind, Vector
from .null_spaces import complex_basis

Typical = Callable[[Expr], Expr]
"""Gives the settled value of an open constant in the typical member."""


class Aside(NamedTuple):
    """As many columns and rows as the real nullity, without which the matrix is regular."""

    variables: tuple[int, ...]
    equations: tuple[int, ...]

    @classmethod
    def of(cls, kind: Kind) -> "Aside":
        return cls(*(_leading(basis, kind.is_complex) for basis in (kind.null_space, kind.left_null_space)))


def _leading(basis: Sequence[Sequence[Constant]], is_complex: bool) -> tuple[int, ...]:
    """Places at which the vectors are independent, by pivoting. A complex place is two real ones."""
    places: list[int] = []
    rest, parts = np.array([list(map(float, vector)) for vector in basis]), 1 + is_complex
    rest = rest[..., ::2] + 1j * rest[..., 1::2] if is_complex else rest
    while len(rest):
        place = int(abs(rest[0]).round(9).argmax())
        rest = rest[1:] - np.outer(rest[1:, place] / rest[0, place], rest[0])
        places += range(parts * place, parts * (place + 1))
    return tuple(places)


def null_vectors(matrix: Sequence[Sequence[Expr]], aside: Aside, typical: Typical) -> list[list[Expr]]:
    """One for each variable that is set aside. It is 1 there, and 0 in the others of those."""
    rows = {i: dict(enumerate(row)) for i, row in enumerate(matrix) if i not in aside.equations}
    rows = {i: {j: x for j, x in row.items() if x is not ZERO} for i, row in rows.items()}
    elimination = SparseElimination(rows)
    while elimination.rows:
        entries = (entry for entry in elimination.entries() if entry[1] not in aside.variables)
        i, j, _ = max(entries, key=lambda entry: abs(Exact(typical(entry[2])).value(53)))
        elimination.eliminate(i, j)
    vectors = []
    for t in aside.variables:
        x = {t: ONE}
        for pivot in reversed(elimination.pivots):
            x[pivot.column] = total(weight * x[j] for j, weight in pivot.rest.items() if j in x)
        vectors.append([x.get(j, ZERO) for j in range(len(matrix))])
    return vectors


def as_basis(vectors: Sequence[Sequence[Expr]], typical: Typical, is_complex: bool) -> tuple[Vector, ...]:
    """As a `Kind` has it."""
    plain = [[ZERO if typical(x) is ZERO else x for x in vector] for vector in vectors]
    if is_complex:  # those for the imaginary parts are i times the others
        return complex_basis([list(map(Exact, vector)) for vector in plain[::2] + plain[1::2]])
    return tuple(map(_unit, plain))


def _unit(vector: Sequence[Expr]) -> Vector:
    first = next(x for x in vector if x is not ZERO)
    side = first / call("abs", first)  # no sign, which would be 0 in a run where that entry is
    length = call("sqrt", total(x**2 for x in vector))
    return tuple(Exact(x * side / length) for x in vector)
