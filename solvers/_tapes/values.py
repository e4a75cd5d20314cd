"""Numbers that note what is done to them, so that plain Python yields a tape."""

from fractions import Fraction
from operator import add, mul
from typing import Any, NoReturn

from broydenlab.problems import InputError

from .._language.complex_numbers import Complex
from .._language.scalars import OBSERVER, Symbol
from .tape import Op


class Value(Symbol):
    """A node of a recording, or its negative: signs travel free of charge until a sum absorbs them."""

    __slots__ = ("exact", "negated", "node")
    machine: Any

    def __init__(self, machine: Any, node: int, negated: bool, exact: Fraction | None = None) -> None:
        self.machine, self.node, self.negated, self.exact = machine, node, negated, exact

    def __neg__(self) -> "Value":
        if self.exact is not None:
            return self.machine.constant(-self.exact)
        return Value(self.machine, self.node, not self.negated)

    def __abs__(self) -> "Value":
        if self.exact is not None:
            return self.machine.constant(abs(self.exact))
        return abs(size) if (size := self._as_size()) is not None else self.machine.magnitude(self)

    def _as_size(self) -> "Value | None":
        """In a real quantity, what needs a margin is put off, as it may get by with leading digits."""
        observer = OBSERVER.get()
        return observer.size(self) if observer and observer.is_real else None

    def __add__(self, operand: Any) -> "Value":
        if not isinstance(operand, _NUMBERS):
            return NotImplemented
        other = self.machine.lift(operand)
        if self.machine.format:
            return self.machine.rounding.sum(self, other)
        if self.exact is not None and other.exact is not None:
            return self.machine.constant(self.exact + other.exact)
        if self.exact == 0 or other.exact == 0:
            return other if self.exact == 0 else self
        if (moved := self._within_choice(add, other)) is not None:
            return moved
        if self.negated == other.negated:
            return self.machine.emit(Op.ADD, *sorted((self.node, other.node)), negated=self.negated)
        if self.node == other.node:
            return self.machine.constant(Fraction(0))
        plus, minus = (other, self) if self.negated else (self, other)
        return self.machine.emit(Op.SUB, plus.node, minus.node)

    def __mul__(self, operand: Any) -> "Value":
        if not isinstance(operand, _NUMBERS):
            return NotImplemented
        other = self.machine.lift(operand)
        if self.machine.format:
            return self.machine.rounding.product(self, other)
        if self.exact is not None:
            return other * self if other.exact is None else self.machine.constant(self.exact * other.exact)
        if other.exact not in (0, 1, -1) and (moved := self._within_choice(mul, other)) is not None:
            return moved
        if other.exact is None:
            a, b = sorted((self.node, other.node))
        elif other.exact in (0, 1, -1):
            return other if other.exact == 0 else self if other.exact == 1 else -self
        else:
            a, b = self.node, other.node  # the native engine looks for short constants on the right
        return self.machine.emit(Op.MUL, a, b, negated=self.negated != other.negated)

    def _within_choice(self, operation: Any, other: "Value") -> "Value | None":
        if not self.machine.graph.loops:
            return None
        moved = self.machine.within_choice(operation, self, other)
        return self.machine.within_choice(operation, other, self) if moved is None else moved

    def __truediv__(self, operand: Any) -> "Value":
        if isinstance(operand, Complex):
            return NotImplemented
        other = self.machine.lift(operand)
        if self.machine.format:
            return self.machine.rounding.quotient(self, other)
        if other.exact:
            return self * (1 / other.exact)
        return size / other if (size := self._as_size()) is not None else self.machine.divide(self, other)

    def __pow__(self, operand: Any) -> "Value":
        exponent = self.machine.lift(operand)
        if exponent.exact == Fraction(1, 2):
            return self.machine.call("sqrt", self)
        return self * self if exponent.exact == 2 else self.machine.power(self, exponent)

    def __sub__(self, other: Any) -> "Value":
        return self + -other

    def __rsub__(self, other: Any) -> "Value":
        return -self + other

    def __rtruediv__(self, other: Any) -> "Value":
        return self.machine.lift(other) / self

    def __rpow__(self, other: Any) -> "Value":
        return self.machine.lift(other) ** self

    __radd__ = __add__
    __rmul__ = __mul__

    def __pos__(self) -> "Value":
        return self

    def __lt__(self, other: Any) -> Any:
        return self.machine.less(self, other)

    def __le__(self, other: Any) -> Any:
        return self.machine.less(self, other, or_equal=True)

    def __gt__(self, other: Any) -> Any:
        return self.machine.less(other, self)

    def __ge__(self, other: Any) -> Any:
        return self.machine.less(other, self, or_equal=True)

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, Complex):
            return other == self
        return (self <= other) & (self >= other)

    def __ne__(self, other: Any) -> Any:
        return self.machine.combined(self.__eq__(other), yes=0, no=1)

    def __and__(self, other: Any) -> Any:
        return self.machine.combined(self, yes=other, no=0)

    def __or__(self, other: Any) -> Any:
        return self.machine.combined(self, yes=1, no=other)

    def __invert__(self) -> Any:
        return self.machine.combined(self, yes=0, no=1)

    __rand__ = __and__
    __ror__ = __or__

    def __bool__(self) -> NoReturn:
        raise InputError(
            "a step is recorded once for all runs, so Python cannot branch on a number in it. Write "
            "`where(condition, a, b)` for `if`, `while_loop` for `while`, `&`, `|` and `~` for `and`, `or` "
            "and `not`, `(a < b) & (b < c)` for `a < b < c`, and `minimum` and `maximum` for `min` and `max`."
        )

    def _no_conversion(self, *_: object) -> NoReturn:
        raise InputError(
            "a step is recorded once for all runs, so a number in it cannot become a float or an int, as "
            "`math` and `numpy` would have it. Use `sqrt`, `sign`, `abs`, `**`, `norm` and `solve` from "
            "broydenlab.solvers, and `while_loop` for a loop whose length depends on numbers."
        )

    __float__ = __index__ = __round__ = _no_conversion

    def __mod__(self, _: object) -> NoReturn:
        raise InputError(
            "a step has no `%` or `//`. To do something every m steps, keep a counter k in `memory` and hand "
            "on `where(k + 1 < m, k + 1, 0)`."
        )

    __floordiv__ = __mod__


_NUMBERS = (Value, int, float, Fraction)
