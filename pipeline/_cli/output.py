"""A result on the terminal: data on standard output, and what is said of them on standard error."""

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from broydenlab._presentation.result import Result

_MOST_FAULTS = 20


def show(result: "Result", format: str = "text", directory: Path | None = None) -> int:
    """Print a result, and return the exit status. Its faults are those of the folder `directory`.

    A text table that is wider than the terminal continues below itself.
    """
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    sys.stdout.write(result.printed(format, width))
    sys.stdout.flush()  # before anything on standard error, which may share the terminal
    tell(*result.remarks(format))
    if directory:
        report_faults(directory, result.faults)
    return 0 if result.is_success() else 1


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
