"""Writing that survives a kill, a power cut and a full disk, in a folder that users and processes share.

Whoever may write to a folder may use all that is made in it, whatever the maker's umask and group. A
temporary thing's name tells which process it belongs to, so that it is removed only after that one.
"""

import errno
import fcntl
import os
import re
import secrets
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xxhash

from broydenlab._storage.errors import FolderError

HOUSEKEEPING = "_broydenlab"
_DEEPEST = 4  # _broydenlab/failures/CELL/FILE


def share(path: Path, *, writable: bool = False) -> None:
    """Give the folder's other writers the right to read `path`, or to write it if it is a directory.

    Nothing is done in a folder that only its owner can write to, nor outside a folder of results.
    """
    # It may be another's file, or on a file system without modes.
    with suppress(OSError, StopIteration):
        folder = next(p for p in path.parents[:_DEEPEST] if (p / HOUSEKEEPING).is_dir()).stat()
        if folder.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)  # a link may lead out of the folder
            try:
                _widen(descriptor, folder, 0o6 if writable else 0o4)
            finally:
                os.close(descriptor)


def _widen(descriptor: int, folder: os.stat_result, rights: int) -> None:
    now = os.fstat(descriptor)
    if stat.S_ISDIR(now.st_mode):
        rights = 0o7
    elif now.st_nlink > 1:  # it has a name elsewhere too
        return
    wanted = rights if folder.st_mode & stat.S_IWOTH else 0
    if folder.st_mode & stat.S_IWGRP:
        with suppress(PermissionError):  # we are not of that group, so ours is given nothing
            if now.st_gid != folder.st_gid:
                os.fchown(descriptor, -1, folder.st_gid)
            wanted |= rights << 3
    if wanted & ~now.st_mode:
        os.fchmod(descriptor, stat.S_IMODE(now.st_mode) | wanted)


_SIGNATURE = re.compile(r"\b([0-9a-f]{12})-([0-9]{1,9})-")


def signature() -> str:
    """This process's, to go into a name. It ends in a hyphen."""
    return f"{_machine()}-{os.getpid()}-"


def is_signed(name: str) -> bool:
    return bool(_SIGNATURE.search(name))


def has_ended(name: str) -> bool:
    """Whether the process that signed this name surely has. Of one on another machine nothing is known."""
    found = _SIGNATURE.search(name)
    if not found or found[1] != _machine():
        return False
    import psutil

    try:
        return psutil.Process(int(found[2])).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess) and not psutil.pid_exists(int(found[2]))


def _machine() -> str:
    """A container numbers its processes for itself, and may bear the name of its host."""
    place = socket.gethostname()
    with suppress(OSError):
        place += os.readlink("/proc/self/ns/pid")
    return xxhash.xxh3_64_hexdigest(os.fsencode(place))[:12]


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
