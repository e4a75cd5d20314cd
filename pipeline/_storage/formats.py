"""The formats of a folder. It keeps its layout from its making on, so that all its rows have one schema.

Format 1 judges a run by its distance from the stated root. Format 2 judges it by the root that it was
approaching, and has two more columns, which name that root. Format 3 does the same, and may have further
columns and kept files. Its manifest lists the columns, and each shard's footer does so again.
"""

import json
import shlex
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path

import xxhash

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import FIRST, NEWEST, Layout
from broydenlab.problems import InputError
from broydenlab.problems._door import Root, stated_root
from broydenlab.solvers._door import BUILT_IN

FOOTER_KEY = "broydenlab.layout"
_INNER = "inner_iterations"  # a cell can do without this column, so that every method suits every folder

# As a Parquet footer spells them: the key, and the path of the column `limit`. Each text follows its length.
_KEY_IN_FOOTER = b"\x18\x11" + FOOTER_KEY.encode() + b"\x18"
_LIMIT_IN_FOOTER = b"\x05limit\x04list\x07element"
_TAIL = 8  # bytes after the footer: its length, and "PAR1"


def footer_text(layout: Layout) -> str:
    return json.dumps([layout.format, layout.further, layout.quantities], separators=(",", ":"))


def layout_checksum(layout: Layout) -> str:
    return xxhash.xxh3_64_hexdigest(footer_text(layout).encode())


def layout_of_shard(data: bytes) -> Layout:
    """From a sound file. It does without pyarrow, which `status` would otherwise wait for."""
    footer = data[-_TAIL - int.from_bytes(data[-_TAIL:-4], "little") : -_TAIL]
    _, found, rest = footer.rpartition(_KEY_IN_FOOTER)
    if not found:
        return Layout(2 if _LIMIT_IN_FOOTER in footer else FIRST)
    digits = next(place for place, byte in enumerate(rest, 1) if byte < 128)  # of the length, in base 128
    length = sum((byte & 127) << (7 * place) for place, byte in enumerate(rest[:digits]))
    return _layout_in(rest[digits : digits + length])


@lru_cache(maxsize=16)
def _layout_in(text: bytes) -> Layout:
    return Layout(*json.loads(text))


def implied_root(cell: Cell, format: int) -> Root | None:
    """In format 1, whose rows name no root: that of each run that has converged."""
    return stated_root(cell.problem) if format == FIRST else None


def refuse_what_does_not_fit(layout: Layout, new: Iterable[Cell], folder: Path) -> None:
    """Raise InputError, with the way out, unless the rows of these cells can be written in that layout."""
    for cell in new:
        if lacking := [name for name in columns_lacking(layout, Layout.of(cell.task)) if name != _INNER]:
            raise InputError(
                f"{folder} has no column {lacking[0]}, which {cell.id} needs, and a folder keeps its "
                "columns; run this into another folder, and if you want the rows of both in one, join them "
                f"with `broydenlab merge {shlex.quote(str(folder))} OTHER --out NEW`."
            )
        if cell.kept and layout.format < NEWEST:
            raise _too_old(folder, layout.format, "starts or data of your own")


def what_is_not_kept(layout: Layout, cells: Iterable[Cell]) -> list[str]:
    """Notes."""
    names = {cell.method.name for cell in cells if cell.method.is_inexact and _INNER not in layout.further}
    return [
        f"Note: this folder has no column {_INNER}, so that count of {name} is not stored. A new folder "
        "would have it, and `broydenlab replay` shows it for any run."
        for name in sorted(names)
    ]


def columns_lacking(layout: Layout, wanted: Layout) -> list[str]:
    return [name for name, kind in wanted.further.items() if layout.further.get(name) != kind]


def refuse_other_quantities(held: Mapping[str, str], asked: Mapping[str, str], folder: Path) -> None:
    """A statistic of a quantity is over all the runs of a cell, so no row may go without it.

    One that is built in need not be asked for again.
    """
    for name in (name for name in asked if name not in held):
        raise InputError(
            f"The rows in {folder} were computed without the quantity {name}, and a folder keeps its "
            "columns; to measure it, repeat the `run` with its --measure and a new folder after --out."
        )
    for name in (name for name in held if name not in asked and held[name] != BUILT_IN):
        raise InputError(
            f"Every row in {folder} has the quantity {name}; give its --measure here too, or use another "
            "folder."
        )
    for name in (name for name in asked if held[name] != asked[name]):
        raise InputError(
            f"{folder} holds another version of the quantity {name}, which computes something else; pass "
            "the version that made the folder, or use another folder."
        )


def refuse_what_format_1_lacks(cells: Iterable[Cell], folder: Path) -> None:
    for cell in cells:
        lacking = {
            "a problem with no root": not cell.problem.has_root,
            "starts in a box": cell.box,
            "a map with a range": cell.plane,
            "a start factor": cell.start_factor,
            "a relative alpha": cell.relative,
            **{f"the stopping rule {name}": value for name, value in cell.task.other_rules.items()},
        }
        for what in (what for what, is_asked in lacking.items() if is_asked):
            raise _too_old(folder, FIRST, what)


def _too_old(folder: Path, format: int, what: str) -> InputError:
    return InputError(
        f"{folder} has format {format}, which cannot hold {what}; use a new folder, or first copy this one "
        f"into format {NEWEST} with {upgrading(folder)}."
    )


def old_rule(folder: Path) -> str:
    return (
        f"Note: this folder has format 1, so a run counts as converged if it ends within 1e-10 of the stated "
        f"root. {upgrading(folder)} makes a copy that judges each run by the root that it was approaching."
    )


def upgrading(folder: Path) -> str:
    return f"`broydenlab merge {shlex.quote(str(folder))} --upgrade --out NEW`"
