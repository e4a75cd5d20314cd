"""The elementary functions and powers. A function is one entry of `FUNCTIONS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._input import limits
from .constants import settle, sign
from .expression import ONE, PI, ZERO, Expr, Undefined, node, number

_REAL = "; only real problems are supported"


@dataclass(frozen=True)
class Domain:
    """From `low` to `high`, where None is no end. `outside` says what a formula does that leaves it."""

    low: int | None = None
    high: int | None = None
    has_ends: bool = True
    outside: str = ""

    def margins(self, x: Any) -> list[Any]:
        """How far inside each end x lies, for any kind of number."""
        return [
            *([] if self.low is None else [x - self.low]),
            *([] if self.high is None else [self.high - x]),
        ]


@dataclass(frozen=True)
class Function:
    slope: Callable[[Expr, Expr], Expr]
    """f′(x) from x and y = f(x), in a form that does not cancel where f levels off, as tanh's 1 − y² does."""
    domain: Domain = Domain()
    bounded: bool = False
    """A huge argument ends a run as diverged: the value would leave MPFR's range, or take unbounded time."""
    exponential: bool = False
    """The value grows or fades exponentially, so that no precision covers a cancellation against it."""


def _sqrt(x: Expr) -> Expr:
    return call("sqrt", x)


_NOT_POSITIVE = "takes the logarithm of a number that is not positive"

FUNCTIONS = {
    "sqrt": Function(
        lambda x, y: 1 / (2 * y), Domain(0, outside="takes the square root of a negative number")
    ),
    "cbrt": Function(lambda x, y: 1 / (3 * y**2)),
    "exp": Function(lambda x, y: y, bounded=True, exponential=True),
    "expm1": Function(lambda x, y: call("exp", x), bounded=True, exponential=True),
    "log": Function(lambda x, y: 1 / x, Domain(0, has_ends=False, outside=_NOT_POSITIVE)),
    "log1p": Function(lambda x, y: 1 / (1 + x), Domain(-1, has_ends=False, outside=_NOT_POSITIVE)),
    "sin": Function(lambda x, y: call("cos", x), bounded=True),
    "cos": Function(lambda x, y: -call("sin", x), bounded=True),
    "tan": Function(lambda x, y: 1 + y**2, bounded=True),
    "asin": Function(
        lambda x, y: 1 / _sqrt(1 - x**2), Domain(-1, 1, outside="takes asin of a number outside [-1, 1]")
    ),
    "acos": Function(
        lambda x, y: -1 / _sqrt(1 - x**2), Domain(-1, 1, outside="takes acos of a number outside [-1, 1]")
    ),
    "atan": Function(lambda x, y: 1 / (1 + x**2)),
    "sinh": Function(lambda x, y: call("cosh", x), bounded=True, exponential=True),
    "cosh": Function(lambda x, y: call("sinh", x), bounded=True, exponential=True),
    "tanh": Function(lambda x, y: call("cosh", x) ** -2),
    "asinh": Function(lambda x, y: 1 / _sqrt(x**2 + 1)),
    "acosh": Function(lambda x, y: 1 / _sqrt(x**2 - 1), Domain(1, outside="takes acosh of a number below 1")),
    "atanh": Function(
        lambda x, y: 1 / (1 - x**2),
        Domain(-1, 1, has_ends=False, outside="takes atanh of a number outside (-1, 1)"),
    ),
    "erf": Function(lambda x, y: 2 / _sqrt(PI) * call("exp", -(x**2))),
    "abs": Function(lambda x, y: call("sign", x)),
}
"""The functions of one argument, by their names in MPFR."""


class Jump(Undefined):
    """The sign of 0: bounded, but without a limit."""


def call(function: str, x: Expr) -> Expr:
    """One of `FUNCTIONS`, or "sign", which is the derivative of abs."""
    if x.variables:
        return node("call", (x,), function)
    x = settle(x)
    if function == "sign":
        if x is ZERO:
            raise Jump("has a kink")
        return number(sign(x))
    domain = FUNCTIONS[function].domain
    if any(sign(margin) < (0 if domain.has_ends else 1) for margin in domain.margins(x)):
        raise Undefined(domain.outside + _REAL)
    if function == "tan" and call("cos", x) is ZERO:
        raise Undefined("takes tan at a pole" + _REAL)
    if function == "abs":
        return x * sign(x)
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
