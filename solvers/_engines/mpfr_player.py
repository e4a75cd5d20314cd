"""Plays the steps of a tape on gmpy2's numbers."""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import gmpy2

from broydenlab.problems._door import FUNCTIONS, is_for_flint, special_value

from .._language.scalars import MAX_ARGUMENT_EXPONENT
from .._tapes.parts import ArrayOp, Part
from .._tapes.tape import (
    KINDS_OF_NOTE,
    LEAST_WEIGHT,
    NOTE_BITS,
    NOTE_OFFSET,
    Fault,
    Note,
    Op,
    Tape,
    name_of,
    nested,
)
from .arrays import Factors, Operation, Rows, Solver, play_part
from .noise import Noise, constant
from .wide import leading_digits

Instruction = tuple[Callable[[Any, Any], Any], int, int, int]


def _too_large(x: Any) -> bool:
    return bool(gmpy2.is_regular(x) and gmpy2.get_exp(x) > MAX_ARGUMENT_EXPONENT)


def _special(name: str, x: Any) -> Any:
    context = gmpy2.get_context()
    result = special_value(name, x, context.precision)
    context.invalid |= not gmpy2.is_finite(result)
    return result


def _call(name: str) -> Callable[[Any, Any], Any]:
    def function(x: Any) -> Any:
        return _special(name, x) if is_for_flint(name, x) else getattr(gmpy2, name)(x)

    if FUNCTIONS[name].bounded:
        return lambda x, _: gmpy2.sqrt(-1) if _too_large(x) else function(x)  # raises the `invalid` flag
    return lambda x, _: function(x)


def _arithmetic(noise: Noise | None) -> dict[tuple[int, int], Operation]:
    plain = {Op.ADD: operator.add, Op.SUB: operator.sub, Op.MUL: operator.mul, Op.DIV: operator.truediv}
    four: dict[tuple[int, int], Operation]
    four = {(op, 0): noise.operation(operation) if noise else operation for op, operation in plain.items()}
    one, divide = gmpy2.mpfr(1), four[Op.DIV, 0]
    return four | {(Op.RECIPROCAL, 0): lambda a, _: divide(one, a)}


def _size(x: Any) -> int:
    """As `Note` says."""
    mantissa, exponent = leading_digits(x)
    return ((exponent - 2) << NOTE_BITS) + int(abs(mantissa) * 2 ** (NOTE_BITS + 1))


class PlainNumbers:
    def __init__(self, operation: Callable[..., Operation]) -> None:
        self.operation = operation

    def pick(self, flag: Any, yes: Any, no: Any) -> Any:
        return yes if flag else no

    def is_better(self, a: Any, b: Any) -> bool:
        return bool(gmpy2.cmp_abs(a, b) > 0)

    def is_zero(self, x: Any) -> bool:
        return not x

    def factors(self, A: Rows) -> Solver:
        return Factors(A, self)


