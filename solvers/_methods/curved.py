"""Methods with a quadratic model of F: from its second derivative, or from the iterate before."""

from typing import Any

from .._language.choice import where
from .._language.complex_numbers import Complex
from .._language.linalg import Matrix, Vector, dot, solve, solve_transposed
from .._language.scalars import sqrt
from .._language.system import Iterate, System
from .method import BuiltIn


def halley_step(F: System, x: Iterate) -> Iterate:
    """The method of tangent hyperbolas (Ortega and Rheinboldt, 1970). For one unknown it is Halley's."""
    J = F.jacobian(x.u)
    u, f, s, _ = F.step(x, solve(J + F.second(x.u, solve(J, -x.f)) / 2, -x.f))
    return Iterate(u, f, s)


def chebyshev_step(F: System, x: Iterate) -> Iterate:
    """Inverse interpolation of second order (Traub, 1964)."""
    J = F.jacobian(x.u)
    v = solve(J, -x.f)
    u, f, s, _ = F.step(x, v - solve(J, F.second(x.u, v, v)) / 2)
    return Iterate(u, f, s)


def schroeder_step(F: Any, x: Any) -> Iterate:
    """Newton's method on f/f′, whose roots are simple whatever their multiplicity (Math. Ann. 2, 1870)."""
    slope = F.jacobian(x.u)
    u, f, s, _ = F.step(x, -x.f * slope / (slope**2 - x.f * F.second(x.u)))
    return Iterate(u, f, s)


def tensor_step(F: System, x: Iterate) -> Iterate:
    """Schnabel and Frank's method (SIAM J. Numer. Anal. 21, 1984) with one past point."""
    J = F.jacobian(x.u)
    u, f, s, _ = F.step(x, _tensor_direction(J, x.f, *x.memory) if x.memory else solve(J, -x.f))
    return Iterate(u, f, s, memory=(-s, x.f))


def _tensor_direction(J: Matrix, f: Vector, p: Vector, last_f: Vector) -> Vector:
    """The model f + Jd + a β², with β = pᴴd, matches F at the past point u + p. This is its nearer root, or
    else the d that minimises its norm. Either way β solves, or comes nearest to solving, c + β + eβ² = 0."""
    v, z = solve(J, f), solve(J, (last_f - f - J @ p) / dot(p, p) ** 2)
    c, e = dot(p, v), dot(p, z)
    discriminant = 1 - 4 * c * e
    if isinstance(p[0], Complex):  # the model always has a root
        beta = -2 * c / (1 + sqrt(Complex(discriminant.real, discriminant.imag)))
        return -v - beta**2 * z
    w = solve_transposed(J, p)
    beta = where(discriminant >= 0, -2 * c / (1 + sqrt(discriminant)), -1 / (2 * e))
    rest = where(discriminant >= 0, 0 * v, solve(J, w) * (discriminant * beta / (2 * dot(w, w))))
    return rest - v - beta**2 * z


HALLEY = BuiltIn("halley", [halley_step])
CHEBYSHEV = BuiltIn("chebyshev", [chebyshev_step])
SCHROEDER = BuiltIn("schroeder", [schroeder_step], unknowns=1)
TENSOR = BuiltIn("tensor", [tensor_step])
