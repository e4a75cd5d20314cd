"""Instructions on whole arrays of slots, which keep the tape of a large matrix short. Mirrored in `arrays.h`.

An array is a range of slots. A part is one operation on some of them, with a fixed order of roundings.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .tape import Op

Triple = tuple[int, int, int]


class ArrayOp(IntEnum):
    """A part may also have any `Op` before `IF`. It is done for each i, j and k, with k fastest."""

    ACCUMULATE = 32  # likewise: target + a · b, rounded twice
    FACTOR = 33
    """Of the n × n matrix a, with n the first count, into n² + n slots that only the next two read.

    Partial pivoting, as in `Elimination`. It fails as a whole, with NaN in all slots."""
    SOLVE = 34  # with the factors a and the vector b; it needs n + 1 slots of room
    SOLVE_TRANSPOSED = 35
    LDU = 36  # of the matrix a, with complete pivoting: L below the diagonal, D on it, U above it


class View(NamedTuple):
    """Entry (i, j, k) lies at `first` + (i, j, k) · `strides` in an array."""

    array: int
    """In a recording a node, and in a part that is placed a slot."""
    first: int = 0
    strides: Triple = (0, 0, 0)


class Part(NamedTuple):
    op: int
    counts: Triple
    target: View
    operands: tuple[View, ...]
    c: int = 0
    """As in an instruction. It stands in the place of a third operand."""

    def row(self, slots: Sequence[int]) -> list[int]:
        """As a tape holds it, given the first slots of the target and the operands."""
        row = [self.op, *self.counts]
        for slot, view in zip(slots, (self.target, *self.operands), strict=True):
            row += slot + view.first, *view.strides
        return (
            row if len(self.operands) == 3 else row + row[-4:] * (2 - len(self.operands)) + [self.c, 0, 0, 0]
        )

    @classmethod
    def of_row(cls, row: Sequence[int]) -> "Part":
        target, *operands = (
            View(0, row[i], (row[i + 1], row[i + 2], row[i + 3])) for i in range(4, WIDTH, 4)
        )
        return cls(
            row[0], (row[1], row[2], row[3]), target, tuple(operands), 0 if row[0] == Op.PICK else row[16]
        )


WIDTH = 20


class Array(NamedTuple):
    """What a node of a recording is made of. A number is an array of size 1."""

    size: int
    parts: tuple[Part, ...]
    operands: tuple[int, ...]


def work_of(rows: np.ndarray) -> int:
    """About how many operations on single numbers these parts of a tape stand for."""
    op, n, entries = rows[:, 0], rows[:, 1].astype(int), rows[:, 1:4].prod(axis=1, dtype=int)
    is_elimination = (op == ArrayOp.FACTOR) | (op == ArrayOp.LDU)
    return int(
        np.where(is_elimination, 2 * n**3 // 3, np.where(op > ArrayOp.FACTOR, 2 * n**2, entries)).sum()
    )
