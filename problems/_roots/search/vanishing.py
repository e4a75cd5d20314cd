"""Shows together that constants are 0 which are made from a computed point.

Each is a function of the point's coordinates, and is 0 to all digits. Take them as polynomials in their other
parts, and keep of each only a factor that vanishes. If all then follow from as many equations as there are
coordinates, and the interval Newton method finds a root of those with the same digits, all are 0 there.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from flint import fmpz_mpoly_ctx, fmpz_mpoly_vec

from ..._formulas.constants.exact import decisive_bits, enclose, is_closed, scale_of, shown_sign
from ..._formulas.expression import (
    Expr,
    Undefined,
    factors_of,
    linear,
    node,
    product,
    terms_of,
    variable,
    walk,
)
from ..._input.budget import Budget, OverBudget
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import from_interval, precision
from ..refinement.graph import DerivativeGraph
from ..refinement.manifolds import Manifold

MOST_UNKNOWNS, _MOST_PARTS = 40, 200
_WORK = 300_000  # products of terms
_HIGHEST_DEGREE = 500
_BASIS_PARTS, _BASIS_LIMITS = 6, (40, 200, 4_000)  # its polynomials, their terms, and their bits
_ROUNDS = 4
_WAVES = {"sin": "cos", "cos": "sin"}
_RADICALS = {"sqrt": 2, "cbrt": 3}

Polynomial = Any  # an `fmpz_mpoly`


def are_solved(constants: Iterable[Expr]) -> bool:
    """Each must have an enclosure that contains 0."""
    constants = sorted(constants, key=lambda constant: constant.rank)
    unknowns = [part for part in walk(constants) if part.op == "computed"]
    if not 0 < len(unknowns) <= MOST_UNKNOWNS:
        return not constants
    bits = decisive_bits(scale_of(constants))
    with suppress(OverBudget, Imprecise, Undefined):
        equations = _Ideal(constants, bits).generators(len(unknowns))
        return len(equations) == len(unknowns) and _have_root(equations, unknowns, bits)
    return False


def _have_root(equations: Sequence[Expr], unknowns: Sequence[Expr], bits: int) -> bool:
    new = {x: variable(j) for j, x in enumerate(unknowns)}
    for part in walk(equations, new.__contains__):
        args = tuple(new[arg] for arg in part.args)
        if part.op in ("sum", "product"):
            pairs = zip(part.data, args, strict=True)
            new[part] = linear(pairs) if part.op == "sum" else product((x, k) for k, x in pairs)
        else:
            new[part] = node(part.op, args, part.data)
    with precision(bits):
        graph, near = DerivativeGraph(bits), [from_interval(enclose(x, bits)) for x in unknowns]
        root = Manifold.root_of(graph, [graph.add(new[f]) for f in equations]).project(near)
        return root is not None and all(x.overlaps(y) for x, y in zip(root, near, strict=True))


class _Ideal:
    """Of the numerators of some constants, as polynomials in the parts that are no sums or products."""

    def __init__(self, constants: Sequence[Expr], bits: int) -> None:
        self._bits, self._work, self._parts = bits, Budget(_WORK), list[Expr]()

        def is_whole(part: Expr) -> bool:
            if (found := part.op not in ("number", "sum", "product")) and part not in self._parts:
                self._parts.append(part)
            return found

        arithmetic = walk(constants, is_whole)
        relations = [
            x ** _RADICALS[x.data] - x.args[0]
            for x in self._parts
            if x.op == "call" and x.data in _RADICALS and is_closed(x)
        ]
        arithmetic += walk(relations, is_whole)
        if len(self._parts) > _MOST_PARTS:
            raise OverBudget
        self._parts.sort(key=lambda part: (not is_closed(part), part.rank), reverse=True)
        self._ring = fmpz_mpoly_ctx.get(("p", len(self._parts)), "degrevlex")
        self._one = self._ring.constant(1)
        quotients = {part: (x, self._one) for part, x in zip(self._parts, self._ring.gens(), strict=True)}
        for part in arithmetic:
            quotients[part] = self._quotient(part, quotients)
        self._members = [quotients[constant][0] for constant in (*relations, *constants)]

    def _times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self._work.spend(
            len(a) * len(b) + max(0, a.total_degree() + b.total_degree() - _HIGHEST_DEGREE) * _WORK
        )
        return a * b

    def _quotient(
        self, part: Expr, known: dict[Expr, tuple[Polynomial, Polynomial]]
    ) -> tuple[Polynomial, Polynomial]:
        above, below = self._one * (part.op == "product"), self._one
        if part.op == "product":
            for base, k in factors_of(part):
                a, b = known[base][:: 1 if k > 0 else -1]
                for _ in range(abs(k)):
                    above, below = self._times(above, a), self._times(below, b)
            return above, below
        for k, term in terms_of(part):
            a, b = known.get(term, (self._one, self._one))
            common = below.gcd(b := b * k.denominator)
            above = self._times(above, b / common) + self._times(a * k.numerator, below / common)
            below = self._times(below, b / common)
        return above, below

    def _formula(self, polynomial: Polynomial) -> Expr:
        return linear(
            (int(k), product((x, int(e)) for x, e in zip(self._parts, exponents, strict=True) if e))
            for exponents, k in polynomial.terms()
        )

    def _vanishing_factor(self, polynomial: Polynomial) -> Polynomial:
        self._work.spend(len(polynomial) ** 2 / 20)
        for factor, _ in polynomial.factor()[1]:
            if not enclose(self._formula(factor), self._bits).sign:
                return factor
        raise Imprecise

    def _remainder(self, polynomial: Polynomial, divisors: list[Polynomial]) -> Polynomial:
        self._work.spend(len(polynomial) * sum(map(len, divisors)) / 20)
        if not divisors or not polynomial:
            return polynomial
        return polynomial.reduction_primitive_part(fmpz_mpoly_vec(divisors, polynomial.context()))

    def _reduced(self, members: Iterable[Polynomial]) -> list[Polynomial]:
        """Polynomials that vanish too, and whose ideal has these."""
        kept: list[Polynomial] = []
        for member in sorted(members, key=lambda member: (member.total_degree(), len(member))):
            if self._remainder(member, kept) and (
                rest := self._remainder(self._vanishing_factor(member), kept)
            ):
                kept.append(self._vanishing_factor(rest))
        return kept

    def _open(self, members: Iterable[Polynomial]) -> list[Expr]:
        """As formulas, without those that are 0 anywhere, or wherever a sine or cosine among them is."""
        formulas = list(map(self._formula, members))
        waves = (x for x in formulas if x.op == "call" and x.data in _WAVES)
        peaks = {node("call", x.args, _WAVES[x.data]) + side for x in waves for side in (1, -1)}
        return [x for x in formulas if x not in peaks and (not is_closed(x) or shown_sign(x) != 0)]

    def generators(self, wanted: int) -> list[Expr]:
        """Formulas whose being 0 makes all the constants 0. Where they are too many, Gröbner bases help."""
        kept, ring = self._reduced(self._members), fmpz_mpoly_ctx.get(self._ring.names(), "lex")
        for _ in range(_ROUNDS if len(self._parts) <= _BASIS_PARTS else 0):
            if len(self._open(kept)) <= wanted:
                break
            ideal: Any = fmpz_mpoly_vec([ring.from_dict(x.to_dict()) for x in kept], ring)
            basis, is_whole = ideal.buchberger_naive(_BASIS_LIMITS)
            if not is_whole:
                break
            kept = self._reduced(basis.autoreduction())
        return self._open(kept)
