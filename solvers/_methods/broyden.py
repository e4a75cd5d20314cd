"""Broyden's method, plain (BM) and with a preceding Newton-like step (BMP)."""

from broydenlab.problems import Problem

from .._language.linalg import dot, outer, solve
from .._language.system import Iterate, System
from .method import BuiltIn


def broyden_step(F: System, x: Iterate) -> Iterate:
    assert x.B is not None
    s = solve(x.B, -x.f)
    u = x.u + s
    f = F(u)
    return Iterate(u, f, s, x.B + outer(f / dot(s, s), s))  # y − Bs equals f, without the cancellation


def preceding_step(F: System, x: Iterate) -> Iterate:
    assert x.B is not None
    s = solve(x.B, -x.f)
    u = x.u + s
    return Iterate(u, F(u), s, F.perturbed_jacobian(u))


def _rate(problem: Problem) -> float | None:
    return problem.kind.expected_q


BROYDEN = BuiltIn("broyden", [broyden_step], matrix=System.perturbed_jacobian, takes_beta=True, rate=_rate)
BMP = BuiltIn(
    "bmp", [preceding_step, broyden_step], matrix=System.perturbed_jacobian, takes_beta=True, rate=_rate
)
