"""Makes sure that the given point is a root, and refines one that is a root's rounding."""

from collections.abc import Sequence
from fractions import Fraction

from .._formulas.calls import call
from .._formulas.constants import Exact, computed, decimal_text, exact, settle, sign
from .._formulas.expression import ZERO, Expr, Undefined, number, total
from .._formulas.values import ValuesAt
from .._input.errors import InputError, naming
from .._reading.definition import Definition
from .._reading.tokens import NUMBER, literal, normalised
from .newton import NewtonRoot


def checked_root(
    definition: Definition, equations: Sequence[Expr], given: Sequence[Expr], root_equations: Sequence[Expr]
) -> tuple[ValuesAt, str | None]:
    """The root, and a sentence for the user if it was refined unasked."""
    at_given = ValuesAt(given)
    residual = _residual(definition, equations, at_given)
    if all(value is ZERO for value in residual):
        return at_given, None
    slack = _rounding(definition.root)
    advice = "correct the root or the equations"
    if root_equations or slack:
        refined = _newton(root_equations or equations, given)
        if refined is None and root_equations:
            advice = "root_equations must have a regular root near it"
        elif refined is None:
            advice = (
                "rounded decimals can be refined only near a regular root, "
                "so give the root exactly, as in 1/3 or sqrt(2)/2, or add root_equations"
            )
        elif root_equations or all(
            sign(number(most) - call("abs", new - old)) >= 0
            for new, old, most in zip(refined, given, slack, strict=True)
        ):
            at_refined = ValuesAt(refined)
            residual = _residual(definition, equations, at_refined)
            if all(value is ZERO for value in residual):
                return at_refined, None if root_equations else _refinement(given, refined)
            given, advice = refined, "that point solves root_equations, which must imply the equations"
        else:
            advice = f"there is a root at {_point(refined, 8)}, so write that if it is the one you mean"
    worst = max(range(len(residual)), key=lambda i: Exact(call("abs", residual[i])).value(53))
    norm = call("abs", residual[0]) if len(residual) == 1 else call("sqrt", total(x**2 for x in residual))
    raise InputError(
        f"the point {_point(given, 17)} is not a root: the residual there is {_decimal(norm)}, "
        f"with {definition.describe(worst)} giving {_decimal(residual[worst])}; {advice}."
    )


def _refinement(given: Sequence[Expr], refined: Sequence[Expr]) -> str:
    return (
        f"The root was refined by Newton's method from {_point(given, 17)} to {_point(refined, 20)}, "
        "and is computed to whatever precision a run needs."
    )


def _residual(definition: Definition, equations: Sequence[Expr], at: ValuesAt) -> list[Expr]:
    values = []
    for index, equation in enumerate(equations):
        with naming(f"at the root, {definition.describe(index)}"):
            values.append(at(equation))
    return values


def _newton(equations: Sequence[Expr], start: Sequence[Expr]) -> list[Expr] | None:
    try:
        source = NewtonRoot(equations, start)
        return [settle(computed(source, index)) for index in range(len(start))]
    except Undefined:
        return None


def _rounding(root: Sequence[str]) -> list[Fraction]:
    """How far a root that is printed like this may be from each entry; empty if no entry is a decimal."""
    decimals = {}
    for index, entry in enumerate(root):
        text = normalised(entry).lstrip("+- ")
        if NUMBER.fullmatch(text) and ("." in text or "-" in text):
            decimals[index] = literal(text)
    if not decimals:
        return []
    largest = max(digits * unit for digits, unit in decimals.values())
    slack = {}
    for index, (digits, unit) in decimals.items():
        slack[index] = unit if digits >= 100 else unit / 2  # a longer one may have been cut off
        if digits >= 10**11:  # pasted from a solver in double precision, whose last digits are noise
            slack[index] = max(unit, digits * unit / 10**7)
        if digits * unit < largest / 10**12:  # such a solver's way of writing 0
            slack[index] += digits * unit
    return [slack.get(index, min(slack.values())) for index in range(len(root))]


def _decimal(constant: Expr, digits: int = 6) -> str:
    return decimal_text(exact(constant).value(96), digits)


def _point(point: Sequence[Expr], digits: int) -> str:
    return f"({', '.join([*(_decimal(x, digits) for x in point[:4]), *['…'] * (len(point) > 4)])})"
