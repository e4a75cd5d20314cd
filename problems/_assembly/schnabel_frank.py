"""Schnabel and Frank's way to make a regular root singular: F(u) − F′(ū) A (AᵀA)⁻¹ Aᵀ (u − ū).

The null space of the new Jacobian is the range of A. Its first two columns are theirs, (1, 1, 1, …) and
(1, −1, 1, …). For a greater loss of rank it goes on with (1, 2, 3, …), (1, 4, 9, …) and so on.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product

from .._formulas.constants.exact import settle
from .._formulas.expression import Expr, linear, total, variable


def with_rank_loss(
    equations: Sequence[Expr],
    jacobian_at_root: Sequence[Sequence[Expr]],
    root: Sequence[Expr],
    loss: int,
    parts: int = 1,
) -> list[Expr]:
    """An unknown has so many real `parts`, and a column stands for one along each."""
    removed: list[list[Expr]] = [[] for _ in equations]
    for entries, part in product(_orthogonal_columns(len(root) // parts, loss), range(parts)):
        column = [entries[j // parts] * (j % parts == part) for j in range(len(root))]
        along = linear((a, variable(j) - root[j]) for j, a in enumerate(column)) / _dot(column, column)
        for terms, row in zip(removed, jacobian_at_root, strict=True):
            terms.append(settle(linear(zip(column, row, strict=True))) * along)
    return [equation - total(terms) for equation, terms in zip(equations, removed, strict=True)]


def _orthogonal_columns(n: int, count: int) -> list[list[Fraction]]:
    columns: list[list[Fraction]] = []
    for k in range(count):
        column = [Fraction((-1) ** j if k == 1 else (j + 1) ** max(k - 1, 0)) for j in range(n)]
        for other in columns:
            share = _dot(column, other) / _dot(other, other)
            column = [a - share * b for a, b in zip(column, other, strict=True)]
        columns.append(column)
    return columns


def _dot(a: Sequence[Fraction], b: Sequence[Fraction]) -> Fraction:
    return sum((x * y for x, y in zip(a, b, strict=True)), Fraction(0))
