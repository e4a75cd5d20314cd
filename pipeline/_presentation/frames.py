"""A table as a DataFrame, which shows in a notebook what its command prints."""

import weakref
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from broydenlab._campaign.settings.declaring import with_default_numerics
from broydenlab._presentation.escaping import for_html
from broydenlab._presentation.formats import render
from broydenlab._presentation.tables import Column, Table
from broydenlab.solvers._door import as_floats, log10_size

_FLOAT_DECADES = 307  # beyond, a float64 loses digits and then the value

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


def data_frame(table: Table, place: Callable[[str], int]) -> pd.DataFrame:
    arrays = dict(pair for field in table.fields for pair in _arrays(field, table))
    return pd.DataFrame({name: arrays[name] for name in sorted(arrays, key=place)})


def _arrays(field: Column, table: Table) -> Iterator[tuple[str, Any]]:
    values = list(map(field.value, table.rows))
    if field.style.is_packed:
        yield field.name, as_floats(np.array(values, float))
        yield f"log10_{field.name}", log10_size(np.array(values, float))
        return
    if not field.style.is_log10:
        yield field.name, _array(values, field.style.dtype)
        return
    log10 = np.array(values, float)
    if field.style.is_also_plain:
        fits = (abs(log10) < _FLOAT_DECADES) | (log10 == -np.inf)
        yield field.name, 10 ** np.where(fits, log10, np.nan)
    yield f"log10_{field.name}", log10


def _array(values: list[Any], dtype: str | None) -> Any:
    dtype = dtype or _dtype_of(values)
    if dtype == "float64":
        return np.array([np.nan if value is None else float(value) for value in values])
    return pd.Series(values, dtype=None if dtype == "inferred" else dtype)


def _dtype_of(values: list[Any]) -> str:
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {float}:
        return "float64"
    return "Int64" if kinds == {int} and None in values else "inferred"


def with_view(
    frame: pd.DataFrame, answer: Callable[[], list[str]], tables: Callable[[], list[Table]]
) -> pd.DataFrame:
    """The same frame. Until it is changed, a notebook shows the answer and the tables, and folds it beneath.

    The hook is set on this one object, and not on a subclass. So the type stays `DataFrame`, and a
    selection, a copy or a pickle is a plain one.
    """
    original, alive = frame.copy(), weakref.ref(frame)

    @with_default_numerics
    def to_html() -> str | None:
        now = alive()
        if now is not None and not now.equals(original):
            return pd.DataFrame._repr_html_(now)  # type: ignore[attr-defined]
        return "\n".join([_OPENING, *_parts(answer(), tables()), _folded(original), "</div>"])

    object.__setattr__(frame, "_repr_html_", to_html)
    return frame


def _parts(answer: list[str], tables: list[Table]) -> Iterator[str]:
    """A note that the answer has given is not repeated."""
    yield from (f"<p>{for_html(paragraph)}</p>" for paragraph in answer)
    for table in tables:
        yield f'<div class="table">{render([replace(table, notes=())], "html")}</div>'
        yield from (f'<p class="note">{for_html(note)}</p>' for note in table.notes if note not in answer)


def _folded(frame: pd.DataFrame) -> str:
    rows, columns = frame.shape
    table = frame.to_html(max_rows=pd.get_option("display.max_rows"), border=0)
    summary = f"The DataFrame: {rows:,} row{'s' * (rows != 1)} × {columns} columns"
    return f'<details><summary>{summary}</summary><div class="table">{table}</div></details>'
