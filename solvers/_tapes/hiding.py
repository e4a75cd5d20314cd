"""The places at which a tape can hide a term from a pass, and a program that observes them.

A sum hides its smaller operand, as 1 + e⁻ˣ does. A function that levels off hides its distance from its
limit, as tanh does. If a later difference cancels all else, the step needs as many bits as were hidden.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from math import log2
from typing import NamedTuple

import numpy as np

from broydenlab.problems._door import FUNCTIONS, Saturation

from .program import Program
from .tape import Op, Tape, name_of, nested, number_of

GROUP = "hiding"
"""Of what a `watching` program observes: two operands for each place."""

_MOST_SUMS = 256  # of a tape, beyond which a history of them would cost more than it can save


class Place(NamedTuple):
    line: int
    row: Sequence[int]

    @property
    def function(self) -> str | None:
        return name_of(self.row[4]) if self.row[0] == Op.CALL else None

    def log2_hidden(self, log2_sizes: np.ndarray, is_positive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From its two operands: log₂ of the bits that it hides, and the side for `without_term`, or 0."""
        if self.function is None:
            gap = log2_sizes[0] - log2_sizes[1]
            return np.log2(np.abs(gap)), np.sign(gap)
        size, side = log2_sizes[0], np.where(is_positive[0], 1, -1)
        if (saturation := self._saturation) is None:  # a guess: atan(x) and √(1 + 1/x) hide about 1/x
            return np.log2(np.maximum(size, 0)), 0 * side
        return log2(saturation.hidden(1)) + saturation.power * size, side

    def without_term(self, side: int) -> Sequence[int]:
        """The instruction that it is, but for what it hides."""
        op, target, a, b, _, fault = self.row
        if self.function is None:
            return (Op.COPY, target, a, 0, 0, 0) if side > 0 else (_OF_SECOND[Op(op)], target, b, 0, 0, 0)
        assert self._saturation
        if side in self._saturation.sides:
            return Op.CONSTANT, target, side, 0, 0, 0
        return op, target, a, 0, number_of("exp"), fault  # expm1, which hides its 1 on that side

    @property
    def _saturation(self) -> Saturation | None:
        """A divided difference has that of its function, but other limits."""
        return FUNCTIONS[self.function].saturation if self.function and "|" not in self.function else None


_OF_SECOND = {Op.ADD: Op.COPY, Op.SUB: Op.NEGATE}


@lru_cache(maxsize=64)
def places_in(tape: Tape) -> list[Place]:
    """Those in a block are left out, since a run may skip them."""
    places, index = [], 0
    for row, block in nested(tape.code.tolist()):
        places += [Place(index, row)] * (row[0] in (Op.ADD, Op.SUB, Op.CALL))
        index += 1 + len(block)
    calls = [place for place in places if place.function]
    return places if len(places) - len(calls) <= _MOST_SUMS else calls


@lru_cache(maxsize=8)
def watching(program: Program) -> Program:
    """With the `GROUP`. A step with fewer places fills it up with anything."""
    count = 2 * max(len(places_in(step.tape)) for step in program.steps)
    first = len(program.steps[0].tape.observed)
    steps = tuple(replace(step, tape=_watching(step.tape, count), quiet=None) for step in program.steps)
    return replace(program, steps=steps, groups=program.groups | {GROUP: slice(first, first + count)})


def _watching(tape: Tape, count: int) -> Tape:
    operands = [(x.line, slot) for x in places_in(tape) for slot in (x.row[2], x.row[2 if x.function else 3])]
    copies = [(Op.COPY, tape.slots + i, slot, 0, 0, 0) for i, (_, slot) in enumerate(operands)]
    code = tape.code.copy()
    code[code[:, 0] == Op.MUL, 4] = 0  # no product may go unseen
    slots = [*range(tape.slots, tape.slots + len(copies)), *[0] * (count - len(copies))]
    return replace(
        tape,
        code=np.insert(code, [index for index, _ in operands], copies, axis=0) if copies else code,
        slots=tape.slots + len(copies),
        observed=np.append(tape.observed, slots).astype(np.int32),
    )
