"""The root near a point, regular or singular, as exact constants."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import inf
from typing import Any

import gmpy2

from .._formulas.constants import Beside, Source, computed, decisive_bits, scale_of_gaps, settle
from .._formulas.expression import ZERO, Expr, TooLarge, Undefined, number
from .._formulas.lifting import MANY, Lifted, lifted
from .._formulas.values import ValuesAt
from .._input import limits
from .._numbers.arithmetic import size_in_bits
from .._numbers.assumed import noting
from .._numbers.balls import Ball, enclosing, from_mpfr, power_of_two, precision
from .._numbers.columns import log2_size
from .._numbers.interval import Imprecise
from .deflated import DeflatedRoot
from .labels import Fingerprint, fingerprint, scale_of_gaps_at
from .large.equations import equations_of
from .large.seeking import seek
from .offsets import Offset, OffsetInPair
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
    there as `settle` decides it, and so does every derivative that deflation took for 0. So a cluster
    is never taken for a multiple root: the result is one of its members.

    The work is bounded in any case. `work` sets a tighter bound, in terms evaluated.
    """
    if not reach >= 0 or not all(map(_is_in_range, near)):
        return None
    with noting():  # what the root rests on follows from the root, and not from the way to it
        return _found(equations, near, reach, work)


def _found(equations: Sequence[Expr], near: Sequence[Any], reach: Any, work: float) -> Located | None:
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
        bits, for_gaps = decisive_bits(max(system.scale, scale_of_gaps(system.gaps))), 0
        with system.tape.bounded(work):
            while True:
                try:
                    with precision(bits + _GUARD_BITS), system.tape.needing(for_gaps):
                        found = Search(system, _in_balls(near), radius, _Verifier(system, near, bits)).root()
                    return found[1] if found else None
                except TooCoarse as coarse:
                    bits, for_gaps = coarse.args
    return None


def _on_curve(form: Lifted, near: Sequence[Any], radius: Ball) -> Located | None:
    with precision(_GUARD_BITS + equations_of(form).scale):
        if (source := seek(form, _in_balls(near), radius)) is None:
            return None
    if form.n <= limits.DENSE_UNKNOWNS and scale_of_gaps_at(form.equations, source):
        # A curve gains the many digits that a gap needs only slowly.
        return None
    found = fingerprint(form.equations, form.n, source.rounded)
    if not source.is_root(decisive_bits(found.scale)):
        return None
    point = _verified(form.equations, source, found, {}, source.multiplicity == 1, near)
    return Located(point, found.label(point), False, (), source.multiplicity) if point else None


def _verified(
    equations: Sequence[Expr],
    source: Source,
    found: Fingerprint,
    held: Mapping[int, Fraction],
    is_regular: bool,
    near: Sequence[Any],
) -> tuple[Expr, ...] | None:
    """The source's point as constants, if F vanishes there.

    Where F is shown not to vanish at the fractions that the digits suggest, the root may lie beside them.
    """
    source.identity = found.identity([*equations, *map(number, held.values())])
    source.scale = max([found.scale, *map(size_in_bits, held.values())])
    point = tuple(
        settle(computed(source, j)) if fraction is None else number(fraction)
        for j, fraction in {**dict(enumerate(found.fractions)), **held}.items()
    )
    if not is_regular and len(equations) == len(point) == 1 and point[0].op == "number":
        is_upper = gmpy2.mpq(near[0]) > gmpy2.mpq(point[0].data)
        if moved := _moved(equations, point, lambda: OffsetInPair(equations[0], point[0], is_upper, source)):
            return moved
    if _is_root(equations, point):
        return point
    is_dense = len(point) <= limits.DENSE_UNKNOWNS
    if (
        is_regular
        and is_dense
        and (moved := _moved(equations, point, lambda: Offset(equations, point, source)))
    ):
        return moved
    if not any(x.op == "number" and x is not ZERO for x in point):
        return None
    beside = Beside(source)
    point = tuple(settle(computed(beside, j)) for j in range(len(point)))
    return point if _is_root(equations, point) else None


def _moved(
    equations: Sequence[Expr], point: Sequence[Expr], find_offset: Callable[[], Source]
) -> tuple[Expr, ...] | None:
    """The point with an offset added to its fractions, if there is one and that gives a root."""
    with suppress(Imprecise, Undefined):
        (offset := find_offset()).enclose(_GUARD_BITS)
        moved = tuple(x + settle(computed(offset, j)) if x.op == "number" else x for j, x in enumerate(point))
        return moved if _is_root(equations, moved) else None
    return None


def _is_root(equations: Sequence[Expr], point: Sequence[Expr]) -> bool:
    with suppress(TooLarge):  # a residual that is too small for any number, but not 0
        if len(equations) != len(point):
            return all(value is ZERO for value in map(ValuesAt(point).unless_jump, equations))
        form = lifted(equations)
        return all(value is ZERO for value in map(form.at(point).unless_jump, form.outer))
    return False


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
        if any(log2_size(x) > limits.NUMBER_BITS for x in guess.point):
            return None
        scales = self.system.scales_at(guess.point)
        is_regular = searched is self.system and not guess.order and not guess.is_free
        if not guess.is_free and (bits := decisive_bits(max(scales))) > self.bits:
            if not is_regular:
                raise TooCoarse(bits, decisive_bits(scales.of_gaps))
            with precision(bits + _GUARD_BITS):  # there is nothing to guess again
                if (sharper := guess.chosen.project(searched.tape, guess.point)) is None:
                    return None
                return replace(self, bits=bits)._located(searched, replace(guess, point=sharper))
        held = {j: self._held(j, x) for j, x in enumerate(guess.point) if j not in guess.chosen.columns}
        source = DeflatedRoot(searched.tape, guess.chosen, guess.point, held)
        found = fingerprint(self.system.equations, len(guess.point), source.rounded)
        if (point := _verified(self.system.equations, source, found, held, is_regular, self.near)) is None:
            return None
        order = guess.order + (1 if searched is self.system else 2)
        order = max(order, self.system.lowered_power) if order > 1 else 1
        return Located(point, found.label(point), guess.is_free, tuple(held), order)

    def _held(self, j: int, x: Ball) -> Fraction:
        if isinstance(self.near[j], Fraction) and x == enclosing(self.near[j]).mid():
            return self.near[j]
        mantissa, shift = x.mid().man_exp()
        return int(mantissa) * Fraction(2) ** int(shift)
