"""What a measured quantity adds to the runs of Example 1."""

import time
from pathlib import Path
from statistics import median

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.rows import compute_rows, first_piloted, piloted
from broydenlab._presentation.tables import Table
from broydenlab._storage.encoding import encode
from broydenlab.solvers import Quantity, dot, norm

_RUNS, _ROUNDS = 2000, 15

MEASURED = {
    "dennis_more": "dennis_more",
    "the cosine between two steps": Quantity(
        "cosine", lambda F, x: dot(x.s, x.previous.s) / norm(x.s) / norm(x.previous.s)
    ),
    "order_2": "order_2",
    "null_angle": "null_angle",
    "independence": "independence",
}


def quantities(_: Path, scale: float, *__: object) -> Table:
    """Shards with and without each take turns, so that both meet the same load."""
    cells = [build_cell("example1", series=1, j=3, measure=x) for x in (None, *MEASURED.values())]
    plans, runs = [piloted(cell, "auto") for cell in cells], max(1, int(scale * _RUNS))

    def seconds(cell: Cell, plan: object, first: int) -> float:
        began = time.process_time()
        encode(compute_rows(cell, first, first + runs, "auto", plan), cell.layout)
        return time.process_time() - began

    firsts = [first_piloted(cells[0]) + runs * turn for turn in range(_ROUNDS)]
    rounds = [[seconds(*pair, first) for pair in zip(cells, plans, strict=True)] for first in firsts]
    rows = [
        [
            name,
            f"{median(times[place] for times in rounds) / runs * 1e6:.0f} µs",
            f"{median(times[place] / times[0] for times in rounds) - 1:+.0%}" if place else "",
        ]
        for place, name in enumerate(["nothing", *MEASURED])
    ]
    return Table.of(["Measured", "A run", "More"], rows, "Example 1, series 1, j = 3: CPU time of a shard")
