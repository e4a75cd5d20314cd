"""A root as text: its kind, and its coordinates with as many digits as tell it from the others."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import accumulate
from math import inf
from typing import NamedTuple

from broydenlab._analysis.scanning.census import Census
from broydenlab._analysis.scanning.locating import RootPlace
from broydenlab._presentation.escaping import shortened
from broydenlab._presentation.sentences.draws import VARIES
from broydenlab._presentation.sentences.optima import point_in_words
from broydenlab.problems._door import Constant, Root, is_on_continuum, stationary_point

DIGITS = 30
STORED_DIGITS = 17  # which give back a float64
_SPARE = 2  # beyond the first digit in which two roots differ
_MOST_DIGITS = 100_000
_BRIEF_COORDINATES, _BRIEF_DIGITS = 3, 6
_LONGEST_POINT = 26  # characters, beside a name


class Digits(NamedTuple):
    """A coordinate has fewer than these significant `digits` only if it is exact."""

    coordinates: tuple[str, ...]
    digits: int


def written(places: Iterable[RootPlace], least: int = DIGITS) -> dict[str, Digits]:
    """The roots of one problem, by label."""
    found: dict[str, Digits] = {}
    alike: dict[tuple[Decimal, ...], dict[str, Root]] = {}
    for place in places:
        if place.root:
            alike.setdefault(_rounded(place.root, least), {})[place.label] = place.root
        else:
            digits = min(least, STORED_DIGITS)
            found[place.label] = Digits(tuple(of_float(x, f"#.{digits}g") for x in place.floats), digits)
    for roots in alike.values():
        digits = least if len(roots) == 1 else _digits_apart(list(roots.values()), least)
        for label, root in roots.items():
            found[label] = Digits(tuple(map(_text, _rounded(root, digits), root.values)), digits)
    return found


def named(place: RootPlace) -> str:
    """Its name with as many coordinates as a table has room for, such as A (1, -2.5)."""
    if place.moves:
        return f"{place.name} (varies)"
    texts = roughly(place)
    fitting = max(sum(end <= _LONGEST_POINT for end in accumulate(len(text) + 2 for text in texts)), 1)
    return f"{place.name} ({', '.join(texts[:fitting] + ['…'] * (fitting < len(texts)))})"


def near(place: RootPlace, variables: Sequence[str]) -> str:
    return VARIES if place.moves else briefly(variables, roughly(place))


def roughly(place: RootPlace) -> list[str]:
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


def unlisted_roots(census: Census | None) -> str:
    """What stands in the place of their labels."""
    count = census and census.unlisted
    return f"{count} other{'s' * (count > 1)}" if count else "others"


def briefly(variables: Sequence[str], coordinates: Sequence[str], most: int = _BRIEF_COORDINATES) -> str:
    """Such as x = 1, y = -2.5."""
    pairs = [f"{shortened(name, 12)} = {value}" for name, value in zip(variables, coordinates, strict=True)]
    return ", ".join(pairs[:most] + ["…"] * (len(pairs) > most))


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


class KindOfRoot(NamedTuple):
    """None where it is not known, or has no meaning."""

    name: str
    nullity: int | None = None
    a2: bool | None = None
    order: int | None = None
    multiplicity: int | None = None
    next_root: str | None = None
    """Of a nearly singular root: roughly how far the next one is, real or complex."""


def kind_of(place: RootPlace) -> KindOfRoot:
    """Finding the multiplicity may take a few seconds."""
    root, name = place.root, _name(place)
    if root is None or (kind := root.kind) is None:
        return KindOfRoot(name)
    if root.is_free:
        return KindOfRoot(name, kind.nullity, kind.a2, kind.order)
    nearly = not place.moves and root.problem.nearly_singular
    next_root = nearly.distance if nearly else None
    return KindOfRoot(name, kind.nullity, kind.a2, kind.order, kind.multiplicity, next_root)


def kind_in_words(place: RootPlace) -> str:
    """A regular root of a gradient is only said to be a minimum or the like."""
    point = point_in_words(place.root.problem, None if place.moves else _BRIEF_DIGITS) if place.root else ""
    return (
        point if point and _name(place) == "regular" else " and ".join(filter(None, [point, _as_root(place)]))
    )


def briefest_kind(place: RootPlace) -> str:
    """For one column. Of an objective, it is minimum, maximum, saddle or undecided."""
    found = place.root and stationary_point(place.root.problem)
    return found.name if found else _name(place)


def _as_root(place: RootPlace) -> str:
    name, kind = _name(place), place.root and place.root.kind
    if name == "singular" and kind and place.root:
        if is_on_continuum(place.root):
            return f"a root of nullity {kind.nullity} that is not isolated, but lies on a continuum"
        details = "with A2" if kind.a2 else f"of order {kind.order}" if kind.order else None
        return f"a singular root {details or f'of nullity {kind.nullity}'}"
    return {
        "unknown": "a root of unknown kind",
        "continuum": "one of a continuum",
        "no Jacobian": "a root where F has no Jacobian",
    }.get(name, f"a {name} root")


def _name(place: RootPlace) -> str:
    if place.root is None:
        return "unknown"
    if place.root.is_free:
        return "continuum"
    if place.root.kind is None:
        return "no Jacobian"
    if place.root.kind.nullity:
        return "singular"
    return "nearly singular" if not place.moves and place.root.problem.nearly_singular else "regular"
