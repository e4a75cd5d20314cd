"""Writing that survives a kill, a power cut and a full disk."""

import errno
import fcntl
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from broydenlab._storage.errors import FolderError
from broydenlab._storage.owners import signature
from broydenlab._storage.sharing import share

TEMPORARY = ".tmp"
NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def write_atomically(path: Path, data: bytes, scratch: Path, *, sync: bool = True) -> None:
    """After this, `path` is on the disk; if it is cut short, `path` is as before.

    Without `sync` it is quicker, but a power cut may leave `path` as before, or empty.
    """
    temporary = scratch / f".{signature()}{secrets.token_hex(8)}{TEMPORARY}"
    try:
        with open(temporary, "xb") as file:  # with the user's umask, so that colleagues can read it
            share(temporary)
            file.write(data)
            file.flush()
            if sync:
                _flush(file.fileno())
        make_directory(path.parent)
        os.replace(temporary, path)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise
    if sync:
        sync_directory(path.parent)


def _flush(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's own cache, where a power cut loses it."""
    os.fsync(descriptor)
    if hasattr(fcntl, "F_FULLFSYNC"):
        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def make_directory(path: Path) -> None:
    """Make a directory and its parents, durably."""
    if not os.path.isdir(path):
        make_directory(path.parent)
        path.mkdir(exist_ok=True)
        share(path)
        sync_directory(path.parent)


def sync_directory(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except PermissionError:  # a parent that can be entered but not listed
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):  # some network file systems have no such call
            raise
    finally:
        os.close(descriptor)


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn a refused write into a sentence that says what to do."""
    try:
        yield
    except FolderError:
        raise
    except OSError as error:
        if error.errno in NO_SPACE:
            advice = "the finished shards are safe, so make space on the disk and repeat the command"
        elif error.errno in NO_LOCKS:
            advice = "its file system has no locks, so write to a local disk and move the folder afterwards"
        elif isinstance(error, PermissionError):
            advice = (
                "nothing in it is spoiled, so make it writable (its owner opens it to the group with "
                "`chmod -R g+rwX`) or copy it, and repeat the command"
            )
        else:
            advice = "nothing in it is spoiled, so make it writable or copy it, and repeat the command"
        raise FolderError(f"Cannot write to {folder} ({error.strerror}); {advice}") from error
