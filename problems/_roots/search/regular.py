"""A regular root, at a tenth of the cost of the search and the analysis that any root can need.

It has the label that the search gives it, since its digits are taken in the same way.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from flint import arb

from ..._formulas.constants.exact import Exact, in_a_ball
from ..._formulas.expression import Expr, Undefined
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import power_of_two, precision
from ..refinement.manifolds import solve
from .finding import Located
from .prepared import prepared

_BITS = 192  # of the proof, beyond those that tell the box from its centre


class RegularRoot:
    """That it is one is known only once it `is_alone_within` some radius."""

    def __init__(self, equations: Sequence[Expr], found: Located) -> None:
        self._equations, self._point, self.label = equations, found.point, found.label
        self.values = tuple(map(Exact, found.point))
        self._is_alone: dict[int, bool] = {}

    @cached_property
    def floats(self) -> tuple[float, ...]:
        return tuple(map(float, self.values))

    def is_alone_within(self, log2_radius: int) -> bool:
        """Whether F is smooth on that box, and has exactly one root in it, by the interval Newton method."""
        if log2_radius not in self._is_alone:
            self._is_alone[log2_radius] = self._proved(log2_radius)
        return self._is_alone[log2_radius]

    def _proved(self, log2_radius: int) -> bool:
        system = prepared(self._equations, n := len(self._point))
        graph, radius = system.graph, power_of_two(log2_radius)
        bits = _BITS + system.scale + max(0, -log2_radius)
        with precision(bits), system.unbounded(), suppress(Imprecise, Undefined):
            centre = list(map(in_a_ball, self._point))
            box = [x + arb(0, radius) for x in centre]
            margins = [graph.add(argument - value) for argument, value in system.kinks]
            on_box = graph.evaluate([*system.rows, *margins], box)
            if not all(x.is_finite() for x in on_box.values()) or not all(on_box[x] != 0 for x in margins):
                return False
            residual, _ = graph.linearised(system.rows, (), centre)
            step = solve(graph, graph.linearised(system.rows, range(n), box)[1], residual)
            return step is not None and all(abs(x) < radius / 2 for x in step.entries())
        return False
