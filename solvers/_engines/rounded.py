"""The gmpy2 engine for the tapes of rounded runs. It is the reference for `native/c/rounded*.c`."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import gmpy2

from broydenlab.problems._door import FUNCTIONS, is_for_flint, special_value

from .._language.formats import Format
from .._language.scalars import MAX_ARGUMENT_EXPONENT
from .._tapes.parts import Part
from .._tapes.tape import Fault, Op, Tape, name_of, unmarked
from .arrays import Numbers, Operation, Rows, play_part
from .mpfr_player import Instruction, MpfrPlayer, PlainNumbers
from .noise import Noise

MAX_EXPONENT_OF_ARGUMENT = 2**14
"""That of float128. Beyond it, MPFR's bounded functions have no value, for the time that they would take."""

_CONTEXT = type(gmpy2.context())
_OPERATIONS: dict[int, Callable[..., Any]] = {
    Op.ADD: _CONTEXT.add,
    Op.SUB: _CONTEXT.sub,
    Op.MUL: _CONTEXT.mul,
    Op.DIV: _CONTEXT.div,
    Op.POWER: _CONTEXT.pow,
    Op.RECIPROCAL: lambda context, a, _: context.div(1, a),
    Op.COPY: lambda context, a, _: context.plus(a),
    Op.NEGATE: lambda context, a, _: context.minus(a),
}


def _call(name: str, context: Any, x: Any, _: Any) -> Any:
    most = MAX_ARGUMENT_EXPONENT if FUNCTIONS[name].special else MAX_EXPONENT_OF_ARGUMENT
    if FUNCTIONS[name].bounded and gmpy2.is_regular(x) and gmpy2.get_exp(x) > most:
        return gmpy2.inf() if FUNCTIONS[name].special else gmpy2.nan()
    return special_value(name, x, context.precision) if is_for_flint(name, x) else getattr(context, name)(x)


def _is_pole(op: int, a: Any, b: Any) -> bool:
    """Whether an infinite result is no overflow."""
    if op in (Op.RECIPROCAL, Op.POWER, Op.CALL):
        return bool(a == 0 or abs(a) == 1)
    return op == Op.DIV and b == 0


class RoundedPlayer(MpfrPlayer):
    def __init__(self, tape: Tape, noise: Noise | None = None) -> None:
        tape.check_bits(gmpy2.get_context().precision)
        super().__init__(tape, noise)

    def step(self) -> int:
        self._fault = 0
        self._play(self._hasty)
        return 0 if all(map(gmpy2.is_finite, self.slots[: self._tape.own])) else self._fault or Fault.DIVERGED

    def _instructions(self, rows: Sequence[Sequence[int]], careful: bool) -> list[Instruction]:
        return super()._instructions(rows, careful=True)

    def _scalar(self, op: int, c: int, mark: int | None) -> Operation:
        fault, format = unmarked(mark or 0)
        if not format:
            return super()._scalar(op, c, mark)
        if op == Op.REQUIRE:
            return partial(self._required, fault)
        operation = partial(_call, name_of(c)) if op == Op.CALL else _OPERATIONS[op]
        return partial(self._rounded, format, operation, op, fault)

    def _required(self, fault: int, flag: Any, x: Any) -> Any:
        self._fault = self._fault or (0 if flag else fault)
        return x if flag else gmpy2.nan()

    def _rounded(
        self, format: Format, operation: Callable[..., Any], op: int, fault: int, a: Any, b: Any
    ) -> Any:
        """With all the bits of the pass, so that the last of those is clear, as that of any exact number."""
        x = format.computed(operation, a, b)
        if fault and not (self._fault or gmpy2.is_finite(x)):
            self._fault = fault if gmpy2.is_nan(x) or _is_pole(op, a, b) else Fault.DIVERGED
        return +x

    def _array(self, part: Part, mark: int | None, *_: Any) -> None:
        if not unmarked(mark or 0)[1]:
            return super()._array(part, mark)

        def operation(op: int, c: int = 0, *, is_trial: bool = False) -> Operation:
            return self._scalar(op, c, (mark or 0) - is_trial * unmarked(mark or 0)[0])

        return play_part(part, self.slots, _Numbers(operation))


class _Numbers(PlainNumbers):
    def factors(self, A: Rows) -> "RoundedFactors":
        return RoundedFactors(A, self)


class RoundedFactors:
    """As `GaussianElimination` has them in a format: L below the diagonal, and U on and above it."""

    def __init__(self, A: Rows, numbers: Numbers, is_finite: Callable[[Any], bool] = gmpy2.is_finite) -> None:
        self._rows, self._order = A, list(range(len(A)))
        times, minus, over = map(numbers.operation, (Op.MUL, Op.SUB, Op.DIV))
        for k in range(len(A)):
            for i in range(k + 1, len(A)):
                if numbers.is_better(A[i][k], A[k][k]):
                    A[k], A[i], self._order[k], self._order[i] = A[i], A[k], self._order[i], self._order[k]
            pivot, *pivot_row = A[k][k:]
            reciprocal = numbers.operation(Op.RECIPROCAL, is_trial=True)(pivot, pivot)
            for row in A[k + 1 :]:
                if not numbers.is_zero(row[k]):
                    row[k] = m = times(row[k], reciprocal) if is_finite(reciprocal) else over(row[k], pivot)
                    row[k + 1 :] = [
                        minus(x, times(m, y)) for x, y in zip(row[k + 1 :], pivot_row, strict=True)
                    ]

    def solve(self, b: list[Any], numbers: Numbers, transposed: bool) -> list[Any]:
        (times, minus, over), n = map(numbers.operation, (Op.MUL, Op.SUB, Op.DIV)), len(b)
        A: Sequence[Sequence[Any]] = list(zip(*self._rows, strict=True)) if transposed else self._rows
        x = b if transposed else [b[i] for i in self._order]
        for i in range(n):
            x[i] = reduce(minus, map(times, A[i][:i], x), x[i])
            x[i] = over(x[i], A[i][i]) if transposed else x[i]
        for i in reversed(range(n)):
            x[i] = reduce(minus, map(times, A[i][:i:-1], x[:i:-1]), x[i])
            x[i] = x[i] if transposed else over(x[i], A[i][i])
        return [x[i] for i in sorted(range(n), key=self._order.__getitem__)] if transposed else x
