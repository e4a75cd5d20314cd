"""The parts of an HTML page that needs no other file, no script and no network. All text is escaped here."""

import base64
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from matplotlib.figure import Figure

from broydenlab._presentation.choosing import plainly
from broydenlab._presentation.escaping import for_html
from broydenlab._presentation.formats import render
from broydenlab._presentation.numbers import NO_VALUE
from broydenlab._presentation.plots.style import compact_svg
from broydenlab._presentation.tables import Table

_DPI = 200  # of the parts that are not drawn as vectors
_PIXELS_PER_INCH = 100
_LEAST_SCALE = 0.53  # of a figure. On a narrower screen it scrolls, so that its labels can be read
_CODE = re.compile(r"`((?:broydenlab |--)[^`]*|\w+)`")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
:root { color-scheme: light; }
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 1120px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.5rem; line-height: 1.25; margin: 0 0 .4rem; }
h2 { font-size: 1.35rem; margin: 2.25rem 0 .75rem; padding-bottom: .25rem; border-bottom: 2px solid #1a1a1a; }
p, li, figcaption { max-width: 55rem; }
.answer { font-size: 1.15rem; }
details { border-top: 1px solid #d5d8dc; }
p + details { margin-top: .75rem; }
details[open] { padding-bottom: 1rem; }
details details { margin-left: 1rem; }
summary { cursor: pointer; font-weight: 600; padding: .5rem 0; }
a { color: #0060a0; }
nav { display: flex; flex-wrap: wrap; gap: .25rem 1.5rem; margin: 1rem 0; }
.warning { border-left: 6px solid #d55e00; background: #fdf0e6; padding: .25rem 1rem; margin: 1rem 0; }
.wide { overflow-x: auto; }
.title { font-size: 13px; font-weight: 600; margin: 1.25rem 0 .3rem; }
.table { margin: 1rem 0; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums;
        border-top: 1.5px solid #1a1a1a; border-bottom: 1.5px solid #1a1a1a; }
th, td { padding: .12rem .55rem; text-align: left; white-space: nowrap; }
th { border-bottom: 1px solid #1a1a1a; }
tbody tr:nth-child(even) { background: #f4f5f7; }
.number { text-align: right; }
.note, figcaption { font-size: 13px; color: #4a4a4a; margin: .4rem 0; }
figure { margin: 1.25rem 0 1.75rem; break-inside: avoid; }
img { max-width: 100%; height: auto; }
pre { background: #f4f5f7; padding: .6rem .9rem; white-space: pre-wrap; max-height: 12rem; overflow-y: auto; }
@media (max-width: 40rem) { table { font-size: 11px; } th, td { padding: .1rem .3rem; } }
@media print {
  .wide { overflow: visible; } table { font-size: 8px; } nav { display: none; }
  img { min-width: 0 !important; }
  details::details-content { content-visibility: visible; }
}
"""


class Section(NamedTuple):
    title: str
    parts: Sequence[str]  # HTML


def document(title: str, opening: Iterable[str], sections: Sequence[Section]) -> str:
    links = [f'<a href="#s{i}">{for_html(section.title)}</a>' for i, section in enumerate(sections, 1)]
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{for_html(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{for_html(title)}</h1>",
        *opening,
        *([f"<nav>{' '.join(links)}</nav>"] if len(links) > 1 else []),
    ]
    for i, section in enumerate(sections, 1):
        lines += [f'<section id="s{i}">\n<h2>{for_html(section.title)}</h2>', *section.parts, "</section>"]
    return "\n".join([*lines, "</body>\n</html>\n"])


def folded(summary: str, parts: Iterable[str]) -> list[str]:
    """Nothing, if there are no parts."""
    inside = "\n".join(parts)
    return [f"<details><summary>{for_html(summary)}</summary>\n{inside}\n</details>"] * bool(inside)


def paragraph(text: str, kind: str = "") -> str:
    """`kind` is a class of the style sheet."""
    marked = _CODE.sub(r"<code>\1</code>", for_html(text))
    return f'<p class="{kind}">{marked}</p>' if kind else f"<p>{marked}</p>"


def note(text: str) -> str:
    return paragraph(text, "note")


def listing(lines: Iterable[str]) -> str:
    return "<pre>" + "\n".join(map(for_html, lines)) + "</pre>"


def warning(text: str, details: Iterable[str]) -> str:
    items = "".join(f"<li>{for_html(detail)}</li>" for detail in details)
    return f'<div class="warning" role="alert"><p><strong>{for_html(text)}</strong></p><ul>{items}</ul></div>'


def tables(found: Iterable[Table]) -> list[str]:
    """Without the columns in which no row has a value, and without a table that has no others."""
    parts = []
    for table in found:
        columns = [x for x in table.columns if any(plainly(x).brief(row) != NO_VALUE for row in table.rows)]
        if columns:
            bare = render([replace(table, columns=columns, title="", notes=())], "html")
            parts += [paragraph(table.title, "title")] * bool(table.title)
            parts.append(f'<div class="wide{" table" * (not table.title)}">\n{bare}</div>')
        parts += map(note, table.notes)
    return parts


def picture(figure: Figure, name: str, caption: str) -> str:
    """A figure as an SVG image, which stays sharp and can be saved from the browser."""
    width, height = (round(_PIXELS_PER_INCH * inches) for inches in figure.get_size_inches())
    data = base64.b64encode(compact_svg(figure, _DPI)).decode()
    return (
        f'<figure><div class="wide"><img alt="{for_html(name)}" width="{width}" height="{height}" '
        f'style="min-width: {round(_LEAST_SCALE * width)}px" src="data:image/svg+xml;base64,{data}"></div>\n'
        f"<figcaption><strong>{for_html(name)}.</strong> {for_html(caption)}</figcaption></figure>"
    )
