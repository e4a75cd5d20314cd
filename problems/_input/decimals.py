"""Settings that are exact decimals, such as a tolerance of 1e-1000."""

from decimal import Decimal, InvalidOperation
from fractions import Fraction

from .errors import InputError

_MAX_EXPONENT = 100_000
_MAX_DIGITS = 100


def finite_decimal(value: object) -> Decimal | None:
    """The finite decimal that `value` spells, or None. A float counts as the digits that it prints."""
    if isinstance(value, Fraction):
        value = Decimal(value.numerator) / value.denominator
    try:
        result = Decimal(str(value).replace("\N{MINUS SIGN}", "-"))
    except (InvalidOperation, ValueError):
        return None
    return result if result.is_finite() else None


def exact_text(value: object, what: str) -> str:
    """The one spelling of a decimal number: `0.5`, `2`, `1e-3`."""
    number = finite_decimal(value)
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
