"""Regularity of a matrix of wide balls, and linear systems with it. No step depends on how it is scaled."""

from collections.abc import Sequence

from flint import arb, arb_mat

from .balls import Ball
from .interval import Imprecise


def preconditioner(matrix: arb_mat) -> arb_mat:
    """An approximate inverse of a matrix of narrow balls, with zeros where rounding would leave noise."""
    try:
        inverse = matrix.inv()
    except ZeroDivisionError:
        raise Imprecise from None
    n = matrix.nrows()
    return arb_mat(n, n, [0 if x.contains(0) else x.mid() for x in inverse.entries()])


class RegularMatrix:
    """Raises `Imprecise` unless every matrix A in the enclosure is proved regular.

    That is so if the spectral radius of E = |I − CA| is below 1, which holds exactly if elimination on I − E
    meets only positive pivots. With a `margin`, that multiple of E must pass.
    """

    def __init__(self, matrix: arb_mat, preconditioner: arb_mat, margin: int = 1) -> None:
        self._preconditioner, self.multiplications = preconditioner, 0
        self._excess = [
            {
                j: e * margin
                for j, x in enumerate(row)
                if not (e := (x - 1 if i == j else x).abs_upper()).is_zero()
            }
            for i, row in enumerate((preconditioner * matrix).tolist())
        ]
        self._lower: list[dict[int, Ball]] = []
        self._upper: list[dict[int, Ball]] = []  # with the signs of E, and divided by the pivots
        self._pivots: list[Ball] = []
        if not all(row.get(i, 0) < 1 for i, row in enumerate(self._excess)):
            raise Imprecise
        for i, row in enumerate(map(dict, self._excess)):
            for k in range(i):
                if (factor := row.get(k)) is not None:
                    self.multiplications += len(self._upper[k])
                    for j, x in self._upper[k].items():
                        row[j] = row[j] + factor * x if j in row else factor * x
            pivot = arb(1) - row.get(i, 0)
            if not pivot > 0:
                raise Imprecise
            self._pivots.append(pivot)
            self._lower.append({j: x for j, x in row.items() if j < i})
            self._upper.append({j: x / pivot for j, x in row.items() if j > i})

    def solve(self, right: Sequence[Ball]) -> list[Ball]:
        """Encloses every solution z of Az = right. With c = C·right, |z − c| <= (I − E)⁻¹ E |c|."""
        centre = (self._preconditioner * arb_mat(len(right), 1, right)).entries()
        sizes = [x.abs_upper() for x in centre]
        errors: list[Ball] = []
        for excess, lower, pivot in zip(self._excess, self._lower, self._pivots, strict=True):
            errors.append((_dot(excess, sizes) + _dot(lower, errors)) / pivot)
        for i in reversed(range(len(errors))):
            errors[i] += _dot(self._upper[i], errors)
        return [x + arb(0, error.abs_upper()) for x, error in zip(centre, errors, strict=True)]


def _dot(row: dict[int, Ball], vector: Sequence[Ball]) -> Ball:
    return sum((x * vector[j] for j, x in row.items()), arb(0))
