"""Numbers as decimal text. Magnitudes arrive as their log10, because they reach far below float64's range.

Every function gives the empty string for an undefined value (None or NaN).
"""

import math
from decimal import Decimal

FULL_DIGITS = 7  # stored values hold about eight
UNDEFINED_IN_PAPER = "-1"
NO_VALUE = "–"  # everywhere else, since a value may be -1
LEFT_OUT = "…"


def from_log10(log10: float | None, digits: int = FULL_DIGITS) -> str:
    """10**log10 with `digits` significant digits, such as 2.2e-2506. A logarithm of -inf gives 0."""
    if log10 is None or math.isnan(log10):
        return ""
    if math.isinf(log10):
        return "0" if log10 < 0 else "inf"
    exponent = math.floor(log10)
    mantissa, carry = f"{10 ** (log10 - exponent):.{digits - 1}e}".split("e")
    return f"{mantissa}e{exponent + int(carry):+03d}"


def rate_from_log10(log10: float | None, digits: int = FULL_DIGITS) -> str:
    """Like `from_log10`, but without an exponent near 1: 0.6180340, 14.00000, 2.200000e-2506."""
    if log10 is not None and -3 <= log10 < digits - 1:
        return plain(10**log10, digits)
    return from_log10(log10, digits)


def real(packed: float | None, digits: int = FULL_DIGITS) -> str:
    """A number of any size and either sign, such as -2.2e-2506, from the float that it is packed into."""
    from broydenlab.solvers._door import log10_size  # which `status` does not wait for

    if packed is None:
        return ""
    return "-" * (packed < 0) + rate_from_log10(float(log10_size(packed)), digits)


def plain(value: float | None, digits: int = FULL_DIGITS) -> str:
    """An ordinary float with `digits` significant digits, trailing zeros included."""
    if value is None or math.isnan(value):
        return ""
    if value == 0:
        return "0"
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


def every_digit(value: Decimal | None) -> str:
    """A decimal with all the digits that it has, such as -1.2500e-03."""
    if not value:
        return "" if value is None else "0"
    sign, (first, *others), _ = value.as_tuple()
    return f"{'-' * sign}{first}.{''.join(map(str, others))}e{value.adjusted():+03d}"


def fixed(value: float | None, decimals: int) -> str:
    """An ordinary float with a fixed number of decimals."""
    if value is None or math.isnan(value):
        return ""
    return f"{value:.{decimals}f}" if abs(value) < 1e6 else f"{value:.1e}"


def short_rate(log10: float | None, decimals: int) -> str:
    """A rate as the paper prints it: `decimals` decimals near 1, and two significant digits elsewhere."""
    if log10 is not None and -2 <= log10 < 1:
        return fixed(10**log10, decimals)
    return from_log10(log10, 2)


def percent(share: float | None) -> str:
    """A share of 1 as a percentage, with enough digits that only 0 and 1 print as 0% and 100%."""
    if share is None or math.isnan(share):
        return ""
    if share <= 0 or share >= 1:
        return f"{share:.0%}"
    decimals = max(1, 1 - math.floor(math.log10(100 * min(share, 1 - share))))
    return f"{share:.{decimals}%}"
