"""Newton's method in ball arithmetic: on any equations, or on some of them with some variables held."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from flint import arb, arb_mat, ctx

from ..._numbers.balls import Ball, power_of_two
from ..._numbers.columns import Column, column
from .graph import DerivativeGraph, Node, Rows
from .newton import LinearSolver, NewtonStep, NonlinearSystem, newton_step, refine

Point = list[Ball]
RIGHT = -1  # the column of a matrix that holds the right-hand side

_SHARP = 32  # bits to which the determinant must be constant over an enclosure
_SMALL = 16  # a size up to which FLINT is quicker than sparse elimination


@dataclass(frozen=True)
class Manifold:
    """Where these equations vanish. They are regular in the variables `columns`, and the others are free."""

    graph: DerivativeGraph
    rows: tuple[Node, ...] = ()
    columns: tuple[int, ...] = ()

    @classmethod
    def root_of(cls, graph: DerivativeGraph, rows: Sequence[Node]) -> "Manifold":
        """With as many equations as variables, it is a point."""
        return cls(graph, tuple(rows), tuple(range(len(rows))))

    def determinant(self, x: Sequence[Ball]) -> Ball:
        if not self.rows:
            return arb(1)
        residual, jacobian = self.graph.linearised(self.rows, self.columns, x)
        return solve(self.graph, jacobian, residual)[0]

    def project(self, start: Sequence[Ball], drift: float = 4, first: Ball = None) -> Point | None:
        """Balls about the point of the manifold that has the start's free coordinates.

        None if the determinant comes to differ from the `first` by more than the factor `drift`. That test
        knows no scale, and stops at once what would end at a singular point or far away.
        """
        if not self.rows:
            return list(start)

        def while_regular(jacobian: Rows, residual: Column) -> Column | None:
            nonlocal first
            determinant, correction = solve(self.graph, jacobian, residual)
            first = determinant if first is None else first
            return correction if 1 / drift < determinant / first < drift else None

        steps = refine(self._system(start), while_regular, self._dependent(start).mid())
        moved, resolution = [arb(0)] * len(self.rows), power_of_two(8 - ctx.prec)
        for step in islice(steps, 8 + ctx.prec.bit_length() + len(self.rows)):
            sizes = [change.abs_lower() for change in step.correction.entries()]
            moved = list(map(max, moved, sizes))
            scales = (way + abs(x) for way, x in zip(moved, step.x.entries(), strict=True))
            if not any(size > resolution * scale for size, scale in zip(sizes, scales, strict=True)):
                return self._enclosure(start, step)
        return None

    def corrected(self, x: Point) -> Point:
        """One Newton step towards the manifold, if there is one."""
        if not self.rows:
            return x
        step = newton_step(self._system(x), lambda *linear: solve(self.graph, *linear)[1], self._dependent(x))
        return [(+value).mid() for value in self._with_dependent(x, step.taken())] if step else x

    def _enclosure(self, start: Sequence[Ball], last: NewtonStep) -> Point | None:
        """A step of the interval Newton method. It fails where rounding errors hide a singular point or F."""
        pairs = zip(last.x.entries(), last.correction.entries(), strict=True)
        _, jacobian = self._system(start)(column([arb(x, 4 * change.abs_upper()) for x, change in pairs]))
        determinant, correction = solve(self.graph, jacobian, last.residual)
        if correction is None or determinant.rel_accuracy_bits() < _SHARP:
            return None
        return self._with_dependent(start, last.x - correction)

    def _system(self, held: Sequence[Ball]) -> NonlinearSystem[Rows]:
        return lambda y: self.graph.linearised(self.rows, self.columns, self._with_dependent(held, y))

    def _dependent(self, x: Sequence[Ball]) -> Column:
        return column([x[j] for j in self.columns])

    def _with_dependent(self, x: Sequence[Ball], y: Column) -> Point:
        point = list(x)
        for j, value in zip(self.columns, y.entries(), strict=True):
            point[j] = value
        return point


def of_any_rank(
    graph: DerivativeGraph, rows: Sequence[Node], n: int
) -> tuple[NonlinearSystem[Rows], LinearSolver[Rows]]:
    """For any number of equations in n variables. The solver meets as many as the rank allows."""

    def solver(jacobian: Rows, residual: Column) -> Column | None:
        if not _is_finite(residual) or not all(x.is_finite() for row in jacobian for x in row.values()):
            return None
        correction = solve(graph, jacobian, residual)[1] if len(rows) == n else None
        if correction is None:
            solution = Matrix.of(graph, residual, jacobian).solution()
            correction = column([solution.get(j, 0) for j in range(n)])
        return correction if _is_finite(correction) else None

    return lambda x: graph.linearised(rows, range(n), x.entries()), solver


def solve(graph: DerivativeGraph, matrix: Rows, right: Column) -> tuple[Ball, Column | None]:
    """The determinant of a square matrix, and the solution if it is finite. The graph pays for the work."""
    n = len(matrix)
    if n > _SMALL and sum(map(len, matrix)) + n < n * n // 4:
        determinant, solution = Matrix.of(graph, right, matrix).solved(n)
    else:
        graph.spend(n**3 // 4)
        dense = arb_mat([[row.get(j, 0) for j in range(n)] for row in matrix])
        determinant, solution = dense.det(), dense.solve(right, nonstop=True)
    return determinant, solution if _is_finite(solution) else None


def _is_finite(x: Column) -> bool:
    return all(entry.is_finite() for entry in x.entries())


class Matrix:
    """A sparse matrix of any shape in the course of Gaussian elimination."""

    def __init__(self, graph: DerivativeGraph, rows: dict[int, dict[int, Ball]]) -> None:
        self._graph, self.rows = graph, rows
        self._done: list[tuple[int, dict[int, Ball]]] = []
        self.pivots: list[Ball] = []

    @classmethod
    def of(cls, graph: DerivativeGraph, right: Column, matrix: Rows) -> "Matrix":
        return cls(graph, {i: {RIGHT: x} | matrix[i] for i, x in enumerate(right.entries())})

    def copy(self) -> "Matrix":
        other = Matrix(self._graph, {i: dict(row) for i, row in self.rows.items()})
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
                self._graph.spend(len(rest))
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

    def solved(self, n: int) -> tuple[Ball, Column]:
        """The determinant of a square matrix and the solution, by partial pivoting. It uses the matrix up."""
        determinant = arb(1)
        for j in range(n):
            sizes = [row[j].abs_lower() if j in row else 0 for row in self.rows.values()]
            place = max(range(len(sizes)), key=sizes.__getitem__)
            self.eliminate(list(self.rows)[place], j)
            determinant *= -self.pivots[-1] if place % 2 else self.pivots[-1]
        solution = self.completed({RIGHT: arb(-1)})
        return determinant, column([solution[j] for j in range(n)])

    def distance(self) -> Ball:
        """About how far the farthest row is from its own zeros."""
        distances = [arb(0)]
        for row in self.rows.values():
            if (steepest := max((x.abs_lower() for j, x in row.items() if j != RIGHT), default=0)) > 0:
                distances.append((row[RIGHT] / steepest).abs_lower())
        return max(distances)
