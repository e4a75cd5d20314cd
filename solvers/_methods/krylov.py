"""The inexact Newton method (Dembo, Eisenstat and Steihaug, SIAM J. Numer. Anal. 19, 1982) with GMRES."""

from fractions import Fraction
from typing import NamedTuple

from broydenlab.problems import InputError

from .._language.choice import maximum, minimum, where, while_loop
from .._language.linalg import Matrix, Vector, dot, norm, outer
from .._language.scalars import Scalar
from .._language.system import Iterate, System
from .method import BuiltIn, whole_option

_GAMMA, _SAFEGUARD = Fraction("0.9"), Fraction("0.1")


class _Inner(NamedTuple):
    """The columns of W are orthonormal, and W = JZ. Those from the unit vector `place` on are still 0."""

    number: Scalar
    d: Vector
    rest: Vector  # −f − Jd
    newest: Vector  # of the Krylov space
    W: Matrix
    Z: Matrix
    place: Vector


def _gmres(F: System, J: Matrix, f: Vector, eta: Scalar, most: int) -> _Inner:
    """Saad and Schultz's iterates, in the form of Walker and Zhou (Numer. Linear Algebra Appl. 1, 1994)."""

    def following(at: _Inner) -> _Inner:
        F._machine.count("inner_iterations")
        shares = at.W.T @ (w := J @ at.newest)
        w, z = w - at.W @ shares, at.newest - at.Z @ shares
        w, z = w / norm(w), z / norm(w)
        a = dot(w, at.rest)
        W, Z = at.W + outer(w, at.place), at.Z + outer(z, at.place)
        return _Inner(at.number + 1, at.d + a * z, at.rest - a * w, w, W, Z, Vector([0, *at.place[:-1]]))

    place = Vector(int(i == 0) for i in range(most))
    empty, bound = 0 * outer(f, place), eta**2 * dot(f, f)
    first = following(_Inner(0, 0 * f, -f, f, empty, empty, place))
    return while_loop(lambda at: dot(at.rest, at.rest) > bound, following, first, at_most=most - 1)


def _forcing_term(F: System, x: Iterate, eta_max: Fraction) -> tuple[Scalar, Scalar, Scalar]:
    """Eisenstat and Walker's second choice, with the safeguards of C. T. Kelley's SIAMFANLEquations.jl.

    It is followed by what the next step needs: ‖F‖, and the value of that at which the run stops.
    """
    size, (tol, rtol) = norm(x.f), map(Fraction, F._aim)
    if not x.memory:
        return eta_max, size, tol + rtol * size
    _, last_eta, last_size, goal = x.memory
    eta, floor = _GAMMA * (size / last_size) ** 2, _GAMMA * last_eta**2
    eta = where(floor > _SAFEGUARD, maximum(eta, floor), eta)
    return minimum(eta_max, maximum(eta, goal / (2 * size))), size, goal


def newton_gmres_step(F: System, x: Iterate, eta: Fraction, adaptive: Fraction, m: Fraction) -> Iterate:
    """The memory begins with the number of inner iterations."""
    forcing = _forcing_term(F, x, eta) if adaptive else (eta,)
    inner = _gmres(F, F.jacobian(x.u), x.f, forcing[0], min(int(m), len(x.u)))
    u, f, s, _ = F.step(x, inner.d)
    return Iterate(u, f, s, memory=(inner.number, *forcing))


def _check(eta: Fraction, adaptive: Fraction, m: Fraction) -> None:
    whole_option("newton-gmres", 1, 1000)(m)
    if not 0 < eta < 1:
        raise InputError("Option eta of newton-gmres must lie strictly between 0 and 1, such as 0.1.")
    if adaptive not in (0, 1):
        raise InputError("Option adaptive of newton-gmres must be 0, for a fixed eta, or else 1.")


NEWTON_GMRES = BuiltIn(
    "newton-gmres",
    [newton_gmres_step],
    options={"eta": "0.1", "adaptive": 0, "m": 40},
    check=_check,
    is_inexact=True,
)
