"""Taking the runs that were never computed out of a folder's plan. No shard is touched."""

import os
from contextlib import suppress
from dataclasses import dataclass

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.typed.values import names
from broydenlab._storage.errors import FolderError
from broydenlab._storage.folder import Folder, find_cell
from broydenlab._storage.history import history_of
from broydenlab._storage.manifest import Manifest
from broydenlab._storage.ranges import common, size, union
from broydenlab._storage.survey import survey
from broydenlab._storage.writer import Writer, is_being_written


@dataclass(frozen=True)
class Trimmed:
    """The runs that a cell planned `before`, and plans `after`. Of the latter, some are `lost` or `failed`.

    If its history is `guessed`, neither the lost runs nor the dropped ones are known for certain.
    """

    cell: Cell
    before: list[range]
    after: list[range]
    lost: list[range]
    failed: list[range]
    guessed: bool
    unfinished_map: bool

    @property
    def dropped(self) -> int:
        return size(self.before) - size(self.after)


def trim_folder(path: str | os.PathLike[str], cells: object = None, what: str = "cell") -> list[Trimmed]:
    """Trim the cells whose ids begin as in `cells`, or else all."""
    writer = Writer.open(path)
    named = [] if cells is None else [find_cell(writer, str(name))[0] for name in names(cells, what)]

    def judge() -> list[Trimmed]:
        if is_being_written(writer):
            raise FolderError(f"A run is going in {writer.path}; let it end, or stop it, before you trim")
        chosen = [cell for cell, _ in writer.cells if not named or cell in named]
        return [_judged(writer, cell, named=bool(named)) for cell in chosen]

    trimmed = judge()
    if not any(one.dropped for one in trimmed):
        return trimmed  # so that a folder with nothing to trim is not written to
    with writer.replanning():
        trimmed = judge()
        writer.manifest = _shrunk(writer, trimmed)
    for one in trimmed:
        if not one.after:
            _remove_empty_directories(writer, one.cell)
    return trimmed


def _judged(folder: Folder, cell: Cell, *, named: bool) -> Trimmed:
    before, history = folder.planned(cell), history_of(folder, cell)
    state = survey(folder, cell, range(before[-1].stop), verify=False)  # a damaged shard counts as stored
    lost = common(state.missing, history.stored)
    # Without its failed shards a cell would lack just the hard runs. Only one with no other can be given up.
    failed = [failure.runs for failure in state.failed if history.stored or not named]
    after = common(before, union([*history.stored, *failed]))
    # A part of a map is a strip, and no sample of the square. It too is given up only by name.
    unfinished_map = bool(cell.grid and after and after != before and not named)
    if unfinished_map or (not after and (state.done or state.surplus)):
        after = before
    return Trimmed(cell, before, after, lost, failed, history.guessed, unfinished_map)


def _shrunk(folder: Folder, trimmed: list[Trimmed]) -> Manifest:
    manifest = folder.manifest.replanned({one.cell: one.after for one in trimmed})
    if not manifest.cells:
        raise FolderError(
            f"{folder.path} has no run stored, so no plan would be left; delete the folder, or first `run` "
            "what you want in it"
        )
    return manifest


def _remove_empty_directories(folder: Folder, cell: Cell) -> None:
    """A kill just before a cell's first shard leaves them."""
    for directory, _, _ in os.walk(folder.path / cell.id, topdown=False):
        with suppress(OSError):
            os.rmdir(directory)
