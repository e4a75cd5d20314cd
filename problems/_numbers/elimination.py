"""Sparse Gaussian elimination, on any kind of number.

`SparseElimination` does the row operations, and leaves the choice of each pivot to its user. The search
chooses by how entries move near a root. The other choices are here:

    `completely_pivoted`   the largest ball that is not 0, for null spaces
    `with_little_fill`     a large ball in a short row, to solve with a matrix that is mostly 0
    `Echelon`              a row at a time, in any `Field`, for ranks and linear relations
    `RegularMatrix`        the diagonal, to prove that all matrices in an enclosure are regular
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

from flint import arb, arb_mat

from .._input.budget import Budget
from .arithmetic import Imprecise
from .balls import Ball, log2_size, power_of_two
from .fields import Field

Sparse = dict[int, Any]  # without the entries that are 0

_LEAST_PIVOT = 2.0**-10  # of the largest entry in its column


class Pivot(NamedTuple):
    row: int
    column: int
    value: Any
    rest: Sparse  # the other entries of its row, over −value: so x[column] = rest · x
    cleared: Sparse  # the entries that it has removed from its column, by their rows


class SparseElimination:
    """Of a matrix of any shape, whose rows it uses up.

    A negative column is carried along, as a right-hand side is. `spend` is told the length of each row
    operation. With balls, a pivot that may be 0 raises nothing, and makes what follows from it not finite.
    """

    def __init__(self, rows: dict[int, Sparse], spend: Callable[[int], Any] = lambda _: None) -> None:
        self.rows, self._spend = rows, spend  # those that have no pivot yet
        self.pivots: list[Pivot] = []
        self._places: dict[int, int] = {}  # of the pivots, by their columns

    def copy(self) -> "SparseElimination":
        other = SparseElimination({i: dict(row) for i, row in self.rows.items()}, self._spend)
        other.pivots, other._places = list(self.pivots), dict(self._places)
        return other

    def entries(self) -> Iterator[tuple[int, int, Any]]:
        """The possible pivots: row, column and value of each entry that is surely not 0."""
        return ((i, j, x) for i, row in self.rows.items() for j, x in row.items() if j >= 0 and x != 0)

    def eliminate(self, i: int, j: int) -> None:
        source = self.rows.pop(i)
        value = source.pop(j) if j in source else arb(0)
        inverse = -1 / value
        pivot = Pivot(i, j, value, {k: inverse * x for k, x in source.items()}, {})
        self._places[j] = len(self.pivots)
        self.pivots.append(pivot)
        for other, row in self.rows.items():
            if j in row:
                self._clear(other, row.pop(j), pivot)

    def add_row(self, i: int, row: Sparse, kept: Callable[[Any], Any]) -> None:
        """As if it had been there from the start. `kept` gives None for an entry that needs no clearing."""
        self.rows[i], places = row, self._places
        due = [places[j] for j in row if j in places]
        heapify(due)
        while due:
            pivot = self.pivots[heappop(due)]
            if (entry := kept(row.pop(pivot.column))) is not None:
                for j in places.keys() & (pivot.rest.keys() - row.keys()):
                    heappush(due, places[j])
                self._clear(i, entry, pivot)

    def _clear(self, i: int, entry: Any, pivot: Pivot) -> None:
        self._spend(len(pivot.rest))
        pivot.cleared[i] = entry
        add_multiple(self.rows[i], entry, pivot.rest)

    def completed(self, given: Sparse) -> Sparse:
        """The vector with these entries, and 0 in other free columns, that the pivots' rows annihilate."""
        x, zero = dict(given), arb(0)
        for pivot in reversed(self.pivots):
            x[pivot.column] = dot(pivot.rest, x) + x.get(pivot.column, zero)
        return x

    def solve(self, right: Mapping[int, Any]) -> Sparse:
        """The solution of the pivots' rows with this right-hand side, that is 0 in the free columns."""
        right, reduced = dict(right), {}
        for pivot in self.pivots:
            if pivot.row in right:
                reduced[pivot.column] = y = right[pivot.row] / pivot.value
                add_multiple(right, -y, pivot.cleared)
        return self.completed(reduced)

    def combination(self, i: int) -> Sparse:
        """Of the rows as they were given, that makes what is left of row i."""
        y = {i: arb(1)}
        for pivot in reversed(self.pivots):
            y[pivot.row] = -dot(pivot.cleared, y) / pivot.value
        return y


def add_multiple(total: Sparse, factor: Any, vector: Sparse) -> None:
    for key, x in vector.items():
        total[key] = total[key] + factor * x if key in total else factor * x


def pruned(vector: Sparse, field: Field) -> Sparse:
    return {key: x for key, x in vector.items() if field.kept(x) is not None}


def dot(a: Sparse, b: Sparse) -> Ball:
    return sum((x * b[key] for key, x in a.items() if key in b), arb(0))


