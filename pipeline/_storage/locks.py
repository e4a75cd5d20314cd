"""Locks that die with their process, and that hold across the nodes of a cluster.

No one kind does so everywhere. On GPFS, `flock` holds within a node only, and a byte-range lock holds across
nodes; earlier releases take `flock` alone. So each lock here is one of each kind. They are on two files,
since on NFS Linux turns `flock` into a byte-range lock, and a process would then wait for itself.

An exclusive byte-range lock needs a descriptor that is open for writing. It belongs to the process rather
than to the descriptor: it does not keep threads apart, and closing any descriptor of the file ends it.
"""

import errno
import fcntl
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from broydenlab._storage.disk import NO_LOCKS, has_ended, share, signature

_ONE_THREAD = threading.Lock()
_FLAGS_HELD: set[str] = set()  # by this process, by name
_ABANDONED_SECONDS = 30  # for a turn that takes a fraction of one
_LONG_WAIT_SECONDS = 20
_TRY_EVERY = 0.05


def twin(path: Path) -> Path:
    """The file for the byte-range lock, under a name that earlier releases leave alone."""
    return path.with_name(f"range-{path.name}")


def _kinds(path: Path) -> list[tuple[Path, Callable[[int, int], None]]]:
    return [(path, fcntl.flock), (twin(path), _lock_range)]


def _lock_range(descriptor: int, operation: int) -> None:
    try:
        fcntl.lockf(descriptor, operation)
    except OSError as error:
        if error.errno == errno.EACCES:  # POSIX allows either number for "taken"
            raise BlockingIOError from error
        if error.errno not in NO_LOCKS:
            raise


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep out every other thread and process that asks for this lock.

    A colleague's lock file may be one that we can only read. A shared lock on it keeps out all who can write
    it, and those who cannot meet at the next file, `path.2`.
    """
    with _ONE_THREAD, ExitStack() as stack:
        for file, lock in _kinds(path):
            for level in count(1):
                descriptor, writable = _opened(file if level == 1 else file.with_suffix(f".{level}"))
                stack.callback(os.close, descriptor)
                operation = fcntl.LOCK_EX if writable else fcntl.LOCK_SH
                try:
                    lock(descriptor, operation | fcntl.LOCK_NB)
                except BlockingIOError:
                    with _explaining_a_wait(file):
                        lock(descriptor, operation)
                if writable:
                    break
        yield


@contextmanager
def _explaining_a_wait(path: Path) -> Iterator[None]:
    sentence = (
        f"Waiting for the lock {path}, which another command has held for {_LONG_WAIT_SECONDS} s; if that "
        "one is suspended, as by Ctrl-Z, continue it or end it."
    )
    timer = threading.Timer(_LONG_WAIT_SECONDS, print, [sentence], {"file": sys.stderr, "flush": True})
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def in_turn(path: Path) -> Iterator[None]:
    """A lock for where locks do nothing: only one process can make the file `path`.

    It does not die with its process. So it is broken once that has ended, or has held it for far too long.
    """
    holder, since = None, 0.0
    while True:
        with suppress(FileExistsError):
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
            break
        if (present := _holder(path)) != holder:
            holder, since = present, time.monotonic()
        if has_ended(present) or time.monotonic() - since > _ABANDONED_SECONDS:
            path.unlink(missing_ok=True)
            holder = None
        else:
            time.sleep(_TRY_EVERY)
    try:
        with open(descriptor, "w") as file:
            share(path)
            file.write(signature())
        yield
    finally:
        path.unlink(missing_ok=True)


def _holder(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


@contextmanager
def flag(path: Path) -> Iterator[None]:
    """A new file, of a name that is unique, for which `is_flying` is true until this or its process ends."""
    _FLAGS_HELD.add(path.name)
    try:
        with ExitStack() as stack:
            for name, lock in _kinds(path):
                file = stack.enter_context(open(name, "xb"))
                share(name)
                lock(file.fileno(), fcntl.LOCK_EX)
            yield
    finally:
        _FLAGS_HELD.discard(path.name)


def is_flying(path: Path) -> bool:
    """It asks for shared locks, which need no right to write, and which no other who asks can see."""
    if path.name in _FLAGS_HELD:
        return True
    for name, lock in _kinds(path):
        try:
            with open(name, "rb") as file:
                lock(file.fileno(), fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            if isinstance(error, BlockingIOError):
                return True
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
