"""Equations made ready for the search. They are kept, since many runs ask about the same ones."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property, lru_cache
from math import inf
from typing import NamedTuple

import gmpy2

from ..._formulas.constants import decisive_bits, exact, scale_of_gaps
from ..._formulas.expression import Expr, factors_of, product, terms_of, walk
from ..._formulas.gaps import gaps_in
from ..._input import limits
from ..._numbers.arithmetic import size_in_bits
from ..._numbers.balls import Ball
from ..._numbers.columns import log2_size
from .kinks import Kink, kinks_of
from .stages import Stage
from .tape import Tape

_KEPT_TERMS = 500_000
_HIGHEST_POWER = 8


class Scales(NamedTuple):
    """The two parts of what `scale_of` gives for the values of equations at a point."""

    of_numbers: int
    of_gaps: int


class System:
    """Use it within `precision`, which also keeps other threads out."""

    def __init__(self, equations: Sequence[Expr], n: int) -> None:
        self.equations, self.scale = equations, scale_of_equations(equations)
        self.gaps = gaps_in(equations)
        self.tape = Tape(decisive_bits(max(self.scale, scale_of_gaps(self.gaps))))
        self.rows = list(dict.fromkeys(self.tape.add(_lowered(equation)) for equation in equations))
        powers = (
            k for f in equations if _lowered(f) is not f for _, x in terms_of(f) for _, k in factors_of(x)
        )
        self.lowered_power = max(powers, default=0)
        self.first = Stage.first(self.tape, self.rows, n)
        self._work = 400_000 + 300 * self.tape.cost(self.rows) + 30 * n**3 * (n <= limits.DENSE_UNKNOWNS)

    @cached_property
    def kinks(self) -> list[Kink]:
        return kinks_of(self.equations)

    def scales_at(self, x: Sequence[Ball]) -> Scales:
        values = self.tape.evaluate(self.rows, x)
        gaps = scale_of_gaps([*self.gaps, *self.tape.gaps(values)])
        return Scales(max(self.scale, scale_of_values([*x, *values.values()])), gaps)

    def bounded(self, share: float = 1) -> AbstractContextManager[None]:
        """Leaves the block when it has done this share of the usual work. Work is counted, not timed."""
        return self.tape.bounded(share * self._work)

    def unbounded(self) -> AbstractContextManager[None]:
        return self.tape.bounded(inf)


def scale_of_values(values: Sequence[Ball]) -> int:
    """The odd factor keeps round numbers away from where the exponent changes."""
    return _largest(int(abs(log2_size(value * 1.2345))) for value in values if value != 0)


def scale_of_equations(equations: Sequence[Expr]) -> int:
    """Like `scale_of`, but whichever enclosures happen to be known. Labels depend on it."""
    sizes = [0]
    for part in walk(equations):
        if part.op in ("number", "sum"):
            sizes += [size_in_bits(coefficient) for coefficient, _ in terms_of(part)]
        if part.op != "number" and not part.variables and (value := exact(part).value(53)):
            sizes.append(abs(gmpy2.get_exp(value)))
    return _largest(sizes)


def _largest(sizes: Iterable[int]) -> int:
    """Of those that precision can cover."""
    return max((size for size in sizes if size <= limits.NUMBER_BITS), default=0)


def _lowered(equation: Expr) -> Expr:
    """With squares for the high powers in a product. That keeps the roots, and keeps them singular."""
    terms = list(terms_of(equation))
    if len(terms) > 1 or all(k <= _HIGHEST_POWER for _, k in factors_of(terms[0][1])):
        return equation
    factors = factors_of(terms[0][1])
    return product((base, 2 if k > _HIGHEST_POWER else k) for base, k in factors)


_kept = lru_cache(maxsize=16)(System)


def system_for(equations: Sequence[Expr], n: int) -> System:
    if _kept(tuple(equations), n).tape.size > _KEPT_TERMS:
        _kept.cache_clear()
    return _kept(tuple(equations), n)
