"""F, F′ and the derivatives of F along a path, on balls, with one product with the table for each."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

from flint import arb

from ..._formulas.constants.exact import decisive_bits, scale_of_gaps
from ..._formulas.constants.gaps import gaps_in
from ..._formulas.lifting import Lifted
from ..._numbers.balls import Ball, Column, column
from ..._numbers.tables import RunningProduct, Structured
from .graph import DerivativeGraph, Node, Scales, Values, VectorField, scale_of_equations

Sums = Callable[[list[Ball]], list[Ball]]
"""From the terms T, or their derivatives of some order, to y or its derivatives."""


class LiftedSystem:
    """Use it within `precision`. Variable k·width + j of the graph is the k-th derivative of (u, y)_j."""

    def __init__(self, form: Lifted) -> None:
        self.form, self.n, table = form, form.n, form.table
        self.width = form.n + (table.shape[0] if table else 0)
        self.scale = max(scale_of_equations([*form.outer, *form.terms]), table.scale if table else 0)
        self._gaps = gaps_in([*form.outer, *form.terms])
        self.graph = DerivativeGraph(decisive_bits(self.scale))
        self._orders = [(list(map(self.graph.add, form.terms)), list(map(self.graph.add, form.outer)))]

    def nodes(self, k: int) -> tuple[list[Node], list[Node]]:
        """The k-th derivatives of T and G along a path."""
        while (known := len(self._orders)) <= k:
            field = VectorField({j: self.graph.variable(j + self.width) for j in range(known * self.width)})
            terms, outer = ([self.graph.derivative(x, field) for x in nodes] for nodes in self._orders[-1])
            self._orders.append((terms, outer))
        return self._orders[k]

    @cached_property
    def slopes(self) -> Structured:
        return self.form.jacobian.map(self.graph.add)

    def scales_at(self, x: Sequence[Ball]) -> Scales:
        path = PathDerivatives(self)
        path.derivative(0, x)
        return self.graph.scales(x, path.values).at_least(Scales(self.scale, scale_of_gaps(self._gaps)))


lifted_system = lru_cache(maxsize=8)(LiftedSystem)


class PathDerivatives:
    """A path u(t), given by one derivative at t = 0 after another. Giving one again forgets those above."""

    def __init__(self, equations: LiftedSystem) -> None:
        self._equations = equations
        self._point: list[Ball] = []
        self._values: list[Values] = []
        self._products: dict[int, RunningProduct] = {}

    @property
    def values(self) -> Values:
        """Of the nodes of F at the point."""
        return self._values[0]

    def at(self, k: int) -> list[Ball]:
        """The k-th derivative of (u, y)."""
        width = self._equations.width
        return self._point[k * width : (k + 1) * width]

    def derivative(self, k: int, of_path: Sequence[Ball], sums: Sums | None = None) -> list[Ball]:
        """The k-th derivative of F(u(t)), from that of u."""
        equations, table = self._equations, self._equations.form.table
        del self._point[k * equations.width :], self._values[k:]
        self._point += of_path
        (terms, outer), values = equations.nodes(k), dict(self._values[-1]) if k else {}
        if table:
            equations.graph.evaluate(terms, self._point, values)
            sums = sums or self._products.setdefault(k, RunningProduct(table))
            self._point += sums([values[node] for node in terms])
        self._values.append(equations.graph.evaluate(outer, self._point, values))
        return [values[node] for node in outer]

    def linearised(self, x: Column) -> tuple[Column, Structured]:
        """F and F′ at the point x, at which the path then starts."""
        return column(self.derivative(0, x.entries())), self.jacobian()

    def straight(self, k: int) -> list[Ball]:
        """For k > 1, where u is a line."""
        return self.derivative(k, [arb(0)] * self._equations.n)

    def jacobian(self) -> Structured:
        slopes = self._equations.slopes
        values = self._equations.graph.evaluate(slopes.numbers(), self._point, dict(self.values))
        return slopes.map(values.__getitem__)
