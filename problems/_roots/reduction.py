"""Lyapunov and Schmidt's reduction of F to as many equations and variables as its nullity, in series."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any

from .._formulas.constants import Exact
from .._formulas.expression import ZERO, Expr
from .._formulas.values import ValuesAt
from .._input.budget import Budget
from .._numbers.echelon import Echelon, Sparse, carried
from .._numbers.fields import Field
from .._numbers.interval import Imprecise
from .forms import Forms
from .series import Recurrences, Series


class Germ:
    """F at a singular root where it is analytic. `matrix` is F′ there."""

    parts = 1  # real coordinates to each unknown

    def __init__(
        self, equations: Sequence[Expr], matrix: Sequence[Sequence[Expr]], root: Sequence[Expr], nullity: int
    ) -> None:
        self.recurrences, self.matrix, self.nullity = Recurrences(equations), matrix, nullity
        at_root = ValuesAt(root)
        self.values = {part: at_root(part) for part in self.recurrences.parts}
        self.constants = {*self.values.values(), *(x for row in matrix for x in row)}

    def rows(self, numbers: Mapping[Expr, Any], field: Field) -> list[Sparse]:
        """Of F′, given the `constants` as numbers of the field."""
        return [{j: numbers[x] for j, x in enumerate(row) if x is not ZERO} for row in self.matrix]

    def series(self, numbers: Mapping[Expr, Any], field: Field, kept: Callable[[Any], Any]) -> Series:
        return Series(self.recurrences, {part: numbers[x] for part, x in self.values.items()}, kept)

    def places(self, indices: Sequence[int]) -> list[int]:
        """Of these unknowns or equations among the real ones."""
        return [self.parts * index + part for index in indices for part in range(self.parts)]


class Reduction:
    """Those equations whose gradients are independent fix as many variables as functions of the free ones.

    What the dependent equations then say of the free variables has the same multiplicity and depth as F.
    """

    def __init__(self, germ: Germ, field: Field, work: Budget) -> None:
        self._n, self._forms = len(germ.matrix) // germ.parts, Forms(germ.nullity, field, work)
        work.multiply(20 * len(germ.constants), field.bits)
        numbers = {x: field.of(Exact(x)) for x in germ.constants}
        echelon = Echelon(field, work)
        relations = [echelon.add(i, row) for i, row in enumerate(germ.rows(numbers, field))]
        self._relations = list(filter(None, relations))
        self._back_substitution = [(pivot.column, *carried(pivot.rest)) for pivot in echelon.pivots[::-1]]
        self._free = sorted(set(range(self._n)) - {pivot.column for pivot in echelon.pivots})
        if len(self._free) != germ.nullity:
            raise Imprecise
        self.dependent = germ.places([i for i, relation in enumerate(relations) if relation])
        self.free = germ.places(self._free)
        self._series = germ.series(numbers, field, self._forms.kept)

    def terms(self) -> Iterator[list[Sparse]]:
        """Once only: the terms of degree 1, 2, 3 … of each reduced equation, by their monomials."""
        forms, nothing = self._forms, [None] * self._n
        for k in count(1):
            known, products = self._series.order(k, nothing)
            forms.work.multiply(2 * products, forms.field.bits)
            yield [forms.terms(self._dot(relation, known), k) for relation in self._relations]
            own = dict(zip(self._free, forms.variables(), strict=True)) if k == 1 else {}
            path = [own.get(j) for j in range(self._n)]
            for column, by_equations, by_variables in self._back_substitution:
                parts = [self._dot(by_equations, known), self._dot(by_variables, path)]
                path[column] = self._dot(dict.fromkeys((0, 1), forms.field.one), parts)
            if any(x is not None for x in path):
                self._series.order(k, path)

    def _dot(self, weights: Sparse, vector: Sequence[Any]) -> Any:
        terms = [vector[key] * weight for key, weight in weights.items() if vector[key] is not None]
        self._forms.work.multiply(3 + len(terms) + len(weights) / 8, self._forms.field.bits)
        return self._forms.kept(sum(terms[1:], terms[0])) if terms else None
