"""Whoever may write to a folder may use all that is made in it, whatever the maker's umask and group."""

import os
import stat
from contextlib import suppress
from pathlib import Path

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
