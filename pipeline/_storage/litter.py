"""What shells, queues, editors and desktops leave in a folder that its user would still call empty."""

import os
import re
from contextlib import suppress
from pathlib import Path

_REPOSITORIES = {".git", ".hg", ".svn"}  # the hidden things that show a folder to be somebody's work
_OF_THE_SYSTEM = {"Thumbs.db", "desktop.ini", "lost+found", "@eaDir", "__pycache__"}
_LOG = re.compile(
    r".*\.(log|out|err|stdout|stderr|[oe][0-9]+)"  # nohup.out, slurm-7.out, and PBS's job.o7
    r"|(.*[-_.])?(logs?|out|output|err|errors?|stdout|stderr)([-_.]?[0-9]+)*(\.txt)?",
    re.IGNORECASE,
)
_STANDARD_OUTPUT_AND_ERROR = (1, 2)


def is_litter(path: Path) -> bool:
    if path.name.startswith("."):
        return path.name not in _REPOSITORIES
    return path.name in _OF_THE_SYSTEM or (
        path.is_file() and bool(_LOG.fullmatch(path.name) or _is_ours(path))
    )


def _is_ours(path: Path) -> bool:
    """Whether this process prints to it, as after `run --out t > t/table.csv`."""
    for descriptor in _STANDARD_OUTPUT_AND_ERROR:
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return True
    return False
