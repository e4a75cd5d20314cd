"""The root near a point, regular or singular, as exact constants."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from math import inf
from typing import Any

import gmpy2

from .._formulas.constants import Source, computed, decisive_bits, settle
from .._formulas.expression import ZERO, Expr, Undefined, number
from .._formulas.lifting import MANY, Lifted, lifted
from .._formulas.values import ValuesAt
from .._input import limits
from .._numbers.arithmetic import size_in_bits
from .._numbers.balls import Ball, enclosing, from_mpfr, power_of_two, precision
from .._numbers.interval import Imprecise
from .deflated import DeflatedRoot
from .labels import Fingerprint, fingerprint
from .large.equations import equations_of
from .large.seeking import seek
from .search.deflation import Candidate
from .search.search import Search, TooCoarse
from .search.system import System, system_for

_GUARD_BITS = 256


@dataclass(frozen=True)
class Located:
    point: tuple[Expr, ...]  # settled constants: ZERO where 0, a number where a short fraction, or `computed`
    label: str  # "r" and 11 hex digits, which follow from the root alone
    is_free: bool  # the roots form a continuum, and this one has some coordinates of `near`
    held: tuple[int, ...] = field(default=(), compare=False)  # those coordinates
    order: int = field(default=1, compare=False)  # 1 at a regular root, and about depth + 1 at others


def find_root(
    equations: Sequence[Expr], near: Sequence[Any], reach: Any, work: float = inf
) -> Located | None:
    """A root within the Euclidean distance `reach` of `near`, or None. Numbers are `mpfr`s or `Fraction`s.

    It is the root that `near` is much nearer to than any other root is, if there is such a one. F vanishes
    there by the standard of `settle`, and so does every derivative that deflation took for 0. So a cluster
    is never taken for a multiple root: the result is one of its members.

    The work is bounded in any case. `work` sets a tighter bound, in terms evaluated.
    """
    if not reach >= 0 or not all(map(_is_in_range, near)):
        return None
    radius = from_mpfr(reach) if gmpy2.is_finite(reach) else power_of_two(limits.NUMBER_BITS)
    if len(equations) == len(near) >= MANY:
        form = lifted(equations)
        with precision(64), suppress(Imprecise, Undefined):
            if located := _on_curve(form, near, radius):
                return located
        if form.table and form.n > limits.DENSE_UNKNOWNS:
            return None
    with precision(64), suppress(Imprecise, Undefined):  # a constant of the equations has no value
        system = system_for(equations, len(near))
        bits = decisive_bits(system.scale)
        with system.tape.bounded(work):
            while True:
                try:
                    with precision(bits + _GUARD_BITS):
                        found = Search(system, _in_balls(near), radius, _Verifier(system, near, bits)).root()
                    return found[1] if found else None
                except TooCoarse as coarse:
                    bits = coarse.args[0]
    return None


def _on_curve(form: Lifted, near: Sequence[Any], radius: Ball) -> Located | None:
    with precision(_GUARD_BITS + equations_of(form).scale):
        if (source := seek(form, _in_balls(near), radius)) is None:
            return None
    found = fingerprint(form.equations, form.n, source.rounded)
    if not source.is_root(decisive_bits(found.scale)):
        return None
    point = _verified(form.equations, source, found, {})
    return Located(point, found.label, False, (), source.multiplicity) if point else None


def _verified(
    equations: Sequence[Expr], source: Source, found: Fingerprint, held: Mapping[int, Fraction]
) -> tuple[Expr, ...] | None:
    """The source's point as constants, if F vanishes there."""
    source.identity = found.identity([*equations, *map(number, held.values())])
    source.scale = max([found.scale, *map(size_in_bits, held.values())])
    point = tuple(
        settle(computed(source, j)) if fraction is None else number(fraction)
        for j, fraction in {**dict(enumerate(found.fractions)), **held}.items()
    )
    if len(equations) == len(point):
        form = lifted(equations)
        values = map(form.at(point).unless_jump, form.outer)
    else:
        values = map(ValuesAt(point).unless_jump, equations)
    return point if all(value is ZERO for value in values) else None


def _in_balls(point: Sequence[Any]) -> list[Ball]:
    return [enclosing(x).mid() if isinstance(x, Fraction) else from_mpfr(x) for x in point]


def _is_in_range(x: Any) -> bool:
    return isinstance(x, Fraction) or (gmpy2.is_finite(x) and gmpy2.get_exp(x) <= limits.NUMBER_BITS)


@dataclass(frozen=True)
class _Verifier:
    system: System
    near: Sequence[Any]
    bits: int

    def __call__(self, searched: System, guess: Candidate) -> Located | None:
        with self.system.unbounded(), suppress(Imprecise, Undefined):
            return self._located(searched, guess)
        return None

    def _located(self, searched: System, guess: Candidate) -> Located | None:
        if (scale := self.system.scale_at(guess.point)) > limits.NUMBER_BITS:
            return None
        if not guess.is_free and decisive_bits(scale) > self.bits:
            raise TooCoarse(decisive_bits(scale))
        held = {j: self._held(j, x) for j, x in enumerate(guess.point) if j not in guess.chosen.columns}
        source = DeflatedRoot(searched.tape, guess.chosen, guess.point, held)
        found = fingerprint(self.system.equations, len(guess.point), source.rounded)
        if (point := _verified(self.system.equations, source, found, held)) is None:
            return None
        order = guess.order + (1 if searched is self.system else 2)
        order = max(order, self.system.lowered_power) if order > 1 else 1
        return Located(point, found.label, guess.is_free, tuple(held), order)

    def _held(self, j: int, x: Ball) -> Fraction:
        if isinstance(self.near[j], Fraction) and x == enclosing(self.near[j]).mid():
            return self.near[j]
        mantissa, shift = x.mid().man_exp()
        return int(mantissa) * Fraction(2) ** int(shift)
