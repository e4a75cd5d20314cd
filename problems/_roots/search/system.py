"""Equations made ready for the search. They are kept, since many runs ask about the same ones."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from math import inf

from ..._formulas.constants import decisive_bits, scale_of
from ..._formulas.expression import Expr, factors_of, product, terms_of
from ..._numbers.balls import Ball
from .kinks import Kink, kinks_of
from .stages import Stage
from .tape import Spent, Tape

_KEPT_TERMS = 500_000
_HIGHEST_POWER = 8


class System:
    """Use it within `precision`, which also keeps other threads out."""

    def __init__(self, equations: Sequence[Expr], n: int) -> None:
        self.equations, self.scale = equations, scale_of(equations)
        self.tape = Tape(decisive_bits(self.scale))
        self.rows = list(dict.fromkeys(self.tape.add(_lowered(equation)) for equation in equations))
        self.first = Stage.first(self.tape, self.rows, n)
        self._work = 400_000 + 300 * self.tape.cost(self.rows) + 30 * n**3

    @cached_property
    def kinks(self) -> list[Kink]:
        return kinks_of(self.equations)

    def scale_at(self, x: Sequence[Ball]) -> int:
        """As `scale_of` gives it for the values of the equations at x."""
        values = [*x, *self.tape.evaluate(self.rows, x).values()]
        # The odd factor keeps round numbers away from where the exponent changes.
        parts = ((value * 1.2345).abs_upper().man_exp() for value in values if value != 0)
        return max([self.scale, *(abs(int(mantissa.bit_length() + shift)) for mantissa, shift in parts)])

    @contextmanager
    def bounded(self, share: float = 1) -> Iterator[None]:
        """Leaves the block when it has done this share of the usual work. Work is counted, not timed."""
        tape = self.tape
        outer = tape.most_work, tape.most_size
        tape.most_work = min(tape.most_work, tape.work + share * self._work)
        tape.most_size = min(tape.most_size, tape.size + self._work)
        try:
            with suppress(Spent):
                yield
        finally:
            tape.most_work, tape.most_size = outer

    @contextmanager
    def unbounded(self) -> Iterator[None]:
        outer, self.tape.most_work = self.tape.most_work, inf
        try:
            yield
        finally:
            self.tape.most_work = outer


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
