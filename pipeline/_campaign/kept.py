"""What a cell needs besides its settings, and its folder therefore keeps: a user's starts, or data."""

from hashlib import sha256


class Kept:
    """Bytes that go by the `name` of their hash, so that a name never stands for two contents."""

    def __init__(self, content: bytes, suffix: str) -> None:
        self.name = f"{sha256(content).hexdigest()}.{suffix}"
        self._content = content

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        return self._content[start:stop]
