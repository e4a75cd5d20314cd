"""A formula with an index, read once for all rows of the data, and not once for each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..._input import limits
from ..._input.errors import FormulaError
from ..._reading.grammar import tree
from ..expression import Expr, variable, walk
from ..functions import FUNCTIONS, GATES
from ..row_sums import FIRST_COLUMN, Rows, has_columns, has_unknowns, variables_of
from .indices import ANY_ROW, Evaluate, NotForAnyRow, Scope, is_any_row, located


class Term(NamedTuple):
    """A formula in the unknowns and in the columns of these rows."""

    rows: Rows
    formula: Expr


class Columns:
    """The index is given the value `ANY_ROW`, and x[ANY_ROW + 1] is then a variable for the next row's x."""

    def __init__(self, data: Mapping[str, Sequence[str]], evaluate: Evaluate, is_real: bool) -> None:
        self.data, self._evaluate, self._is_real = data, evaluate, is_real
        self._variables: dict[tuple[str, int], int] = {}  # by name and shift. The index itself has no name
        self._rows: dict[tuple[range, tuple[int, ...]], Rows] = {}

    def at(self, name: str, row: int) -> Expr:
        if abs(shift := row - ANY_ROW) > limits.ROWS:
            raise NotForAnyRow
        return variable(self._variables.setdefault((name, shift), FIRST_COLUMN + len(self._variables)))

    def term(self, body: tree.Node, index: str, values: range, scope: Scope) -> Term | None:
        """None unless it is worth it, and is one smooth formula in all rows. Then it must be written out."""
        if not (self.data and self._is_real) or len(values) <= limits.WRITTEN_ROWS:
            return None
        if any(map(is_any_row, scope.values())):  # the columns of two sums would be taken for the same
            raise NotForAnyRow
        try:
            formula = self._evaluate(body, scope | {index: ANY_ROW})
        except (NotForAnyRow, FormulaError):  # a true fault is named when the rows are written out
            return None
        used = {j: key for key, j in self._variables.items() if j in variables_of(formula)}
        if not any(name for name, _ in used.values()) or not all(map(_is_plain, walk([formula]))):
            return None
        for end in (values[0], values[-1]):  # which finds an index that is out of range
            self._member(body, scope, index, end)
        if (key := (values, tuple(used))) not in self._rows:
            self._rows[key] = Rows.of({j: self._column(*used[j], values) for j in used})
        if (row := self._rows[key].first_doubtful(formula)) is not None:
            self._member(body, scope, index, values[row])
            return None
        return Term(self._rows[key], formula)

    def _member(self, body: tree.Node, scope: Scope, index: str, value: int) -> None:
        with located({index: value}):
            self._evaluate(body, scope | {index: value})

    def _column(self, name: str, shift: int, values: range) -> list[str] | list[int]:
        return [self.data[name][i + shift - 1] for i in values] if name else [i + shift for i in values]


def _is_plain(part: Expr) -> bool:
    """Kinks, jumps and drawn numbers have to be seen one by one."""
    if part.op == "call" and part.variables:
        is_rough = part.data in GATES or FUNCTIONS[part.data].jumps
        return not (is_rough or (part.data == "abs" and has_unknowns(part)))
    return not part.is_open and not (part.op == "rows" and any(map(has_columns, part.args)))
