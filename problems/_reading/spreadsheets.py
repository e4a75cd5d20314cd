"""The one reader of tables of numbers, however a spreadsheet or a program saved them.

The first lines tell the separator, the decimal mark, and where the header and the rows begin. From there on
every line is a row, a comment or empty: no row is ever passed over because it cannot be read.
"""

import csv
import io
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TextIO, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._input.errors import FormulaError, InputError, counted, quoted, warn
from .files import encodings_of
from .numerals import has_decimal_comma, is_number, plain_number, stands_for_a_number

T = TypeVar("T")

_HEAD_LINES = 500  # that are not empty
_BLOCK = 1 << 22  # characters that are read at a time, and the longest line
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|//|```)+")  # but not #DIV/0!
_UNIT = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\])$")
_OPEN_QUOTE = re.compile(r'(?:^|[,;|\s])"(?:[^"]|"")*+$')
_NUMERAL = re.compile(r"[-+−]?[.,]?\d")
_NEVER_IN_NUMBERS = "\t;|"


def places_in(header: Sequence[str], names: Iterable[str]) -> dict[str, int]:
    """The column of each name that has one. Letter case and a unit count only where they tell names apart."""
    names, places = list(names), dict[str, int]()
    for spelling in (str.strip, _bare, lambda text: _bare(_UNIT.sub("", text))):
        free = {place: spelling(text) for place, text in enumerate(header) if place not in places.values()}
        wanted = {
            name: name if spelling is str.strip else _bare(name) for name in names if name not in places
        }
        for name, spelled in wanted.items():
            found = [place for place, text in free.items() if text == spelled]
            if len(found) > 1:
                raise InputError(
                    f"{len(found)} columns are called {quoted(name)}; keep one, or rename the others."
                )
            if found and list(wanted.values()).count(spelled) == 1:
                places[name] = found[0]
    return places


def as_name(heading: str) -> str:
    """A name by which `places_in` finds the column."""
    return "_".join(_UNIT.sub("", heading).split())


def _bare(name: str) -> str:
    """x[1], X1 and x_1 are one name, and so are Re z and re(z)."""
    return re.sub(r"[\s_()\[\]{}]", "", name).casefold()


@contextmanager
def open_table(path: str | os.PathLike[str], names: Sequence[str]) -> Iterator["Spreadsheet"]:
    """`names` are those of the columns that are wanted, if it has a header. Errors start with the path."""
    try:
        with (
            io.BufferedReader(io.FileIO(os.path.expanduser(path)), _BLOCK) as file,
            io.TextIOWrapper(file, _encoding(file.peek()), errors="replace") as text,
        ):
            yield Spreadsheet(text, names)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"{path}: cannot read it ({cause}); give the path of a CSV file.") from None


def _encoding(beginning: bytes) -> str:
    """Digits are the same in all code pages, so a title in an unknown one does no harm."""
    *others, last = encodings_of(beginning)
    whole_lines = beginning.rpartition(b"\n")[0] or beginning
    for encoding in others:
        with suppress(UnicodeDecodeError):
            whole_lines.decode(encoding)
            return encoding
    return last


