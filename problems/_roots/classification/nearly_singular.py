"""Whether a regular root has another so close by that the two act as a singular root from afar."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import factorial
from random import Random

import numpy
from flint import arb, arb_mat, ctx

from ..._formulas.constants.exact import Exact, decimal_text, scale_of
from ..._formulas.evaluation import Balls
from ..._formulas.expression import Expr
from ..._formulas.lifting import Lifted
from ..._formulas.series import Jets, Series
from ..._input.budget import Budget
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, enclosing, precision, to_interval
from ..._numbers.fields import WideBalls
from ..refinement.curve import ReducedCurve
from ..refinement.graph import DerivativeGraph, Node, Rows
from ..refinement.manifolds import augmented
from ..refinement.paths import lifted_system
from ..search.deflation import steady_pivots
from ..search.stages import DeflationStage

_NEARLY = 1 / 50  # of the natural length
_ORDERS, _ORDERS_OF_MANY = 12, 4
_LATE_TERMS = 4
_FEW = 32  # unknowns, in which the work suffices for pivots that know no scale
_WORK = 1_500_000


@dataclass(frozen=True)
class NearlySingular:
    """The numbers are text, to two digits, since they may lie beyond the range of floats."""

    distance: str  # to the next root, real or complex, roughly
    length: str  # over which F changes its character; at most the greater of ‖ū‖ and 1
    ratio: str  # of those two
    singular_value: str  # the smallest of F′(ū)

    @property
    def notice(self) -> str:
        return (
            f"The root is nearly singular: another root, real or complex, is about {self.distance} away, "
            f"which is {self.ratio} of the problem's natural length ({self.length}), and the smallest "
            f"singular value of F′(ū) is {self.singular_value}."
        )


def nearly_singular(form: Lifted, root: Sequence[Expr]) -> NearlySingular | None:
    """For a regular root of smooth equations. None also if that takes too much work to tell.

    All equations but one define a curve through the root. The Taylor series of the last along that curve
    tells how far its next zero is.
    """
    if form.n > _FEW:
        with suppress(Imprecise):
            return _in_many_unknowns(form, root)
        return None
    equations = form.equations
    n, bits = len(root), 256 + 4 * len(root) + 4 * scale_of([*equations, *root])
    graph = DerivativeGraph(bits)
    with precision(bits), graph.bounded(_WORK):
        rows, x = [graph.add(equation) for equation in equations], [enclosing(Exact(value)) for value in root]
        if (stage := _along_weakest_curve(graph, rows, x)) is None:
            return None
        (field,) = stage.fields.values()
        values = graph.evaluate(field.components.values(), x)
        direction = {j: values[node] for j, node in field.components.items()}
        return _judged(
            _next_zero(graph, stage, x),
            _norm(list(direction.values())),
            _norm(x),
            lambda: _radii(equations, x, [direction.get(j, arb(0)) for j in range(n)], graph.spend),
            lambda: _least_singular_value(graph.linearised(rows, range(n), x)[1]),
        )
    return None


def _in_many_unknowns(form: Lifted, root: Sequence[Expr]) -> NearlySingular | None:
    """The curve leaves along the weakest singular vector of F′."""
    with precision(256):
        equations, n = lifted_system(form), form.n
        with precision(256 + 4 * equations.scale):
            curve = ReducedCurve(
                equations, [enclosing(Exact(value)).mid() for value in root], _ORDERS_OF_MANY
            )
            g, x, direction = curve.expansion()
        speed = _norm(direction[:n])
        return _judged(
            _nearest_zero({k: abs(value) / factorial(k) for k, value in enumerate(g) if k and value != 0}),
            speed,
            _norm(x[:n]),
            lambda: _radii([*form.outer, *form.terms], x, direction, Budget().spend),
            lambda: abs(g[1]) / speed,
        )


def _judged(
    next_zero: Ball | None,
    speed: Ball,
    size: Ball,
    radii: Callable[[], list[Ball]],
    least: Callable[[], Ball],
) -> NearlySingular | None:
    """The next zero and the radii are values of the curve's parameter, and `size` is ‖ū‖."""
    longest = max(size.mid(), arb(1))
    if next_zero is None or not (distance := next_zero * speed) < _NEARLY * longest:
        return None
    length = min([longest, *((radius * speed).mid() for radius in radii())])
    if not distance < _NEARLY * length:
        return None
    return NearlySingular(*map(_text, (distance, length, distance / length, least())))


