"""The order in which the ways to a root are tried.

Deflation from the point comes first. If that fails: on a kink of F, with pivots by size, with unsteady
pivots, and from nearer, after Newton steps or a jump into a cluster. The nearest of those roots is taken.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Generic, TypeVar

from flint import ctx

from ..._formulas.expression import Undefined
from ..._numbers.balls import Ball, Column, column, power_of_two
from ..refinement.graph import Node
from ..refinement.manifolds import Manifold, Point, least_distance, of_any_rank
from ..refinement.newton import newton_step, refine
from .deflation import Candidate, Deflation, vanish
from .prepared import PreparedSystem, on_kinks, prepared

T = TypeVar("T")
_Found = tuple[Candidate, T]

_NEARER = 1024  # how much nearer than a singular point a continuum must be, to be taken instead
_SURE_STEPS, _MOST_STEPS = 32, 512  # of Newton's method in one go: whatever it does, and while it converges
_MOST_ROUNDS = 40
_SETS_OF_KINKS = 4
_BLURRED, _MOST_BITS = 8, 40_000  # how far the precision rises for a start so near that F is lost in rounding


class TooCoarse(Exception):
    """The search must start again, with so many bits, of which so many are for the gaps of its functions."""


class Strategy(Generic[T]):
    """`verify` has the last word on each candidate, and makes the result of it."""

    def __init__(
        self,
        system: PreparedSystem,
        near: Point,
        reach: Ball,
        verify: Callable[[PreparedSystem, Candidate], T | None],
    ) -> None:
        self._system, self._near, self._reach, self._verify = system, near, reach, verify
        self._graph = system.graph
        self._useful_bits = min(_MOST_BITS, _BLURRED * max(value.bits() for value in near))

    def root(self, with_kinks: bool = True) -> _Found[T] | None:
        deflation = self._deflation(self._reach)
        guess = self._guess(deflation, self._near)
        if found := self._verified_or_on_continuum(guess):
            return found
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
        kinks = [self._graph.add(argument - value) for argument, value in self._system.kinks]
        return Deflation(self._system.first, reach, kinks, euclidean)

    def _distance(self, x: Point) -> Ball:
        return least_distance(x, self._near)

    def _guess(self, deflation: Deflation, x: Point, share: float = 1) -> Candidate | None:
        rows = self._system.rows
        with self._system.bounded(share):
            if len(rows) == len(x):
                whole = Manifold.root_of(self._graph, rows)
                if (point := whole.project(x, drift=1.25)) is not None:
                    return Candidate(point, whole, (), whole)
            return deflation.candidate(x)
        return None

    def _verified(self, guess: Candidate | None, reach: Ball | None = None) -> _Found[T] | None:
        if guess is None or self._distance(guess.point) > (self._reach if reach is None else reach):
            return None
        with self._system.unbounded():
            if not vanish(self._graph, guess.claims, guess.point):
                return None
            result = self._verify(self._system, guess)
        return None if result is None else (guess, result)

    def _by_size(self, reach: Ball, only_free: bool = False) -> _Found[T] | None:
        guess = None
        with self._system.bounded(1 / 2):
            guess = self._deflation(reach, euclidean=True).candidate(self._near)
        return None if only_free and guess and not guess.is_free else self._verified(guess, reach)

    def _verified_or_on_continuum(self, guess: Candidate | None) -> _Found[T] | None:
        """Which point of a continuum is near is a question of Euclidean distance."""
        if guess is None or self._distance(guess.point) > self._reach:
            return None
        if guess.is_free:
            return self._by_size(self._distance(guess.point), only_free=True) or self._verified(guess)
        if (found := self._verified(guess)) and guess.nullity > 1:
            return self._by_size(self._distance(guess.point) / _NEARER, only_free=True) or found
        return found

    def _approach(self, deflation: Deflation, guess: Candidate | None, most_steps: int) -> _Found[T] | None:
        x, count, converges = self._near, 2, True
        for _ in range(_MOST_ROUNDS):
            if guess and (rim := _rim_of_cluster(guess, x)):
                x, count, converges = rim, 2, True
            if count > (most_steps if converges else _SURE_STEPS):
                return None
            if not (steps := _along_valley(self._system.rows, deflation.regular_part, x, count)):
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

    def _on_kinks(self) -> Iterator["Strategy[T]"]:
        """For the kinks that Newton's step goes a good part of the way to, or crosses."""
        system, near = self._system, self._near
        if not system.kinks:
            return
        step, shares = newton_step(*of_any_rank(self._graph, system.rows, len(near)), column(near)), {}
        moves = step.correction.entries() if step else [self._reach] * len(near)
        for argument, value in system.kinks:
            kink = self._graph.add(argument - value)
            margin, (row,) = self._graph.linearised([kink], range(len(near)), near)
            change = sum(abs(row.get(j, 0) * s) for j, s in enumerate(moves))
            share = change / abs(margin[0, 0])
            if not share < 1 / 256:
                shares[argument, value] = float(share) if share.is_finite() else float("inf")
        kinks = sorted(shares, key=lambda kink: -shares[kink])
        sets = [kinks[:count] for count in range(len(kinks), 0, -1)] + [[kink] for kink in kinks[1:]]
        for chosen in sets[:_SETS_OF_KINKS]:
            with suppress(Undefined):
                pinned = prepared(on_kinks(system.equations, chosen), len(near))
                yield Strategy(pinned, near, self._reach, self._verify)


