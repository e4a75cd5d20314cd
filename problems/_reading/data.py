"""The data of a problem: columns of exact decimals, each of which is an indexed parameter such as x[i]."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal, DecimalException
from functools import cached_property
from hashlib import sha256
from typing import Any

from .._input import limits
from .._input.errors import FormulaError, InputError, counted, quoted
from .numerals import plain_number
from .spreadsheets import as_name, open_table, places_in
from .text.tokens import normalised

ROWS = "rows"

_EXACT = Context(prec=MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX)
_INDEXED = re.compile(r"(?<![^\W\d])([^\W\d]\w*+)\s*+\[(?:\s*+([0-9]++\s*+\]))?")
_INDEXED_OTHERWISE = re.compile(r"(?<![^\W\d])([^\W\d]\w*?)(?:\(|_\{?[a-z]\b)")  # x(i), x_i


class Column(tuple[str, ...]):
    """Decimals, which need not be read as formulas."""


class Data(Mapping[str, Column]):
    """The columns by name, in the order of those. Each number has one spelling, so equal data are equal."""

    def __init__(self, columns: Mapping[str, Iterable[str]]) -> None:
        self._columns = {name: Column(columns[name]) for name in sorted(columns)}

    @classmethod
    def from_csv(cls, content: bytes) -> "Data":
        """Of what `csv` gave."""
        header, *rows = (line.split(",") for line in content.decode().splitlines())
        return cls(dict(zip(header, zip(*rows, strict=True), strict=True)))

    def csv(self) -> bytes:
        rows = map(",".join, [list(self), *zip(*self.values(), strict=True)])
        return "".join(f"{row}\n" for row in rows).encode()

    @property
    def rows(self) -> int:
        return len(next(iter(self.values())))

    @property
    def parameters(self) -> dict[str, Any]:
        return {**self, ROWS: str(self.rows)}

    @cached_property
    def digest(self) -> str:
        return sha256(self.csv()).hexdigest()

    def __getitem__(self, name: str) -> Column:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Data) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


def read_data(
    given: Any, texts: Iterable[str], declared: Collection[str], functions: Collection[str]
) -> Data:
    """The columns that the texts use, of a CSV file, a DataFrame or a mapping. Others may hold anything."""
    if ROWS in declared:
        raise InputError(f"with data, {ROWS!r} is the number of its rows; rename that variable or parameter.")
    if isinstance(given, Data):
        return given
    wanted = _Wanted(normalised(" ".join(texts)), declared, functions)
    if isinstance(given, str | os.PathLike):
        with open_table(given, wanted.names) as table:
            places, rows = wanted.places(table.header), []
            for row in table.rows(list(places.values()), _exact):
                rows.append(row)
                _check_count(len(rows))
            _check_count(len(rows))
        return Data(dict(zip(places, zip(*rows, strict=True), strict=True)))
    if not hasattr(given, "items") or hasattr(given, "dtype"):
        raise InputError(
            'data must be a CSV file, as in data = "points.csv", or a DataFrame, or a table of lists.'
        )
    header, lists = [str(name) for name, _ in given.items()], [values for _, values in given.items()]
    columns = {name: _column(header[place], lists[place]) for name, place in wanted.places(header).items()}
    if len(lengths := {len(column): name for name, column in columns.items()}) > 1:
        sizes = " and ".join(f"{quoted(name)} has {counted(size, 'value')}" for size, name in lengths.items())
        raise InputError(f"in the data, {sizes}; give each column a value for each row.")
    _check_count(next(iter(lengths)))
    return Data(columns)


class _Wanted:
    """The names that have an index in the text. One that has only numbers there may be that of variables."""

    def __init__(self, text: str, declared: Collection[str], functions: Collection[str]) -> None:
        indexed = _INDEXED.findall(text)
        self._declared = declared
        self._indexed = {name for name, _ in indexed}
        self._needed = [
            name for name, number in indexed if not number and name not in {*declared, *functions}
        ]
        others = [name for name in _INDEXED_OTHERWISE.findall(text) if name not in functions]
        self.names = [
            name
            for name in dict.fromkeys([*self._needed, *sorted(self._indexed), *others])
            if name not in declared
        ]

    def places(self, header: Sequence[str]) -> dict[str, int]:
        if not header:
            raise InputError("it has no header; add a first line with a name for each column, such as x,y.")
        has = f"it has {quoted(', '.join(map(as_name, header)), 200)}"
        for name in (name for name in header if name in self._declared and name in self._indexed):
            raise InputError(
                f"{quoted(name)} is both a column of the data and declared in the problem; rename one."
            )
        places = places_in(header, self.names)
        for name in (name for name in self._needed if name not in places):
            raise InputError(f"the data has no column {quoted(name)}; {has}.")
        if not places:
            raise InputError(
                f'no formula uses the data; {has}, so write as in "y[i] - a*x[i] for i = 1..{ROWS}".'
            )
        return places


def _check_count(rows: int) -> None:
    if not 1 <= rows <= limits.ROWS:
        raise InputError(f"the data has {'too many' if rows else 'no'} rows; give from 1 to {limits.ROWS:,}.")


def _column(name: str, values: Any) -> list[str]:
    """A float stands for the shortest decimal that gives it."""
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"the column {quoted(name)} of the data must be a list of numbers.")
    found = []
    for row, value in enumerate(values.to_numpy() if hasattr(values, "to_numpy") else values, 1):
        try:
            found.append(_exact(plain_number(str(value).strip(), comma=False)))
        except FormulaError as fault:
            raise InputError(
                f"row {row} of the data has {quoted(value)} in the column {quoted(name)}, which {fault}."
            ) from None
    return found


def _exact(text: str) -> str:
    try:
        number = Decimal(text).normalize(_EXACT) or Decimal(0)
    except DecimalException:
        number = None
    if (
        number is None
        or len(text) > limits.DIGITS
        or abs(number.adjusted()) > limits.EXPONENT - limits.DIGITS
    ):
        raise FormulaError("is too long, too large or too small; round it, or rescale that column")
    return f"{number:f}" if -7 < number.adjusted() < 16 else f"{number:e}"