class Spreadsheet:
    """A table that is being read. `header` is empty if it has none. Its rows can be read once."""

    def __init__(self, file: TextIO, names: Sequence[str]) -> None:
        self._file, self._head = file, _head_of(file)
        lines = [line for line in self._head if re.search(r"\d", line) and not _COMMENT.match(line)]
        self._separator = _separator(lines, self._head, len(names))
        rows = [[] if _COMMENT.match(line) else self._cells(line) for line in self._head]
        counts = Counter(len(row) for row in rows if any(map(is_number, row)))
        if not counts:
            raise InputError(
                "it has no row of numbers; put one on each line, parted by commas, semicolons or spaces."
            )
        self.width = max(counts, key=lambda width: (counts[width], width))
        self._first = _first_row(rows, self.width)
        self.header = self._find_header(names)
        self.width = len(self.header) or self.width
        numbers = [cell for row in rows[self._first :] for cell in row if is_number(cell)]
        self._comma = has_decimal_comma(numbers, is_likely=self._separator == ";")

    def _cells(self, line: str) -> list[str]:
        """Without the empty ones at the end."""
        return _split(line, self._separator)

    def _find_header(self, names: Sequence[str]) -> list[str]:
        """The line above the rows that has most of the names, or else the last with a word a column."""
        above = {
            number: self._names_in(_COMMENT.sub("", line, 1) if _COMMENT.match(line) else line)
            for number, line in enumerate(self._head[: self._first])
        }
        named = {number: len(places_in(cells, names)) for number, cells in above.items()}
        fitting = {
            k: cells for k, cells in above.items() if len(cells) >= self.width or len(cells) == named[k]
        }
        named = {number: named[number] for number in fitting}
        if any(named.values()):
            number = max(named, key=lambda number: (named[number], number))
            self._first = number + 1  # so that what stands between is not passed over
            return fitting[number]
        first = self._cells(self._head[self._first])
        if first == ["", *map(str, range(self.width - 1))]:  # as pandas writes an array
            self._first += 1
            return first
        if self.width > 1 and first == [*map(str, range(self.width))]:
            warn(f"The first row is {', '.join(first)}. If those only number the columns, remove that line.")
        for number in reversed([number for number, cells in fitting.items() if len(cells) == self.width]):
            if not all(map(_NUMERAL.match, self._cells(self._head[number]))):
                return fitting[number]
            self._first = number  # it is a row whose every number is spoiled
        return []

    def _names_in(self, line: str) -> list[str]:
        """A header that was typed by hand may have another separator than the rows."""
        cells, words = self._cells(line), re.split(r"[\s,;]+", line.strip())
        return words if len(cells) < self.width == len(words) else cells

    def rows(self, places: Sequence[int], read: Callable[[str], T]) -> Iterator[list[T]]:
        """These columns. `read` gets each number as a plain decimal, and may raise FormulaError."""
        for first, text in self._blocks():
            yield from self._rows(first, text, places, read)

    def floats(self, places: Sequence[int], largest: float) -> Iterator[NDArray[np.float64]]:
        """These columns as the nearest floats, a block of rows at a time."""
        for first, text in self._blocks():
            block = self._plain_floats(text, places) if len(text) > _BLOCK // 8 else None
            if block is None or not (np.abs(block) <= largest).all():
                block = np.array(list(self._rows(first, text, places, partial(_float, largest))))
            yield block.reshape(-1, len(places))

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """Whole lines, with the number of the first."""
        number, text = self._first + 1, "".join(self._head[self._first :])
        while text := text + self._file.read(_BLOCK) + self._file.readline(_BLOCK):
            yield number, text
            number, text = number + text.count("\n"), ""

    def _rows(
        self, first: int, text: str, places: Sequence[int], read: Callable[[str], T]
    ) -> Iterator[list[T]]:
        for number, line in enumerate(text.split("\n"), first):
            if not _COMMENT.match(line) and (cells := self._cells(line)):
                if line.count('"') % 2 and _OPEN_QUOTE.search(line):
                    raise InputError(
                        f"line {number} has a cell that goes on in the next; remove its line break."
                    )
                if len(cells) > self.width or (len(cells) < self.width and self._separator == " "):
                    raise self._ragged(number, len(cells))
                cells += [""] * (self.width - len(cells))
                yield [self._value(cells[place], number, place, read) for place in places]

    def _value(self, cell: str, line: int, place: int, read: Callable[[str], T]) -> T:
        try:
            return read(plain_number(cell, self._comma))
        except FormulaError as fault:
            name = f" ({quoted(self.header[place])})" if self.header and self.header[place] else ""
            cause = f"has {quoted(cell)}, which {fault}" if cell else "is empty; fill it, or remove that row"
            raise InputError(f"line {line}, column {place + 1}{name} {cause}.") from None

    def _ragged(self, line: int, count: int) -> InputError:
        commas = ", or if its numbers have decimal commas, put semicolons between them"
        return InputError(
            f"line {line} has {counted(count, 'value')}, and the table has {counted(self.width, 'column')}; "
            f"correct that line{commas * (self._separator == ',' and count > self.width)}."
        )

    def _plain_floats(self, text: str, places: Sequence[int]) -> NDArray[np.float64] | None:
        """Many times faster than `_rows`, to which it leaves a block that has anything but plain numbers."""
        import pyarrow as pa
        from pyarrow import csv as arrow

        if any(mark in text for mark in "#%/`"):  # a comment may have a row's shape
            return None
        names = [str(place) for place in range(self.width)]
        wanted = {names[place]: pa.float64() for place in places}
        try:
            table = arrow.read_csv(
                pa.BufferReader(text.encode()),
                arrow.ReadOptions(column_names=names, use_threads=False),
                arrow.ParseOptions(delimiter=self._separator),
                arrow.ConvertOptions(
                    column_types=wanted,
                    include_columns=list(wanted),
                    null_values=[],
                    decimal_point="," if self._comma else ".",
                ),
            )
        except pa.ArrowInvalid:
            return None
        return np.column_stack([np.from_dlpack(column.combine_chunks()) for column in table.columns])


