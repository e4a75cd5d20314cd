"""The arithmetic of a recording in a format. Whatever it folds or shares gives the same bits.

An operation takes its operands in the format that is in force, so any other number is rounded first.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import add, mul, truediv
from typing import Any

import gmpy2

from broydenlab.problems._door import Constant

from .._language.formats import LEAST_BITS, Format
from .graph import ARITY, Node
from .parts import ArrayOp, Part
from .tape import ROUNDS, Fault, Op, marked
from .values import Value

_FLAG = Format(LEAST_BITS, 1)  # which every format holds
_PASSED_ON = {
    Op.COPY: (1,),
    Op.NEGATE: (1,),
    Op.ABS: (1,),
    Op.PICK: (2, 3),
    Op.CHOOSE: (2, 3),
    Op.REQUIRE: (2,),
}
"""The fields of a node of which its value is one."""


class Rounding:
    def __init__(self, machine: Any) -> None:
        self._machine, self._graph = machine, machine.graph
        self.formats: dict[int, Format] = {}
        """By node: one that is known to hold its value."""

    def node(self, node: Node) -> int:
        op, format = node[0], self._machine.format
        if op in ROUNDS or op in (Op.LESS, Op.LARGER, Op.ABS):
            fields = [self._fitted(x) if i < ARITY[op] else x for i, x in enumerate(node[1:4])]
            node = op, fields[0], fields[1], fields[2], node[4]
        parts = self._graph.arrays[node[1]].parts if op is Op.ARRAY else ()
        if op in ROUNDS or _have_arithmetic(parts):
            is_solve = parts and parts[0].op > ArrayOp.FACTOR
            return self._rounding(node, Fault.SINGULAR if is_solve else None)
        index = self._machine.added(node)
        if op in (Op.LESS, Op.LARGER):
            self.formats[index] = _FLAG
        elif op in _PASSED_ON or parts:
            sources = self._graph.operands(node) if parts else [node[i] for i in _PASSED_ON[op]]
            if all(self._fits(x, format) for x in sources):
                self._note(index, format)
        if op is Op.REQUIRE and self._graph.faults[index] == Fault.NO_STEP:
            self._graph.faults[index] = marked(Fault.NO_STEP, format)
        return index

    def _rounding(self, node: Node, fault: Fault | None = None) -> int:
        format, faults = self._machine.format, self._graph.faults
        if (index := self._machine.added(node, format)) not in self.formats:
            self.formats[index], faults[index] = (
                format,
                marked(faults[index] and (fault or faults[index]), format),
            )
        return index

    def _note(self, node: int, format: Format) -> None:
        if self.formats.setdefault(node, format).holds(format):
            self.formats[node] = format

    def _fits(self, node: int, format: Format) -> bool:
        return node in self.formats and format.holds(self.formats[node])

    def _fitted(self, node: int) -> int:
        if self._fits(node, self._machine.format):
            return node
        op, number, *_ = self._graph.nodes[node]
        if op is Op.CONSTANT and node not in self._graph.sizes:
            return self.constant(self._graph.constants[number]).node
        return self._rounding((Op.COPY, node, 0, 0, False), Fault.DIVERGED)

    def fitted(self, x: Value) -> Value:
        if x.exact is not None:
            return self.constant(x.exact)
        return Value(self._machine, self._fitted(x.node), x.negated)

    def parts(self, parts: Sequence[Part]) -> Sequence[Part]:
        if not _have_arithmetic(parts):
            return parts
        return [
            part._replace(operands=tuple(x._replace(array=self._fitted(x.array)) for x in part.operands))
            for part in parts
        ]

    def constant(self, value: Constant | Fraction) -> Value:
        machine = self._machine
        if gmpy2.is_infinite(near := machine.format.rounded(value)):
            with machine.trying():
                return machine.emit(Op.RECIPROCAL, machine.signed(0), negated=near < 0)
        found = machine.exactly(Fraction(*map(int, near.as_integer_ratio())))
        self._note(found.node, _FLAG if found.exact in (0, 1, -1) else machine.format)
        return found

    def _folded(self, operation: Callable[[Any, Any], Any], a: Value, b: Value) -> Value | None:
        if a.exact is None or b.exact is None or (operation is truediv and not b.exact):
            return None
        return self.constant(operation(a.exact, b.exact))

    def sum(self, first: Value, second: Value) -> Value:
        machine, a, b = self._machine, self.fitted(first), self.fitted(second)
        if (known := self._folded(add, a, b)) is not None:
            return known
        if a.negated and not b.negated:
            a, b = b, a
        return machine.emit(Op.SUB if b.negated else Op.ADD, machine.signed(a), b.node)

    def product(self, first: Value, second: Value) -> Value:
        a, b = self.fitted(first), self.fitted(second)
        if (known := self._folded(mul, a, b)) is not None:
            return known
        for one, other in (a, b), (b, a):
            if one.exact in (1, -1):
                return -other if one.negated else other
        return self._machine.emit(Op.MUL, *sorted((a.node, b.node)), negated=a.negated != b.negated)

    def quotient(self, first: Value, second: Value) -> Value:
        a, b = self.fitted(first), self.fitted(second)
        return self._machine.divide(a, b) if (known := self._folded(truediv, a, b)) is None else known


def _have_arithmetic(parts: Sequence[Part]) -> bool:
    return any(part.op not in (Op.COPY, Op.NEGATE) for part in parts)