class MpfrPlayer:
    """Use it under one context of gmpy2, whose precision it takes. With `noise` it plays the lower pass.

    A step is first played with no look at its results. If gmpy2 then has a flag up, it is played again.
    """

    def __init__(self, tape: Tape, noise: Noise | None = None) -> None:
        bits = gmpy2.get_context().precision
        entries = (Fraction(*x) for table in tape.tables for x in table.pairs())
        known = (constant(x, bits, noise is not None) for x in (*tape.constants, *entries))
        self.slots = tape.slots_with(gmpy2.mpfr(0), known)
        self._margins = self._outside = self._fault = 0
        self._tape, self._rows, self._noise = tape, tape.code.tolist(), noise
        yes, no = gmpy2.mpfr(1), gmpy2.mpfr(0)
        self._operations: dict[tuple[int, int], Callable[[Any, Any], Any]] = {
            **_arithmetic(noise),
            (Op.COPY, 0): lambda a, _: a,
            (Op.NEGATE, 0): lambda a, _: -a,
            (Op.ABS, 0): lambda a, _: abs(a),
            (Op.LARGER, 0): lambda a, b: yes if gmpy2.cmp_abs(a, b) > 0 or (a != a and b == b) else no,
            (Op.LESS, 0): lambda a, b: yes if a < b else no,
            (Op.LESS, 1): lambda a, b: yes if a <= b else no,
            (Op.REQUIRE, 0): lambda a, b: b if a else gmpy2.sqrt(-1),
            (Op.POWER, 0): self._function(lambda a, b: a**b if a == a and b == b else gmpy2.nan()),
        }
        self._operations[Op.MUL, 1] = self._operations[Op.MUL, 0]
        self._eliminating = self._operations | _arithmetic(noise and Noise(stands_still=True))
        self._operations[Op.LARGER, 1] = self._operations[Op.LARGER, 0]
        self._hasty = self._instructions(self._rows, careful=False)

    @property
    def notes(self) -> tuple[int, int, int]:
        return self._margins, self._outside, self._noise.state if self._noise else 0

    @notes.setter
    def notes(self, notes: Sequence[int]) -> None:
        self._margins, self._outside, stream = notes
        if self._noise:
            self._noise.state = stream

    def _function(self, plain: Operation) -> Operation:
        return self._noise.function(plain) if self._noise else plain

    def step(self) -> int:
        """Returns the fault."""
        inputs, context = self._tape.inputs, gmpy2.get_context()
        before, notes, self._fault = self.slots[:inputs], self.notes, 0
        context.clear_flags()
        self._play(self._hasty)
        if context.invalid or context.divzero or context.overflow or any(map(gmpy2.is_nan, before)):
            self.slots[:inputs], self.notes = before, notes
            self._play(self._careful)
        return self._fault

    def once(self, state: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        """One step from this state: the next one, and what is observed."""
        tape, slots = self._tape, self.slots
        slots[: tape.inputs] = state[: tape.inputs]
        self.step()
        return slots[: tape.outputs], [slots[slot] for slot in tape.observed.tolist()]

    @cached_property
    def _careful(self) -> list[Instruction]:
        return self._instructions(self._rows, careful=True)

    def _play(self, instructions: list[Instruction]) -> None:
        slots = self.slots
        for operation, target, a, b in instructions:
            slots[target] = operation(slots[a], slots[b])

    def _instructions(self, rows: Sequence[Sequence[int]], careful: bool) -> list[Instruction]:
        """One without a target writes its first operand back."""
        instructions: list[Instruction] = []
        for (op, target, a, b, c, fault), block in nested(rows):
            if op in (Op.IF, Op.LOOP):
                play = partial(
                    self._loop if op == Op.LOOP else self._if, self._instructions(block, careful), a, b
                )
                instructions.append((play, a, a, a))
            elif op == Op.ARRAY:
                part = Part.of_row(self._tape.parts[c].tolist())
                instructions.append((partial(self._array, part, fault if careful else None), target, a, b))
            elif op == Op.NOTE:
                instructions.append((partial(self._note, c), a, a, a))
            elif op == Op.PICK:
                instructions.append((partial(self._pick, c), target, a, b))
            else:
                instructions.append((self._scalar(op, c, fault if careful else None), target, a, b))
        return instructions

    def _scalar(self, op: int, c: int, fault: int | None) -> Operation:
        operation, is_hasty = self._operation(op, c), fault is None or Op.COPY <= op <= Op.PICK
        return operation if is_hasty else partial(self._carefully, operation, op, c, fault or 0)

    def _operation(self, op: int, c: int) -> Operation:
        return self._function(_call(name_of(c))) if op == Op.CALL else self._operations[op, c]

    def _if(self, block: list[Instruction], slot: int, wanted: int, flag: Any, _: Any) -> Any:
        if bool(flag) == wanted:
            self._play(block)
        return self.slots[slot]

    def _loop(self, block: list[Instruction], slot: int, most: int, *_: Any) -> Any:
        while most and self.slots[slot]:
            self._play(block)
            most -= 1
        return self.slots[slot]

    def _array(self, part: Part, fault: int | None, *_: Any) -> None:
        """A step that is played with no look at its results has no `fault`."""
        is_elimination = part.op in (ArrayOp.FACTOR, ArrayOp.LDU)

        def operation(op: int, c: int = 0) -> Operation:
            if op == Op.NOTE:
                return partial(self._note, c)
            return self._eliminating[op, c] if is_elimination else self._scalar(op, c, fault)

        play_part(part, self.slots, PlainNumbers(operation))
        if is_elimination:
            first, n = part.target.first, part.counts[0]
            rows = (
                self.slots[first].rows if part.op == ArrayOp.FACTOR else [self.slots[first : first + n * n]]
            )
            if not all(gmpy2.is_finite(x) for row in rows for x in row):
                self._fault = self._fault or fault or 0
                rows = [[gmpy2.sqrt(-1)] * len(row) for row in rows]
            rows = [[x or abs(x) for x in row] for row in rows]  # a zero has no sign, however it came about
            if part.op == ArrayOp.FACTOR:
                self.slots[first].rows = rows
                for k, row in enumerate(rows):
                    self._note(Note.MARGIN + KINDS_OF_NOTE * LEAST_WEIGHT, row[k])
            else:
                self.slots[first : first + n * n] = rows[0]

    def _note(self, c: int, x: Any, _: Any = None) -> Any:
        if gmpy2.is_regular(x):
            (weight, kind), size, one = divmod(c, KINDS_OF_NOTE), _size(x), 1 << NOTE_BITS
            self._margins += weight * (max(size - one, 0) if kind == Note.LARGE else size + NOTE_OFFSET * one)
            self._outside += kind == Note.EDGE and x < 0
        return x

    def _pick(self, no: int, flag: Any, yes: Any) -> Any:
        return yes if flag else self.slots[no]

    def _carefully(
        self, operation: Callable[[Any, Any], Any], op: int, c: int, fault: int, a: Any, b: Any
    ) -> Any:
        result = operation(a, b)
        if gmpy2.is_finite(result):
            return result
        too_large = op == Op.CALL and FUNCTIONS[name_of(c)].bounded and _too_large(a)
        overflow = op == Op.POWER and gmpy2.is_infinite(result) and a != 0
        overflow |= op == Op.CALL and FUNCTIONS[name_of(c)].special and gmpy2.is_infinite(result)
        if fault and not (op == Op.REQUIRE and a):
            self._fault = self._fault or (Fault.DIVERGED if too_large or overflow else fault)
        return gmpy2.nan()
