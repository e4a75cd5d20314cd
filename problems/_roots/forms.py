"""Homogeneous polynomials: the terms of one degree of a power series."""

from collections.abc import Iterable
from typing import Any

from .._input.budget import Budget
from .._numbers.echelon import Sparse, add_multiple, pruned
from .._numbers.fields import Field

_EXPONENT_BITS = 16


def monomials(n: int) -> list[int]:
    """Each of n variables as a monomial: a whole number that packs the exponents, so products are sums."""
    return [1 << _EXPONENT_BITS * i for i in range(n)]


def has_only(monomial: int, places: Iterable[int]) -> bool:
    """Whether no other variables occur in it."""
    return not monomial & ~sum(((1 << _EXPONENT_BITS) - 1) << _EXPONENT_BITS * i for i in places)


class Forms:
    """In n variables. With just one, a form is its only coefficient, which is quicker. None stands for 0."""

    def __init__(self, n: int, field: Field, budget: Budget) -> None:
        self._n, self.field, self.budget = n, field, work

    def variables(self) -> list[Any]:
        return [self.of({monomial: self.field.one}) for monomial in monomials(self._n)]

    def of(self, terms: Sparse) -> Any:
        return None if not terms else _Form(terms, self) if self._n > 1 else next(iter(terms.values()))

    def terms(self, form: Any, degree: int) -> Sparse:
        return {} if form is None else form.terms if self._n > 1 else {degree: form}

    def kept(self, x: Any) -> Any:
        """A form or a number, without what the field takes for 0."""
        if not isinstance(x, _Form):
            return self.field.kept(x)
        self.budget.multiply(4 + len(x.terms), self.field.bits)
        return self.of(pruned(x.terms, self.field))


class _Form:
    def __init__(self, terms: Sparse, forms: Forms) -> None:
        self.terms, self._forms = terms, forms

    def _spend(self, operations: float) -> None:
        self._forms.budget.multiply(4 + operations, self._forms.field.bits)

    def __add__(self, other: "_Form") -> "_Form":
        terms = dict(self.terms)
        for monomial, x in other.terms.items():
            terms[monomial] = terms[monomial] + x if monomial in terms else x
        self._spend(len(terms) / 2)
        return _Form(terms, self._forms)

    def __mul__(self, other: Any) -> "_Form":
        factors, terms = other.terms if isinstance(other, _Form) else {0: other}, Sparse()
        self._spend(len(factors) * (1 + len(self.terms)))
        for monomial, x in factors.items():
            add_multiple(terms, x, self.terms, monomial)
        return _Form(terms, self._forms)

    __rmul__ = __mul__

    def __truediv__(self, divisor: int) -> "_Form":
        return self * (self._forms.field.one / divisor)
