"""From a graph to a sequence of instructions, in which nothing is worked out unless the run needs it.

That is why a fault in a branch not taken is no fault, wherever the method's text computes that branch. A node
goes into the outermost block that is sure to need it. If only some blocks need it, each works it out.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from broydenlab.problems import InputError

from .graph import ARITY, Graph, Loop
from .tape import MAX_NESTING, Op

Line = list[int]
"""As a row of a tape, but with registers for slots. A leaf's register is its node.

The first field of an ARRAY is its place in the graph's arrays, and the registers of its operands follow."""

NOWHERE = -1
_MOST_REPEATS = 50  # lines for each node: choices that share much could otherwise take for ever


def placed(
    graph: Graph, results: Sequence[int], guards: Mapping[int, Iterable[int]]
) -> tuple[list[Line], list[int]]:
    """The lines, and the registers of the results."""
    placement = _Placement(graph, results, guards)
    return placement.lines, placement.registers(results)


class _Placement:
    def __init__(self, graph: Graph, results: Sequence[int], guards: Mapping[int, Iterable[int]]) -> None:
        self.lines: list[Line] = []
        self._graph, self._guards, self._depth = graph, guards, 0
        self._wanted = graph.reachable(results) if graph.loops else set()
        self._known = {i: i for i, node in enumerate(graph.nodes) if node[0] in (Op.INPUT, Op.CONSTANT)}

    def registers(self, results: Sequence[int]) -> list[int]:
        """Works the results out in the present block."""
        self._place(self._needed(results))
        return [self._known[index] for index in results]

    def _needed(self, results: Iterable[int]) -> list[int]:
        """What is not known yet, and needed whichever way the choices go."""
        needed = self._sure(results, ())
        pending = self._by_choice(needed)
        while pending:
            choice = [self._graph.nodes[index] for index in pending.pop(max(pending))]
            both = self._sure((node[2] for node in choice), needed) & self._sure(
                (node[3] for node in choice), needed
            )
            needed |= both
            for number, members in self._by_choice(both).items():
                pending.setdefault(number, []).extend(members)
        return sorted(needed)

    def _sure(self, results: Iterable[int], besides: Collection[int]) -> set[int]:
        """The same without a look into any choice."""
        nodes, known, found, stack = self._graph.nodes, self._known, set(), list(results)
        while stack:
            index = stack.pop()
            if index in found or index in known or index in besides:
                continue
            found.add(index)
            node = nodes[index]
            if node[0] < Op.INPUT:
                stack += self._graph.operands(node)
                stack += self._guards.get(index, ())
            elif node[0] is Op.CHOOSE:
                stack.append(node[1])
            elif node[0] is Op.RESULT:
                loop = self._graph.loops[node[1]]
                stack += (loop.first[i] for i in self._carried(loop))
            else:
                raise InputError(
                    "a value from inside a loop is used after it; return it in the loop's state."
                )
        return found

    def _by_choice(self, indices: Iterable[int]) -> dict[int, list[int]]:
        members: dict[int, list[int]] = {}
        for index in filter(self._graph.choices.__contains__, indices):
            members.setdefault(self._graph.choices[index], []).append(index)
        return members

    def _carried(self, loop: Loop) -> list[int]:
        return [i for i, index in enumerate(loop.carried) if index in self._wanted]

    def _place(self, indices: list[int]) -> None:
        graph, known, choices = self._graph, self._known, self._by_choice(indices)
        for index in indices:
            op, fields = graph.nodes[index][0], list(graph.nodes[index][1:4])
            if index in known:
                continue
            if op == Op.CHOOSE:
                self._choose(known[fields[0]], choices[graph.choices[index]])
            elif op == Op.RESULT:
                self._loop(fields[0])
            elif op == Op.ARRAY:
                known[index] = self._emit(op, fields[0], fault=graph.faults[index])
                self.lines[-1] += [known[x] for x in graph.arrays[fields[0]].operands]
            else:
                arity = ARITY[op]
                fields[:arity] = [known[x] for x in fields[:arity]]
                known[index] = self._emit(op, *fields, fault=graph.faults[index])

    def _emit(self, op: int, a: int, b: int = 0, c: int = 0, *, fault: int = 0) -> int:
        target = NOWHERE if Op.NOTE <= op <= Op.LOOP else len(self._graph.nodes) + len(self.lines)
        self.lines.append([op, target, a, b, c, fault])
        return target

    @contextmanager
    def _block(self, op: Op, flag: int, b: int) -> Iterator[None]:
        """What becomes known inside is forgotten afterwards. An empty block leaves no line."""
        if self._depth == MAX_NESTING or len(self.lines) > _MOST_REPEATS * len(self._graph.nodes):
            raise InputError("too many choices are nested in each other; choose several values at once.")
        head, known_before = len(self.lines), len(self._known)
        self._emit(op, flag, b)
        self._depth += 1
        yield
        self._depth -= 1
        self.lines[head][4] = len(self.lines) - head - 1
        if not self.lines[head][4]:
            self.lines.pop()
        while len(self._known) > known_before:
            self._known.popitem()

    def _choose(self, flag: int, members: list[int]) -> None:
        nodes = [self._graph.nodes[index] for index in members]
        with self._block(Op.IF, flag, 1):
            yes = self.registers([node[2] for node in nodes])
        with self._block(Op.IF, flag, 0):
            no = self.registers([node[3] for node in nodes])
        for index, first, second in zip(members, yes, no, strict=True):
            self._known[index] = self._emit(Op.PICK, flag, first, second)

    def _loop(self, number: int) -> None:
        """A run that has left the loop may still be in a lane that plays it. So each value is replaced by a
        PICK on the first, which is itself replaced last."""
        loop, known = self._graph.loops[number], self._known
        places = self._carried(loop)
        homes = [self._emit(Op.COPY, known[loop.first[i]]) for i in places]
        with self._block(Op.IF, homes[0], 1):
            known |= {loop.carried[i]: home for i, home in zip(places, homes, strict=True)}
            following = [loop.following[i] for i in places]
            self._place(
                [x for x in self._needed(following) if not self._graph.varies.get(x, 0) >> number & 1]
            )
            with self._block(Op.LOOP, homes[0], loop.most):
                news = [self._emit(Op.COPY, x) if x in homes else x for x in self.registers(following)]
                for home, new in reversed(list(zip(homes, news, strict=True))):
                    self.lines.append([Op.PICK, home, homes[0], new, home, 0])
        known |= {loop.results[i]: home for i, home in zip(places, homes, strict=True)}
