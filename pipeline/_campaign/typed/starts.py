"""Starts as people give them: a table in a file, a DataFrame, a mapping or an array."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from broydenlab._campaign.region import BEYOND_FLOAT64, LARGEST
from broydenlab._campaign.starts import Points, Starts, offsets
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import counted, open_table, places_in, quoted, warn

MOST_STARTS = 10_000_000
_MOST_NUMBERS = 250_000_000  # which take 2 GB
_AT_ONCE = 1 << 18  # numbers
_BLURRED = 2.0**-33  # times the root's size. A start that is nearer has fewer than six digits of its distance


@dataclass(frozen=True, eq=False)
class TypedStarts:
    """Only a problem can say which columns are meant."""

    what: str
    given: Any
    _read: dict[tuple[str, ...], Starts] = field(default_factory=dict)

    def in_folder(self, folder: Path) -> "TypedStarts":
        """From which a path starts."""
        return replace(self, given=folder / self.given) if isinstance(self.given, Path) else self

    def for_problem(self, problem: Problem) -> Starts:
        if problem.variables not in self._read:
            try:
                blocks = self._blocks(problem)
            except InputError as error:
                raise InputError(f"{self.what}: {error}") from None
            _warn_if_blurred(problem, blocks)
            self._read[problem.variables] = Starts.of(blocks)
        return self._read[problem.variables]

    def _blocks(self, problem: Problem) -> list[Points]:
        if not isinstance(self.given, Path):
            return _limited(_of_object(self.given, problem))
        with open_table(self.given, problem.variables) as table:
            return _limited(table.floats(_places(table.header, table.width, problem.variables), LARGEST))


def read_starts(given: object, what: str) -> TypedStarts:
    return TypedStarts(
        what, Path(os.path.expanduser(given)) if isinstance(given, str | os.PathLike) else given
    )


def _places(header: Sequence[str], width: int, variables: Sequence[str]) -> Sequence[int]:
    """By their names, or else in their order. A first column with no name only numbers the rows."""
    named = places_in(header, variables)
    if missing := [name for name in variables if name not in named] if named else []:
        raise InputError(
            f"the header names {quoted(next(iter(named)))} but not {quoted(missing[0])}; give a column to "
            f"each of {quoted(', '.join(variables))}."
        )
    places = [named[name] for name in variables] if named else range(header[:1] == [""], width)
    if len(places) != len(variables):
        raise InputError(
            f"the table has {counted(len(places), 'column')}, and the problem "
            f"{counted(len(variables), 'variable')}; give a row for each start, and a column for each of "
            f"{quoted(', '.join(variables))}."
        )
    return places


def _of_object(given: Any, problem: Problem) -> Iterator[Points]:
    """A complex problem takes a column for each variable, or for each of their parts."""
    header, names = [], problem._definition.variables
    if hasattr(given, "items") and not hasattr(given, "dtype"):
        header, columns = [str(name) for name, _ in given.items()], [values for _, values in given.items()]
        is_whole = bool(places_in(header, names)) or len(header) == len(names)
        places = _places(header, len(header), names if is_whole else problem.variables)
        points = _array([columns[place] for place in places]).T
    else:
        points = _array(given)
        if points.ndim == 1:  # a single start, unless there is a single variable
            points = points.reshape((-1, 1) if len(names) == 1 else (1, -1))
    if points.ndim != 2:
        raise InputError("give the path of a CSV file, or an array with a row for each start.")
    if problem.complex and points.shape[1] == len(names):
        points = np.ascontiguousarray(points, np.complex128).view(np.float64)
    elif np.iscomplexobj(points) and points.imag.any():
        raise InputError(
            "there are complex numbers; give real ones, or a complex problem with one a variable."
        )
    _places([], points.shape[1], problem.variables)
    for first in range(0, len(points), step := max(_AT_ONCE // problem.n, 1)):
        block = np.array(points[first : first + step].real, np.float64)
        for row, place in np.argwhere(~(np.abs(block) <= LARGEST))[:1]:
            fix = BEYOND_FLOAT64 if np.isfinite(block[row, place]) else "give a number, or remove that row"
            name = quoted(problem.variables[place])
            raise InputError(f"row {first + row}, counted from 0, has {block[row, place]} for {name}; {fix}.")
        yield block


def _array(values: Any) -> np.ndarray:
    try:
        array = np.asarray(list(values) if isinstance(values, Iterator) else values)
        return array if array.dtype.kind in "iufc" else array.astype(object).astype(np.complex128)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            "not all its entries are numbers, or its rows differ in length; correct that."
        ) from None


def _limited(blocks: Iterable[Points]) -> list[Points]:
    found, count = [], 0
    for block in filter(len, blocks):
        found.append(block + 0.0)  # which has no −0
        if (count := count + len(block)) > (most := min(MOST_STARTS, _MOST_NUMBERS // block.shape[1])):
            raise InputError(f"there are more than {most:,} starts, which is the limit; divide them.")
    if not found:
        raise InputError("there is no start; give at least one row.")
    return found


def _warn_if_blurred(problem: Problem, blocks: Sequence[Points]) -> None:
    problem = problem._typical
    if reach := _BLURRED * max(abs(float(x)) for x in problem._origin):
        near = sum(int((np.abs(offsets(problem, block)).max(axis=1) < reach).sum()) for block in blocks)
        if near:
            warn(
                f"Within {reach:.0e} of the root lie {near:,} of the starts. Points are float64, so few "
                "digits of such a distance are kept; for more, shift the unknowns so that the root is 0."
            )