def completely_pivoted(rows: dict[int, Sparse]) -> SparseElimination:
    """Of balls, until all that are left contain 0.

    The pivot is the first entry of the highest binary exponent. Bases of null spaces depend on that rule.
    """
    elimination = SparseElimination(rows)
    while sizes := {(i, j): abs(x.lower()) for i, j, x in elimination.entries()}:
        least = power_of_two(int(log2_size(max(sizes.values()))) - 1)
        elimination.eliminate(*min(place for place, size in sizes.items() if size >= least))
    return elimination


def with_little_fill(rows: dict[int, Sparse]) -> SparseElimination | None:
    """Of a square matrix of balls, if it is proved regular. Short columns go first, as an arrow needs."""
    elimination, lengths = SparseElimination(rows), Counter(j for row in rows.values() for j in row)
    for j in sorted(range(len(rows)), key=lengths.__getitem__):
        sizes = {i: row[j].abs_lower() for i, row in rows.items() if j in row and row[j] != 0}
        if not sizes:
            return None
        least = max(sizes.values()) * _LEAST_PIVOT
        elimination.eliminate(min((i for i in sizes if sizes[i] > least), key=lambda i: len(rows[i])), j)
    return elimination


class Echelon:
    """Takes one vector at a time, and tells how it depends on those before.

    Vector i carries a 1 along in column ~i, so that every row has there the combination that makes it.
    """

    def __init__(self, field: Field, budget: Budget) -> None:
        self._field, self._budget = field, budget
        self._elimination = SparseElimination({}, lambda length: budget.multiply(8 + length, field.bits))
        self.pivots = self._elimination.pivots

    def add(self, i: int, vector: Sparse) -> Sparse | None:
        """If the vector depends on earlier ones, the combination that gives 0. Otherwise it gets a pivot."""
        field, rows = self._field, self._elimination.rows
        self._elimination.add_row(i, vector | {~i: field.one}, field.kept)
        columns = [j for j in rows[i] if j >= 0]
        self._budget.multiply(30 + 2 * len(rows[i]) + len(columns), field.bits)
        rows[i] = row = pruned(rows[i], field)
        if not (columns := [j for j in columns if j in row]):
            return carried(rows.pop(i))[0]
        self._elimination.eliminate(i, max(columns, key=lambda j: (field.merit(row[j]), j)))
        return None


def carried(row: Sparse) -> tuple[Sparse, Sparse]:
    """A row of an `Echelon` as its combination of the vectors, and its other entries."""
    return {~j: x for j, x in row.items() if j < 0}, {j: x for j, x in row.items() if j >= 0}


def preconditioner(matrix: arb_mat) -> arb_mat:
    """An approximate inverse of a matrix of narrow balls, with zeros where rounding would leave noise."""
    try:
        inverse = matrix.inv()
    except ZeroDivisionError:
        raise Imprecise from None
    n = matrix.nrows()
    return arb_mat(n, n, [0 if x.contains(0) else x.mid() for x in inverse.entries()])


class RegularMatrix:
    """Raises `Imprecise` unless every matrix A in an enclosure of wide balls is proved regular.

    That is so if the spectral radius of E = |I − CA| is below 1, which holds exactly if elimination on I − E
    meets only positive pivots. No step depends on how A is scaled. With a `margin`, that multiple of E must
    pass.
    """

    def __init__(self, matrix: arb_mat, preconditioner: arb_mat, margin: int = 1) -> None:
        self._preconditioner = preconditioner
        self._excess = [
            {
                j: e * margin
                for j, x in enumerate(row)
                if not (e := (x - 1 if i == j else x).abs_upper()).is_zero()
            }
            for i, row in enumerate((preconditioner * matrix).tolist())
        ]
        if not all(row.get(i, 0) < 1 for i, row in enumerate(self._excess)):
            raise Imprecise
        rows = {
            i: {j: -e for j, e in row.items()} | {i: arb(1) - row.get(i, 0)}
            for i, row in enumerate(self._excess)
        }
        lengths: list[int] = []
        self._elimination = SparseElimination(rows, lengths.append)
        for i in range(len(rows)):
            if not rows[i][i] > 0:
                raise Imprecise
            self._elimination.eliminate(i, i)
        self.multiplications = sum(lengths)

    def solve(self, right: Sequence[Ball]) -> list[Ball]:
        """Encloses every solution z of Az = right. With c = C·right, |z − c| <= (I − E)⁻¹ E |c|."""
        centre = (self._preconditioner * arb_mat(len(right), 1, right)).entries()
        sizes = {j: x.abs_upper() for j, x in enumerate(centre)}
        errors = self._elimination.solve({i: dot(row, sizes) for i, row in enumerate(self._excess)})
        return [x + arb(0, errors[j].abs_upper()) for j, x in enumerate(centre)]
