"""Plays a tape modulo a prime, as if nothing were known about its functions and comparisons.

Each of those gives an arbitrary number that depends on its arguments alone, and a choice by an arbitrary
flag t gives t · yes + (1 − t) · no. What comes out is a rational function of the inputs and of those
numbers. If it is 0 at an arbitrary point, then, but for a coincidence, it is 0 everywhere: for every input,
whatever the functions are, and on every branch. So every block is played that some run may play, and a loop
for all its rounds.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from hashlib import blake2b

from flint import nmod_mat

from broydenlab.problems._door import Constant, FractionTable

from .._tapes.parts import Part
from .._tapes.tape import Op, Tape, nested
from .arrays import Numbers, Operation, Rows, Solver, play_part

PRIME = 0x3B9C5F1E87A42DF7
"""It fits a machine word, and has no special form, so that no one's constant is a multiple of it."""

_MOST_ROUNDS = 256  # of a block in one step


def arbitrary(*label: object) -> int:
    return int.from_bytes(blake2b(repr(label).encode(), digest_size=16).digest()) % PRIME


def residue(constant: Constant | Fraction) -> int:
    if isinstance(constant, Fraction):
        return constant.numerator * pow(constant.denominator, -1, PRIME) % PRIME
    return constant.residue(PRIME)


class NoDivisor(ValueError):
    """Every run that gets to this division has a fault in it."""

    def __init__(self, index: int) -> None:
        self.index = index


def play(
    tape: Tape, state: Sequence[int], given: Mapping[int, Sequence[int]] | None = None
) -> tuple[list[int], list[int]]:
    """One step: the next state, and what is observed. Raises ValueError at a divisor of 0 or a long loop.

    Some instructions may be `given` in place of the tape's. A CONSTANT among them has its value for a.
    """
    blank, rows = _prepared(tape)
    x = [*state[: tape.inputs], *blank[tape.inputs :]]
    if given:
        rows = [list(given.get(i, row)) for i, row in enumerate(rows)]
    index = 0
    for row, block in nested(rows):
        try:
            _play(tape, row, block, x, _MOST_ROUNDS)
        except ValueError as error:
            if row[5] and not block:
                raise NoDivisor(index) from error
            raise
        index += 1 + len(block)
    return x[: tape.outputs], [x[slot] for slot in tape.observed.tolist()]


def one_round_each(tape: Tape) -> dict[int, Sequence[int]]:
    """The instructions to give in place of the tape's, so that each loop ends after its first round."""
    return {i: [*row[:3], 1, *row[4:]] for i, row in enumerate(_prepared(tape)[1]) if row[0] == Op.LOOP}


@lru_cache(maxsize=8)
def _prepared(tape: Tape) -> tuple[list[int], list[list[int]]]:
    entries = (entry for table in tape.tables for entry in _of_table(table))
    return tape.slots_with(0, [*map(residue, tape.constants), *entries]), tape.code.tolist()


@lru_cache(maxsize=2)
def _of_table(table: FractionTable) -> list[int]:
    inverses = {q: pow(q, -1, PRIME) for q in set(table.denominators.ravel().tolist())}
    return [p * inverses[q] % PRIME for p, q in table.pairs()]


_OPERATIONS: dict[int, Operation] = {
    Op.ADD: lambda a, b: (a + b) % PRIME,
    Op.SUB: lambda a, b: (a - b) % PRIME,
    Op.MUL: lambda a, b: a * b % PRIME,
    Op.DIV: lambda a, b: a * pow(b, -1, PRIME) % PRIME,
    Op.RECIPROCAL: lambda a, _: pow(a, -1, PRIME),
    Op.POWER: lambda a, b: arbitrary(int(Op.POWER), 0, a, b),
    Op.NOTE: lambda a, _: a,
    Op.NEGATE: lambda a, _: -a % PRIME,
    Op.COPY: lambda a, _: a,
    Op.REQUIRE: lambda _, b: b,
}


class _ResidueNumbers:
    def operation(self, op: int, c: int = 0) -> Operation:
        return _OPERATIONS.get(op) or (lambda a, _: arbitrary(int(op), c, a))

    def pick(self, flag: int, yes: int, no: int) -> int:
        return (no + flag * (yes - no)) % PRIME

    def is_better(self, a: int, b: int) -> bool:
        return b == 0 != a

    def is_zero(self, x: int) -> bool:
        return not x

    def factors(self, A: Rows) -> Solver:
        return _Matrix(A)


class _Matrix:
    def __init__(self, A: Rows) -> None:
        try:
            self._inverse = nmod_mat(A, PRIME).inv()
        except ZeroDivisionError:
            raise ValueError("a singular matrix") from None

    def solve(self, b: list[int], numbers: Numbers, transposed: bool) -> list[int]:
        x = (
            nmod_mat([b], PRIME) * self._inverse
            if transposed
            else self._inverse * nmod_mat(len(b), 1, b, PRIME)
        )
        return list(map(int, x.entries()))


def _play(
    tape: Tape, row: Sequence[int], block: Sequence[Sequence[int]], x: list[int], rounds_left: int
) -> None:
    op, target, a, b, c, _ = row
    match op:
        case Op.MUL:
            result = x[a] * x[b]
        case Op.ADD:
            result = x[a] + x[b]
        case Op.SUB:
            result = x[a] - x[b]
        case Op.PICK:
            result = x[c] + x[a] * (x[b] - x[c])
        case Op.DIV if c and not x[a]:
            result = 0
        case Op.DIV:
            result = x[a] * pow(x[b], -1, PRIME)
        case Op.RECIPROCAL:
            result = pow(x[a], -1, PRIME)
        case Op.COPY:
            result = x[a]
        case Op.NEGATE:
            result = -x[a]
        case Op.LARGER if c:  # any pivot will do, unless it is 0
            result = int(x[b] == 0 != x[a])
        case Op.LESS if a == b:  # whether it is a number
            result = c
        case Op.LARGER | Op.POWER | Op.LESS | Op.SLOPE:
            result = arbitrary(op, c, x[a], x[b])
        case Op.CONSTANT:
            result = a
        case Op.NOTE:
            return
        case Op.REQUIRE:
            result = x[b]
        case Op.IF if x[a] == 1 - b:  # no run plays it, and it may divide by an identical 0
            return
        case Op.IF | Op.LOOP:
            if (rounds := b if op == Op.LOOP else 1) > rounds_left:
                raise ValueError("too many rounds")
            for _ in range(rounds):
                for inner in nested(block):
                    _play(tape, *inner, x, rounds_left // rounds)
            return
        case Op.ARRAY:
            play_part(Part.of_row(tape.parts[c].tolist()), x, _ResidueNumbers())
            return
        case _:
            result = arbitrary(op, c, x[a])
    x[target] = result % PRIME
