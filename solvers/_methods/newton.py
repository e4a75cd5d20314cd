"""Newton's method, the chord method, and two accelerations that use Newton's steps alone."""

from broydenlab.problems import Problem

from .._language.linalg import dot, inverse, solve
from .._language.system import Iterate, System
from .method import BuiltIn


def newton_step(F: System, x: Iterate) -> Iterate:
    s = solve(F.jacobian(x.u), -x.f)
    u = x.u + s
    return Iterate(u, F(u), s)


def chord_step(F: System, x: Iterate) -> Iterate:
    (H,) = x.memory or (inverse(F.jacobian(x.u)),)
    s = H @ -x.f
    u = x.u + s
    return Iterate(u, F(u), s, memory=(H,))


def extrapolated_step(F: System, x: Iterate) -> Iterate:
    """Newton's own iterates u stay in memory."""
    u, f = (x.memory[0], F(x.memory[0])) if x.memory else (x.u, x.f)
    v = solve(F.jacobian(u), -f)
    reported = u + 2 * v
    return Iterate(reported, F(reported), memory=(u + v,))


def anderson_step(F: System, x: Iterate) -> Iterate:
    s = w = solve(F.jacobian(x.u), -x.f)
    if x.memory:
        last_s, last_w = x.memory
        gamma = dot(w, w - last_w) / dot(w - last_w, w - last_w)
        s = w - gamma * (last_s + w - last_w)
    u = x.u + s
    return Iterate(u, F(u), s, memory=(s, w))


def _newton_rate(problem: Problem) -> float | None:
    m = problem.kind.order
    return m / (m + 1) if m else None


NEWTON = BuiltIn("newton", [newton_step], rate=_newton_rate)
CHORD = BuiltIn("chord", [chord_step])
EXTRAPOLATED_NEWTON = BuiltIn("extrapolated-newton", [extrapolated_step])
NEWTON_ANDERSON = BuiltIn("newton-anderson", [anderson_step])
