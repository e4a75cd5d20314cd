"""Numbers that are given beside a problem, and whose real and imaginary parts are fractions.

Each has one spelling, such as `0.5`, `2/3` or `2-1/3*I`. A cell's id hashes it, so it never changes.
"""

from contextlib import suppress
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, Inexact
from fractions import Fraction
from functools import lru_cache
from numbers import Rational

from .._formulas.constants.exact import exact
from .._formulas.parsing.complex_parser import UNIT, ComplexParser
from .._input import limits
from .._input.budget import at_most
from .._input.decimals import exact_text, finite_decimal
from .._input.errors import FormulaError, InputError, quoted
from .._reading.objects import as_text

Parts = tuple[Fraction, Fraction]

_MOST_DIGITS = 100  # of a decimal
_LONGEST = 400  # digits of a numerator or a denominator, which is enough for any float64


def rational_parts(value: object, what: str) -> Parts | None:
    """None if it is no such number. It may be a formula, such as (1 + I)/3."""
    if isinstance(value, Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator)), Fraction(0)
    try:
        text = as_text(value)
    except FormulaError:
        return None
    try:
        if finite_decimal(text, what) is not None:
            return Fraction(exact_text(text, what)), Fraction(0)
    except InputError:  # it has two readings, or is too long, or else is a fraction with no finite decimal
        if "," in text or not {"/", "^", "*"} & {*text}:
            raise
    return _of_formula(text)


@lru_cache(maxsize=1024)
def _of_formula(text: str) -> Parts | None:
    with suppress(FormulaError, InputError), at_most(limits.reading_budget(1)):
        pair = ComplexParser([], {}).complex_constant(text)
        real, imag = exact(pair.real).rational, exact(pair.imag).rational
        if real is not None and imag is not None:
            return real, imag
    return None


def rational_text(value: object, what: str) -> str:
    """The one spelling. That of a decimal is its `exact_text`."""
    if (parts := rational_parts(value, what)) is None:
        raise InputError(
            f"{what} must be a decimal, a fraction or a complex number of those, such as 0.5, 2/3 or 1+2*I, "
            f"not {quoted(value)}."
        )
    return spelled(*parts, what=what)


def spelled(real: Fraction, imag: Fraction = Fraction(0), *, what: str = "A number") -> str:
    if not imag:
        return _fraction_text(real, what)
    sign = "-" if imag < 0 else "+" * bool(real)
    factor = "" if abs(imag) == 1 else f"{_fraction_text(abs(imag), what)}*"
    return f"{_fraction_text(real, what) if real else ''}{sign}{factor}{UNIT}"


def _fraction_text(number: Fraction, what: str) -> str:
    context = Context(prec=_MOST_DIGITS, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
    decimal = context.divide(Decimal(number.numerator), Decimal(number.denominator))
    if not context.flags[Inexact]:
        return exact_text(decimal, what)
    if max(abs(number.numerator), number.denominator) >= 10**_LONGEST:
        raise InputError(f"{what} must have at most {_LONGEST} digits; shorten it.")
    return str(number)
