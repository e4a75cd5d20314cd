"""Chosen cells and columns of a folder as a DataFrame."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import COLUMNS
from broydenlab._campaign.settings.declaring import with_default_numerics
from broydenlab._campaign.swept import by_run, on_axes, swept_columns
from broydenlab._campaign.typed.values import several
from broydenlab._storage.encoding import schema_of
from broydenlab._storage.errors import DamagedShard, FolderError
from broydenlab._storage.folder import Folder
from broydenlab._storage.formats import upgrading
from broydenlab._storage.ranges import size
from broydenlab.problems import InputError
from broydenlab.problems._door import quoted

if TYPE_CHECKING:
    import pandas as pd


@with_default_numerics
def load(
    path: str | os.PathLike[str],
    *,
    cell: str | Iterable[str] | None = None,
    problem: str | Iterable[str] | None = None,
    method: str | Iterable[str] | None = None,
    series: int | Iterable[int] | None = None,
    j: int | Iterable[int] | None = None,
    columns: str | Iterable[str] | None = None,
    partial: bool = False,
    verify: bool = True,
) -> "pd.DataFrame":
    """One row per run of the chosen cells, in the order of cells and runs. No other cell's file is opened.

    `cell` (an id), `problem`, `method`, `series` and `j` each take one value or several; left out, they
    mean all. Missing or damaged runs raise `FolderError`, unless `partial` asks for the sound ones.
    Only `columns` are decoded. With `verify=False` only they are read from the disk, too: their own
    checksums are still verified, but not that of the whole file. After the stored columns come `set_NAME`
    for each parameter that was set, and `option_NAME` for each option of a method.
    """
    folder = Folder.open(path)
    swept = swept_columns(cell for cell, _ in folder.cells)
    asked = _columns(columns, folder, [*swept, *(name for cell, _ in folder.cells for name in on_axes(cell))])
    names = [name for name in asked if name in folder.layout.columns]
    values = {name: [np.empty(0)] for name in asked if name not in names}
    wanted: dict[str, object] = {"cell": cell, "problem": problem, "method": method, "series": series, "j": j}
    schema = schema_of(folder.layout)
    tables = [pa.schema([schema.field(name) for name in names]).empty_table()]
    for chosen, _ in _chosen(folder, wanted):
        shards = folder.shards(chosen)
        if not partial and (missing := folder.lacking(chosen, shards)):
            raise FolderError(
                f"{missing:,} of {size(folder.planned(chosen)):,} runs of {chosen.id} are missing; finish "
                "them with `rerun`, give up those that were never computed with `trim`, or pass partial=True"
            )
        for shard in shards:
            try:
                tables.append(shard.read(names) if verify else shard.read_pages(names))
            except DamagedShard:
                if not partial:
                    raise
                continue
            for name, parts in values.items():
                parts.append(by_run(chosen, name, shard.runs, swept))
    frame = pa.concat_tables(tables).to_pandas()
    for name, parts in values.items():
        frame.insert(asked.index(name), name, np.concatenate(parts))
    return frame


def _columns(columns: object, folder: Folder, swept: Iterable[str]) -> list[str]:
    stored = [*folder.layout.columns, *swept]
    names = list(stored) if columns is None else [str(name) for name in several(columns, "columns")]
    for name in names:
        if name not in (*COLUMNS, *stored):
            raise InputError(f"There is no column {quoted(name)}; choose from {', '.join(stored)}.")
        if name not in stored:
            raise InputError(
                f"{folder.path} has format 1, which lacks the column {name}; {upgrading(folder.path)} makes "
                "a copy that has it."
            )
    return list(dict.fromkeys(names))


def _chosen(folder: Folder, wanted: dict[str, object]) -> list[tuple[Cell, int]]:
    cells = folder.cells
    for what, values in wanted.items():
        if values is None:
            continue
        asked = [str(value) for value in several(values, what)]
        known = {name for cell, _ in folder.cells for name in _names(cell, what)}
        for value in asked:
            if value not in known:
                choices = ", ".join(sorted(known)) or "none"
                raise InputError(f"No cell of {folder.path} has {what} = {quoted(value)}; it has {choices}.")
        cells = [(cell, runs) for cell, runs in cells if _names(cell, what).intersection(asked)]
    if not cells:
        raise InputError(f"No cell of {folder.path} meets all of these conditions; `status` lists its cells.")
    return cells


def _names(cell: Cell, what: str) -> set[str]:
    names: dict[str, list[object]] = {
        "cell": [cell.id],
        "problem": [cell.problem.name],
        "method": [cell.method.name, cell.method.label, cell.method_label],
        "series": [cell.series],
        "j": [cell.j],
    }
    return {str(name) for name in names[what] if name is not None}
