"""The arithmetic of real quantities in a pass, on the leading digits of the numbers that they are made of.

Those have been checked one by one. Products, powers, extremes, `atan` and sums of one sign keep their
digits. Another sum, or a logarithm, comes here only if a singular value is in it, which no tape can hold. It
may cancel, so each number has a bound on its error, and a value that has too few digits left is in doubt.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import pi
from typing import Any, NamedTuple

import numpy as np

from .._engines.wide import LN2, LOG10_2, exp2, log2
from .._quantities.terms import IN_DOUBT, PLAIN, Term
from .logarithms import LogSizes
from .stored import packed

_MOST_ERROR, _MOST_ERROR_OF_SIGN = 2.0**-25, 2.0**-8
_SMALL_ARGUMENT = -30  # as a logarithm. Below it, atan x is x in doubles


class _Real(NamedTuple):
    log2: np.ndarray
    """Of its size."""
    is_negative: Any = False
    loss: Any = 0.0
    """The relative error that cancellation has added to that of the logarithm."""

    @classmethod
    def of(cls, plain: np.ndarray, loss: Any = 0.0) -> "_Real":
        return cls(log2(np.abs(plain)), plain < 0, loss)

    @property
    def error(self) -> np.ndarray:
        """A singular value has twelve digits."""
        return self.loss + 2.0**-40 + 2.0**-51 * np.abs(np.where(np.isfinite(self.log2), self.log2, 0))

    @property
    def packed(self) -> np.ndarray:
        return packed(self.log2 * LOG10_2, self.is_negative)


def _either(is_first: np.ndarray, first: _Real, second: _Real) -> _Real:
    return _Real(*(np.where(is_first, a, b) for a, b in zip(first, second, strict=True)))


class LogReals:
    """`k` is the number of the iterate that each entry belongs to."""

    def __init__(self, sizes: LogSizes, k: np.ndarray, logs: Mapping[str, np.ndarray]) -> None:
        self._sizes, self._k, self._logs = sizes, k, logs
        self._known: dict[Term, _Real] = {}

    def value(self, term: Term | None, own_sizes: Sequence[str]) -> np.ndarray:
        """`packed`, or `IN_DOUBT`."""
        found = self._of(term)
        values = np.where(found.loss > _MOST_ERROR, IN_DOUBT, found.packed)
        for name in own_sizes:
            values[self._logs[name].real == IN_DOUBT] = IN_DOUBT
        return values

    def _of(self, term: Term | None) -> _Real:
        if term is None:
            return _Real(self._sizes.value(None))
        if term not in self._known:
            self._known[term] = self._worked_out(term)
        return self._known[term]

    def _worked_out(self, term: Term) -> _Real:
        if operation := getattr(self, f"_{term[0]}", None):
            return operation(*(self._of(x) if isinstance(x, tuple | None) else x for x in term[1:]))
        found = self._sizes.of(term)
        if term[0] in PLAIN:
            return _Real.of(found)
        return _Real(found.real, found.imag > 0) if np.iscomplexobj(found) else _Real(found)

    def _since(self, first: int, later: _Real, earlier: _Real) -> _Real:
        return _either(self._k >= first, later, earlier)

    def _product(self, a: _Real, b: _Real) -> _Real:
        return _Real(a.log2 + b.log2, a.is_negative != b.is_negative, a.loss + b.loss)

    def _quotient(self, a: _Real, b: _Real) -> _Real:
        return _Real(self._sizes.quotient(a.log2, b.log2), a.is_negative != b.is_negative, a.loss + b.loss)

    def _power(self, a: _Real, p: Fraction) -> _Real:
        fails = np.where(a.log2 == -np.inf, p < 0, a.is_negative & (p.denominator > 1))
        size = np.where(fails, np.nan, a.log2 * float(p))
        return _Real(size, a.is_negative & (p.numerator % 2 == 1), a.loss * abs(float(p)))

    def _negative(self, a: _Real) -> _Real:
        return a._replace(is_negative=np.logical_not(a.is_negative))

    def _absolute(self, a: _Real) -> _Real:
        return a._replace(is_negative=False)

    def _least(self, a: _Real, b: _Real) -> _Real:
        is_first = (a.packed < b.packed) | np.isnan(a.log2)
        return _either(is_first, a, b)._replace(loss=np.maximum(a.loss, b.loss))

    def _greatest(self, a: _Real, b: _Real) -> _Real:
        return self._negative(self._least(self._negative(a), self._negative(b)))

    def _is_positive(self, a: _Real, or_zero: bool) -> _Real:
        holds = np.where(a.log2 == -np.inf, or_zero, np.logical_not(a.is_negative))
        size = np.where(np.isnan(a.log2), np.nan, np.where(holds, 0, -np.inf))
        return _Real(size, False, np.where(a.loss > _MOST_ERROR_OF_SIGN, np.inf, 0))

    def _choice(self, condition: _Real, yes: _Real, no: _Real) -> _Real:
        found = _either(condition.log2 > -np.inf, yes, no)
        size = np.where(np.isnan(condition.log2), np.nan, found.log2)
        return found._replace(log2=size, loss=np.maximum(found.loss, condition.loss))

    def _sum(self, a: _Real, b: _Real) -> _Real:
        top = np.maximum(a.log2, b.log2)
        top[top == -np.inf] = 0
        x, y = (np.where(z.is_negative, -1, 1) * exp2(z.log2 - top) for z in (a, b))
        error = np.abs(x) * a.error + np.abs(y) * b.error
        found = _Real.of(x + y, np.where(error > 0, error / np.abs(x + y), 0))
        return found._replace(log2=found.log2 + top, loss=np.maximum(found.loss, np.maximum(a.loss, b.loss)))

    def _log(self, a: _Real) -> _Real:
        value = np.where(a.is_negative | (a.log2 == -np.inf), np.nan, a.log2 * LN2)
        return _Real.of(value, np.fmax(a.loss, a.error / np.abs(value)))

    def _atan(self, a: _Real) -> _Real:
        """Of x or 1/x, whichever is at most 1, by halving the angle thrice and a series."""
        x = exp2(-np.abs(a.log2))
        for _ in range(3):
            x = x / (1 + np.sqrt(1 + x * x))
        series = np.zeros_like(x)
        for power in range(15, 0, -2):
            series = 1 / power - x * x * series
        angle = np.where(a.log2 > 0, pi / 2 - 8 * x * series, 8 * x * series)
        return a._replace(log2=np.where(a.log2 < _SMALL_ARGUMENT, a.log2, log2(angle)))
