"""Newton's method with the Jacobian stored, factored and solved in half precision, for F(u) = u − G(u)."""

from broydenlab.solvers import Iterate, Method, arithmetic, identity, maximum, rounded, solve


def step(F, x, twice):
    one = identity(len(x.u))
    size = maximum(abs(entry) for entry in x.f)  # so that the right side does not underflow
    G, b = one - F.jacobian(x.u), -x.f / size
    if twice:  # on their way to half precision
        G, b = rounded((G, b), "float32")
    with arithmetic("float16"):
        s = solve(one - G, b)  # G′ is rounded before the diagonal is formed
    u = x.u + size * s
    return Iterate(u, F(u))


method = Method("newton-half", [step], options={"twice": 1})
