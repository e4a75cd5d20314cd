"""The settings `plane` and `range` of a map: which numbers vary along its axes, and between which ends."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from broydenlab._campaign.plane import OPTION, PARTS, SET, VARIABLE, Axis
from broydenlab._campaign.region import Box, in_box
from broydenlab._campaign.typed.boxes import read_box
from broydenlab._campaign.typed.values import cut, entries, several, unbracketed
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import (
    exact_text,
    near_miss,
    parameter_number,
    parameters_in,
    quoted,
    rational_parts,
)
from broydenlab.solvers import Method

_NAME = r"(?:(?:Re|Im)\s+)?[^\W\d]\w*(?:\[[^]]*\])?"
_BEFORE_A_NAME = re.compile(rf"(?<![,;\s])(?<!\bRe)(?<!\bIm)[,;\s]+(?={_NAME}\s*=)")
_PART = re.compile(r"\b(Re|Im)\s+(?=[^\W\d])")


class Name(NamedTuple):
    part: str
    name: str
    kinds: tuple[str, ...]


def read_ranges(given: object, what: str) -> dict[str, object]:
    """A mapping, or texts such as "c=0:1" and "Re a=1:4,Im a=-1:1"."""
    if isinstance(given, Mapping):
        return {" ".join(str(name).split()): ends for name, ends in given.items()}
    ranges: dict[str, object] = {}
    for pair in (pair for text in several(given, what) for pair in _BEFORE_A_NAME.split(str(text).strip())):
        name, *ends = cut(pair, "=".__eq__)
        if not name or len(ends) != 1 or not ends[0]:
            raise InputError(f"{what} takes NAME=LO:HI, such as c=0:1, not {quoted(pair)}.")
        if ranges.setdefault(" ".join(name.split()), ends[0]) != ends[0]:
            raise InputError(f"{what} is given twice for {quoted(name)}; keep one.")
    return ranges


def plane_names(given: object, what: str) -> list[str]:
    """ "Re z" has a space in it."""
    if not isinstance(given, str):
        return [" ".join(str(name).split()) for name in several(given, what)]
    return [name.replace("\0", " ") for name in entries(_PART.sub("\\1\0", unbracketed(given)))]


def read_axes(
    plane: object, ranges: Mapping[str, object], box: Box | None, problem: Problem, method: Method, what: str
) -> tuple[Axis, ...]:
    """Left out, the plane is that of the ranges. A variable that has no range takes the `box`'s."""
    sides: dict[Name, tuple[str, str]] = {}
    for typed, ends in ranges.items():
        sides |= _sides(_named(typed, problem, method), ends, problem.complex, what)
    if box:
        sides = {
            _named(x, problem, method): side for x, side in zip(problem.variables, box, strict=True)
        } | sides
    names = [
        _named(typed, problem, method)
        for typed in plane_names(list(ranges) if plane is None else plane, what)
    ]
    if problem.complex and len(names) == 1 and not names[0].part:
        names = [names[0]._replace(part=part) for part in PARTS]
    elif problem.complex:
        names = [_along_one_axis(name, sides) for name in names]
    if not 1 <= len(names) <= 2 or len({name[:2] for name in names}) < len(names):
        listed = ", ".join(f"{x.part} {x.name}".strip() for x in names)
        raise InputError(f"A map has one axis, or two different ones, not {quoted(listed)}.")
    for typed in ranges:
        named = _named(typed, problem, method)
        if not any(named._replace(part=named.part or name.part) == name for name in names):
            raise InputError(f"{what} names {quoted(typed)}, which is no axis of the plane; leave it out.")
    return tuple(_axis(name, names, sides, problem, method, what) for name in names)


def _named(typed: str, problem: Problem, method: Method) -> Name:
    """A parameter and an option of one name vary together, unless `set_` or `option_` stands before it."""
    part, _, name = typed.rpartition(" ") if _PART.match(typed) and problem.complex else ("", "", typed)
    known = {
        VARIABLE: problem._definition.variables,
        SET: parameters_in(problem.to_dict()),
        OPTION: method.options,
    }
    if kinds := tuple(kind for kind, names in known.items() if name in names):
        return Name(part, name, kinds[:1] if VARIABLE in kinds else kinds)
    kind, _, bare = name.partition("_")
    if bare in known.get(kind, ()):
        return Name(part, bare, (kind,))
    choices = [name for names in known.values() for name in names]
    meant = near_miss(name, choices)
    raise InputError(
        f"The axis {quoted(typed)} is no variable or parameter of {quoted(problem.name)}, and no option of "
        f"{method.name}; "
        + (f"did you mean {meant}?" if meant else f"choose from {quoted(', '.join(choices), 200)}.")
    )


@cache
def _one_unknown(is_complex: bool) -> Problem:
    return Problem(variables=["t"], equations=["t"], complex=is_complex)


def _sides(name: Name, ends: object, is_complex: bool, what: str) -> Iterator[tuple[Name, tuple[str, str]]]:
    """A range is read as the box of one unknown. A complex one may have corners, or a range for each part."""
    unknown = _one_unknown(is_complex and not name.part)
    box = read_box(ends, what := f"{what} of {name.name}").for_problem(unknown)
    try:
        in_box(unknown, box)
    except InputError:
        raise InputError(f"{what} is too narrow, as the values on an axis are float64; widen it.") from None
    parts = PARTS if unknown.complex else [name.part]
    return ((name._replace(part=part), side) for part, side in zip(parts, box, strict=True))


def _along_one_axis(name: Name, sides: Mapping[Name, tuple[str, str]]) -> Name:
    """Beside another name, a parameter or an option of a complex problem is real."""
    if name.part:
        return name
    real, imag = (sides.get(name._replace(part=part)) for part in PARTS)
    if VARIABLE in name.kinds or real != imag:
        raise InputError(
            f"{name.name} is complex and so takes both axes; beside another name, write 'Re {name.name}' or "
            f"'Im {name.name}'."
        )
    return name


def _axis(
    name: Name,
    names: Sequence[Name],
    sides: Mapping[Name, tuple[str, str]],
    problem: Problem,
    method: Method,
    what: str,
) -> Axis:
    label = f"{name.part} {name.name}".strip()
    if (side := sides.get(name) or sides.get(name._replace(part="Re" * (not name.part)))) is None:
        raise InputError(f"The axis {label} has no range; give one, as in {what} '{label}=0:1'.")
    if not name.part or VARIABLE in name.kinds or [other.name for other in names].count(name.name) == 2:
        return Axis(name.name, name.part, name.kinds, *side)
    if OPTION in name.kinds:
        parts: Sequence[Fraction | float] = rational_parts(method.options[name.name], label) or ()
    else:
        value = complex(parameter_number(problem, name.name) or 0)
        parts = value.real, value.imag
    other = parts[name.part == "Re"]
    return Axis(
        name.name,
        name.part,
        name.kinds,
        *side,
        str(other) if OPTION in name.kinds else exact_text(other, label),
    )
