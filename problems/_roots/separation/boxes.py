"""Balls that enclose the values of formulas on a box about a root."""

from collections.abc import Sequence
from fractions import Fraction

from flint import arb

from ..._formulas.constants import Exact, apply
from ..._formulas.expression import Expr, TooLarge, walk
from ..._formulas.values import ValuesAt
from ..._input.budget import Budget
from ..._numbers.balls import Ball, enclosing, from_interval, to_interval, whole_power
from ..._numbers.interval import Imprecise, Interval

_PERIODIC = ("sin", "cos", "tan")  # of which FLINT has tighter enclosures than the table of functions
_COST_OF_A_CALL = 100  # in multiplications


class Boxes:
    """Make and use it at a precision of `bits`."""

    def __init__(self, formulas: Sequence[Expr], at_root: ValuesAt, bits: int, work: Budget) -> None:
        self._bits, self._work = bits, work
        self._centre = [enclosing(Exact(x)) for x in at_root.point]
        self._parts = walk(formulas, lambda part: not part.variables)
        leaves = {*formulas, *(arg for part in self._parts for arg in part.args)}
        self._constants = {leaf: enclosing(Exact(at_root(leaf))) for leaf in leaves if not leaf.variables}
        self._weights = {
            part: [enclosing(Fraction(k)) for k in part.data] for part in self._parts if part.op == "sum"
        }
        self._cost = sum(
            _COST_OF_A_CALL if part.op in ("call", "power") else 3 + 2 * len(part.args)
            for part in self._parts
        )
        work.multiply(4 * self._cost, bits)

    def values(self, half_widths: Sequence[Ball]) -> dict[Expr, Ball]:
        """Of the formulas and their parts. Raises `Imprecise` unless all are defined on the whole box."""
        self._work.multiply(self._cost, self._bits)
        values = dict(self._constants)
        intervals: dict[Expr, Interval] = {}  # they keep an end at 0, as the root of abs(x) needs
        for part in self._parts:
            if part.op == "variable":
                value = self._centre[part.data] + arb(0, half_widths[part.data])
            elif part.op == "sum":
                value = sum(k * values[term] for k, term in zip(self._weights[part], part.args, strict=True))
            elif part.op == "product":
                value = 1
                for base, k in zip(part.args, part.data, strict=True):
                    value *= values[base] if k == 1 else whole_power(values[base], k)
            elif part.data in _PERIODIC:
                value = getattr(values[part.args[0]], part.data)()
            else:
                args = [intervals.get(arg) or to_interval(values[arg]) for arg in part.args]
                intervals[part] = self._call(part, args)
                value = from_interval(intervals[part])
            if not value.is_finite():
                raise Imprecise
            values[part] = value
        return values

    def _call(self, formula: Expr, args: list[Interval]) -> Interval:
        if formula.op == "power" and args[0].low == 0 and args[1].sign > 0:  # it rises from 0
            top = Interval(args[0].high, args[0].high, self._bits)
            return (
                Interval(args[0].low, self._call(formula, [top, args[1]]).high, self._bits)
                if top.low
                else top
            )
        try:
            return apply(formula, args, self._bits)
        except TooLarge:
            raise Imprecise from None
