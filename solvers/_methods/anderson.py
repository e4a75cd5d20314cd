"""The iteration of the map u − F(u), and Anderson's acceleration (J. ACM 12, 1965) of it and of Newton's."""

from collections.abc import Callable
from fractions import Fraction

from broydenlab.problems import InputError

from .._language.choice import minimum, where
from .._language.decompositions import least_squares
from .._language.linalg import Vector, columns, dot, norm, solve
from .._language.scalars import Scalar, sign, sqrt
from .._language.system import Iterate, System, remember
from .method import BuiltIn, whole_option


def picard_step(F: System, x: Iterate) -> Iterate:
    """u⁺ = G(u), by successive approximation (Picard, 1890)."""
    u, f, s, _ = F.step(x, -x.f)
    return Iterate(u, f, s)


def anderson_step(F: System, x: Iterate, m: Fraction) -> Iterate:
    """The memory holds the last steps s and changes y of F. More than n would depend on each other."""
    direction = -x.f
    if x.memory:
        S, Y = map(columns, zip(*x.memory, strict=True))
        direction -= (S - Y) @ least_squares(Y, x.f)
    u, f, s, _ = F.step(x, direction)
    return Iterate(u, f, s, memory=remember(x.memory, (s, f - x.f), min(int(m), len(u))))


def _mixed_step(F: System, x: Iterate, guarded: Callable[[Scalar, Vector, Vector], Scalar]) -> Iterate:
    direction = w = solve(F.jacobian(x.u), -x.f)
    if x.memory:
        last_s, last_w = x.memory
        gamma = guarded(dot(w - last_w, w) / dot(w - last_w, w - last_w), w, last_w)
        direction = w - gamma * (last_s + w - last_w)
    u, f, s, _ = F.step(x, direction)
    return Iterate(u, f, s, memory=(s, w))


def newton_anderson_step(F: System, x: Iterate) -> Iterate:
    """Pollock and Schwartz, Results Appl. Math. 8, 2020."""
    return _mixed_step(F, x, lambda gamma, *_: gamma)


def safeguarded_step(F: System, x: Iterate, r: Fraction) -> Iterate:
    """The adaptive γ-safeguarding of Dallas, Pollock and Rebholz (doi:10.3934/acse.2024013).

    It shortens γ until |γ| ≤ b |1 − γ|. A complex γ keeps its direction, as a real one keeps its sign.
    """

    def guarded(gamma: Scalar, w: Vector, last_w: Vector) -> Scalar:
        eta = norm(w) / norm(last_w)
        b = eta * minimum(eta, r)
        toward = b * sign(gamma)
        shortened = toward / (toward.real + sqrt(1 - toward.imag**2))
        return where(gamma.real >= 1, 0, where(abs(gamma) > b * abs(1 - gamma), shortened, gamma))

    return _mixed_step(F, x, guarded)


def _check_r(r: Fraction) -> None:
    if not 0 < r < 1:
        raise InputError("Option r of safeguarded-anderson must lie strictly between 0 and 1, such as 0.9.")


PICARD = BuiltIn("picard", [picard_step])
ANDERSON = BuiltIn("anderson", [anderson_step], options={"m": 2}, check=whole_option("anderson", 0, 50))
NEWTON_ANDERSON = BuiltIn("newton-anderson", [newton_anderson_step])
SAFEGUARDED_ANDERSON = BuiltIn(
    "safeguarded-anderson", [safeguarded_step], options={"r": "0.9"}, check=_check_r
)
