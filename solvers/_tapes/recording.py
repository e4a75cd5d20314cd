"""Numbers that note what is done to them, so that plain Python yields a tape."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NoReturn

from broydenlab.problems import InputError
from broydenlab.problems._door import FUNCTIONS, Constant, Domain

from .._language.scalars import Symbol, if_larger
from .assembly import Node, assemble, last_uses
from .tape import CALLS, Fault, Op, Tape


class Value(Symbol):
    """A node of a recording, or its negative: signs travel free of charge until a sum absorbs them."""

    __slots__ = ("exact", "negated", "node")
    machine: "Recorder"

    def __init__(self, machine: "Recorder", node: int, negated: bool, exact: Fraction | None = None) -> None:
        self.machine, self.node, self.negated, self.exact = machine, node, negated, exact

    def __neg__(self) -> "Value":
        if self.exact is not None:
            return self.machine.constant(-self.exact)
        return Value(self.machine, self.node, not self.negated)

    def __abs__(self) -> "Value":
        return self.machine.emit(Op.ABS, self.node)

    def __add__(self, operand: Any) -> "Value":
        if not isinstance(operand, _NUMBERS):
            return NotImplemented
        other = self.machine.lift(operand)
        if self.exact is not None and other.exact is not None:
            return self.machine.constant(self.exact + other.exact)
        if self.exact == 0 or other.exact == 0:
            return other if self.exact == 0 else self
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
        if self.exact is not None:
            return other * self if other.exact is None else self.machine.constant(self.exact * other.exact)
        if other.exact is None:
            a, b = sorted((self.node, other.node))
        elif other.exact in (0, 1, -1):
            return other if other.exact == 0 else self if other.exact == 1 else -self
        else:
            a, b = self.node, other.node  # the native engine looks for short constants on the right
        return self.machine.emit(Op.MUL, a, b, negated=self.negated != other.negated)

    def __truediv__(self, operand: Any) -> "Value":
        other = self.machine.lift(operand)
        if other.exact:
            return self * (1 / other.exact)
        negated = self.negated != other.negated
        if self.exact in (1, -1):
            return self.machine.emit(Op.RECIPROCAL, other.node, negated=negated)
        return self.machine.emit(Op.DIV, self.node, other.node, negated=negated)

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

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(
            "A method's step is recorded once for all runs, so it cannot compare, branch on or convert "
            "a number; use `if_larger(a, b, x, y)` and `**` instead."
        )

    __bool__ = __float__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refuse


_NUMBERS = (Value, int, float, Fraction)


class Recorder:
    """Collects the nodes of one step, each distinct one once. It is a `SymbolicMachine`."""

    def __init__(self) -> None:
        self.work: Counter[str] = Counter()
        self.arguments: dict[int, tuple[Domain, bool, Value]] = {}
        """By the node of a function: its domain, whether it is bounded, and its argument."""
        self.comparisons: dict[int, tuple[Value, Value]] = {}
        """By the node of a comparison that is not free: its two sides."""
        self.divisors: dict[int, Value] = {}
        """By the node of a quotient in F or F′."""
        self._fault = Fault.SINGULAR  # what a division by zero means in the code now being recorded
        self._nodes: dict[Node, int] = {}
        self._faults: list[Fault] = []
        self._constants: dict[Constant | Fraction, int] = {}
        self._inputs = 0

    def emit(self, op: Op, a: int, b: int = 0, c: int = 0, *, negated: bool = False) -> Value:
        node = self._nodes.setdefault((op, a, b, c), len(self._nodes))
        if node == len(self._faults):
            self._faults.append(Fault.DIVERGED if op <= Op.MUL else self._fault)
        if op in (Op.DIV, Op.RECIPROCAL) and self._fault is Fault.DOMAIN_ERROR:
            self.divisors.setdefault(node, Value(self, b if op == Op.DIV else a, False))
        return Value(self, node, negated)

    def input(self) -> Value:
        self._inputs += 1
        return self.emit(Op.INPUT, self._inputs - 1)

    def constant(self, value: Constant | Fraction) -> Value:
        exact = value if isinstance(value, Fraction) else value.rational
        number = self._constants.setdefault(value if exact is None else abs(exact), len(self._constants))
        return Value(self, self.emit(Op.CONSTANT, number).node, exact is not None and exact < 0, exact)

    def lift(self, x: Any) -> Value:
        """A Python number as a value. A float means the decimal that it was typed as."""
        if isinstance(x, Value):
            return x
        return self.constant(Fraction(str(x)) if isinstance(x, float) else Fraction(x))

    def call(self, function: str, x: Value) -> Value:
        if function == "abs":
            return abs(x)
        if function == "sign":  # 0 and NaN fail the first test, and stay as they are
            return if_larger(2 * x, x, if_larger(abs(x) - x, x, -1, 1), x)
        result = self.emit(Op.CALL, self._signed(x), 0, CALLS.index(function))
        self.arguments.setdefault(result.node, (FUNCTIONS[function].domain, FUNCTIONS[function].bounded, x))
        return result

    def power(self, base: Value, exponent: Value) -> Value:
        result = self.emit(Op.POWER, self._signed(base), self._signed(exponent))
        if self._fault is Fault.DOMAIN_ERROR:  # a method's own powers may be whole
            self.arguments.setdefault(result.node, (Domain(low=0), False, base))
        return result

    def larger(self, a: Any, b: Any, *, free: bool) -> Value:
        first, second = self.lift(a), self.lift(b)
        if first.exact == 0 or first.node == second.node:
            return self.lift(0)
        flag = self.emit(Op.LARGER, first.node, second.node, int(free))
        if not free:
            self.comparisons.setdefault(flag.node, (first, second))
        return flag

    def pick(self, flag: Value, a: Any, b: Any) -> Value:
        yes, no = self.lift(a), self.lift(b)
        if flag.exact is not None:
            return yes if flag.exact else no
        if yes.negated != no.negated:
            return self.emit(Op.PICK, flag.node, self._signed(yes), self._signed(no))
        if yes.node == no.node:
            return yes
        return self.emit(Op.PICK, flag.node, yes.node, no.node, negated=yes.negated)

    def count(self, work: str) -> None:
        self.work[work] += 1

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        self._fault = Fault.DOMAIN_ERROR
        yield
        self._fault = Fault.SINGULAR

    def needed(self, results: Sequence[Any]) -> Collection[int]:
        """The nodes that these results depend on."""
        return last_uses(list(self._nodes), [self.lift(x).node for x in results])

    def tape(self, outputs: Sequence[Any], observed: Sequence[Any]) -> Tape:
        results = [[self._signed(self.lift(x)) for x in values] for values in (outputs, observed)]
        return assemble(list(self._nodes), self._faults, list(self._constants), *results)

    def _signed(self, x: Value) -> int:
        return self.emit(Op.NEGATE, x.node).node if x.negated else x.node
