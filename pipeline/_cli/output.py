"""A result on the terminal: data on standard output, and what is said of them on standard error."""

import os
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from broydenlab._presentation.result import Result

_MOST_FAULTS = 20


def show(result: "Result", format: str = "text", directory: Path | None = None) -> int:
    """Print a result, and return the exit status. Its faults are those of the folder `directory`.

    A text table that is wider than the terminal continues below itself. A remark that was printed is not
    repeated where both streams end up together.
    """
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    text = result.printed(format, width)
    sys.stdout.write(text)
    sys.stdout.flush()  # before anything on standard error, which may share the terminal
    seen = "".join(text.split()) if format == "text" and _is_one_stream() else ""
    tell(*(remark for remark in result.remarks(format) if "".join(remark.split()) not in seen))
    if directory:
        report_faults(directory, result.faults)
    return 0 if result.is_success() else 1


def _is_one_stream() -> bool:
    with suppress(OSError, ValueError):
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    return False


def tell(*sentences: str | None) -> None:
    """Print those that are not None on standard error, a line each."""
    from broydenlab._presentation.escaping import one_line

    for sentence in filter(None, sentences):
        print(one_line(sentence), file=sys.stderr)


def report_faults(directory: Path, faults: Sequence[str]) -> None:
    """Say on standard error what is missing or damaged, if anything is."""
    if not faults:
        return
    from broydenlab._presentation.sentences.caveats import remedy
    from broydenlab._storage.folder import Folder

    lines = list(faults[:_MOST_FAULTS])
    if len(faults) > _MOST_FAULTS:
        lines.append(f"... and {len(faults) - _MOST_FAULTS} more; `broydenlab status` lists them all.")
    cells = [cell for cell, _ in Folder.open(directory).cells]
    lines.append(f"{directory} is incomplete, and so is this output. {remedy(cells)}")
    tell(*lines)
