"""What a worker does with one stored row."""

import math
from typing import Any

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import COLUMNS, STATUSES
from broydenlab._campaign.rows import is_kept, labels
from broydenlab._campaign.sampling import sample
from broydenlab.problems import InputError
from broydenlab.solvers._door import Batch, Proof, prove


def attempt(item: tuple[Cell, dict[str, Any]]) -> tuple[str, int, Proof]:
    """The cell's id, the run and its proof. The row must also be that run's, and be `kept` by the rule."""
    cell, row = item
    return cell.id, row["index"], _proof(cell, row["index"], row)


def _proof(cell: Cell, run: int, stored: dict[str, Any]) -> Proof:
    if stored["status"] not in STATUSES:
        return Proof("refuted", f"there is no status {stored['status']!r}")
    batch = Batch(*sample(cell, run, run + 1))
    row = {name: math.nan if stored[name] is None else stored[name] for name in COLUMNS if name in stored}
    row |= {name: stored.get(name) for name in ("root", "limit")}
    row["status"] = STATUSES.index(stored["status"])
    expected = labels(cell) | {"run": run, "start": batch.starts[0].tolist()}
    try:
        proof = prove(cell.task, batch, row)
    except InputError as error:  # a method of the user's own, without its code
        proof = Proof("open", str(error))
    if proof.verdict == "proved" or (proof.verdict == "open" and not cell.filter_by_root):
        # A wrong rate is the cause, and `kept` only its consequence
        expected["kept"] = bool(is_kept(cell, row | {"at_rate": proof.at_rate}))
    wrong = [
        f"{name} is {value}, not {stored[name]}" for name, value in expected.items() if stored[name] != value
    ]
    return Proof("refuted", "; ".join(wrong)) if wrong else proof
