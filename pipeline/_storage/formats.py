"""The formats of a folder. It keeps the one that it was made with, so that all its rows have one schema.

Format 1 judges a run by its distance from the stated root. Format 2 judges it by the root that it was
approaching, and has two more columns, which name that root.
"""

import shlex
from collections.abc import Iterable
from pathlib import Path

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import COLUMNS, FORMAT_1_COLUMNS
from broydenlab.problems import InputError
from broydenlab.problems._door import Root, stated_root

FIRST, NEWEST = 1, 2

# The path of the column `limit`, as a Parquet footer spells it: each name comes after its length.
_LIMIT_IN_FOOTER = b"\x05limit\x04list\x07element"
_TAIL = 8  # bytes after the footer: its length, and "PAR1"


def columns_of(format: int) -> dict[str, str]:
    return FORMAT_1_COLUMNS if format == FIRST else COLUMNS


def format_of_shard(data: bytes) -> int:
    """From a sound file. It does without pyarrow, which `status` would otherwise wait for."""
    footer = len(data) - _TAIL - int.from_bytes(data[-_TAIL:-4], "little")
    return NEWEST if data.find(_LIMIT_IN_FOOTER, footer) >= 0 else FIRST


def in_format(cell: Cell, format: int) -> Cell:
    """The cell with that format's rule for the verdict. Its id is the same in both."""
    return cell.judged(by_distance=format == FIRST)


def implied_root(cell: Cell, format: int) -> Root | None:
    """In format 1, whose rows name no root: that of each run that has converged."""
    return stated_root(cell.problem) if format == FIRST else None


def refuse_what_format_1_lacks(cells: Iterable[Cell], folder: Path) -> None:
    for cell in cells:
        lacking = {
            "a problem with no root": not cell.problem.has_root,
            "starts in a box": cell.box,
            "a start factor": cell.start_factor,
            "a relative alpha": cell.relative,
            **{f"the stopping rule {name}": value for name, value in cell.task.other_rules.items()},
        }
        for what in (what for what, is_asked in lacking.items() if is_asked):
            raise InputError(
                f"{folder} has format 1, which cannot hold {what}; use a new folder, or first copy this one "
                f"into format 2 with {upgrading(folder)}."
            )


def old_rule(folder: Path) -> str:
    return (
        f"Note: this folder has format 1, so a run counts as converged if it ends within 1e-10 of the stated "
        f"root. {upgrading(folder)} makes a copy that judges each run by the root that it was approaching."
    )


def upgrading(folder: Path) -> str:
    return f"`broydenlab merge {shlex.quote(str(folder))} --upgrade --out NEW`"
