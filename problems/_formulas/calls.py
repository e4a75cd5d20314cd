"""Functions and powers as formulas. Those of constants are checked and simplified."""

from flint import arb

from .._input import limits
from .constants.exact import settle, sign
from .expression import ZERO, Expr, Undefined, node, number
from .functions import FUNCTIONS, GATES, divided

GAMMA_AT_A_POLE = "takes gamma at a pole; it has one at 0 and at each negative whole number"
_REAL = "; correct it, or for complex numbers set complex = true"


class Jump(Undefined):
    """The sign of 0, or a choice between two values on its boundary: bounded, but without a limit."""


def call(function: str, x: Expr) -> Expr:
    if not (x := x if x.variables else settle(x)).is_known:
        return node("call", (x,), function)
    if function == "sign":
        if x is ZERO:
            raise Jump("has a kink")
        return number(sign(x))
    if function in GATES:
        return number(int((sign(x) > 0) == (function == "positive")))
    entry = FUNCTIONS[function]
    domain = entry.domain
    if any(sign(margin) < (0 if domain.has_ends else 1) for margin in domain.margins(x)):
        raise Undefined(domain.outside + ("; correct it" if entry.special else _REAL))
    x = next((number(end) for end in (domain.low, domain.high) if end and not sign(x - end)), x)
    if function == "tan" and call("cos", x) is ZERO:
        raise Undefined("takes tan at a pole; correct it, or write sin/cos if another factor is 0 there")
    if x.op == "number" and x.data.denominator == 1 and entry.is_pole(arb(x.data.numerator)):
        raise Undefined(f"takes {divided(function).origin.partition(':')[0]} at a pole; correct it")
    if function == "abs":
        return x * sign(x)
    if x is ZERO and (value := entry.at_zero) is not None:
        return number(value)
    return settle(node("call", (x,), function))


def power(base: Expr, exponent: Expr) -> Expr:
    """Any power. Unless the exponent is a whole number, the base may not be negative."""
    if not base.variables:
        base = settle(base)
    if exponent.variables:
        if base.is_known and sign(base) <= 0:
            raise Undefined("raises a number that is not positive to a variable power" + _REAL)
        return call("exp", exponent * call("log", base))
    if (exponent := settle(exponent)).is_open:
        return node("power", (base, exponent))
    if sign(exponent - limits.EXPONENT) > 0 or sign(exponent + limits.EXPONENT) < 0:
        raise Undefined(f"has an exponent beyond ±{limits.EXPONENT}; use a smaller power")
    if exponent.op == "number" and exponent.data % 2 == 0 and (base.op, base.data) == ("call", "abs"):
        base = base.args[0]  # an even power has no kink
    if exponent.op == "number" and exponent.data.denominator <= 2:
        return (base if exponent.data.denominator == 1 else call("sqrt", base)) ** exponent.data.numerator
    if not base.is_known:
        return node("power", (base, exponent))
    if sign(base) < 0:
        raise Undefined(f"raises a negative number to a fractional power{_REAL} (cbrt is the real cube root)")
    return base ** sign(exponent) if base is ZERO else settle(node("power", (base, exponent)))
