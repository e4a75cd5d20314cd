"""F′ and the Taylor terms of F at a root, in exact arithmetic, so that each 0 is decided as a constant is.

Enclosures are much quicker, and they decide first. This shows that what they took for 0 is 0. It decides
alone where a function has levelled off beyond their reach.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count
from typing import Any

from .._formulas.constants import Exact, is_closed, settle, shown_sign
from .._formulas.derivatives import gradients
from .._formulas.expression import ONE, ZERO, Expr
from .._formulas.values import ValuesAt
from .._input.budget import Budget, OverBudget
from .._numbers.arithmetic import Constant
from .._numbers.echelon import Echelon, Sparse, add_multiple, pruned
from .._numbers.fields import Field, Gaussian, Rationals
from .series import Recurrences, Series

_WORK = 500_000


class Constants:
    """The `Field` of constant formulas. It gives up at the first that could only be assumed to be 0.

    One that is made from a computed point is noted instead, since those are shown together.
    """

    bits = 30_000  # at which balls cost as much
    one, unit = Gaussian(ONE), Gaussian(ZERO, ONE)

    def of(self, constant: Constant) -> Gaussian:
        assert isinstance(constant, Exact)
        return Gaussian(constant.formula)

    def kept(self, x: Gaussian) -> Gaussian | None:
        parts = [x.real, ZERO if x.imag is None else x.imag]
        if any(shown_sign(part) is None and is_closed(part) for part in parts):
            raise OverBudget
        real, imag = map(settle, parts)
        return None if real is imag is ZERO else Gaussian(real, None if imag is ZERO else imag)

    def merit(self, x: Gaussian) -> int:
        return -x.real.rank[0]


def exact_field(constants: Iterable[Expr]) -> Field:
    return Rationals() if all(x.op == "number" for x in constants) else Constants()


class ExactRoot:
    """Whatever is asked of it may raise `OverBudget` or `Imprecise`."""

    def __init__(self, equations: Sequence[Expr], root: Sequence[Expr]) -> None:
        self._at_root, self._work = ValuesAt(root), Budget(_WORK)
        entries = [{j: self._at_root(x) for j, x in row.items()} for row in gradients(equations)]
        self._recurrences = Recurrences(equations) if self._at_root.is_smooth(equations) else None
        self._values = {x: self._at_root(x) for x in (self._recurrences.parts if self._recurrences else ())}
        self._field = exact_field([*self._values.values(), *(x for row in entries for x in row.values())])
        self._rows = [{j: self._number(x) for j, x in row.items() if x is not ZERO} for row in entries]

    def _number(self, constant: Expr) -> Any:
        return self._field.of(Exact(constant))

    def _relations(self, vectors: Iterable[Sparse]) -> list[Sparse]:
        echelon = Echelon(self._field, self._work)
        return list(filter(None, (echelon.add(i, vector) for i, vector in enumerate(vectors))))

    def _times_left(self, vector: Sparse) -> Sparse:
        """Its product with each left null vector."""
        products: Sparse = {}
        for place, psi in enumerate(self.left):
            for i in psi.keys() & vector.keys():
                add_multiple(products, psi[i], {place: vector[i]})
        self._work.multiply(sum(map(len, self.left)), self._field.bits)
        return pruned(products, self._field)

    @cached_property
    def left(self) -> list[Sparse]:
        return self._relations(self._rows)

    @cached_property
    def right(self) -> list[Sparse]:
        places = range(len(self._rows))
        return self._relations({i: row[j] for i, row in enumerate(self._rows) if j in row} for j in places)

    def are_complementary(self) -> bool:
        return not self._relations(map(self._times_left, self.right))

    def terms(self) -> Iterator[tuple[bool, bool, int]]:
        """Of F(ū + tφ), from t on: whether each is 0, whether it is in the range of F′, and the work."""
        assert self._recurrences, "F must be smooth"
        values, work = {part: self._number(x) for part, x in self._values.items()}, 0
        series = Series(self._recurrences, values, self._field.kept)
        for k in count(1):
            term, products = series.order(
                k, [self.right[0].get(j) if k == 1 else None for j in range(len(self._rows))]
            )
            self._work.multiply(products, self._field.bits)
            vector, work = {i: x for i, x in enumerate(term) if x is not None}, work + products
            yield not vector, not self._times_left(vector), work
