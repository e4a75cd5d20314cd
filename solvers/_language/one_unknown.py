"""For a method of one unknown, vectors and matrices are the numbers that they hold."""

from dataclasses import replace
from typing import Any

from broydenlab.problems import InputError

from .linalg import Matrix, Vector
from .scalars import Scalar
from .system import Iterate, Move, System


def as_vector(x: Scalar) -> Vector:
    if isinstance(x, Vector | Matrix):
        raise InputError("a method with `unknowns=1` works with numbers, not with vectors or matrices.")
    return Vector([x])


def as_numbers(x: Iterate) -> Iterate:
    return replace(x, u=x.u[0], f=x.f[0], B=None if x.B is None else x.B[0][0])


def as_vectors(x: Iterate) -> Iterate:
    s, B = (None if part is None else as_vector(part) for part in (x.s, x.B))
    return replace(x, u=as_vector(x.u), f=as_vector(x.f), s=s, B=None if B is None else Matrix([B]))


class Equation:
    """A `System` of one equation, in numbers."""

    def __init__(self, F: System) -> None:
        self._F = F

    def __call__(self, u: Scalar) -> Scalar:
        return self._F(self._point(u))[0]

    def trial(self, u: Scalar) -> Scalar:
        return self._F.trial(self._point(u))[0]

    def step(self, x: Iterate, direction: Scalar) -> Move:
        u, f, s, t = self._F.step(as_vectors(x), as_vector(direction))
        return Move(u[0], f[0], s[0], t)

    def jacobian(self, u: Scalar) -> Scalar:
        return self._F.jacobian(self._point(u))[0][0]

    def perturbed_jacobian(self, u: Scalar) -> Scalar:
        return self._F.perturbed_jacobian(self._point(u))[0][0]

    def second(self, u: Scalar, v: Scalar = 1, w: Scalar = 1) -> Scalar:
        return self._F.second(self._point(u), as_vector(v), as_vector(w))[0]

    def divided_difference(self, a: Scalar, b: Scalar) -> Scalar:
        return self._F.divided_difference(self._point(a), self._point(b))[0][0]

    def objective(self, u: Scalar) -> Scalar:
        return self._F.objective(self._point(u))

    def decrease(self, x: Iterate, u: Scalar) -> Scalar:
        return self._F.decrease(replace(as_vectors(x), u=self._point(x.u)), self._point(u))

    def residuals(self, u: Scalar) -> Vector:
        return self._F.residuals(self._point(u))

    def residual_jacobian(self, u: Scalar) -> Vector:
        """The derivative of each residual."""
        return Vector(row[0] for row in self._F.residual_jacobian(self._point(u)))

    def normal_equations(self, x: Iterate) -> tuple[Scalar, Scalar]:
        JtJ, Jtr = self._F.normal_equations(as_vectors(x))
        return JtJ[0][0], Jtr[0]

    def coordinates(self, u: Scalar) -> Scalar:
        return self._F.coordinates(self._point(u))[0]

    def _point(self, u: Scalar) -> Any:
        """The same vector as before for the same number, so that the system knows where it has F."""
        return next(
            (point for point in (*self._F._known, *self._F._paid) if point[0] is u), None
        ) or as_vector(u)
