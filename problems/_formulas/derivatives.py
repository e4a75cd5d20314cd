"""Derivatives of formulas."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from .calls import call
from .constants import settle
from .expression import ONE, ZERO, Expr, linear, node, variable, walk
from .functions import FUNCTIONS


def slope(formula: Expr) -> Expr:
    """The derivative of a call or a power with respect to its argument."""
    if formula.op == "power":
        base, exponent = formula.args
        return exponent * node("power", (base, settle(exponent - 1)))
    return FUNCTIONS[formula.data].slope(formula.args[0], formula, call)


@lru_cache(maxsize=4096)
def slope_of(function: str) -> Expr:
    """The derivative of a function, as a formula in the first variable."""
    return slope(node("call", (variable(0),), function))


def jacobian(equations: Sequence[Expr], n: int) -> list[list[Expr]]:
    return [[row.get(j, ZERO) for j in range(n)] for row in gradients(equations)]


def gradients(equations: Sequence[Expr]) -> list[dict[int, Expr]]:
    """Of each, the partial derivatives that are not 0, in the order of the variables."""
    found: dict[Expr, dict[int, Expr]] = {}
    for formula in walk(equations, lambda formula: not formula.variables):
        if formula.op == "variable":
            found[formula] = {formula.data: ONE}
            continue
        parts: dict[int, list[tuple[Fraction | int, Expr]]] = {}
        for place, arg in enumerate(formula.args):
            if not arg.variables:
                continue
            weight = formula.data[place] if formula.op in ("sum", "product") else 1
            outer = (
                ONE if formula.op == "sum" else formula / arg if formula.op == "product" else slope(formula)
            )
            for index, inner in found[arg].items():
                parts.setdefault(index, []).append((weight, inner if outer is ONE else outer * inner))
        found[formula] = {index: linear(terms) for index, terms in parts.items()}
    return [{j: x for j, x in sorted(found.get(f, {}).items()) if x is not ZERO} for f in equations]
