"""The files that a folder keeps for its cells. Each is `_kept/HASH.SUFFIX`, and never changes."""

import re
from functools import cached_property
from hashlib import sha256
from pathlib import Path

import xxhash

from broydenlab._campaign.kept import Kept
from broydenlab._storage.errors import DamagedKeptFile

KEPT = "_kept"
_NAME = re.compile(r"[0-9a-f]{64}\.[a-z]+")
_PIECE = 1 << 20  # bytes


class KeptFile(Kept):
    """The first reading verifies all of it, a piece at a time. Later ones verify the pieces they need."""

    def __init__(self, folder: Path, name: str) -> None:
        if not _NAME.fullmatch(name):
            raise ValueError(f"no kept file can be called {name!r}")
        self.name, self.path = name, folder / KEPT / name

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        first = start // _PIECE
        checksums = self._checksums[first : None if stop is None else -(-stop // _PIECE)]
        try:
            with open(self.path, "rb") as file:
                file.seek(first * _PIECE)
                pieces = [file.read(_PIECE) for _ in checksums]
        except FileNotFoundError:
            raise self._damaged("is not there") from None
        if list(map(xxhash.xxh3_64_intdigest, pieces)) != checksums:
            raise self._damaged("fails its checksum")
        return b"".join(pieces)[start - first * _PIECE : None if stop is None else stop - first * _PIECE]

    def fault(self) -> str | None:
        """A sentence, unless it is intact."""
        try:
            self.read(0, 0)
        except DamagedKeptFile as damage:
            return str(damage)
        return None

    @cached_property
    def _checksums(self) -> list[int]:
        whole, checksums = sha256(), []
        try:
            with open(self.path, "rb") as file:
                while piece := file.read(_PIECE):
                    whole.update(piece)
                    checksums.append(xxhash.xxh3_64_intdigest(piece))
        except (FileNotFoundError, IsADirectoryError):
            raise self._damaged("is not there") from None
        if not self.name.startswith(whole.hexdigest()):
            raise self._damaged("fails its checksum")
        return checksums

    def _damaged(self, how: str) -> DamagedKeptFile:
        return DamagedKeptFile(
            f"{self.path}, which holds starts or data, {how}; restore it, or repeat the `run` that made the "
            "folder, which writes it anew and keeps every shard"
        )
