"""The value of a parameter at which a root turns singular, as at a fold.

With the parameter and a null vector φ as further unknowns, F = 0 and F′φ = 0 are as many equations as
unknowns once an entry of φ is 1. That is Moore and Spence's system, which is regular at a simple fold.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

import gmpy2

from ..._formulas.constants.exact import Exact, Written, computed, in_a_ball, is_beside, scale_of, settle
from ..._formulas.derivatives import gradients
from ..._formulas.expression import ONE, Expr, total, variable
from ..._formulas.parsing.parser import Parser
from ..._formulas.posing import posed
from ..._input import limits
from ..._input.errors import InputError, naming, quoted
from ..._numbers.balls import Ball, column, enclosing, power_of_two, precision, to_interval
from ..._reading.definition import Definition
from ..refinement.manifolds import of_any_rank, solve
from ..refinement.newton import refine, squared_norm
from .finding import find_root
from .given import point_text
from .labels import fingerprint
from .prepared import PreparedSystem, prepared

_STEPS = 40
_INVERSE_ITERATIONS = 4


@dataclass(frozen=True)
class Critical:
    value: Expr
    root: tuple[Expr, ...]
    notice: str
    equations: Sequence[Expr]  # the extended system
    point: Sequence[Expr]  # its root
    is_regular: bool


def critical_point(
    definition: Definition, new_parser: Callable[[], Parser], rough: Sequence[Expr]
) -> Critical:
    """Near the rough root and the value that the definition gives its critical parameter."""
    name, n = definition.critical, len(rough)
    subject = f"the critical parameter {quoted(name)}"
    if (given := new_parser().parameter(name)).variables:
        raise InputError(f"{subject} depends on a variable; give it a number near its critical value.")
    parser = new_parser()
    parser.bind(name, variable(n))
    with naming(f"with {subject} as an unknown, an equation"):
        equations = posed(parser, definition).equations
    if not any(equation.variables >> n for equation in equations):
        raise InputError(f"no equation depends on {subject}; use it in one, or name another.")
    start = [*rough, settle(given)]
    extended, near = _approached(equations, start)
    found = find_root(extended, near, gmpy2.inf(), limits.search_budget(2 * n)) if near else None
    old = point_text(start[n:], 17).strip("()")
    if found is None:
        raise InputError(
            f"no value of {subject} near {old} gives a singular root near {point_text(rough, 17)}; "
            "give it and the root values that are nearer to the fold."
        )
    if any(j <= n for j in found.held):
        raise InputError(
            f"the singular roots near {point_text(rough, 17)} form a continuum, so they do not fix "
            f"{subject}; leave out the key 'critical'."
        )
    *root, value = _Fold(equations, found.point[: n + 1]).constants
    return Critical(
        value,
        tuple(root),
        f"The parameter {quoted(name)} was adjusted from {old} to {point_text([value], 20).strip('()')}, "
        f"where the root {point_text(root, 20)} is singular; both are computed to whatever precision "
        "a run needs.",
        extended,
        found.point,
        found.order == 1,
    )


class _Fold(Written):
    """A `Source` of the root and the parameter, whose identity does not depend on how φ was scaled."""

    def __init__(self, equations: Sequence[Expr], point: Sequence[Expr]) -> None:
        self._point = point
        with precision(64):
            found = fingerprint(equations, len(point), lambda bits: [Exact(x).value(bits) for x in point])
        self.identity, self.scale = found.identity(equations), found.scale
        self.constants = [  # one that lies beside a fraction stays as it is, or it would be taken for that
            settle(computed(self, j)) if x.op == "computed" and not is_beside(x) else x
            for j, x in enumerate(point)
        ]

    def enclose(self, bits: int) -> list[Ball]:
        with precision(bits):
            return list(map(in_a_ball, self._point))


def moore_spence(equations: Sequence[Expr], unit: int) -> list[Expr]:
    """In u, the parameter, and the entries of φ but the one at `unit`, which is 1."""
    n = len(equations)
    phi = [ONE if j == unit else variable(n + j + (j < unit)) for j in range(n)]
    slopes = (total(x * phi[j] for j, x in row.items() if j < n) for row in gradients(equations))
    return [*equations, *slopes]


def _approached(equations: Sequence[Expr], start: Sequence[Expr]) -> tuple[list[Expr], list[Any] | None]:
    """The extended system, and where Newton's method on it leads, however rough the start."""
    n = len(equations)
    with precision(256 + 4 * scale_of([*equations, *start])):
        x = [enclosing(Exact(value)).mid() for value in start]
        if (direction := _weakest_direction(prepared(equations, n + 1), x)) is None:
            return [], None
        largest = max(range(n), key=lambda j: direction[j].abs_lower())
        extended = moore_spence(equations, largest)
        x += [(direction[j] / direction[largest]).mid() for j in range(n) if j != largest]
        system = prepared(extended, 2 * n)
        with system.graph.bounded(limits.search_budget(2 * n)):
            return extended, [to_interval(value).low for value in _damped_newton(system, x)]
    return extended, None


def _weakest_direction(system: PreparedSystem, x: list[Ball]) -> list[Ball] | None:
    """By inverse iteration, with a shift for a Jacobian that is singular already."""
    n = len(x) - 1
    residual, rows = system.graph.linearised([system.graph.add(f) for f in system.equations], range(n), x)
    for i, row in enumerate(rows):
        size = max(entry.abs_lower() for entry in (residual[i, 0], *row.values()))
        row[i] = row.get(i, 0) + power_of_two(-100) * (size if size > 0 else 1)
    direction = column([enclosing(Fraction(2 * n + j, 2 * n)) for j in range(n)])
    for _ in range(_INVERSE_ITERATIONS):
        if (solution := solve(system.graph, rows, direction.mid())) is None:
            return None
        direction = solution
    return direction.entries()


def _damped_newton(system: PreparedSystem, x: list[Ball]) -> list[Ball]:
    steps = refine(*of_any_rank(system.graph, system.rows, len(x)), column(x), is_damped=True)
    for step in islice(steps, _STEPS + 1):
        x = step.x.entries()
        if not squared_norm(step.correction) > power_of_two(-128) * squared_norm(step.x):
            break
    return x
