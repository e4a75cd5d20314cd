"""The commands that look after a folder: `status`, `rerun`, `trim` and `merge`."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

from broydenlab._campaign.settings.declared import ForRerun
from broydenlab._cli.flags import Directory, Format, flag, with_flags
from broydenlab._cli.output import show, tell

Quick = Annotated[bool, typer.Option("--quick", help="Go by the files' names alone, and verify no checksum.")]
Cells = Annotated[
    list[str] | None, flag("--cell", "ID", "Only this cell: its id, or the beginning of it. Repeatable.")
]
Sources = Annotated[list[Path], typer.Argument(metavar="DIR", help="Folders that `run` made.")]
Out = Annotated[Path, flag("--out", "DIR", "Where their runs go: a new folder, or one that `run` made.")]
Upgrade = Annotated[
    bool, typer.Option("--upgrade", help="Make a folder of the newest format, even from older ones.")
]


def status_command(directory: Directory, format: Format = "text", quick: Quick = False) -> int:
    """Show what is done, missing, failed and damaged in each cell.

    Failed shards come with their traceback. This also works while a run is going. The exit status is 1
    unless the folder is complete.
    """
    from broydenlab._campaign.columns import FIRST
    from broydenlab._storage.formats import old_rule
    from broydenlab._verbs.status import Inventory

    inventory = Inventory(directory, verify=not quick)
    status = show(inventory, format)
    if inventory.folder.format == FIRST:
        tell(old_rule(directory))
    return status


@with_flags(lists=("method",))
def rerun_command(directory: Directory, **given: Unpack[ForRerun]) -> int:
    """Compute a folder's missing, failed and damaged shards.

    The folder has all the settings, so it can be finished anywhere. Sound shards are left as they are.
    It holds no code, so a method of your own needs its --method again.
    """
    from broydenlab._scheduling.execute import finish
    from broydenlab._verbs.status import Inventory

    outcome = finish(directory, **given)
    if "slice" not in given:
        inventory = Inventory(directory, verify=False)  # `finish` has verified every shard
        show(inventory)
        if any(cell.grid for cell, _ in inventory.folder.cells):
            tell("No picture was drawn: repeat the `map` command for the PNG and the PDF, or use `report`.")
    return 0 if outcome.complete else 1


def trim_command(directory: Directory, cell: Cells = None) -> int:
    """Shrink a folder's plan to the runs that are stored.

    Use it after asking for too many runs, or for a cell by mistake. No row is deleted. Shards that are lost,
    damaged or failed stay in the plan for `rerun`, and the exit status is then 1.
    """
    from broydenlab._storage.trimming import trim_folder
    from broydenlab._verbs.status import Inventory
    from broydenlab._verbs.upkeep import changes, reservations

    trimmed = trim_folder(directory, cell or None, "--cell")
    tell(*changes(trimmed), *reservations(trimmed))
    return show(Inventory(directory, judged=[one.cell for one in trimmed]))


def merge_command(sources: Sources, out: Out, upgrade: Upgrade = False) -> int:
    """Copy the runs of several folders into one.

    Each run is stored once, and the sources stay as they are. Conflicting settings are refused. A new folder
    gets the columns of them all. Rows of format 1 that go into a later format are judged anew. The exit
    status is 1 if the merged folder still lacks runs.
    """
    from broydenlab._storage.merging import merge_folders
    from broydenlab._verbs.status import Inventory

    tell(*merge_folders(sources, out, upgrade=upgrade))
    return show(Inventory(out, verify=False))  # every shard was verified on the way
