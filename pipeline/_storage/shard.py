"""One Parquet file of consecutive runs of one cell: its name, its checksum, and reading it.

A shard is `CELL/BLOCK/FIRST-STOP-CHECKSUM.parquet`. The checksum covers every byte of the file, and the
cell and the range too, so a file that was renamed or copied over another fails it like a damaged one.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import xxhash

from broydenlab._campaign.columns import NEWEST, Layout
from broydenlab._storage.errors import DamagedShard
from broydenlab._storage.formats import FOOTER_KEY, footer_text, layout_of_shard
from broydenlab._storage.ranges import in_words

if TYPE_CHECKING:
    import pyarrow as pa

# Runs per subfolder. No shard crosses from one block into the next, so adding one needs a look at a
# single short listing, however large the cell is.
BLOCK = 1_000_000

_OTHER_FORMAT = "has another format than its folder, or other columns"
_NAME = re.compile(r"([0-9]{12,})-([0-9]{12,})-([0-9a-f]{16})\.parquet")


@dataclass(frozen=True, slots=True)
class Shard:
    """The runs `first` ≤ run < `stop` of a cell, in the folder `root`, which has this `layout`."""

    root: Path
    cell_id: str
    first: int
    stop: int
    checksum: str
    layout: Layout

    @classmethod
    def holding(cls, data: bytes, root: Path, cell_id: str, runs: range) -> Shard:
        return cls(root, cell_id, runs.start, runs.stop, checksum(cell_id, runs, data), layout_of_shard(data))

    @classmethod
    def named(cls, root: Path, cell_id: str, block: str, name: str, layout: Layout) -> Shard | None:
        """The shard that a file's name stands for, or None if no shard is called so in that block."""
        if not (match := _NAME.fullmatch(name)):
            return None
        shard = cls(root, cell_id, int(match[1]), int(match[2]), match[3], layout)
        fits = shard.runs and block_name(shard.first) == block_name(shard.stop - 1) == block
        return shard if fits and shard.name == name else None

    @property
    def runs(self) -> range:
        return range(self.first, self.stop)

    @property
    def name(self) -> str:
        return f"{self.first:012d}-{self.stop:012d}-{self.checksum}.parquet"

    @property
    def path(self) -> Path:
        return self.root.joinpath(self.cell_id, block_name(self.first), self.name)

    @property
    def size(self) -> int:
        """Bytes on disk; 0 if the file has gone."""
        try:
            return self.path.stat().st_size
        except FileNotFoundError:
            return 0

    def content(self) -> bytes:
        """The file's bytes, verified."""
        data = self._written()
        if layout_of_shard(data) != self.layout:
            raise self._damaged(_OTHER_FORMAT)
        return data

    def own_layout(self) -> Layout | None:
        """The file's, which may have been copied here from another folder. None if it is not sound."""
        try:
            return layout_of_shard(self._written())
        except DamagedShard:
            return None

    def _written(self) -> bytes:
        try:
            data = self.path.read_bytes()
        except (FileNotFoundError, IsADirectoryError):
            raise self._damaged("is not there") from None
        if checksum(self.cell_id, self.runs, data) != self.checksum:
            raise self._damaged("fails its checksum" if data else "is empty")
        return data

    def is_intact(self) -> bool:
        return self.own_layout() == self.layout

    def read(self, columns: Sequence[str] | None = None, dictionaries: Sequence[str] = ()) -> pa.Table:
        """The chosen columns, verified. Those in `dictionaries` come dictionary-encoded, which is faster."""
        from broydenlab._storage.encoding import decode

        return decode(self.content(), columns, dictionaries)

    def read_pages(self, columns: Sequence[str] | None = None) -> pa.Table:
        """Touch only the footer and the chosen columns. Their pages are verified, but the footer is not."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        expected = footer_text(self.layout).encode() if self.layout.format == NEWEST else None
        try:
            with pq.ParquetFile(self.path, page_checksum_verification=True) as file:
                noted = (file.metadata.metadata or {}).get(FOOTER_KEY.encode())
                if (file.metadata.num_columns, noted) == (len(self.layout.columns), expected):
                    return file.read(None if columns is None else list(columns), use_threads=False)
        except (OSError, pa.ArrowException) as error:
            raise self._damaged("cannot be read") from error
        raise self._damaged(_OTHER_FORMAT)

    def _damaged(self, how: str) -> DamagedShard:
        return DamagedShard(f"{self.path} ({in_words(self.runs)}) {how}; `broydenlab rerun` makes it anew")


def checksum(cell_id: str, runs: range, data: bytes) -> str:
    digest = xxhash.xxh3_64(f"{cell_id} {runs.start} {runs.stop}\n".encode())
    digest.update(data)
    return digest.hexdigest()


def block_name(run: int) -> str:
    return f"{run // BLOCK:06d}"
