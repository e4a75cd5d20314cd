"""Newton's method in ball arithmetic: on any equations, or on some of them with some variables held."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

from flint import arb, arb_mat, ctx

from ..._numbers.balls import Ball, Column, column, power_of_two
from ..._numbers.elimination import SparseElimination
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
        return _solved(self.graph, jacobian, residual)[0]()

    def project(self, start: Sequence[Ball], drift: float = 4, first: Ball = None) -> Point | None:
        """Balls about the point of the manifold that has the start's free coordinates.

        None if the determinant comes to differ from the `first` by more than the factor `drift`. That test
        knows no scale, and stops at once what would end at a singular point or far away.
        """
        if not self.rows:
            return list(start)
        least, most = arb(1 / drift), arb(drift)

        def while_regular(jacobian: Rows, residual: Column) -> Column | None:
            nonlocal first
            det, correction = _solved(self.graph, jacobian, residual)
            determinant = det()
            first = determinant if first is None else first
            return correction if least < determinant / first < most else None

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
        step = newton_step(self._system(x), partial(solve, self.graph), self._dependent(x))
        return [(+value).mid() for value in self._with_dependent(x, step.taken())] if step else x

    def _enclosure(self, start: Sequence[Ball], last: NewtonStep) -> Point | None:
        """A step of the interval Newton method. It fails where rounding errors hide a singular point or F."""
        pairs = zip(last.x.entries(), last.correction.entries(), strict=True)
        _, jacobian = self._system(start)(column([arb(x, 4 * change.abs_upper()) for x, change in pairs]))
        det, correction = _solved(self.graph, jacobian, last.residual)
        if correction is None or det().rel_accuracy_bits() < _SHARP:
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
        if not _is_finite(residual) or not all(all(map(arb.is_finite, row.values())) for row in jacobian):
            return None
        if len(rows) == n and (correction := solve(graph, jacobian, residual)) is not None:
            return correction
        solution = basic_solution(augmented(graph, residual.entries(), jacobian))
        correction = column([solution.get(j, 0) for j in range(n)])
        return correction if _is_finite(correction) else None

    return lambda x: graph.linearised(rows, range(n), x.entries()), solver


def solve(graph: DerivativeGraph, matrix: Rows, right: Column) -> Column | None:
    """For a square matrix. None unless the solution is finite. The graph pays for the work."""
    return _solved(graph, matrix, right)[1]


def _solved(graph: DerivativeGraph, matrix: Rows, right: Column) -> tuple[Callable[[], Ball], Column | None]:
    """With the determinant on demand, since that takes FLINT a second elimination."""
    n = len(matrix)
    if n > _SMALL and sum(map(len, matrix)) + n < n * n // 4:
        determinant, solution = _by_partial_pivoting(augmented(graph, right.entries(), matrix))
        return lambda: determinant, solution if _is_finite(solution) else None
    graph.spend(n**3 // 4)
    dense = arb_mat(n, n, [row.get(j, 0) for row in matrix for j in range(n)])
    solution = dense.solve(right, nonstop=True)
    return dense.det, solution if _is_finite(solution) else None


def least_distance(x: Sequence[Ball], y: Sequence[Ball]) -> Ball:
    """Euclidean, between any points in these balls."""
    gaps = [(a - b).abs_lower() for a, b in zip(x, y, strict=True)]
    return sum((gap * gap for gap in gaps), arb(0)).sqrt().abs_lower()


def _is_finite(x: Column) -> bool:
    return all(map(arb.is_finite, x.entries()))


def augmented(graph: DerivativeGraph, right: Sequence[Ball], matrix: Rows) -> SparseElimination:
    return SparseElimination({i: {RIGHT: x} | matrix[i] for i, x in enumerate(right)}, graph.spend)


def basic_solution(matrix: SparseElimination) -> dict[int, Ball]:
    """Of as many rows as the rank allows, by complete pivoting. The matrix stays as it is."""
    rest = matrix.copy()
    while largest := max(rest.entries(), key=lambda entry: entry[2].abs_lower(), default=None):
        rest.eliminate(*largest[:2])
    return rest.completed({RIGHT: arb(-1)})


def _by_partial_pivoting(matrix: SparseElimination) -> tuple[Ball, Column]:
    n, determinant = len(matrix.rows), arb(1)
    for j in range(n):
        sizes = [row[j].abs_lower() if j in row else 0 for row in matrix.rows.values()]
        place = max(range(len(sizes)), key=sizes.__getitem__)
        matrix.eliminate(list(matrix.rows)[place], j)
        determinant *= matrix.pivots[-1].value * (-1) ** place
    solution = matrix.completed({RIGHT: arb(-1)})
    return determinant, column([solution[j] for j in range(n)])
