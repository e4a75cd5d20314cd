"""The one reader of the numbers in flags, keywords and campaign files. Each is an exact decimal."""

import re
from decimal import (
    MAX_EMAX,
    MIN_EMIN,
    ROUND_HALF_EVEN,
    Context,
    Decimal,
    DecimalException,
    Inexact,
    InvalidOperation,
    Overflow,
)
from fractions import Fraction

from .errors import InputError, quoted, warn

_MAX_EXPONENT = 100_000
_MAX_DIGITS = 100
_FRACTION_DIGITS = 28  # that a Fraction is rounded to. The ids of stored cells depend on it
_SUGGESTED_DIGITS = 6

_PLAIN_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}×·⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "--**0123456789+-")
_LITERAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_POWER = rf"{_LITERAL}(?:\^[+-]?\d+)?"
_EXPRESSION = re.compile(rf"([+-]?)({_POWER})(?:([*/])({_POWER}))?")
_OTHER_SPELLINGS = (
    (r"(?<=\d)_(?=\d)", ""),
    (r"\s*(\*\*|[*/^x])\s*", r"\1"),
    (r"\*\*", "^"),
    (r"\^[({]\s*([+-]?\d+)\s*[)}]", r"^\1"),
    (r"(?<=[\d.])(?:d|\*\^)(?=[+-]?\d)", "e"),  # Fortran's 1d-3 and Mathematica's 1*^-3
    (r"(?<=[\d.])x(?=10\^)", "*"),
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.'’\s])\d{3}(?:\1\d{3})*")
_SUFFIXES = {"k": "e3", "m": "e6"}


def finite_decimal(value: object, what: str = "A number", *, count: bool = False) -> Decimal | None:
    """The finite decimal that `value` spells, or None. A float counts as the digits that it prints.

    Besides 1e-3 it reads 10^-3, 2*10^-3, 1/1000 and their like, and as a `count` 10k, 1M and 10,000. Text
    with two readings, or with no finite decimal, is an InputError about `what`.
    """
    if isinstance(value, Fraction):
        return _rounded(value, what)
    try:
        typed = str(value).strip()
    except ValueError:  # an int with thousands of digits
        return None
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+", r"^\g<0>", typed).translate(_PLAIN_SIGNS).lower()
    text = _plain_count(text, what) if count else _with_decimal_point(text, what)
    try:
        number = Decimal(text)
    except (InvalidOperation, ValueError):
        return _evaluated(text, typed, what)
    return number if number.is_finite() else None


def _plain_count(text: str, what: str) -> str:
    """Without its suffix, and without separators of thousands."""
    digits, suffix = (text[:-1].rstrip(), text[-1]) if text[-1:] in _SUFFIXES else (text, "")
    if _THOUSANDS.fullmatch(digits):
        if digits.count(".") == 1 or (suffix and digits.count(",") == 1):
            raise _two_readings(digits, what, suffix)
        digits = re.sub(r"\D", "", digits)
    return digits + _SUFFIXES.get(suffix, "")


def _with_decimal_point(text: str, what: str) -> str:
    """In place of a decimal comma."""
    if not re.fullmatch(r"[+-]?\d+,\d+(e[+-]?\d+)?", text):
        return text
    if _THOUSANDS.fullmatch(text.lstrip("+-")):
        raise _two_readings(text, what)
    return text.replace(",", ".")


def _two_readings(digits: str, what: str, suffix: str = "") -> InputError:
    small, large = digits.replace(",", ".").rstrip("0").rstrip("."), re.sub("[,.]", "", digits)
    return InputError(
        f"{what} is {digits}{suffix}, which can mean {small}{suffix} or {large}{suffix}; write one of those."
    )


def _evaluated(text: str, typed: str, what: str) -> Decimal | None:
    """A power, or a product or quotient of two, with no rounding."""
    if len(text) > 4 * _MAX_DIGITS:
        return None
    for spelling, plain in _OTHER_SPELLINGS:
        text = re.sub(spelling, plain, text)
    if not (parts := _EXPRESSION.fullmatch(text)):
        return None
    context = Context(prec=_MAX_DIGITS, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[Overflow])
    try:
        number = _value(context, *parts.groups())
    except DecimalException:
        return None
    if not number.is_finite():
        return None
    if context.flags[Inexact]:
        raise InputError(
            f"{what} is {quoted(typed)}, which has no exact decimal of at most {_MAX_DIGITS} digits; "
            f"write the digits that you want, such as {number:.{_SUGGESTED_DIGITS}g}."
        )
    return number


def _value(context: Context, sign: str, first: str, operator: str | None, second: str | None) -> Decimal:
    """All that multiplies over all that divides, so that only the last step can lack a finite decimal."""
    above, below = Decimal(f"{sign}1"), Decimal(1)
    for factor, divides in ((first, False), (second or "1", operator == "/")):
        base, _, exponent = factor.partition("^")
        power = context.power(Decimal(base), Decimal(exponent.lstrip("+-") or 1))
        if divides != exponent.startswith("-"):
            below = context.multiply(below, power)
        else:
            above = context.multiply(above, power)
    return context.divide(above, below)


def _rounded(fraction: Fraction, what: str) -> Decimal:
    context = Context(prec=_FRACTION_DIGITS, rounding=ROUND_HALF_EVEN, traps=[])
    number = context.divide(Decimal(fraction.numerator), Decimal(fraction.denominator))
    if context.flags[Inexact]:
        warn(f"{what} is rounded to {number}, since settings are decimals; give the digits that you want.")
    return number


def exact_text(value: object, what: str) -> str:
    """The one spelling of a decimal number: `0.5`, `2`, `1e-3`."""
    number = finite_decimal(value, what)
    if number is None:
        raise InputError(f"{what} must be a decimal number such as 0.5 or 1e-100, not {value!r}.")
    if not number:
        return "0"
    sign, digit_list, _ = number.as_tuple()
    digits, exponent = "".join(map(str, digit_list)).rstrip("0"), number.adjusted()
    if abs(exponent) > _MAX_EXPONENT or len(digits) > _MAX_DIGITS:
        raise InputError(
            f"{what} must have at most {_MAX_DIGITS} digits and an exponent within ±{_MAX_EXPONENT}, "
            f"not {value!r}."
        )
    text = f"{'-' * sign}{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}e{exponent}"
    return f"{Decimal(text):f}" if -1 <= exponent < 6 else text


def whole_number(value: object, what: str, least: int, most: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value.__index__() <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most}, not {value!r}.")
    return int(value.__index__())