def _along_weakest_curve(
    graph: DerivativeGraph, rows: Sequence[Node], x: Sequence[Ball]
) -> DeflationStage | None:
    """The curve leaves out the equation and the variable whose pivot changes most about the root."""
    n, random = len(x), Random(0)
    first = DeflationStage.first(graph, rows, n)
    samples = [
        [value + max(abs(value).mid(), arb(1)) * random.uniform(0.5, 1) * share for value in x]
        for share in (_NEARLY, -_NEARLY)
    ]
    linear = (graph.linearised(rows, range(n), point) for point in (x, *samples))
    matrix, *others = (augmented(graph, right.entries(), slopes) for right, slopes in linear)
    pivots = steady_pivots(matrix, others, most=float("inf"), largest=False)
    return first.following(tuple(pivots[:-1])) if len(pivots) == n else None


def _next_zero(graph: DerivativeGraph, stage: DeflationStage, x: Sequence[Ball]) -> Ball | None:
    """From as many terms as half the work gives."""
    sizes: dict[int, Ball] = {}
    values: dict[Node, Ball] = {}
    with graph.bounded(_WORK / 2):
        while stage.rows and stage.order <= _ORDERS:
            if (size := graph.evaluate(stage.rows, x, values)[stage.rows[0]].abs_lower()) > 0:
                sizes[stage.order] = size / factorial(stage.order)
            stage = stage.following(())
    return _nearest_zero(sizes)


def _nearest_zero(sizes: dict[int, Ball]) -> Ball | None:
    """The least |c₁/cₖ|^(1/(k − 1)) of the series Σ cₖtᵏ."""
    if 1 not in sizes:
        return None
    return min(((sizes[1] / size).root(k - 1).mid() for k, size in sizes.items() if k > 1), default=None)


def _radii(
    formulas: Sequence[Expr], x: Sequence[Ball], direction: Sequence[Ball], spend: Callable[[int], None]
) -> list[Ball]:
    """For each equation on the line from the root, where a late term of its series overtakes all before it.

    One term alone would not do, as every second one is small in x·sin(x) at a large root. A polynomial of
    lower degree has no such length.
    """
    series = Series(Jets(formulas, Balls(), x.__getitem__), lambda x: x, WideBalls(ctx.prec).kept, spend)
    by_formula: dict[int, dict[int, Ball]] = {}
    for k, term in zip(range(1, _ORDERS + 3), series.along([d.mid() for d in direction]), strict=False):
        for i, coefficient in term.items():
            if (size := coefficient.abs_lower()) > 0:
                by_formula.setdefault(i, {})[k] = size
    radii = []
    for sizes in by_formula.values():
        if len(sizes) > 1 and max(sizes) > _ORDERS:
            radii += [
                max((size / sizes[late]).root(late - k).mid() for k, size in sizes.items() if k < late)
                for late in list(sizes)[1:][-_LATE_TERMS:]
                if late > _ORDERS + 2 - _LATE_TERMS
            ]
    return radii


def _least_singular_value(rows: Rows) -> Ball:
    inverse = arb_mat([[row.get(j, 0) for j in range(len(rows))] for row in rows]).inv().tolist()
    largest = max(entry.abs_lower() for row in inverse for entry in row)
    scaled = numpy.array([[float(entry / largest) for entry in row] for row in inverse])
    return 1 / (largest * float(numpy.linalg.norm(scaled, 2)))


def _norm(vector: Sequence[Ball]) -> Ball:
    return sum((x.mid() * x.mid() for x in vector), arb(0)).sqrt()


def _text(value: Ball) -> str:
    return decimal_text(to_interval(value.mid()).low, 2)
