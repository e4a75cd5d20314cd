"""Lyapunov and Schmidt's reduction of F to as many equations and variables as its nullity, in series."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from .._formulas.constants import Exact
from .._formulas.expression import ZERO, Expr
from .._formulas.values import ValuesAt
from .._numbers.echelon import Echelon, Sparse
from .._numbers.fields import Field
from .._numbers.interval import Imprecise
from .._numbers.work import Work
from .forms import Forms
from .series import Recurrences, Series


class Germ:
    """F at a singular root where it is analytic. `matrix` is F′ there."""

    def __init__(
        self, equations: Sequence[Expr], matrix: Sequence[Sequence[Expr]], root: Sequence[Expr], nullity: int
    ) -> None:
        self.recurrences, self.matrix, self.nullity = Recurrences(equations), matrix, nullity
        at_root = ValuesAt(root)
        self.values = {part: at_root(part) for part in self.recurrences.parts}
        self.constants = {*self.values.values(), *(x for row in matrix for x in row)}


class Reduction:
    """Those equations whose gradients are independent fix as many variables as functions of the free ones.

    What the dependent equations then say of the free variables has the same multiplicity and depth as F.
    """

    def __init__(self, germ: Germ, field: Field, work: Work) -> None:
        self._n, self._forms = len(germ.matrix), Forms(germ.nullity, field, work)
        work.multiply(20 * len(germ.constants), field.bits)
        numbers = {x: field.of(Exact(x)) for x in germ.constants}
        echelon = Echelon(field, work)
        relations = [
            echelon.add(i, {j: numbers[x] for j, x in enumerate(row) if x is not ZERO})
            for i, row in enumerate(germ.matrix)
        ]
        self._rows, self._relations = echelon.rows, list(filter(None, relations))
        self.dependent = [i for i, relation in enumerate(relations) if relation]
        self.free = sorted(set(range(self._n)) - {row.pivot for row in self._rows})
        if len(self.free) != germ.nullity:
            raise Imprecise
        values = {part: numbers[x] for part, x in germ.values.items()}
        self._series = Series(germ.recurrences, values, self._forms.kept)

    def terms(self) -> Iterator[list[Sparse]]:
        """Once only: the terms of degree 1, 2, 3 … of each reduced equation, by their monomials."""
        forms, nothing = self._forms, [None] * self._n
        for k in count(1):
            known, products = self._series.order(k, nothing)
            forms.work.multiply(2 * products, forms.field.bits)
            yield [forms.terms(self._dot(relation, known), k) for relation in self._relations]
            own = dict(zip(self.free, forms.variables(), strict=True)) if k == 1 else {}
            path = [own.get(j) for j in range(self._n)]
            for row in reversed(self._rows):
                parts = [self._dot(row.combination, known), self._dot(row.rest, path)]
                path[row.pivot] = self._dot(dict.fromkeys((0, 1), -forms.field.one), parts)
            if any(x is not None for x in path):
                self._series.order(k, path)

    def _dot(self, weights: Sparse, vector: Sequence[Any]) -> Any:
        terms = [vector[key] * weight for key, weight in weights.items() if vector[key] is not None]
        self._forms.work.multiply(3 + len(terms) + len(weights) / 8, self._forms.field.bits)
        return self._forms.kept(sum(terms[1:], terms[0])) if terms else None
