"""The parts of an HTML page that needs no other file, no script and no network. All text is escaped here."""

import base64
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from broydenlab._presentation.escaping import for_html
from broydenlab._presentation.formats import render
from broydenlab._presentation.plots.style import compact_svg
from broydenlab._presentation.tables import Table

_DPI = 200  # of the parts that are not drawn as vectors
_PIXELS_PER_INCH = 100
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
:root { color-scheme: light; }
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 1120px; margin: 2.5rem auto; padding: 0 1.25rem; overflow-wrap: break-word; }
h1 { font-size: 1.7rem; margin: 0 0 .4rem; }
h2 { font-size: 1.35rem; margin: 3rem 0 .75rem; padding-bottom: .25rem; border-bottom: 2px solid #1a1a1a; }
h3 { font-size: 1.1rem; margin: 2.25rem 0 .5rem; }
p, li, figcaption { max-width: 55rem; }
a { color: #0060a0; }
nav { display: flex; flex-wrap: wrap; gap: .25rem 1.5rem; margin: 1rem 0; }
.warning { border-left: 6px solid #d55e00; background: #fdf0e6; padding: .25rem 1rem; margin: 1rem 0; }
.table { overflow-x: auto; margin: 1.25rem 0; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums;
        border-top: 1.5px solid #1a1a1a; border-bottom: 1.5px solid #1a1a1a; }
caption { text-align: left; font-weight: 600; padding-bottom: .3rem; white-space: nowrap; }
th, td { padding: .12rem .55rem; text-align: left; white-space: nowrap; }
th { border-bottom: 1px solid #1a1a1a; }
tbody tr:nth-child(even) { background: #f4f5f7; }
.number { text-align: right; }
.note, figcaption { font-size: 13px; color: #4a4a4a; }
figure { margin: 1.5rem 0 2rem; break-inside: avoid; }
img { max-width: 100%; height: auto; }
pre { background: #f4f5f7; padding: .6rem .9rem; white-space: pre-wrap; max-height: 20rem; overflow-y: auto; }
@media print { .table { overflow: visible; } table { font-size: 8px; } nav { display: none; } }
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


def heading(text: str) -> str:
    return f"<h3>{for_html(text)}</h3>"


def paragraph(text: str) -> str:
    return f"<p>{for_html(text)}</p>"


def note(text: str) -> str:
    return f'<p class="note">{for_html(text)}</p>'


def listing(lines: Iterable[str]) -> str:
    return "<pre>" + "\n".join(map(for_html, lines)) + "</pre>"


def warning(text: str, details: Iterable[str]) -> str:
    items = "".join(f"<li>{for_html(detail)}</li>" for detail in details)
    return f'<div class="warning" role="alert"><p><strong>{for_html(text)}</strong></p><ul>{items}</ul></div>'


def tables(found: Iterable[Table]) -> list[str]:
    return [f'<div class="table">\n{render([table], "html")}</div>' for table in found]


def picture(figure: Figure, name: str, caption: str) -> str:
    """A figure as an SVG image, which stays sharp and can be saved from the browser."""
    width, height = (round(_PIXELS_PER_INCH * inches) for inches in figure.get_size_inches())
    data = base64.b64encode(compact_svg(figure, _DPI)).decode()
    return (
        f'<figure><img alt="{for_html(name)}" width="{width}" height="{height}" '
        f'src="data:image/svg+xml;base64,{data}">\n'
        f"<figcaption><strong>{for_html(name)}.</strong> {for_html(caption)}</figcaption></figure>"
    )
