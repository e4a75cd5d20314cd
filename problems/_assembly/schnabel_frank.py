"""Schnabel and Frank's way to make a regular root singular: F(u) − F′(ū) A (AᵀA)⁻¹ Aᵀ (u − ū).

The null space of the new Jacobian is the range of A. Its first two columns are theirs, (1, 1, 1, …) and
(1, −1, 1, …). For a greater loss of rank it goes on with (1, 2, 3, …), (1, 4, 9, …) and so on.
"""

from collections.abc import Iterator, Sequence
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
    for column, square, images in removed_parts(jacobian_at_root, loss, parts):
        along = linear((a, variable(j) - root[j]) for j, a in enumerate(column)) / square
        for terms, image in zip(removed, images, strict=True):
            terms.append(image * along)
    return [equation - total(terms) for equation, terms in zip(equations, removed, strict=True)]


def removed_parts(
    jacobian_at_root: Sequence[Sequence[Expr]], loss: int, parts: int = 1
) -> Iterator[tuple[list[Fraction], Fraction, list[Expr]]]:
    """Each column a of A, made orthogonal to those before it, with aᵀa and F′(ū)a."""
    n = len(jacobian_at_root)
    for entries, part in product(_orthogonal_columns(n // parts, loss), range(parts)):
        column = [entries[j // parts] * (j % parts == part) for j in range(n)]
        images = [settle(linear(zip(column, row, strict=True))) for row in jacobian_at_root]
        yield column, _dot(column, column), images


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
