"""Why the reduced equations f(t) = 0 of a singular root have no solution near t = 0 but that one.

Each argument needs an enclosure of the Taylor coefficients of f of one degree, at every t within a radius.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, count, islice
from typing import NamedTuple, Protocol

from flint import acb, arb

from ..._formulas.series import Jets
from ..._input.budget import Budget
from ..._numbers.balls import Ball
from ..._numbers.elimination import Echelon, Sparse
from ..._numbers.fields import Field
from ..classification.reduction import Reduction, SingularRoot, has_only, monomials

_DIAGONAL = 1.5  # of a unit square, rounded up
_HIGHEST_POWER = 16  # beyond which the bounds are too wide to be worth their cost


class Argument(Protocol):
    @property
    def degree(self) -> int: ...

    def holds(self, terms: Sequence[Sparse], radius: Ball) -> bool:
        """`terms` encloses those of `degree` in each equation, wherever no |tᵢ| exceeds the radius."""


@dataclass(frozen=True)
class Rolle:
    """For one variable. If its m-th derivative has no zero, f has at most m, and all of those are at 0."""

    degree: int  # the multiplicity

    def holds(self, terms: Sequence[Sparse], radius: Ball) -> bool:
        return any(not x.contains(0) for x in terms[0].values())


@dataclass(frozen=True)
class Powers:
    """At an isolated root there are a d and polynomials aᵢⱼ with Σⱼ aᵢⱼ(t) fⱼ(t) = tᵢ^d + O(|t|^(d+1)).

    At another solution the left side is 0. So for its largest |tᵢ| the last term is as large as the power,
    which Taylor's remainder rules out within a radius.
    """

    degree: int  # d + 1
    equations: list[dict[int, Ball]]  # for each j and each degree up to d, the sum of fⱼ's absolute terms
    factors: list[list[tuple[int, int, Ball]]]  # for each i the terms of the aᵢⱼ: j, degree, absolute value

    def holds(self, terms: Sequence[Sparse], radius: Ball) -> bool:
        d = self.degree - 1
        sizes = [known | {d + 1: _size(rest)} for known, rest in zip(self.equations, terms, strict=True)]
        return all(
            sum(
                a * f * radius ** (p + q - d) for j, p, a in factors for q, f in sizes[j].items() if p + q > d
            )
            < 1
            for factors in self.factors
        )


@dataclass(frozen=True)
class OnComplexNumbers:
    """An argument about complex reduced equations, for a proof that encloses their parts.

    Taylor's remainder is a mean of derivatives, and so lies in any rectangle that holds those. That takes the
    place of Rolle's theorem.
    """

    argument: Argument

    @property
    def degree(self) -> int:
        return self.argument.degree

    def holds(self, terms: Sequence[Sparse], radius: Ball) -> bool:
        real_parts = range(0, len(terms), 2)
        joined = [
            {m: acb(real.get(m, 0), imag.get(m, 0)) for m in real | imag if has_only(m, real_parts)}
            for real, imag in zip(terms[::2], terms[1::2], strict=True)
        ]
        return self.argument.holds(joined, radius * _DIAGONAL)


class Splitting(NamedTuple):
    """What is set aside at a singular root."""

    jets: Jets  # of the equations
    variables: list[int]
    equations: list[int]
    argument: Argument


def split_by_reduction(
    root: SingularRoot,
    field: Field,
    budget: Budget,
    multiplicity: Callable[[Iterator[list[Sparse]]], int | None],
) -> Splitting | None:
    """`multiplicity` is asked only at a nullity of 1. It is given the terms of the reduced equation."""
    reduction = Reduction(root, field, budget)
    argument: Argument | None
    if root.nullity > 1:
        argument = _powers(reduction.terms(), root.nullity, field, budget)
    else:
        argument = Rolle(degree) if (degree := multiplicity(reduction.terms())) else None
    if argument is None:
        return None
    argument = OnComplexNumbers(argument) if root.is_complex else argument
    return Splitting(Jets(root.equations), reduction.free, reduction.dependent, argument)


def _powers(terms: Iterator[list[Sparse]], n: int, field: Field, budget: Budget) -> Powers | None:
    """With the least d, from f's terms by degrees. The aᵢⱼ come from the multiples of f, cut off after d."""
    by_degree, variables = [next(terms)], monomials(n)
    for d, highest in enumerate(islice(terms, _HIGHEST_POWER - 1), 2):
        by_degree.append(highest)
        echelon, multiples, labels = Echelon(field, budget), [], count()
        for p in range(d - 1):
            cut = [{m: x for form in by_degree[: d - p] for m, x in form[j].items()} for j in range(n)]
            for j in (j for j in range(n) if cut[j]):
                for shift in map(sum, combinations_with_replacement(variables, p)):
                    multiples.append((j, p))
                    echelon.add(next(labels), {m + shift: x for m, x in cut[j].items()})
        factors = []
        for variable in variables:
            if (relation := echelon.add(power := next(labels), {d * variable: field.one})) is None:
                break
            sums: dict[tuple[int, int], Ball] = {}
            for label, x in relation.items():
                if label != power:
                    sums[multiples[label]] = sums.get(multiples[label], 0) + abs(x)
            factors.append([(j, p, size) for (j, p), size in sums.items()])
        else:
            return Powers(
                d + 1, [{q: _size(form[j]) for q, form in enumerate(by_degree, 1)} for j in range(n)], factors
            )
    return None


def _size(terms: Sparse) -> Ball:
    return sum((arb(abs(x)).upper() for x in terms.values()), arb(0))
