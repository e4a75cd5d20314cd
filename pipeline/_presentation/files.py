"""A file that the user names for a page or a picture."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from broydenlab._storage.disk import make_directory, write_atomically
from broydenlab._storage.errors import FolderError
from broydenlab._storage.folder import Folder
from broydenlab.problems import InputError
from broydenlab.problems._door import quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDINGS = (".pdf", ".svg", ".png")
_DPI = 200


def checked_file(out: str | PathLike[str], folder: Folder | None, kind: str, example: str) -> Path:
    file = Path(out).expanduser().resolve()
    if file.exists() and not file.is_file():
        raise InputError(f"{file} is not a file; name one, such as {example}.")
    if folder and file.is_relative_to(folder.path.resolve()) and folder.extras.resolve() not in file.parents:
        raise InputError(
            f"A {kind} at {file} would keep pandas from reading the folder; "
            f"put it outside, or in {folder.extras}."
        )
    return file


def picture_file(given: object, folder: Folder | None, flag: str) -> Path:
    if not isinstance(given, str | PathLike) or Path(given).suffix.lower() not in _ENDINGS:
        raise InputError(f"{flag} takes a file that ends in .pdf, .svg or .png, not {quoted(given)}.")
    return checked_file(given, folder, "picture", "figure.pdf")


def write_picture(file: Path, draw: Callable[[], "Figure"], flag: str) -> "Figure":
    """In the format that its name ends with, whatever the user's style of Matplotlib is."""
    from broydenlab._presentation.plots.style import figure_bytes, own_style  # a table needs no Matplotlib

    with own_style():
        figure = draw()
        write_file(file, figure_bytes(figure, file.suffix[1:].lower(), _DPI), flag)
    return figure


def write_file(file: Path, data: bytes, flag: str) -> None:
    try:
        make_directory(file.parent)
        write_atomically(file, data, file.parent)
    except OSError as error:
        raise FolderError(
            f"Cannot write {file} ({error.strerror}); name another place with {flag}"
        ) from error
