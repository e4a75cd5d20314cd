"""What a worker does. It returns the finished file, so it needs no access to the folder."""

import math
import pickle
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

from broydenlab._campaign.cell import Cell
from broydenlab._scheduling.watching import Receipt, expect, watched
from broydenlab._storage.manifest import library_versions

# What is done: the file, its number of runs, the seconds of preparation, the seconds a run, and the pickled
# plan if the shard had to find that.
Done = tuple[bytes, int, float, float, bytes | None]
# What was done before a piece became overdue, the runs of that piece (none for the pilot), and its seconds.
Overdue = tuple[Done, range, float]

_SLOW = 5  # times what was expected of a piece
# Rows depend on these, to so many parts of the version.
_COMPARED = {"broydenlab": None, "gmpy2": None, "python-flint": None, "pyarrow": None, "python": 2}


class Pace(NamedTuple):
    """What the driver expects of a shard, and how long it waits for each part of it, all in seconds."""

    cost: float | None = None  # of a run
    preparation: float = 0.0  # of a worker that is new to the cell
    for_pilot: float = math.inf
    for_first_run: float = math.inf  # while nothing is known of the cost
    for_piece: float = math.inf  # at least
    span: float = math.inf  # after which no more piece is begun


_PATIENT = Pace()


def compute_shard(cell: Cell, runs: range, engine: str) -> bytes:
    return timed_shard(cell, runs, engine)[0]


def timed_shard(
    cell: Cell,
    runs: range,
    engine: str,
    budget: float | None = None,
    plan: bytes | None = None,
    pace: Pace = _PATIENT,
) -> Done:
    """With a `budget` in seconds, only the first few of the runs unless all fit into it.

    With no runs it computes one for nothing, which leaves this process with the problem and its tapes.
    """
    from broydenlab._campaign import rows
    from broydenlab._scheduling.opening import in_pieces, joined, open_cell
    from broydenlab._storage.encoding import encode
    from broydenlab.solvers._door import choose_engine

    engine, began = choose_engine(engine), time.monotonic()
    found, preparation, latest = None, 0.0, pace.cost
    pieces: list[dict[str, Any]] = []

    def overdue(finished: int, piece: range, since: float) -> Overdue:
        count = piece.start - runs.start
        data = encode(joined(pieces[:finished]), cell.layout) if count else b""
        return (data, count, preparation, latest or 0.0, found), piece, time.monotonic() - since

    def compute(piece: range) -> dict[str, Any]:
        nonlocal latest
        since = time.monotonic()
        allowed = pace.for_first_run if latest is None else max(pace.for_piece, _SLOW * latest * len(piece))
        expect(allowed + max(preparation, pace.preparation), partial(overdue, len(pieces), piece, since))
        pieces.append(rows.compute_rows(cell, piece.start, piece.stop, engine, known))
        latest = (time.monotonic() - since) / len(piece)
        return pieces[-1]

    if not runs:
        expect(pace.for_first_run, partial(overdue, 0, runs, began))
        rows.compute_rows(cell, 0, 1, engine)
        return b"", 0, time.monotonic() - began, 0.0, None
    if plan is None and runs.stop > rows.first_piloted(cell):
        expect(pace.for_pilot, partial(overdue, 0, runs[:0], began))
        plan = found = pickle.dumps(rows.piloted(cell, engine))
    known, preparation = pickle.loads(plan) if plan else None, time.monotonic() - began
    if budget is None:
        first, cost = in_pieces(compute, runs, pace.cost, pace.span, time.monotonic)
    else:
        first, cost = open_cell(compute, runs, min(budget, pace.span))
    return encode(first, cell.layout), len(first["run"]), preparation, cost, found


def serve(versions: dict[str, str], cell: bytes, limit: float, *arguments: Any) -> Receipt:
    """One task, with the other arguments of `timed_shard`.

    The versions are checked each time, since a worker may join at any moment.
    """
    if mismatch := version_mismatch(versions):
        return "refused", mismatch
    return watched(lambda: timed_shard(_unpickled(cell), *arguments), limit, _whether_wanted())


def _whether_wanted() -> Callable[[], bool]:
    """Dask does not stop a task that is cancelled, as all are when their driver has gone."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state != "cancelled"


def version_mismatch(driver: dict[str, str]) -> str | None:
    """A sentence, if this process might not write the rows that the driver would."""
    here = library_versions()
    differences = [
        f"{name} {here[name]} where this process has {driver[name]}"
        for name, parts in _COMPARED.items()
        if name in driver and here[name].split(".")[:parts] != driver[name].split(".")[:parts]
    ]
    if differences:
        return f"A worker has {' and '.join(differences)}; install the same versions on every machine."
    return None


@lru_cache(maxsize=8)
def _unpickled(cell: bytes) -> Cell:
    """One object for all shards of a cell, which keeps what it has worked out about its problem."""
    return pickle.loads(cell)
