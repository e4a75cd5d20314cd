"""Plays a tape on balls, one run at a time.

A fault is reported only if exact arithmetic has it too. Where the balls leave that open, the player raises
`Undecided`. Where they leave a comparison open, the result encloses both branches.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial

from broydenlab.problems._door import FUNCTIONS

from ..._language.scalars import MAX_ARGUMENT_EXPONENT
from ..._tapes.parts import Part
from ..._tapes.tape import MAX_EXPONENT, Fault, Op, Tape, name_of, nested
from ..arrays import play_part
from .numbers import NAN, ONE, ZERO, Ball, BallNumbers, enclosing, exponent, power_of_two
from .slopes import share, slope

_Operation = Callable[[Ball, Ball], Ball]
_Code = list[tuple[_Operation, int, int, int]]

_PLAIN: dict[int, _Operation] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.COPY: lambda a, _: a,
    Op.NEGATE: lambda a, _: -a,
    Op.ABS: lambda a, _: abs(a),
}

_EITHER = ZERO.union(ONE)  # the flag of a comparison that may go either way
_TIE = "a comparison may be a tie"


class Undecided(ArithmeticError):
    """The message says what the balls leave open. More bits may help."""

    iterate: int | None = None
    """The one that the run could not get past, if it did not reach its end."""


class BallPlayer:
    """Use it under one `precision`."""

    _sees_all = False  # whether it must see each operation of an elimination

    def __init__(self) -> None:
        self._prepared: dict[Tape, tuple[list[Ball], _Code, list[int]]] = {}
        self._fault: Fault | None = None
        self.has_failed = False
        """Whether an operation has had no value, if only at a trial point."""

    def play(self, tape: Tape, state: Sequence[Ball]) -> tuple[list[Ball], list[Ball], Fault | None]:
        """One step: the next state, what is observed, and the first fault."""
        if tape not in self._prepared:
            slots = tape.slots_with(ZERO, self._constants(tape))
            self._prepared[tape] = slots, self._code(tape.code.tolist(), slots, tape), tape.observed.tolist()
        slots, code, observed = self._prepared[tape]
        slots[: tape.inputs], self._fault = state[: tape.inputs], None
        _play(code, slots)
        return slots[: tape.outputs], [slots[slot] for slot in observed], self._fault

    def sign(self, x: Ball, doubt: str) -> int:
        """The sign of the finite number in the ball."""
        if x > 0:
            return 1
        if x < 0:
            return -1
        if x.is_zero():
            return 0
        raise Undecided(doubt)

    def _constants(self, tape: Tape) -> list[Ball]:
        entries = (x for table in tape.tables for block in table.in_balls() for x in block.entries())
        return [*map(enclosing, tape.constants), *entries]

    def _code(self, rows: Sequence[Sequence[int]], slots: list[Ball], tape: Tape) -> _Code:
        """The head of a block writes its flag back."""
        code: _Code = []
        for (op, target, a, b, c, fault), block in nested(rows):
            if op in (Op.IF, Op.LOOP):
                play = self._loop if op == Op.LOOP else self._if
                code.append((partial(play, self._code(block, slots, tape), slots, a, b), a, a, a))
            elif op == Op.ARRAY:
                part = Part.of_row(tape.parts[c].tolist())
                code.append((partial(self._array, part, fault, slots), target, a, b))
            elif op == Op.LESS and a == b:
                code.append((lambda x, _: ONE if x.is_finite() else ZERO, target, a, b))
            else:
                code.append((self._operation(op, c, fault, slots), target, a, b))
        return code

    def _array(self, part: Part, fault: int, slots: list[Ball], *_: Ball) -> Ball:
        def operation(op: int, c: int = 0) -> _Operation:
            return self._operation(op, c, fault, slots)

        play_part(part, slots, BallNumbers(operation, _pick, _better_pivot, may_invert=not self._sees_all))
        return ZERO

    def _if(self, block: _Code, slots: list[Ball], slot: int, wanted: int, flag: Ball, _: Ball) -> Ball:
        if _is_open(flag):
            before = self._fault
            _play(block, slots)
            if self._fault != before:
                raise Undecided(_TIE)
        elif flag.is_zero() != wanted:
            _play(block, slots)
        return slots[slot]

    def _loop(self, block: _Code, slots: list[Ball], slot: int, most: int, *_: Ball) -> Ball:
        while most and _holds(slots[slot]):
            _play(block, slots)
            most -= 1
        return slots[slot]

    def _operation(self, op: int, c: int, fault: int, slots: list[Ball]) -> _Operation:
        match op:
            case Op.LESS:
                return partial(self._less, c)
            case Op.REQUIRE:
                return lambda flag, x: x if _holds(flag) else self._fail(fault)
            case Op.PICK:
                return lambda flag, yes: _pick(flag, yes, slots[c])
            case Op.LARGER:
                return _better_pivot if c else self._larger
            case Op.DIV:
                return share if c else partial(self._divide, fault)
            case Op.COPY if c:
                return lambda a, _: a.mid() if a.is_finite() else NAN
            case Op.SLOPE:
                return partial(self._slope, name_of(c))
            case Op.RECIPROCAL:
                return lambda a, _: self._divide(fault, ONE, a)
            case Op.POWER:
                return partial(self._power, fault)
            case Op.CALL:
                return lambda a, _: self._call(fault, name_of(c), a)
        return _PLAIN[op]

    def _fail(self, fault: int) -> Ball:
        self.has_failed = True
        self._fault = self._fault or (Fault(fault) if fault else None)
        return NAN

    def _less(self, or_equal: int, a: Ball, b: Ball) -> Ball:
        if not (a.is_finite() and b.is_finite()):
            return ZERO
        try:
            return ONE if self.sign(a - b, "") < or_equal else ZERO
        except Undecided:
            return _EITHER

    def _larger(self, a: Ball, b: Ball) -> Ball:
        if not (a.is_finite() and b.is_finite()):
            return ONE if b.is_finite() else ZERO
        try:
            return ONE if self.sign(abs(a) - abs(b), "") > 0 else ZERO
        except Undecided:
            return _EITHER

    def _divide(self, fault: int, a: Ball, b: Ball) -> Ball:
        if b.is_finite() and self.sign(b, "a divisor cannot be told from 0"):
            return _finite(a / b) if a.is_finite() else NAN
        return self._fail(fault)

    def _slope(self, name: str, a: Ball, b: Ball) -> Ball:
        return slope(name, a, b)

    def _power(self, fault: int, base: Ball, power: Ball) -> Ball:
        if not (base.is_finite() and power.is_finite()):
            return NAN
        sign = self.sign(base, "the base of a power cannot be told from 0")
        if sign == 0:
            sign = self.sign(power, "the exponent of 0 cannot be told from 0")
            return self._fail(fault) if sign < 0 else ZERO if sign else ONE
        if sign < 0 and not power.is_integer():
            if power.contains_integer():
                raise Undecided("the exponent of a negative number may be whole")
            return self._fail(fault)
        return _finite(base**power)

    def _call(self, fault: int, name: str, x: Ball) -> Ball:
        function = FUNCTIONS[name]
        if not x.is_finite():
            return NAN
        if function.bounded:
            room = power_of_two(MAX_ARGUMENT_EXPONENT) - abs(x)
            if self.sign(room, f"the argument of {name} may be at its bound") <= 0:
                return self._fail(fault and Fault.DIVERGED)
        ends = [end for end in (function.domain.low, function.domain.high) if end is not None]
        for end, margin in zip(ends, function.domain.margins(x), strict=True):
            sign = self.sign(margin, f"the argument of {name} may be at the end of its domain")
            if sign < 0 or (sign == 0 and not function.domain.has_ends):
                return self._fail(fault)
            if sign == 0:
                x = ONE * end
        if function.is_pole(x):
            return self._fail(fault)
        y = _finite(function.on_balls(x))
        is_out_of_range = function.special and not y.contains(0) and abs(exponent(y)) > MAX_EXPONENT
        return self._fail(fault and Fault.DIVERGED) if is_out_of_range else y


def _play(code: _Code, slots: list[Ball]) -> None:
    for operation, target, a, b in code:
        slots[target] = operation(slots[a], slots[b])


def _is_open(flag: Ball) -> bool:
    return not flag.is_exact() and flag.contains(0)


def _holds(flag: Ball) -> bool:
    if _is_open(flag):
        raise Undecided(_TIE)
    return not flag.is_zero()


def _pick(flag: Ball, yes: Ball, no: Ball) -> Ball:
    if not _is_open(flag):
        return no if flag.is_zero() else yes
    if yes.is_finite() != no.is_finite():
        raise Undecided(_TIE)
    return yes.union(no)


def _better_pivot(a: Ball, b: Ball) -> Ball:
    """Whether a is further from 0 than b for certain, or else could be."""
    if not (a.is_finite() and b.is_finite()):
        return ONE if b.is_finite() else ZERO
    return ONE if (a.abs_lower(), a.abs_upper()) > (b.abs_lower(), b.abs_upper()) else ZERO


def _finite(x: Ball) -> Ball:
    if not x.is_finite():
        raise Undecided("the balls have grown too wide")
    return x
