"""Makes sure that the given point is a root, and refines one that is a root's rounding."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

import gmpy2

from ..._formulas.calls import call
from ..._formulas.constants.exact import (
    Exact,
    Source,
    computed,
    constant_text,
    exact,
    in_a_ball,
    scale_of,
    settle,
    sign,
)
from ..._formulas.expression import ZERO, Expr, Undefined, number, total
from ..._formulas.lifting import MANY, Lifted, lifted
from ..._formulas.values import ValuesAt
from ..._input import limits
from ..._input.errors import InputError, naming
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import power_of_two, precision
from ..._reading.definition import Definition
from ..._reading.text.tokens import NUMBER, literal, normalised, plain_number
from ..refinement.sources import LEAST_BITS, NEWTON_STEPS, NewtonRoot, NoRegularRoot, newton_identity
from .finding import Located, find_root
from .labels import scale_of_gaps_at
from .many_unknowns import root_on_curve

_Decimals = dict[
    int, tuple[int, Fraction]
]  # the entries that are decimals: their digits, and the last one's unit


def checked_root(
    definition: Definition, equations: Sequence[Expr], given: Sequence[Expr], root_equations: Sequence[Expr]
) -> tuple[ValuesAt, str | None]:
    """The root as `Lifted.at` gives it, and a sentence for the user if it was refined unasked."""
    form = lifted(equations)
    at_given, residual = _residual(definition, form, given)
    if all(value is ZERO for value in residual):
        return at_given, None
    typed = _decimals(definition.root)
    advice = "correct the root or the equations"
    if root_equations:
        advice = "root_equations must have a regular root near it"
        if refined := _newton(root_equations, given):
            at_refined, residual = _residual(definition, form, refined)
            if all(value is ZERO for value in residual):
                return at_refined, None
            given, advice = refined, "that point solves root_equations, which must imply the equations"
    elif typed:
        refined = _newton(equations, given)
        if refined and _is_within(_slack(typed, len(given)), refined, given):
            with suppress(Undefined):  # on a continuum of roots, Newton's method breaks down only now
                at_refined = form.at(refined)
                if all(at_refined(equation) is ZERO for equation in form.outer):
                    return at_refined, _refinement(given, refined, "Newton's method")
            refined = None
        if found := _deflated(equations, given, typed, only_close=bool(refined)):
            if _is_within(_slack(typed, len(given), found), found.point, given):
                way = "deflation" if found.order > 1 else "Newton's method"
                return form.at(found.point), _refinement(given, found.point, way, found.is_free)
            refined = refined or list(found.point)
        if refined:
            advice = f"there is a root at {point_text(refined, 8)}, so write that if it is the one you mean"
        else:
            advice = "no root was found near it, so correct the root or the equations, or add root_equations"
    worst = max(range(len(residual)), key=lambda i: Exact(call("abs", residual[i])).value(53))
    norm = call("abs", residual[0]) if len(residual) == 1 else call("sqrt", total(x**2 for x in residual))
    raise InputError(
        f"the point {point_text(given, 17)} is not a root: the residual there is {_decimal(norm)}, "
        f"with {definition.describe(worst)} giving {_decimal(residual[worst])}; {advice}."
    )


def _refinement(given: Sequence[Expr], refined: Sequence[Expr], way: str, is_free: bool = False) -> str:
    return (
        f"The root was refined by {way} from {point_text(given, 17)} to {point_text(refined, 20)}, "
        f"{'which is one of a continuum of roots, ' * is_free}"
        "and is computed to whatever precision a run needs."
    )


def _residual(definition: Definition, form: Lifted, point: Sequence[Expr]) -> tuple[ValuesAt, list[Expr]]:
    with naming("at the root, a term of a sum"):
        at, values = form.at(point), []
    for index, equation in enumerate(form.outer):
        with naming(f"at the root, {definition.describe(index)}"):
            values.append(at(equation))
    return at, values


def _newton(equations: Sequence[Expr], start: Sequence[Expr]) -> list[Expr] | None:
    try:
        source = _newton_source(equations, start)
        source.scale = max(source.scale, scale_of_gaps_at(equations, source))
        return [settle(computed(source, index)) for index in range(len(start))]
    except (Imprecise, Undefined):
        return None


def _newton_source(equations: Sequence[Expr], start: Sequence[Expr]) -> Source:
    """As `NewtonRoot`, but with many unknowns by way of doubles, wherever those come to the same."""
    if len(start) >= MANY:
        form, is_dense = lifted(equations), len(start) <= limits.DENSE_UNKNOWNS
        with precision(LEAST_BITS):
            found = root_on_curve(form, [in_a_ball(x).mid() for x in start], power_of_two(limits.NUMBER_BITS))
        if found and found.multiplicity == 1 and (not is_dense or found.steps in range(NEWTON_STEPS // 2)):
            found.identity, found.scale = newton_identity(equations, start), max(found.scale, scale_of(start))
            return found
        if not is_dense or (found and found.multiplicity > 1):
            raise NoRegularRoot
    return NewtonRoot(equations, start)


def _deflated(
    equations: Sequence[Expr], given: Sequence[Expr], typed: _Decimals, only_close: bool
) -> Located | None:
    """First as near as a double root would be, since a short reach guides the search."""
    near = [x.data if x.op == "number" else Exact(x).value(256) for x in given]
    close = sum(_slack(typed, len(given))) + len(given) * _largest(typed) * _accuracy(2)
    for reach in [Exact(number(close)).value(53), gmpy2.inf()][: 1 if only_close else 2]:
        if found := find_root(equations, near, reach, limits.search_budget(len(given))):
            return found
    return None


def _is_within(slack: Sequence[Fraction], refined: Sequence[Expr], given: Sequence[Expr]) -> bool:
    gaps = zip(slack, refined, given, strict=True)
    return all(sign(number(most) - call("abs", new - old)) >= 0 for most, new, old in gaps)


def _decimals(root: Sequence[str]) -> _Decimals:
    decimals = {}
    for index, entry in enumerate(root):
        text = plain_number(normalised(entry).lstrip("+- "))
        if NUMBER.fullmatch(text) and ("." in text or "-" in text):
            decimals[index] = literal(text)
    return decimals


def _largest(typed: _Decimals) -> Fraction:
    return max(digits * unit for digits, unit in typed.values())


def _accuracy(order: int) -> Fraction:
    """The relative error that a solver in double precision may leave at a root of this order."""
    return Fraction(f"{10 ** (-7 / order):.1e}")


def _slack(typed: _Decimals, n: int, found: Located | None = None) -> list[Fraction]:
    """How far a root that is printed like this may be from each entry."""
    largest, slack = _largest(typed), {}
    for index, (digits, unit) in typed.items():
        slack[index] = unit if digits >= 100 else unit / 2  # a longer one may have been cut off
        if digits >= 10**11:  # pasted from a solver in double precision, whose last digits are noise
            slack[index] = max(unit, digits * unit * _accuracy(1))
        if digits * unit < largest / 10**12:  # such a solver's way of writing 0
            slack[index] += digits * unit
        is_pasted = digits >= 10**5  # at a singular root, far fewer of them are right
        if found and found.order > 1 and (is_pasted or found.point[index] is ZERO):
            # The origin has no size of its own, and a solver's tolerances are meant for numbers near 1.
            size = (
                max(abs(Fraction(*map(int, Exact(x).value(53).as_integer_ratio()))) for x in found.point) or 1
            )
            slack[index] = max(slack[index], size * _accuracy(found.order if is_pasted else 2))
    return [slack.get(index, min(slack.values())) for index in range(n)]


def _decimal(constant: Expr, digits: int = 6) -> str:
    return constant_text(exact(constant), digits)


def point_text(point: Sequence[Expr], digits: int) -> str:
    return f"({', '.join([*(_decimal(x, digits) for x in point[:4]), *['…'] * (len(point) > 4)])})"
