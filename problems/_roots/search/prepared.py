"""Equations made ready for the search. They are kept, since many runs ask about the same ones."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cached_property, lru_cache
from math import inf

from ..._formulas.constants.exact import decisive_bits, scale_of_gaps
from ..._formulas.constants.gaps import gaps_in
from ..._formulas.evaluation import rewritten, with_args
from ..._formulas.expression import ZERO, Expr, factors_of, number, product, terms_of, walk
from ..._formulas.functions import FUNCTIONS, GATES
from ..._input import limits
from ..._numbers.balls import Ball
from ..refinement.graph import DerivativeGraph, Scales, scale_of_equations
from .stages import DeflationStage

GUARD_BITS = 256
"""Of a search, beyond its `first_bits`."""

_KEPT_TERMS = 500_000
_HIGHEST_POWER = 8


Kink = tuple[Expr, int]  # an argument, and the value at which a function of it is not smooth


class PreparedSystem:
    """Use it within `precision`, which also keeps other threads out."""

    def __init__(self, equations: Sequence[Expr], n: int) -> None:
        self.equations, self.scale = equations, scale_of_equations(equations)
        self.gaps = gaps_in(equations)
        self.first_bits = decisive_bits(max(self.scale, scale_of_gaps(self.gaps)))  # of a search
        self.graph = DerivativeGraph(self.first_bits)
        self.rows = list(dict.fromkeys(self.graph.add(_lowered(equation)) for equation in equations))
        powers = (
            k for f in equations if _lowered(f) is not f for _, x in terms_of(f) for _, k in factors_of(x)
        )
        self.lowered_power = max(powers, default=0)
        self.first = DeflationStage.first(self.graph, self.rows, n)
        self._work = 400_000 + 300 * self.graph.cost(self.rows) + 30 * n**3 * (n <= limits.DENSE_UNKNOWNS)

    @cached_property
    def kinks(self) -> list[Kink]:
        return kinks_of(self.equations)

    def scales_at(self, x: Sequence[Ball]) -> Scales:
        of_constants = Scales(self.scale, scale_of_gaps(self.gaps))
        return self.graph.scales(x, self.graph.evaluate(self.rows, x)).at_least(of_constants)

    def bounded(self, share: float = 1) -> AbstractContextManager[None]:
        """Leaves the block when it has done this share of the usual work. Work is counted, not timed."""
        return self.graph.bounded(share * self._work)

    def unbounded(self) -> AbstractContextManager[None]:
        return self.graph.bounded(inf)


def _lowered(equation: Expr) -> Expr:
    """With squares for the high powers in a product. That keeps the roots, and keeps them singular."""
    terms = list(terms_of(equation))
    if len(terms) > 1 or all(k <= _HIGHEST_POWER for _, k in factors_of(terms[0][1])):
        return equation
    factors = factors_of(terms[0][1])
    return product((base, 2 if k > _HIGHEST_POWER else k) for base, k in factors)


_kept = lru_cache(maxsize=16)(PreparedSystem)


def prepared(equations: Sequence[Expr], n: int) -> PreparedSystem:
    if _kept(tuple(equations), n).graph.size > _KEPT_TERMS:
        _kept.cache_clear()
    return _kept(tuple(equations), n)


def kinks_of(equations: Sequence[Expr]) -> list[Kink]:
    return list(dict.fromkeys(kink for part in walk(equations) for kink in _kinks(part)))


def _kinks(part: Expr) -> list[Kink]:
    if not part.variables or part.op not in ("call", "power"):
        return []
    if part.op == "power" or part.data in ("abs", "cbrt", "sign", *GATES):
        return [(part.args[0], 0)]
    domain = FUNCTIONS[part.data].domain
    return [(part.args[0], end) for end in (domain.low, domain.high) if end is not None and domain.has_ends]


def on_kinks(equations: Sequence[Expr], kinks: Sequence[Kink]) -> list[Expr]:
    """Equations, often more than before, for the roots that lie on all these kinks. May raise `Undefined`.

    The parts that are not smooth there are replaced by their values, so that the equations are smooth again.
    """
    pinned = {part: kink[1] for part in walk(equations) for kink in _kinks(part) if kink in kinks}
    margins = [argument - value for argument, value in kinks]

    def rule(part: Expr, args: list[Expr]) -> Expr:
        return with_args(part, [number(pinned[part]), *args[1:]] if part in pinned else args)

    return [formula for formula in rewritten([*margins, *equations], rule) if formula is not ZERO]
