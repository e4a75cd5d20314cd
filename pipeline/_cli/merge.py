"""`broydenlab merge`."""

from pathlib import Path
from typing import Annotated

import typer

from broydenlab._cli.options import flag
from broydenlab._cli.status import print_status

Sources = Annotated[list[Path], typer.Argument(metavar="DIR", help="Folders that `run` made.")]
Out = Annotated[Path, flag("--out", "DIR", "Where their runs go: a new folder, or one that `run` made.")]


Upgrade = Annotated[
    bool, typer.Option("--upgrade", help="Make a folder of format 2, even from format 1 alone.")
]


def command(sources: Sources, out: Out, upgrade: Upgrade = False) -> int:
    """Copy the runs of several folders into one.

    Each run is stored once, and the sources stay as they are. Conflicting settings are refused. Rows of
    format 1 that go into a folder of format 2 are judged anew. The exit status is 1 if the merged folder
    still lacks runs.
    """
    from broydenlab._cli.output import tell
    from broydenlab._storage.merging import merge_folders

    tell(*merge_folders(sources, out, upgrade=upgrade))
    return print_status(out, verify=False)  # every shard was verified on the way
