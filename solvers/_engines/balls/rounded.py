"""Plays the tape of a rounded run for a proof. It shares no operation with the engines.

A number of a format is an exact ball, an infinity or NaN. An operation is done on fractions, or enclosed by
FLINT, and is then rounded with whole numbers. All that is not rounded is left to the balls.
"""

import operator
from collections.abc import Callable
from functools import partial
from math import copysign, inf, isfinite, isnan, nan
from typing import Any

from flint import arb
from gmpy2 import mpq

from broydenlab.problems._door import FUNCTIONS

from ..._language.formats import Format
from ..._tapes.parts import Part
from ..._tapes.tape import Fault, Op, Tape, name_of, unmarked
from ..arrays import play_part
from ..rounded import RoundedFactors
from .numbers import ONE, ZERO, Ball, BallNumbers, exponent
from .player import BallPlayer, Undecided

Number = Any
"""A fraction, as an `mpq`; or a float, which is an infinity or NaN."""

_MINUS_ZERO = arb(0)  # a ball has no sign of 0, so this one is told by its identity

_MOST_EXPONENT = 2**20  # of a number that is taken as a fraction
_MOST_POWER = 1000
_AT_INFINITY: dict[str, Callable[[], tuple[Any, Any]]] = {
    **dict.fromkeys(("sqrt", "log"), lambda: (nan, inf)),
    **dict.fromkeys(("sin", "cos", "tan"), lambda: (nan, nan)),
    **dict.fromkeys(("tanh", "erf"), lambda: (-ONE, ONE)),
    "exp": lambda: (ZERO, inf),
    "sinh": lambda: (-inf, inf),
    "cosh": lambda: (inf, inf),
    "atan": lambda: (-arb.pi() / 2, arb.pi() / 2),
}
_FOUR: dict[int, Callable[[Any, Any], Any]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: operator.truediv,
}


def nearest(x: Number, format: Format) -> Number:
    """Python rounds a tie to the even neighbour."""
    if isinstance(x, float) or not x:
        return x
    size = x.numerator.bit_length() - x.denominator.bit_length()
    size -= abs(x) < mpq(2) ** size
    unit = mpq(2) ** ((size if format.emin is None else max(size, format.emin)) + 1 - format.bits)
    near = round(x / unit) * unit
    return (
        near
        if format.emax is None or size < format.emax or abs(near) < 2 ** (format.emax + 1)
        else inf
        if x > 0
        else -inf
    )


def number(x: Ball) -> Number:
    """The midpoint."""
    if not x.is_finite():
        return float(x.mid())
    mantissa, shift = map(int, x.mid().man_exp())
    if abs(shift) > _MOST_EXPONENT:
        raise Undecided("a number is too far from 1 to be taken as a fraction")
    return mantissa * mpq(2) ** shift


def ball(x: Number) -> Ball:
    """Of one whose denominator is a power of two."""
    return arb(x) if isinstance(x, float) else arb((int(x.numerator), 1 - x.denominator.bit_length()))


def rounded(x: Ball, format: Format) -> Number:
    """What all numbers in the ball are rounded to."""
    if format.emax and x.is_finite() and not x.contains(0) and abs(size := exponent(x)) > 2 * format.emax:
        x = x.sgn() * (2 * ONE) ** (2 * format.emax) if size > 0 else ZERO
    low, high = (nearest(number(end), format) for end in (x.lower(), x.upper()))
    if not x.is_finite() or low != high:
        raise Undecided("a number may lie halfway between two of the format")
    return low


def _four(op: int, a: Number, b: Number) -> Number:
    """Where it meets an infinity, a finite number counts by its sign alone. A zero has none."""
    if op == Op.DIV and not b:
        return nan if a != a or not a else inf if a > 0 else -inf
    if isinstance(a, mpq) and isinstance(b, mpq):
        return _FOUR[op](a, b)
    x = _FOUR[op](*(x if isinstance(x, float) else float((x > 0) - (x < 0)) for x in (a, b)))
    return mpq(int(x)) if isfinite(x) else x


def _power(format: Format, a: Number, b: Number) -> Number:
    if isinstance(a, float) or isinstance(b, float):
        if b == 0 or a == 1:
            return mpq(1)
        if a != a or b != b:
            return nan
        if isinstance(b, float) or b.denominator > 1:
            raise Undecided("a power has an infinite operand")
        return mpq(0) if b < 0 else copysign(inf, a) if b % 2 else inf
    if not a and b:
        return a if b > 0 else inf
    if b.denominator == 1 and abs(b) <= _MOST_POWER:
        return a ** int(b)
    return nan if a < 0 and b.denominator > 1 else rounded(ball(a) ** ball(b), format)


