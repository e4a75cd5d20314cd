"""The points of a smooth continuum of roots that lie near many given points, once the search has found one.

The search has shown which equations are regular on the continuum. With those, each further point takes a few
of Newton's steps. It is then tested as the search tests it, and is the point that the search would give: the
one that shares some coordinates with the given point.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..._numbers.balls import Ball, from_mpfr, log2_size, power_of_two, precision
from ..refinement.graph import Node
from ..refinement.manifolds import Manifold
from ..refinement.together import (
    FEW_BITS,
    Balls,
    are_finite,
    kernel,
    linearised,
    midpoints,
    projected,
    upper_bounds,
)
from .deflation import SHARES, Candidate, Deflation
from .enclosed import (
    SURE_BITS,
    EnclosedRoot,
    are_plain_roots,
    as_mpfrs,
    has_plain_constants,
    in_parts,
    labelled,
    margins_of_kinks,
    working_precision,
)
from .labels import label_bits
from .prepared import PreparedSystem
from .strategy import Strategy, TooCoarse

_LEAST_BITS = 4  # that a given point must share with its root, even after the `_SKEW`
_SHIFTS = (8, 24)  # bits: how far from a point the search looks first for other roots
_DRIFT = 1.25  # of the determinant on the way there
_CLEARLY = 1 - 2.0**-10  # the share of the steepest slope that no other may have
_MOST_RIVALS = 16  # ways to hold coordinates, beyond which it is quicker to ask for the second
_SKEW = 16  # bits by which a move along some axes may exceed the distance from the continuum

_in_balls = np.frompyfunc(from_mpfr, 1, 1)


@dataclass(frozen=True)
class Continuum:
    system: PreparedSystem
    rows: tuple[Node, ...]
    """As many regular equations as it has dimensions less than the space. They may be derivatives of F."""
    claims: tuple[Node, ...]
    """What else vanishes on it."""
    regular_rows: tuple[Node, ...]
    """Those of F itself among the `rows`. Their number is the rank of F′."""

    @classmethod
    def of(cls, system: PreparedSystem, found: Candidate) -> "Continuum":
        return cls(system, found.chosen.rows, tuple(found.claims), found.regular_part.rows)

    @property
    def label_bits(self) -> int:
        """To which a given point must be known, for the label of its root."""
        return label_bits(self.system.scale) + SURE_BITS

    @np.errstate(all="ignore")
    def roots_near(
        self, points: Sequence[Sequence[Any]], log2_reaches: Sequence[float], bits: int, are_exact: bool
    ) -> list[EnclosedRoot | None]:
        """To so many bits. The points are `mpfr`s. Unless they `are_exact`, only their `label_bits` are.

        None leaves a point to the search.
        """
        if not has_plain_constants(self.system):
            return [None] * len(points)
        parts = in_parts(self.system, self.claims, len(points))
        return [x for part in parts for x in self._roots(points[part], log2_reaches[part], bits, are_exact)]

    def _roots(
        self, points: Sequence[Sequence[Any]], log2_reaches: Sequence[float], bits: int, are_exact: bool
    ) -> list[EnclosedRoot | None]:
        found: list[EnclosedRoot | None] = [None] * len(points)
        with working_precision(self.system, bits), self.system.unbounded():
            x, reaches = _in_balls(np.array(points, dtype=object).T), np.array(log2_reaches)
            residual, slopes = linearised(self.system.graph, self.rows, range(len(x)), x)
            dependent, is_clear = _steepest(slopes := slopes.astype(float))
            distances = _log2_sizes(residual) - np.log2(np.abs(slopes).max(axis=1, initial=0))
            distances, sizes = distances.max(axis=0, initial=-np.inf) + _SKEW, _log2_sizes(x)
            known = sizes.max(axis=0) - distances
            # Which coordinates are held is all the same if no move reaches the digits of the label.
            is_moot = distances < np.where(sizes > distances, sizes, np.inf).min(axis=0) - self.label_bits
            is_near = (known >= _LEAST_BITS) & np.isfinite(reaches) & (is_moot | are_exact)
            for place in np.flatnonzero(is_near & ~is_moot & ~is_clear).tolist():
                point, values = x[:, place].tolist(), residual[:, place]
                misses = np.c_[slopes[..., place], (values / max(upper_bounds(values))).astype(float)]
                chosen = self._chosen_by_search(point, log2_reaches[place], misses)
                is_near[place], dependent[place] = bool(chosen), chosen or dependent[place]
            for manifold, places in self._groups(self.rows, dependent, is_near):
                roots = projected(manifold, x[:, places], known[places].min())
                moves = _log2_sizes(roots - x[:, places]).max(axis=0) + np.log2(len(x))
                is_root = are_plain_roots(self.system, self.claims, roots) & (moves < reaches[places])
                is_root[is_root] = self._goes_on(manifold, roots[:, is_root])
                for place, root in zip(places[is_root].tolist(), roots.T[is_root], strict=True):
                    found[place] = labelled(self.system, root, bits)
        return found

    @np.errstate(all="ignore")
    def null_vectors(self, points: Sequence[Sequence[Any]], bits: int) -> list[tuple[Any, ...]]:
        """One of F′ at each of these points of `mpfr`s, to about so many bits. They lie on it, or nearly.

        One that cannot be told is empty.
        """
        return [
            x for part in in_parts(self.system, (), len(points)) for x in self._kernels(points[part], bits)
        ]

    def _kernels(self, points: Sequence[Sequence[Any]], bits: int) -> list[tuple[Any, ...]]:
        found: list[tuple[Any, ...]] = [()] * len(points)
        with precision(bits + FEW_BITS), self.system.unbounded():
            x = _in_balls(np.array(points, dtype=object).T)
            with precision(FEW_BITS + self.system.scale):
                _, slopes = linearised(self.system.graph, self.regular_rows, range(len(x)), x)
            dependent, _ = _steepest(slopes.astype(float))
            for manifold, places in self._groups(self.regular_rows, dependent, np.ones(len(points), bool)):
                vectors = kernel(manifold, x[:, places], min(set(range(len(x))) - set(manifold.columns)))
                for place, vector, ok in zip(places.tolist(), vectors.T, are_finite(vectors), strict=True):
                    found[place] = as_mpfrs(vector) if ok else ()
        return found

    def _groups(
        self, rows: tuple[Node, ...], dependent: np.ndarray, is_wanted: np.ndarray
    ) -> Iterator[tuple[Manifold, np.ndarray]]:
        groups = defaultdict(list)
        for place in np.flatnonzero(is_wanted).tolist():
            groups[tuple(sorted(dependent[place].tolist()))].append(place)
        return ((Manifold(self.system.graph, rows, columns), np.array(x)) for columns, x in groups.items())

    def _chosen_by_search(self, point: list[Ball], log2_reach: float, misses: np.ndarray) -> Sequence[int]:
        """The coordinates that it does not hold, if it finds a continuum of the same dimension.

        It deflates in two ways, and takes the nearer root. Mostly their first pivots tell which that is.
        The `misses` are the derivatives of the rows, and beside them their values, at any scale.
        """
        reach = power_of_two(int(np.ceil(log2_reach)))
        if self.rows == self.regular_rows:
            first, by_size = (Deflation(self.system.first, reach, (), way) for way in (False, True))
            if len(columns := by_size.first_columns(point)) == len(self.rows):
                if _is_nearest(misses, columns, combinations(range(len(point)), len(columns))):
                    return columns
                if len(others := first.first_columns(point)) == len(self.rows):
                    for one, other in (columns, others), (others, columns):
                        if _is_nearest(misses, one, [other]):
                            return one
        with working_precision(self.system, 0), suppress(TooCoarse):
            found = Strategy(self.system, point, reach, lambda searched, _: searched).root()
            if found and found[1] is self.system and len(found[0].chosen.columns) == len(self.rows):
                return found[0].chosen.columns
        return ()

    def _goes_on(self, manifold: Manifold, roots: Balls) -> np.ndarray:
        """Whether F vanishes some way further along too, with no kink between.

        That tells a continuum from the neighbourhood of an isolated root, at which F is merely very flat.
        """
        free = sorted(set(range(len(roots))) - set(manifold.columns))
        is_left, goes_on = np.ones(roots.shape[1], bool), np.zeros(roots.shape[1], bool)
        for shift in _SHIFTS:
            if not is_left.any():
                break
            here = roots[:, is_left]
            start, shares = midpoints(here), np.array(SHARES[0])[free, None] * 2.0**-shift
            start[free] = midpoints(start[free] + (1 + np.abs(start[free].astype(float))) * shares)
            there = projected(manifold, start, shift - 2)
            with precision(FEW_BITS + self.system.scale):
                drift = _determinants(manifold, there) / _determinants(manifold, here)
            sides = margins_of_kinks(self.system, here) * margins_of_kinks(self.system, there)
            is_reached = are_finite(there) & (drift > 1 / _DRIFT) & (drift < _DRIFT) & (sides > 0).all(axis=0)
            goes_on[is_left] = is_reached & are_plain_roots(self.system, self.system.rows, there)
            is_left[is_left] = ~is_reached
        return goes_on


def _steepest(slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By point: for each row in turn the variable in which it is steepest, once those before are eliminated.

    And whether the search is sure to choose the same. It is if there is one row, and no tie. Otherwise its
    choice rests on the order in which it takes the rows.
    """
    matrix, points = np.nan_to_num(slopes.transpose(2, 0, 1)), np.arange(slopes.shape[2])
    sizes = np.abs(matrix).reshape(len(points), -1)
    is_clear = (sizes > _CLEARLY * sizes.max(axis=1, keepdims=True, initial=0)).sum(axis=1) == 1
    columns = np.zeros(matrix.shape[:2], int)
    for i in range(len(slopes)):
        columns[:, i] = j = np.abs(row := matrix[:, i]).argmax(axis=1)
        matrix = matrix - (matrix[points, :, j] / row[points, j, None])[:, :, None] * row[:, None]
    return columns, is_clear & (len(slopes) == 1) | (not len(slopes))


def _is_nearest(misses: np.ndarray, columns: tuple[int, ...], others: Iterable[tuple[int, ...]]) -> bool:
    """Whether the move in these coordinates is clearly shorter than that in any of the others."""

    def length(chosen: tuple[int, ...]) -> float:
        with suppress(np.linalg.LinAlgError):
            return float(np.linalg.norm(np.linalg.solve(misses[:, chosen], misses[:, -1])))
        return np.inf

    own = length(columns)
    return all(
        place < _MOST_RIVALS and own < _CLEARLY * length(x) for place, x in enumerate(others) if x != columns
    )


def _determinants(manifold: Manifold, x: Balls) -> np.ndarray:
    _, slopes = linearised(manifold.graph, manifold.rows, manifold.columns, x)
    return np.linalg.det(slopes.astype(float).transpose(2, 0, 1))


def _log2_sizes(x: Balls) -> np.ndarray:
    return np.frompyfunc(lambda ball: log2_size(ball) if ball.is_finite() else np.inf, 1, 1)(x).astype(float)
