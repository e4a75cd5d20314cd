"""What a cell needs besides its settings, and its folder therefore keeps: a user's starts, or data."""

from functools import lru_cache
from hashlib import sha256

from broydenlab.problems._door import Data


class Kept:
    """Bytes that go by the `name` of their hash, so that a name never stands for two contents."""

    def __init__(self, content: bytes, suffix: str) -> None:
        self.name = f"{sha256(content).hexdigest()}.{suffix}"
        self._content = content

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        return self._content[start:stop]


@lru_cache(maxsize=8)
def file_of(data: Data) -> Kept:
    return Kept(data.csv(), "csv")


@lru_cache(maxsize=8)
def data_in(kept: Kept) -> Data:
    return Data.from_csv(kept.read())
