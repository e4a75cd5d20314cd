"""The first matrices of a campaign, from a flag, a key of a file or a Python keyword, as texts."""

from typing import Any

from broydenlab.problems import InputError
from broydenlab.problems._door import as_text, naming, near_miss, quoted
from broydenlab.solvers._door import FIRST_MATRICES


def _entries(value: Any) -> list[Any] | None:
    """None unless it is a list, an array, or a matrix of SymPy or mpmath."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple) else None


def _is_row(value: object) -> bool:
    entries = _entries(value)
    return entries is not None and all(_entries(entry) is None for entry in entries)


def matrices(value: object, what: str) -> list[object]:
    """A list of rows is one matrix. Any other list has one in each place."""
    if (entries := _entries(value)) == []:
        raise InputError(f"{what} is an empty list; give jacobian, identity or a matrix.")
    if entries is None or any(map(_is_row, entries)):
        return [value]
    return entries


def matrix(value: object, what: str) -> str:
    if (entries := _entries(value)) is not None:
        return f"[{', '.join(matrix(entry, what) for entry in entries)}]"
    with naming(what):
        text = " ".join(as_text(value).split())
    if (word := text.lower()) in FIRST_MATRICES:
        return word
    if meant := word.isalpha() and near_miss(word, FIRST_MATRICES):
        raise InputError(f"{what} cannot be {quoted(text)}; did you mean {meant}?")
    return text
