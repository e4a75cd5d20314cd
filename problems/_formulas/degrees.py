"""Degrees of polynomials."""

from collections.abc import Sequence
from math import inf

from .expression import Expr, factors_of, walk


def degrees(formulas: Sequence[Expr]) -> list[float]:
    """For each formula a bound on its total degree, or inf if it is not written as a polynomial."""
    found: dict[Expr, float] = {}
    for part in walk(formulas, lambda part: not part.variables):
        if part.op == "sum":
            found[part] = max(found.get(term, 0) for term in part.args)
        elif part.op == "product":
            found[part] = sum(
                found[base] * k if k > 0 else inf for base, k in factors_of(part) if base.variables
            )
        else:
            found[part] = 1 if part.op == "variable" else inf
    return [found.get(formula, 0) for formula in formulas]
