"""Formulas in u as formulas in x = u − ū, with nothing but u replaced."""

from collections.abc import Sequence

from .._formulas.expression import ZERO, Expr, variable
from .._formulas.lifting import Lifted
from .._formulas.rewriting import substituted
from .._numbers.structured import Structured
from .local import Local


class Literal(Local):
    """F as it is written, for want of a root to expand it about. Precision makes up for what cancels."""

    is_expanded = False

    def __init__(self, form: Lifted, origin: Sequence[Expr]) -> None:
        super().__init__(form)
        self._origin = origin

    def _about_root(self, formulas: Sequence[Expr]) -> list[Expr]:
        return literal(formulas, self._origin)

    def _whole_slopes(self) -> Structured:
        return self._form.jacobian.holding(self._about_root(self._form.jacobian.numbers()))

    def _changes_of_slopes(self) -> Structured:
        return self._whole_slopes()

    def _slopes_at_root(self) -> Structured:
        return Structured(self._form.n, {})


def literal(formulas: Sequence[Expr], root: Sequence[Expr]) -> list[Expr]:
    """Each g(u) as g(ū + x). Unlike g(ū) plus a change, this stays accurate where g is far below g(ū)."""
    return substituted(formulas, {variable(j): x + variable(j) for j, x in enumerate(root) if x is not ZERO})
