"""The arguments of `boxes`, in float64 and for many problems at once, which differ in their drawn numbers.

Each run has its own box, and one try. Where that fails, nothing is claimed.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np
from flint import arb

from ..._formulas.evaluation import Balls, OpenEvaluation
from ..._formulas.expression import ONE, ZERO, Expr
from ..._formulas.functions import FUNCTIONS
from ..._formulas.lifting import Lifted
from ..._formulas.series import Jets, Series
from ..._numbers.arithmetic import Arithmetic, Constant
from ..._numbers.balls import precision
from ..._numbers.float_balls import FloatBall, RegularMatrices
from ..._numbers.intervals import Interval
from ..classification.open_null_spaces import Aside

_BITS = 64
_OF_NUMPY = 2.0**-46  # relative error of its functions: 64 units in the last place, where it allows itself 4
_NEVER_STEEP = ("sin", "cos", "abs")  # no slope exceeds 1


class _FloatBalls(Arithmetic):
    """A function is NumPy's where its shape bounds its image, and else FLINT's, run by run.

    One that may jump within a ball has no value there.
    """

    def constant(self, value: Constant | Fraction) -> FloatBall:
        if isinstance(value, Fraction) and max(abs(value.numerator), value.denominator) >> 1000:
            return FloatBall(np.nan)
        return FloatBall.rounded(np.float64(float(value))) if value else FloatBall(np.float64(0))

    def call(self, function: str, x: FloatBall) -> FloatBall:
        entry, x = FUNCTIONS[function], FloatBall.rounded(x.middle, x.radius)
        if entry.jumps:
            at_sides = (float(entry.on_balls(arb(side))) for side in (1, -1))
            return FloatBall(np.where(x.excludes_zero, np.where(x.middle > 0, *at_sides), np.nan))
        if entry.image is Interval.rising and (quick := getattr(np, function, None)):
            low, high = quick(x.middle - x.radius), quick(x.middle + x.radius)
            return FloatBall.rounded(
                low / 2 + high / 2, abs(high - low) / 2 + _OF_NUMPY * (abs(low) + abs(high))
            )
        if function in _NEVER_STEEP:
            y = getattr(np, function)(x.middle)
            return FloatBall.rounded(y, x.radius + _OF_NUMPY * abs(y))
        middles, radii = (np.atleast_1d(part).tolist() for part in np.broadcast_arrays(x.middle, x.radius))
        with precision(_BITS):
            images = [Balls().call(function, arb(*ball)) for ball in zip(middles, radii, strict=True)]
            return FloatBall.rounded(*np.array([(float(y), float(y.rad())) for y in images]).reshape(-1, 2).T)


class OnFloatBalls(OpenEvaluation):
    """The values of formulas at a point of balls, with each run's drawn numbers."""

    def __init__(self, drawn: np.ndarray, point: Sequence[FloatBall] = ()) -> None:
        super().__init__(_FloatBalls(), point, list(map(FloatBall, drawn.T.copy())))
        self.runs = len(drawn)

    def vector(self, formulas: Sequence[Expr]) -> FloatBall:
        return FloatBall.stacked([self[x] for x in formulas], self.runs)

    def matrix(self, rows: Sequence[Sequence[Expr]]) -> RegularMatrices:
        return RegularMatrices(self.entries(rows))

    def entries(self, rows: Sequence[Sequence[Expr]]) -> FloatBall:
        entries, shape = self.vector([x for row in rows for x in row]), (self.runs, len(rows), len(rows))
        return FloatBall(entries.middle.reshape(shape), entries.radius.reshape(shape))


def on_box(drawn: np.ndarray, centres: FloatBall, radii: Any) -> OnFloatBalls:
    box = FloatBall.rounded(centres.middle, centres.radius + np.reshape(radii, (-1, 1)))
    return OnFloatBalls(drawn, [box[:, j] for j in range(box.middle.shape[1])])


def has_one_root(form: Lifted, drawn: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Whether the box holds exactly one root, and F′ is regular on it, by the interval Newton method."""
    within, at_centre = (on_box(drawn, FloatBall(centres), x) for x in (radii, 0))
    step = within.matrix(form.derivatives).solve(at_centre.vector(form.equations))
    return within.vector(form.equations).is_finite.all(axis=1) & (step.most.max(axis=1) < radii)


class BatchProof:
    """About a root that each run's problem has. The variables and equations `aside` are as in `boxes`."""

    def __init__(self, form: Lifted, root: Sequence[Expr], aside: Aside) -> None:
        self._form, self._root, self._aside = form, root, aside
        self._matrix = [list(row) for row in form.derivatives]
        for t, f in zip(*aside, strict=True):
            for i, row in enumerate(self._matrix):
                row[t] = ONE if i == f else ZERO

    def is_regular_elsewhere(self, drawn: np.ndarray) -> np.ndarray:
        """Whether F′ has a value at the root, and is regular but for what is set aside."""
        values = on_box(drawn, OnFloatBalls(drawn).vector(self._root), 0)
        formulas = [
            *self._form.equations,
            *(row[t] for row in self._form.derivatives for t in self._aside[0]),
        ]
        return values.matrix(self._matrix).is_regular & values.vector(formulas).is_finite.all(axis=1)

    def isolates(self, drawn: np.ndarray, radii: np.ndarray, multiplicity: int) -> np.ndarray:
        """Whether no other root lies within the radius. The nullity is at most 1, be it real or complex.

        The reduced equation has a zero of this multiplicity, so it has no other where its derivative of that
        order is not 0. In the complex case too, since a rectangle is convex.
        """
        root, aside = OnFloatBalls(drawn).vector(self._root), list(self._aside.variables)
        widths, holds = np.ones(len(drawn)), np.ones(len(drawn), dtype=bool)
        if aside:
            terms = list(islice(self._terms(on_box(drawn, root, 0)), multiplicity - 1))
            widths = np.maximum(1, 2 * self._steepest(terms[0]))
            holds = np.all([x[:, aside].holds_zero.all(axis=1) for x in terms], axis=0)
        values = on_box(drawn, root, widths * radii)
        holds &= values.vector(self._form.equations).is_finite.all(axis=1)
        if not aside:
            return holds & values.matrix(self._matrix).is_regular
        first, *_, last = islice(self._terms(values), multiplicity)
        return holds & (self._steepest(first) <= widths) & last[:, aside].excludes_zero.any(axis=1)

    @cached_property
    def _jets(self) -> Jets:
        return Jets(self._form.equations)

    def _steepest(self, linear: FloatBall) -> np.ndarray:
        """How far any y may move while no part of t moves farther than 1."""
        aside = list(self._aside.variables)
        return len(aside) * np.delete(linear.most, aside, axis=1).max(axis=1, initial=0)

    def _terms(self, values: OnFloatBalls) -> Iterator[FloatBall]:
        """The Taylor terms in t, or its real part, of each y and, in the places of t, of −f."""
        matrix, n, aside = values.matrix(self._matrix), self._form.n, self._aside.variables
        series = Series(self._jets, values.__getitem__, lambda x: x)
        for k in count(1):
            path: list[Any] = [FloatBall(1.0) if k == 1 and j == aside[0] else None for j in range(n)]
            known = [x or FloatBall(0.0) for x in series.order(k, path)]
            yield (terms := matrix.solve(-FloatBall.stacked(known, values.runs)))
            series.order(k, [x if j in aside else terms[:, j] for j, x in enumerate(path)])
