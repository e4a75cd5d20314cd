"""Roots as decimal text, with as many digits as it takes to tell them apart."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from decimal import Decimal
from math import inf
from typing import NamedTuple

from broydenlab._analysis.locating import Place
from broydenlab._presentation.fitting import shortened
from broydenlab.problems._door import Constant, Root

DIGITS = 30
STORED_DIGITS = 17  # which give back a float64
_SPARE = 2  # beyond the first digit in which two roots differ
_MOST_DIGITS = 100_000
_BRIEF_COORDINATES = 3


class Written(NamedTuple):
    """A coordinate has fewer than these significant `digits` only if it is exact."""

    coordinates: tuple[str, ...]
    digits: int


def written(places: Iterable[Place], least: int = DIGITS) -> dict[str, Written]:
    """The roots of one problem, by label."""
    found: dict[str, Written] = {}
    alike: dict[tuple[Decimal, ...], dict[str, Root]] = {}
    for place in places:
        if place.root:
            alike.setdefault(_rounded(place.root, least), {})[place.label] = place.root
        else:
            digits = min(least, STORED_DIGITS)
            found[place.label] = Written(tuple(of_float(x, f"#.{digits}g") for x in place.floats), digits)
    for roots in alike.values():
        digits = least if len(roots) == 1 else _digits_apart(list(roots.values()), least)
        for label, root in roots.items():
            found[label] = Written(tuple(map(_text, _rounded(root, digits), root.values)), digits)
    return found


def roughly(place: Place) -> list[str]:
    """Six digits of each coordinate, without trailing zeros."""
    if place.root is None:
        return [of_float(x, ".6g") for x in place.floats]
    pairs = zip(place.floats, _rounded(place.root, 6), strict=True)
    return [
        f"{x:.6g}" if not exact or 1e-300 < abs(x) < inf else f"{exact.normalize():e}" for x, exact in pairs
    ]


def of_float(x: float, style: str) -> str:
    """A stored coordinate that is infinite stands for one beyond the range of floats."""
    return f"{x:{style}}".rstrip(".") if abs(x) < inf else f"beyond {'-' * (x < 0)}1e308"


def briefly(variables: Sequence[str], coordinates: Sequence[str]) -> str:
    """Such as x = 1, y = -2.5."""
    pairs = [f"{shortened(name, 12)} = {value}" for name, value in zip(variables, coordinates, strict=True)]
    return ", ".join(pairs[:_BRIEF_COORDINATES] + ["…"] * (len(pairs) > _BRIEF_COORDINATES))


def _digits_apart(roots: Sequence[Root], least: int) -> int:
    """With some to spare. Roots that no number of digits tells apart do not ask for more."""

    def distinct(digits: int) -> int:
        return len({_rounded(root, digits) for root in roots})

    enough = 2 * least
    while enough < _MOST_DIGITS and distinct(enough) < len(roots):
        enough *= 2
    most = distinct(enough)
    return least if most == 1 else bisect_left(range(enough), most, least, key=distinct) + _SPARE


def _rounded(root: Root, digits: int) -> tuple[Decimal, ...]:
    def one(value: Constant) -> Decimal:
        if value.rational == 0:
            return Decimal(0)
        figures, exponent, _ = value.value(4 * digits + 64).digits(10, digits)
        return Decimal(f"{figures}e{exponent - digits}")

    return tuple(map(one, root.values))


def _text(number: Decimal, value: Constant) -> str:
    if not number:
        return "0"
    digits = len(number.as_tuple().digits)
    is_plain = -4 <= number.adjusted() < min(digits, STORED_DIGITS) - 1
    figures, e, exponent = (f"{number:f}" if is_plain else f"{number:e}").partition("e")
    return (figures.rstrip("0").rstrip(".") if number == value.rational else figures) + e + exponent
