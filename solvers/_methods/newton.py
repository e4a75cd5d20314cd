"""Newton's method, and those that stretch its step or use its Jacobian more than once."""

from fractions import Fraction

from broydenlab.problems import Problem

from .._language.linalg import inverse, solve
from .._language.system import Iterate, System
from .method import BuiltIn, whole_option


def newton_step(F: System, x: Iterate) -> Iterate:
    u, f, s, _ = F.step(x, solve(F.jacobian(x.u), -x.f))
    return Iterate(u, f, s)


def chord_step(F: System, x: Iterate) -> Iterate:
    (H,) = x.memory or (inverse(F.jacobian(x.u)),)
    u, f, s, _ = F.step(x, H @ -x.f)
    return Iterate(u, f, s, memory=(H,))


def shamanskii_step(F: System, x: Iterate, m: Fraction) -> Iterate:
    """m chord steps with each Jacobian (Shamanskii, 1967)."""
    A, u, f = F.jacobian(x.u), x.u, x.f
    for _ in range(int(m)):
        u = u - solve(A, f)
        f = F(u)
    return Iterate(u, f)


def extrapolated_step(F: System, x: Iterate) -> Iterate:
    """Newton's own iterates u stay in memory."""
    u, f = (x.memory[0], F(x.memory[0])) if x.memory else (x.u, x.f)
    v = solve(F.jacobian(u), -f)
    reported = u + 2 * v
    return Iterate(reported, F(reported), memory=(u + v,))


def _newton_rate(problem: Problem) -> float | None:
    m = problem.kind.order
    return m / (m + 1) if m else None


NEWTON = BuiltIn("newton", [newton_step], rate=_newton_rate)
CHORD = BuiltIn("chord", [chord_step])
SHAMANSKII = BuiltIn(
    "shamanskii", [shamanskii_step], options={"m": 2}, check=whole_option("shamanskii", 1, 100)
)
EXTRAPOLATED_NEWTON = BuiltIn("extrapolated-newton", [extrapolated_step], has_direction=False)
