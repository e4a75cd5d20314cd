"""Problems that come in many sizes."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from .._input.limits import UNKNOWNS
from . import sources


class Family(NamedTuple):
    build: Callable[[int], dict[str, Any]]
    sizes: range
    usual: int
    source: str

    def describe_sizes(self) -> str:
        return f"{self.sizes[0]}, {self.sizes[1]}, …, {self.sizes[-1]}"


def _variables(n: int, letter: str = "x") -> list[str]:
    return [f"{letter}{i}" for i in range(1, n + 1)]


def _chandrasekhar(n: int) -> dict[str, Any]:
    """The H-equation at c = 1, by the midpoint rule.

    Multiply equation i by its denominator and add all up: the mean m of h satisfies m − m²/4 = 1, so m = 2.
    That double root is why the system is singular, and m = 2 in place of one equation makes it regular.
    """
    h, nodes = _variables(n, "h"), range(1, 2 * n, 2)  # the nodes are these over 2n
    equations = []
    for h_i, i in zip(h, nodes, strict=True):
        integral = " + ".join(f"{h_j}/{i + j}" for h_j, j in zip(h, nodes, strict=True))
        equations.append(f"{h_i} - 1/(1 - {i}/{2 * n}*({integral}))")
    return {
        "variables": h,
        "equations": equations,
        "root": [f"1 + {i}/{n}" for i in nodes],  # a start for Newton's method
        "root_equations": [*equations[:-1], f"{' + '.join(h)} = {2 * n}"],
    }


def _powell_singular(n: int) -> dict[str, Any]:
    x, equations = _variables(n), []
    for a, b, c, d in (x[i : i + 4] for i in range(0, n, 4)):
        equations += [f"{a} + 10*{b}", f"sqrt(5)*({c} - {d})", f"({b} - 2*{c})^2", f"sqrt(10)*({a} - {d})^2"]
    return {"variables": x, "equations": equations, "root": ["0"] * n}


def _kss(n: int) -> dict[str, Any]:
    x = _variables(n)
    equations = [f"{x_i}^2 - 2*{x_i} + total = {n - 1}" for x_i in x]
    return {"variables": x, "equations": equations, "root": ["1"] * n, "parameters": {"total": " + ".join(x)}}


def _broyden_tridiagonal(n: int) -> dict[str, Any]:
    """The inverse of its Jacobian is positive, so a rank loss of 1 gives a root with A2 for every n."""
    x = _variables(n)
    equations = [
        f"(3 - 2*{x_i})*{x_i} - {before} - 2*{after} + 1"
        for before, x_i, after in zip(["0", *x[:-1]], x, [*x[1:], "0"], strict=True)
    ]
    return {"variables": x, "equations": equations, "root": ["-2/3"] * n, "root_equations": equations}


def _brown_almost_linear(n: int) -> dict[str, Any]:
    x = _variables(n)
    equations = [*(f"{x_i} + total = {n + 1}" for x_i in x[:-1]), f"{'*'.join(x)} = 1"]
    return {"variables": x, "equations": equations, "root": ["1"] * n, "parameters": {"total": " + ".join(x)}}


def _rosenbrock(n: int) -> dict[str, Any]:
    x = _variables(n)
    equations = ["1 - x1", *(f"10*({x_i} - {before}^2)" for before, x_i in pairwise(x))]
    return {"variables": x, "equations": equations, "root": ["1"] * n}


def _trigonometric(n: int) -> dict[str, Any]:
    x = _variables(n)
    equations = [f"{n} - cosines + {i}*(1 - cos({x_i})) - sin({x_i})" for i, x_i in enumerate(x, 1)]
    cosines = " + ".join(f"cos({x_i})" for x_i in x)
    return {"variables": x, "equations": equations, "root": ["0"] * n, "parameters": {"cosines": cosines}}


_FROM_TWO = range(2, UNKNOWNS + 1)

FAMILIES = {
    "chandrasekhar": Family(_chandrasekhar, range(1, UNKNOWNS + 1), 8, sources.KELLEY),
    "kss": Family(_kss, _FROM_TWO, 5, sources.HAO_SOMMESE_ZENG),
    "powell-singular": Family(_powell_singular, range(4, UNKNOWNS + 1, 4), 4, sources.MORE_GARBOW_HILLSTROM),
    "brown-almost-linear": Family(_brown_almost_linear, _FROM_TWO, 10, sources.BURKARDT),
    "broyden-tridiagonal": Family(_broyden_tridiagonal, _FROM_TWO, 10, sources.BURKARDT),
    "rosenbrock": Family(_rosenbrock, _FROM_TWO, 2, sources.BURKARDT),
    "trigonometric": Family(_trigonometric, _FROM_TWO, 5, sources.BURKARDT),
}
