"""What a step takes and gives: the system of equations as a method sees it, and an iterate."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import is_
from typing import Any, NamedTuple

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import Structured, divided_difference, second_derivative

from .least_norm import NormalMatrix, Ranked
from .linalg import Matrix, Vector, dot, is_large, whole
from .near import NearJacobian
from .scalars import DIVERGED_EXPONENT, Machine, Scalar, running_on
from .sparse import Sparse

UNDEFINED = Fraction(2**DIVERGED_EXPONENT)
"""Stands for a value that a trial point does not have."""

_DENSE = 3  # a matrix is, if more than one entry in so many is not 0


@dataclass(frozen=True)
class Iterate:
    """All that a method knows at step k."""

    u: Vector
    """u^k, measured from the root."""
    f: Vector
    """F(u^k)."""
    s: Vector | None = None
    """The step that led here. If a method leaves it out, it is u^k − u^(k−1). The next step cannot see it."""
    B: Matrix | None = None
    """B_k, if the method has one. Then ε, R, Q, Λ and ‖E‖ are measured."""
    memory: tuple[Any, ...] = ()
    """Any other numbers, vectors and matrices that the next step needs, and tuples of them."""


class Move(NamedTuple):
    """A step s = t d along a direction d, the point u that it reaches, and f = F(u)."""

    u: Vector
    f: Vector
    s: Vector
    t: Scalar


def remember(history: Sequence[Any], newest: Any, m: int | Fraction) -> tuple[Any, ...]:
    """The last m of the history and the newest, oldest first."""
    return (*history, newest)[max(0, len(history) + 1 - int(m)) :]


Search = Callable[["System", Iterate, Vector, Vector], Move]
"""From x, the end of the full step and that step, to the step to take."""


def _is_among(u: Vector, points: Sequence[Vector]) -> bool:
    return any(u is point for point in points)


class System:
    """F and its derivatives, in coordinates that put the root at 0. Methods get one; users make none."""

    _root: Vector | None = None  # if it is an input. F is then as it is written, and is taken at ū + u
    _objective: Any = None  # of a minimum or a fit, whose gradient F is
    _aim = "0", "0"  # the run's tol and rtol
    _start: tuple[Vector, Vector] | None = None  # as the method gets it, and as the run brings it
    _iterate: Iterate | None = None  # that the step begins at
    _paid: Sequence[Vector] = ()  # the points at which it has f or r, and so F costs nothing more

    def __init__(
        self,
        problem: Problem,
        machine: Machine,
        perturbation: Callable[[Matrix], Matrix | None],
        search: Search | None = None,
    ) -> None:
        self._local, self._machine, self._perturbation = problem.local, machine, perturbation
        self._n, self._search, self._is_complex = problem.n, search, problem.complex
        self._objective = problem.local.objective
        self._known: list[Vector] = []  # the points at which this step has F
        self._has_moved = False  # whether it has called `step`
        self._square: tuple[Vector, Scalar] | None = None  # the latest f of a line search, and its ‖f‖²

    def __call__(self, u: Vector) -> Vector:
        """F(u)."""
        self._machine.count("evaluations", int(not _is_among(u, self._paid)))
        self._known.append(u)
        return self._uncounted(u)

    def _uncounted(self, u: Vector) -> Vector:
        return Vector(self._evaluated(self._local.residual, u))

    def trial(self, u: Vector) -> Vector:
        """F(u) at a point that may be rejected. An entry that has no value there is 2^3322, not a fault."""
        with self._machine.trying():
            return self._finite(self(u))

    def _finite(self, f: Vector) -> Vector:
        return Vector(self._machine.if_finite(entry, UNDEFINED) for entry in f)

    def step(self, x: Iterate, direction: Vector) -> Move:
        """(u, f, s, t): the step s = t · direction from x. t is 1, unless the run has a line search."""
        self._has_moved, u = True, x.u + direction
        if self._search is None:
            return Move(u, self(u), direction, 1)
        self._machine.count("evaluations")
        return self._searched(x, u, direction)

    def jacobian(self, u: Vector) -> Matrix:
        """F′(u)."""
        self._machine.count("jacobians")
        return self._jacobian(u)

    def _jacobian(self, u: Vector) -> Matrix:
        entries = self._matrix(self._evaluated(self._local.structured_jacobian, u))
        return NearJacobian(self._at_root, lambda: self._jacobian_change(u), own_entries=entries)

    def perturbed_jacobian(self, u: Vector) -> Matrix:
        """F′(u) + β‖F′(u)‖R, with a new random R. For a run's first matrix and its opening steps."""
        return self._perturbed(self.jacobian(u))

    def _perturbed(self, A: Matrix) -> Matrix:
        perturbation = self._perturbation(A)
        return A if perturbation is None else A + perturbation

    def second(self, u: Vector, v: Vector, w: Vector | None = None) -> Any:
        """The vector F″(u)(v, w), or without w the matrix F″(u)(v, ·)."""
        with self._machine.evaluating():
            structured = self._curvature(self._point(u), self._vector(v))
        A = self._matrix(structured)
        return A if w is None else A @ w

    def _curvature(self, u: list[Any], v: list[Any]) -> Structured:
        return second_derivative(self._local, u, v, self._machine)

    def divided_difference(self, a: Vector, b: Vector) -> Matrix:
        """[a, b; F], which takes b − a to F(b) − F(a). It goes from a to b one coordinate at a time.

        That counts as the evaluations at the n − 1 points between, and at an end where the step has none yet.
        """
        self._count_between(a, b)
        return self._slopes(a, b)

    def objective(self, u: Vector) -> Scalar:
        """f(u). For a fit that is ½‖r‖², and for equations ½‖F‖²."""
        if not self._objective:
            return dot(r := self.residuals(u), r) / 2
        self._pay_for(u)
        return self._evaluated(self._objective.value, u)

    def decrease(self, x: Iterate, u: Vector) -> Scalar:
        """f(x.u) − f(u), at a point that may be rejected. If f has no value there, it is −2^6644."""
        self._pay_for(u)
        before = self._excess(x.u)
        with self._machine.trying():
            return self._machine.if_finite(before - self._excess(u), -(UNDEFINED**2))

    def residuals(self, u: Vector) -> Vector:
        """r(u). For equations that is F(u)."""
        self._pay_for(u)
        return Vector(self._evaluated(fit.residuals, u)) if (fit := self._fit) else self._at_hand(u)

    def residual_jacobian(self, u: Vector) -> Matrix:
        """J = r′(u), with a row for each residual."""
        if not (fit := self._fit):
            return Ranked(self.jacobian(u), self._dependence[0])
        self._machine.count("jacobians")
        J = Sparse.of(self._evaluated(fit.jacobian, u), fit.m, self._n, self._machine.constant(Fraction(0)))
        return Ranked(J if is_large(fit.m, self._n) else Matrix(J), self._dependence[0])

    def normal_equations(self, x: Iterate) -> tuple[NormalMatrix, Vector]:
        """JᵀJ and Jᵀr at the iterate. They are far cheaper to record than J and r, if those are long."""
        if not (fit := self._fit):
            J = self.jacobian(x.u)
            return NormalMatrix(J.T @ J, *self._dependence), J.T @ x.f
        self._machine.count("jacobians")
        return NormalMatrix(self._matrix(self._evaluated(fit.normal_matrix, x.u)), *self._dependence), x.f

    def coordinates(self, u: Vector) -> Vector:
        """The point as the problem has it, and not as measured from the root."""
        if self._start and u is self._start[0]:  # by way of the root, a 0 would come out as noise
            return Vector(map(self._machine.constant, self._local.origin_of_starts)) + self._start[1]
        return self._origin + Vector(self._vector(u))

    @cached_property
    def _origin(self) -> Vector:
        return self._root or Vector(map(self._machine.constant, self._local.origin))

    @property
    def _fit(self) -> Any:
        """None for equations, which are their own residuals."""
        if self._objective and not self._objective.m:
            raise InputError(
                "an objective has no residuals; use `F.objective`, or pose the problem with `residuals`."
            )
        return self._objective

    @property
    def _dependence(self) -> tuple[int, Collection[int]]:
        """A bound on the rank of J, and its constant columns."""
        return self._local.dependence

    def _excess(self, u: Vector) -> Scalar:
        """f, less a constant that would hide its changes near the root. It is not counted."""
        if self._objective:
            return self._evaluated(self._objective.excess, u)
        return dot(f := self._at_hand(u), f) / 2

    def _at_hand(self, u: Vector) -> Vector:
        return self._iterate.f if self._iterate and u is self._iterate.u else self._uncounted(u)

    def _pay_for(self, u: Vector) -> None:
        """F, f and r at one point count as one evaluation."""
        if not _is_among(u, [*self._known, *self._paid]):
            self._machine.count("evaluations")
            self._paid = (*self._paid, u)

    def _slopes(self, a: Vector, b: Vector) -> Matrix:
        with self._machine.evaluating():
            structured = divided_difference(self._local, self._point(a), self._point(b), self._machine)
        return self._matrix(structured)

    def _count_between(self, a: Vector, b: Vector) -> None:
        ends = [end for end in (a, b) if not _is_among(end, self._known)]
        self._known += ends
        self._machine.count("evaluations", self._n - 1 + len(ends))

    def _begin_step(self, x: Iterate) -> None:
        self._iterate, self._known, self._paid, self._has_moved = x, [x.u], (), False

    def _searched(self, x: Iterate, u: Vector, direction: Vector) -> Move:
        """The evaluation at u, the end of the full step, is counted already."""
        assert self._search is not None
        move = self._search(self, x, u, direction)
        self._known.append(move.u)
        return move

    def _known_square(self, f: Vector) -> Scalar | None:
        return self._square[1] if self._square and all(map(is_, f, self._square[0])) else None

    @cached_property
    def _at_root(self) -> Matrix:
        if self._root is not None:
            return self._matrix(self._evaluated(self._local.structured_jacobian, 0 * self._root))
        return self._matrix(self._local.structured_at_root.map(self._machine.constant))

    def _jacobian_change(self, u: Vector) -> Matrix:
        change = self._matrix(self._evaluated(self._local.structured_change, u))
        return change if self._root is None else change - self._at_root

    def _matrix(self, structured: Structured) -> Matrix:
        machine, n = self._machine, self._n
        tables = [machine.whole_table(table) for _, table, _ in structured.products]
        with machine.evaluating(), running_on(machine):
            if not is_large(n, n) or None in tables or (tables and self._is_complex):
                return Matrix(structured.rows(machine.constant))
            zero = machine.constant(Fraction(0))
            A: Matrix = Sparse.of(structured.entries, n, n, zero)
            for (left, table, right), K in zip(structured.products, tables, strict=True):
                height, width = table.shape
                A += Sparse.of(left, n, height, zero) @ (K @ Sparse.of(right, width, n, zero))
            return whole(A) if _DENSE * len(structured.entries) > n * n else A

    def _evaluated(self, formulas: Callable[[list[Any], Machine], Any], u: Vector) -> Any:
        with self._machine.evaluating():
            return formulas(self._point(u), self._machine)

    def _point(self, u: Vector) -> list[Any]:
        point = self._vector(u)
        return point if self._root is None else [c + x for c, x in zip(self._root, point, strict=True)]

    def _vector(self, u: Vector) -> list[Any]:
        if isinstance(u, Matrix) or not hasattr(u, "__iter__") or len(point := list(u)) != self._n:
            raise InputError(
                "F and its derivatives take vectors with an entry for each unknown. "
                "A method that is made with `unknowns=1` works with numbers."
            )
        exact = (int, float, Fraction)
        return [self._machine.constant(Fraction(str(x))) if isinstance(x, exact) else x for x in point]