def _float(largest: float, text: str) -> float:
    if not math.fabs(value := float(text)) <= largest:
        raise FormulaError(f"is beyond ±{largest:g}; rescale that column")
    return value


def _head_of(file: TextIO) -> list[str]:
    lines: list[str] = []
    filled = size = 0
    while filled < _HEAD_LINES and (filled < 3 or size < _BLOCK // 8) and (line := file.readline(_BLOCK)):
        if "\0" in line or len(line) == _BLOCK:
            raise InputError("it is not a table in plain text; save it as CSV.")
        lines.append(line.lstrip("\ufeff").rstrip("\x1a"))
        filled, size = filled + bool(line.strip()), size + len(line)
    return lines


def _split(line: str, separator: str) -> list[str]:
    line = line.strip(" \n")
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = re.split("[ \t]+", line.strip()) if separator == " " else line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: Sequence[str], head: Sequence[str], wanted: int) -> str:
    """`lines` are those with digits. In 1,5 the comma parts two numbers, unless there is one column."""

    def share_of_numbers(separator: str) -> float:
        cells = [cell for line in lines for cell in _split(line, separator) if cell]
        return sum(map(is_number, cells)) / max(len(cells), 1)

    common = [mark for mark in _NEVER_IN_NUMBERS if 2 * sum(mark in line for line in lines) >= len(lines)]
    if found := [mark for mark in common if share_of_numbers(mark)]:
        return max(found, key=share_of_numbers)
    by_commas, by_spaces = share_of_numbers(","), share_of_numbers(" ")
    if by_commas != by_spaces:
        return "," if by_commas > by_spaces else " "
    if any(len(_split(line, " ")) > 1 and all(map(is_number, _split(line, " "))) for line in lines):
        return " "
    words = [line for line in head if line.strip() and not is_number(line.strip())]
    return ";" if wanted == 1 and not (words and len(_split(words[-1], ",")) > 1) else ","


def _first_row(rows: Sequence[Sequence[str]], width: int) -> int:
    """The first line with a number in each column that mostly has them, or a faulty row just above it."""
    typical = [row for row in rows if len(row) == width and any(map(is_number, row))]
    counts = [sum(is_number(row[place]) for row in typical) for place in range(width)]
    numeric = [place for place, count in enumerate(counts) if 2 * count > max(counts)]

    def found(row: Sequence[str]) -> list[bool]:
        return [place < len(row) and stands_for_a_number(row[place]) for place in numeric]

    first = next((i for i, row in enumerate(rows) if all(found(row))), rows.index(typical[0]))
    for above in reversed(range(first)):
        if any(found(rows[above])):
            first = above
        elif rows[above]:
            break
    return first
