"""Formulas with some of their parts replaced."""

from collections.abc import Callable, Mapping, Sequence

from .evaluation import Formulas
from .expression import Expr, walk

_FORMULAS = Formulas()


def with_args(formula: Expr, args: Sequence[Expr]) -> Expr:
    """The same operation on other arguments. May raise `Undefined`."""
    return formula if tuple(args) == formula.args else formula.applied(_FORMULAS, args)


def rewritten(
    formulas: Sequence[Expr], rule: Callable[[Expr, list[Expr]], Expr], given: Mapping[Expr, Expr] = {}
) -> list[Expr]:
    """From the leaves up: `rule` makes a new part from each part with variables and its new arguments."""
    new = dict(given)
    for part in walk(formulas, lambda part: not part.variables or part in given):
        new[part] = rule(part, [new.get(arg, arg) for arg in part.args])
    return [new.get(formula, formula) for formula in formulas]


def substituted(formulas: Sequence[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    """The parts to replace must have variables."""
    return rewritten(formulas, with_args, replacements)
