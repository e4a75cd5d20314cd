"""A point as people type or paste it: `0.1,0.2`, `[0.1 0.2]`, `{0.1; 0.2}`, `x=0.1, y=0.2`."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Number
from typing import TypeVar

from broydenlab._campaign.typed.values import cut, entries, several, unbracketed, words
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import finite_decimal, quoted

T = TypeVar("T")

_NUMPY = re.compile(r"^(?:(?:np\.|numpy\.)?array|c(?=\(.*,))\((.*)\)$", re.DOTALL)
_NAMED = re.compile("=|->")
_LETTER = re.compile(r"[^\W\deE]")


def names_in(given: object, problem: Problem) -> Sequence[str]:
    """What a point gives values for: in a complex problem, the variables themselves or their parts."""
    if not isinstance(given, str | Mapping):
        return problem._definition.variables
    text = given if isinstance(given, str) else ",".join(map(str, given))
    are_numbers = not _LETTER.search(text) and len(words(unbracketed(text))) > 1
    return problem.variables if are_numbers or "Re " in text else problem._definition.variables


def read_point(given: object, variables: Sequence[str], what: str) -> Sequence[object]:
    """Numbers or constant formulas, in the order of the variables. The caller checks their count.

    A value that stands alone, with no list and no name, is that of every variable.
    """
    if isinstance(given, Number):
        return [given] * len(variables)
    if isinstance(given, Mapping):
        return in_order([(str(name), value) for name, value in given.items()], variables, what)
    if not isinstance(given, str):
        return several(given, what)
    parts = _parts(_NUMPY.sub(r"\1", given.strip()).rstrip(";'"), len(variables), what)
    if not all(parts):
        raise InputError(f"{what} has an empty value; give a number for each variable, such as 0.1,-0.2.")
    pairs = [_NAMED.split(part, maxsplit=1) for part in parts]
    if all(len(pair) == 1 for pair in pairs):
        is_alone = parts == [given.strip()] == given.split()  # 0.1 - 0.2 may be meant as two
        return [coordinate(part, what) for part in parts] * (len(variables) if is_alone else 1)
    if any(len(pair) == 1 for pair in pairs):
        raise InputError(f"{what} names only some of its values in {quoted(given)}; name all or none.")
    named = [(name.strip(), coordinate(value.strip(), what)) for name, value in pairs]
    return in_order(named, variables, what)


def count_in(typed: str) -> int:
    """The values of a point or the ranges of a box, as far as that shows without the problem."""
    text = unbracketed(_NUMPY.sub(r"\1", typed.strip()).rstrip(";'"))
    return len(cut(text, (";" if ";" in text else ",").__eq__) if {*";,"} & {*text} else words(text))


def _parts(typed: str, n: int, what: str) -> list[str]:
    """Cut at the first of semicolons, commas and spaces that gives n values."""
    text = unbracketed(typed)
    if n == 1 and text != typed and typed[0] != "(" and len(cut(text, ",;".__contains__)) < len(words(text)):
        raise InputError(
            f"{what} is {quoted(typed)}, which can be several values or one formula; for the one variable, "
            "leave out the brackets."
        )
    if ";" in text:
        return cut(text, ";".__eq__)
    by_commas = cut(text, ",".__eq__)
    if len(by_commas) == n:
        return by_commas
    by_spaces = words(text)
    has_decimal_commas = all(re.fullmatch(r"[^,]*(\d,\d[^,]*)?", word) for word in by_spaces)
    return by_spaces if n > 1 and len(by_spaces) == n and has_decimal_commas else entries(text)


def coordinate(text: str, what: str) -> str:
    """A number, in digits, if it is one. A formula such as 1/3 or pi/4 stays as it is."""
    if "," in text:
        return _digits(text, what)
    with suppress(InputError):
        return _digits(text, what)
    return text


def _digits(text: str, what: str) -> str:
    number = finite_decimal(text, f"A value of {what}")
    return text if number is None else str(number).lower()


def in_order(
    named: Sequence[tuple[str, T]], variables: Sequence[str], what: str, noun: str = "value"
) -> list[T]:
    if sorted(name for name, _ in named) != sorted(variables):
        given = ", ".join(name for name, _ in named)
        raise InputError(
            f"{what} names {quoted(given)}; give one {noun} each for {quoted(', '.join(variables))}."
        )
    values = dict(named)
    return [values[name] for name in variables]
