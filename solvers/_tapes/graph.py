"""What a recording holds: each distinct operation once, after its operands."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction

from broydenlab.problems._door import Constant, FractionTable

from .parts import Array
from .tape import Op

Node = tuple[Op, int, int, int, bool]
"""An operation, the nodes it reads and its other fields, and whether it may fail without a fault."""

ARITY = dict.fromkeys(Op, 2) | {Op.PICK: 3, Op.CHOOSE: 3}
ARITY |= dict.fromkeys([Op.RECIPROCAL, Op.COPY, Op.NEGATE, Op.ABS, Op.CALL, Op.NOTE, Op.IF, Op.LOOP], 1)
ARITY |= dict.fromkeys([Op.INPUT, Op.CONSTANT, Op.CARRIED, Op.RESULT, Op.ARRAY], 0)


@dataclass
class Loop:
    """For each value that it carries, the nodes before the loop, in a round, for the next, and afterwards.

    The first value says whether to go on.
    """

    most: int
    first: list[int] = field(default_factory=list)
    carried: list[int] = field(default_factory=list)
    following: list[int] = field(default_factory=list)
    results: list[int] = field(default_factory=list)


@dataclass
class Graph:
    nodes: list[Node] = field(default_factory=list)
    faults: list[int] = field(default_factory=list)
    constants: list[Constant | Fraction | FractionTable] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)
    guards: dict[int, set[int]] = field(default_factory=dict)
    """By node: the notes to take wherever it is worked out."""
    choices: dict[int, int] = field(default_factory=dict)
    """By node: a number that the results of one choice share."""
    varies: dict[int, int] = field(default_factory=dict)
    """By node: bit i is set if it changes from round to round of loop i."""
    arrays: list[Array] = field(default_factory=list)
    """An ARRAY node's first field is its place here. Any other operation on arrays goes entry by entry."""
    sizes: dict[int, int] = field(default_factory=dict)
    """By node: of the inputs and constants that are arrays."""
    enclosures: set[int] = field(default_factory=set)
    """The choices that take a form for balls if it has a value, and else the form that is rounded."""

    def for_rounding(self) -> "Graph":
        """Without the forms for balls."""
        if not self.enclosures:
            return self
        nodes = self.nodes[:]
        for index in self.enclosures:
            nodes[index] = Op.COPY, nodes[index][3], 0, 0, False
        choices = {index: number for index, number in self.choices.items() if index not in self.enclosures}
        return replace(self, nodes=nodes, choices=choices, enclosures=set())

    def operands(self, node: Node) -> tuple[int, ...]:
        return self.arrays[node[1]].operands if node[0] is Op.ARRAY else node[1 : 1 + ARITY[node[0]]]

    def reachable(self, results: Iterable[int]) -> set[int]:
        """The nodes that these may need."""
        found, stack = set(), list(results)
        while stack:
            if (index := stack.pop()) not in found:
                found.add(index)
                op, a, b, *_ = node = self.nodes[index]
                if op is Op.RESULT:
                    stack += self.loops[a].carried[0], self.loops[a].carried[b]
                elif op is Op.CARRIED:
                    stack += self.loops[a].first[b], self.loops[a].following[b]
                else:
                    stack += self.operands(node)
        return found
