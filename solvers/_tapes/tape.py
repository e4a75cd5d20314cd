"""Tapes: straight-line programs on numbered slots, which the engines play.

Every operation is rounded correctly to nearest. There are no infinities: a result that is not finite
becomes NaN, and the first operation of a step where that happens names the run's fault.
"""

from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction

import numpy as np

from broydenlab.problems._door import FUNCTIONS, Constant


class Fault(IntEnum):
    """What it means that an operation has no finite result. `DIVERGED` is mirrored in `tape.h`."""

    SINGULAR = 3
    DIVERGED = 4
    DOMAIN_ERROR = 5


class Op(IntEnum):
    """Mirrored in `_engines/native/c/tape.h`."""

    ADD = 0
    SUB = 1
    MUL = 2
    DIV = 3
    RECIPROCAL = 4
    COPY = 5
    NEGATE = 6
    ABS = 7
    LARGER = 8  # 1 if |a| > |b|, else 0; NaN is the largest. c is 1 if the choice is free
    PICK = 9  # b if a is not 0, else c
    POWER = 10
    CALL = 11  # CALLS[c](a)
    INPUT = 12  # these two are leaves of a recording, and never on a tape
    CONSTANT = 13


CALLS = tuple(FUNCTIONS)

MAX_EXPONENT = 2**30 - 1
"""MPFR's range. A larger result ends the run as diverged, and a result below its reciprocal is 0."""

MAX_ARGUMENT_EXPONENT = 28
"""A bounded function of 2^28 or more ends the run as diverged. Beyond that, exp soon leaves MPFR's
range and underflows to a false root, and the time that sin takes has no bound."""

DIVERGED_EXPONENT = 3322
"""A run has diverged once a component of u − ū or of F(u) reaches 2^3322, about 1e1000."""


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

    @property
    def first_constant(self) -> int:
        return max(self.inputs, self.outputs)
