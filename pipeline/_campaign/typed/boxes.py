"""A box as people type it: `-2:2`, `[-2, 2]`, `-pi:pi`, `0:1,2:3`, `x=0:1,y=2:3`, or pairs from Python."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from broydenlab._campaign.region import BEYOND_FLOAT64, Box, decimal_of
from broydenlab._campaign.typed.points import coordinate, in_order
from broydenlab._campaign.typed.values import cut, entries, unbracketed, words
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import counted, quoted, ranges_in

Range = tuple[object, object]

_NAMED = re.compile(r"\s*(?:=|∈|\sin\s)\s*")
_BETWEEN_ENDS = re.compile(r":|…|\.\.\.?(?!\.)")
_TIMES = re.compile(r"(?<=\])\s*[x×*]\s*(?=\[)")
_POWER = re.compile(r"(\[.*\])\s*\^\s*([1-9][0-9]{0,2})")
_NOT_FINITE = re.compile(r"[+\-\N{MINUS SIGN}]?(inf|infinity|nan|∞)", re.IGNORECASE)


class _NoBox(Exception):
    """What was given does not have the shape of a box."""


@dataclass(frozen=True)
class TypedBox:
    """Ranges whose ends are numbers or constant formulas. Only a problem can say whether they fit."""

    what: str
    ranges: tuple[Range, ...]
    names: tuple[str, ...] = ()

    def for_problem(self, problem: Problem) -> Box:
        """A range for each variable, in their order, with decimals for ends."""
        if self.names:
            named = list(zip(self.names, self.ranges, strict=True))
            ranges = in_order(named, problem.variables, self.what, "range")
        elif len(self.ranges) in (1, problem.n) or problem.complex:
            ranges = list(self.ranges)
        else:
            raise InputError(
                f"{self.what} has {counted(len(self.ranges), 'range')}, but {quoted(problem.name)} has "
                f"{counted(problem.n, 'variable')}; give one range for all, or one for each."
            )
        ends = ranges_in(problem, ranges, self.what)
        box = tuple((decimal_of(low, self.what), decimal_of(high, self.what)) for low, high in ends)
        return box * (problem.n // len(box))


def read_box(given: object, what: str) -> TypedBox:
    try:
        named = _named_ranges(given)
    except _NoBox:
        raise InputError(
            f"{what} must be a range LOW:HIGH for all variables, such as -2:2, or one for each, such as "
            f"0:1,-pi:pi; {quoted(given)} is neither."
        ) from None
    names = tuple(name for name, _ in named if name)
    if 0 < len(names) < len(named):
        raise InputError(f"{what} names only some of its ranges in {quoted(given)}; name all or none.")
    return TypedBox(what, tuple((_end(low, what), _end(high, what)) for _, (low, high) in named), names)


def _named_ranges(given: object) -> list[tuple[str, Range]]:
    """The name of a range that has none is empty."""
    if isinstance(given, Mapping):
        found = [(str(name), _range(ends)) for name, ends in given.items()]
    else:
        parts = _parts(given) if isinstance(given, str) else _items(given)
        if len(parts) == 2 and all(map(_is_an_end, parts)):
            return [("", _range(parts))]
        found = [_with_name(part) for part in parts]
    if not found:
        raise _NoBox
    return found


def _parts(typed: str) -> list[str]:
    """The ranges in a text, or the two ends of its only range."""
    text = _TIMES.sub(",", typed.strip())
    if power := _POWER.fullmatch(text):
        return [power[1]] * int(power[2])
    text = re.sub(r"\s*:\s*", ":", _NAMED.sub("=", unbracketed(text)))
    for separator in ";,":
        if len(parts := cut(text, separator.__eq__)) > 1:
            return parts
    return words(text)


def _with_name(part: object) -> tuple[str, Range]:
    if isinstance(part, str) and len(halves := _NAMED.split(part.strip(), maxsplit=1)) == 2:
        return halves[0], _range(halves[1])
    return "", _range(part)


def _range(given: object) -> Range:
    ends = _ends(given) if isinstance(given, str) else _items(given)
    if len(ends) != 2 or not all(map(_is_an_end, ends)):
        raise _NoBox
    return ends[0], ends[1]


def _ends(typed: str) -> list[str]:
    text = unbracketed(typed)
    return _BETWEEN_ENDS.split(text) if _BETWEEN_ENDS.search(text) else entries(text)


def _is_an_end(part: object) -> bool:
    if isinstance(part, str):
        return bool(part.strip()) and len(_ends(part)) == 1 and not _NAMED.search(part)
    return not isinstance(part, Iterable)


def _items(given: object) -> Sequence[object]:
    """A set has no order, and a `range` leaves out its upper end."""
    if not isinstance(given, Iterable) or isinstance(given, Mapping | set | frozenset | bytes | range):
        raise _NoBox
    return list(given)


def _end(given: object, what: str) -> object:
    if isinstance(given, str | float) or hasattr(given, "is_nan"):
        if _NOT_FINITE.fullmatch(text := str(given).strip()):
            raise InputError(f"{what} has the end {quoted(text)}; {BEYOND_FLOAT64}.")
        return coordinate(text, what)
    return given
