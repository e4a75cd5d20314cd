"""What the solvers evaluate: F and F′ as functions of x = u − ū.

They are `Literal`, as here, or else `expanded` about a root so that they do not cancel there.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from .._formulas.constants.exact import Exact, exact, formula_of
from .._formulas.evaluation import substituted
from .._formulas.expression import ONE, ZERO, Expr, variable, walk
from .._formulas.lifting import Lifted
from .._formulas.posing import LongFit, Objective
from .._input.errors import naming
from .._numbers.arithmetic import Arithmetic, Constant
from .._numbers.fields import Assumed, noting
from .._numbers.tables import FractionTable, Structured, times_table
from .dependence import Dependence
from .objective import SUBJECT, LocalObjective, Rewritings
from .program import StraightLineProgram


class Local(ABC):
    """F as a function of x = u − ū, where ū is a root, or 0 if none is known.

    With a `table`, an evaluation is one product with it, and otherwise only as long as the short formulas
    of `Lifted`. The structured matrices cost no more than that; those by rows cost n².
    """

    is_expanded: bool
    """Whether ū is a root at which F has a Jacobian. If not, the Jacobian at the root counts as 0."""

    subtracts_values = False
    """Whether a divided difference takes f(b) − f(a) as it stands, and not by an addition theorem."""

    start_shift: tuple[Constant, ...] = ()
    """Of a root that was found: what to add to a start, which is measured from elsewhere, to get its x."""

    objective: LocalObjective | None = None
    """Of a minimum or a fit, whose gradient F is."""

    _indicator: StraightLineProgram | None = None

    def __init__(self, form: Lifted, origin: Sequence[Expr]) -> None:
        self._form, self._equations, self._origin = form, form.equations, origin
        self._assumed: set[Assumed] = set()

    def set_objective(self, objective: Objective | None) -> None:
        if objective:
            self.objective = LocalObjective(
                objective, Rewritings(self._about_root, self._values, self._slopes)
            )
        if objective and objective.indicator is not ONE:
            self._indicator = StraightLineProgram(literal([objective.indicator], self._origin))

    def assumed(self) -> set[Assumed]:
        """What is taken for 0 in writing F about the root."""
        _ = self.terms, self.outer
        return self._assumed

    @property
    def table(self) -> FractionTable | None:
        return self._form.table

    def residual(self, x: Sequence[Any], arithmetic: Arithmetic) -> list[Any]:
        """F(ū + x). A gradient has no value where its objective has none."""
        values = self.outer(self._with_sums(x, arithmetic), arithmetic)
        if self._indicator:
            values[0] = values[0] * self._indicator(x, arithmetic)[0]
        return values

    def structured_jacobian(self, x: Sequence[Any], arithmetic: Arithmetic) -> Structured:
        """F′(ū + x). An entry keeps its relative accuracy where it fades, as that of tanh does."""
        return self._whole_jacobian(self._with_sums(x, arithmetic), arithmetic)

    def structured_change(self, x: Sequence[Any], arithmetic: Arithmetic) -> Structured:
        """F′(ū + x) − F′(ū). An entry keeps its relative accuracy near the root."""
        return self._jacobian_change(self._with_sums(x, arithmetic), arithmetic)

    @cached_property
    def structured_at_root(self) -> Structured:
        """F′(ū), of `Constant`s."""
        return self._slopes_at_root().map(Exact)

    @property
    def origin(self) -> list[Constant]:
        """ū."""
        return list(map(Exact, self._origin[: self._form.n]))

    @property
    def origin_of_starts(self) -> list[Constant]:
        shift = map(formula_of, self.start_shift)
        return [exact(x + next(shift, ZERO)) for x in self._origin[: self._form.n]]

    @cached_property
    def has_row_sums(self) -> bool:
        """Whether F has sums over long data. Their changes cancel, even if F is expanded."""
        parts = walk([*self._form.terms, *self._form.outer], lambda part: not part.variables)
        return any(part.op == "rows" for part in parts)

    @cached_property
    def dependence(self) -> Dependence:
        """Of J, if this is a fit, and otherwise of F′. Nothing is known of one that has a table."""
        n, jacobian = self._form.n, self._form.jacobian
        if self.objective and isinstance(fit := self.objective.formulas, LongFit):
            return Dependence.of_long(fit)
        if self.objective and self.objective.m:
            return Dependence.of(self.objective.formulas.slopes, n)
        rows: list[dict[int, Expr]] = [{} for _ in range(n)]
        for (i, j), entry in jacobian.entries.items():
            rows[i][j] = entry
        return Dependence(n) if jacobian.products else Dependence.of(rows, n)

    def _with_sums(self, x: Sequence[Any], arithmetic: Arithmetic) -> Sequence[Any]:
        if self.table is None:
            return x
        return [*x, *times_table(arithmetic, self.table, self.terms(x, arithmetic))]

    @cached_property
    def terms(self) -> StraightLineProgram:
        """T, of x."""
        with naming(SUBJECT), noting(self._assumed):
            return StraightLineProgram(self._about_root(self._form.terms))

    @cached_property
    def outer(self) -> StraightLineProgram:
        """G, of x and y."""
        with naming(SUBJECT), noting(self._assumed):
            return StraightLineProgram(self._about_root(self._form.outer))

    @cached_property
    def _whole_jacobian(self) -> "_MatrixProgram":
        with naming(SUBJECT):
            return _MatrixProgram(self._whole_slopes())

    @cached_property
    def _jacobian_change(self) -> "_MatrixProgram":
        with naming(SUBJECT):
            return _MatrixProgram(self._changes_of_slopes())

    @abstractmethod
    def _about_root(self, formulas: Sequence[Expr]) -> list[Expr]:
        """As formulas in x, less their values at the root if F is expanded. y is measured likewise."""

    def _values(self, formulas: Sequence[Expr]) -> list[Expr]:
        """As formulas in x, whole."""
        return literal(formulas, self._origin)

    def _slopes(self, entries: Sequence[Expr]) -> list[Expr]:
        """The same for the entries of a Jacobian."""
        return literal(entries, self._origin)

    def _whole_slopes(self) -> Structured:
        return self._form.jacobian.holding(self._slopes(self._form.jacobian.numbers()))

    @abstractmethod
    def _changes_of_slopes(self) -> Structured: ...

    @abstractmethod
    def _slopes_at_root(self) -> Structured: ...


class _MatrixProgram:
    def __init__(self, formulas: Structured) -> None:
        self._formulas, self._program = formulas, StraightLineProgram(formulas.numbers())

    def __call__(self, x: Sequence[Any], arithmetic: Arithmetic) -> Structured:
        return self._formulas.holding(self._program(x, arithmetic))


class Literal(Local):
    """F as it is written, for want of a root to expand it about. Precision makes up for what cancels."""

    is_expanded = False

    def _about_root(self, formulas: Sequence[Expr]) -> list[Expr]:
        return literal(formulas, self._origin)

    def _changes_of_slopes(self) -> Structured:
        return self._whole_slopes()

    def _slopes_at_root(self) -> Structured:
        return Structured(self._form.n, {})


def literal(formulas: Sequence[Expr], root: Sequence[Expr]) -> list[Expr]:
    """Each g(u) as g(ū + x). Unlike g(ū) plus a change, this stays accurate where g is far below g(ū)."""
    return substituted(formulas, {variable(j): x + variable(j) for j, x in enumerate(root) if x is not ZERO})
