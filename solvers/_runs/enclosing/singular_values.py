"""Enclosures of singular values.

By Sylvester's law of inertia, A has as many singular values below t as the elimination of AᵀA − t²I has
negative pivots. So an estimate from floating point becomes an enclosure by two counts, one on each side.
"""

from collections.abc import Callable
from typing import Literal

import gmpy2
import numpy as np
from flint import ctx

from ..._engines.balls.numbers import ZERO, Ball, exponent, from_mpfr, length, power_of_two, root
from ..._engines.balls.player import Undecided
from ..._language.linalg import Matrix
from ..singular_values import NORM_BITS, singular_values

Rows = list[list[Ball]]

_WIDTH = 2.0**-36  # relative. The estimates have twelve digits, and a stored value needs ten.


def singular_value_bounds(A: Rows) -> Callable[[int], Ball]:
    """Gives a ball about each, by its place from the smallest on. One that may be 0 gets a ball from 0."""
    gram, (scale, midpoints) = _gram(A), _scaled(A)
    with gmpy2.context(precision=ctx.prec):
        pairs = [[x.man_exp() for x in row] for row in midpoints]
        estimates = singular_values(Matrix([int(m) * gmpy2.exp2(int(e)) for m, e in row] for row in pairs))
    return lambda place: _enclosed(gram, place, from_mpfr(estimates[place]) * scale)


def largest(A: Rows) -> Ball:
    """A ball about the spectral norm."""
    return _enclosed(_gram(A), len(A) - 1, _estimated_norm(A, 2))


def rounded_norm(A: Rows, kind: str) -> Ball:
    """The spectral or Frobenius norm, rounded to `NORM_BITS`: an exact number."""
    estimate = _estimated_norm(A, "fro" if kind == "frobenius" else 2)
    if all(x.is_zero() for row in A for x in row):
        return ZERO
    if estimate > 0:
        unit = power_of_two(exponent(estimate) - NORM_BITS)
        units = round(float(estimate / unit))
        below = 0.25 if units == 2 ** (NORM_BITS - 1) else 0.5  # under a power of two, numbers lie closer
        low, high = (units - below) * unit, (units + 0.5) * unit
        if kind == "frobenius":
            inside = low < length([x for row in A for x in row]) < high
        else:
            inside = _lies_between(_gram(A), len(A) - 1, low, high)
        if inside:
            return units * unit
    raise Undecided("the norm in the perturbation lies too near a tie in its rounding")


def _gram(A: Rows) -> Rows:
    columns = list(zip(*A, strict=True))
    return [[sum((x * y for x, y in zip(a, b, strict=True)), ZERO) for b in columns] for a in columns]


def _scaled(A: Rows) -> tuple[Ball, Rows]:
    """A power of two, and the midpoints over it, of which the largest is about 1."""
    top = max((exponent(x) for row in A for x in row if not x.mid().is_zero()), default=0)
    return power_of_two(top), [[(x * power_of_two(-top)).mid() for x in row] for row in A]


def _estimated_norm(A: Rows, order: Literal[2, "fro"]) -> Ball:
    scale, midpoints = _scaled(A)
    return scale * float(np.linalg.norm([[float(x) for x in row] for row in midpoints], order))


def _enclosed(gram: Rows, place: int, estimate: Ball) -> Ball:
    low, high = ((estimate * (1 + side * _WIDTH)).mid() for side in (-1, 1))
    if _lies_between(gram, place, low, high):
        return low.union(high)
    # The value is lost in the radii. Elimination can magnify those by a few bits for each row.
    trace = sum((row[i] for i, row in enumerate(gram)), ZERO)
    noise = max(x.rad() for row in gram for x in row) + trace * power_of_two(-ctx.prec)
    bound = (high + root(noise * power_of_two(16 + 8 * len(gram)), 2)).upper()
    count = _count_below(gram, bound)
    return ZERO.union(bound if count is not None and count > place else root(trace, 2))


def _lies_between(gram: Rows, place: int, low: Ball, high: Ball) -> bool:
    fewer, more = _count_below(gram, low), _count_below(gram, high)
    return fewer is not None and more is not None and fewer <= place < more


def _count_below(gram: Rows, t: Ball) -> int | None:
    """None if the sign of a pivot is not certain."""
    M = [[x - t * t if i == j else x for j, x in enumerate(row)] for i, row in enumerate(gram)]
    count, rest = 0, list(range(len(M)))
    while rest:
        rest.remove(k := max(rest, key=lambda i: M[i][i].abs_lower()))
        if M[k][k].contains(0):
            return None
        count += M[k][k] < 0
        for i in rest:
            factor = M[i][k] / M[k][k]
            for j in rest:
                M[i][j] -= factor * M[k][j]
    return count
