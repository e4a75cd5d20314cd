"""Newton's method in ball arithmetic from many points at once, each of which is near its goal already.

It spares each point the cost of walking through the equations, which is most of what one point costs. Every
array has the points along its last axis. Use all of this within `precision`.
"""

from collections.abc import Sequence

import numpy as np
from flint import arb, arb_mat, ctx

from ..._numbers.balls import Ball, power_of_two, precision
from .graph import DerivativeGraph, Node
from .manifolds import Manifold

Balls = np.ndarray

FEW_BITS = 128
"""For what needs only leading digits; and beyond the digits that a step is to gain, for what cancels in F."""

_GAIN = 16 / 9  # of the correct bits, in one of Newton's steps: twice, less what the curvature may take

midpoints, upper_bounds = np.frompyfunc(arb.mid, 1, 1), np.frompyfunc(arb.abs_upper, 1, 1)
_widened, _is_finite = np.frompyfunc(arb, 2, 1), np.frompyfunc(arb.is_finite, 1, 1)


def stacked(values: Sequence[Ball], count: int) -> Balls:
    """A value that is the same at all points comes as one ball."""
    array = np.empty((len(values), count), dtype=object)
    for line, value in zip(array, values, strict=True):
        line[:] = value
    return array


def are_finite(x: Balls) -> np.ndarray:
    return _is_finite(x).astype(bool).all(axis=0)


def linearised(
    graph: DerivativeGraph, rows: Sequence[Node], columns: Sequence[int], x: Balls
) -> tuple[Balls, Balls]:
    """The values of the rows, and their derivatives by row and column."""
    values, slopes = graph.with_slopes(rows, columns, list(x))
    entries = [row.get(j, arb(0)) for row in slopes for j in range(len(columns))]
    count = x.shape[1]
    return stacked(values, count), stacked(entries, count).reshape(len(rows), len(columns), count)


def solved(matrices: Balls, right: Balls) -> Balls:
    """Not finite where a matrix may be singular."""
    if (n := len(right)) < 2:
        return right / matrices[0] if n else right
    solutions = np.empty_like(right)
    for point, entries in enumerate(matrices.reshape(n * n, -1).T.tolist()):
        column = arb_mat(n, 1, right[:, point].tolist())
        solutions[:, point] = arb_mat(n, n, entries).solve(column, nonstop=True).entries()
    return solutions


def projected(manifold: Manifold, start: Balls, known_bits: float) -> Balls:
    """Balls about the points of the manifold that have the starts' free coordinates, or balls not finite.

    The starts are to have so many correct bits. Each step is taken at the precision that it can fill.
    """
    x, columns, half = start.copy(), list(manifold.columns), ctx.prec // 2
    goals = [half + FEW_BITS // 2]
    while goals[-1] > known_bits:
        goals.append(int(goals[-1] / _GAIN))
    for bits in reversed(goals[:-1]):
        with precision(bits + FEW_BITS):
            residual, slopes = linearised(manifold.graph, manifold.rows, columns, x)
            x[columns] = midpoints(x[columns] - solved(slopes, residual))
    radius = (upper_bounds(x).max(axis=0) + power_of_two(-FEW_BITS)) * power_of_two(-half)
    x[columns] -= interval_step(manifold, x, radius, half + FEW_BITS)
    return x


def interval_step(manifold: Manifold, x: Balls, radius: Balls, bits: int) -> Balls:
    """A step of the interval Newton method, with so many bits for F′ on the box of this radius about x.

    It is not finite unless it proves that the box holds exactly one point with the free coordinates of x.
    """
    graph, rows, columns, box = manifold.graph, manifold.rows, list(manifold.columns), x.copy()
    values = graph.evaluate(rows, list(x))
    box[columns] += _widened(0, radius)
    with precision(bits):
        on_box, slopes = linearised(graph, rows, columns, box)
        step = solved(slopes, stacked([values[row] for row in rows], x.shape[1]))
        step[:, ~(are_finite(on_box) & (np.abs(step) < radius / 2).all(axis=0))] = arb.nan()
    return step


def kernel(manifold: Manifold, x: Balls, free: int) -> Balls:
    """The unit tangent along which this is the one free coordinate that changes."""
    columns = list(manifold.columns)
    _, slopes = linearised(manifold.graph, manifold.rows, [*columns, free], x)
    tangent = stacked([arb(int(j == free)) for j in range(len(x))], x.shape[1])
    tangent[columns] = -solved(slopes[:, :-1], slopes[:, -1])
    return tangent * (1 / np.sqrt((tangent * tangent).sum(axis=0)))
