"""DataFrames that show in a notebook what their command prints. All text is escaped here."""

import html
import weakref
from collections.abc import Callable, Iterable

import pandas as pd

from broydenlab._campaign.numerics import with_default_numerics
from broydenlab._presentation.escaping import one_line
from broydenlab._presentation.formats import Table, render_all

View = Iterable[str | Table]  # paragraphs and tables

# With the last two classes, MathJax leaves a $ in a user's name alone.
_OPENING = """<div class="broydenlab tex2jax_ignore mathjax_ignore"><style>
.broydenlab .table { overflow: auto; max-height: 36em; margin: .5em 0; }
.broydenlab .table table { margin: 0; white-space: nowrap; font-variant-numeric: tabular-nums; }
.broydenlab .table caption { caption-side: top; text-align: left; font-weight: bold; color: inherit; }
.broydenlab .table :is(td, th) { text-align: left; max-width: none; padding: .25em .7em; }
.broydenlab .table .number { text-align: right; }
.broydenlab p { margin: .4em 0; }
.broydenlab :is(.note, summary) { font-size: 90%; opacity: .75; }
.broydenlab summary { cursor: pointer; display: list-item; }
</style>"""


def shown_as(frame: pd.DataFrame, view: Callable[[], View]) -> pd.DataFrame:
    """The same frame. Until it is changed, a notebook shows the `view`, with the frame folded beneath it.

    The hook is set on this one object, and not on a subclass. So the type stays `DataFrame`, and a
    selection, a copy or a pickle is a plain one.
    """
    original, alive = frame.copy(), weakref.ref(frame)

    @with_default_numerics
    def to_html() -> str | None:
        now = alive()
        if now is not None and not now.equals(original):
            return pd.DataFrame._repr_html_(now)  # type: ignore[attr-defined]
        return "\n".join([_OPENING, *map(_part, view()), _folded(original), "</div>"])

    object.__setattr__(frame, "_repr_html_", to_html)
    return frame


def _part(part: str | Table) -> str:
    if isinstance(part, str):
        return f"<p>{_text(part)}</p>"
    table = render_all([part._replace(notes=())], "html")
    notes = (f'<p class="note">{_text(note)}</p>' for note in part.notes)
    return "\n".join([f'<div class="table">{table}</div>', *notes])


def _folded(frame: pd.DataFrame) -> str:
    rows, columns = frame.shape
    table = frame.to_html(max_rows=pd.get_option("display.max_rows"), border=0)
    summary = f"The DataFrame: {rows:,} row{'s' * (rows != 1)} × {columns} columns"
    return f'<details><summary>{summary}</summary><div class="table">{table}</div></details>'


def _text(text: str) -> str:
    return html.escape(one_line(text))
