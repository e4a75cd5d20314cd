"""Tapes: programs on numbered slots, which the engines play.

Every operation is rounded correctly to nearest. There are no infinities: a result that is not finite
becomes NaN, and the first operation of a step where that happens names the run's fault, unless its own
fault is 0. The only control is a block of instructions that is skipped or repeated. An engine may leave
anything in the slots that a skipped block writes.

On the tape of a rounded run an instruction may be `marked` with a format. It then rounds to that, and follows
IEEE 754, infinities and all. Such a step has a fault only if it leaves the method's `own` state with a number
that is not finite. The first operation that gave one names the fault, and an overflow is `DIVERGED`.
"""

import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cache, cached_property
from typing import TypeVar

import numpy as np

from broydenlab.problems._door import FUNCTIONS, IN_MPFR, Constant, FractionTable, divided

from .._language.formats import Format

T = TypeVar("T")

KINDS_OF_NOTE, NOTE_BITS, NOTE_OFFSET, LEAST_WEIGHT = 4, 24, 2**16, 2**12

MARGINS, OUTSIDE, STREAM = range(NOTES := 3)
"""A run's notes: the sum of the sizes, the count of arguments outside, and the state of its `Noise`."""

MAX_EXPONENT = 2**30 - 1
"""MPFR's range. A larger result ends the run as diverged, and a result below its reciprocal is 0."""

MAX_NESTING = 200
"""Of blocks. Mirrored in `tape.h`."""

_FAULTS = 16
_BASE = 64
_FIRST_FREE = _BASE**3
_CYCLIC = ("exp", "sin", "cos", "sinh", "cosh")  # whose derivatives repeat
_HIGHEST_ORDER = 16  # of those that C takes

_names = dict(enumerate(IN_MPFR))
_lock = threading.Lock()


class Fault(IntEnum):
    """What it means that an operation has no finite result. `DIVERGED` is mirrored in `tape.h`."""

    SINGULAR = 3
    DIVERGED = 4
    DOMAIN_ERROR = 5
    NO_STEP = 8


class Op(IntEnum):
    """Mirrored in `_engines/native/c/tape.h`."""

    ADD = 0
    SUB = 1
    MUL = 2  # c is 1 if only the next instruction reads it, as a term of a sum, which may absorb it unseen
    DIV = 3  # c is 1, on a bare tape only, if the result is known to lie within ±1; 0/0 is then 0
    RECIPROCAL = 4
    COPY = 5
    NEGATE = 6
    ABS = 7
    LARGER = 8  # 1 if |a| > |b|, else 0; NaN is the largest. c is 1 if the choice is free
    PICK = 9  # b if a is not 0, else c
    POWER = 10
    CALL = 11  # of the function with the number c in `calls`
    LESS = 12  # 1 if a < b, or with c = 1 if a <= b; else 0, as for NaN
    REQUIRE = 13  # b, and a fault if a is 0
    NOTE = 14  # adds to the run's notes: see `Note`. It has no target, nor have the next two
    IF = 15  # plays the next c instructions if a is not 0, or with b = 0 if it is 0
    LOOP = 16  # plays them while a is not 0, at most b times
    ARRAY = 17  # plays the tape's `parts[c]`, with the slots from its target on as room to work in
    SLOPE = 18  # on a bare tape only: f[a, b] for the function c, or NaN if the player declines
    INPUT = 19  # from here on: nodes of a recording, never on a tape
    CONSTANT = 20
    CHOOSE = 21  # a PICK that needs only what it picks
    CARRIED = 22  # value b of loop a, as a round begins
    RESULT = 23  # the same after the last round


ROUNDS = frozenset([Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.RECIPROCAL, Op.POWER, Op.CALL])
"""The operations that round. So does a COPY that is marked with a format."""


def marked(fault: int, format: Format) -> int:
    """The last field of an instruction. Mirrored in `rounded.h`."""
    return fault + _FAULTS * format.number


