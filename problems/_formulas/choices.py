"""Choices between formulas, written with gates: calls whose value is exactly 0 or 1.

A choice is gate × one formula + opposite gate × the other. So it is an ordinary formula, which is
differentiated, enclosed and evaluated like any other. Both branches are computed. In the one that is not
taken, every argument and divisor is replaced by a harmless number, so that it can have no fault and no kink.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce
from operator import and_
from typing import NamedTuple

from .calls import call
from .constants.exact import sign
from .evaluation import rewritten, with_args
from .expression import ONE, PI, ZERO, Expr, Undefined, factors_of, product, terms_of, total
from .functions import FUNCTIONS, GATES

_HARMLESS = (Fraction(1, 2), Fraction(2), Fraction(-1, 2))  # every function is analytic at one of these

SEAM = Fraction(157, 101)
"""Of a square at which one formula for a smooth function gives way to another. It is odd, so that no one
has a root just there, where F would be taken not to be smooth."""


class Condition(NamedTuple):
    """Two formulas, of which one is 1 and the other 0. As 1 − holds, `fails` would cancel in a sum."""

    holds: Expr
    fails: Expr

    def __invert__(self) -> "Condition":
        return Condition(self.fails, self.holds)

    def __and__(self, other: "Condition") -> "Condition":
        return Condition(self.holds * other.holds, self.fails + self.holds * other.fails)


ALWAYS = Condition(ONE, ZERO)


def positive(x: Expr) -> Condition:
    return Condition(call("positive", x), call("not_positive", x))


def compared(left: Expr, relation: str, right: Expr) -> Condition:
    above, below = positive(left - right), positive(right - left)
    differs = Condition(above.holds + below.holds, above.fails * below.fails)
    return {">": above, "<": below, "<=": ~above, ">=": ~below, "!=": differs, "=": ~differs}[relation]


def piecewise(pieces: Iterable[tuple[Callable[[], Condition], Callable[[], Expr]]]) -> Expr:
    """The formula of the first condition that holds. The last must be `ALWAYS`.

    What constant conditions rule out is not even made.
    """
    terms, remaining = [], ALWAYS
    for condition, formula in pieces:
        here = _asked_only_if(remaining, condition)
        if (taken := remaining & here).holds is not ZERO:
            terms.append(taken.holds * _only_if(taken, formula()))
        remaining &= ~here
    return total(terms)


def all_of(conditions: Iterable[Callable[[], Condition]]) -> Condition:
    """Each is looked at only where the earlier ones hold."""
    result = ALWAYS
    for condition in conditions:
        result &= _asked_only_if(result, condition)
    return result


def _asked_only_if(first: Condition, second: Callable[[], Condition]) -> Condition:
    return first if first.holds is ZERO else Condition(*(_only_if(first, side) for side in second()))


def _only_if(condition: Condition, formula: Expr) -> Expr:
    """The formula where the condition holds, and something smooth where it does not."""

    def held(x: Expr, harmless: Fraction = _HARMLESS[0]) -> Expr:
        return x if x.is_known else condition.holds * x + condition.fails * harmless

    def rule(part: Expr, args: list[Expr]) -> Expr:
        if part.op == "product":
            args = [held(base) if k < 0 else base for base, k in zip(args, part.data, strict=True)]
        elif part.op == "power":
            args[0] = held(args[0])
        elif part.op == "call":
            margins = FUNCTIONS[part.data].domain.margins
            args[0] = held(args[0], next(x for x in _HARMLESS if min(margins(x), default=1) > 0))
        return with_args(part, args)

    return formula if condition.holds is ONE else rewritten([formula], rule, also_open=True)[0]


def through_gates(formula: Expr) -> Expr:
    """sqrt(max(x, 0)) as a choice between sqrt(x) and 0. Otherwise its slope for x < 0 would be 0/0."""
    if formula.op != "power" and (formula.op != "call" or formula.data not in ("sqrt", "cbrt", "abs")):
        return formula
    (_, term), *others = terms_of(formula.args[0])
    gates = [base for base, k in factors_of(term) if base.op == "call" and base.data in GATES and k > 0]
    if others or not gates or (formula.op == "power" and sign(formula.args[1]) < 0):
        return formula
    is_open = reduce(and_, (Condition(gate, call(GATES[gate.data], gate.args[0])) for gate in gates))
    inner = formula.args[0] * product((base, -k) for base, k in factors_of(term) if base in gates)
    return is_open.holds * _only_if(is_open, with_args(formula, [inner, *formula.args[1:]]))


def either(condition: Condition, yes: Expr, no: Expr) -> Expr:
    """A choice between two formulas that must both have a value."""
    return condition.holds * yes + condition.fails * no


def maximum(*xs: Expr) -> Expr:
    """At a tie, the derivative is that of the earlier one. Halving keeps a long list shallow."""
    if len(xs) == 1:
        return xs[0]
    a, b = maximum(*xs[: len(xs) // 2]), maximum(*xs[len(xs) // 2 :])
    return either(positive(b - a), b, a)


def minimum(*xs: Expr) -> Expr:
    return -maximum(*(-x for x in xs))


def signum(x: Expr) -> Expr:
    return positive(x).holds - positive(-x).holds


def heaviside(x: Expr, at_zero: Expr = ONE / 2) -> Expr:
    return positive(x).holds + at_zero * compared(x, "=", ZERO).holds


def hypot(*xs: Expr) -> Expr:
    kept = [x for x in xs if x is not ZERO]
    return call("abs", kept[0]) if len(kept) == 1 else call("sqrt", total(x**2 for x in kept))


def atan2(y: Expr, x: Expr) -> Expr:
    """In (−π, π]. It is atan(y/x) near the x-axis and −atan(x/y) near the y-axis, plus a multiple of π/2."""
    if x is ZERO and y is ZERO:
        raise Undefined("takes atan2 at (0, 0), where there is no angle")
    flat = positive(SEAM * x**2 - y**2)
    left = flat & _asked_only_if(flat, lambda: ~positive(x))
    turns = sum(
        size * where.holds * _only_if(where, either(positive(-y), -ONE, ONE))
        for size, where in ((ONE, left), (ONE / 2, ~flat))
    )
    return call("atan", either(flat, y, -x) / either(flat, x, y)) + PI * turns
