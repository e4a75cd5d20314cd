"""Methods with divided differences. For one unknown they are the classical ones."""

from .._language.linalg import solve
from .._language.system import Iterate, System
from .method import BuiltIn


def steffensen_step(F: System, x: Iterate) -> Iterate:
    """Steffensen's method (1933), for systems as in Ortega and Rheinboldt (1970). It needs no derivative."""
    u, f, s, _ = F.step(x, solve(F.divided_difference(x.u, x.u + x.f), -x.f))
    return Iterate(u, f, s)


def ostrowski_step(F: System, x: Iterate) -> Iterate:
    """Ostrowski's method (1960), of order 4 for one unknown and 3 for systems (see arXiv:1110.2281)."""
    J = F.jacobian(x.u)
    v = solve(J, -x.f)
    f_y = F(y := x.u + v)
    u, f, s, _ = F.step(x, v - solve(2 * F.divided_difference(x.u, y) - J, f_y))
    return Iterate(u, f, s)


STEFFENSEN = BuiltIn("steffensen", [steffensen_step])
OSTROWSKI = BuiltIn("ostrowski", [ostrowski_step])
