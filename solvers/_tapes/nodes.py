"""The arithmetic of a recording: each operation becomes a node, with its fault and its guards."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from typing import Any

from broydenlab.problems import InputError
from broydenlab.problems._door import FUNCTIONS, GATES, Arithmetic, Constant, Domain, FractionTable, RowSum

from .._language.complex_numbers import Complex
from .._language.formats import Format
from .._language.scalars import OBSERVER, pick
from . import guards, row_sums
from .graph import Graph, Node
from .parts import Array, ArrayOp, Part
from .rounding import Rounding
from .tape import KINDS_OF_NOTE, LEAST_WEIGHT, Fault, Note, Op, number_of
from .values import Value

_MAY_FAIL = frozenset([Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.RECIPROCAL, Op.POWER, Op.CALL, Op.ARRAY])
_WEIGHT_STEP = 2531  # LEAST_WEIGHT over the golden ratio, so that nodes near each other differ much
_MOST_NODES = 4_000_000  # they take about 2 GB


def _may_fail(op: Op) -> bool:
    """What a line search requires ends a run even at a trial point. What a quantity requires does not."""
    return op in _MAY_FAIL or (op is Op.REQUIRE and OBSERVER.get() is not None)


class Nodes(Arithmetic):
    def __init__(self) -> None:
        self.graph = Graph()
        self.format: Format | None = None
        """The one in force. There is none outside the method and F of a rounded run."""
        self.rounding = Rounding(self)
        self._numbers: dict[Node | tuple[Node, Format], int] = {}
        self._constants: dict[Constant | Fraction | FractionTable, int] = {}
        self._arrays: dict[Array, int] = {}
        self._row_sums: dict[tuple[Any, ...], Value] = {}
        self.inputs = 0
        self._in_formulas = self._is_trying = self._is_unguarded = False

    def emit(self, op: Op, a: int, b: int = 0, c: int = 0, *, negated: bool = False) -> Value:
        node = op, a, b, c, self._is_trying and _may_fail(op)
        return Value(self, self.rounding.node(node) if self.format else self.added(node), negated)

    def added(self, node: Node, format: Format | None = None) -> int:
        graph = self.graph
        index = self._numbers.setdefault((node, format) if format else node, len(graph.nodes))
        if index == len(graph.nodes):
            graph.nodes.append(node)
            graph.faults.append(0 if node[4] else self._fault(node[0], node[1]))
            if index == _MOST_NODES:
                raise InputError(
                    f"a step takes more than {_MOST_NODES:,} operations on single numbers. With many "
                    "unknowns, use whole matrices (`@`, `+`, `outer`, `solve`), not their entries."
                )
            for operand in graph.operands(node) if graph.varies else ():
                if operand in graph.varies:
                    graph.varies[index] = graph.varies.get(index, 0) | graph.varies[operand]
        return index

    def _fault(self, op: Op, a: int) -> Fault:
        if op <= Op.MUL or (op is Op.ARRAY and self.graph.arrays[a].parts[0].op != ArrayOp.FACTOR):
            return Fault.DIVERGED
        if op is Op.REQUIRE:
            return Fault.NO_STEP
        return Fault.DOMAIN_ERROR if self._in_formulas else Fault.SINGULAR

    def evaluating(self) -> AbstractContextManager[None]:
        return self._setting("_in_formulas")

    def trying(self, is_trying: bool = True) -> AbstractContextManager[None]:
        return self._setting("_is_trying", is_trying)

    def unguarded(self) -> AbstractContextManager[None]:
        """Encloses operations whose result is smooth in an operand that may be noise."""
        return self._setting("_is_unguarded")

    def begin_rounding(self, format: Format, stored: Iterable[Value]) -> None:
        """The `stored` inputs have that format."""
        self.format = format
        self.rounding.formats |= dict.fromkeys((x.node for x in stored), format)

    def rounding_to(self, format: Format | None) -> AbstractContextManager[None]:
        """It does nothing in exact arithmetic."""
        return self._setting("format", self.format and format)

    def fitted(self, x: Any) -> Value:
        return self.rounding.fitted(self.lift(x)) if self.format else self.lift(x)

    def rounded_once(self, formula: Callable[..., Value], args: Sequence[Value]) -> Value:
        assert self.format
        fitted = list(map(self.fitted, args))
        with self.rounding_to(self.format.longer):
            found = formula(*fitted)
        return self.fitted(found)

    @contextmanager
    def _setting(self, name: str, value: object = True) -> Iterator[None]:
        before = getattr(self, name)
        setattr(self, name, value)
        yield
        setattr(self, name, before)

    def input(self, size: int = 1) -> Value:
        value = self.emit(Op.INPUT, self.inputs)
        self.inputs += size
        if size > 1:
            self.graph.sizes[value.node] = size
        return value

    def array(self, size: int, parts: Sequence[Part], *, negated: bool = False, apart: bool = False) -> Value:
        """`apart`, it is a node of its own even if there is an equal one."""
        parts = self.rounding.parts(parts) if self.format else parts
        operands = dict.fromkeys(view.array for part in parts for view in part.operands)
        array = Array(size, tuple(parts), tuple(operands))
        number = len(self.graph.arrays)
        if (number := number if apart else self._arrays.setdefault(array, number)) == len(self.graph.arrays):
            self.graph.arrays.append(array)
        return self.emit(Op.ARRAY, number, negated=negated)

    def row_sum(self, total: RowSum, args: Sequence[Value]) -> Value:
        return self.row_sums([(total, args)])[0]

    def row_sums(self, sums: Sequence[tuple[RowSum, Sequence[Value]]]) -> list[Value]:
        keys = [(total, self._is_trying, *((x.node, x.negated) for x in args)) for total, args in sums]
        if new := {key: one for key, one in zip(keys, sums, strict=True) if key not in self._row_sums}:
            self._row_sums.update(zip(new, row_sums.recorded(self, list(new.values())), strict=True))
        return [self._row_sums[key] for key in keys]

    def table(self, table: FractionTable) -> Value:
        value = self.emit(Op.CONSTANT, self._constant_number(table))
        self.graph.sizes[value.node] = table.shape[0] * table.shape[1]
        return value

    def _constant_number(self, constant: Constant | Fraction | FractionTable) -> int:
        if (number := self._constants.setdefault(constant, len(self._constants))) == len(
            self.graph.constants
        ):
            self.graph.constants.append(constant)
        return number

    def constant(self, value: Constant | Fraction) -> Value:
        return self.rounding.constant(value) if self.format else self.exactly(value)

    def exactly(self, value: Constant | Fraction) -> Value:
        exact = value if isinstance(value, Fraction) else value.rational
        number = self._constant_number(value if exact is None else abs(exact))
        return Value(self, self.emit(Op.CONSTANT, number).node, exact is not None and exact < 0, exact)

    def lift(self, x: Any) -> Value:
        """A Python number as a value. A float means the decimal that it was typed as."""
        if isinstance(x, Value):
            if x.machine is not self:
                raise InputError(
                    "a number from an earlier step is used; hand it on in the iterate's `memory`."
                )
            return x
        if isinstance(x, Complex):
            raise InputError("a real number is needed here; take `abs(z)`, `z.real` or `z.imag`.")
        try:
            return self.constant(Fraction(str(x)) if isinstance(x, float) else Fraction(x))
        except TypeError:
            raise InputError(f"a number is needed here, not a {type(x).__name__}.") from None
        except ValueError:
            raise InputError(f"{x!r} is no finite number; use a large one, such as 10**1000.") from None

    def signed(self, x: Any) -> int:
        """The node that has this value, sign and all."""
        value = self.lift(x)
        return self.emit(Op.NEGATE, value.node).node if value.negated else value.node

    def divide(self, a: Value, b: Value) -> Value:
        parts = (Op.RECIPROCAL, b.node) if a.exact in (1, -1) else (Op.DIV, a.node, b.node)
        quotient = self.emit(*parts, negated=a.negated != b.negated)
        return self._guarded(quotient, lambda: guards.of_zero(b))

    def magnitude(self, x: Value) -> Value:
        return self._guarded(self.emit(Op.ABS, x.node), lambda: guards.of_zero(x))

    def call(self, function: str, x: Value) -> Value:
        if function == "abs":
            return abs(x)
        if function == "sign":  # 0 and NaN fail both tests, and stay as they are
            return self.lift(pick(self.less(0, x), 1, pick(self.less(x, 0), -1, x)))
        if function in GATES:
            above = int(function == "positive")
            return self.lift(pick(self.less(0, x), above, pick(self.less(x, 0, or_equal=True), 1 - above, x)))
        result, is_trial = self.emit(Op.CALL, self.signed(x), 0, number_of(function)), self._is_trying
        domain = FUNCTIONS[function].domain
        return self._guarded(result, lambda: guards.of_infinity(x) + guards.of_domain(x, domain, is_trial))

    def power(self, base: Value, exponent: Value) -> Value:
        result, is_trial = self.emit(Op.POWER, self.signed(base), self.signed(exponent)), self._is_trying
        if (p := exponent.exact) is not None and p.denominator == 1 and p >= 0:  # a product
            return result
        may_be_negative = is_trial or not self._in_formulas  # a method's own powers may be whole
        return self._guarded(
            result,
            lambda: guards.of_infinity(exponent) + guards.of_domain(base, Domain(low=0), may_be_negative),
        )

    def larger(self, a: Any, b: Any, *, free: bool) -> Value:
        first, second = self.lift(a), self.lift(b)
        if first.exact == 0 or first.node == second.node:
            return self.lift(0)
        flag = self.emit(Op.LARGER, first.node, second.node, int(free))
        return flag if free else self._guarded(flag, lambda: guards.of_comparison(abs(first), abs(second)))

    def less(self, a: Any, b: Any, *, or_equal: bool = False) -> Value | bool:
        first, second = self.lift(a), self.lift(b)
        if first.exact is not None and second.exact is not None:
            return first.exact <= second.exact if or_equal else first.exact < second.exact
        if (first.node, first.negated) == (second.node, second.negated):
            return or_equal
        flag = self.emit(Op.LESS, self.signed(first), self.signed(second), int(or_equal))
        return self._guarded(flag, lambda: guards.of_comparison(first, second))

    def in_order(self, a: Any, b: Any) -> tuple[Any, Any]:
        swapped = self.less(b, a)
        return pick(swapped, b, a), pick(swapped, a, b)

    def is_finite(self, x: Any) -> Value:
        node = self.lift(x).node
        if self.format:  # which has infinities
            with self.trying():
                node = self.emit(Op.SUB, node, node).node
        return self.emit(Op.LESS, node, node, 1)

    def if_finite(self, x: Any, otherwise: Fraction) -> Value:
        return self.pick(self.is_finite(x), x, otherwise)

    def pick(self, flag: Value, a: Any, b: Any) -> Value:
        yes, no = self.lift(a), self.lift(b)
        if flag.exact is not None:
            return yes if flag.exact else no
        if yes.negated != no.negated:
            return self.emit(Op.PICK, flag.node, self.signed(yes), self.signed(no))
        if yes.node == no.node:
            return yes
        return self.emit(Op.PICK, flag.node, yes.node, no.node, negated=yes.negated)

    def _guarded(self, result: Value, found: Callable[[], list[guards.Guard]]) -> Value:
        if self._is_unguarded or self.format:
            return result
        with self.trying(), self.unguarded():
            for kind, x in found():
                if x.exact is None:
                    node = self.signed(x) if kind is Note.EDGE else x.node
                    weight = LEAST_WEIGHT + node * _WEIGHT_STEP % LEAST_WEIGHT
                    note = self.emit(Op.NOTE, node, 0, kind + KINDS_OF_NOTE * weight)
                    self.graph.guards.setdefault(result.node, set()).add(note.node)
        return result
