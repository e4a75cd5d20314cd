"""The gmpy2 engine: the reference for the native one, and the one that works everywhere."""

import operator
from collections import deque
from collections.abc import Callable
from typing import Any

import gmpy2
import numpy as np

from broydenlab.problems._door import FUNCTIONS

from ..._language.scalars import rounded
from ..._tapes.tape import CALLS, DIVERGED_EXPONENT, MAX_ARGUMENT_EXPONENT, Fault, Op
from ..job import Job
from ..wide import leading_digits
from ..words import ZERO, from_mpfr, limbs_for, to_mpfr

_Instruction = tuple[Callable[[Any, Any], Any], int, int, int]


def _too_large(x: Any) -> bool:
    return bool(gmpy2.is_regular(x) and gmpy2.get_exp(x) > MAX_ARGUMENT_EXPONENT)


def _call(name: str) -> Callable[[Any, Any], Any]:
    function = getattr(gmpy2, name)
    if FUNCTIONS[name].bounded:
        return lambda x, _: gmpy2.sqrt(-1) if _too_large(x) else function(x)  # raises the `invalid` flag
    return lambda x, _: function(x)


def _noisy(combine: Callable[[Any, Any], Any], bits: int) -> Callable[[Any, Any], Any]:
    def operation(a: Any, b: Any) -> Any:
        result = combine(a, b)
        if result or not a or abs(a) != abs(b):
            return result
        exponent, one = gmpy2.get_exp(a) - bits, gmpy2.mpfr(gmpy2.sign(a))
        return gmpy2.mul_2exp(one, exponent) if exponent >= 0 else gmpy2.div_2exp(one, -exponent)

    return operation


def _instructions(job: Job, slots: list[Any]) -> list[_Instruction]:
    yes, no = gmpy2.mpfr(1), gmpy2.mpfr(0)
    operations: dict[int, Callable[[Any, Any], Any]] = {
        Op.ADD: _noisy(operator.add, job.bits) if job.noisy else operator.add,
        Op.SUB: _noisy(operator.sub, job.bits) if job.noisy else operator.sub,
        Op.MUL: operator.mul,
        Op.DIV: operator.truediv,
        Op.RECIPROCAL: lambda a, _: yes / a,
        Op.COPY: lambda a, _: a,
        Op.NEGATE: lambda a, _: -a,
        Op.ABS: lambda a, _: abs(a),
        Op.LARGER: lambda a, b: yes if gmpy2.cmp_abs(a, b) > 0 or (a != a and b == b) else no,
        Op.POWER: lambda a, b: a**b if a == a and b == b else gmpy2.nan(),
    }

    def instruction(op: int, target: int, a: int, b: int, c: int, _: int) -> _Instruction:
        if op == Op.PICK:
            return (lambda flag, first: first if flag else slots[c]), target, a, b
        return (_call(CALLS[c]) if op == Op.CALL else operations[op]), target, a, b

    return [instruction(*row) for row in job.tape.code.tolist()]


def _careful_step(job: Job, instructions: list[_Instruction], slots: list[Any]) -> int:
    """Plays a step in which something is not finite, and returns its fault."""
    fault = 0
    for (operation, target, a, b), (op, *_, c, meaning) in zip(
        instructions, job.tape.code.tolist(), strict=True
    ):
        result = operation(slots[a], slots[b])
        if not gmpy2.is_finite(result) and not Op.COPY <= op <= Op.PICK:
            too_large = op == Op.CALL and FUNCTIONS[CALLS[c]].bounded and _too_large(slots[a])
            overflow = op == Op.POWER and gmpy2.is_infinite(result) and slots[a] != 0
            fault = fault or (Fault.DIVERGED if too_large or overflow else meaning)
            result = gmpy2.nan()
        slots[target] = result
    return fault


def _has_arrived(job: Job, seen: list[Any]) -> bool:
    if not (n := job.n):
        return False
    f, u, s = (max(gmpy2.get_exp(x) if x else ZERO for x in seen[i * n : (i + 1) * n]) for i in range(3))
    return any(map(operator.le, (f, u, s), job.floors)) or max(f, u) > DIVERGED_EXPONENT


def play(job: Job) -> tuple[np.ndarray, np.ndarray]:
    (values, _, width), tape, limbs = job.history.mantissa.shape, job.tape, limbs_for(job.bits)
    observed = tape.observed[:values].tolist()
    taken, faults = np.zeros(len(job.runs), dtype=np.int64), np.zeros(len(job.runs), dtype=np.int8)
    with gmpy2.context(precision=job.bits):
        context = gmpy2.get_context()
        slots = [gmpy2.mpfr(0)] * tape.slots
        for place, constant in enumerate(tape.constants, tape.first_constant):
            slots[place] = rounded(constant, job.bits)
        instructions = _instructions(job, slots)

        for place, (run, budget) in enumerate(zip(job.runs.tolist(), job.budgets.tolist(), strict=True)):
            slots[: tape.inputs] = map(to_mpfr, job.state[run, : tape.inputs, : 2 + limbs].tolist())
            recent: deque[list[Any]] = deque(maxlen=width)
            steps = fault = 0
            while steps < budget and not fault and not (recent and _has_arrived(job, recent[-1])):
                before = slots[: tape.inputs]
                context.clear_flags()
                for operation, target, a, b in instructions:
                    slots[target] = operation(slots[a], slots[b])
                if context.invalid or context.divzero or context.overflow or any(map(gmpy2.is_nan, before)):
                    slots[: tape.inputs] = before
                    fault = _careful_step(job, instructions, slots)
                recent.append([slots[slot] for slot in observed])
                steps += 1
            taken[place], faults[place] = steps, fault

            for number, x in enumerate(slots[: tape.outputs]):
                job.state[run, number, : 2 + limbs] = from_mpfr(x, limbs)
            digits = np.array([leading_digits(x) for seen in recent for x in seen])
            digits = digits.reshape(len(recent), len(observed), 2).T
            columns = (job.columns[place] + np.arange(steps - len(recent), steps)) % width
            job.history.mantissa[:, run, columns], job.history.exponent[:, run, columns] = digits
    return taken, faults
