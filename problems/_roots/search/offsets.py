"""Whether the point that a root's digits suggest is that root, or the root only lies beside it.

No precision may tell the two apart. But at the point, F is a constant in a form that does not cancel, and
Taylor's theorem then gives the offset with its leading digits, however small it is.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import inf
from typing import Any

import gmpy2
from flint import arb

from ..._formulas.constants.exact import Beside, Source, computed, in_a_ball, settle
from ..._formulas.derivatives import gradients
from ..._formulas.expression import ZERO, Expr, TooLarge, Undefined
from ..._formulas.lifting import lifted
from ..._formulas.values import ValuesAt
from ..._input import limits
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, column, log2_size, power_of_two, precision, widened
from ..._numbers.fields import noting
from ..refinement.manifolds import Manifold, solve
from .prepared import prepared

_GUARD_BITS = 256


def root_at_or_beside(
    equations: Sequence[Expr], point: tuple[Expr, ...], source: Source, is_regular: bool, near: Sequence[Any]
) -> tuple[Expr, ...] | None:
    """The point is the source's, with fractions where its digits suggest them. None if F is not 0 there."""
    if not is_regular and len(equations) == len(point) == 1 and point[0].op == "number":
        is_upper = gmpy2.mpq(near[0]) > gmpy2.mpq(point[0].data)
        if moved := _moved(
            equations, point, partial(_OffsetInPair, equations[0], point[0], is_upper, source)
        ):
            return moved
    if _is_root(equations, point):
        return point
    has_offset = is_regular and len(point) <= limits.DENSE_UNKNOWNS
    if has_offset and (moved := _moved(equations, point, partial(_Offset, equations, point, source))):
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
        offset = find_offset()
        if not all(x.is_finite() for x in offset.enclose(_GUARD_BITS)):
            return None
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


class _Offset:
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
                solution = solve(graph, slopes, -residual)
            offsets = [arb.nan()] * len(box) if solution is None else solution.entries()
            pairs = zip(offsets, (root - point for root, point in ends), strict=True)
            return [plain if plain != 0 and plain.rad() < x.rad() else x for x, plain in pairs]


class _OffsetInPair:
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
