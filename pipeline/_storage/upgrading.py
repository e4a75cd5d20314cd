"""A shard of format 1 as one of format 2."""

from typing import Any

import numpy as np

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import FORMAT_1_COLUMNS
from broydenlab._storage.formats import NEWEST, in_format
from broydenlab._storage.shard import Shard


def upgraded_shard(cell: Cell, shard: Shard) -> bytes:
    """The file with each run judged by the root that it was approaching."""
    from broydenlab._campaign import rows
    from broydenlab._storage.arrays import to_rows
    from broydenlab._storage.encoding import encode

    cell = in_format(cell, NEWEST)
    columns: dict[str, Any] = rows.labels(cell)
    names = [name for name in FORMAT_1_COLUMNS if name not in columns]
    for name, values in to_rows([shard.read(names, dictionaries=["status"])], names).items():
        columns[name] = np.where(values < 0, np.nan, values) if FORMAT_1_COLUMNS[name] == "int32" else values
    columns["start"] = columns["start"].reshape(len(shard.runs), cell.problem.n)
    return encode(rows.upgraded(cell, columns))
