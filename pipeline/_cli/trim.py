"""`broydenlab trim`."""

from typing import Annotated

from broydenlab._cli.options import Directory, flag
from broydenlab._cli.status import print_status

Cells = Annotated[
    list[str] | None, flag("--cell", "ID", "Only this cell: its id, or the beginning of it. Repeatable.")
]


def command(directory: Directory, cell: Cells = None) -> int:
    """Shrink a folder's plan to the runs that are stored.

    Use it after asking for too many runs, or for a cell by mistake. No row is deleted. Shards that are lost,
    damaged or failed stay in the plan for `rerun`, and the exit status is then 1.
    """
    from broydenlab._cli.output import tell
    from broydenlab._presentation.trimming import changes, reservations
    from broydenlab._storage.trimming import trim_folder

    trimmed = trim_folder(directory, cell or None, "--cell")
    tell(*changes(trimmed), *reservations(trimmed))
    return print_status(directory, judged=[one.cell for one in trimmed])
