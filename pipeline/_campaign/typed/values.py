"""Single values, and several in one text, as people type them: `1,2`, `1-5`, `[0.1 0.2]`, `newton,smp`."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from broydenlab.problems import InputError
from broydenlab.problems._door import finite_decimal, quoted

_LARGEST = 2**63 - 1  # what a Parquet integer holds
_SWITCHES = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


def whole(value: object, what: str, least: int = 1, most: int | None = None) -> int:
    """A whole number within bounds; 1e6, 10^6, 1M and 1,000,000 are read too."""
    found = finite_decimal(value, what, count=True)
    if found is None or found != found.to_integral_value() or found < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {quoted(value)}.")
    most = _LARGEST if most is None else most
    if found > most:
        raise InputError(f"{what} must be at most {most:,}, not {quoted(value)}.")
    return int(found)


def several(value: object, what: str) -> tuple[object, ...]:
    """One value or any collection of them, as a tuple that is not empty."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return (value,)
    values = tuple(value)
    if not values:
        raise InputError(f"{what} is an empty list; give at least one value, or leave it out.")
    return values


def switch(value: object, what: str) -> bool:
    found = str(value).strip().lower()
    if found not in _SWITCHES:
        raise InputError(f"{what} must be true or false, not {quoted(value)}.")
    return _SWITCHES[found]


def word(value: object, what: str, among: Sequence[str]) -> str:
    """One of a few words, in any letter case."""
    found = str(value).strip().lower()
    if found not in among:
        raise InputError(f"{what} must be {', '.join(among[:-1])} or {among[-1]}, not {quoted(value)}.")
    return found


_OPENING, _CLOSING = "([{", ")]}"
_OPERATORS = tuple("+-\N{MINUS SIGN}*/^×·=>")
_RANGE = re.compile(r"(\d{1,4})\s*(?:[-–:]|\.\.\.?|…)\s*(\d{1,4})")


def unbracketed(text: str) -> str:
    """Without the brackets that enclose all of it, if there are any."""
    text = text.strip()
    depths = list(_depths(text))
    enclosed = len(text) > 1 and text[0] in _OPENING and text[-1] in _CLOSING and all(depths[:-1])
    return text[1:-1].strip() if enclosed else text


def cut(text: str, is_separator: Callable[[str], bool]) -> list[str]:
    """The parts between the separators that stand outside all brackets."""
    places = [i for i, depth in enumerate(_depths(text)) if depth == 0 and is_separator(text[i])]
    return [text[i + 1 : j].strip() for i, j in zip([-1, *places], [*places, len(text)], strict=True)]


def words(text: str) -> list[str]:
    """Cut at spaces as MATLAB cuts a row: `1 -2` is two values, and `1 - 2` is one."""
    found: list[str] = []
    for word in filter(None, cut(text, str.isspace)):
        is_signed = len(word) > 1 and word[0] in "+-\N{MINUS SIGN}" and word[1] != ">"
        if found and (found[-1].endswith(_OPERATORS) or (word.startswith(_OPERATORS) and not is_signed)):
            found[-1] += f" {word}"
        else:
            found.append(word)
    return found


def entries(text: str) -> list[str]:
    """Cut at commas, semicolons and spaces. An entry that was left out is empty."""
    return [word for part in cut(text, ",;".__contains__) for word in words(part) or [""]]


def names(given: object, what: str) -> tuple[object, ...]:
    """The values in a text or in a collection of texts. Any other object is a value as it is."""
    values: list[object] = []
    for value in several(given, what):
        parts = entries(unbracketed(value)) if isinstance(value, str) else []
        if len(parts) > 1 and not all(parts):
            raise InputError(f"{what} has an empty value in {quoted(value)}; leave out the spare comma.")
        values += parts or [value]
    return tuple(values)


def numbers(given: object, what: str) -> tuple[object, ...]:
    """Like `names`, but a comma that could be a decimal comma is refused."""
    for value in several(given, what):
        if isinstance(value, str):
            _refuse_decimal_comma(unbracketed(value), what, bracketed=unbracketed(value) != value.strip())
    return names(given, what)


def whole_numbers(given: object, what: str, everything: Sequence[int]) -> tuple[object, ...]:
    """Like `names`, with ranges such as 1-5 or 1..5, which include both ends, and the word `all`."""
    values: list[object] = []
    for value in names(given, what):
        if isinstance(value, str) and (ends := _RANGE.fullmatch(value)):
            first, last = map(int, ends.groups())
            values += range(first, last + 1) if first <= last else range(first, last - 1, -1)
        else:
            values += everything if _is_all(value) else [value]
    return tuple(values)


def words_or_all(given: object, what: str, everything: Sequence[object]) -> tuple[object, ...]:
    """Like `names`, with the word `all`."""
    return tuple(one for value in names(given, what) for one in (everything if _is_all(value) else [value]))


def _is_all(value: object) -> bool:
    return isinstance(value, str) and value.lower() == "all"


def problem_specs(value: object, folder: Path) -> Sequence[object]:
    """Cut at commas, unless they belong to the name of a file. Spaces always do."""
    if not isinstance(value, str) or "," not in value:
        return [value]
    paths = (value, value.rpartition(":")[2])  # as after schnabel-frank:
    if "\0" in value or any(os.path.exists(folder / os.path.expanduser(path)) for path in paths):
        return [value]
    return [part.strip() for part in value.split(",")]


def _depths(text: str) -> Iterator[int]:
    """How many brackets are open after each character."""
    depth = 0
    for character in text:
        depth += (character in _OPENING) - (character in _CLOSING)
        yield depth


def _refuse_decimal_comma(text: str, what: str, *, bracketed: bool) -> None:
    """Two bare numbers about one comma could be one number; so could any whose digits begin with 00 or 01."""
    suspects = [] if bracketed else re.findall(r"(?<![^;\s])[+-]?\d+,\d+(?:[eE][+-]?\d+)?(?![^;\s])", text)
    for found in suspects + re.findall(r"(?<![\d.])\d+,0\d+", text):
        first, second = found.split(",")
        raise InputError(
            f"{what} has {found}, which can mean {first}.{second} or the two values {first} and {second}; "
            f"write a decimal point, or [{first}, {second}]."
        )
    if re.search(r"(?<![\d.])\d+\s0\d+", text):
        raise InputError(f"{what} has a space inside a number in {quoted(text)}; leave it out.")
