"""Line searches. They lower f if the problem has an objective or residuals, and otherwise ‖F‖.

`armijo` and `halving` are as in C. T. Kelley, Solving Nonlinear Equations with Newton's Method (SIAM, 2003).
`wolfe` is as in J. Nocedal and S. J. Wright, Numerical Optimization (Springer, 2006), section 3.5.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from .._language.choice import maximum, minimum, require, where, while_loop
from .._language.linalg import Vector, dot
from .._language.scalars import Condition, Scalar, pick
from .._language.system import UNDEFINED, Iterate, Move, Search, System

MOST_CUTS = 30
"""By then t is below 1e-9, and the direction is all but surely none of descent."""

MOST_TRIALS = 100
"""Where the step is sure to exist. It can lie at any t, as it does for a gradient at a flat minimum."""

_DECREASE, _CURVATURE = Fraction(1, 10_000), Fraction(9, 10)
_LEAST_SHARE, _HALF, _GROWTH = Fraction(1, 10), Fraction(1, 2), 4


class _Line:
    """From x along a direction, with ‖F‖² as the height. A point at which F is not finite is huge."""

    most_cuts = MOST_CUTS

    def __init__(self, F: System, x: Iterate, u: Vector, direction: Vector) -> None:
        self._F, self._x, self._end, self.direction = F, x, u, direction
        self.at_zero = dot(x.f, x.f) if (known := F._known_square(x.f)) is None else known

    def full_step(self) -> tuple[Move, Scalar]:
        """Its evaluation is counted already."""
        f = self._F._uncounted(self._end)
        return Move(self._end, f, self.direction, 1), self._height(self._end, f)

    def step(self, t: Scalar) -> tuple[Move, Scalar]:
        f = self._F(u := self._x.u + t * self.direction)
        return Move(u, f, t * self.direction, t), self.finite(self._height(u, f))

    def finite(self, height: Scalar) -> Scalar:
        return self._F._machine.if_finite(height, UNDEFINED**2)

    def _height(self, u: Vector, f: Vector) -> Scalar:
        return dot(f, f)

    def allowed(self, t: Scalar) -> Scalar:
        return (1 - _DECREASE * t) ** 2 * self.at_zero

    def taken(self, move: Move, height: Scalar) -> Move:
        self._F._square = move.f, height
        return move


class _Descent(_Line):
    """With the rise of f as the height. If the direction points uphill, it goes the other way."""

    most_cuts, at_zero = MOST_TRIALS, 0

    def __init__(self, F: System, x: Iterate, _: Vector, direction: Vector) -> None:
        slope = dot(x.f, direction)
        self._way = pick(slope > 0, -1, 1)
        self._F, self._x, self.direction, self.slope = F, x, self._way * direction, self._way * slope
        self._end, self._base = x.u + self.direction, F._excess(x.u)

    def _height(self, u: Vector, f: Vector) -> Scalar:
        rise = self._F._excess(u) - self._base
        return pick(self._F._machine.is_finite(rise + dot(f, self.direction)), rise, UNDEFINED**2)

    def finite(self, height: Scalar) -> Scalar:
        return height

    def allowed(self, t: Scalar) -> Scalar:
        return _DECREASE * t * self.slope

    def taken(self, move: Move, height: Scalar) -> Move:
        return move._replace(t=self._way * move.t)


class _Trial(NamedTuple):
    move: Move
    height: Scalar
    cuts: Scalar
    last_t: Scalar  # of the trial before
    last_height: Scalar


def _halved(trial: _Trial, at_zero: Scalar) -> Scalar:
    return trial.move.t / 2


def _by_parabola(trial: _Trial, at_zero: Scalar) -> Scalar:
    """After ½: the lowest point of the parabola through 0 and the last two t, within 0.1 t to 0.5 t."""
    t, last = trial.move.t, trial.last_t
    now, before = last * (trial.height - at_zero), t * (trial.last_height - at_zero)
    # It is taken from t/2, which it all but equals after a huge ‖F‖. Only many bits would decide that tie.
    shift = (last - t) * now / (2 * (now - before))
    least = _HALF * t + minimum(maximum(shift, (_LEAST_SHARE - _HALF) * t), 0)
    return where(trial.cuts < 1, _HALF, where(now < before, least, _LEAST_SHARE * t))


def _backtrack(
    shorter: Callable[[_Trial, Scalar], Scalar], F: System, x: Iterate, u: Vector, direction: Vector
) -> Move:
    line = (_Descent if F._objective else _Line)(F, x, u, direction)

    def cut(trial: _Trial) -> _Trial:
        return _Trial(*line.step(shorter(trial, line.at_zero)), trial.cuts + 1, trial.move.t, trial.height)

    def shortened() -> tuple[Move, Scalar]:
        one = F._machine.constant(Fraction(1))
        first = _Trial(full._replace(t=one), line.finite(height), 0, one, line.at_zero)
        last = while_loop(lambda at: at.height > line.allowed(at.move.t), cut, first, at_most=line.most_cuts)
        is_low = last.height <= line.allowed(last.move.t)
        return last.move._replace(u=require(is_low, last.move.u)), last.height

    with F._machine.trying():
        full, height = line.full_step()
        return line.taken(*where(height <= line.allowed(1), (full, height), shortened))


class _Point(NamedTuple):
    t: Scalar
    rise: Scalar
    slope: Scalar


class _Bracket(NamedTuple):
    """The latest trial, and what was known before: from `low`, f falls towards `high`."""

    move: Move
    latest: _Point
    low: _Point
    high: _Point
    is_closed: Condition  # until then there is no such point


def _wolfe(F: System, x: Iterate, u: Vector, direction: Vector) -> Move:
    """Lengthens the step until it brackets one that meets the strong conditions, and then closes in."""
    line = _Descent(F, x, u, direction)

    def measured(move: Move, rise: Scalar) -> tuple[Move, _Point]:
        return move, _Point(move.t, rise, dot(move.f, line.direction))

    def is_good(at: _Point) -> Condition:
        steepest = _CURVATURE * line.slope
        return (at.rise <= line.allowed(at.t)) & (at.slope >= steepest) & (at.slope <= -steepest)

    def again(bracket: _Bracket) -> _Bracket:
        _, at, low, high, is_closed = bracket
        is_too_far = (at.rise > line.allowed(at.t)) | (at.rise >= low.rise)
        has_turned = at.slope * (at.t - low.t) > 0
        low, high = where(is_too_far, (low, at), where(has_turned, (at, low), (at, high)))
        is_closed = is_closed | is_too_far | has_turned
        t = where(is_closed, lambda: _interpolated(low, high), _GROWTH * at.t)
        return _Bracket(*measured(*line.step(t)), low, high, is_closed)

    def searched() -> Move:
        zero = _Point(0, 0, line.slope)
        first = _Bracket(full, at_one, zero, zero, False)
        last = while_loop(lambda at: ~is_good(at.latest), again, again(first), at_most=MOST_TRIALS - 1)
        return last.move._replace(u=require(is_good(last.latest), last.move.u))

    with F._machine.trying():
        full, at_one = measured(*line.full_step())
        return line.taken(where(is_good(at_one), full, searched), at_one.rise)


def _interpolated(low: _Point, high: _Point) -> Scalar:
    """Where the parabola with both values and the slope at `low` is least, but a tenth of the way or more."""
    width = high.t - low.t
    fall = -low.slope * width
    return low.t + maximum(fall / (2 * (high.rise - low.rise + fall)), _LEAST_SHARE) * width


LINE_SEARCHES: dict[str | None, Search | None] = {
    None: None,
    "armijo": partial(_backtrack, _by_parabola),
    "halving": partial(_backtrack, _halved),
    "wolfe": _wolfe,
}