@cache
def unmarked(mark: int) -> tuple[int, Format | None]:
    number, fault = divmod(mark, _FAULTS)
    return fault, Format.numbered(number) if number else None


class Note(IntEnum):
    """What a number adds to a run's notes: see `guards`. Mirrored in `tape.h`.

    Its size is e − 1 + (2m − 1) for ±m · 2^e with 1/2 <= m < 1, which is within 0.09 of log₂ and as
    continuous. It is taken in units of 2^−NOTE_BITS, rounded down in m. 0 and NaN add nothing.

    A NOTE's c is its kind plus `KINDS_OF_NOTE` times a weight. Weights differ, so that the errors of two
    sizes do not cancel.
    """

    MARGIN = 0  # its size plus `NOTE_OFFSET`, times the weight
    EDGE = 1  # the same; and if it is negative, 1 to the count of arguments outside their domains
    LARGE = 2  # its size less 1, times the weight, if it is 2 or more in magnitude


@dataclass(frozen=True, eq=False)
class Tape:
    """Slots hold the state first, then the constants, then scratch values.

    A step reads the first `inputs` slots and leaves the next state in the first `outputs` slots.
    """

    code: np.ndarray  # a row of int32 per operation: op, target, a, b, c, fault
    inputs: int
    outputs: int
    constants: tuple[Constant | Fraction, ...]
    slots: int
    observed: np.ndarray  # the slots whose leading digits are reported after each step
    parts: np.ndarray  # a row of int32 for each ARRAY: see `parts`
    tables: tuple[FractionTable, ...]  # their entries follow the constants, row by row
    own: int = 0  # in a rounded run: how many of the outputs decide its further course

    @cached_property
    def formats(self) -> frozenset[Format]:
        """Those that its instructions are marked with."""
        return frozenset(filter(None, (unmarked(x)[1] for x in np.unique(self.code[:, 5]).tolist())))

    def check_bits(self, bits: int) -> None:
        if any(format.bits >= bits for format in self.formats):
            raise ValueError(f"{bits} bits do not hold the formats of this tape")

    @property
    def is_rounded(self) -> bool:
        return bool(self.own or self.formats)

    @property
    def first_constant(self) -> int:
        return max(self.inputs, self.outputs)

    def slots_with(self, zero: T, known: Iterable[T]) -> list[T]:
        """The slots before a step, for these values of the constants and then of the tables' entries."""
        slots = [*[zero] * self.first_constant, *known]
        return slots + [zero] * (self.slots - len(slots))


def nested(rows: Sequence[Sequence[int]]) -> Iterator[tuple[Sequence[int], Sequence[Sequence[int]]]]:
    """The instructions that are in no block, each with the block that it heads."""
    place = 0
    while place < len(rows):
        row = rows[place]
        length = row[4] if row[0] in (Op.IF, Op.LOOP) else 0
        yield row, rows[place + 1 : place + 1 + length]
        place += 1 + length


@cache
def number_of(name: str) -> int:
    """The number by which a tape names a function. Mirrored in `_engines/native/c/special.c`.

    MPFR's functions come first. A quotient such as sin(x)/x, which C can mostly round by itself, has the
    number of its function plus k and m as further digits to the base 64. Any other special function gets
    the next free number when it is first met, so that this number means nothing to another process.
    """
    if name in IN_MPFR:
        return IN_MPFR.index(name)
    with _lock:
        number = _as_digits(name) or _FIRST_FREE + len(_names)
        _names[number] = name
    return number


def name_of(number: int) -> str:
    return _names[number]


def _as_digits(name: str) -> int | None:
    f, c, k, m = divided(name)
    if f not in IN_MPFR:
        return None
    is_tail = f in _CYCLIC and c == 0 and k > 0 and k + m <= _HIGHEST_ORDER
    is_at_zero = c == 1 if f == "log" else c == 0 == FUNCTIONS[f].at_zero
    return (
        IN_MPFR.index(f) + _BASE * (k + _BASE * m) if is_tail or (is_at_zero and (k, m) == (1, 0)) else None
    )
