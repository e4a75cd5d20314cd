"""Tables as text, CSV, Markdown, LaTeX or HTML. Every entry is escaped for its format."""

import csv
import html
import io
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from broydenlab._presentation.escaping import NUMBER, for_csv, for_latex, for_markdown, one_line
from broydenlab.problems import InputError


class Table(NamedTuple):
    """Entries are printed with `str`, and None is empty. CSV leaves out the title and the notes.

    The first `keys` columns name a row, and are repeated if the table has to be cut to fit a width.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""
    notes: Sequence[str] = ()
    keys: int = 1


def table_of(title: str, columns: Mapping[str, Sequence[str]], keys: int, notes: Sequence[str] = ()) -> Table:
    return Table(list(columns), list(zip(*columns.values(), strict=True)), title, notes, keys)


def render(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    format: str = "text",
    *,
    title: str = "",
    notes: Sequence[str] = (),
) -> str:
    """One table, ending in a newline. Write it with `sys.stdout.write`: it holds no markup for Rich."""
    if format not in _RENDERERS:
        raise InputError(f"There is no format {format!r}; choose from {', '.join(_RENDERERS)}.")
    entries = [["" if entry is None else one_line(str(entry)) for entry in row] for row in [header, *rows]]
    return _RENDERERS[format](entries, one_line(title), [one_line(note) for note in notes])


def render_all(tables: Iterable[Table], format: str = "text", *, width: int | None = None) -> str:
    """Several tables, with a blank line between them. Columns past `width` characters go in a further one."""
    if width is not None:
        tables = [part for table in tables for part in _cut(table, width)]
    return "\n".join(render(t.header, t.rows, format, title=t.title, notes=t.notes) for t in tables)


def _cut(table: Table, width: int) -> Iterator[Table]:
    lines = [table.header, *table.rows]
    widths = [
        2 + max(text_width(str(entry or "")) for entry in column) for column in zip(*lines, strict=True)
    ]
    keys = list(range(table.keys))
    parts = [keys.copy()]
    for column in range(table.keys, len(widths)):
        if parts[-1] != keys and sum(widths[c] for c in [*parts[-1], column]) > width + 2:
            parts.append(keys.copy())
        parts[-1].append(column)
    for part in parts:
        header, *rows = ([line[column] for column in part] for line in lines)
        title, notes = table.title if part is parts[0] else "", table.notes if part is parts[-1] else ()
        yield Table(list(map(str, header)), rows, title, notes, table.keys)


def _numeric_columns(entries: list[list[str]]) -> list[bool]:
    """Columns whose entries all open with a number are set flush right."""
    return [
        all(NUMBER.fullmatch(entry.split()[0]) for entry in column[1:] if entry.strip())
        for column in zip(*entries, strict=True)
    ]


def text_width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def _padded(entries: list[list[str]], least: int = 0) -> list[list[str]]:
    widths = [max(least, *map(text_width, column)) for column in zip(*entries, strict=True)]
    numeric = _numeric_columns(entries)

    def pad(entry: str, width: int, right: bool) -> str:
        space = " " * (width - text_width(entry))
        return space + entry if right else entry + space

    return [list(map(pad, row, widths, numeric)) for row in entries]


def _text(entries: list[list[str]], title: str, notes: list[str]) -> str:
    header, *rows = _padded(entries)
    lines = ["  ".join(row).rstrip() for row in [header, ["-" * text_width(name) for name in header], *rows]]
    wrapped = [textwrap.fill(note, 80, break_long_words=False, break_on_hyphens=False) for note in notes]
    return "\n".join([*([title] if title else []), *lines, *wrapped]) + "\n"


def _csv(entries: list[list[str]], title: str, notes: list[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(for_csv, row) for row in entries)
    return text.getvalue()


def _markdown(entries: list[list[str]], title: str, notes: list[str]) -> str:
    header, *rows = _padded([list(map(for_markdown, row)) for row in entries], least=3)
    rule = [
        "-" * (text_width(name) - 1) + (":" if right else "-")
        for name, right in zip(header, _numeric_columns(entries), strict=True)
    ]
    table = "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])
    heading = [f"**{for_markdown(title.strip())}**"] if title else []
    return "\n\n".join([*heading, table, *map(for_markdown, notes)]) + "\n"


def _latex(entries: list[list[str]], title: str, notes: list[str]) -> str:
    header, *rows = (" & ".join(map(for_latex, row)) + r" \\" for row in entries)
    columns = "".join("r" if right else "l" for right in _numeric_columns(entries))
    lines = [r"\begin{center}\scriptsize\setlength{\tabcolsep}{3pt}"]
    if title:
        lines.append(rf"\textbf{{{for_latex(title)}}}\par\nopagebreak\smallskip")
    for first in range(0, max(len(rows), 1), _LATEX_ROWS_PER_PAGE):
        page = rows[first : first + _LATEX_ROWS_PER_PAGE]
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *page, r"\hline"]
        lines.append(r"\end{tabular}\par\smallskip")
    lines += [for_latex(note) + r"\par" for note in notes]
    return "\n".join([*lines, r"\end{center}"]) + "\n"


def _html(entries: list[list[str]], title: str, notes: list[str]) -> str:
    classes = [' class="number"' if right else "" for right in _numeric_columns(entries)]

    def line(row: list[str], tag: str) -> str:
        cells = (
            f"<{tag}{kind}>{html.escape(entry)}</{tag}>" for entry, kind in zip(row, classes, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    lines = ["<table>", *([f"<caption>{html.escape(title)}</caption>"] if title else [])]
    lines += [f"<thead>{line(entries[0], 'th')}</thead>", "<tbody>"]
    lines += [*(line(row, "td") for row in entries[1:]), "</tbody>", "</table>"]
    return "\n".join([*lines, *(f'<p class="note">{html.escape(note)}</p>' for note in notes)]) + "\n"


_LATEX_ROWS_PER_PAGE = 45  # a tabular cannot break across pages
_RENDERERS: dict[str, Callable[[list[list[str]], str, list[str]], str]] = {
    "text": _text,
    "csv": _csv,
    "markdown": _markdown,
    "latex": _latex,
    "html": _html,
}
