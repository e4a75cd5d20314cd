"""Write the report of a folder to a file."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Unpack

from broydenlab._campaign.methods.stored import GivenCode
from broydenlab._campaign.settings.declared import Code
from broydenlab._campaign.settings.declaring import with_keywords
from broydenlab._presentation.files import checked_file, write_file
from broydenlab._presentation.sentences.caveats import warn_incomplete
from broydenlab._storage.folder import Folder
from broydenlab.problems._door import keeping_systems


@with_keywords
def report(
    path: str | os.PathLike[str], *, out: str | os.PathLike[str] | None = None, **code: Unpack[Code]
) -> Path:
    """Write a folder's tables and plots as one self-contained HTML page, and return its path.

    This is `broydenlab report`. The page goes to `out`, or else to `_extras/report.html` in the folder. If
    runs are missing or damaged, there is a warning, and the page says so at its top. The convergence curves
    of a `method` of your own need that again, and those of a quantity of your own its `measure`.
    """
    file, faults = write_report(path, out, lambda stage: None, code)
    warn_incomplete(faults)
    return file


def write_report(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str] | None,
    announce: Callable[[str], object],
    code: Code,
) -> tuple[Path, list[str]]:
    """The file that was written, and sentences on what is missing or damaged."""
    folder = Folder.open(path).with_code(GivenCode.of(code))
    file = folder.extras / "report.html" if out is None else checked_file(out, folder, "page", "report.html")

    # Matplotlib is loaded only now, so that bad input is refused without that wait.
    from broydenlab._presentation.plots.style import own_style
    from broydenlab._verbs.report.contents import compose

    with own_style(), keeping_systems(cell.problem._definition for cell, _ in folder.cells):
        text, faults = compose(folder, announce)
    write_file(file, text.encode(), "--out")
    return file, faults
