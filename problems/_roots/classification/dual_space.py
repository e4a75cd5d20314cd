"""The local dual space of power series: the combinations of derivatives at 0 that annihilate their ideal.

It is built by Mourrain's integration. The i-th shift of a functional Λ is the functional p ↦ Λ(xᵢ·p). The
shifts of a member are members of lower order, and they determine it but for Λ(1). Conversely, any members
are the shifts of a new one if they agree, the l-th shift of the i-th being the i-th of the l-th, and if
the functional that they determine annihilates the series. These conditions are linear. Each member adds
one unknown for each variable and leaves the other unknowns' coefficients as they are, so one elimination
serves for all orders.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ..._input.budget import Budget
from ..._numbers.elimination import Echelon, Sparse, add_multiple, pruned
from ..._numbers.fields import Field
from .reduction import monomials


class _Functional(NamedTuple):
    order: int
    shifts: list[Sparse]  # for each variable, a combination of earlier functionals
    integrals: list[Sparse]  # for each variable xᵢ, its values on monomials p, by the monomial xᵢ·p


def orders(terms: Iterator[list[Sparse]], n: int, field: Field, budget: Budget) -> Iterator[int]:
    """The orders in a basis of the space, lowest first. `terms` has n series in n variables, by degrees."""
    basis = [_Functional(0, [{}] * n, _integrals({0: field.one}, n))]
    echelon, degree = Echelon(field, budget), 0
    coefficients: dict[int, Sparse] = {}  # of each monomial, in each series
    yield 0
    for place, member in enumerate(basis):  # which grows meanwhile
        if member.order == degree:
            degree += 1
            for index, series in enumerate(next(terms)):
                for monomial, x in series.items():
                    coefficients.setdefault(monomial, {})[index] = x
        for i in range(n):
            conditions = _agreement(member, i, n)
            budget.multiply(n + 2 * len(conditions) + n * len(member.integrals[i]) / 2, field.bits)
            for monomial, x in member.integrals[i].items():
                add_multiple(conditions, x, coefficients.get(monomial, {}))
            if (relation := echelon.add(place * n + i, conditions)) is not None:
                basis.append(_integrated(relation, basis, degree, field, budget))
                yield degree


def _agreement(member: _Functional, i: int, n: int) -> Sparse:
    """What the member adds, in the i-th shift, to the conditions of agreement. Their keys start at n."""
    return {
        n + (earlier * n + min(i, other)) * n + max(i, other): x if i < other else -x
        for other, shift in enumerate(member.shifts)
        if other != i
        for earlier, x in shift.items()
    }


def _integrated(
    relation: Sparse, basis: list[_Functional], order: int, field: Field, budget: Budget
) -> _Functional:
    n = len(basis[0].shifts)
    shifts: list[Sparse] = [{} for _ in range(n)]
    values: Sparse = {}
    for label, x in relation.items():
        place, i = divmod(label, n)
        shifts[i][place] = x
        budget.multiply(4 + len(basis[place].integrals[i]), field.bits)
        add_multiple(values, x, basis[place].integrals[i])
    budget.multiply(n * (2 + len(values)) / 2, field.bits)
    return _Functional(order, shifts, _integrals(pruned(values, field), n))


def _integrals(values: Sparse, n: int) -> list[Sparse]:
    """Each monomial is taken as a multiple of its first variable only, so that it counts once."""
    return [
        {monomial + unit: x for monomial, x in values.items() if not monomial % unit} for unit in monomials(n)
    ]
