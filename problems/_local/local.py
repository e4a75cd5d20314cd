"""What the solvers evaluate."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from .._formulas.constants import Exact
from .._formulas.expression import Expr
from .._formulas.functions import ValuesAt
from .._input.errors import naming
from .._numbers.arithmetic import Arithmetic, Constant
from .program import Program
from .shift import Shift


class Local:
    """F about its root ū, as a function of x = u − ū."""

    def __init__(
        self, equations: Sequence[Expr], jacobian: Sequence[Sequence[Expr]], at_root: ValuesAt
    ) -> None:
        self._equations, self._jacobian, self._at_root = equations, jacobian, at_root

    def residual(self, x: Sequence[Any], arithmetic: Arithmetic) -> list[Any]:
        """F(ū + x)."""
        return self._residual(x, arithmetic)

    def jacobian_change(self, x: Sequence[Any], arithmetic: Arithmetic) -> list[list[Any]]:
        """F′(ū + x) − F′(ū), by rows."""
        entries, n = self._jacobian_change(x, arithmetic), len(self._equations)
        return [entries[i * n : (i + 1) * n] for i in range(n)]

    @cached_property
    def jacobian_at_root(self) -> tuple[tuple[Constant, ...], ...]:
        return tuple(tuple(Exact(self._at_root(entry)) for entry in row) for row in self._jacobian)

    @cached_property
    def _residual(self) -> Program:
        return self._changes(self._equations)

    @cached_property
    def _jacobian_change(self) -> Program:
        return self._changes([entry for row in self._jacobian for entry in row])

    def _changes(self, formulas: Sequence[Expr]) -> Program:
        shift = Shift(self._at_root)
        with naming("the problem, written about its root,"):
            return Program([shift.change(formula) for formula in formulas])
