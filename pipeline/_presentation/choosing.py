"""Some of a result's columns: those that were asked for by their names in CSV, or those that fit a width."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from broydenlab._campaign.typed.values import names
from broydenlab._presentation.formats import width_of
from broydenlab._presentation.numbers import NO_VALUE, UNDEFINED_IN_PAPER
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences.caveats import INCOMPLETE
from broydenlab._presentation.tables import Column, Table, plain_symbol
from broydenlab.problems import InputError
from broydenlab.problems._door import near_miss, quoted

Columns = str | Sequence[str] | None
"""As a user gives them: in one text, or in a list."""

_ALL = "all"
_MOST_LISTED = 30  # names in a message


@dataclass(frozen=True)
class Choice:
    """`what` is the flag or keyword that has the `names`."""

    names: tuple[str, ...]
    what: str

    @classmethod
    def read(cls, given: object, what: str) -> "Choice | None":
        if given is None:
            return None
        found = names(given, what)
        if not all(isinstance(name, str) and name.strip() for name in found):
            raise InputError(f"{what} takes the names of columns, as CSV has them, not {quoted(given)}.")
        return cls(tuple(map(str, found)), what)

    def of(self, data: Table, more: str = "") -> Table:
        """`more` is a sentence on how to get columns that the data lack. The name `all` means the rest."""
        fields = {field.name: replace(field, interval=()) for field in data.fields}
        in_frames = {f"log10_{f.name}": f.name for f in data.fields if f.style.is_log10 or f.style.is_packed}
        asked = [name if name in fields else in_frames.get(name, name) for name in self.names]
        chosen: list[str] = []
        for name in asked:
            if name not in fields and name != _ALL:
                raise InputError(
                    f"{self.what} has no {quoted(name)}; {_instead_of(name, [*fields])} {more}".strip()
                )
            chosen += [name] if name in fields else [other for other in fields if other not in asked]
        return Table(data.rows, [fields[name] for name in dict.fromkeys(chosen)])


def _instead_of(name: str, known: Sequence[str]) -> str:
    if meant := near_miss(name, known):
        return f"did you mean {meant}?"
    rest = f" and {len(known) - _MOST_LISTED:,} more, which `all` shows" * (len(known) > _MOST_LISTED)
    return f"choose from {', '.join(known[:_MOST_LISTED])}{rest}."


def is_undefined(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def plainly(column: Column) -> Column:
    """Outside the paper's layout, an undefined value is a dash, and the error is called an error."""

    def entry(row: Any) -> str:
        text = column.brief(row)
        is_a_gap = not text or (text == UNDEFINED_IN_PAPER and is_undefined(column.value(row)))
        return NO_VALUE if is_a_gap else text

    return replace(column, instead=entry, heading=plain_symbol(column.title))


def within(width: int, table: Table, dispensable: Sequence[str]) -> Table:
    """Without as many of these columns, from the first on, as must go for it to fit."""
    for name in dispensable:
        if width_of(table.printed) <= width:
            break
        table = replace(table, columns=[column for column in table.columns if column.name != name])
    return table


class Chosen(Result):
    """The rows of a result's CSV as one table, in every format."""

    def __init__(self, result: Result, choice: Choice, more: str = "") -> None:
        self._result, self._whole = result, result.data()
        self._data = choice.of(self._whole, more)

    @property
    def faults(self) -> Sequence[str]:
        return self._result.faults

    def data(self) -> Table:
        return self._data

    def tables(self, format: str) -> list[Table]:
        """A heading that several columns of the data share gives way to the name."""
        uses = Counter(field.title for field in self._whole.fields)
        columns = [plainly(replace(x, heading=None) if uses[x.title] > 1 else x) for x in self._data.columns]
        table = Table(self._data.rows, columns)
        notes = [*self._result.beside(table), *self._result.remarks("csv"), *[INCOMPLETE] * bool(self.faults)]
        return [replace(table, notes=notes)]

    def remarks(self, format: str) -> list[str]:
        return self._result.remarks(format) if format == "csv" else []

    def notices(self) -> list[str]:
        return self._result.notices()

    def attrs(self) -> dict[str, object]:
        return self._result.attrs()
