"""Whether a regular root has another so close by that the two act as a singular root from afar."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import factorial
from random import Random

import numpy
from flint import arb, arb_mat

from .._formulas.constants import Exact, decimal_text, scale_of
from .._formulas.expression import Expr, number
from .._numbers.balls import Ball, enclosing, precision, to_interval
from .search.pivots import Matrix, calm_pivots
from .search.stages import Stage
from .search.tape import NOUGHT, Field, Node, Tape

_NEARLY = 1 / 50  # of the natural length
_ORDERS = 12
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


def nearly_singular(equations: Sequence[Expr], root: Sequence[Expr]) -> NearlySingular | None:
    """For a regular root of smooth equations. None also if that takes too much work to tell.

    All equations but one define a curve through the root. The Taylor series of the last along that curve
    tells how far its next zero is.
    """
    n, bits = len(root), 256 + 4 * len(root) + 4 * scale_of([*equations, *root])
    tape = Tape(bits)
    with precision(bits), tape.bounded(_WORK):
        rows, x = [tape.add(equation) for equation in equations], [enclosing(Exact(value)) for value in root]
        if (stage := _along_weakest_curve(tape, rows, x)) is None:
            return None
        (field,) = stage.fields.values()
        values = tape.evaluate(field.components.values(), x)
        direction = {j: values[node] for j, node in field.components.items()}
        speed, longest = _norm(list(direction.values())), max(_norm(x).mid(), arb(1))
        distance = _next_zero(tape, stage, x)
        if distance is None or not (distance := distance * speed) < _NEARLY * longest:
            return None
        length = min([longest, *((radius * speed).mid() for radius in _radii(tape, rows, x, direction))])
        if distance < _NEARLY * length:
            matrix = arb_mat(
                [[row.get(j, 0) for j in range(n)] for row in tape.linearised(rows, range(n), x).values()]
            )
            return NearlySingular(
                *map(_text, (distance, length, distance / length, _least_singular_value(matrix)))
            )
    return None


def _along_weakest_curve(tape: Tape, rows: Sequence[Node], x: Sequence[Ball]) -> Stage | None:
    """The curve leaves out the equation and the variable whose pivot changes most about the root."""
    n, random = len(x), Random(0)
    first = Stage.first(tape, rows, n)
    samples = [
        [value + max(abs(value).mid(), arb(1)) * random.uniform(0.5, 1) * share for value in x]
        for share in (_NEARLY, -_NEARLY)
    ]
    matrix, *others = (Matrix(tape, tape.linearised(rows, range(n), point)) for point in (x, *samples))
    pivots = calm_pivots(matrix, others, most=float("inf"), largest=False)
    return first.following(tuple(pivots[:-1])) if len(pivots) == n else None


def _next_zero(tape: Tape, stage: Stage, x: Sequence[Ball]) -> Ball | None:
    """The least |c₁/cₖ|^(1/(k − 1)) of the series Σ cₖtᵏ, from as many terms as half the work gives."""
    sizes: dict[int, Ball] = {}
    values: dict[Node, Ball] = {}
    with tape.bounded(_WORK / 2):
        while stage.rows and stage.order <= _ORDERS:
            if (size := tape.evaluate(stage.rows, x, values)[stage.rows[0]].abs_lower()) > 0:
                sizes[stage.order] = size / factorial(stage.order)
            stage = stage.following(())
    if 1 not in sizes:
        return None
    return min(((sizes[1] / size).root(k - 1).mid() for k, size in sizes.items() if k > 1), default=None)


def _radii(tape: Tape, rows: Sequence[Node], x: Sequence[Ball], direction: dict[int, Ball]) -> list[Ball]:
    """For each equation on the line from the root, where the last term of its series overtakes all others.

    A polynomial of lower degree has no such length.
    """
    steps = {
        j: Fraction(*map(int, to_interval(step.mid()).low.as_integer_ratio()))
        for j, step in direction.items()
    }
    line, radii = Field({j: tape.add(number(step)) for j, step in steps.items()}), []
    values: dict[Node, Ball] = {}
    for node in rows:
        sizes = {}
        for k in range(1, _ORDERS + 3):
            if (node := tape.derivative(node, line)) == NOUGHT:
                break
            if (size := tape.evaluate([node], x, values)[node].abs_lower()) > 0:
                sizes[k] = size / factorial(k)
        if len(sizes) > 1 and (last := max(sizes)) > _ORDERS:
            radii.append(
                max((size / sizes[last]).root(last - k).mid() for k, size in sizes.items() if k < last)
            )
    return radii


def _least_singular_value(matrix: arb_mat) -> Ball:
    inverse = matrix.inv().tolist()
    largest = max(entry.abs_lower() for row in inverse for entry in row)
    scaled = numpy.array([[float(entry / largest) for entry in row] for row in inverse])
    return 1 / (largest * float(numpy.linalg.norm(scaled, 2)))


def _norm(vector: Sequence[Ball]) -> Ball:
    return sum((x.mid() * x.mid() for x in vector), arb(0)).sqrt()


def _text(value: Ball) -> str:
    return decimal_text(to_interval(value.mid()).low, 2)
