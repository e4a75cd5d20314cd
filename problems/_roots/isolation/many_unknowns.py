"""That a ball about a regular root, or about a simple fold, holds no other root.

At another root ū + x, F′(ū)x = −Q, where each Qᵢ is ½Fᵢ″[x, x] at some point of the ball. So Q is of second
order, and at a regular root x would be shorter than itself. At a fold the same bounds the part of x that is
not along φ. Then ψᵀQ = 0 cannot be, as long as ψᵀF″[d, d] keeps its sign for directions d so near φ.

Distances are Euclidean, so that y moves by the length of a row of the table, and not by its sum.
"""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from flint import arb

from ..._formulas.constants.exact import in_a_ball
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, power_of_two
from ..classification.many_unknowns import Linearised
from ..refinement.doubles import length, upper_bounds
from ..refinement.paths import PathDerivatives, lifted_system
from ..search.prepared import kinks_of

_SLACK = 1 + 2.0**-20  # for the rounding errors in sums of positive doubles


class SecondOrderProof:
    """Make and use it at one precision. It raises `Imprecise` unless doubles prove the rank."""

    def __init__(self, matrix: Linearised, null_vectors: tuple[list[Ball], list[Ball]] | None) -> None:
        form = self._form = matrix.form
        self._equations, self._null_vectors = lifted_system(form), null_vectors
        self._inverse = (matrix.floats.bordered() if null_vectors else matrix.floats).inverse
        if not self._inverse.is_proved:
            raise Imprecise
        self._centre = list(map(in_a_ball, matrix.point))
        kinks = kinks_of([*form.outer, *form.terms])
        self._kinks = [self._equations.graph.add(argument - value) for argument, value in kinks]

    def isolates(self, exponent: int) -> bool:
        """Whether it is proved that no other root lies within 2^exponent."""
        try:
            return self._isolates(power_of_two(exponent))
        except Imprecise:
            return False

    def _isolates(self, radius: Ball) -> bool:
        n, path = self._form.n, PathDerivatives(self._equations)
        box = [x + arb(0, radius) for x in self._centre[:n]]
        speeds = self._speeds(box)
        path.derivative(0, box, lambda _: _about(self._centre[n:], speeds, radius))
        values = self._equations.graph.evaluate(self._kinks, path.at(0))
        if not all(x.is_finite() for x in path.values.values()) or not all(
            values[x] != 0 for x in self._kinks
        ):
            return False
        path.derivative(1, [arb(0, 1)] * n, lambda _: _about([arb(0)] * len(speeds), speeds, 1))
        second = upper_bounds(path.straight(2))
        across = self._inverse.bounds(np.append(second, 0) if self._null_vectors else second)[:n] * _SLACK / 2
        share = radius * length(across)  # of ‖x‖, that the part of x across φ has at most
        if not self._null_vectors or not share < 1:
            return share < 1
        (phi, psi), tilt = self._null_vectors, radius / (1 - share)
        path.derivative(1, phi)
        moved = _about(path.at(1)[n:], speeds, tilt * length(across))
        path.derivative(1, _about(phi, across, tilt), lambda _: moved)
        return sum((a * b for a, b in zip(psi, path.straight(2), strict=True)), arb(0)) != 0

    def _speeds(self, box: list[Ball]) -> np.ndarray:
        """How fast each y can move in the box, if u moves at speed 1."""
        if not (table := self._form.table):
            return np.zeros(0)
        right = self._equations.slopes.products[0].right
        values = self._equations.graph.evaluate(right.values(), box)
        sizes = np.zeros((table.shape[1], self._form.n))
        sizes[tuple(np.array(list(right)).T)] = upper_bounds([values[node] for node in right.values()])
        norm = sqrt(sizes.sum(axis=0).max() * sizes.sum(axis=1).max())
        return (
            np.array([length(np.maximum(abs(row), np.finfo(float).tiny)) for row in table.floats])
            * norm
            * _SLACK
        )


def _about(centre: Sequence[Ball], widths: np.ndarray, factor: Ball) -> list[Ball]:
    return [x + arb(0, 1) * factor * width for x, width in zip(centre, widths.tolist(), strict=True)]
