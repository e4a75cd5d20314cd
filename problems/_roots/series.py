"""Taylor series of formulas along a path that is found one order at a time."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Any, NamedTuple

from .._formulas.derivatives import slope
from .._formulas.expression import Expr, factors_of, number, product, terms_of, walk
from .._formulas.functions import FUNCTIONS
from .._input.budget import OverBudget
from .._numbers.special import divided


class _Rule(NamedTuple):
    op: str  # variable, sum (of weight and term in turn), times, or chain (of an argument and a slope)
    operands: tuple[Expr, ...]


class Recurrences:
    """For every part of the equations, how its coefficients follow from those of other parts.

    Every derivative of a special function is a new part. If there is one, they reach to this `order` only.
    """

    def __init__(self, equations: Sequence[Expr], order: int = 33) -> None:
        self.equations = equations
        derivatives = [m for part in walk(equations) if (m := _derivative(part)) is not None]
        self.highest_order = order if derivatives else inf
        last = max(derivatives, default=0) + order
        self.rules: dict[Expr, _Rule] = {}  # each after those that it needs to the same order
        constants: dict[Expr, None] = {}
        found: dict[Expr, _Rule] = {}
        stack = list(equations)
        while stack:
            formula = stack[-1]
            if not formula.variables:
                constants[stack.pop()] = None
            elif formula in self.rules:
                stack.pop()
            elif formula in found:
                rule = self.rules[stack.pop()] = found[formula]
                if rule.op == "chain":  # the slope is needed only to one order less, and may contain formula
                    stack.insert(0, rule.operands[1])
            else:
                is_last = _derivative(formula) == last
                rule = found[formula] = _Rule("sum", ()) if is_last else _rule(formula)
                stack.extend(rule.operands[:1] if rule.op == "chain" else rule.operands)
        self.parts = [*constants, *self.rules]


def _derivative(part: Expr) -> int | None:
    """Which derivative of a special function it is."""
    is_special = part.op == "call" and part.variables and part.data != "sign" and FUNCTIONS[part.data].special
    return divided(part.data).m if is_special else None


def _rule(formula: Expr) -> _Rule:
    if formula.op == "variable":
        return _Rule("variable", ())
    if formula.op == "sum":
        return _Rule("sum", tuple(x for k, term in terms_of(formula) for x in (number(k), term)))
    if formula.op == "call":
        return _Rule("chain", (formula.args[0], slope(formula)))
    if formula.op == "power":
        return _Rule("chain", (formula.args[0], formula.args[1] * formula / formula.args[0]))
    factors = list(factors_of(formula))
    if half := len(factors) // 2:
        return _Rule("times", (product(factors[:half]), product(factors[half:])))
    ((base, k),) = factors
    if k == -1:
        return _Rule("chain", (base, -(formula**2)))
    return _Rule("times", (base ** (k // 2), base ** (k - k // 2)))


class Series:
    """The series of all parts, which must be analytic at the point where they have these values.

    A coefficient may be a number or, for a path with several parameters, a homogeneous polynomial in them.
    None stands for a coefficient of 0, and `kept` may turn others into that.
    """

    def __init__(
        self, recurrences: Recurrences, values: Mapping[Expr, Any], kept: Callable[[Any], Any]
    ) -> None:
        self._kept, self._highest_order = kept, recurrences.highest_order
        self._series: dict[Expr, dict[int, Any]] = {
            part: {} if (value := kept(values[part])) is None else {0: value} for part in recurrences.parts
        }
        self._steps = [
            (formula, self._series[formula], rule.op, [self._series[x] for x in rule.operands])
            for formula, rule in recurrences.rules.items()
        ]
        self._equations = [self._series[equation] for equation in recurrences.equations]

    def order(self, k: int, path: Sequence[Any]) -> tuple[list[Any], int]:
        """The equations' coefficients of order k from the path's, and how many multiplications that took.

        Orders come in turn from 1. The latest may be computed again, for another path.
        """
        if k > self._highest_order:
            raise OverBudget
        work = 0
        for formula, series, op, operands in self._steps:
            if op == "variable":
                terms = [] if path[formula.data] is None else [path[formula.data]]
            elif op == "sum":
                terms = [a[0] * b[k] for a, b in zip(operands[::2], operands[1::2], strict=True) if k in b]
            else:
                a, b = operands
                if op == "times":
                    terms = [x * b[k - j] for j, x in a.items() if k - j in b]
                else:
                    terms = [x * j * b[k - j] for j, x in a.items() if j and k - j in b]
            work += 4 + len(terms) + len(operands) // 8
            value = sum(terms[1:], terms[0]) if terms else None
            if value is not None and (value := self._kept(value / k if op == "chain" else value)) is not None:
                series[k] = value
            else:
                series.pop(k, None)
        return [series.get(k) for series in self._equations], work
