"""Broyden's method, plain (BM), with a preceding Newton-like step (BMP), and with his second update."""

from broydenlab.problems import Problem

from .._language.linalg import dot, outer, solve
from .._language.system import Iterate, System
from .method import BuiltIn


def broyden_step(F: System, x: Iterate) -> Iterate:
    assert x.B is not None
    u, f, s, t = F.step(x, solve(x.B, -x.f))
    miss = f - (1 - t) * x.f  # y − Bs, without the cancellation
    return Iterate(u, f, s, x.B + outer(miss / dot(s, s), s))


def preceding_step(F: System, x: Iterate) -> Iterate:
    assert x.B is not None
    u, f, s, _ = F.step(x, solve(x.B, -x.f))
    return Iterate(u, f, s, F.perturbed_jacobian(u))


def bad_step(F: System, x: Iterate) -> Iterate:
    """Broyden's second update (Math. Comp. 19, 1965), B⁻¹ + (s − B⁻¹y) yᵀ/‖y‖², written for B."""
    assert x.B is not None
    u, f, s, t = F.step(x, solve(x.B, -x.f))
    y, miss = f - x.f, f - (1 - t) * x.f
    return Iterate(u, f, s, x.B + outer(miss / dot(y, -t * x.f), x.B.T @ y))


def _rate(problem: Problem) -> float | None:
    return problem.kind.expected_q


BROYDEN = BuiltIn("broyden", [broyden_step], matrix=System.perturbed_jacobian, takes_beta=True, rate=_rate)
BMP = BuiltIn(
    "bmp", [preceding_step, broyden_step], matrix=System.perturbed_jacobian, takes_beta=True, rate=_rate
)
BAD_BROYDEN = BuiltIn("bad-broyden", [bad_step], matrix=System.perturbed_jacobian, takes_beta=True)
