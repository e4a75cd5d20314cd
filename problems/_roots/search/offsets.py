"""A root less a simpler point beside it, where no precision tells the two apart.

At the point, F is a constant in a form that does not cancel. Taylor's theorem then gives the offset with its
leading digits, however small it is.
"""

from collections.abc import Sequence
from math import inf

from flint import arb

from ..._formulas.constants import Source, in_a_ball
from ..._formulas.derivatives import gradients
from ..._formulas.expression import ZERO, Expr
from ..._formulas.values import ValuesAt
from ..._numbers.assumed import noting
from ..._numbers.balls import Ball, power_of_two, precision
from ..._numbers.columns import column, log2_size, widened
from ..._numbers.interval import Imprecise
from ..refinement.manifolds import Manifold, solve
from .prepared import prepared

_GUARD_BITS = 256


class Offset:
    """A `Source`, for a regular root: −F′⁻¹F, with F at the point and F′ between the two."""

    def __init__(self, equations: Sequence[Expr], point: Sequence[Expr], root: Source) -> None:
        self._equations, self._point, self._root = equations, point, root
        self._residual: list[tuple[Expr, float]] = []  # each with log₂ of how far off it may be
        for equation in equations:
            with noting() as assumed:
                value = ValuesAt(point)(equation)
            self._residual.append((value, max((x.log2_bound for x in assumed), default=-inf)))
        self.identity, self.scale = f"offset-{root.identity}", root.scale

    def enclose(self, bits: int) -> list[Ball]:
        with precision(bits := bits + _GUARD_BITS):
            graph = prepared(self._equations, len(self._point)).graph
            ends = [*zip(self._root.enclose(bits), map(in_a_ball, self._point), strict=True)]
            with graph.bounded(inf):
                box = [root.union(point) for root, point in ends]
                _, slopes = graph.linearised(list(map(graph.add, self._equations)), range(len(box)), box)
                residual = column([widened(in_a_ball(value), doubt) for value, doubt in self._residual])
                solution = solve(graph, slopes, -residual)[1]
            offsets = [arb.nan()] * len(box) if solution is None else solution.entries()
            pairs = zip(offsets, (root - point for root, point in ends), strict=True)
            return [plain if plain != 0 and plain.rad() < x.rad() else x for x, plain in pairs]


class OffsetInPair:
    """A `Source`, for the upper or the lower of two roots of one equation that look like a double one.

    It solves c + b·t + a·t²/2 = 0, with F and F′ at the point and F″ between the two. `enclose` raises
    `Imprecise` unless that solution is real, tiny and not 0.
    """

    def __init__(self, equation: Expr, point: Expr, is_upper: bool, double: Source) -> None:
        slope = gradients([equation])[0].get(0, ZERO)
        self._equation, self._bend = equation, gradients([slope])[0].get(0, ZERO)
        self._point, self._is_upper = point, is_upper
        self._c, self._b = map(ValuesAt([point]), (equation, slope))
        self.identity, self.scale = f"{'upper' if is_upper else 'lower'}-{double.identity}", double.scale

    def enclose(self, bits: int) -> list[Ball]:
        with precision(bits := bits + _GUARD_BITS):
            graph = prepared([self._equation], 1).graph
            bend, point = graph.add(self._bend), in_a_ball(self._point)
            with graph.bounded(inf):
                size = log2_size(self._solution(graph.evaluate([bend], [point])[bend]))
                if not -inf < size < -_GUARD_BITS:
                    raise Imprecise
                offset = self._solution(graph.evaluate([bend], [widened(point, size + 1)])[bend])
                if not abs(offset) < power_of_two(int(size) + 1):
                    raise Imprecise
                if -size < bits:
                    with precision(bits - 3 * int(size)):  # Newton's method gives the further digits
                        point = in_a_ball(self._point)
                        root = Manifold.root_of(graph, [graph.add(self._equation)]).project([point + offset])
                        offset = root[0] - point if root else offset
            return [offset]

    def _solution(self, a: Ball) -> Ball:
        b, c = in_a_ball(self._b), in_a_ball(self._c)
        if not (discriminant := b * b - 2 * a * c) > 0:
            raise Imprecise
        larger = -b + discriminant.sqrt() * (1 if b < 0 else -1)
        lower, upper = sorted([larger / a, 2 * c / larger], key=lambda t: t.mid())
        return upper if self._is_upper else lower
