"""The gmpy2 engine for the tapes of rounded runs. It is the reference for `native/c/rounded*.c`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import gmpy2

from broydenlab.problems._door import FUNCTIONS, is_for_flint, special_value

from .._language.formats import Format
from .._language.scalars import MAX_ARGUMENT_EXPONENT
from .._tapes.parts import Part
from .._tapes.tape import Fault, Op, Tape, marked, name_of, unmarked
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
    """A special function beyond MPFR's range has no value, as it may as well be tiny."""
    most = MAX_ARGUMENT_EXPONENT if FUNCTIONS[name].special else MAX_EXPONENT_OF_ARGUMENT
    if FUNCTIONS[name].bounded and gmpy2.is_regular(x) and gmpy2.get_exp(x) > most:
        return gmpy2.nan()
    if not is_for_flint(name, x):
        return getattr(context, name)(x)
    return y if gmpy2.is_finite(y := special_value(name, x, context.precision)) else gmpy2.nan()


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
        fault, format = unmarked(mark or 0)
        if not format:
            return super()._array(part, mark)

        def operation(op: int, c: int = 0, *, is_trial: bool = False) -> Operation:
            own = fault and not is_trial and (Fault.DIVERGED if op <= Op.MUL else fault)
            return self._scalar(op, c, marked(own, format))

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
        for j in range(n):
            x[j] = over(x[j], A[j][j]) if transposed else x[j]
            x[j + 1 :] = [minus(x[i], times(x[j], A[i][j])) for i in range(j + 1, n)]
        for j in reversed(range(n)):
            x[j] = x[j] if transposed else over(x[j], A[j][j])
            x[:j] = [minus(x[i], times(x[j], A[i][j])) for i in range(j)]
        return [x[i] for i in sorted(range(n), key=self._order.__getitem__)] if transposed else x
