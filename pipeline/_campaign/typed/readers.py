"""The readers that `declared.py` names for one setting each. `what` is the setting as the user typed it."""

import re
from typing import Literal

from broydenlab._campaign.typed.values import whole
from broydenlab.problems import InputError
from broydenlab.problems._door import exact_text, finite_decimal, quoted

LARGEST_J = 280  # starts are float64
EXACT = "exact"
LIKE_ALPHA = "alpha"  # as a value of beta: equal to alpha in each cell
_LONGEST_SECONDS = 1e9  # as good as for ever, and a timer can still hold it


def series(value: object, what: str) -> int:
    if finite_decimal(value, what, count=True) not in (1, 2, 3):
        raise InputError(f"{what} must be 1, 2 or 3, or all, not {quoted(value)}.")
    return whole(value, what)


def alpha_of_j(value: object, what: str) -> str:
    return exact_text(f"1e-{whole(value, f'{what} (alpha is 10^-j)', least=0, most=LARGEST_J)}", what)


def alpha(value: object, what: str) -> str:
    found = finite_decimal(value, what)
    if found is None or found <= 0:
        raise InputError(f"{what} must be a positive number such as 1e-3, not {quoted(value)}.")
    return exact_text(found, what)


def start_factor(value: object, what: str) -> str:
    found = finite_decimal(value, what)
    if not found or not -LARGEST_J <= found.adjusted() <= LARGEST_J:
        raise InputError(
            f"{what} must be a number such as 10, from 1e-280 to 1e280 in size, not {quoted(value)}."
        )
    return exact_text(found, what)


def beta(value: object, what: str) -> str:
    if str(value).strip().lower() in (LIKE_ALPHA, "α"):
        return LIKE_ALPHA
    found = finite_decimal(value, what)
    if found is None or found < 0:
        raise InputError(f"{what} must be 0, a positive number or the word alpha, not {quoted(value)}.")
    return exact_text(found, what)


def tol(value: object, what: str) -> str:
    if isinstance(value, float) and value == 0:
        raise InputError(
            f'{what} is 0, as any float below 1e-324 is; give it as a string, such as "1e-1000".'
        )
    return exact_text(value, what)


def other_tol(value: object, what: str) -> str:
    """Of a rule besides `tol`. One of 0 is none, which lets a flag switch off the rule of a file."""
    text = tol(value, what)
    if text.startswith("-"):
        raise InputError(
            f"{what} must be a positive number such as 1e-8, or 0 for none, not {quoted(value)}."
        )
    return text


def arithmetic(value: object, what: str) -> str:
    """`EXACT`, or the name of a format."""
    from broydenlab.solvers._door import get_format

    try:
        return EXACT if str(value).strip().lower() == EXACT else get_format(value).name
    except InputError as error:
        raise InputError(str(error).replace("The arithmetic must be", f"{what} must be {EXACT},")) from None


def digits(value: object, what: str) -> int | Literal["auto"]:
    if str(value).strip().lower() == "auto":
        return "auto"
    if finite_decimal(value, what, count=True) is None:
        raise InputError(f"{what} must be auto or a number of decimal digits, not {quoted(value)}.")
    return whole(value, what)


def seconds(value: object, what: str) -> float:
    found = finite_decimal(value, what)
    if found is None or found <= 0:
        raise InputError(f"{what} must be a positive number of seconds, not {quoted(value)}.")
    return min(float(found), _LONGEST_SECONDS)


def part_of(value: object, what: str) -> tuple[int, int]:
    text = "/".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"{what} must be I/N with I from 1 to N, such as 3/8, not {quoted(text)}.")
    return int(match[1]), int(match[2])
