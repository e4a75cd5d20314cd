"""What kind of root a cell's runs reached, as entries of a table and in words."""

from typing import NamedTuple

from broydenlab._analysis.locating import Place
from broydenlab.problems._door import is_on_continuum


class KindOfRoot(NamedTuple):
    """None where it is not known, or has no meaning."""

    name: str
    nullity: int | None = None
    a2: bool | None = None
    order: int | None = None
    multiplicity: int | None = None
    next_root: str | None = None
    """Of a nearly singular root: roughly how far the next one is, real or complex."""


def kind_of(place: Place) -> KindOfRoot:
    """Finding the multiplicity may take a few seconds."""
    root, name = place.root, _name(place)
    if root is None or (kind := root.kind) is None:
        return KindOfRoot(name)
    if root.is_free:
        return KindOfRoot(name, kind.nullity, kind.a2, kind.order)
    nearly = root.problem.nearly_singular
    next_root = nearly.distance if nearly else None
    return KindOfRoot(name, kind.nullity, kind.a2, kind.order, kind.multiplicity, next_root)


def kind_in_words(place: Place) -> str:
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


def _name(place: Place) -> str:
    if place.root is None:
        return "unknown"
    if place.root.is_free:
        return "continuum"
    if place.root.kind is None:
        return "no Jacobian"
    if place.root.kind.nullity:
        return "singular"
    return "nearly singular" if place.root.problem.nearly_singular else "regular"
