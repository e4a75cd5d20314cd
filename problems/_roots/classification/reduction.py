"""Lyapunov and Schmidt's reduction of F to as many equations and variables as its nullity, in series.

The terms of one degree of such a series are a homogeneous polynomial, or form.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import Any

from ..._formulas.constants.exact import Exact
from ..._formulas.expression import ZERO, Expr
from ..._formulas.series import Jets, Series
from ..._formulas.values import ValuesAt
from ..._input.budget import Budget
from ..._numbers.arithmetic import Imprecise
from ..._numbers.elimination import Echelon, Sparse, add_multiple, carried, pruned
from ..._numbers.fields import Field

_EXPONENT_BITS = 16


def monomials(n: int) -> list[int]:
    """Each of n variables as a monomial: a whole number that packs the exponents, so products are sums."""
    return [1 << _EXPONENT_BITS * i for i in range(n)]


def exponents_of(monomial: int, n: int) -> list[int]:
    return [(monomial >> _EXPONENT_BITS * i) % (1 << _EXPONENT_BITS) for i in range(n)]


def has_only(monomial: int, places: Iterable[int]) -> bool:
    """Whether no other variables occur in it."""
    return not monomial & ~sum(((1 << _EXPONENT_BITS) - 1) << _EXPONENT_BITS * i for i in places)


class Forms:
    """In n variables. With just one, a form is its only coefficient, which is quicker. None stands for 0."""

    def __init__(self, n: int, field: Field, budget: Budget) -> None:
        self._n, self.field, self.budget = n, field, budget

    def variables(self) -> list[Any]:
        return [self.of({monomial: self.field.one}) for monomial in monomials(self._n)]

    def of(self, terms: Sparse) -> Any:
        return None if not terms else _Homogeneous(terms, self) if self._n > 1 else next(iter(terms.values()))

    def terms(self, form: Any, degree: int) -> Sparse:
        return {} if form is None else form.terms if self._n > 1 else {degree: form}

    def kept(self, x: Any) -> Any:
        """A form or a number, without what the field takes for 0."""
        if not isinstance(x, _Homogeneous):
            return self.field.kept(x)
        self.budget.multiply(4 + len(x.terms), self.field.bits)
        return self.of(pruned(x.terms, self.field))

    def spend_on_series(self, multiplications: int) -> None:
        """Twice, for each order is computed without the path's term of that order, and then with it."""
        self.budget.multiply(2 * multiplications, self.field.bits)


class _Homogeneous:
    def __init__(self, terms: Sparse, forms: Forms) -> None:
        self.terms, self._forms = terms, forms

    def _spend(self, operations: float) -> None:
        self._forms.budget.multiply(4 + operations, self._forms.field.bits)

    def __add__(self, other: "_Homogeneous") -> "_Homogeneous":
        terms = dict(self.terms)
        for monomial, x in other.terms.items():
            terms[monomial] = terms[monomial] + x if monomial in terms else x
        self._spend(len(terms) / 2)
        return _Homogeneous(terms, self._forms)

    def __mul__(self, other: Any) -> "_Homogeneous":
        factors, terms = other.terms if isinstance(other, _Homogeneous) else {0: other}, Sparse()
        self._spend(len(factors) * (1 + len(self.terms)))
        for monomial, x in factors.items():
            for key, y in self.terms.items():
                key += monomial
                terms[key] = terms[key] + x * y if key in terms else x * y
        return _Homogeneous(terms, self._forms)

    __rmul__ = __mul__

    def __truediv__(self, divisor: int) -> "_Homogeneous":
        return self * (self._forms.field.one / divisor)


_SPECIAL_ORDER = 33  # the highest of a special function, each of whose derivatives is a new constant


class Germ:
    """F at a point where it is analytic, by the exact constants from which its Taylor series follows."""

    def __init__(self, equations: Sequence[Expr], at_root: ValuesAt) -> None:
        self._jets = Jets(equations)
        self._values = {part: at_root(part) for part in self._jets.cut_off(_SPECIAL_ORDER)}
        self.constants = set(self._values.values())

    def series(
        self, numbers: Mapping[Expr, Any], kept: Callable[[Any], Any], spend: Callable[[int], Any]
    ) -> Series:
        """Given the `constants` as numbers."""
        return Series(self._jets, lambda part: numbers[self._values[part]], kept, spend)


