"""The values of a sweep: `2..5`, `0.1..0.9 step 0.2`, `linspace(0, 1, 11)` and `logspace(-6, -1, 6)`.

The arithmetic is exact, so the second of these has the value 0.3, and not 0.30000000000000004.
"""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from math import floor

import gmpy2

from broydenlab._campaign.typed.values import cut, numbers, several, whole
from broydenlab.problems import InputError
from broydenlab.problems._door import exact_text, quoted, rational_parts, spelled

MOST_VALUES = 1_000
_MOST_DECADES = 300  # of logspace, whose values are also float64

_DOTS = re.compile(r"([^\s\[\],=]+?)(?:\.\.\.?|…)([^\s\[\],=]+?)(?:\(step (\S+)\))?")
_ABOUT_DOTS = re.compile(r"(?<=\S)\s*(\.\.\.?|…)\s*(?=\S)")
_STEP = re.compile(r"((?:\.\.|…)[^\s,;]+)\s+(?:step|by)\s+([^\s,;\]]+)", re.IGNORECASE)
_SPACED = re.compile(r"(?:np\.|numpy\.)?(linspace|logspace)\((.*)\)", re.IGNORECASE | re.DOTALL)
_BEFORE_BRACKET = re.compile(r"(?<=space)\s+(?=\()", re.IGNORECASE)
_COLONS = re.compile(r"[-+.\deE]+(:[-+.\deE]+){1,2}")


def swept_values(
    given: object, what: str, divide: Callable[[object, str], Sequence[object]] = numbers
) -> tuple[object, ...]:
    """The values that `divide` finds, with each range written out."""
    joined = [_in_one_word(x) if isinstance(x, str) else x for x in several(given, what)]
    return tuple(value for part in divide(joined, what) for value in _written_out(part, what))


def _in_one_word(text: str) -> str:
    """Each range has its spaces within brackets, where they divide nothing."""
    return _STEP.sub(r"\1(step \2)", _ABOUT_DOTS.sub(r"\1", _BEFORE_BRACKET.sub("", text)))


def _written_out(part: object, what: str) -> Sequence[object]:
    if not isinstance(part, str):
        return [part]
    if call := _SPACED.fullmatch(part):
        return _spaced(call[1].lower(), cut(call[2], ",;".__contains__), what)
    if ends := _DOTS.fullmatch(part):
        return _stepped(ends[1], ends[2], ends[3], what)
    if _COLONS.fullmatch(part):
        raise InputError(f"{what} has a range that cannot be read; write it as in 0.1..0.9 step 0.2.")
    return [part]


def _stepped(first: str, last: str, step: str | None, what: str) -> list[str]:
    """From the first end on, as far as the last. Without a step, the ends are whole and the step is 1."""
    typed = f"{first}..{last}" + f" step {step}" * bool(step)
    low, high, size = (_real(text, what, typed) for text in (first, last, step or "1"))
    if step is None and (low.denominator, high.denominator) != (1, 1):
        raise InputError(
            f"{what} has the range {quoted(typed)} with no step; add one, as in 0.1..0.9 step 0.2."
        )
    if not size:
        raise InputError(f"{what} has the step 0 in {quoted(typed)}; give another, such as 0.1.")
    if (count := floor((high - low) / size) + 1) < 1:
        fix = "give the lower end first" if size > 0 else "give the upper end first, or a positive step"
        raise InputError(f"The range {typed} is empty; {fix}.")
    if count > MOST_VALUES:
        raise InputError(
            f"{what} has too many values in {quoted(typed)}, and a sweep may have {MOST_VALUES:,} "
            "combinations; set fewer."
        )
    return [spelled(low + k * size, what=what) for k in range(count)]


def _real(text: str, what: str, typed: str) -> Fraction:
    parts = rational_parts(text, what)
    if parts is None or parts[1]:
        raise InputError(
            f"{what} has {quoted(text)} in {quoted(typed)}, where a decimal or a fraction is needed; for "
            "other ends, write a range as in linspace(0, pi, 5)."
        )
    return parts[0]


def _spaced(function: str, arguments: Sequence[str], what: str) -> list[str]:
    """As NumPy's functions of these names, with both ends."""
    if len(arguments) != 3 or not all(arguments):
        example = "linspace(0, 1, 11)" if function == "linspace" else "logspace(-6, -1, 6)"
        raise InputError(f"{what} must give {function} two ends and a count, as in {example}.")
    first, last, typed_count = arguments
    count = whole(typed_count, f"The count of {function}", most=MOST_VALUES)
    shares = [Fraction(k, max(count - 1, 1)) for k in range(count)]
    if function == "linspace":
        return [_between(first, last, share, what) for share in shares]
    low, high = (_real(end, what, f"logspace({', '.join(arguments)})") for end in (first, last))
    if max(abs(low), abs(high)) > _MOST_DECADES:
        raise InputError(
            f"{what} must give logspace the exponents of its ends, within ±{_MOST_DECADES}, as in "
            "logspace(-6, -1, 6)."
        )
    return [_power_of_ten(low + share * (high - low), what) for share in shares]


def _between(first: str, last: str, share: Fraction, what: str) -> str:
    """A number if both ends are rational, and else a formula, such as 1/4*pi."""
    a, b = rational_parts(first, what), rational_parts(last, what)
    if a and b:
        return spelled(*(x + share * (y - x) for x, y in zip(a, b, strict=True)), what=what)
    terms = [(weight, end) for weight, end in ((1 - share, first), (share, last)) if weight and end != "0"]
    texts = (end if w == 1 else f"{w}*{end if end.isalnum() else f'({end})'}" for w, end in terms)
    return "+".join(texts) or "0"


def _power_of_ten(exponent: Fraction, what: str) -> str:
    """The shortest decimal that gives its float64, which is the power itself if the exponent is whole."""
    with gmpy2.context(precision=200):
        return exact_text(float(gmpy2.exp10(gmpy2.mpq(exponent.numerator, exponent.denominator))), what)
