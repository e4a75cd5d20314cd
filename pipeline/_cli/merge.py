"""`broydenlab merge`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from broydenlab._cli.options import flag
from broydenlab._cli.status import print_status

Sources = Annotated[list[Path], typer.Argument(metavar="DIR", help="Folders that `run` made.")]
Out = Annotated[Path, flag("--out", "DIR", "Where their runs go: a new folder, or one that `run` made.")]


def command(sources: Sources, out: Out) -> int:
    """Copy the runs of several folders into one.

    Each run is stored once, and the sources stay as they are. Conflicting settings are refused. The exit
    status is 1 if the merged folder still lacks runs.
    """
    from broydenlab._storage.merging import merge_folders

    for shard in merge_folders(sources, out):
        print(f"Damaged, and left out: {shard.path}", file=sys.stderr)
    return print_status(out, verify=False)  # every shard was verified on the way
