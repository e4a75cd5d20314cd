"""Which runs of a cell were ever stored, so that a lost shard is not taken for runs that were never computed.

Only `trim` depends on this. A record is written after its shard, and is not synced: where one is absent,
unreadable or behind the files, the files themselves are judged, with the doubt on the side of a loss.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from broydenlab._campaign.cell import Cell
from broydenlab._storage import disk
from broydenlab._storage.folder import Folder
from broydenlab._storage.ranges import gaps, union


@dataclass(frozen=True)
class History:
    """If it is `guessed`, the record did not begin with the cell, and `stored` is what may have been."""

    stored: list[range]
    guessed: bool = False

    def __or__(self, other: "History") -> "History":
        return History(union([*self.stored, *other.stored]), self.guessed or other.guessed)


def history_of(folder: Folder, cell: Cell) -> History:
    """It covers all the cell's present shards."""
    record = _read(folder, cell)
    if record and not any(gaps(shard.runs, record.stored) for shard in folder.shards(cell)):
        return record
    return _guess(folder, cell) | (record or History([]))


def begin_histories(folder: Folder, cells: Iterable[Cell]) -> None:
    """Call this under the lock, before the plan grows: a guess needs the plan that made the files."""
    for cell in cells:
        if not _path(folder, cell.id).exists():
            _write(folder, cell, _guess(folder, cell))


def add_to_history(folder: Folder, cell: Cell, more: History) -> None:
    """Call this under the lock."""
    _write(folder, cell, (_read(folder, cell) or _guess(folder, cell)) | more)


def lost_from_plan(folder: Folder) -> list[Path]:
    """The directories of cells that were computed here, and that the manifest does not have."""
    return [
        path for path in folder.strangers() if _path(folder, path.name).exists() and any(path.glob("*/*"))
    ]


def _guess(folder: Folder, cell: Cell) -> History:
    """Any gap below a stored run may be a lost shard, and so may a missing end no longer than a shard."""
    _, planned = folder.manifest.cells.get(cell.id, (cell, 0))
    shards = folder.shards(cell)
    if not shards:  # a cell gets its directory with its first shard
        emptied = planned and (folder.path / cell.id).exists()
        return History([range(planned)] if emptied else [], guessed=planned > 0)
    stop = max(shard.stop for shard in shards)
    if planned - stop <= max(len(shard.runs) for shard in shards):
        stop = max(stop, planned)
    return History([range(stop)], guessed=True)


def _read(folder: Folder, cell: Cell) -> History | None:
    try:
        record = json.loads(_path(folder, cell.id).read_bytes())
        return History([range(first, stop) for first, stop in record["stored"]], bool(record["guessed"]))
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _write(folder: Folder, cell: Cell, history: History) -> None:
    record = {"stored": [[runs.start, runs.stop] for runs in history.stored], "guessed": history.guessed}
    disk.write_atomically(
        _path(folder, cell.id), json.dumps(record).encode(), folder.housekeeping, sync=False
    )


def _path(folder: Folder, cell_id: str) -> Path:
    return folder.housekeeping / "stored" / f"{cell_id}.json"
