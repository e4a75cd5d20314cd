"""Slower players on balls, which know more of their numbers: their sizes, or their values as fractions."""

import operator
from collections.abc import Callable
from fractions import Fraction
from math import inf

from flint import arb, ctx, fmpq

from ..._tapes.tape import MAX_EXPONENT, Fault, Op, Tape
from ..arrays import Operation
from .numbers import NAN, Ball, enclosing, exponent, power_of_two
from .player import BallPlayer

_NUDGE = 1 - 2.0**-20  # of an argument. It moves any function that has not levelled off, even at an extremum.

_MOST_BITS = 4096  # of a fraction. Their length multiplies in each step, so only the first steps are exact.

_EXACTLY: dict[int, Callable[[fmpq, fmpq], fmpq]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: operator.truediv,
    Op.RECIPROCAL: lambda a, _: 1 / a,
    Op.COPY: lambda a, _: a,
    Op.NEGATE: lambda a, _: -a,
    Op.ABS: lambda a, _: abs(a),
}
_BINARY = (Op.ADD, Op.SUB, Op.MUL, Op.DIV)


class WatchingPlayer(BallPlayer):
    """A slower player that looks at the size of every result, and so overflows where MPFR does."""

    _sees_all = True

    def __init__(self) -> None:
        super().__init__()
        self.span = 0.0
        """Every result so far that is certainly not 0 lies within 2^±span."""

    def _operation(self, op: int, c: int, fault: int, slots: list[Ball]) -> Operation:
        operation = super()._operation(op, c, fault, slots)

        def watched(a: Ball, b: Ball) -> Ball:
            result = operation(a, b)
            if result > 0 or result < 0:
                size = exponent(result)
                self.span = max(self.span, abs(size))
                if size > MAX_EXPONENT:
                    return self._fail(fault and Fault.DIVERGED)
            return result

        return watched


class RoundingPlayer(WatchingPlayer):
    """Takes a ball about 0 for 0, if nothing in the run could have made a number that small.

    A cancellation can leave a tiny number only if tiny or huge ones went into it, as in 1 + e^(−x) − 1. So
    the ball must lie within 2^(−bits/2), and every number met within the square root of that. That is a
    ground, and no proof.
    """

    def sign(self, x: Ball, doubt: str) -> int:
        if x.contains(0) and 4 * self.span < ctx.prec and abs(x) < power_of_two(-ctx.prec // 2):
            return 0
        return super().sign(x, doubt)

    def _constants(self, tape: Tape) -> list[Ball]:
        balls = super()._constants(tape)
        for x in tape.constants:  # a constant such as 1 + 1e-6000 or tanh(1e6) has tiny parts of its own
            self.span = max(self.span, x.denominator.bit_length() if isinstance(x, Fraction) else x.scale)
        return balls

    def _slope(self, name: str, a: Ball, b: Ball) -> Ball:
        return NAN  # it must see the values that cancel

    def _call(self, fault: int, name: str, x: Ball) -> Ball:
        result = super()._call(fault, name, x)
        # Where a function has levelled off, as tanh(1e6) has, its value hides a term of unknown size.
        if abs(x) > 2 and result.is_finite() and result.overlaps(super()._call(fault, name, x * _NUDGE)):
            self.span = inf
        return result


class _Rational(arb):
    fraction: fmpq


class FractionPlayer(BallPlayer):
    _sees_all = True

    def _constants(self, tape: Tape) -> list[Ball]:
        exact = (x if isinstance(x, Fraction) else x.rational for x in tape.constants)
        constants = [
            enclosing(x) if q is None else _known(fmpq(q.numerator, q.denominator))
            for x, q in zip(tape.constants, exact, strict=True)
        ]
        return [*constants, *(_known(fmpq(p, q)) for table in tape.tables for p, q in table.pairs())]

    def _operation(self, op: int, c: int, fault: int, slots: list[Ball]) -> Operation:
        on_balls = super()._operation(op, c, fault, slots)
        if op not in _EXACTLY:
            return on_balls

        def exactly(a: Ball, b: Ball) -> Ball:
            p, q = _fraction(a), _fraction(b if op in _BINARY else a)
            if p is None or q is None or (not q and op in (Op.DIV, Op.RECIPROCAL)):
                return on_balls(a, b)
            return _known(_EXACTLY[op](p, q))

        return exactly


def _known(fraction: fmpq) -> Ball:
    if fraction.height_bits() > _MOST_BITS:
        return arb(fraction)
    ball = _Rational(fraction)
    ball.fraction = fraction
    return ball


def _fraction(x: Ball) -> fmpq | None:
    if isinstance(x, _Rational):
        return x.fraction
    is_short = x.is_exact() and x.is_finite() and x.bits() + abs(exponent(x)) <= _MOST_BITS
    return x.fmpq() if is_short else None
