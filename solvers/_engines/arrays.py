"""The parts of a tape, for the engines in Python. It defines the order of their roundings."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import product
from typing import Any, Protocol

from .._tapes.parts import ArrayOp, Part, View
from .._tapes.tape import Op

Operation = Callable[[Any, Any], Any]
Rows = list[list[Any]]


class Numbers(Protocol):
    """An engine's arithmetic, with the fault of one instruction."""

    @property
    def operation(self) -> Callable[..., Operation]:
        """Of an `Op`, and perhaps its c."""

    def pick(self, flag: Any, yes: Any, no: Any) -> Any: ...

    def is_better(self, a: Any, b: Any) -> bool:
        """As a pivot."""

    def is_zero(self, x: Any) -> bool: ...

    def factors(self, A: Rows) -> "Solver":
        """`Factors`, or something that solves as they do."""


class Solver(Protocol):
    def solve(self, b: list[Any], numbers: Numbers, transposed: bool) -> list[Any]: ...


def play_part(part: Part, slots: list[Any], numbers: Numbers) -> None:
    (a, b, _), n, first = part.operands, part.counts[0], part.target.first
    if part.op <= ArrayOp.ACCUMULATE:
        _play_by_entries(part, slots, numbers)
    elif part.op in (ArrayOp.SOLVE, ArrayOp.SOLVE_TRANSPOSED):
        right = _taken(slots, b.first, b.strides[0], n)
        slots[first : first + n] = slots[a.first].solve(right, numbers, part.op == ArrayOp.SOLVE_TRANSPOSED)
    else:
        A = [slots[a.first + i * n : a.first + (i + 1) * n] for i in range(n)]
        if part.op == ArrayOp.FACTOR:
            slots[first] = numbers.factors(A)
        else:
            slots[first : first + n * n] = [x for row in _ldu(A, numbers) for x in row]


def _taken(slots: list[Any], first: int, stride: int, count: int) -> list[Any]:
    return slots[first : first + stride * count : stride] if stride else [slots[first]] * count


def _play_by_entries(part: Part, slots: list[Any], numbers: Numbers) -> None:
    accumulates, count = part.op == ArrayOp.ACCUMULATE, part.counts[2]
    add, op = numbers.operation(Op.ADD), Op.MUL if accumulates else part.op
    operation: Callable[..., Any] = numbers.pick if op == Op.PICK else numbers.operation(op, part.c)

    def line(view: View, i: int, j: int) -> tuple[int, int, int]:
        return view.first + i * view.strides[0] + j * view.strides[1], view.strides[2], count

    for i, j in product(*map(range, part.counts[:2])):
        results = map(
            operation, *(_taken(slots, *line(view, i, j)) for view in part.operands[: 2 + (op == Op.PICK)])
        )
        first, stride, _ = line(part.target, i, j)
        if accumulates and not stride:
            slots[first] = reduce(add, results, slots[first])
        else:
            places = slice(first, first + (stride or 1) * count, stride or 1)
            slots[places] = list(map(add, slots[places], results) if accumulates else results)


def _eliminate(A: Rows, k: int, reciprocal: Any, numbers: Numbers) -> None:
    """Leaves the multipliers in column k."""
    times, minus, pivot_row = numbers.operation(Op.MUL), numbers.operation(Op.SUB), A[k][k + 1 :]
    for row in A[k + 1 :]:
        if not numbers.is_zero(row[k]):
            row[k] = m = times(row[k], reciprocal)
            row[k + 1 :] = [minus(x, times(m, y)) for x, y in zip(row[k + 1 :], pivot_row, strict=True)]


class Factors:
    """L below the diagonal, the reciprocals of the pivots on it, and U above it."""

    def __init__(self, A: Rows, numbers: Numbers) -> None:
        self.rows, self._order = A, list(range(len(A)))
        for k in range(len(A)):
            for i in range(k + 1, len(A)):
                if numbers.is_better(A[i][k], A[k][k]):
                    A[k], A[i], self._order[k], self._order[i] = A[i], A[k], self._order[i], self._order[k]
            A[k][k] = numbers.operation(Op.RECIPROCAL)(A[k][k], A[k][k])
            _eliminate(A, k, A[k][k], numbers)

    def solve(self, b: list[Any], numbers: Numbers, transposed: bool) -> list[Any]:
        times, minus, n = numbers.operation(Op.MUL), numbers.operation(Op.SUB), len(b)
        A: Sequence[Sequence[Any]] = list(zip(*self.rows, strict=True)) if transposed else self.rows
        x = b if transposed else [b[i] for i in self._order]
        for i in range(n):
            x[i] = reduce(minus, map(times, A[i][:i], x), x[i])
            x[i] = times(x[i], A[i][i]) if transposed else x[i]
        for i in reversed(range(n)):
            x[i] = reduce(minus, map(times, A[i][i + 1 :], x[i + 1 :]), x[i])
            x[i] = x[i] if transposed else times(x[i], A[i][i])
        return [x[i] for i in sorted(range(n), key=self._order.__getitem__)] if transposed else x


def _ldu(A: Rows, numbers: Numbers) -> Rows:
    n, times = len(A), numbers.operation(Op.MUL)
    for k in range(n):
        p, q = k, k
        for i, j in product(range(k, n), repeat=2):
            if numbers.is_better(A[i][j], A[p][q]):
                p, q = i, j
        if numbers.is_zero(A[p][q]):
            break
        A[k], A[p] = A[p], A[k]
        for row in A:
            row[k], row[q] = row[q], row[k]
        reciprocal = numbers.operation(Op.RECIPROCAL)(A[k][k], A[k][k])
        _eliminate(A, k, reciprocal, numbers)
        A[k][k + 1 :] = [times(x, reciprocal) for x in A[k][k + 1 :]]
    return A
