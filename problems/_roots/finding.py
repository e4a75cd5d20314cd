"""The root near a point, regular or singular, as exact constants."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from hashlib import blake2b
from typing import Any

import gmpy2
from flint import arb, ctx

from .._formulas.constants import computed, decisive_bits, settle
from .._formulas.expression import ZERO, Expr, Undefined, canonical_text, number
from .._formulas.values import ValuesAt
from .._input import limits
from .._numbers.arithmetic import size_in_bits
from .._numbers.balls import from_interval, from_mpfr, power_of_two, precision, to_interval
from .._numbers.interval import Imprecise, Interval
from .labels import fingerprint
from .newton import NoRegularRoot
from .search.deflation import Candidate
from .search.search import Search, TooCoarse
from .search.system import System, system_for

_GUARD_BITS = 256


@dataclass(frozen=True)
class Located:
    point: tuple[Expr, ...]  # settled constants: ZERO where 0, a number where a short fraction, or `computed`
    label: str  # "r" and 11 hex digits, which follow from the root alone
    is_free: bool  # the roots form a continuum, and this one has some coordinates of `near`


def find_root(equations: Sequence[Expr], near: Sequence[Any], reach: Any) -> Located | None:
    """A root within the Euclidean distance `reach` of `near`, or None. All numbers are `mpfr`s.

    It is the root that `near` is much nearer to than any other root is, if there is such a one. F vanishes
    there by the standard of `settle`, and so does every derivative that deflation took for 0. So a cluster
    is never taken for a multiple root: the result is one of its members.
    """
    if not all(map(gmpy2.is_finite, near)) or not reach >= 0:
        return None
    if any(x and gmpy2.get_exp(x) > limits.NUMBER_BITS for x in near):
        return None
    with precision(64):
        system, x = system_for(equations, len(near)), [from_mpfr(value) for value in near]
        radius = from_mpfr(reach) if gmpy2.is_finite(reach) else power_of_two(limits.NUMBER_BITS)
        bits = decisive_bits(system.scale)
        while True:
            try:
                with precision(bits + _GUARD_BITS):
                    found = Search(system, x, radius, _Verifier(system, bits)).root()
                return found[1] if found else None
            except TooCoarse as coarse:
                bits = coarse.args[0]
            except (Imprecise, Undefined):  # a constant of the equations that no ball holds
                return None


@dataclass(frozen=True)
class _Verifier:
    system: System
    bits: int

    def __call__(self, searched: System, guess: Candidate) -> Located | None:
        with self.system.unbounded():
            try:
                return self._located(searched, guess)
            except (Imprecise, Undefined):
                return None

    def _located(self, searched: System, guess: Candidate) -> Located | None:
        if (scale := self.system.scale_at(guess.point)) > limits.NUMBER_BITS:
            return None
        if not guess.is_free and decisive_bits(scale) > self.bits:
            raise TooCoarse(decisive_bits(scale))
        source = DeflatedRoot(searched, guess)
        found = fingerprint(self.system, source.rounded)
        text = canonical_text(self.system.equations) + found.digest + repr(source.held_text)
        source.identity = "root-" + blake2b(text.encode(), digest_size=16).hexdigest()
        source.scale = max([found.scale, *map(size_in_bits, source.held.values())])
        fractions = dict(enumerate(found.fractions)) | source.held
        point = tuple(
            settle(computed(source, j)) if fraction is None else number(fraction)
            for j, fraction in fractions.items()
        )
        if not all(value is ZERO for value in map(ValuesAt(point), self.system.equations)):
            return None
        return Located(point, found.label, guess.is_free)


class DeflatedRoot:
    """A root to any precision, by Newton's method on equations that are regular there.

    Its `identity` and `scale` follow from the root, and not from these equations or the start.
    """

    def __init__(self, system: System, guess: Candidate) -> None:
        self._tape, self._chosen = system.tape, guess.chosen
        self.held = {
            j: Fraction(int(mantissa)) * Fraction(2) ** int(shift)
            for j, x in enumerate(guess.point)
            if j not in guess.chosen.columns
            for mantissa, shift in [x.mid().man_exp()]
        }
        self.held_text = [(j, f"{x.numerator:x}/{x.denominator:x}") for j, x in self.held.items()]
        self.identity, self.scale = "", 0
        self._zeros = {j for j, x in enumerate(guess.point) if x.contains(0)}
        self._keep(guess.point)

    def _keep(self, point: Sequence[Any]) -> None:
        balls = [arb(0) if j in self._zeros else x for j, x in enumerate(point)]
        self._root, self._working = [to_interval(x) for x in balls], ctx.prec
        self._bits = min([ctx.prec, *(x.rel_accuracy_bits() for x in balls if x != 0)])

    def enclose(self, bits: int) -> list[Interval]:
        with precision(64):
            for attempt in range(6):
                if bits <= self._bits:
                    return self._root
                with precision(bits + ((self._working - self._bits + 64) << attempt)):
                    self._refine()
        raise NoRegularRoot

    def _refine(self) -> None:
        start = [
            arb(self.held[j].numerator) / self.held[j].denominator if j in self.held else from_interval(x)
            for j, x in enumerate(self._root)
        ]
        outer, self._tape.most_work = self._tape.most_work, float("inf")
        try:
            point = self._chosen.project(self._tape, start)
        finally:
            self._tape.most_work = outer
        if point is None:
            raise NoRegularRoot
        self._keep(point)

    def rounded(self, bits: int) -> list[Any]:
        nearest = gmpy2.context(precision=bits)
        values = [nearest.plus(x.low) for x in self.enclose(bits + 128)]
        for j, x in self.held.items():
            values[j] = gmpy2.mpfr(gmpy2.mpq(x.numerator, x.denominator), bits, nearest)
        return values
