"""Methods that keep Newton's step short where the Jacobian is nearly singular or the model is poor."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from .._language.choice import maximum, minimum, require, where, while_loop
from .._language.least_norm import least_norm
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
    (JtJ, Jtr), square = F.normal_equations(x), 2 * F.objective(x.u)
    mu = minimum(x.memory[0], square) if x.memory else _FIRST_MU * square
    u, f, s, _ = F.step(x, solve(JtJ + mu * identity(len(JtJ)), -Jtr))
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
    ratio: Scalar  # of the fall in ‖r‖² to that which the linear model predicts


_Ratio = Callable[[Vector, Vector, Vector], Scalar]
"""From a step, the point that it reaches, and F there."""


def _model_of_equations(F: System, x: Iterate) -> tuple[Path, _Ratio]:
    J, square = F.jacobian(x.u), dot(x.f, x.f)
    return Path.of(J, x.f), lambda s, _, f: (dot(f, f) - square) / dot(J @ s, 2 * x.f + J @ s).real


def _model_of_fit(F: System, x: Iterate) -> tuple[Path, _Ratio]:
    """The step of Gauss and Newton takes the place of Newton's."""
    JtJ, g = F.normal_equations(x)
    path = Path(-(dot(g, g) / dot(g, JtJ @ g)) * g, least_norm(JtJ, -g))
    return path, lambda s, u, _: F.decrease(x, u) / -dot(s, g + JtJ @ s / 2)


def dogleg_step(F: System, x: Iterate) -> Iterate:
    """Powell's dogleg (1970), with F′ at every iterate. The first radius is the length of Newton's step."""
    path, ratio_of = (_model_of_fit if F._objective else _model_of_equations)(F, x)

    def trial(radius: Scalar) -> _Attempt:
        s = path.within(radius)
        f = F.trial(u := x.u + s)
        return _Attempt(s, f, ratio_of(s, u, f))

    (radius,) = x.memory or (norm(path.newton),)
    first = trial(radius)
    s, f, ratio = while_loop(
        lambda at: at.ratio < _ACCEPTED, lambda at: trial(norm(at.s) / 2), first, at_most=MOST_CUTS
    )
    radius = where(first.ratio < _ACCEPTED, norm(s), radius)
    radius = where(ratio < _POOR, norm(s) / 2, where(ratio < _GOOD, radius, maximum(radius, 2 * norm(s))))
    return Iterate(require(ratio >= _ACCEPTED, x.u + s), f, s, memory=(radius,))


LEVENBERG_MARQUARDT = BuiltIn("levenberg-marquardt", [levenberg_marquardt_step], needs_residuals=True)
DOGLEG = BuiltIn("dogleg", [dogleg_step], has_direction=False, needs_residuals=True)
