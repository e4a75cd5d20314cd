"""`broydenlab status`."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from broydenlab._cli.options import Directory, Format

Quick = Annotated[bool, typer.Option("--quick", help="Go by the files' names alone, and verify no checksum.")]


def command(directory: Directory, format: Format = "text", quick: Quick = False) -> int:
    """Show what is done, missing, failed and damaged in each cell.

    Failed shards come with their traceback. This also works while a run is going. The exit status is 1
    unless the folder is complete.
    """
    from broydenlab._cli.output import tell
    from broydenlab._storage.formats import FIRST, old_rule
    from broydenlab._storage.manifest import present_format

    status = print_status(directory, format, verify=not quick)
    if present_format(directory.expanduser()) == FIRST:
        tell(old_rule(directory))
    return status


def print_status(
    directory: Path, format: str = "text", *, verify: bool = True, judged: Collection[object] | None = None
) -> int:
    """The exit status is that of the `judged` cells, or else of all."""
    from broydenlab._presentation.escaping import one_line
    from broydenlab._presentation.formats import render_all
    from broydenlab._presentation.status import Activity, faults, status_table, verdict
    from broydenlab._storage.folder import Folder
    from broydenlab._storage.survey import survey_all

    folder = Folder.open(directory)
    activity = Activity.of(folder)
    states = survey_all(folder, verify=verify)
    sys.stdout.write(render_all([status_table(states)], format))
    prose = sys.stdout if format == "text" else sys.stderr
    for state in states:
        for line in faults(state):
            print(line, file=prose)
    for path in sorted({*folder.strangers()} - {*activity.lost}):
        name = one_line(path.name)
        print(
            f"Note: pandas.read_parquet will try to read {name} too; move it out or to _extras.", file=prose
        )
    print(verdict(states, activity, verified=verify), file=prose)
    is_whole = all(state.whole for state in states if judged is None or state.cell in judged)
    return 0 if is_whole and not activity.lost else 1
