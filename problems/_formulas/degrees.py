"""Bounds on total degrees. They are inf for a formula that is not written as a rational function."""

from collections.abc import Sequence
from math import inf

from .expression import Expr, factors_of, walk


def degrees(formulas: Sequence[Expr]) -> list[float]:
    """Of polynomials; inf for a quotient too."""
    return [inf if below else above for above, below in _quotients(formulas)]


def numerator_degrees(formulas: Sequence[Expr]) -> list[float]:
    """Of the numerators, over denominators that are not 0 wherever the formula is defined."""
    return [above for above, _ in _quotients(formulas)]


def _quotients(formulas: Sequence[Expr]) -> list[tuple[float, float]]:
    found: dict[Expr, tuple[float, float]] = {}
    for part in walk(formulas, lambda part: not part.variables):
        args = [found.get(arg, (0, 0)) for arg in part.args]
        if part.op == "variable":
            above, below = 1.0, 0.0
        elif part.op in ("call", "power") or any(inf in arg for arg in args):
            above = below = inf
        elif part.op == "sum":
            below = sum(b for _, b in args)
            above = below + max(a - b for a, b in args)
        else:
            powers = list(zip(args, (k for _, k in factors_of(part)), strict=True))
            above = sum(a * k if k > 0 else b * -k for (a, b), k in powers)
            below = sum(b * k if k > 0 else a * -k for (a, b), k in powers)
        found[part] = above, below
    return [found.get(formula, (0, 0)) for formula in formulas]
