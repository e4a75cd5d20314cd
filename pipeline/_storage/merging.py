"""Copying the shards of several folders into one, each run once."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import FIRST, FORMAT_1_COLUMNS, NEWEST, Layout
from broydenlab._storage.conflicts import refuse_conflicts
from broydenlab._storage.errors import DamagedShard
from broydenlab._storage.folder import Folder
from broydenlab._storage.formats import columns_lacking
from broydenlab._storage.history import history_of
from broydenlab._storage.manifest import MANIFEST, Manifest
from broydenlab._storage.shard import Shard
from broydenlab._storage.survey import saved_failures, survey_all
from broydenlab._storage.writer import Writer, existing_plan
from broydenlab.problems import InputError


def merge_folders(
    sources: Sequence[str | os.PathLike[str]], out: str | os.PathLike[str], *, upgrade: bool = False
) -> list[str]:
    """The sources are only read. Returns a sentence on each of their shards that was needed, and left out.

    A new folder gets the newest format of any source, or with `upgrade` the newest that there is, and the
    columns of them all.
    """
    if not sources:
        raise InputError("There is nothing to merge; name at least one folder.")
    folders = [Folder.open(source) for source in sources]
    format = NEWEST if upgrade else max(folder.format for folder in folders)
    plan = _joint_plan(folders, format)
    cells = list(plan.cells.values())
    if os.path.isfile(Path(out).expanduser() / MANIFEST):  # for advice that suits a merge
        _refuse_other_quantities(target := Folder.open(out), folders[0])
        _refuse_narrower(out, target.layout, plan.layout)
    else:
        _refuse_narrower(out, existing_plan(out, cells, format).layout, plan.layout)
    writer = Writer.prepare(out, cells, plan.versions, plan.skipped, format)
    writer.keep(cell for folder in folders for cell, _ in folder.cells)  # if the first source has one damaged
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


def _refuse_narrower(out: object, layout: Layout, wanted: Layout) -> None:
    way_out = "name it among the folders to merge, and a new folder after --out"
    if layout.format < wanted.format and layout.format == FIRST:
        raise InputError(
            f"{out} has format 1, which it keeps, so it cannot take rows of format "
            f"{wanted.format}; {way_out}."
        )
    if lacking := columns_lacking(layout, wanted):
        raise InputError(f"{out} has no column {lacking[0]}, and a folder keeps its columns; {way_out}.")


def _refuse_other_quantities(first: Folder, other: Folder) -> None:
    one, two = first.layout.quantities, other.layout.quantities
    for name in (name for name in one | two if one.get(name) != two.get(name)):
        has, lacks = (first, other) if name in one else (other, first)
        how = "another version of it" if name in lacks.layout.quantities else "none"
        raise InputError(
            f"The rows in {has.path} have the quantity {name}, and those in {lacks.path} have {how}; to get "
            "all in one folder, repeat the `run` that made the second with the --measure and the --out of "
            "the first."
        )


def _joint_plan(folders: Sequence[Folder], format: int) -> Manifest:
    for folder in folders[1:]:
        _refuse_other_quantities(folders[0], folder)
    plan = Manifest(layout=Layout.joint([folder.layout for folder in folders], format))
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
                writer.add(cell, shard.runs, _in_layout(cell, shard, writer.layout))
            except DamagedShard:
                left_out.append(f"{shard.path} is damaged, and was left out.")
            except InputError as error:  # a method of the user's own, whose code no folder holds
                left_out.append(f"{shard.path} was left out, as some rows must be computed again. {error}")
    for failure in saved_failures(source, cell):
        writer.add_failure(cell, failure)
    writer.remember(cell, history_of(source, cell))  # what the source has lost is lost here too
    return left_out


def _in_layout(cell: Cell, shard: Shard, layout: Layout) -> bytes:
    if shard.layout == layout:
        return shard.content()
    if shard.layout.format == FIRST:
        return _upgraded(cell, shard, layout)
    from broydenlab._storage.encoding import encode_table

    return encode_table(shard.read(), layout)


def _upgraded(cell: Cell, shard: Shard, layout: Layout) -> bytes:
    """The file with each run judged by the root that it was approaching."""
    from broydenlab._campaign import rows
    from broydenlab._storage.arrays import to_rows
    from broydenlab._storage.encoding import encode

    cell = cell.in_layout(layout)
    columns: dict[str, Any] = rows.labels(cell)
    types = {name: kind for name, kind in FORMAT_1_COLUMNS.items() if name not in columns}
    for name, values in to_rows([shard.read(list(types), dictionaries=["status"])], types).items():
        columns[name] = np.where(values < 0, np.nan, values) if types[name] == "int32" else values
    columns["start"] = columns["start"].reshape(len(shard.runs), cell.problem.n)
    return encode(rows.upgraded(cell, columns), layout)
