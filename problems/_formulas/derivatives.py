"""Derivatives as formulas, and differences of a function that do not cancel between near points."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

from .._numbers.arithmetic import size_in_bits
from .calls import call
from .constants.exact import settle
from .expression import ONE, ZERO, Expr, factors_of, linear, node, total, variable, walk
from .functions import FUNCTIONS, GATES, Divided, divided
from .long_products import by_halves, is_long_product, key_of

Gradient = dict[int, Expr]  # by variable


def slope(formula: Expr) -> Expr:
    """The derivative of a call or a power with respect to its argument."""
    if formula.op == "power":
        base, exponent = formula.args
        return exponent * node("power", (base, settle(exponent - 1)))
    return FUNCTIONS[formula.data].slope(formula.args[0], formula, call)


def slopes(formula: Expr) -> list[Expr]:
    """The same for a sum over rows too, which has one for each argument."""
    return formula.data.slopes_at(formula.args) if formula.op == "rows" else [slope(formula)]


@lru_cache(maxsize=4096)
def slope_of(function: str) -> Expr:
    """The derivative of a function, as a formula in the first variable."""
    return slope(node("call", (variable(0),), function))


def jacobian(equations: Sequence[Expr], n: int) -> list[list[Expr]]:
    return [[row.get(j, ZERO) for j in range(n)] for row in gradients(equations)]


def gradients(equations: Sequence[Expr]) -> list[Gradient]:
    """Of each, the partial derivatives that are not 0, in the order of the variables."""
    found: dict[Expr, Gradient] = {}
    for formula in walk(equations, lambda formula: not formula.variables):
        if formula.op == "variable":
            found[formula] = {formula.data: ONE}
            continue
        if is_long_product(formula):
            found[formula] = _of_long_product(formula, found)
            continue
        parts: dict[int, list[tuple[Fraction | int, Expr]]] = {}
        outers = [] if formula.op in ("sum", "product") else slopes(formula)
        for place, arg in enumerate(formula.args):
            if not arg.variables:
                continue
            weight = formula.data[place] if formula.op in ("sum", "product") else 1
            outer = (
                ONE if formula.op == "sum" else formula / arg if formula.op == "product" else outers[place]
            )
            for index, inner in found[arg].items():
                parts.setdefault(index, []).append((weight, inner if outer is ONE else outer * inner))
        found[formula] = {index: linear(terms) for index, terms in parts.items()}
    return [{j: x for j, x in sorted(found.get(f, {}).items()) if x is not ZERO} for f in equations]


def _of_long_product(formula: Expr, found: Mapping[Expr, Gradient]) -> Gradient:
    """By the product rule on its halves, from the gradients of its bases."""

    def of_power(base: Expr, k: int) -> tuple[Expr, Gradient]:
        return base**k, {j: k * base ** (k - 1) * x for j, x in found.get(base, {}).items()}

    def times(first: tuple[Expr, Gradient], second: tuple[Expr, Gradient]) -> tuple[Expr, Gradient]:
        (a, of_a), (b, of_b) = first, second
        gradient = {j: x * b for j, x in of_a.items()}
        for j, x in of_b.items():
            gradient[j] = gradient[j] + a * x if j in gradient else a * x
        return a * b, gradient

    return by_halves({key_of(base): of_power(base, k) for base, k in factors_of(formula)}, times)[1]


_LONGEST_POINT = 256  # in bits, since it becomes part of a function's name


def difference(f: str, c: Expr, d: Expr, g: Expr) -> Expr:
    """f(g) − f(c), where g is c + d in a form that is accurate far from c. It is NaN outside the domain."""
    function = FUNCTIONS[f]
    if f in GATES and not c.is_known:
        return call(f, g) * call(GATES[f], c) - call(GATES[f], g) * call(f, c)
    if f in GATES:  # the opposite gate is exactly 0 near c, where gate − 1 would cancel in a sum
        return call(f, g) if call(f, c) is ZERO else -call(GATES[f], g)
    if c is ZERO and call(f, c) is ZERO:
        return call(f, d)
    if function.difference:
        return function.difference(c, d, g, call)
    if function.special and (slope := secant(f, c, g)) is not None:
        return d * slope
    return call(f, g) - call(f, c)


def secant(f: str, c: Expr, g: Expr) -> Expr | None:
    """(f(g) − f(c))/(g − c), for an f that is analytic at c. None if the table has no formula for it, and c
    is no fraction."""
    function = FUNCTIONS[f]
    if function.taylor and c.op == "number" and size_in_bits(c.data) <= _LONGEST_POINT:
        return _from_fraction(f, c, g)
    return function.secant(c, g, call) if function.secant else None


def _from_fraction(f: str, c: Expr, g: Expr) -> Expr:
    """In a divided difference, each g in turn gives way to c."""
    parts = divided("exp" if f == "expm1" else f)
    inner, _, k, m = parts if not parts.k or parts.c == c.data else Divided(f)
    return total(call(Divided(inner, c.data, k + 1 + i, m - i).name, g) for i in range(m + 1))
