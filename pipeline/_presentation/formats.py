"""Tables as text, CSV, Markdown, LaTeX or HTML. Every entry is escaped for its format."""

import csv
import html
import io
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from broydenlab._presentation import latex
from broydenlab._presentation.escaping import NUMBER, for_csv, for_markdown, one_line
from broydenlab._presentation.numbers import LEFT_OUT, NO_VALUE
from broydenlab._presentation.tables import Table
from broydenlab.problems import InputError

WIDTH = 100
"""Of the text that is meant to fit any terminal."""

GAP = 2
"""Between the columns of text."""

_NO_ENTRY = ("", NO_VALUE, LEFT_OUT)


def render(tables: Iterable[Table], format: str = "text", *, width: int | None = None) -> str:
    """The tables, with a blank line between them. Columns past `width` characters go in a further one.

    So do those past the edge of a page in LaTeX. CSV has the columns' names and all digits, and no title or
    notes.
    """
    if format not in _RENDERERS:
        raise InputError(f"There is no format {format!r}; choose from {', '.join(_RENDERERS)}.")
    texts = []
    for table in tables:
        parts = [_in_full(table)] if format == "csv" else list(_cut(table, format, width))
        write = _RENDERERS[format]
        if format == "latex":
            write = partial(latex.table, size=latex.largest_size(parts))
        for part in parts:
            entries = [list(map(one_line, line)) for line in zip(*part, strict=True)]
            title, notes = table.title if part is parts[0] else "", table.notes if part is parts[-1] else ()
            is_right = _numeric_columns(entries)
            if table.are_figures:
                is_right[len(table.keys) :] = [True] * (len(part) - len(table.keys))
            texts.append(write(entries, is_right, one_line(title), list(map(one_line, notes))))
    return "\n".join(texts)


def fits(table: Table, format: str) -> bool:
    """Whether it is no wider than a terminal or a page."""
    return _fits(table.printed, format, WIDTH)


def _fits(columns: list[list[str]], format: str, width: int | None) -> bool:
    return latex.fits(columns) if format == "latex" else not width or width_of(columns) <= width


def paragraph(text: str, format: str = "text", width: int = WIDTH) -> str:
    """To stand above the tables of a reader's format. It ends with a blank line."""
    line = one_line(text)
    if format == "text":
        wide = max(
            text_width(line) - len(line), 0
        )  # characters that take two columns, which textwrap ignores
        return textwrap.fill(line, max(width - wide, width // 2, 1), break_on_hyphens=False) + "\n\n"
    return {"markdown": for_markdown, "latex": latex.typeset}[format](line) + "\n\n"


def narrowed(width: int | None) -> int:
    """That of a terminal, or `WIDTH` if that is less."""
    return min(width or WIDTH, WIDTH)


def text_width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def width_of(columns: Iterable[Iterable[str]]) -> int:
    """Of these columns side by side."""
    return sum(max(map(text_width, column)) + GAP for column in columns) - GAP


def _in_full(table: Table) -> list[list[str]]:
    return [[field.name, *map(field.full, table.rows)] for field in table.fields if not field.only_in_frame]


def _cut(table: Table, format: str, width: int | None) -> Iterator[list[list[str]]]:
    """Sets of columns that fit the width. Each begins with the keys, or else with the first column."""
    keys = table.printed[: len(table.keys) or 1]
    part = keys
    for column in table.printed[len(keys) :]:
        if part is not keys and not _fits([*part, column], format, width):
            yield part
            part = keys
        part = [*part, column]
    yield part


def _numeric_columns(entries: list[list[str]]) -> list[bool]:
    """Columns whose entries all open with a number are set flush right."""
    return [
        all(NUMBER.fullmatch(entry.split()[0]) for entry in column[1:] if entry.strip() not in _NO_ENTRY)
        for column in zip(*entries, strict=True)
    ]


def _padded(entries: list[list[str]], is_right: list[bool], least: int = 0) -> list[list[str]]:
    widths = [max(least, *map(text_width, column)) for column in zip(*entries, strict=True)]

    def pad(entry: str, width: int, right: bool) -> str:
        space = " " * (width - text_width(entry))
        return space + entry if right else entry + space

    return [list(map(pad, row, widths, is_right)) for row in entries]


def _text(entries: list[list[str]], is_right: list[bool], title: str, notes: list[str]) -> str:
    header, *rows = _padded(entries, is_right)
    rule = ["-" * text_width(name) for name in header]
    lines = [(" " * GAP).join(row).rstrip() for row in [header, rule, *rows]]
    wrapped = [textwrap.fill(note, 80, break_long_words=False, break_on_hyphens=False) for note in notes]
    return "\n".join([*([title] if title else []), *lines, *wrapped]) + "\n"


def _csv(entries: list[list[str]], is_right: list[bool], title: str, notes: list[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(for_csv, row) for row in entries)
    return text.getvalue()


def _markdown(entries: list[list[str]], is_right: list[bool], title: str, notes: list[str]) -> str:
    header, *rows = _padded([list(map(for_markdown, row)) for row in entries], is_right, least=3)
    rule = [
        "-" * (text_width(name) - 1) + (":" if right else "-")
        for name, right in zip(header, is_right, strict=True)
    ]
    table = "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])
    heading = [f"**{for_markdown(title.strip())}**"] if title else []
    return "\n\n".join([*heading, table, *map(for_markdown, notes)]) + "\n"


def _html(entries: list[list[str]], is_right: list[bool], title: str, notes: list[str]) -> str:
    classes = [' class="number"' if right else "" for right in is_right]

    def line(row: list[str], tag: str) -> str:
        cells = (
            f"<{tag}{kind}>{html.escape(entry)}</{tag}>" for entry, kind in zip(row, classes, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    lines = ["<table>", *([f"<caption>{html.escape(title)}</caption>"] if title else [])]
    lines += [f"<thead>{line(entries[0], 'th')}</thead>", "<tbody>"]
    lines += [*(line(row, "td") for row in entries[1:]), "</tbody>", "</table>"]
    return "\n".join([*lines, *(f'<p class="note">{html.escape(note)}</p>' for note in notes)]) + "\n"


_RENDERERS: dict[str, Callable[[list[list[str]], list[bool], str, list[str]], str]] = {
    "text": _text,
    "csv": _csv,
    "markdown": _markdown,
    "latex": latex.table,
    "html": _html,
}
