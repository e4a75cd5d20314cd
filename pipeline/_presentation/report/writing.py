"""Write the report of a folder to a file."""

import os
from collections.abc import Callable
from pathlib import Path

from broydenlab._campaign.numerics import with_default_numerics
from broydenlab._presentation.labels import warn_incomplete
from broydenlab._storage.disk import make_directory, write_atomically
from broydenlab._storage.errors import FolderError
from broydenlab._storage.folder import Folder
from broydenlab.problems import InputError


@with_default_numerics
def report(path: str | os.PathLike[str], *, out: str | os.PathLike[str] | None = None) -> Path:
    """Write a folder's tables and plots as one self-contained HTML page, and return its path.

    This is `broydenlab report`. The page goes to `out`, or else to `_extras/report.html` in the folder. If
    runs are missing or damaged, there is a warning, and the page says so at its top.
    """
    file, faults = write_report(path, out, lambda stage: None)
    warn_incomplete(faults)
    return file


def write_report(
    path: str | os.PathLike[str], out: str | os.PathLike[str] | None, announce: Callable[[str], object]
) -> tuple[Path, list[str]]:
    """The file that was written, and sentences on what is missing or damaged."""
    folder = Folder.open(path)
    file = (
        folder.extras / "report.html" if out is None else _checked(Path(out).expanduser().resolve(), folder)
    )

    # Matplotlib is loaded only now, so that bad input is refused without that wait.
    from broydenlab._presentation.plots.export import own_style
    from broydenlab._presentation.report.contents import compose

    with own_style():
        text, faults = compose(folder, announce)
    try:
        make_directory(file.parent)
        write_atomically(file, text.encode(), file.parent)
    except OSError as error:
        raise FolderError(f"Cannot write {file} ({error.strerror}); name another place with --out") from error
    return file, faults


def _checked(file: Path, folder: Folder) -> Path:
    if file.exists() and not file.is_file():
        raise InputError(f"{file} is not a file; name one, such as report.html.")
    if file.is_relative_to(folder.path.resolve()) and folder.extras.resolve() not in file.parents:
        raise InputError(
            f"A page at {file} would keep pandas from reading the folder; "
            f"put it outside, or in {folder.extras}."
        )
    return file
