"""Locks that die with their process, and that work on NFS too.

There Linux turns `flock` into a byte-range lock. An exclusive one then needs a descriptor that is open for
writing. Such locks may also belong to the process rather than to the descriptor: they do not keep its
threads apart, and closing any descriptor of the file ends them.
"""

import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

from broydenlab._storage.sharing import share

_ONE_THREAD = threading.Lock()
_FLAGS_HELD: set[str] = set()  # by this process, by name


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep out every other thread and process that asks for this lock.

    A colleague's lock file may be one that we can only read. A shared lock on it keeps out all who can write
    it, and those who cannot meet at the next file, `path.2`.
    """
    with _ONE_THREAD, ExitStack() as stack:
        for level in count(1):
            descriptor, writable = _opened(path if level == 1 else path.with_suffix(f".{level}"))
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX if writable else fcntl.LOCK_SH)
            if writable:
                break
        yield


@contextmanager
def flag(path: Path) -> Iterator[None]:
    """A new file, of a name that is unique, for which `is_flying` is true until this or its process ends."""
    _FLAGS_HELD.add(path.name)
    try:
        with open(path, "xb") as file:
            share(path)
            fcntl.flock(file, fcntl.LOCK_EX)
            yield
    finally:
        _FLAGS_HELD.discard(path.name)


def is_flying(path: Path) -> bool:
    """It asks for a shared lock, which needs no right to write, and which no other who asks can see."""
    if path.name in _FLAGS_HELD:
        return True
    try:
        with open(path, "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _opened(path: Path) -> tuple[int, bool]:
    """A descriptor, and whether it is open for writing."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, os.O_RDONLY), False
    share(path, writable=True)
    return descriptor, True