def _call(format: Format, name: str, a: Number) -> Number:
    function = FUNCTIONS[name]
    if isinstance(a, float):
        if not (isnan(a) or name in _AT_INFINITY):
            raise Undecided(f"the argument of {name} is infinite")
        limit = a if isnan(a) else _AT_INFINITY[name]()[a > 0]
        return limit if isinstance(limit, float) else rounded(limit, format)
    x = ball(a)
    if any(margin < 0 for margin in function.domain.margins(x)):
        return nan
    return -inf if name == "log" and not a else rounded(function.on_balls(x), format)


def _roughly(x: Ball) -> float:
    """For comparing with an infinity or NaN."""
    return 0.0 if x.is_finite() else number(x)


def _is_negative(x: Ball) -> bool:
    return x is _MINUS_ZERO or bool(x < 0)


def _signed(size: Ball, is_negative: bool) -> Ball:
    return size if not is_negative else _MINUS_ZERO if size.is_zero() else -size


def _comes_negative(op: int, c: int, first: Ball, second: Ball) -> bool:
    """Of a result that is 0, or infinite for a 0, by IEEE 754."""
    a, b = _is_negative(first), _is_negative(second)
    if op == Op.POWER:
        return a and number(second) % 2 == 1
    if op == Op.CALL:
        return a and FUNCTIONS[name_of(c)].at_zero == 0
    by_op = {Op.ADD: a and b, Op.SUB: a and not b, Op.COPY: a, Op.NEGATE: not a}
    return by_op.get(Op(op), a != b)


class RoundingPlayer(BallPlayer):
    def play(self, tape: Tape, state: Any) -> tuple[list[Ball], list[Ball], Fault | None]:
        """A fault counts only if it leaves a number of the run that is not finite."""
        state, seen, fault = super().play(tape, state)
        is_sound = all(x.is_finite() for x in state[: tape.own])
        return state, seen, None if is_sound else fault or Fault.DIVERGED

    def _operation(self, op: int, c: int, fault: int, slots: list[Ball]) -> Callable[[Ball, Ball], Ball]:
        own_fault, format = unmarked(fault)
        if not format and op == Op.NEGATE:
            return lambda x, _: _signed(abs(x), not _is_negative(x)) if x.is_zero() else -x
        if not format or op == Op.REQUIRE:
            return super()._operation(op, c, own_fault, slots)
        return partial(self._rounding, format, op, c, own_fault)

    def _rounding(self, format: Format, op: int, c: int, fault: int, first: Ball, second: Ball) -> Ball:
        """A constant comes as a ball about a number of the format, or about any number if it is copied."""
        if op in (Op.COPY, Op.NEGATE):
            x = rounded(first, format) if first.is_finite() else number(first)
            x, is_pole = -x if op == Op.NEGATE else x, False
        elif op == Op.CALL:
            x, is_pole = _call(format, name_of(c), a := number(first)), abs(a) in (0, 1)
        elif op == Op.POWER:
            x, is_pole = _power(format, a := number(first), number(second)), not a
        else:
            op, first, second = (Op.DIV, ONE, first) if op == Op.RECIPROCAL else (op, first, second)
            x, is_pole = _four(op, number(first), number(second)), op == Op.DIV and second.is_zero()
        if isinstance(x := nearest(x, format), float):
            self._fail(fault and (fault if isnan(x) or is_pole else Fault.DIVERGED))
        is_sign_open = not x or (is_pole and op != Op.CALL and x in (inf, -inf))
        return _signed(ball(abs(x)), _comes_negative(op, c, first, second)) if is_sign_open else ball(x)

    def _less(self, or_equal: int, a: Ball, b: Ball) -> Ball:
        if a.is_finite() and b.is_finite():
            return super()._less(or_equal, a, b)
        return ONE if (operator.le if or_equal else operator.lt)(_roughly(a), _roughly(b)) else ZERO

    def _larger(self, a: Ball, b: Ball) -> Ball:
        if a.is_finite() and b.is_finite():
            return super()._larger(a, b)
        x, y = _roughly(a), _roughly(b)
        return ONE if abs(x) > abs(y) or (x != x and y == y) else ZERO

    def _array(self, part: Part, fault: int, slots: list[Ball], *_: Ball) -> Ball:
        own_fault, format = unmarked(fault)
        if not format:
            return super()._array(part, fault, slots)

        def operation(op: int, c: int = 0, *, is_trial: bool = False) -> Callable[[Ball, Ball], Ball]:
            return self._operation(op, c, fault - is_trial * own_fault, slots)

        play_part(
            part,
            slots,
            _Numbers(operation, lambda flag, yes, no: no if flag.is_zero() else yes, self._larger, False),
        )
        return ZERO


class _Numbers(BallNumbers):
    def factors(self, A: list[list[Ball]]) -> RoundedFactors:
        return RoundedFactors(A, self, lambda x: x.is_finite())
