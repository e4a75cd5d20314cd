"""What the solvers evaluate."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from .._formulas.expression import Expr
from .._numbers.arithmetic import Arithmetic, Constant
from .program import Program

SUBJECT = "the problem, written about its root,"


class Local(ABC):
    """F as a function of x = u − ū, where ū is a root, or 0 if none is known."""

    is_expanded: bool
    """Whether ū is a root at which F has a Jacobian. If not, `jacobian_at_root` is 0."""

    start_shift: tuple[Constant, ...] = ()
    """Of a root that was found: what to add to a start, which is measured from elsewhere, to get its x."""

    def __init__(self, equations: Sequence[Expr], jacobian: Sequence[Sequence[Expr]]) -> None:
        self._equations, self._entries = equations, [entry for row in jacobian for entry in row]

    def residual(self, x: Sequence[Any], arithmetic: Arithmetic) -> list[Any]:
        """F(ū + x)."""
        return self._residual(x, arithmetic)

    def jacobian(self, x: Sequence[Any], arithmetic: Arithmetic) -> list[list[Any]]:
        """F′(ū + x), by rows. An entry keeps its relative accuracy where it fades, as that of tanh does."""
        return self._in_rows(self._whole_jacobian(x, arithmetic))

    def jacobian_change(self, x: Sequence[Any], arithmetic: Arithmetic) -> list[list[Any]]:
        """F′(ū + x) − F′(ū), by rows. An entry keeps its relative accuracy near the root."""
        return self._in_rows(self._jacobian_change(x, arithmetic))

    @property
    @abstractmethod
    def jacobian_at_root(self) -> tuple[tuple[Constant, ...], ...]: ...

    @property
    @abstractmethod
    def _residual(self) -> Program: ...

    @property
    @abstractmethod
    def _whole_jacobian(self) -> Program: ...

    @property
    @abstractmethod
    def _jacobian_change(self) -> Program: ...

    def _in_rows(self, entries: list[Any]) -> list[list[Any]]:
        n = len(self._equations)
        return [entries[i * n : (i + 1) * n] for i in range(n)]
