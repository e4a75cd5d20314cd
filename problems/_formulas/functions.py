"""The elementary functions and powers: making them, differentiating them, and their values at a point."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from .._input import limits
from .constants import settle, sign
from .expression import (
    ONE,
    PI,
    ZERO,
    Expr,
    Undefined,
    factors_of,
    linear,
    node,
    number,
    product,
    terms_of,
    walk,
)

_REAL = "; only real problems are supported"
_DOMAINS: dict[str, tuple[Callable[[Expr], bool], str]] = {
    "sqrt": (lambda x: sign(x) >= 0, "takes the square root of a negative number"),
    "log": (lambda x: sign(x) > 0, "takes the logarithm of a number that is not positive"),
    "log1p": (lambda x: sign(x + 1) > 0, "takes the logarithm of a number that is not positive"),
    "asin": (lambda x: sign(1 - x**2) >= 0, "takes asin of a number outside [-1, 1]"),
    "acos": (lambda x: sign(1 - x**2) >= 0, "takes acos of a number outside [-1, 1]"),
    "acosh": (lambda x: sign(x - 1) >= 0, "takes acosh of a number below 1"),
    "atanh": (lambda x: sign(1 - x**2) > 0, "takes atanh of a number outside (-1, 1)"),
    "tan": (lambda x: call("cos", x) is not ZERO, "takes tan at a pole"),
}


class Jump(Undefined):
    """The sign of 0: bounded, but without a limit."""


def call(function: str, x: Expr) -> Expr:
    """One of `FUNCTIONS`, or "sign", which is the derivative of abs."""
    if x.variables:
        return node("call", (x,), function)
    x = settle(x)
    if function in _DOMAINS and not _DOMAINS[function][0](x):
        raise Undefined(_DOMAINS[function][1] + _REAL)
    if function == "abs":
        return x * sign(x)
    if function == "sign":
        if x is ZERO:
            raise Jump("has a kink")
        return number(sign(x))
    if x is ZERO and function != "acos":
        return ONE if function in ("exp", "cos", "cosh") else ZERO
    return settle(node("call", (x,), function))


def power(base: Expr, exponent: Expr) -> Expr:
    """Any power. Unless the exponent is a whole number, the base may not be negative."""
    if not base.variables:
        base = settle(base)
    if exponent.variables:
        if not base.variables and sign(base) <= 0:
            raise Undefined("raises a number that is not positive to a variable power" + _REAL)
        return call("exp", exponent * call("log", base))
    exponent = settle(exponent)
    if sign(exponent - limits.EXPONENT) > 0 or sign(exponent + limits.EXPONENT) < 0:
        raise Undefined(f"has an exponent beyond ±{limits.EXPONENT}; use a smaller power")
    if exponent.op == "number" and exponent.data % 2 == 0 and (base.op, base.data) == ("call", "abs"):
        base = base.args[0]  # an even power has no kink
    if exponent.op == "number" and exponent.data.denominator <= 2:
        return (base if exponent.data.denominator == 1 else call("sqrt", base)) ** exponent.data.numerator
    if base.variables:
        return node("power", (base, exponent))
    if sign(base) < 0:
        raise Undefined(f"raises a negative number to a fractional power{_REAL} (cbrt is the real cube root)")
    return base ** sign(exponent) if base is ZERO else settle(node("power", (base, exponent)))


def _sqrt(x: Expr) -> Expr:
    return call("sqrt", x)


_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {  # f′(x) from x and y = f(x)
    "sqrt": lambda x, y: 1 / (2 * y),
    "cbrt": lambda x, y: 1 / (3 * y**2),
    "exp": lambda x, y: y,
    "expm1": lambda x, y: call("exp", x),
    "log": lambda x, y: 1 / x,
    "log1p": lambda x, y: 1 / (1 + x),
    "sin": lambda x, y: call("cos", x),
    "cos": lambda x, y: -call("sin", x),
    "tan": lambda x, y: 1 + y**2,
    "asin": lambda x, y: 1 / _sqrt(1 - x**2),
    "acos": lambda x, y: -1 / _sqrt(1 - x**2),
    "atan": lambda x, y: 1 / (1 + x**2),
    "sinh": lambda x, y: call("cosh", x),
    "cosh": lambda x, y: call("sinh", x),
    "tanh": lambda x, y: call("cosh", x) ** -2,
    "asinh": lambda x, y: 1 / _sqrt(x**2 + 1),
    "acosh": lambda x, y: 1 / _sqrt(x**2 - 1),
    "atanh": lambda x, y: 1 / (1 - x**2),
    "erf": lambda x, y: 2 / _sqrt(PI) * call("exp", -(x**2)),
    "abs": lambda x, y: call("sign", x),
    "sign": lambda x, y: ZERO,
}


def slope(formula: Expr) -> Expr:
    """The derivative of a call or a power with respect to its argument."""
    if formula.op == "power":
        base, exponent = formula.args
        return exponent * node("power", (base, settle(exponent - 1)))
    return _SLOPES[formula.data](formula.args[0], formula)


def jacobian(equations: Sequence[Expr], n: int) -> list[list[Expr]]:
    gradients: dict[Expr, dict[int, Expr]] = {}
    for formula in walk(equations, lambda formula: not formula.variables):
        if formula.op == "variable":
            gradients[formula] = {formula.data: ONE}
            continue
        parts: dict[int, list[tuple[Fraction | int, Expr]]] = {}
        for place, arg in enumerate(formula.args):
            if not arg.variables:
                continue
            weight = formula.data[place] if formula.op in ("sum", "product") else 1
            outer = (
                ONE if formula.op == "sum" else formula / arg if formula.op == "product" else slope(formula)
            )
            for index, inner in gradients[arg].items():
                parts.setdefault(index, []).append((weight, inner if outer is ONE else outer * inner))
        gradients[formula] = {index: linear(terms) for index, terms in parts.items()}
    return [[gradients.get(equation, {}).get(j, ZERO) for j in range(n)] for equation in equations]


class ValuesAt:
    """The exact, settled values of formulas at a point. Raises `Undefined` where there is none."""

    def __init__(self, point: Sequence[Expr]) -> None:
        self.point = point
        self._values: dict[Expr, Expr | None] = {}  # None for a jump

    def __call__(self, formula: Expr) -> Expr:
        value = self.unless_jump(formula)
        if value is None:
            raise Jump("has a kink")
        return value

    def unless_jump(self, formula: Expr) -> Expr | None:
        for part in walk([formula], self._values.__contains__):
            try:
                self._values[part] = settle(self._value(part))
            except Jump:
                self._values[part] = None
        return self._values[formula]

    def found(self) -> list[Expr]:
        """The values of all formulas so far, and of their parts."""
        return [value for value in self._values.values() if value is not None]

    def _value(self, formula: Expr) -> Expr:
        if not formula.variables:
            return formula
        if formula.op == "variable":
            return self.point[formula.data]
        if formula.op == "sum":
            return linear((coefficient, self._known(term)) for coefficient, term in terms_of(formula))
        if formula.op == "product":  # a factor that tends to 0 outweighs one that jumps, as in x·sign(x)
            factors = [(self._values[base], k) for base, k in factors_of(formula)]
            result = product((value, k) for value, k in factors if value is not None)
            if result is not ZERO and any(value is None for value, _ in factors):
                raise Jump
            return result
        if formula.op == "power":
            return power(self._known(formula.args[0]), formula.args[1])
        return call(formula.data, self._known(formula.args[0]))

    def _known(self, formula: Expr) -> Expr:
        value = self._values[formula]
        if value is None:
            raise Jump
        return value

    def is_smooth(self, equations: Sequence[Expr]) -> bool:
        """Whether every function in the equations is analytic where it is taken."""
        for formula in walk(equations, lambda formula: not formula.variables):
            if formula.op == "power" and self(formula.args[0]) is ZERO:
                return False
            if formula.op == "call":
                try:
                    self(slope(formula))
                except Undefined:
                    return False
        return True
