"""Methods that keep Newton's step short where the Jacobian is nearly singular or the model is poor."""

from fractions import Fraction
from typing import NamedTuple

from .._language.choice import maximum, minimum, require, where, while_loop
from .._language.linalg import Matrix, Vector, dot, norm, solve
from .._language.scalars import Scalar, sqrt
from .._language.sparse import identity
from .._language.system import Iterate, System
from .method import BuiltIn
from .searches import MOST_CUTS

_FIRST_MU = Fraction("0.5e-8")
_ACCEPTED, _POOR, _GOOD = Fraction("1e-4"), Fraction("0.1"), Fraction("0.5")  # ratios, as in MINPACK's hybrj


def levenberg_marquardt_step(F: System, x: Iterate) -> Iterate:
    """With the local rule for μ of Kanzow, Yamashita and Fukushima (J. Comput. Appl. Math. 172, 2004)."""
    J, square = F.jacobian(x.u), dot(x.f, x.f)
    mu = minimum(x.memory[0], square) if x.memory else _FIRST_MU * square
    u, f, s, _ = F.step(x, solve(J.T @ J + mu * identity(len(J)), J.T @ -x.f))
    return Iterate(u, f, s, memory=(mu,))


class Path(NamedTuple):
    """From 0 by way of Cauchy's point to Newton's."""

    cauchy: Vector
    newton: Vector

    @classmethod
    def of(cls, J: Matrix, f: Vector) -> "Path":
        newton, g = solve(J, -f), J.T @ f
        return cls(-(dot(g, g) / dot(J @ g, J @ g)) * g, newton)

    def within(self, radius: Scalar) -> Vector:
        """Its end, or the point where it leaves the ball."""
        cauchy, newton = self
        leg, room = newton - cauchy, radius**2 - dot(cauchy, cauchy)
        ahead = dot(cauchy, leg).real
        share = room / (ahead + sqrt(ahead**2 + dot(leg, leg) * room))
        on_boundary = where(room > 0, cauchy + share * leg, radius / norm(cauchy) * cauchy)
        return where(norm(newton) <= radius, newton, on_boundary)


class _Attempt(NamedTuple):
    s: Vector
    f: Vector
    ratio: Scalar  # of the fall in ‖F‖² to that which the linear model predicts


def dogleg_step(F: System, x: Iterate) -> Iterate:
    """Powell's dogleg (1970), with F′ at every iterate. The first radius is the length of Newton's step."""
    J, square = F.jacobian(x.u), dot(x.f, x.f)
    path = Path.of(J, x.f)

    def trial(radius: Scalar) -> _Attempt:
        s = path.within(radius)
        f, change = F.trial(x.u + s), J @ s
        return _Attempt(s, f, (dot(f, f) - square) / dot(change, 2 * x.f + change).real)

    (radius,) = x.memory or (norm(path.newton),)
    first = trial(radius)
    s, f, ratio = while_loop(
        lambda at: at.ratio < _ACCEPTED, lambda at: trial(norm(at.s) / 2), first, at_most=MOST_CUTS
    )
    radius = where(first.ratio < _ACCEPTED, norm(s), radius)
    radius = where(ratio < _POOR, norm(s) / 2, where(ratio < _GOOD, radius, maximum(radius, 2 * norm(s))))
    return Iterate(require(ratio >= _ACCEPTED, x.u + s), f, s, memory=(radius,))


LEVENBERG_MARQUARDT = BuiltIn("levenberg-marquardt", [levenberg_marquardt_step])
DOGLEG = BuiltIn("dogleg", [dogleg_step], has_direction=False)
