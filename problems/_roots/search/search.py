"""The order in which the ways to a root are tried."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Generic, TypeVar

from flint import arb, ctx

from ..._formulas.expression import Undefined
from ..._numbers.balls import Ball
from .approach import newton_step, newton_steps, rim_of_cluster
from .deflation import Candidate, Deflation, vanish
from .kinks import on_kinks
from .projection import Point, Regular
from .system import System, system_for
from .tape import RIGHT

T = TypeVar("T")
_Found = tuple[Candidate, T]

_NEARER = 1024  # how much nearer than a singular point a continuum must be, to be taken instead
_SURE_STEPS, _MOST_STEPS = 32, 512  # of Newton's method in one go: whatever it does, and while it converges
_MOST_ROUNDS = 40
_SETS_OF_KINKS = 4
_BLURRED, _MOST_BITS = 8, 40_000  # how far the precision rises for a start so near that F is lost in rounding


class TooCoarse(Exception):
    """The search must start again, with so many bits, of which so many are for the gaps of its functions."""


class Search(Generic[T]):
    """`verify` has the last word on each candidate, and makes the result of it."""

    def __init__(
        self, system: System, near: Point, reach: Ball, verify: Callable[[System, Candidate], T | None]
    ) -> None:
        self._system, self._near, self._reach, self._verify = system, near, reach, verify
        self._tape = system.tape
        self._useful_bits = min(_MOST_BITS, _BLURRED * max(value.bits() for value in near))

    def root(self, with_kinks: bool = True) -> _Found[T] | None:
        deflation = self._deflation(self._reach)
        guess = self._guess(deflation, self._near)
        if found := self._verified(guess):
            return self._or_on_continuum(found)
        others = []
        if with_kinks:
            others += [found for search in self._on_kinks() if (found := search.root(with_kinks=False))]
        if not others:
            if found := self._by_size(self._reach):
                if found[0].is_free:
                    return found
                others.append(found)
            elif deflation.is_blurred and ctx.prec < self._useful_bits:
                raise TooCoarse(4 * ctx.prec, 0)
            with self._system.bounded(1 / 4):
                if found := next(filter(None, map(self._verified, deflation.other_candidates())), None):
                    others.append(found)
        with self._system.bounded():
            if found := self._approach(deflation, guess, _MOST_STEPS // (8 if others else 1)):
                others.append(found)
        return min(others, key=lambda found: self._distance(found[0].point), default=None)

    def _deflation(self, reach: Ball, euclidean: bool = False) -> Deflation:
        kinks = [self._tape.add(argument - value) for argument, value in self._system.kinks]
        return Deflation(self._tape, self._system.first, reach, kinks, euclidean)

    def _distance(self, x: Point) -> Ball:
        """A bound from below."""
        gaps = [(a - b).abs_lower() for a, b in zip(x, self._near, strict=True)]
        return sum((gap * gap for gap in gaps), arb(0)).sqrt().abs_lower()

    def _guess(self, deflation: Deflation, x: Point, share: float = 1) -> Candidate | None:
        rows = self._system.rows
        with self._system.bounded(share):
            if len(rows) == len(x):
                whole = Regular(tuple(rows), tuple(range(len(x))))
                if (point := whole.project(self._tape, x, drift=1.25)) is not None:
                    return Candidate(point, whole, (), whole)
            return deflation.candidate(x)
        return None

    def _verified(self, guess: Candidate | None, reach: Ball | None = None) -> _Found[T] | None:
        if guess is None or self._distance(guess.point) > (self._reach if reach is None else reach):
            return None
        with self._system.unbounded():
            if not vanish(self._tape, guess.claims, guess.point):
                return None
            result = self._verify(self._system, guess)
        return None if result is None else (guess, result)

    def _by_size(self, reach: Ball, only_free: bool = False) -> _Found[T] | None:
        guess = None
        with self._system.bounded(1 / 2):
            guess = self._deflation(reach, euclidean=True).candidate(self._near)
        return None if only_free and guess and not guess.is_free else self._verified(guess, reach)

    def _or_on_continuum(self, found: _Found[T]) -> _Found[T]:
        """Which point of a continuum is near is a question of Euclidean distance."""
        guess = found[0]
        if guess.is_free:
            return self._by_size(self._distance(guess.point), only_free=True) or found
        if guess.nullity > 1:
            return self._by_size(self._distance(guess.point) / _NEARER, only_free=True) or found
        return found

    def _approach(self, deflation: Deflation, guess: Candidate | None, most_steps: int) -> _Found[T] | None:
        x, count, converges = self._near, 2, True
        for _ in range(_MOST_ROUNDS):
            if guess and (rim := rim_of_cluster(self._tape, guess, x)):
                x, count, converges = rim, 2, True
            if count > (most_steps if converges else _SURE_STEPS):
                return None
            if not (steps := newton_steps(self._tape, self._system.rows, deflation.regular_part, x, count)):
                return None
            (x, converges), count = steps, 2 * count
            if self._distance(x) > 16 * self._reach:
                return None
            deflation = self._deflation(17 * self._reach)
            guess = self._guess(deflation, x, 1 / 4)
            if found := self._verified(guess):
                return found
            if guess and not guess.claims:  # a regular root, out of reach
                return None
        return None

    def _on_kinks(self) -> Iterator["Search[T]"]:
        """For the kinks that Newton's step goes a good part of the way to, or crosses."""
        system, near = self._system, self._near
        if not system.kinks:
            return
        step, shares = newton_step(self._tape, system.rows, near), {}
        for argument, value in system.kinks:
            row = self._tape.linearised([self._tape.add(argument - value)], range(len(near)), near)[0]
            change = sum(abs(row.get(j, 0) * s) for j, s in enumerate(step or [self._reach] * len(near)))
            share = change / abs(row[RIGHT])
            if not share < 1 / 256:
                shares[argument, value] = float(share) if share.is_finite() else float("inf")
        kinks = sorted(shares, key=lambda kink: -shares[kink])
        sets = [kinks[:count] for count in range(len(kinks), 0, -1)] + [[kink] for kink in kinks[1:]]
        for chosen in sets[:_SETS_OF_KINKS]:
            with suppress(Undefined):
                pinned = system_for(on_kinks(system.equations, chosen), len(near))
                yield Search(pinned, near, self._reach, self._verify)
