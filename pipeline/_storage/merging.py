"""Copying the shards of several folders into one, each run once."""

import os
from collections.abc import Sequence

from broydenlab._campaign.cell import Cell
from broydenlab._storage.conflicts import refuse_conflicts
from broydenlab._storage.errors import DamagedShard
from broydenlab._storage.failures import saved_failures
from broydenlab._storage.folder import Folder
from broydenlab._storage.history import history_of
from broydenlab._storage.manifest import Manifest
from broydenlab._storage.shard import Shard
from broydenlab._storage.survey import survey_all
from broydenlab._storage.writer import Writer
from broydenlab.problems import InputError


def merge_folders(sources: Sequence[str | os.PathLike[str]], out: str | os.PathLike[str]) -> list[Shard]:
    """The sources are only read. Returns their shards that were needed, and left out as damaged."""
    if not sources:
        raise InputError("There is nothing to merge; name at least one folder.")
    folders = [Folder.open(source) for source in sources]
    plan = _joint_plan(folders)
    writer = Writer.prepare(out, list(plan.cells.values()), plan.versions, plan.skipped)
    damaged = []
    with writer.working():
        for state in survey_all(writer):
            writer.clear_damage(state)
        for folder in folders:
            for cell, _ in folder.cells:
                damaged += _copy(folder, cell, writer)
        for cell, _ in writer.cells:
            writer.forget_mended_failures(cell)
    return damaged


def _joint_plan(folders: Sequence[Folder]) -> Manifest:
    plan = Manifest()
    for index, folder in enumerate(folders):
        for earlier in folders[:index]:
            refuse_conflicts(earlier.cells, folder.cells, earlier.path)
        plan = plan.extended(folder.cells, folder.manifest.versions, folder.manifest.skipped)
    return plan


def _copy(source: Folder, cell: Cell, writer: Writer) -> list[Shard]:
    damaged = []
    for shard in source.shards(cell):
        if writer.absent(cell, shard.runs):
            try:
                writer.add(cell, shard.runs, shard.content())
            except DamagedShard:
                damaged.append(shard)
    for failure in saved_failures(source, cell):
        writer.add_failure(cell, failure)
    writer.remember(cell, history_of(source, cell))  # what the source has lost is lost here too
    return damaged
