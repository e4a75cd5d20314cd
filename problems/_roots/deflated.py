"""A root to any precision, by Newton's method on equations that are regular there."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import inf
from typing import Any

import gmpy2
from flint import arb, ctx

from .._numbers.balls import Ball, enclosing, from_interval, precision, to_interval
from .._numbers.interval import Interval
from .newton import NoRegularRoot
from .search.projection import Regular
from .search.tape import Tape

_ATTEMPTS = 6


class DeflatedRoot:
    """A `Source`. Its `identity` and `scale` are set from the root, whatever led to it."""

    identity: str
    scale: int

    def __init__(
        self, tape: Tape, chosen: Regular, point: Sequence[Ball], held: Mapping[int, Fraction]
    ) -> None:
        self._tape, self._chosen, self._held = tape, chosen, held
        self._zeros = {j for j, x in enumerate(point) if x.contains(0)}
        self._keep(point)
        if any(value.denominator.bit_count() > 1 for value in held.values()):  # the search had them rounded
            self._refine()

    def _keep(self, point: Sequence[Ball]) -> None:
        balls = [arb(0) if j in self._zeros else x for j, x in enumerate(point)]
        self._root, self._working = [to_interval(x) for x in balls], ctx.prec
        self._bits = min([ctx.prec, *(x.rel_accuracy_bits() for x in balls if x != 0)])

    def enclose(self, bits: int) -> list[Interval]:
        with precision(64):
            for attempt in range(_ATTEMPTS):
                if bits <= self._bits:
                    return self._root
                if self._bits < 64:  # no precision is known to suffice
                    break
                with precision(bits + self._working - self._bits + (64 << attempt)):
                    self._refine()
        raise NoRegularRoot

    def _refine(self) -> None:
        held = self._held
        start = [enclosing(held[j]) if j in held else from_interval(x) for j, x in enumerate(self._root)]
        with self._tape.bounded(inf):
            point = self._chosen.project(self._tape, start)
        if point is None:
            raise NoRegularRoot
        self._keep(point)

    def rounded(self, bits: int) -> list[Any]:
        """The coordinates as `mpfr`s. Only a held one is at all likely to lie where the rounding changes."""
        nearest = gmpy2.context(precision=bits)
        values = [nearest.plus(x.low) for x in self.enclose(bits + 128)]
        for j, x in self._held.items():
            values[j] = gmpy2.mpfr(gmpy2.mpq(x.numerator, x.denominator), bits, nearest)
        return values
