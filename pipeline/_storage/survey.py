"""What is done, missing, failed and damaged in a cell, and the tracebacks of the shards that failed."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from broydenlab._campaign.cell import Cell
from broydenlab._storage.folder import Folder
from broydenlab._storage.ranges import common, gaps, overlap
from broydenlab._storage.shard import Shard

_NAME = re.compile(r"([0-9]+)-([0-9]+)\.txt")


@dataclass(frozen=True)
class FailedShard:
    runs: range
    traceback: str


def failure_path(folder: Folder, cell: Cell, runs: range) -> Path:
    return _directory(folder, cell) / f"{runs.start:012d}-{runs.stop:012d}.txt"


def saved_failures(folder: Folder, cell: Cell) -> list[FailedShard]:
    """Every record, whether or not its runs have been computed since."""
    failures = []
    for path in sorted(_directory(folder, cell).glob("*.txt")):
        if match := _NAME.fullmatch(path.name):
            with suppress(FileNotFoundError):  # a run that is going has just cleared it
                text = path.read_text(encoding="utf-8", errors="replace")
                failures.append(FailedShard(range(int(match[1]), int(match[2])), text))
    return failures


def _directory(folder: Folder, cell: Cell) -> Path:
    return folder.housekeeping / "failures" / cell.id


_READERS = 4  # reading and hashing release the GIL


@dataclass(frozen=True)
class CellState:
    """Each wanted run is in exactly one of `done`, `damaged`, `failed`, `missing` and `skipped`."""

    cell: Cell
    wanted: range
    done: list[Shard]
    damaged: list[Shard]
    failed: list[FailedShard]
    missing: list[range]
    surplus: list[Path]
    skipped: list[range]

    @property
    def to_do(self) -> list[range]:
        return gaps(self.wanted, [shard.runs for shard in self.done] + self.skipped)

    @property
    def whole(self) -> bool:
        return not (self.damaged or self.failed or self.missing or self.surplus)

    def runs_in(self, shards: list[Shard]) -> int:
        return sum(len(overlap(shard.runs, self.wanted)) for shard in shards)


def survey(folder: Folder, cell: Cell, wanted: range, *, verify: bool = True) -> CellState:
    """Look at the runs `wanted`. Without `verify`, a file that has a shard's name counts as done."""
    listing = folder.listing(cell)
    _, planned = folder.manifest.cells[cell.id]
    # One beyond the plan is from a top-up that has just begun, or else was renamed.
    shards = [shard for shard in listing.shards if overlap(shard.runs, wanted) or shard.first >= planned]
    damaged = _damaged(shards) if verify else set()
    unstored = gaps(wanted, [shard.runs for shard in shards])
    absent = common(unstored, folder.planned(cell))
    failed = [
        FailedShard(runs, failure.traceback)
        for failure in saved_failures(folder, cell)
        for gap in absent
        if (runs := overlap(failure.runs, gap))
    ]
    return CellState(
        cell,
        wanted,
        done=[shard for shard in shards if shard not in damaged],
        damaged=[shard for shard in shards if shard in damaged],
        failed=failed,
        missing=common(absent, gaps(wanted, [failure.runs for failure in failed])),
        surplus=listing.surplus,
        skipped=common(unstored, gaps(wanted, absent)),
    )


def survey_all(folder: Folder, *, verify: bool = True) -> list[CellState]:
    return [survey(folder, cell, range(runs), verify=verify) for cell, runs in folder.cells]


def _damaged(shards: list[Shard]) -> set[Shard]:
    batches = [shards[first : first + 16] for first in range(0, len(shards), 16)]
    with ThreadPoolExecutor(_READERS) as pool:
        found = pool.map(lambda batch: [shard for shard in batch if not shard.is_intact()], batches)
        return set(chain.from_iterable(found))
