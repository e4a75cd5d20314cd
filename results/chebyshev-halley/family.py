"""The Chebyshev–Halley family: Chebyshev's method at α = 0, Halley's at 1/2, and super-Halley at 1."""

from broydenlab.solvers import Iterate, Method


def step(F, x, alpha):
    slope = F.jacobian(x.u)
    L = x.f * F.second(x.u) / slope**2
    u = x.u - (1 + L / (2 * (1 - alpha * L))) * x.f / slope
    return Iterate(u, F(u))


FAMILY = Method("chebyshev-halley", [step], options={"alpha": 0}, unknowns=1)
