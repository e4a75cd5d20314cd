"""Balls that enclose the values of formulas on a box about a root."""

from collections.abc import Sequence

from flint import arb, ctx

from ..._formulas.constants import Exact, Intervals
from ..._formulas.evaluation import Balls, Evaluation
from ..._formulas.expression import Expr, TooLarge, walk
from ..._formulas.functions import FUNCTIONS
from ..._formulas.values import ValuesAt
from ..._input.budget import Budget
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, enclosing, from_interval, to_interval
from ..._numbers.interval import Interval

_COST_OF_A_CALL = 100  # in multiplications


class Boxes:
    """Make and use it at one precision."""

    def __init__(self, formulas: Sequence[Expr], at_root: ValuesAt, budget: Budget) -> None:
        self._budget, self._centre = budget, [enclosing(Exact(x)) for x in at_root.point]
        self._parts = walk(formulas, lambda part: not part.variables)
        leaves = {*formulas, *(arg for part in self._parts for arg in part.args)}
        self._constants = {leaf: enclosing(Exact(at_root(leaf))) for leaf in leaves if not leaf.variables}
        self._cost = sum(
            _COST_OF_A_CALL if part.op in ("call", "power") else 3 + 2 * len(part.args)
            for part in self._parts
        )
        budget.multiply(4 * self._cost, ctx.prec)

    def values(self, half_widths: Sequence[Ball]) -> dict[Expr, Ball]:
        """Of the formulas and their parts. Raises `Imprecise` unless all are defined on the whole box."""
        self._budget.multiply(self._cost, ctx.prec)
        values = _OnBox([x + arb(0, radius) for x, radius in zip(self._centre, half_widths, strict=True)])
        values.update(self._constants)
        try:
            values.compute(self._parts)
        except TooLarge:
            raise Imprecise from None
        return values


class _OnBox(Evaluation):
    """On wide balls. Functions are taken on intervals, which are sharper wherever those are monotonic, and
    keep an end at 0, as the root of abs(x) needs."""

    def __init__(self, box: Sequence[Ball]) -> None:
        super().__init__(Balls(), box)
        self._on_intervals, self._intervals = _FromZero(ctx.prec), dict[Expr, Interval]()

    def value(self, part: Expr) -> Ball:
        if part.op == "power" or (part.op == "call" and not FUNCTIONS[part.data].periodic):
            args = [self._intervals.get(arg) or to_interval(self[arg]) for arg in part.args]
            self._intervals[part] = part.applied(self._on_intervals, args)
            value = from_interval(self._intervals[part])
        else:
            value = super().value(part)
        if not value.is_finite():
            raise Imprecise
        return value


class _FromZero(Intervals):
    """A positive power also rises from 0."""

    def power(self, base: Interval, exponent: Interval) -> Interval:
        if base.low != 0 or exponent.sign <= 0:
            return super().power(base, exponent)
        top = Interval(base.high, base.high, self.bits)
        return Interval(base.low, super().power(top, exponent).high, self.bits) if base.high else top
