"""Formulas in u as formulas in x = u − ū, with nothing but u replaced."""

from collections.abc import Sequence
from functools import cached_property

from .._formulas.constants import Exact
from .._formulas.expression import ZERO, Expr, linear, node, product, walk
from .._formulas.functions import FUNCTIONS
from .._input.errors import naming
from .local import SUBJECT, Local
from .program import Program


class Literal(Local):
    """F as it is written, for want of a root to expand it about. Precision makes up for what cancels."""

    is_expanded = False

    def __init__(
        self, equations: Sequence[Expr], jacobian: Sequence[Sequence[Expr]], origin: Sequence[Expr]
    ) -> None:
        super().__init__(equations, jacobian)
        self._origin = origin

    @property
    def jacobian_at_root(self) -> tuple[tuple[Exact, ...], ...]:
        return ((Exact(ZERO),) * len(self._origin),) * len(self._origin)

    @cached_property
    def _residual(self) -> Program:
        with naming(SUBJECT):
            return Program(literal(self._equations, self._origin))

    @cached_property
    def _whole_jacobian(self) -> Program:
        with naming(SUBJECT):
            return Program(literal(self._entries, self._origin))

    @cached_property
    def _jacobian_change(self) -> Program:
        return self._whole_jacobian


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
