"""A typed table. Each column is declared once, for the printed tables, the CSV output and the DataFrame.

    Column("share", lambda row: row.runs / row.total, SHARE)

is 12.5% to a reader, 0.1250000 in CSV, and a float in a DataFrame. A row is any object.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from broydenlab._presentation import numbers

if TYPE_CHECKING:
    from broydenlab.solvers._door import Display


def _as_is(value: object) -> str:
    return "" if value is None else str(value)


def _in_full(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return numbers.plain(value) if isinstance(value, float) else _as_is(value)


@dataclass(frozen=True)
class Style:
    """How a kind of value is shown. None is a missing value."""

    brief: Callable[[Any], str] = _in_full
    """To a reader."""
    full: Callable[[Any], str] = _in_full
    """In CSV."""
    dtype: str | None = None
    """In a DataFrame: a name that pandas knows, or "inferred". If None, whole numbers stay so beside gaps."""
    is_log10: bool = False
    """The value is held as its logarithm, and a DataFrame has it as `log10_NAME`."""
    is_also_plain: bool = False
    """A DataFrame has the value itself too, where a float can hold it."""
    is_packed: bool = False
    """The value is a `packed` real number. A DataFrame has it as a row does: plain, and as `log10_NAME`."""

    def or_else(self, text: str) -> Style:
        """With this text for a reader where there is no value."""
        return replace(self, brief=lambda value: self.brief(value) or text)


AS_IS = Style(_as_is, _as_is, "inferred")
TEXT = Style(dtype="string")
FLOAT = Style(dtype="float64")  # also of decimal text, which stays exact elsewhere
SHARE = Style(numbers.percent)
MAGNITUDE = Style(partial(numbers.from_log10, digits=2), numbers.from_log10, is_log10=True)
REAL = Style(partial(numbers.real, digits=5), numbers.real, is_packed=True).or_else(numbers.NO_VALUE)


def decimals(count: int) -> Style:
    return Style(partial(numbers.fixed, decimals=count))


def rate(count: int) -> Style:
    """A logarithm whose value is usually near 1, and then has so many decimals."""
    brief = partial(numbers.short_rate, decimals=count)
    return Style(brief, numbers.rate_from_log10, is_log10=True, is_also_plain=True)


def in_paper(notation: Display, count: int | None = None) -> Style:
    """A quantity as declared, or else with so many decimals. As in the paper, it is -1 where undefined."""
    if notation.scale == "real":
        return REAL
    count = notation.decimals if count is None else count
    styles = {"magnitude": MAGNITUDE, "rate": rate(count), "plain": decimals(count), "count": decimals(0)}
    return styles[notation.scale].or_else(numbers.UNDEFINED_IN_PAPER)


@dataclass(frozen=True)
class Column:
    """CSV and DataFrames have its `name`, and a reader sees its `heading`, or else the name too."""

    name: str
    value: Callable[[Any], Any]
    style: Style = Style()  # it is frozen
    heading: str | None = None
    interval: tuple[Column, ...] = ()
    """Its two ends. A reader has them in brackets, and data have them as the next columns."""
    instead: Callable[[Any], str | None] = lambda row: None
    """What a reader sees in a row whose value alone would mislead."""
    only_in_frame: bool = False

    @property
    def title(self) -> str:
        return self.name if self.heading is None else self.heading

    def brief(self, row: Any) -> str:
        if (text := self.instead(row)) is not None:
            return text
        text, ends = self.style.brief(self.value(row)), [end.brief(row) for end in self.interval]
        return f"{text} [{', '.join(ends)}]" if ends and all(ends) else text

    def full(self, row: Any) -> str:
        return self.style.full(self.value(row))

    def printed_of(self, part: Callable[[Any], Any]) -> Column:
        """For a printed table whose rows hold those of this column: what a reader sees of that part."""
        return Column(self.title, lambda row: self.brief(part(row)))


def interval(name: str, ends: Callable[[Any], Sequence[Any]], style: Style) -> tuple[Column, Column]:
    """The columns `NAME_low` and `NAME_high`."""
    return (
        Column(f"{name}_low", lambda row: ends(row)[0], style),
        Column(f"{name}_high", lambda row: ends(row)[1], style),
    )


def plain_symbol(symbol: str) -> str:
    """The paper's roots are 0, so that its ‖u‖ is the error."""
    from broydenlab.solvers._door import QUANTITIES  # which `status` does not wait for

    return symbol.replace(QUANTITIES["error"].symbol, "error")


def filled(columns: Iterable[Column], rows: Sequence[Any]) -> list[Column]:
    """Those in which a reader would see anything."""
    return [column for column in columns if any(map(column.brief, rows))]


@dataclass(frozen=True)
class Table:
    """The `keys` come first. They name a row, and are repeated if the table has to be cut to fit a width."""

    rows: Sequence[Any]
    columns: Sequence[Column]
    keys: Sequence[Column] = ()
    title: str = ""
    notes: Sequence[str] = ()
    are_figures: bool = False
    """Whether all its `columns` are set flush right, even where a word stands in for a number."""

    @classmethod
    def of(
        cls,
        header: Sequence[str],
        rows: Sequence[Sequence[object]],
        title: str = "",
        notes: Sequence[str] = (),
        keys: int = 1,
    ) -> Table:
        """Of entries that are shown as they are."""
        columns = [Column(name, itemgetter(place), AS_IS) for place, name in enumerate(header)]
        return cls(rows, columns[keys:], columns[:keys], title, notes)

    @cached_property
    def printed(self) -> list[list[str]]:
        """What a reader sees: for each column its heading, and then its entries."""
        columns = [column for column in (*self.keys, *self.columns) if not column.only_in_frame]
        return [[column.title, *map(column.brief, self.rows)] for column in columns]

    @property
    def fields(self) -> list[Column]:
        """The columns of the data."""
        return [field for column in (*self.keys, *self.columns) for field in (column, *column.interval)]


def with_notes(tables: Sequence[Table], *notes: str) -> list[Table]:
    """With these notes under the last table, if there is one."""
    return [*tables[:-1], *(replace(last, notes=[*last.notes, *notes]) for last in tables[-1:])]
