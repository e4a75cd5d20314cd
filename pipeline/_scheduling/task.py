"""What a worker does. It returns the finished file, so it needs no access to the folder."""

import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Literal

from broydenlab._campaign.cell import Cell
from broydenlab._storage.versions import library_versions
from broydenlab.problems import InputError

# The kind of end, the file's bytes or else a text, and the seconds taken. Built-in types only, which a
# scheduler and a driver of any version can read.
Receipt = tuple[Literal["done", "raised", "hung", "refused"], Any, float]


def compute_shard(cell: Cell, runs: range, engine: str) -> bytes:
    from broydenlab._campaign.rows import compute_rows
    from broydenlab._storage.encoding import encode
    from broydenlab.solvers._door import choose_engine

    return encode(compute_rows(cell, runs.start, runs.stop, choose_engine(engine)))


def serve(versions: dict[str, str], cell: bytes, runs: range, engine: str, limit: float) -> Receipt:
    """One task. The versions are checked each time, since a worker may join at any moment."""
    if mismatch := version_mismatch(versions):
        return "refused", mismatch, 0.0
    return watched(lambda: compute_shard(_unpickled(cell), runs, engine), limit)


def version_mismatch(driver: dict[str, str]) -> str | None:
    """A sentence, if this process might not write the rows that the driver would."""
    here = library_versions()
    differences = [
        f"{name} {here[name]} where this process has {driver[name]}"
        for name, parts in (("broydenlab", None), ("gmpy2", None), ("pyarrow", None), ("python", 2))
        if here[name].split(".")[:parts] != driver[name].split(".")[:parts]
    ]
    if differences:
        return f"A worker has {' and '.join(differences)}; install the same versions on every machine."
    return None


def watched(work: Callable[[], bytes], limit: float) -> Receipt:
    """Do `work` in a thread of its own, and say where it stands if it takes longer than `limit` seconds."""
    receipts: list[Receipt] = []
    began = time.monotonic()

    def attempt() -> None:
        try:
            receipts.append(("done", work(), time.monotonic() - began))
        except InputError as error:
            receipts.append(("refused", str(error), 0.0))
        except BaseException:  # SystemExit from a user's method too
            receipts.append(("raised", traceback.format_exc(), 0.0))

    thread = threading.Thread(target=attempt, name="broydenlab-shard", daemon=True)
    thread.start()
    thread.join(limit)
    frame = sys._current_frames().get(thread.ident or 0)
    if receipts:
        return receipts[0]
    stack = "".join(traceback.format_stack(frame))
    text = f"TimeoutError: no result after {limit:g} s; if the runs are only slow, raise --shard-timeout\n"
    return "hung", f"Traceback (most recent call last):\n{stack}{text}", limit


@lru_cache(maxsize=8)
def _unpickled(cell: bytes) -> Cell:
    """One object for all shards of a cell, which keeps what it has worked out about its problem."""
    return pickle.loads(cell)
