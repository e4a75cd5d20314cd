"""F and F′ as typed, for a method that is played on balls."""

from collections.abc import Sequence
from typing import Any

from .._formulas.derivatives import gradients
from .._formulas.expression import ZERO, Expr, walk
from .._formulas.functions import FUNCTIONS
from .._formulas.lifting import Lifted
from .._local.local import Literal
from .._local.program import StraightLineProgram
from .._numbers.tables import Structured, TableProduct
from .structure import Structure


class AsTyped(Literal):
    """At u = ū + x, where ū is only the origin of x: nothing is dropped because it is a root.

    Make it `strictly`.
    """

    subtracts_values = True

    def __init__(self, form: Lifted, origin: Sequence[Expr], structure: Structure | None) -> None:
        super().__init__(form, origin)
        self.is_expanded = structure is not None
        self._at_root = structure.jacobian if structure else Structured(form.n, {})
        _ = self.terms, self.outer, self._whole_jacobian, self._jacobian_change  # while still strict
        self._centred: list[_Centred] = []
        if structure and structure.nullity and not form.table:
            matrices = self._whole_slopes(), self._changes_of_slopes()
            self._centred = [
                _Centred(self._about_root(form.outer)),
                *(_Centred(A.numbers()) for A in matrices),
            ]

    def residual(self, x: Sequence[Any], arithmetic: Any) -> list[Any]:
        return self._narrowed(0, super().residual(x, arithmetic), x, arithmetic)

    def structured_jacobian(self, x: Sequence[Any], arithmetic: Any) -> Structured:
        A = super().structured_jacobian(x, arithmetic)
        return A.holding(self._narrowed(1, A.numbers(), x, arithmetic))

    def structured_change(self, x: Sequence[Any], arithmetic: Any) -> Structured:
        A = super().structured_change(x, arithmetic)
        return A.holding(self._narrowed(2, A.numbers(), x, arithmetic))

    def _narrowed(self, which: int, values: list[Any], x: Sequence[Any], arithmetic: Any) -> list[Any]:
        if not self._centred or not hasattr(arithmetic, "midpoint"):
            return values
        return self._centred[which](values, x, arithmetic)

    def _slopes_at_root(self) -> Structured:
        return self._at_root

    def _changes_of_slopes(self) -> Structured:
        whole, at_root = self._whole_slopes(), self._at_root
        changes = {
            place: whole.entries.get(place, ZERO) - at_root.entries.get(place, ZERO)
            for place in sorted(whole.entries | at_root.entries)
        }
        negated = (
            TableProduct({place: -x for place, x in left.items()}, table, right)
            for left, table, right in at_root.products
        )
        return Structured(
            whole.n, {place: x for place, x in changes.items() if x is not ZERO}, (*whole.products, *negated)
        )


class _Centred:
    """Formulas in the mean value form g(m) + g′(X)(X − m), where m is the midpoint of the balls X.

    Near a singular root, (1 + x)² − 2(1 + x) + 1 has a radius like that of x, though its slope is 2x. So a
    run would lose log₂|1/x| bits in each step. In this form it loses them once.
    """

    def __init__(self, formulas: Sequence[Expr]) -> None:
        rows = dict(enumerate(gradients(formulas)))
        self._rows = {
            i: list(row)
            for i, row in rows.items()
            if any(x.variables for x in row.values()) and not _may_jump(formulas[i])
        }
        self._values = StraightLineProgram([formulas[i] for i in self._rows])
        self._slopes = StraightLineProgram([x for i in self._rows for x in rows[i].values()])

    def __call__(self, plain: list[Any], x: Sequence[Any], arithmetic: Any) -> list[Any]:
        """The `plain` values serve wherever this form has none."""
        narrowed = list(plain)
        with arithmetic.trying():
            middle = list(map(arithmetic.midpoint, x))
            slopes = iter(self._slopes(x, arithmetic))
            forms = [
                value + sum(next(slopes) * (x[j] - middle[j]) for j in row)
                for value, row in zip(self._values(middle, arithmetic), self._rows.values(), strict=True)
            ]
        for i, form in zip(self._rows, forms, strict=True):
            narrowed[i] = arithmetic.enclosed_as(plain[i], lambda form=form: form)
        return narrowed


def _may_jump(formula: Expr) -> bool:
    return any(part.op == "call" and FUNCTIONS[part.data].jumps for part in walk([formula]))
