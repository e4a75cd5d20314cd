"""Proves that a box holds no root, which spares every later search in it.

Intervals show it where F is written as a sum of terms of one sign, as (x² − 2)² + 1e-120 is, and where F only
fades. Otherwise a near miss is a fold at which F is not quite 0, and Taylor's theorem about that shows it.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import gmpy2
from flint import arb, arb_mat, ctx

from ..._formulas.constants.exact import Intervals, decisive_bits
from ..._formulas.evaluation import Evaluation
from ..._formulas.expression import Expr, Undefined
from ..._formulas.lifting import MANY
from ..._input import limits
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, column, from_mpfr, log2_size, power_of_two, precision, to_interval
from ..refinement.graph import NOUGHT, Node
from ..refinement.manifolds import Point
from ..search.deflation import Candidate, Deflation
from ..search.prepared import PreparedSystem, prepared
from .radius import largest_exponent

_SHARE = 1 / 8  # of a search's work, to find a fold


@dataclass(frozen=True)
class RootFreeBox:
    centre: tuple[Any, ...]
    radius: Any

    def covers(self, point: Sequence[Any], reach: Any) -> bool:
        """With a factor of 2 to spare, for rounding. All numbers are `mpfr`s."""
        return all(2 * (abs(x - c) + reach) <= self.radius for x, c in zip(point, self.centre, strict=True))

    @property
    def is_everywhere(self) -> bool:
        """Whether it covers all the points that a search can end at."""
        return self.covers([0] * len(self.centre), gmpy2.exp2(limits.NUMBER_BITS + 1))


def root_free_box(equations: Sequence[Expr], near: Sequence[Any], reach: Any) -> RootFreeBox | None:
    """As large a one as can be proved, if that covers the reach about the point.

    The proof has half the bits of a search. So F is too large in the box for a search to take it for 0.
    """
    if len(near) >= MANY or not (0 < reach < gmpy2.inf() and all(map(gmpy2.is_finite, near))):
        return None
    system = prepared(equations, len(near))
    with precision(decisive_bits(system.scale) // 2), suppress(Imprecise, Undefined):
        x, radius = list(map(from_mpfr, near)), from_mpfr(reach)
        if box := _widest(partial(_has_sign, equations), x, x, radius):
            return box
        if fold := _fold_near(system, x, radius):
            with system.unbounded():
                return _widest(_Fold(system, fold).is_missed, [c.mid() for c in fold.point], x, radius)
    return None


def _widest(is_free: Callable[[Point], bool], centre: Point, near: Point, reach: Ball) -> RootFreeBox | None:
    def holds(exponent: int) -> bool:
        return is_free([arb(c, power_of_two(exponent)) for c in centre])

    least = 1 + int(max(log2_size(abs(x - c) + reach) for x, c in zip(near, centre, strict=True)))
    if not holds(least):
        return None
    exponent = largest_exponent(lambda exponent: exponent <= least or holds(exponent))
    ends = (to_interval(c, max(c.bits(), ctx.prec)).low for c in centre)
    return RootFreeBox(tuple(ends), gmpy2.exp2(least if exponent is None else exponent))


def _has_sign(equations: Sequence[Expr], box: Point) -> bool:
    """Whether some equation has one throughout the box."""
    values = Evaluation(Intervals(ctx.prec), list(map(to_interval, box)))
    for equation in equations:
        with suppress(Imprecise, Undefined):
            if values[equation].sign:
                return True
    return False


def _fold_near(system: PreparedSystem, x: Point, reach: Ball) -> Candidate | None:
    """A point at which all equations but one hold, and F′ is singular. F must be smooth."""
    if not system.kinks and len(system.rows) == len(x):
        with system.bounded(_SHARE):
            guess = Deflation(system.first, reach, ()).candidate(x)
            if guess and guess.order == guess.nullity == 1:
                return guess
    return None


class _Fold:
    """Let c + t be a root, with c the fold and τ the free coordinate of t. By the mean value theorem, the
    regular equations give t = p + τv. By Taylor's theorem, w·F = 0 is then a quadratic equation in τ, whose
    coefficients can be enclosed. That holds for any weights w, and is sharpest if w·F′(c) = 0.
    """

    def __init__(self, system: PreparedSystem, fold: Candidate) -> None:
        self._graph, self._n, regular = system.graph, len(fold.point), fold.regular_part
        self._rows = [*regular.rows, *(row for row in system.rows if row not in regular.rows)]
        (self._free,) = set(range(self._n)) - set(regular.columns)
        entries = dict(zip(system.rows, system.first.entries, strict=True))
        self._gradients = [[entries[row].get(j, NOUGHT) for j in range(self._n)] for row in self._rows]
        self._values, self._slopes = self._linearised(self._rows, [c.mid() for c in fold.point])
        last = column(self._slopes.tolist()[-1])
        *weights, _ = self._bordered(self._slopes).transpose().solve(last, nonstop=True).mid().entries()
        self._weights = column([*(-w for w in weights), 1])

    def is_missed(self, box: Point) -> bool:
        """Whether that equation has no real solution, for any root in this box about the fold."""
        bordered = self._bordered(self._linearised(self._rows, box)[1])
        p = bordered.solve(column([*(-self._values).entries()[:-1], 0]), nonstop=True)
        v = bordered.solve(column([0] * (self._n - 1) + [1]), nonstop=True)
        hessian = arb_mat(self._n, self._n)
        for weight, gradient in zip(self._weights.entries(), self._gradients, strict=True):
            hessian += weight * self._linearised(gradient, box)[1]
        w = self._weights.transpose()
        a = (v.transpose() * hessian * v)[0, 0] / 2
        b = (w * self._slopes * v + v.transpose() * hessian * p)[0, 0]
        c = (w * self._values + w * self._slopes * p + p.transpose() * hessian * p / 2)[0, 0]
        values = self._graph.evaluate(self._rows, box)
        return all(values[row].is_finite() for row in self._rows) and b * b < 4 * a * c

    def _linearised(self, rows: Sequence[Node], x: Point) -> tuple[arb_mat, arb_mat]:
        values, slopes = self._graph.linearised(rows, range(self._n), x)
        return values, arb_mat([[row.get(j, 0) for j in range(self._n)] for row in slopes])

    def _bordered(self, slopes: arb_mat) -> arb_mat:
        """With a last row that picks the free coordinate."""
        return arb_mat([*slopes.tolist()[:-1], [int(j == self._free) for j in range(self._n)]])
