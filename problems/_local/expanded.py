"""F and F′ expanded about a root, so that they do not cancel there."""

from collections.abc import Sequence
from functools import cache, cached_property

from .._formulas.constants import Exact
from .._formulas.expression import ZERO, Expr
from .._formulas.values import ValuesAt
from .._input.errors import naming
from .._numbers.arithmetic import Constant
from .literal import has_exponential, literal
from .local import SUBJECT, Local
from .program import Program
from .shift import Shift


class Expanded(Local):
    is_expanded = True

    def __init__(
        self, equations: Sequence[Expr], jacobian: Sequence[Sequence[Expr]], at_root: ValuesAt
    ) -> None:
        super().__init__(equations, jacobian)
        self._at_root = at_root
        self._change = cache(Shift(at_root).change)

    @cached_property
    def jacobian_at_root(self) -> tuple[tuple[Constant, ...], ...]:
        return tuple(map(tuple, self._in_rows([Exact(self._at_root(entry)) for entry in self._entries])))

    @cached_property
    def _residual(self) -> Program:
        shift = Shift(self._at_root)
        with naming(SUBJECT):
            return Program([shift.change(equation) for equation in self._equations])

    @cached_property
    def _jacobian_change(self) -> Program:
        with naming(SUBJECT):
            return Program([self._change(entry) for entry in self._entries])

    @cached_property
    def _whole_jacobian(self) -> Program:
        """An entry that is 0 at the root is its own change, and is taken in that form.

        But not if it has an exponential: e^(−x) − e^(−2x) as a change is (e^(−x) − 1) − (e^(−2x) − 1), which
        at x = 1e6 cancels a million bits. Taken literally, it loses only log₂|1/x| bits near the root.
        """
        with naming(SUBJECT):
            forms = zip(self._entries, literal(self._entries, self._at_root.point), strict=True)
            return Program(
                [
                    self._change(entry) if self._is_own_change(entry) else as_written
                    for entry, as_written in forms
                ]
            )

    def _is_own_change(self, entry: Expr) -> bool:
        return self._at_root(entry) is ZERO and not has_exponential(entry)
