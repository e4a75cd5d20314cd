"""Reading a folder: which cells it plans, and which files it has for them.

Everything but the shards has a name that starts with `_`, which pandas and pyarrow skip.
"""

import os
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import Layout
from broydenlab._campaign.methods.stored import GivenCode, with_code
from broydenlab._storage.disk import HOUSEKEEPING
from broydenlab._storage.kept import KeptFile
from broydenlab._storage.manifest import MANIFEST, Manifest
from broydenlab._storage.ranges import gaps, size
from broydenlab._storage.shard import BLOCK, Shard, block_name
from broydenlab.problems import InputError
from broydenlab.problems._door import counted, near_miss, quoted

EXTRAS = "_extras"


@dataclass
class Listing:
    """A cell's files, by name alone. `surplus` ones would double rows or break a read of the folder."""

    shards: list[Shard] = field(default_factory=list)
    surplus: list[Path] = field(default_factory=list)


class Folder:
    """The output of `run`. The plan is read once; the files are listed at each call."""

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path = path
        self.manifest = manifest

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        path = Path(path).expanduser().absolute()
        if not os.path.isdir(path):
            state = "is not a folder" if os.path.exists(path) else "does not exist"
            raise InputError(f"{path} {state}; name a folder that `broydenlab run --out` made.")
        if not (path / MANIFEST).is_file():
            if (path / HOUSEKEEPING).is_dir():
                raise InputError(
                    f"{path} has no {MANIFEST} any more; restore it, or repeat the `run` or `map` that made "
                    "the folder, which keeps every shard."
                )
            raise InputError(f"{path} has no {MANIFEST}; name a folder that `broydenlab run --out` made.")
        return cls(path, Manifest.read(path))

    def with_code(self, code: GivenCode) -> Self:
        """This folder, with this code in the cells that it made."""
        cells = with_code([cell for cell, _ in self.cells], code)
        planned = {cell.id: (cell, runs) for cell, (_, runs) in zip(cells, self.cells, strict=True)}
        return type(self)(self.path, replace(self.manifest, cells=planned))

    @property
    def layout(self) -> Layout:
        return self.manifest.layout

    @property
    def format(self) -> int:
        """Rows of format 1 lack the columns `root` and `limit`."""
        return self.layout.format

    def kept_faults(self, cells: Iterable[Cell]) -> list[str]:
        """A sentence for each file that these cells need, and that is not intact."""
        names = dict.fromkeys(kept.name for cell in cells for kept in cell.kept)
        return [fault for name in names if (fault := KeptFile(self.path, name).fault())]

    @property
    def cells(self) -> list[tuple[Cell, int]]:
        """Each cell with the number that its runs lie below. `planned` says which of them belong here."""
        return list(self.manifest.cells.values())

    def planned(self, cell: Cell) -> list[range]:
        """All the cell's runs, less any gaps that `trim` has left."""
        return self.manifest.planned(cell)

    def lacking(self, cell: Cell, shards: Iterable[Shard]) -> int:
        """How many planned runs are in none of these shards."""
        _, runs = self.manifest.cells[cell.id]
        return size(gaps(range(runs), [*self.manifest.skipped.get(cell.id, ()), *(s.runs for s in shards)]))

    @property
    def extras(self) -> Path:
        """The place for pictures and reports. It may not exist yet."""
        return self.path / EXTRAS

    @property
    def housekeeping(self) -> Path:
        return self.path / HOUSEKEEPING

    def shards(self, cell: Cell) -> list[Shard]:
        """Disjoint, in the order of their runs, and not yet verified."""
        return self.listing(cell).shards

    def listing(self, cell: Cell) -> Listing:
        listing, directory = Listing(), self.path / cell.id
        for name in _visible(directory):
            if (directory / name).is_dir():
                self._list_block(cell.id, name, listing)
            else:
                listing.surplus.append(directory / name)
        return listing

    def shards_holding(self, cell: Cell, runs: range) -> Iterator[Shard]:
        """The shards with any of `runs`, in no fixed order. Only names near to them are looked at."""
        for run in range(runs.start - runs.start % BLOCK, runs.stop, BLOCK):
            block, stop = block_name(run), min(runs.stop, run + BLOCK)
            names = _visible(self.path / cell.id / block)
            for name in reversed(names[: bisect_right(names, f"{stop - 1:012d}~")]):
                if shard := Shard.named(self.path, cell.id, block, name, self.layout):
                    if shard.stop <= runs.start:
                        break
                    yield shard

    def shard_of(self, cell: Cell, run: int) -> Shard | None:
        return next(self.shards_holding(cell, range(run, run + 1)), None)

    def strangers(self) -> list[Path]:
        """What else lies at the top, where `pandas.read_parquet` would try to read it."""
        return [self.path / name for name in _visible(self.path) if name not in self.manifest.cells]

    def _list_block(self, cell_id: str, block: str, listing: Listing) -> None:
        directory, reached = self.path / cell_id / block, 0
        for name in _visible(directory):
            shard = Shard.named(self.path, cell_id, block, name, self.layout)
            if shard is None or shard.first < reached:
                listing.surplus.append(directory / name)
            else:
                listing.shards.append(shard)
                reached = shard.stop


def _visible(directory: Path) -> list[str]:
    try:
        names = os.listdir(directory)
    except FileNotFoundError:
        names = []
    return sorted([name for name in names if name[0] not in "._"])


_MOST_NAMED = 4


def find_cell(folder: Folder, name: str) -> tuple[Cell, int]:
    """The one cell whose id begins so, as in `Folder.cells`."""
    cells = {cell.id: (cell, planned) for cell, planned in folder.cells}
    matches = [known for known in cells if known.startswith(name.strip().lower())]
    if len(matches) == 1:
        return cells[matches[0]]
    listed = "`broydenlab status` lists the cells"
    if matches:
        named = ", ".join(matches[:_MOST_NAMED]) + (", …" if len(matches) > _MOST_NAMED else "")
        raise InputError(f"{quoted(name)} begins {counted(len(matches), 'cell')} ({named}); {listed}.")
    beginnings = {known[: len(name)]: known for known in cells}
    near = next((known for known in cells if name in known), None) or near_miss(name, beginnings)
    advice = f"did you mean {beginnings.get(near, near)}?" if near else f"{listed}."
    raise InputError(f"{folder.path} has no cell {quoted(name)}; {advice}")
