"""Broyden's update, times σ. With full steps, y − Bs is F at the new point."""

from broydenlab.solvers import Iterate, Method, dot, outer, solve


def step(F, x, sigma):
    s = solve(x.B, -x.f)
    f = F(x.u + s)
    return Iterate(x.u + s, f, s, x.B + sigma * outer(f, s) / dot(s, s))


method = Method("broyden-like", [step], matrix=lambda F, u: F.jacobian(u), options={"sigma": 1})
