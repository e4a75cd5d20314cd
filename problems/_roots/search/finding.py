"""The root near a point, regular or singular, as exact constants."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from math import inf
from typing import Any

import gmpy2

from ..._formulas.constants.exact import computed, decisive_bits, settle
from ..._formulas.expression import Expr, Undefined, number
from ..._formulas.lifting import MANY, lifted
from ..._input import limits
from ..._numbers.arithmetic import Imprecise, size_in_bits
from ..._numbers.balls import Ball, enclosing, from_mpfr, log2_size, power_of_two, precision
from ..._numbers.fields import noting
from ..refinement.paths import lifted_system
from ..refinement.sources import DeflatedRoot, RefinedRoot
from .continua import Continuum
from .deflation import Candidate
from .labels import Fingerprint, fingerprint, scale_of_gaps_at
from .many_unknowns import root_on_curve
from .offsets import root_at_or_beside
from .prepared import GUARD_BITS, PreparedSystem, prepared
from .strategy import Strategy, TooCoarse


@dataclass(frozen=True)
class Located:
    point: tuple[Expr, ...]  # settled constants: ZERO where 0, a number where a short fraction, or `computed`
    label: str  # "r" and 11 hex digits, which follow from the root alone
    held: tuple[int, ...] = field(compare=False)  # the coordinates that were taken from `near`
    order: int = field(compare=False)  # 1 at a regular root, and about depth + 1 at others
    continuum: Continuum | None = field(default=None, compare=False)  # that it lies on, if F is smooth there

    @property
    def is_free(self) -> bool:
        """Whether the roots form a continuum, of which this is one."""
        return bool(self.held)


def find_root(
    equations: Sequence[Expr], near: Sequence[Any], reach: Any, work: float = inf
) -> Located | None:
    """A root within the Euclidean distance `reach` of `near`, or None. Numbers are `mpfr`s or `Fraction`s.

    It is the root that `near` is much nearer to than any other root is, if there is such a one. F vanishes
    there as `settle` decides it, and so does every derivative that deflation took for 0. So a cluster
    is never taken for a multiple root: the result is one of its members.

    The work is bounded in any case. `work` sets a tighter bound, in terms evaluated.
    """
    if not reach >= 0 or not all(map(_is_in_range, near)):
        return None
    radius = from_mpfr(reach) if gmpy2.is_finite(reach) else power_of_two(limits.NUMBER_BITS)
    search = _RootSearch(equations, near, radius, work)
    for way in search.ways():
        # What the root rests on follows from the root, and not from the way to it.
        with noting(), precision(64), suppress(Imprecise, Undefined):  # as where a constant has no value
            if located := way():
                return located
    return None


def _is_in_range(x: Any) -> bool:
    return isinstance(x, Fraction) or (gmpy2.is_finite(x) and gmpy2.get_exp(x) <= limits.NUMBER_BITS)


@dataclass(frozen=True)
class _RootSearch:
    """Each way guesses a root in ball arithmetic, and `_verified` has the last word on it."""

    equations: Sequence[Expr]
    near: Sequence[Any]
    reach: Ball
    work: float

    def ways(self) -> list[Callable[[], Located | None]]:
        """In many unknowns a curve is quicker. Deflation finds more, but writes out all n² derivatives."""
        if not len(self.equations) == len(self.near) >= MANY:
            return [self._by_deflation]
        if len(self.near) > limits.DENSE_UNKNOWNS and lifted(self.equations).table:
            return [self._on_curve]
        return [self._on_curve, self._by_deflation]

    def _start(self) -> list[Ball]:
        return [enclosing(x).mid() if isinstance(x, Fraction) else from_mpfr(x) for x in self.near]

    def _on_curve(self) -> Located | None:
        form = lifted(self.equations)
        with precision(GUARD_BITS + lifted_system(form).scale):
            if (source := root_on_curve(form, self._start(), self.reach)) is None:
                return None
        if form.n <= limits.DENSE_UNKNOWNS and scale_of_gaps_at(form.equations, source):
            # A curve gains the many digits that a gap needs only slowly.
            return None
        found = fingerprint(form.equations, form.n, source.rounded)
        if not source.is_root(decisive_bits(found.scale)):
            return None
        return self._verified(source, found, {}, source.multiplicity)

    def _by_deflation(self) -> Located | None:
        system = prepared(self.equations, len(self.near))
        bits, for_gaps = system.first_bits, 0
        with system.graph.bounded(self.work):
            while True:
                try:
                    with precision(bits + GUARD_BITS), system.graph.needing(for_gaps):
                        verify = partial(self._from_candidate, system, bits)
                        found = Strategy(system, self._start(), self.reach, verify).root()
                    return found[1] if found else None
                except TooCoarse as coarse:
                    bits, for_gaps = coarse.args
        return None

    def _from_candidate(
        self, system: PreparedSystem, bits: int, searched: PreparedSystem, guess: Candidate
    ) -> Located | None:
        """The system that was searched is another if the root lies on a kink."""
        order = guess.order + (1 if searched is system else 2)
        order = max(order, system.lowered_power) if order > 1 else 1
        with system.unbounded(), suppress(Imprecise, Undefined):
            if any(log2_size(x) > limits.NUMBER_BITS for x in guess.point):
                return None
            scales = system.scales_at(guess.point)
            if not guess.is_free and (needed := decisive_bits(max(scales))) > bits:
                if order > 1:
                    raise TooCoarse(needed, decisive_bits(scales.of_gaps))
                with precision(needed + GUARD_BITS):  # there is nothing to guess again
                    if (sharper := guess.chosen.project(guess.point)) is None:
                        return None
                    return self._from_candidate(system, needed, searched, replace(guess, point=sharper))
            held = {j: self._held(j, x) for j, x in enumerate(guess.point) if j not in guess.chosen.columns}
            source = DeflatedRoot(guess.chosen, guess.point, held)
            found = fingerprint(system.equations, len(guess.point), source.rounded)
            located = self._verified(source, found, held, order)
            if located and guess.is_free and searched is system and len(guess.point) < MANY:
                return replace(located, continuum=Continuum.of(system, guess))
            return located
        return None

    def _held(self, j: int, x: Ball) -> Fraction:
        if isinstance(self.near[j], Fraction) and x == enclosing(self.near[j]).mid():
            return self.near[j]
        mantissa, shift = x.mid().man_exp()
        return int(mantissa) * Fraction(2) ** int(shift)

    def _verified(
        self, source: RefinedRoot, found: Fingerprint, held: Mapping[int, Fraction], order: int
    ) -> Located | None:
        """The source's point as constants, if F vanishes there."""
        source.identity = found.identity([*self.equations, *map(number, held.values())])
        source.scale = max([found.scale, *map(size_in_bits, held.values())])
        suggested = tuple(
            settle(computed(source, j)) if fraction is None else number(fraction)
            for j, fraction in {**dict(enumerate(found.fractions)), **held}.items()
        )
        point = root_at_or_beside(self.equations, suggested, source, order == 1 and not held, self.near)
        return Located(point, found.label(point), tuple(held), order) if point else None
