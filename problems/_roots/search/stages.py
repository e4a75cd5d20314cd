"""The equations that deflation adds: derivatives of F along the manifold of the equations chosen so far."""

from collections.abc import Sequence
from functools import cached_property

from ..refinement.graph import NOUGHT, UNIT, DerivativeGraph, Node, VectorField
from ..refinement.manifolds import Manifold

Position = tuple[int, int]  # of a pivot: a row of a stage, and a free variable
_Derivative = tuple[Node, tuple[int, ...]]  # of an equation, along these fields in rising order


class DeflationStage:
    """All derivatives of one order. They are taken to vanish at the root, as all those before them."""

    def __init__(
        self,
        equations: Sequence[Node],
        fields: dict[int, VectorField],
        chosen: Manifold,
        before: "DeflationStage | None" = None,
    ) -> None:
        self._graph, self._equations, self._before = chosen.graph, equations, before
        self.fields = fields  # one for each free variable: 1 there, 0 in the others, tangent to the manifold
        self.chosen = chosen
        self.order: int = before.order + 1 if before else 0
        self._following: dict[tuple[Position, ...], DeflationStage] = {}
        self._members: list[_Derivative] = [(equation, ()) for equation in equations]
        self._nodes: dict[_Derivative, Node] = {member: member[0] for member in self._members}
        if before and before.fields is fields:
            self._members, self._nodes = before._members, before._nodes
        while self._members and len(self._members[0][1]) < self.order:
            longer = ((f, (*way, j)) for f, way in self._members for j in fields if not way or j >= way[-1])
            self._members = [member for member in longer if self._node(*member) != NOUGHT]
        self.rows = [self._node(*member) for member in self._members]

    @classmethod
    def first(cls, graph: DerivativeGraph, equations: Sequence[Node], n: int) -> "DeflationStage":
        return cls(equations, {j: VectorField({j: UNIT}) for j in range(n)}, Manifold(graph))

    def _node(self, equation: Node, way: tuple[int, ...]) -> Node:
        if (equation, way) not in self._nodes:
            shorter = self._node(equation, way[:-1])
            self._nodes[equation, way] = self._graph.derivative(shorter, self.fields[way[-1]])
        return self._nodes[equation, way]

    @cached_property
    def entries(self) -> list[dict[int, Node]]:
        """The derivatives of the rows along the fields."""
        rows = ({j: self._node(f, tuple(sorted((*way, j)))) for j in self.fields} for f, way in self._members)
        return [{j: node for j, node in row.items() if node != NOUGHT} for row in rows]

    @property
    def claims(self) -> list[Node]:
        """All that must vanish at the root."""
        stage, nodes = self, list(self.rows)
        while stage._before:
            stage = stage._before
            nodes += stage.rows
        return nodes

    def with_pivots(self, pivots: Sequence[Position]) -> Manifold:
        rows, columns = (self.rows[i] for i, _ in pivots), (j for _, j in pivots)
        return Manifold(self._graph, (*self.chosen.rows, *rows), (*self.chosen.columns, *columns))

    def regular_part(self, pivots: Sequence[Position]) -> Manifold:
        """The equations of F itself among those chosen."""
        stage = self
        while stage._before and stage.order > 1:
            stage = stage._before
        return stage.chosen if stage.order else stage.with_pivots(pivots)

    def following(self, pivots: tuple[Position, ...]) -> "DeflationStage":
        if pivots not in self._following:
            chosen = self.with_pivots(pivots)
            equations = [equation for equation in self._equations if equation not in chosen.rows]
            fields = self._tangents(pivots) if pivots else self.fields
            self._following[pivots] = DeflationStage(equations, fields, chosen, self)
        return self._following[pivots]

    def _tangents(self, pivots: Sequence[Position]) -> dict[int, VectorField]:
        """By Crout's elimination, which takes one node for each entry."""
        graph, free = self._graph, list(self.fields)
        upper: dict[int, dict[int, Node]] = {}  # each pivot's row, divided by it
        for i, j in pivots:
            lower: dict[int, Node] = {}
            row: dict[int, Node] = {}
            for k in (*upper, *free):
                terms = [(-1, factor, upper[p].get(k, NOUGHT)) for p, factor in lower.items()]
                entry = graph.sum([(1, self.entries[i].get(k, NOUGHT), UNIT), *terms])
                if entry != NOUGHT:
                    (lower if k in upper else row)[k] = entry
            free.remove(j)
            inverse = graph.whole_power(row.pop(j), -1)
            upper[j] = {k: graph.sum([(1, entry, inverse)]) for k, entry in row.items()}
        tangents = {}
        for k in free:
            weights = {k: UNIT}
            for j, row in reversed(upper.items()):
                weights[j] = graph.sum([(-1, row.get(p, NOUGHT), weight) for p, weight in weights.items()])
            parts: dict[int, list[tuple[int, Node, Node]]] = {}
            for p, weight in weights.items():
                for j, component in self.fields[p].components.items():
                    parts.setdefault(j, []).append((1, weight, component))
            tangents[k] = VectorField({j: graph.sum(terms) for j, terms in parts.items()})
        return tangents
