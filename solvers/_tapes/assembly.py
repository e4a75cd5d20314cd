"""From placed instructions to a tape: gives each register a slot, and each array a range of them."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from math import inf
from typing import Any

import numpy as np

from broydenlab.problems._door import FractionTable

from .graph import ARITY, Graph
from .parts import WIDTH, ArrayOp, Part, View
from .placement import NOWHERE, Line
from .tape import Op, Tape

_ARITY = [ARITY[op] for op in Op]


def assemble(graph: Graph, lines: Sequence[Line], outputs: Sequence[int], observed: Sequence[int]) -> Tape:
    """Reuses slots at once, so that the scratch values stay in cache."""
    lines = _with_terms_at_hand(lines, [*outputs, *observed])
    return _Assembly(graph, lines, outputs, observed).tape()


def _read_by(line: Line) -> list[int]:
    return line[6:] or line[2 : 2 + _ARITY[line[0]]]


def _last_uses(lines: Sequence[Line], made: dict[int, int], results: Sequence[int]) -> dict[int, float]:
    """By register. What a loop reads and has not made is in use until just after its last line.

    So is what an ARRAY reads, which may therefore not write there.
    """
    last: dict[int, float] = {}
    loops: list[tuple[int, int]] = []  # the first and last lines of those that are open, the outermost first
    for place, line in enumerate(lines):
        while loops and loops[-1][1] < place:
            loops.pop()
        if line[0] == Op.LOOP:
            loops.append((place, place + line[4]))
        here = place + 0.5 if line[0] == Op.ARRAY else place
        for register in _read_by(line):
            around = (end + 0.5 for head, end in loops if made.get(register, -1) < head)
            last[register] = next(around, here) if loops else here
    return last | dict.fromkeys(results, inf)


def _sizes(graph: Graph, lines: Sequence[Line]) -> dict[int, int]:
    """By register, of those that hold more than one number."""
    sizes = dict(graph.sizes)
    for line in lines if sizes or graph.arrays else ():
        if line[0] == Op.ARRAY:
            sizes[line[1]] = graph.arrays[line[2]].size
        elif line[1] != NOWHERE:
            sizes[line[1]] = max(sizes.get(x, 1) for x in _read_by(line))
    return {register: size for register, size in sizes.items() if size > 1}


class _Assembly:
    def __init__(
        self, graph: Graph, lines: Sequence[Line], outputs: Sequence[int], observed: Sequence[int]
    ) -> None:
        self._graph, self._lines, self._observed, self._sizes = graph, lines, observed, _sizes(graph, lines)
        self._made = {line[1]: place for place, line in reversed(list(enumerate(lines)))}
        self._last = _last_uses(lines, self._made, [*outputs, *observed])
        nodes = graph.nodes
        inputs = [index for index, node in enumerate(nodes) if node[0] is Op.INPUT]
        self._inputs, self._input_count = self._laid_out(inputs)
        self._outputs, self._output_count = self._laid_out(outputs)
        self._slot = {NOWHERE: 0} | {register: place for place, register in self._inputs.items()}
        self._slots = max(self._input_count, self._output_count)

        used = sorted(index for index in self._last if index < len(nodes) and nodes[index][0] is Op.CONSTANT)
        self._constants: dict[int, Any] = {index: graph.constants[nodes[index][1]] for index in used}
        for index in sorted(used, key=lambda index: isinstance(self._constants[index], FractionTable)):
            self._slot[index] = self._fresh(self._size(index))
        self._scratch = self._slots
        solves = (array.parts[0] for array in graph.arrays if array.parts[0].op >= ArrayOp.SOLVE)
        self._room = (
            self._fresh(1 + max((part.counts[0] for part in solves), default=0)) if graph.arrays else 0
        )
        self._code: list[Sequence[int]] = []
        self._parts: list[list[int]] = []

    def _size(self, register: int) -> int:
        return self._sizes.get(register, 1)

    def _laid_out(self, registers: Sequence[int]) -> tuple[dict[int, int], int]:
        """By their first slots in the state, and the number of slots."""
        *places, count = accumulate(map(self._size, registers), initial=0)
        return dict(zip(places, registers, strict=True)), count

    def _fresh(self, size: int) -> int:
        self._slots += size
        return self._slots - size

    def tape(self) -> Tape:
        slot, homes = self._slot, self._homes()
        # An input that is also a result moves aside, unless its place keeps it.
        for place, register in self._inputs.items():
            if (
                self._last.get(register) == inf
                and place < self._output_count
                and self._outputs.get(place) != register
            ):
                self._copy(register, aside := self._fresh(self._size(register)))
                slot[register] = aside
        self._translate(homes)
        for place, register in self._outputs.items():
            if slot[register] != place:
                self._copy(register, place)

        observed = [
            np.arange(slot[x], slot[x] + self._size(x)) if x in self._sizes else [slot[x]]
            for x in self._observed
        ]
        return Tape(
            code=np.array(self._code, dtype=np.int32).reshape(-1, 6),
            inputs=self._input_count,
            outputs=self._output_count,
            constants=tuple(x for x in self._constants.values() if not isinstance(x, FractionTable)),
            slots=self._slots,
            observed=np.concatenate([[], *observed]).astype(np.int32),
            parts=np.array(self._parts, dtype=np.int32).reshape(-1, WIDTH),
            tables=tuple(x for x in self._constants.values() if isinstance(x, FractionTable)),
        )

    def _homes(self) -> dict[int, int]:
        """An output is computed in its own place if the inputs there have had their last readers."""
        homes, starts = {}, list(self._inputs)
        for place, register in self._outputs.items():
            size, made = self._size(register), self._made.get(register, -1)
            there = starts[bisect_right(starts, place) - 1 : bisect_left(starts, place + size)]
            if place >= self._input_count or all(
                self._last.get(x := self._inputs[start], -1)
                <= made - (start != place or self._size(x) != size)
                for start in there
            ):
                homes[register] = place
        return homes

    def _translate(self, homes: dict[int, int]) -> None:
        slot, free, ending = self._slot, dict[int, list[int]](), dict[float, list[int]]()
        for register, end in self._last.items():
            ending.setdefault(end, []).append(register)
        heads: list[tuple[int, int]] = []  # of the open blocks: the last line, and the head in the code
        for place, (op, target, *fields) in enumerate(self._lines):
            for x in (*ending.get(place - 0.5, ()), *ending.get(place, ())):
                if slot[x] >= self._scratch:
                    free.setdefault(self._size(x), []).append(slot[x])
            if target not in slot:
                spare = free.get(size := self._size(target))
                slot[target] = (
                    homes[target] if target in homes else spare.pop() if spare else self._fresh(size)
                )
            if op == Op.ARRAY:
                self._add_array(slot[target], fields[0], fields[4:], fields[3])
            elif target in self._sizes or (op == Op.NOTE and fields[0] in self._sizes):
                register, c = fields[0] if op == Op.NOTE else target, fields[2] * (op in (Op.CALL, Op.NOTE))
                self._add_by_entries(
                    op, slot[register], self._sizes[register], fields[: _ARITY[op]], fields[3], c
                )
            else:
                self._code.append(
                    (op, slot[target], *[slot[x] for x in fields[: _ARITY[op]]], *fields[_ARITY[op] :])
                )
                if op in (Op.IF, Op.LOOP):
                    heads.append((place + fields[2], len(self._code) - 1))
            while heads and heads[-1][0] == place:
                head = heads.pop()[1]
                self._code[head] = (*self._code[head][:4], len(self._code) - head - 1, 0)

    def _copy(self, register: int, place: int) -> None:
        self._add_by_entries(Op.COPY, place, self._size(register), [register], 0)

    def _add_by_entries(
        self, op: int, place: int, size: int, operands: Sequence[int], fault: int, c: int = 0
    ) -> None:
        views = tuple(View(0, 0, (0, 0, int(x in self._sizes))) for x in operands)
        part = Part(op, (1, 1, size), View(0, 0, (0, 0, 1)), views, c)
        self._add_part(part, [place, *(self._slot[x] for x in operands)], fault)

    def _add_array(self, place: int, number: int, registers: Sequence[int], fault: int) -> None:
        array = self._graph.arrays[number]
        slots = {node: self._slot[x] for node, x in zip(array.operands, registers, strict=True)}
        for part in array.parts:
            self._add_part(part, [place, *(slots[view.array] for view in part.operands)], fault)

    def _add_part(self, part: Part, slots: Sequence[int], fault: int) -> None:
        if part.counts == (1, 1, 1) and part.op < Op.NOTE:
            places = [
                slot + view.first for slot, view in zip(slots, (part.target, *part.operands), strict=True)
            ]
            self._code.append((part.op, *places, *[0] * (4 - len(places)), fault))
        else:
            self._code.append((Op.ARRAY, self._room, 0, 0, len(self._parts), fault))
            self._parts.append(part.row(slots))


def _with_terms_at_hand(lines: Sequence[Line], results: Sequence[int]) -> list[Line]:
    """Moves each product that is only a term of one sum to just before that sum, within its block.

    Near a root many such terms are too small to change their sums, as an engine can see from the exponents.
    """
    readers = Counter([*results, *(register for line in lines for register in _read_by(line))])
    ends = {place + line[4] for place, line in enumerate(lines) if line[0] in (Op.IF, Op.LOOP)}
    moved: list[Line | None] = []
    products: dict[int, int] = {}  # by register: the place in `moved`
    for place, line in enumerate(lines):
        op, target, a, b = line[:4]
        if op <= Op.SUB and (terms := [products[x] for x in (a, b) if x in products]):
            product, moved[max(terms)] = moved[max(terms)], None
            assert product is not None
            moved.append([*product[:4], 1, product[5]])
        moved.append(line)
        if op == Op.MUL and readers[target] == 1:
            products[target] = len(moved) - 1
        if place in ends or op in (Op.IF, Op.LOOP):
            products.clear()
    return [line for line in moved if line is not None]
