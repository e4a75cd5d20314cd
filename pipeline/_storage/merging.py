"""Copying the shards of several folders into one, each run once."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import FORMAT_1_COLUMNS
from broydenlab._storage.conflicts import refuse_conflicts
from broydenlab._storage.errors import DamagedShard
from broydenlab._storage.folder import Folder
from broydenlab._storage.formats import NEWEST, in_format
from broydenlab._storage.history import history_of
from broydenlab._storage.manifest import Manifest
from broydenlab._storage.shard import Shard
from broydenlab._storage.survey import saved_failures, survey_all
from broydenlab._storage.writer import Writer, existing_plan
from broydenlab.problems import InputError


def merge_folders(
    sources: Sequence[str | os.PathLike[str]], out: str | os.PathLike[str], *, upgrade: bool = False
) -> list[str]:
    """The sources are only read. Returns a sentence on each of their shards that was needed, and left out.

    A new folder gets the newest format of any source, or with `upgrade` the newest that there is.
    """
    if not sources:
        raise InputError("There is nothing to merge; name at least one folder.")
    folders = [Folder.open(source) for source in sources]
    plan = _joint_plan(folders)
    cells = list(plan.cells.values())
    format = NEWEST if upgrade else max(folder.format for folder in folders)
    if existing_plan(out, cells, format).format < format:
        raise InputError(
            f"{out} has format 1, which it keeps, so it cannot take rows of format 2; name it among the "
            "folders to merge, and a new folder after --out."
        )
    writer = Writer.prepare(out, cells, plan.versions, plan.skipped, format)
    left_out = []
    with writer.working():
        for state in survey_all(writer):
            writer.clear_damage(state)
        for folder in sorted(folders, key=lambda folder: -folder.format):  # which spares upgrades
            for cell, _ in folder.cells:
                left_out += _copy(folder, cell, writer)
        for cell, _ in writer.cells:
            writer.forget_mended_failures(cell)
    return left_out


def _joint_plan(folders: Sequence[Folder]) -> Manifest:
    plan = Manifest()
    for index, folder in enumerate(folders):
        for earlier in folders[:index]:
            refuse_conflicts(earlier.cells, folder.cells, earlier.path)
        plan = plan.extended(folder.cells, folder.manifest.versions, folder.manifest.skipped)
    return plan


def _copy(source: Folder, cell: Cell, writer: Writer) -> list[str]:
    left_out = []
    for shard in source.shards(cell):
        if writer.absent(cell, shard.runs):
            try:
                data = shard.content() if source.format == writer.format else upgraded_shard(cell, shard)
                writer.add(cell, shard.runs, data)
            except DamagedShard:
                left_out.append(f"{shard.path} is damaged, and was left out.")
            except InputError as error:  # a method of the user's own, whose code no folder holds
                left_out.append(f"{shard.path} was left out, as some rows must be computed again. {error}")
    for failure in saved_failures(source, cell):
        writer.add_failure(cell, failure)
    writer.remember(cell, history_of(source, cell))  # what the source has lost is lost here too
    return left_out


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
