"""Deflation without new unknowns: builds n equations that have the root nearby as a regular root.

The equations that are regular there define a manifold. On it the other equations vanish to first order, so
their derivatives along it are equations too. Some of those are regular in turn, and so on, until the
manifold is a point, or F vanishes on all of it.

Which entries of a Jacobian stay away from 0 at the root is a guess. Size says nothing, since rows and columns
may have any scale. But an entry that vanishes at the root changes by a good part of itself over the distance
to the root, and any other by little. That share is its variation, and the steady entries are the pivots.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from random import Random

from flint import arb

from ..._input import limits
from ..._numbers.balls import Ball, power_of_two
from ..._numbers.elimination import SparseElimination
from ..refinement.graph import DerivativeGraph, Node, Values
from ..refinement.manifolds import RIGHT, Manifold, Point, augmented, basic_solution
from .stages import DeflationStage, Position

_NUDGE = power_of_two(-64)  # the share of the distance to the root at which a matrix is sampled
_SURE = 2.0**-14  # a variation so small that no steadier entry is sought, in more than a few rows
_FEW_ROWS = 8
_STEADY = 1 / 16  # the most variation of a pivot
_HIGHEST_ORDER = 250
_RETRIES = 2
_FORCED = 3  # how many unsteady pivots are tried, where none is steady
_random = Random(0)
SHARES = [
    [_random.choice((-1, 1)) * _random.uniform(0.6, 1.4) for _ in range(200)] * (limits.UNKNOWNS // 100 + 1)
    for _ in "ab"
]


@dataclass(frozen=True)
class Candidate:
    point: Point
    chosen: Manifold
    claims: Sequence[Node]  # what must vanish there
    regular_part: Manifold  # the equations of F among those chosen
    order: int = 0  # of the highest derivatives among those chosen

    @property
    def is_free(self) -> bool:
        return len(self.chosen.columns) < len(self.point)

    @property
    def nullity(self) -> int:
        return len(self.point) - len(self.regular_part.columns)


@dataclass(frozen=True)
class _State:
    stage: DeflationStage
    x: Point
    pivots: tuple[Position, ...] = ()  # of this stage
    errors: dict[int, Ball] = field(default_factory=dict)  # of the free variables, roughly
    trend: tuple[float, ...] = ()  # the least variation at each order since the last pivot
    floor: dict[int, Ball] = field(default_factory=dict)  # errors that an earlier try has shown

    def candidate(self) -> Candidate:
        stage, pivots = self.stage, self.pivots
        return Candidate(
            self.x, stage.with_pivots(pivots), stage.claims, stage.regular_part(pivots), stage.order
        )


class Deflation:
    """With `euclidean`, distances and pivots go by size. Without it no scale of a row or column matters."""

    def __init__(
        self, first: DeflationStage, reach: Ball, kinks: Sequence[Node], euclidean: bool = False
    ) -> None:
        self._kinks = kinks  # each changes its sign at one
        self._graph, self._first, self._reach, self._euclidean = first.chosen.graph, first, reach, euclidean
        self._forks: list[tuple[_State, Position]] = []
        self.regular_part = first.chosen
        self.is_blurred = False  # whether rounding errors hid a residual that was needed

    def candidate(self, x: Point) -> Candidate | None:
        """The best guess."""
        return self._descend(_State(self._first, x))

    def first_columns(self, x: Point) -> tuple[int, ...]:
        """Those of the pivots that it takes first, in rising order."""
        state, values = _State(self._first, x), Values()
        matrix = self._matrix(state, x, values)
        state = replace(state, errors=self._errors(state, matrix))
        samples = [self._matrix(state, y, {}) for y in self._samples(state, matrix, values)]
        return tuple(sorted(j for _, j in steady_pivots(matrix, samples, _STEADY, self._euclidean)))

    def other_candidates(self) -> Iterator[Candidate]:
        """Off a narrow valley Newton's step overstates the error, so that every pivot looks unsteady."""
        tried = 0
        while self._forks and tried < _FORCED * len(self._first.fields):
            (state, pivot), tried = self._forks.pop(0), tried + 1
            if (forced := self._taking(state, [pivot], drift=1.25)) and (found := self._descend(forced)):
                yield found

    def _descend(self, state: _State) -> Candidate | None:
        seen, values, retries = None, Values(), _RETRIES
        while True:
            stage, chosen = state.stage, state.stage.with_pivots(state.pivots)
            if len(chosen.columns) == len(state.x):
                return state.candidate()
            is_new = state.x is not seen
            seen, values = state.x, {} if is_new else values
            matrix = self._matrix(state, state.x, values)
            # The derivatives still show a slope where F has faded beyond any precision, as tanh(x) − 1 does.
            if is_new and not any(matrix.entries()) and self._all_are_roots(chosen, state.x):
                return state.candidate()
            if not stage.rows:
                return None
            if not all(x.is_finite() for row in matrix.rows.values() for x in row.values()):
                return None
            if self._euclidean and _distance(matrix) > 2 * self._reach:
                return None
            self.is_blurred |= any(not (row[RIGHT] != 0 or row[RIGHT] == 0) for row in matrix.rows.values())
            state = replace(state, errors=self._errors(state, matrix))
            samples = [self._matrix(state, x, {}) for x in self._samples(state, matrix, values)]
            most = _STEADY / (stage.order + 1)  # near a root of order m, Newton's step is 1/m of the way
            taken = zip(matrix.pivots, *(sample.pivots for sample in samples), strict=True)
            if retries and any(
                _variation(x.value, [y.value for y in others]) > 4 * most for x, *others in taken
            ):
                # Newton's step had understated an error, as it does while other errors are far greater.
                errors = matrix.completed(state.errors)
                state, retries = replace(state, pivots=(), floor=state.floor | errors), retries - 1
                continue
            steady = steady_pivots(matrix.copy(), [x.copy() for x in samples], most, self._euclidean)
            while steady and not (following := self._taking(state, steady)):
                steady = steady[: len(steady) // 2]
            if steady:
                assert following
                state = following
                continue
            ranked = sorted(_variations(matrix, samples))[:_FORCED]
            if len(state.trend) < 2:
                self._forks += [(state, (i, j)) for _, i, j in ranked]
            trend = (*state.trend, ranked[0][0] if ranked else inf)
            if stage.order >= _HIGHEST_ORDER or _is_endless(trend):
                return None
            if not stage.order:
                self.regular_part = chosen
            state = replace(state, stage=stage.following(state.pivots), pivots=(), trend=trend, floor={})

    def _taking(self, state: _State, pivots: Sequence[Position], drift: float = 4) -> _State | None:
        chosen = state.stage.with_pivots((*state.pivots, *pivots))
        if (x := chosen.project(state.x, drift)) is None:
            return None
        return replace(state, x=x, pivots=(*state.pivots, *pivots), trend=())

    def _matrix(self, state: _State, x: Point, values: Values) -> SparseElimination:
        """The rows of the stage and their derivatives along the manifold."""
        rows, entries = state.stage.rows, state.stage.entries
        self._graph.evaluate([*rows, *(node for row in entries for node in row.values())], x, values)
        self._graph.spend(4 * sum(map(len, entries)))
        slopes = [{j: values[node] for j, node in row.items()} for row in entries]
        matrix = augmented(self._graph, [values[row] for row in rows], slopes)
        for pivot in state.pivots:
            matrix.eliminate(*pivot)
        return matrix

    def _errors(self, state: _State, matrix: SparseElimination) -> dict[int, Ball]:
        free = state.stage.fields.keys() - {j for _, j in state.pivots}
        known = state.errors if state.stage.order else {}
        # An error of 0 is believed, as along a curve of roots, unless rounding may have hidden it.
        errors = {j: known[j] for j in free if j in known and (known[j] != 0 or not self.is_blurred)}
        if len(errors) < len(free):
            step = dict.fromkeys(free, _distance(matrix)) if self._euclidean else basic_solution(matrix)
            for j in free - errors.keys():
                change: Ball = step.get(j, arb(0))
                size = min(change.abs_lower(), self._reach) if change.is_finite() else self._reach
                errors[j] = -size if change < 0 else size
        return {
            j: max(x, state.floor.get(j, x), key=lambda error: error.abs_lower()) for j, x in errors.items()
        }

    def _samples(self, state: _State, matrix: SparseElimination, values: Values) -> Iterator[Point]:
        """Points a nudge along the manifold: by Newton's step, and as far in other directions."""
        fields = state.stage.fields
        self._graph.evaluate(
            (x for each in fields.values() for x in each.components.values()), state.x, values
        )
        for shares in [[1.0] * len(state.x), *SHARES][: len(state.errors) ** 2]:
            x = list(state.x)
            nudges = {j: error * _NUDGE * shares[j] for j, error in state.errors.items()}
            for k, weight in matrix.completed(nudges).items():
                for j, component in fields[k].components.items():
                    x[j] = x[j] + (weight * values[component]).mid()
            yield x

    def _all_are_roots(self, chosen: Manifold, x: Point) -> bool:
        """Whether F vanishes at x, and as far from it as the manifold is easily followed, up to a kink."""
        if not vanish(self._graph, self._first.rows, x):
            return False
        determinant, sides = chosen.determinant(x), self._graph.evaluate(self._kinks, x)
        for shrink in (*range(8, 128, 16), *range(128, 1024, 64)):
            shifted = [
                value
                if j in chosen.columns
                else (value + (1 + abs(value)) * power_of_two(-shrink) * SHARES[0][j]).mid()
                for j, value in enumerate(x)
            ]
            if (there := chosen.project(shifted, 1.25, determinant)) is not None:
                values = self._graph.evaluate([*self._first.rows, *self._kinks], there)
                if any(sides[kink] * values[kink] < 0 for kink in self._kinks):
                    continue
                if all(values[row].is_finite() for row in self._first.rows):
                    return not any(values[row] != 0 for row in self._first.rows)
        return False


def vanish(graph: DerivativeGraph, nodes: Sequence[Node], x: Point) -> bool:
    values = graph.evaluate(nodes, x)
    return all(values[node].is_finite() and values[node].contains(0) for node in nodes)


def _distance(matrix: SparseElimination) -> Ball:
    """About how far the farthest row is from its own zeros."""
    distances = [arb(0)]
    for row in matrix.rows.values():
        if (steepest := max((x.abs_lower() for j, x in row.items() if j != RIGHT), default=0)) > 0:
            distances.append((row[RIGHT] / steepest).abs_lower())
    return max(distances)


def _is_endless(trend: Sequence[float]) -> bool:
    """At a root of order m the variation falls by 1/m with each order. Where F only fades it stays."""
    if len(trend) < 4:
        return False
    if trend[-1] == trend[-2] == inf:  # no entry is left
        return min(trend) < inf
    return 0 < trend[-3] * (1 - 1 / _HIGHEST_ORDER) < trend[-1] < inf


def _variations(
    matrix: SparseElimination, samples: Sequence[SparseElimination]
) -> Iterator[tuple[float, int, int]]:
    return ((_variation(x, [sample.rows[i][j] for sample in samples]), i, j) for i, j, x in matrix.entries())


def _variation(value: Ball, samples: Sequence[Ball]) -> float:
    share = float(max((x - value).abs_lower() for x in samples) / (value.abs_lower() * _NUDGE))
    return share if share >= 0 else inf


def steady_pivots(
    matrix: SparseElimination, samples: Sequence[SparseElimination], most: float, largest: bool
) -> list[Position]:
    """Eliminates by the steadiest entry, or by the `largest` in its row that varies by `most` or less."""
    pivots: list[Position] = []
    while True:
        best, enough = None, min(_SURE, most) if len(matrix.rows) > _FEW_ROWS else 0
        for candidate in _variations(matrix, samples):
            if (best := min(best or candidate, candidate))[0] <= enough:
                break
        if best is None or best[0] > most:
            return pivots
        _, i, j = best
        if largest:
            row = {k: x for k, x in matrix.rows[i].items() if k != RIGHT and x != 0}
            steady = [
                k for k, x in row.items() if _variation(x, [each.rows[i][k] for each in samples]) <= most
            ]
            j = max(steady, key=lambda k: matrix.rows[i][k].abs_lower())
        pivots.append((i, j))
        for each in (matrix, *samples):
            each.eliminate(i, j)
