"""Formulas in u as formulas in x = u − ū, with nothing but u replaced."""

from collections.abc import Sequence

from .._formulas.expression import Expr, linear, node, product, walk
from .._formulas.functions import FUNCTIONS


def literal(formulas: Sequence[Expr], root: Sequence[Expr]) -> list[Expr]:
    """Each g(u) as g(ū + x). Unlike g(ū) plus a change, this stays accurate where g is far below g(ū)."""
    moved: dict[Expr, Expr] = {}
    for part in walk(formulas, lambda part: not part.variables):
        args = tuple(moved.get(arg, arg) for arg in part.args)
        if part.op == "variable":
            moved[part] = root[part.data] + part
        elif part.op == "sum":
            moved[part] = linear(zip(part.data, args, strict=True))
        elif part.op == "product":
            moved[part] = product(zip(args, part.data, strict=True))
        else:
            moved[part] = node(part.op, args, part.data)
    return [moved.get(formula, formula) for formula in formulas]


def has_exponential(formula: Expr) -> bool:
    calls = (part.data for part in walk([formula], lambda part: not part.variables) if part.op == "call")
    return any(name in FUNCTIONS and FUNCTIONS[name].exponential for name in calls)
