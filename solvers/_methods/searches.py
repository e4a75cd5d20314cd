"""Line searches on ‖F‖, as in C. T. Kelley, Solving Nonlinear Equations with Newton's Method (SIAM, 2003)."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from .._language.choice import maximum, minimum, require, where, while_loop
from .._language.linalg import dot
from .._language.scalars import Scalar
from .._language.system import UNDEFINED, Iterate, Move, Search, System

MOST_CUTS = 30
"""By then t is below 1e-9, and the direction is all but surely none of descent."""

_DECREASE = Fraction(1, 10_000)
_LEAST_SHARE, _HALF = Fraction(1, 10), Fraction(1, 2)


class _Trial(NamedTuple):
    move: Move
    square: Scalar  # ‖F‖² there
    cuts: Scalar
    last_t: Scalar  # of the trial before
    last_square: Scalar


def _halved(trial: _Trial, at_zero: Scalar) -> Scalar:
    return trial.move.t / 2


def _by_parabola(trial: _Trial, at_zero: Scalar) -> Scalar:
    """After ½: where the parabola through ‖F‖² at 0 and at the last two t is least, within 0.1 t to 0.5 t."""
    t, last = trial.move.t, trial.last_t
    now, before = last * (trial.square - at_zero), t * (trial.last_square - at_zero)
    # It is taken from t/2, which it all but equals after a huge ‖F‖. Only many bits would decide that tie.
    shift = (last - t) * now / (2 * (now - before))
    least = _HALF * t + minimum(maximum(shift, (_LEAST_SHARE - _HALF) * t), 0)
    return where(trial.cuts < 1, _HALF, where(now < before, least, _LEAST_SHARE * t))


def _backtrack(
    shorter: Callable[[_Trial, Scalar], Scalar], F: System, x: Iterate, at_zero: Scalar, full: Move
) -> tuple[Move, Scalar]:
    """A point at which F is not defined, or overflows, is rejected like any other."""
    machine = F._machine

    def allowed(t: Scalar) -> Scalar:
        return (1 - _DECREASE * t) ** 2 * at_zero

    def cut(trial: _Trial) -> _Trial:
        t = shorter(trial, at_zero)
        u = x.u + t * full.s
        f = F(u)
        square = machine.if_finite(dot(f, f), UNDEFINED**2)
        return _Trial(Move(u, f, t * full.s, t), square, trial.cuts + 1, trial.move.t, trial.square)

    def shortened() -> tuple[Move, Scalar]:
        one = machine.constant(Fraction(1))
        first = _Trial(full._replace(t=one), machine.if_finite(square, UNDEFINED**2), 0, one, at_zero)
        last = while_loop(lambda at: at.square > allowed(at.move.t), cut, first, at_most=MOST_CUTS)
        return last.move._replace(u=require(last.square <= allowed(last.move.t), last.move.u)), last.square

    with machine.trying():
        square = dot(full.f, full.f)
        return where(square <= allowed(1), (full, square), shortened)


LINE_SEARCHES: dict[str | None, Search | None] = {
    None: None,
    "armijo": partial(_backtrack, _by_parabola),
    "halving": partial(_backtrack, _halved),
}
