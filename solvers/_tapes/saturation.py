"""Lets a program observe the arguments of the functions that level off, for `_checking/far_out.py`."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from broydenlab.problems._door import FUNCTIONS, IN_MPFR, Saturation

from .program import Program
from .tape import Op, Tape, name_of, nested


@lru_cache(maxsize=8)
def saturating_calls(tape: Tape) -> dict[int, Saturation]:
    """By their places on the tape. Those in a block are left out, since a run may skip them."""
    if not (tape.code[:, 0] == Op.CALL).any():
        return {}
    calls, place = {}, 0
    for (op, _, _, _, c, _), block in nested(tape.code.tolist()):
        if op == Op.CALL and name_of(c) in IN_MPFR and (saturation := FUNCTIONS[name_of(c)].saturation):
            calls[place] = saturation
        place += 1 + len(block)
    return calls


def watching_arguments(program: Program) -> Program:
    """With the group `arguments`, if there are such calls. A step with fewer fills it up with anything."""
    calls = [list(saturating_calls(step.tape)) for step in program.steps]
    if not (most := max(map(len, calls))):
        return program
    first = len(program.steps[0].tape.observed)
    steps = tuple(
        replace(step, tape=_watching(step.tape, places, most))
        for step, places in zip(program.steps, calls, strict=True)
    )
    return replace(program, steps=steps, groups=program.groups | {"arguments": slice(first, first + most)})


def _watching(tape: Tape, places: list[int], count: int) -> Tape:
    copies = [(Op.COPY, tape.slots + i, tape.code[place, 2], 0, 0, 0) for i, place in enumerate(places)]
    slots = [*range(tape.slots, tape.slots + len(places)), *[0] * (count - len(places))]
    return replace(
        tape,
        code=np.insert(tape.code, places, copies, axis=0) if places else tape.code,
        slots=tape.slots + len(places),
        observed=np.append(tape.observed, slots).astype(np.int32),
    )
