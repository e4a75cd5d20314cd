"""Pieces of error messages."""

from collections.abc import Iterable
from difflib import get_close_matches


def quoted(value: object, longest: int = 60) -> str:
    """A user's text on one short line, with control characters spelled out."""
    text = str(value)
    return repr(text if len(text) <= longest else text[: longest - 1] + "…")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def near_miss(word: str, known: Iterable[str]) -> str | None:
    """The known word that was probably meant."""
    by_lower_case = {name.lower(): name for name in known}
    matches = get_close_matches(word[:100].lower(), by_lower_case, n=1, cutoff=0.7)
    return by_lower_case[matches[0]] if matches else None
