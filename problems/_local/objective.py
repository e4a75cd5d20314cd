"""What a method sees of a minimum or a fit besides its gradient: f, r and J, as functions of x = u − ū."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from .._formulas.expression import ZERO, Expr
from .._formulas.posing import LongFit, Objective
from .._input.errors import naming
from .._numbers.arithmetic import Arithmetic
from .._numbers.tables import Entries, Structured
from .program import StraightLineProgram

SUBJECT = "the problem, written about its root,"

Rewriting = Callable[[Sequence[Expr]], list[Expr]]


class Rewritings(NamedTuple):
    """Each takes formulas in u to formulas in x."""

    changes: Rewriting
    """Less their values at the root, if F is expanded."""
    values: Rewriting
    slopes: Rewriting
    """As `values`, for the entries of a Jacobian."""


class LocalObjective:
    def __init__(self, formulas: Objective, rewritten: Rewritings) -> None:
        self.formulas, self._rewritten = formulas, rewritten

    @property
    def m(self) -> int:
        """How many residuals there are. It is 0 unless this is a fit."""
        return self.formulas.m

    def value(self, x: Sequence[Any], arithmetic: Arithmetic) -> Any:
        """f(ū + x)."""
        return self._value(x, arithmetic)[0]

    def excess(self, x: Sequence[Any], arithmetic: Arithmetic) -> Any:
        """f less a constant, for comparisons. About a root that is f(ū), which would hide a small change."""
        return self._excess(x, arithmetic)[0]

    @cached_property
    def change(self) -> Expr:
        """The formula of the `excess`."""
        with naming(SUBJECT):
            return self._rewritten.changes([self.formulas.formula])[0]

    @cached_property
    def residuals(self) -> StraightLineProgram:
        """r(ū + x). One that is 0 at the root keeps its relative accuracy there."""
        return _program(self._rewritten.values, self._by_rows.residuals)

    def jacobian(self, x: Sequence[Any], arithmetic: Arithmetic) -> Entries:
        """Of r, by the entries that are not 0."""
        return dict(zip(self._entries, self._jacobian(x, arithmetic), strict=True))

    def normal_matrix(self, x: Sequence[Any], arithmetic: Arithmetic) -> Structured:
        """JᵀJ."""
        if isinstance(self.formulas, LongFit):
            return Structured(
                self.formulas.n, dict(zip(self._products, self._normal(x, arithmetic), strict=True))
            )
        rows: dict[int, list[tuple[int, Any]]] = {}
        for (i, j), entry in self.jacobian(x, arithmetic).items():
            rows.setdefault(i, []).append((j, entry))
        sums: Entries = {}
        for row in rows.values():
            for (j, a), (k, b) in combinations_with_replacement(row, 2):
                sums[j, k] = sums[k, j] = sums[j, k] + a * b if (j, k) in sums else a * b
        return Structured(self.formulas.n, dict(sorted(sums.items())))

    def written_out(self) -> None:
        """Makes every program now, and not when it is first played."""
        _ = self._value, self._excess
        _ = self._normal if isinstance(self.formulas, LongFit) else (self.residuals, self._jacobian)

    @property
    def _by_rows(self) -> Objective:
        return self.formulas.written_out if isinstance(self.formulas, LongFit) else self.formulas

    @cached_property
    def _products(self) -> Entries:
        assert isinstance(self.formulas, LongFit)
        rows = enumerate(self.formulas.normal_matrix)
        return {(j, k): entry for j, row in rows for k, entry in enumerate(row) if entry is not ZERO}

    @cached_property
    def _normal(self) -> StraightLineProgram:
        return _program(self._rewritten.slopes, list(self._products.values()))

    @cached_property
    def _value(self) -> StraightLineProgram:
        return _program(self._rewritten.values, [self.formulas.formula])

    @cached_property
    def _excess(self) -> StraightLineProgram:
        return _program(list, [self.change])

    @cached_property
    def _entries(self) -> Entries:
        rows, n = self._by_rows.slopes[: self.m], self.formulas.n
        return {(i, j): entry for i, row in enumerate(rows) for j, entry in row.items() if j < n}

    @cached_property
    def _jacobian(self) -> StraightLineProgram:
        return _program(self._rewritten.slopes, list(self._entries.values()))


def _program(rewritten: Rewriting, formulas: Sequence[Expr]) -> StraightLineProgram:
    with naming(SUBJECT):
        return StraightLineProgram(rewritten(formulas))
