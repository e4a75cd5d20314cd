"""The evaluator: the values of formulas at a point, in any `Arithmetic`.

    values = Evaluation(Balls(), [arb(1), arb(2)])
    values[formula]

The arithmetics of balls and of formulas are here; over the latter, evaluation replaces parts of a formula.
That of intervals is beside the constants that it encloses, and that of jets in `series`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from flint import arb

from .._numbers.arithmetic import Arithmetic, Constant, Weights
from .._numbers.balls import Ball, enclosing
from .calls import call, power
from .constants.exact import Exact, formula_of
from .expression import Expr, linear, product, walk
from .functions import FUNCTIONS

_HUGE = 2**64  # an argument of a special function, beyond any at which a run can end


class Evaluation(dict[Expr, Any]):
    """Computes each formula when it is first looked up, and keeps its value and those of its parts.

    A part without variables is not taken apart: it is one constant to the arithmetic.
    """

    def __init__(self, arithmetic: Arithmetic, point: Sequence[Any] | Callable[[int], Any]) -> None:
        """`point` has or gives the value of each variable."""
        self.arithmetic, self._variable = arithmetic, point if callable(point) else point.__getitem__

    def __missing__(self, formula: Expr) -> Any:
        if formula.variables:
            self.compute(walk([formula], lambda part: not part.variables or part in self))
        else:
            self[formula] = self.value(formula)
        return self[formula]

    def compute(self, parts: Iterable[Expr]) -> None:
        """In the order of `walk`. It saves the walk where the same formulas are wanted at many points."""
        for part in parts:
            self[part] = self.value(part)

    def value(self, part: Expr) -> Any:
        """Of one part, from those of its arguments."""
        if not part.variables:
            return self.arithmetic.constant(part.data if part.op == "number" else Exact(part))
        if not part.args:
            return self._variable(part.data)
        return part.applied(self.arithmetic, [self[arg] for arg in part.args])


class OpenEvaluation(Evaluation):
    """Open constants are taken apart too, down to the numbers that are `drawn`."""

    def __init__(self, arithmetic: Arithmetic, point: Sequence[Any], drawn: Sequence[Any]) -> None:
        super().__init__(arithmetic, point)
        self._drawn = drawn

    def __missing__(self, formula: Expr) -> Any:
        self.compute(walk([formula], lambda part: part is not formula and (part.is_known or part in self)))
        return self[formula]

    def value(self, part: Expr) -> Any:
        if part.op == "drawn":
            return self._drawn[part.data]
        if part.is_open:
            return part.applied(self.arithmetic, [self[arg] for arg in part.args])
        return super().value(part)


def open_value(constant: Constant, arithmetic: Arithmetic, drawn: Sequence[Any]) -> Any:
    return OpenEvaluation(arithmetic, (), drawn)[formula_of(constant)]


class Balls(Arithmetic):
    """FLINT's, at its current precision. A value outside a function's domain is not finite."""

    def constant(self, value: Constant | Fraction) -> Ball:
        return enclosing(value)

    def linear(self, weights: Weights, terms: Sequence[Ball]) -> Ball:
        total = arb(0)
        for k, x in zip(weights, terms, strict=True):
            total += x * k.numerator if k.denominator == 1 else x * k.numerator / k.denominator
        return total

    def call(self, function: str, x: Ball) -> Ball:
        return self.function(function)(x)

    @staticmethod
    def function(name: str) -> Callable[[Ball], Ball]:
        if (entry := FUNCTIONS[name]).special and entry.bounded:
            return lambda x: entry.on_balls(x) if abs(x) < _HUGE else arb.nan()
        return entry.on_balls

    def row_sum(self, total: Any, args: Sequence[Ball]) -> Ball:
        return total.on_balls(args)

    def power(self, base: Ball, exponent: Ball) -> Ball:
        return base**exponent


class Formulas(Arithmetic):
    """Formulas in normal form, and so exact constants. It raises `Undefined` where there is no value."""

    def constant(self, value: Constant | Fraction) -> Expr:
        return formula_of(value)

    def linear(self, weights: Weights, terms: Sequence[Expr]) -> Expr:
        return linear(zip(weights, terms, strict=True))

    def product(self, bases: Sequence[Expr], exponents: Sequence[int]) -> Expr:
        return product(zip(bases, exponents, strict=True))

    def call(self, function: str, x: Expr) -> Expr:
        return call(function, x)

    def power(self, base: Expr, exponent: Expr) -> Expr:
        return power(base, exponent)

    def row_sum(self, total: Any, args: Sequence[Expr]) -> Expr:
        return total.at(args)


_FORMULAS = Formulas()


def with_args(formula: Expr, args: Sequence[Expr]) -> Expr:
    """The same operation on other arguments. May raise `Undefined`."""
    return formula if tuple(args) == formula.args else formula.applied(_FORMULAS, args)


def rewritten(
    formulas: Sequence[Expr],
    rule: Callable[[Expr, list[Expr]], Expr],
    given: Mapping[Expr, Expr] = {},
    *,
    also_open: bool = False,
) -> list[Expr]:
    """From the leaves up: `rule` makes a new part from each part with variables and its new arguments."""
    new = dict(given)
    for part in walk(formulas, lambda x: not (x.variables or (also_open and x.is_open)) or x in given):
        new[part] = rule(part, [new.get(arg, arg) for arg in part.args])
    return [new.get(formula, formula) for formula in formulas]


def substituted(formulas: Sequence[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    """The parts to replace must have variables."""
    return rewritten(formulas, with_args, replacements)
