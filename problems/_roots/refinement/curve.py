"""A root of nullity 0 or 1 to any precision, by the reduction of Lyapunov and Schmidt.

With borders b and c, the equations F(u) = g·b and cᵀu = t define a curve u(t) and a function g(t). A root of
multiplicity m is one of g, and a simple root of g's derivative of order m − 1. Every derivative of (u, g)
solves a system with the one bordered matrix, which is regular. So its inverse in doubles corrects them all,
by some 40 bits a sweep, and Newton's method in t keeps pace.
"""

from functools import partial
from math import inf

import numpy as np
from flint import arb

from ..._formulas.constants.exact import decisive_bits
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, Column, column, log2_length, log2_size, precision, widened
from .doubles import FloatInverse, FloatMatrix
from .newton import newton_step
from .paths import LiftedSystem, PathDerivatives

_GUARD = 128  # bits of a sweep beyond those that are known
_DOUBLE = 46  # bits. A smaller change hardly shows in doubles.
_SURE = 20  # bits that a solution in doubles is taken to have
_MOST_SWEEPS = 12  # for an expansion
_SETBACKS = 3  # sweeps that may fail to gain two bits, as every one does where m is too small


class ReducedCurve:
    """Use it within `precision`. It raises `Imprecise` where the sweeps do not converge."""

    def __init__(self, equations: LiftedSystem, x: list[Ball], multiplicity: int) -> None:
        self._equations, self._path, self.multiplicity = equations, PathDerivatives(equations), multiplicity
        self._derivatives = [column([*x, 0]), *[column([0] * (len(x) + 1))] * multiplicity]  # of (u, g)
        self._borders: tuple[np.ndarray, np.ndarray] | None = None
        self._is_moving = True  # so much that the matrix and the highest derivative change
        self._guard = _GUARD + equations.scale + int(max(0, log2_length(self._derivatives[0])))
        self._known = 0.0
        self.log2_error = inf
        """A bound, for the point and for the derivatives of g below the highest."""

    @property
    def point(self) -> list[Ball]:
        with precision(self._bits):
            return [widened(x, self.log2_error) for x in self._derivatives[0].entries()[:-1]]

    def g(self, k: int) -> Ball:
        return self._derivatives[k][self._equations.n, 0]

    @property
    def is_root(self) -> bool:
        """As far as can be told yet."""
        return all(log2_size(self.g(k)) <= self.log2_error + 8 for k in range(self.multiplicity - 1))

    def refine(self, bits: int) -> None:
        """Until the error is below 2^−bits."""
        setbacks, last_shift, last_change = 0, inf, inf
        for _ in range(64 + bits // 2):
            if self.log2_error <= -bits:
                return
            if self._known > bits + decisive_bits(self._equations.scale):  # the highest derivative is 0
                break
            with precision(self._bits):
                change, shift = self._sweep()
            is_slow = change > last_change - 2 if shift is None else shift > last_shift - 2 > -inf
            last_shift, last_change = (last_shift, change) if shift is None else (shift, inf)
            if is_slow and change > -inf:
                if (setbacks := setbacks + 1) > _SETBACKS:
                    break
                self._is_moving, self._guard = True, self._guard + 64
        raise Imprecise

    def beside(self, x: list[Ball]) -> "ReducedCurve | None":
        """At a fold that is no root: the curve of the one of its two roots that is on the side of x."""
        assert self.multiplicity == 2 and self._borders
        with precision(self._bits):
            if not (square := -2 * self.g(0) / self.g(2)) > 0:
                return None
            point, tangent, bend = self._derivatives
            side = column([*self._borders[1].tolist(), 0]).transpose() * (column([*x, 0]) - point)
            t = square.sqrt() * (-1 if side[0, 0] < 0 else 1)
            other = ReducedCurve(self._equations, x, 1)
            other._derivatives = [
                (point + tangent * t + bend * (t * t / 2)).mid(),
                (tangent + bend * t).mid(),
            ]
        other._borders, other._known = self._borders, self._known
        return other

    def expansion(self) -> tuple[list[Ball], list[Ball], list[Ball]]:
        """Where it is, and roughly: g and its derivatives, (u, y), and the derivative of that."""
        for _ in range(_MOST_SWEEPS):
            with precision(self._bits):
                before = self.g(1)
                bounds = [self._correct(k, True)[1] for k in range(self.multiplicity + 1)]
                self._learn(max(bounds[:2]))
                if log2_size(self.g(1) - before) < log2_size(self.g(1)) - _SURE:
                    return list(map(self.g, range(self.multiplicity + 1))), self._path.at(0), self._path.at(1)
        raise Imprecise

    def _learn(self, log2_bound: float) -> None:
        self._known = max(self._known, min(-log2_bound, 2 * self._known + _GUARD))

    @property
    def _bits(self) -> int:
        """One of few, since constants are rounded for each."""
        return (int(self._known) + self._guard + 127) // 128 * 128

    def _sweep(self) -> tuple[float, float | None]:
        """Corrects each derivative, and then t if g is known well enough. Gives log₂ of both changes."""
        m, derivatives = self.multiplicity, self._derivatives
        highest, before = m if self._is_moving else m - 1, self.g(m)
        changes, bounds = zip(*(self._correct(k, k < highest) for k in range(highest + 1)), strict=True)
        change, bound, slope = max(changes[:m]), max(bounds[:m]), log2_size(self.g(m))
        self._learn(bound)
        drift = log2_size(self.g(m) - before)
        if not drift < slope - 2:
            self.log2_error = inf
            return max(changes), None
        shift = (-self.g(m - 1) / self.g(m)).mid()
        reach = max(0, *map(log2_length, derivatives[1:]))
        self.log2_error = max(bound, max(bound + 1 - slope, log2_size(shift)) + reach + 1)
        self._is_moving &= drift > slope - _DOUBLE or max(changes[0], log2_size(shift)) > -_DOUBLE
        if change > log2_size(self.g(m - 1)) + _SURE:
            return change, None
        for k in range(m):
            derivatives[k] = (derivatives[k] + derivatives[k + 1] * shift).mid()
        return change, log2_size(shift)

    def _correct(self, k: int, is_needed_again: bool) -> tuple[float, float]:
        """A Newton step on the k-th derivative of (u, g). Gives log₂ of its length and of a bound."""
        step = newton_step(partial(self._linearised, k), FloatInverse.solve, self._derivatives[k])
        assert step
        self._derivatives[k] = step.taken()
        if is_needed_again:
            self._path.derivative(k, self._derivatives[k].entries()[:-1])
        return log2_length(step.correction), self._inverse.log2_bound(step.residual)

    def _linearised(self, k: int, derivative: Column) -> tuple[Column, FloatInverse]:
        """The k-th derivative of the curve's equations, and the inverse of the bordered matrix."""
        *u, g = derivative.entries()
        value = self._path.derivative(k, u)
        if k == 0 and self._is_moving:
            self._invert()
        along = (self._c * derivative)[0, 0] - (k == 1) if k else arb(0)
        return column([*value, along]) - self._b * g, self._inverse

    def _invert(self) -> None:
        matrix = FloatMatrix.of(self._path.jacobian())
        matrix = matrix.with_borders(*self._borders) if self._borders else matrix.bordered()
        self._borders, self._inverse = matrix.borders, matrix.inverse
        self._b, c = (column([*border.tolist(), 0]) for border in matrix.borders)
        self._c = c.transpose()
