"""Names that tell which process a temporary thing belongs to, so that it is removed only after that one."""

import os
import re
import socket
from contextlib import suppress

import xxhash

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