def _along_valley(
    equations: Sequence[Node], valley: Manifold, x: Point, count: int
) -> tuple[Point, bool] | None:
    """Where so many Newton steps lead, and whether they shrank fast enough to be worth going on with.

    Each starts from the floor of the valley, since Newton's method can diverge from beside it.
    """

    def onto_floor(y: Column) -> Column:
        return column(valley.corrected(valley.corrected(y.entries())))

    system, solver = of_any_rank(valley.graph, equations, len(x))
    steps = []
    for step in islice(refine(system, solver, column(x), onto=onto_floor), count):
        if not any(change != 0 for change in step.correction.entries()):
            return step.taken().entries(), False
        steps.append(step)
    if len(steps) < count:
        return None
    first, last = (list(map(abs, step.correction.entries())) for step in (steps[0], steps[-1]))
    has_shrunk = any(new < old * (1 - 1 / 256) ** count for old, new in zip(first, last, strict=True))
    has_grown = any(new > old for old, new in zip(first, last, strict=True))
    return steps[-1].taken().entries(), has_shrunk and not has_grown


def _rim_of_cluster(centre: Candidate, x: Point) -> Point | None:
    """The point on the way from x to the centre of a cluster where it stops looking like a single root.

    That is where something which should vanish at the centre, and does not, is nearly as at the centre.
    """
    graph = centre.chosen.graph
    at_centre = graph.evaluate(centre.claims, centre.point)
    failed = [node for node in centre.claims if at_centre[node] != 0]

    def on_the_way(halvings: int) -> Point | None:
        share = power_of_two(-halvings)
        point = [(c + share * (value - c)).mid() for c, value in zip(centre.point, x, strict=True)]
        return centre.regular_part.project(point)

    def is_inside(halvings: int) -> bool:
        if (point := on_the_way(halvings)) is None:
            return False
        values = graph.evaluate(failed, point)
        return any(abs(values[node] - at_centre[node]) < abs(at_centre[node]) for node in failed)

    outside, inside = 0, 4
    while failed and inside < ctx.prec and not is_inside(inside):
        outside, inside = inside, 4 * inside
    if not outside:
        return None
    while inside - outside > 1:
        middle = (inside + outside) // 2
        outside, inside = (outside, middle) if is_inside(middle) else (middle, inside)
    return on_the_way(outside - 1)
