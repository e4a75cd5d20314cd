"""What a cell needs besides its settings, and its folder therefore keeps: a user's starts, or data."""

from collections.abc import Iterable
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

    def excerpt(self, spans: Iterable[tuple[int, int]]) -> "Excerpt":
        return Excerpt(self.name, [(start, self.read(start, stop)) for start, stop in spans])


class Excerpt(Kept):
    """Some parts of a kept file, each after its place: for a worker, which may not reach the folder."""

    def __init__(self, name: str, parts: list[tuple[int, bytes]]) -> None:
        self.name, self._parts = name, parts

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        for first, part in self._parts:
            if stop is not None and first <= start <= stop <= first + len(part):
                return part[start - first : stop - first]
        raise LookupError(f"the bytes from {start} to {stop} of {self.name} were not sent")


@lru_cache(maxsize=8)
def file_of(data: Data) -> Kept:
    return Kept(data.csv(), "csv")


@lru_cache(maxsize=8)
def data_in(kept: Kept) -> Data:
    return Data.from_csv(kept.read())
