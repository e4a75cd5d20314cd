"""Enclosures of singular values.

By Sylvester's law of inertia, A has as many singular values below t as the elimination of AᵀA − t²I has
negative pivots. So an estimate from floating point becomes an enclosure by two counts, one on each side.

A count costs n³ operations on long numbers. So for a large matrix, two cheaper arguments are tried first:
Weyl's inequality about a decomposition in doubles, and the size of the rows that may be 0.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np
from flint import arb_mat, ctx

from ..._engines.balls.numbers import (
    ONE,
    ZERO,
    Ball,
    exponent,
    length,
    midpoint,
    nonnegative_root,
    power_of_two,
    precision,
)
from ..._engines.balls.player import Undecided
from ..._engines.wide import Wide, leading_digits
from ..._language.linalg import is_large
from ..singular_values import NORM_BITS, log2_singular_values

Rows = list[list[Ball]]

_WIDTH = 2.0**-36  # relative. The estimates have twelve digits, and a stored value needs ten.
_SHARP_BITS = 30  # of an enclosure that makes the counts needless
_BITS_FOR_DOUBLES = 128  # for products of doubles, whose rounding then hardly matters


class SingularValues:
    """Of a square matrix. Use it under one `precision`."""

    def __init__(self, A: Rows) -> None:
        self._A = A

    def at(self, place: int) -> Ball:
        """A ball about one, by its place from the smallest on. One that may be 0 gets a ball from 0."""
        quick = self._without_counts(place)
        return self._enclosed(place, self._estimates[place]) if quick is None else quick

    def largest(self) -> Ball:
        """A ball about the spectral norm."""
        quick = self._without_counts(place := len(self._A) - 1)
        return self._enclosed(place, _estimated_norm(self._A, 2)) if quick is None else quick

    def lies_between(self, place: int, low: Ball, high: Ball) -> bool:
        if (quick := self._without_counts(place)) is not None and low < quick < high:
            return True
        fewer, more = self._count_below(low), self._count_below(high)
        return fewer is not None and more is not None and fewer <= place < more

    def _without_counts(self, place: int) -> Ball | None:
        if not is_large(n := len(self._A), n):
            return None
        # With k rows taken away, k singular values are 0, and none has moved by more than those rows' norm.
        faint = [row for row in self._A if all(x.contains(0) for x in row)]
        if place < len(faint):
            return ZERO.union(length([x.abs_upper() for row in faint for x in row]))
        found = self._by_weyl[place]
        return found if found.rel_accuracy_bits() >= _SHARP_BITS else None

    @cached_property
    def _by_weyl(self) -> list[Ball]:
        """For A = USVᵀ + R, each is within ‖R‖ of one of USVᵀ.

        That differs from the entry of S by no more than the factors by which U and V can stretch a vector.
        """
        n, (scale, doubles) = len(self._A), _scaled(self._A)
        left, values, right = np.linalg.svd(doubles)
        with precision(_BITS_FOR_DOUBLES):
            U, V = arb_mat(left.tolist()), arb_mat(right.T.tolist())
            S, identity = (arb_mat(np.diag(diagonal).tolist()) for diagonal in (values, np.ones(n)))
            rest = _about_zero(arb_mat(self._A) / scale - U * S * V.transpose())
            first, second = (
                nonnegative_root(ONE + _about_zero(Q.transpose() * Q - identity), 2) for Q in (U, V)
            )
            return [(value * first * second + rest) * scale for value in sorted(abs(values).tolist())]

    @cached_property
    def _gram(self) -> arb_mat:
        A = arb_mat(self._A)
        return A.transpose() * A

    @cached_property
    def _estimates(self) -> list[Ball]:
        """From the leading digits of AᵀA = LDLᵀ. What is lost in the radii counts as 0."""
        steps = list(_eliminated(self._gram, ZERO))
        if not (rank := len(steps)):
            return [ZERO] * len(self._A)
        n, order = len(self._A), [k for k, _, _ in steps]
        order += sorted(set(range(n)) - set(order))
        factors = [[ZERO] * n for _ in range(n)]
        for j, (_, pivot, multipliers) in enumerate(steps):
            factors[j][j] = pivot
            for i in range(j + 1, n):
                factors[i][j] = factors[j][i] = multipliers[order[i]]
        mantissas, exponents = zip(
            *(leading_digits(midpoint(x)) for row in factors for x in row), strict=True
        )
        with np.errstate(all="ignore"):
            leading = Wide(np.array(mantissas)[:, None], np.array(exponents, dtype=np.int32)[:, None])
            logs = log2_singular_values(leading, n)[n - rank :, 0].tolist()
        return [ZERO] * (n - rank) + [(2 * ONE) ** (log / 2) for log in logs]

    def _enclosed(self, place: int, estimate: Ball) -> Ball:
        low, high = ((estimate * (1 + side * _WIDTH)).mid() for side in (-1, 1))
        if low < high and self.lies_between(place, low, high):
            return low.union(high)
        # The value is lost in the radii. Elimination can magnify those by a few bits for each row.
        trace = self._gram.trace()
        noise = max(x.rad() for x in self._gram.entries()) + trace * power_of_two(-ctx.prec)
        bound = (high + nonnegative_root(noise * power_of_two(16 + 8 * len(self._A)), 2)).upper()
        count = self._count_below(bound)
        return ZERO.union(bound if count is not None and count > place else nonnegative_root(trace, 2))

    def _count_below(self, t: Ball) -> int | None:
        """None if the sign of a pivot is not certain."""
        is_negative = [pivot < 0 for _, pivot, _ in _eliminated(self._gram, t * t)]
        return sum(is_negative) if len(is_negative) == len(self._A) else None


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
            inside = SingularValues(A).lies_between(len(A) - 1, low, high)
        if inside:
            return units * unit
    raise Undecided("the norm in the perturbation lies too near a tie in its rounding")


def _eliminated(G: arb_mat, shift: Ball) -> Iterator[tuple[int, Ball, list[Ball]]]:
    """Of a symmetric G − shift·I: the place of each pivot, the pivot, and the multipliers of its column.

    It ends early where all the diagonal that is left may be 0. A column is worked out only when it is due,
    by one product of FLINT's.
    """
    n = G.nrows()
    L, columns = arb_mat(n, n), list[list[Ball]]()  # the multipliers, and the columns that they are from
    diagonal = {i: G[i, i] - shift for i in range(n)}
    for step in range(n):
        pivot = diagonal.pop(k := max(diagonal, key=lambda i: diagonal[i].abs_lower()))
        if pivot.contains(0):
            return
        taken = L * arb_mat(n, 1, [column[k] for column in columns] + [ZERO] * (n - step))
        columns.append(column := [G[i, k] - taken[i, 0] if i in diagonal else ZERO for i in range(n)])
        multipliers = [x / pivot for x in column]
        for i in diagonal:
            L[i, step] = multipliers[i]
            diagonal[i] -= multipliers[i] * column[i]
        for j in range(step):  # that row is done with, and zeros cost nothing
            L[k, j] = ZERO
        yield k, pivot, multipliers


def _about_zero(A: arb_mat) -> Ball:
    """A ball that holds ±‖A‖."""
    size = length([x.abs_upper() for x in A.entries()])
    return size.union(-size)


def _scaled(A: Rows) -> tuple[Ball, np.ndarray]:
    """A power of two, and the midpoints over it as doubles, of which the largest is about 1."""
    largest = max(abs(x.mid()).mid() for row in A for x in row)
    scale = power_of_two(0 if largest.is_zero() else exponent(largest))
    return scale, np.array((arb_mat(A) * (1 / scale)).tolist(), dtype=float)


def _estimated_norm(A: Rows, order: Literal[2, "fro"]) -> Ball:
    scale, doubles = _scaled(A)
    return scale * float(np.linalg.norm(doubles, order))
