"""What a method sees: the system of equations, and an iterate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from broydenlab.problems import Problem

from .linalg import Matrix, NearJacobian, Vector
from .scalars import Machine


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
    """Any other numbers, vectors and matrices that the next step needs."""


class System:
    """F and its Jacobian, in coordinates that put the root at 0. Methods get one; users do not make one."""

    def __init__(
        self, problem: Problem, machine: Machine, perturbation: Callable[[Matrix], Matrix | None]
    ) -> None:
        self._local, self._machine, self._perturbation = problem.local, machine, perturbation

    def __call__(self, u: Vector) -> Vector:
        """F(u)."""
        self._machine.count("evaluations")
        return Vector(self._evaluated(self._local.residual, u))

    def jacobian(self, u: Vector) -> Matrix:
        """F′(u)."""
        self._machine.count("jacobians")
        entries = Matrix(self._evaluated(self._local.jacobian, u))
        return NearJacobian(self._at_root, lambda: self._jacobian_change(u), own_entries=entries)

    def perturbed_jacobian(self, u: Vector) -> Matrix:
        """F′(u) + β‖F′(u)‖R, with a new random R. For a run's first matrix and its opening steps."""
        A = self.jacobian(u)
        perturbation = self._perturbation(A)
        return A if perturbation is None else A + perturbation

    @cached_property
    def _at_root(self) -> Matrix:
        return Matrix([self._machine.constant(c) for c in row] for row in self._local.jacobian_at_root)

    def _jacobian_change(self, u: Vector) -> Matrix:
        return Matrix(self._evaluated(self._local.jacobian_change, u))

    def _evaluated(self, formulas: Callable[[list[Any], Machine], list[Any]], u: Vector) -> list[Any]:
        with self._machine.evaluating():
            return formulas(list(u), self._machine)