class SingularRoot:
    """`matrix` is F′ there. A complex problem is given in real terms, but for the nullity."""

    def __init__(
        self,
        equations: Sequence[Expr],
        matrix: Sequence[Sequence[Expr]],
        point: Sequence[Expr],
        nullity: int,
        is_complex: bool,
    ) -> None:
        self.equations, self.matrix, self.point, self.nullity = equations, matrix, point, nullity
        self.is_complex, self.parts = is_complex, 1 + is_complex  # real coordinates to each unknown

    @cached_property
    def germ(self) -> Germ:
        return Germ(self.equations, ValuesAt(self.point))

    @cached_property
    def constants(self) -> set[Expr]:
        return self.germ.constants.union(*self.matrix)

    def places(self, indices: Sequence[int]) -> list[int]:
        """Of these unknowns or equations among the real ones."""
        return [self.parts * index + part for index in indices for part in range(self.parts)]


class Reduction:
    """Those equations whose gradients are independent fix as many variables as functions of the free ones.

    What the dependent equations then say of the free variables has the same multiplicity and depth as F.

    A complex problem is reduced in complex terms. F is holomorphic, so its derivatives along the real parts
    of the variables are its complex derivatives: those parts follow a complex path, and the others stay.
    """

    def __init__(self, root: SingularRoot, field: Field, budget: Budget) -> None:
        self._root, self._n = root, len(root.matrix) // root.parts
        self._field, self._budget, self._forms = field, budget, Forms(root.nullity, field, budget)
        budget.multiply(20 * len(root.constants), field.bits)
        numbers = {x: field.number(Exact(x)) for x in root.constants}
        echelon = Echelon(field, budget)
        relations = [echelon.add(i, row) for i, row in enumerate(self._jacobian(numbers))]
        self._relations = list(filter(None, relations))
        self._back_substitution = [(pivot.column, *carried(pivot.rest)) for pivot in echelon.pivots[::-1]]
        self._free = sorted(set(range(self._n)) - {pivot.column for pivot in echelon.pivots})
        if len(self._free) != root.nullity:
            raise Imprecise
        self.dependent = root.places([i for i, relation in enumerate(relations) if relation])
        self.free = root.places(self._free)
        self._series = root.germ.series(numbers, self._forms.kept, self._forms.spend_on_series)

    def terms(self) -> Iterator[list[Sparse]]:
        """Once only: the terms of degree 1, 2, 3 … of each reduced equation, by their monomials."""
        forms, nothing = self._forms, [None] * self._n
        for k in count(1):
            known = self._coefficients(k, nothing)
            yield [forms.terms(self._dot(relation, known), k) for relation in self._relations]
            own = dict(zip(self._free, forms.variables(), strict=True)) if k == 1 else {}
            path = [own.get(j) for j in range(self._n)]
            for column, by_equations, by_variables in self._back_substitution:
                parts = [self._dot(by_equations, known), self._dot(by_variables, path)]
                path[column] = self._dot(dict.fromkeys((0, 1), self._field.one), parts)
            if any(x is not None for x in path):
                self._coefficients(k, path)

    def _jacobian(self, numbers: Mapping[Expr, Any]) -> list[Sparse]:
        rows = [
            {j: numbers[x] for j, x in enumerate(row[:: self._root.parts]) if x is not ZERO}
            for row in self._root.matrix
        ]
        if not self._root.is_complex:
            return rows
        for real, imag in zip(rows[::2], rows[1::2], strict=True):
            add_multiple(real, self._field.unit, imag)
        return [pruned(row, self._field) for row in rows[::2]]

    def _coefficients(self, k: int, path: Sequence[Any]) -> list[Any]:
        if not self._root.is_complex:
            return self._series.order(k, path)
        parts = self._series.order(k, [part for x in path for part in (x, None)])
        return list(map(self._joined, parts[::2], parts[1::2]))

    def _joined(self, real: Any, imag: Any) -> Any:
        if imag is None:
            return real
        return self._forms.kept(imag * self._field.unit if real is None else real + imag * self._field.unit)

    def _dot(self, weights: Sparse, vector: Sequence[Any]) -> Any:
        terms = [vector[key] * weight for key, weight in weights.items() if vector[key] is not None]
        self._budget.multiply(3 + len(terms) + len(weights) / 8, self._field.bits)
        return self._forms.kept(sum(terms[1:], terms[0])) if terms else None
