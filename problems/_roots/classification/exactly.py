"""F′ and the Taylor terms of F at a root, in exact arithmetic, so that each 0 is decided as a constant is.

Enclosures are much quicker, and they decide first. This shows that what they took for 0 is 0. It decides
alone where a function has levelled off beyond their reach.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from ..._formulas.constants.exact import Exact, is_closed, settle, shown_sign
from ..._formulas.derivatives import gradients
from ..._formulas.expression import ONE, ZERO, Expr
from ..._formulas.values import ValuesAt
from ..._input.budget import Budget, OverBudget
from ..._numbers.arithmetic import Constant
from ..._numbers.elimination import Echelon, Sparse, add_multiple, pruned
from ..._numbers.fields import Field, Gaussian, Rationals
from .reduction import Germ

_WORK = 500_000


class LineTerm(NamedTuple):
    """One of the Taylor series of F(ū + tφ), for the first null vector φ."""

    is_zero: bool
    is_in_range: bool  # of F′(ū)
    work: int  # the multiplications so far


class Constants:
    """The `Field` of constant formulas. It gives up at the first that could only be assumed to be 0.

    One that is made from a computed point is noted instead, since those are shown together.
    """

    bits = 30_000
    one, unit = Gaussian(ONE), Gaussian(ZERO, ONE)

    def number(self, constant: Constant) -> Gaussian:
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
        at_root, self._budget = ValuesAt(root), Budget(_WORK)
        entries = [{j: at_root(x) for j, x in row.items()} for row in gradients(equations)]
        self._germ = Germ(equations if at_root.is_smooth(equations) else (), at_root)
        constants = self._germ.constants.union(*(row.values() for row in entries))
        self._field = exact_field(constants)
        self._numbers = {x: self._field.number(Exact(x)) for x in constants}
        self._rows = [{j: self._numbers[x] for j, x in row.items() if x is not ZERO} for row in entries]

    def _relations(self, vectors: Iterable[Sparse]) -> list[Sparse]:
        echelon = Echelon(self._field, self._budget)
        return list(filter(None, (echelon.add(i, vector) for i, vector in enumerate(vectors))))

    def _times_left(self, vector: Sparse) -> Sparse:
        """Its product with each left null vector."""
        products: Sparse = {}
        for place, psi in enumerate(self.left):
            for i in psi.keys() & vector.keys():
                add_multiple(products, psi[i], {place: vector[i]})
        self._budget.multiply(sum(map(len, self.left)), self._field.bits)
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

    def terms(self) -> Iterator[LineTerm]:
        """F must be smooth."""
        field, phi = self._field, self.right[0]
        series = self._germ.series(
            self._numbers, field.kept, lambda work: self._budget.multiply(work, field.bits)
        )
        for term in series.along([phi.get(j) for j in range(len(self._rows))]):
            yield LineTerm(not term, not self._times_left(term), series.multiplications)
