"""Turns what a user passes for a formula (text, a number, a SymPy expression) into text, without SymPy."""

from collections.abc import Callable
from decimal import Decimal
from numbers import Complex, Rational, Real
from typing import Any

from .._input import limits
from .._input.errors import quoted
from .._numbers.arithmetic import size_in_bits
from .text.latex import with_backslashes
from .text.tokens import Misread
from .text.wrapping import refuse_drawing

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_CONSTANTS = {"Exp1": "exp(1)", "GoldenRatio": "((1 + sqrt(5))/2)", "ImaginaryUnit": "sqrt(-1)"}


def as_text(value: Any, *, pi: str = "pi") -> str:
    """A float stands for the shortest decimal that gives it: 0.1 is 1/10."""
    if isinstance(value, str):
        text = with_backslashes(value)
        refuse_drawing(text)
        return text.strip()
    if hasattr(value, "free_symbols") and hasattr(value, "args"):
        return _from_sympy(value, pi, 0)[0]
    if isinstance(value, Complex) and not isinstance(value, Real):
        return f"{as_text(value.real)} + {as_text(value.imag)}*sqrt(-1)".replace("+ -", "- ")
    if isinstance(value, bool) or (
        not isinstance(value, Real | Decimal | float) and not _is_multiprecision(value)
    ):
        raise Misread(f"is of type {type(value).__name__}; give a formula in quotes or a number")
    if isinstance(value, Rational):
        return _fraction(int(value.numerator), int(value.denominator))
    return str(value)


def _is_multiprecision(value: object) -> bool:
    return hasattr(value, "_mpf_")


def _fraction(numerator: int, denominator: int) -> str:
    if max(size_in_bits(numerator), size_in_bits(denominator)) > limits.DIGITS * 3.33:
        raise Misread(f"has a number of more than {limits.DIGITS:,} digits; shorten it")
    return str(numerator) if denominator == 1 else f"{numerator}/{denominator}"


def _from_sympy(formula: Any, pi: str, depth: int) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    if depth > 2 * limits.NESTING:
        raise Misread(f"is nested more than {limits.NESTING} deep; use fewer brackets")

    def part(arg: Any, binding: int = _SUM) -> str:
        text, own = _from_sympy(arg, pi, depth + 1)
        return text if own >= binding else f"({text})"

    kind = type(formula).__name__
    if kind in ("Symbol", "Indexed"):
        return str(formula), _ATOM
    if getattr(formula, "is_Rational", False) or kind == "Float":
        if kind != "Float":
            text = _fraction(formula.p, formula.q)
        else:
            text = repr(float(formula)) if type(formula)(float(formula)) == formula else str(formula)
        return text, _PRODUCT if "/" in text or text[0] == "-" else _ATOM
    if kind == "Pi" or kind in _CONSTANTS:
        return _CONSTANTS.get(kind, pi), _ATOM
    if kind == "Equality":
        return " = ".join(map(part, formula.args)), _SUM
    if kind == "Piecewise":
        pieces = (f"({part(value)}, {_condition(condition, part)})" for value, condition in formula.args)
        return f"Piecewise({', '.join(pieces)})", _ATOM
    if kind == "Add":
        return " + ".join(map(part, formula.args)).replace(" + -", " - "), _SUM
    if kind == "Mul":
        text = "*".join(part(arg, _PRODUCT) for arg in formula.args)
        return "-" + text[3:] if text.startswith("-1*") else text, _PRODUCT
    if kind == "Pow":
        return "^".join(part(arg, _ATOM) for arg in formula.args), _POWER
    is_undefined = any(base.__name__ == "AppliedUndef" for base in type(formula).__mro__)  # f(x + 1)
    if getattr(formula, "is_Function", False) and not is_undefined:
        return f"{kind}({', '.join(map(part, formula.args))})", _ATOM
    raise Misread(f"has the SymPy object {quoted(formula)}; use numbers, symbols and elementary functions")


def _condition(condition: Any, part: Callable[[Any], str]) -> str:
    kind = type(condition).__name__
    if kind in ("And", "Or", "Not"):
        return f"{kind}({', '.join(_condition(arg, part) for arg in condition.args)})"
    if getattr(condition, "is_Relational", False):
        return f" {condition.rel_op} ".join(map(part, condition.args))
    return "True" if kind == "BooleanTrue" else part(condition)
