"""Guesses which entries of a matrix stay away from 0 at a root nearby.

Size says nothing, since rows and columns may have any scale. But an entry that vanishes at the root changes
by a good part of itself over the distance to the root, and any other by little: that share is its unrest.
"""

from collections.abc import Iterator, Sequence
from math import inf

from flint import arb, arb_mat

from ..._numbers.balls import Ball, power_of_two
from .tape import RIGHT, Tape

Pivot = tuple[int, int]
NUDGE = power_of_two(-64)  # the share of the distance to the root at which a matrix is sampled
_SURE = 2.0**-14  # an unrest so small that no calmer entry is sought, in more than a few rows
_FEW_ROWS = 8
_SMALL = 16  # a size up to which FLINT is quicker than sparse elimination


_Rows = dict[int, dict[int, Ball]]


def solved(tape: Tape, rows: _Rows) -> tuple[Ball, list[Ball]]:
    """The determinant of a square matrix and the solution, which is not finite unless it is regular."""
    n = len(rows)
    if n > _SMALL and sum(map(len, rows.values())) < n * n // 4:
        return Matrix(tape, {i: dict(row) for i, row in rows.items()}).solved(n)
    tape.spend(n**3 // 4)
    matrix = arb_mat([[row.get(j, 0) for j in range(n)] for row in rows.values()])
    right = arb_mat([[row[RIGHT]] for row in rows.values()])
    return matrix.det(), matrix.solve(right, nonstop=True).entries()


class Matrix:
    """A sparse matrix of any shape in the course of Gaussian elimination."""

    def __init__(self, tape: Tape, rows: _Rows) -> None:
        self._tape, self.rows = tape, rows
        self._done: list[tuple[int, dict[int, Ball]]] = []
        self.pivots: list[Ball] = []

    def copy(self) -> "Matrix":
        other = Matrix(self._tape, {i: dict(row) for i, row in self.rows.items()})
        other._done, other.pivots = list(self._done), list(self.pivots)
        return other

    def eliminate(self, i: int, j: int) -> None:
        source = self.rows.pop(i)
        self.pivots.append(source.pop(j, arb(0)))
        inverse = 1 / self.pivots[-1]
        rest = {k: -entry * inverse for k, entry in source.items()}
        self._done.append((j, rest))
        for row in self.rows.values():
            if j in row:
                self._tape.spend(len(rest))
                factor = row.pop(j)
                for k, entry in rest.items():
                    row[k] = row[k] + factor * entry if k in row else factor * entry

    def entries(self) -> Iterator[tuple[int, int, Ball]]:
        """Those that are surely not 0."""
        return ((i, j, x) for i, row in self.rows.items() for j, x in row.items() if j != RIGHT and x != 0)

    def completed(self, given: dict[int, Ball]) -> dict[int, Ball]:
        """The vector with these entries, and 0 in other free columns, that the eliminated rows annihilate."""
        vector = dict(given)
        for j, rest in reversed(self._done):
            vector[j] = sum((entry * vector[k] for k, entry in rest.items() if k in vector), arb(0))
        return vector

    def solution(self) -> dict[int, Ball]:
        """Of as many rows as the rank allows."""
        rest = self.copy()
        while largest := max(rest.entries(), key=lambda entry: entry[2].abs_lower(), default=None):
            rest.eliminate(*largest[:2])
        return {j: x for j, x in rest.completed({RIGHT: arb(-1)}).items() if j != RIGHT}

    def solved(self, n: int) -> tuple[Ball, list[Ball]]:
        """The determinant of a square matrix and the solution, by partial pivoting. It uses the matrix up."""
        determinant = arb(1)
        for j in range(n):
            sizes = [row[j].abs_lower() if j in row else 0 for row in self.rows.values()]
            place = max(range(len(sizes)), key=sizes.__getitem__)
            self.eliminate(list(self.rows)[place], j)
            determinant *= -self.pivots[-1] if place % 2 else self.pivots[-1]
        solution = self.completed({RIGHT: arb(-1)})
        return determinant, [solution[j] for j in range(n)]

    def distance(self) -> Ball:
        """About how far the farthest row is from its own zeros."""
        distances = [arb(0)]
        for row in self.rows.values():
            if (steepest := max((x.abs_lower() for j, x in row.items() if j != RIGHT), default=0)) > 0:
                distances.append((row[RIGHT] / steepest).abs_lower())
        return max(distances)


def unrests(matrix: Matrix, samples: Sequence[Matrix]) -> Iterator[tuple[float, int, int]]:
    return ((unrest(x, [sample.rows[i][j] for sample in samples]), i, j) for i, j, x in matrix.entries())


def unrest(value: Ball, samples: Sequence[Ball]) -> float:
    share = float(max((x - value).abs_lower() for x in samples) / (value.abs_lower() * NUDGE))
    return share if share >= 0 else inf


def calm_pivots(matrix: Matrix, samples: Sequence[Matrix], most: float, largest: bool) -> list[Pivot]:
    """Eliminates, calmest first, while an entry has at most this unrest. Or by the `largest` in that row."""
    pivots: list[Pivot] = []
    while True:
        best, enough = None, min(_SURE, most) if len(matrix.rows) > _FEW_ROWS else 0
        for candidate in unrests(matrix, samples):
            if (best := min(best or candidate, candidate))[0] <= enough:
                break
        if best is None or best[0] > most:
            return pivots
        _, i, j = best
        if largest:
            row = Matrix(matrix._tape, {i: matrix.rows[i]})
            calm = [k for share, _, k in unrests(row, samples) if share <= most]
            j = max(calm, key=lambda k: matrix.rows[i][k].abs_lower())
        pivots.append((i, j))
        for each in (matrix, *samples):
            each.eliminate(i, j)
