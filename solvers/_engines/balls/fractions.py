"""A player whose balls remember the fractions that they stand for, so that 1/3 + 2/3 − 1 is exactly 0."""

import operator
from collections.abc import Callable
from fractions import Fraction

from flint import arb, fmpq

from ..._tapes.tape import Op, Tape
from ..arrays import Operation
from .numbers import Ball, enclosing, exponent
from .player import Player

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


class _Known(arb):
    fraction: fmpq


class FractionPlayer(Player):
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
    ball = _Known(fraction)
    ball.fraction = fraction
    return ball


def _fraction(x: Ball) -> fmpq | None:
    if isinstance(x, _Known):
        return x.fraction
    is_short = x.is_exact() and x.is_finite() and x.bits() + abs(exponent(x)) <= _MOST_BITS
    return x.fmpq() if is_short else None
