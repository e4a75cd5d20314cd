"""The margins of a real quantity are observed at each iterate, where those of a run go into its notes.

So a margin that is noise puts one value of one quantity in doubt, and not the run. See `guards`.
"""

from collections import ChainMap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .graph import Node
from .recording import Recorder
from .tape import KINDS_OF_NOTE, Note, Op
from .values import Value


class Margin(NamedTuple):
    value: Value
    """0 in a run that does not need its operation."""
    is_of_infinity: bool
    is_of_comparison: bool


class Margins:
    """Of the nodes that are recorded from now on."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._graph, self._first = recorder, recorder.graph, len(recorder.graph.nodes)
        self._observed: set[int] = set()
        self._loops: list[int] = []

    def behind(self, results: Iterable[int]) -> list[Margin]:
        """Those in a loop are left out."""
        return self._behind(results, ChainMap())

    def take_from_notes(self, of_the_run: Sequence[Any]) -> None:
        """Takes all that are observed, unless these results of the step need them too, or a loop does."""
        if self._observed:
            needed = self._graph.reachable([*(self._recorder.lift(x).node for x in of_the_run), *self._loops])
            for index in self._observed - needed:
                del self._graph.guards[index]

    def _behind(self, results: Iterable[int], around: ChainMap[int, None]) -> list[Margin]:
        graph, met, stack = self._graph, around.new_child(), list(results)
        choices: dict[int, list[Node]] = {}  # by flag
        while stack:
            if (index := stack.pop()) < self._first or index in met:
                continue
            met[index], node = None, graph.nodes[index]
            if index in graph.enclosures:
                stack.append(node[3])
            elif node[0] is Op.CHOOSE:
                stack.append(node[1])
                choices.setdefault(node[1], []).append(node)
            elif node[0] is Op.RESULT:
                self._loops.append(index)
            else:
                stack += graph.operands(node)
        found = [margin for index in sorted(met.maps[0]) for margin in self._of(index)]
        for flag, nodes in choices.items():
            yes, no = (self._behind([node[side] for node in nodes], met) for side in (2, 3))
            found += self._chosen(self._value(flag), yes, no)
        return found

    def _of(self, index: int) -> list[Margin]:
        nodes, notes = self._graph.nodes, sorted(self._graph.guards.get(index, ()))
        if notes:
            self._observed.add(index)
        is_comparison = nodes[index][0] in (Op.LESS, Op.LARGER)
        return [
            Margin(self._value(nodes[note][1]), nodes[note][3] % KINDS_OF_NOTE == Note.LARGE, is_comparison)
            for note in notes
        ]

    def _chosen(self, flag: Value, yes: list[Margin], no: list[Margin]) -> list[Margin]:
        first, second = [x.value for x in yes] + [0] * len(no), [0] * len(yes) + [x.value for x in no]
        values = self._recorder.choose(flag, lambda: first, lambda: second)
        return [x._replace(value=value) for x, value in zip([*yes, *no], values, strict=True)]

    def _value(self, index: int) -> Value:
        return Value(self._recorder, index, False)
