"""Lyapunov and Schmidt's reduction of F to as many equations and variables as its nullity, in series."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any

from .._formulas.expression import Expr
from .._numbers.echelon import Echelon, Sparse, add_multiple, pruned
from .._numbers.fields import Field
from .._numbers.work import Work
from .series import Recurrences, Series

EXPONENT_BITS = 16  # A monomial is a whole number with so many bits for each exponent, the first lowest.


class Reduction:
    """Those equations whose gradients are independent fix as many variables as functions of the free ones.

    What the other equations then say of the free variables has the same multiplicity and depth as F.
    """

    def __init__(self, jacobian: Sequence[Sparse], field: Field, work: Work) -> None:
        self._n, self._field, self._work = len(jacobian), field, work
        echelon = Echelon(field, work)
        relations = {i: echelon.add(i, row) for i, row in enumerate(jacobian)}
        self._rows = echelon.rows
        self._relations = [relation for relation in relations.values() if relation]
        self.dependent = [i for i, relation in relations.items() if relation]  # equations
        self.free = sorted(set(range(self._n)) - {row.pivot for row in self._rows})  # variables

    def terms(self, recurrences: Recurrences, values: Mapping[Expr, Any]) -> Iterator[list[Sparse]]:
        """The terms of degree 1, 2, 3 and so on of each reduced equation, from monomial to coefficient."""
        field, several = self._field, len(self.free) > 1

        def kept(x: Any) -> Any:
            return x.pruned() if isinstance(x, _Form) else field.kept(x)

        series, nothing = Series(recurrences, values, kept), [None] * self._n
        for k in count(1):
            path: list[Any] = list(nothing)
            for place, j in enumerate(self.free if k == 1 else ()):
                monomial = {1 << EXPONENT_BITS * place: field.one}
                path[j] = _Form(monomial, field, self._work) if several else field.one
            known, products = series.order(k, nothing)
            self._work.multiply(2 * products, field.bits)
            reduced = [self._dot(relation, known, kept) for relation in self._relations]
            yield [{} if x is None else x.terms if several else {k: x} for x in reduced]
            for row in reversed(self._rows):
                parts = [self._dot(row.combination, known, kept), self._dot(row.rest, path, kept)]
                path[row.pivot] = self._dot(dict.fromkeys((0, 1), -field.one), parts, kept)
            if any(x is not None for x in path):
                series.order(k, path)

    def _dot(self, weights: Sparse, vector: Sequence[Any], kept: Callable[[Any], Any]) -> Any:
        terms = [vector[key] * weight for key, weight in weights.items() if vector[key] is not None]
        self._work.multiply(3 + len(terms) + len(weights) / 8, self._field.bits)
        return kept(sum(terms[1:], terms[0])) if terms else None


class _Form:
    """A homogeneous polynomial."""

    def __init__(self, terms: Sparse, field: Field, work: Work) -> None:
        self.terms, self._field, self._work = terms, field, work

    def pruned(self) -> "_Form | None":
        terms = pruned(self.terms, self._field)
        return self._like(terms, len(self.terms)) if terms else None

    def _like(self, terms: Sparse, operations: float) -> "_Form":
        self._work.multiply(4 + operations, self._field.bits)
        return _Form(terms, self._field, self._work)

    def __add__(self, other: "_Form") -> "_Form":
        terms = dict(self.terms)
        for monomial, x in other.terms.items():
            terms[monomial] = terms[monomial] + x if monomial in terms else x
        return self._like(terms, len(terms) / 2)

    def __mul__(self, other: Any) -> "_Form":
        factors = other.terms if isinstance(other, _Form) else {0: other}
        result = self._like({}, len(factors) * (1 + len(self.terms)))
        for monomial, x in factors.items():
            add_multiple(result.terms, x, self.terms, monomial)
        return result

    __rmul__ = __mul__

    def __truediv__(self, divisor: int) -> "_Form":
        return self * (self._field.one / divisor)
