"""The file that makes a folder self-contained: its format, its columns, and every cell in full."""

import json
import platform
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from types import MappingProxyType
from typing import Any

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import COLUMNS, FIRST, NEWEST, TYPES, Layout
from broydenlab._campaign.kept import Kept
from broydenlab._storage.errors import FolderError
from broydenlab._storage.formats import layout_checksum
from broydenlab._storage.kept import KeptFile
from broydenlab._storage.ranges import gaps, union
from broydenlab._version import __version__
from broydenlab.problems import InputError
from broydenlab.problems._door import by_earlier_rule

MANIFEST = "_campaign.json"
_BEGINNING = re.compile(rb'{\s*"format_version": *(?:([12]),|[0-9]+,\s*"layout_checksum": *"([0-9a-f]+)")')

Skipped = Mapping[str, Sequence[range]]
"""By cell id: runs below its count that a plan leaves out. Only `trim` makes any."""
NONE_SKIPPED: Skipped = MappingProxyType({})


@dataclass(frozen=True)
class Manifest:
    """Each cell with its planned runs, by id, and each set of library versions that planned some.

    Its cells have its layout.
    """

    cells: dict[str, tuple[Cell, int]] = field(default_factory=dict)
    versions: list[dict[str, str]] = field(default_factory=list)
    skipped: Skipped = field(default_factory=dict)
    layout: Layout = field(default_factory=Layout)

    @classmethod
    def read(cls, folder: Path, at_hand: Iterable[Kept] = ()) -> "Manifest":
        """A kept file that is `at_hand` is not taken from the folder, where it may be damaged."""
        files = {file.name: file for file in at_hand}

        def kept(name: str) -> Kept:
            return files.setdefault(name, KeptFile(folder, name))

        path = folder / MANIFEST
        text = path.read_bytes()
        try:
            document = json.loads(text)
            version = document["format_version"]
            if version in range(FIRST, NEWEST + 1):
                if not document["cells"]:
                    raise ValueError("it has no cell")
                layout = _layout(document) if version == NEWEST else Layout(int(version))
                cells = dict(_entry(entry, layout, kept) for entry in document["cells"])
                skipped = {entry["id"]: _skipped(entry) for entry in document["cells"] if "skipped" in entry}
                return cls(cells, [dict(v) for v in document["versions"]], skipped, layout)
            if not version > NEWEST:
                raise ValueError(f"there is no format version {version}")
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
            raise FolderError(
                f"{path} is damaged ({type(error).__name__}: {str(error).rstrip('.')}); restore it, or "
                "delete it and repeat the `run` that made the folder, which keeps every shard"
            ) from error
        raise InputError(
            f"{folder} has format version {version}, which is newer than this broydenlab's format version "
            f"{NEWEST}; upgrade broydenlab."
        )

    def planned(self, cell: Cell) -> list[range]:
        """The cell's runs that belong in the folder."""
        _, runs = self.cells.get(cell.id, (cell, 0))
        return gaps(range(runs), self.skipped.get(cell.id, ()))

    def covers(self, cells: Iterable[tuple[Cell, int]], skipped: Skipped = NONE_SKIPPED) -> bool:
        return not any(
            gaps(range(runs), [*skipped.get(cell.id, ()), *self.planned(cell)]) for cell, runs in cells
        )

    def extended(
        self,
        cells: Iterable[tuple[Cell, int]],
        versions: Iterable[dict[str, str]],
        skipped: Skipped = NONE_SKIPPED,
    ) -> "Manifest":
        """With these cells too, and their runs but for the `skipped` ones."""
        more = {
            cell: self.planned(cell) + gaps(range(runs), skipped.get(cell.id, ())) for cell, runs in cells
        }
        versions = self.versions + [v for v in versions if v not in self.versions]
        return replace(self.replanned(more), versions=versions)

    def replanned(self, plans: Mapping[Cell, Iterable[range]]) -> "Manifest":
        """With just these runs of these cells. A cell with none is taken out."""
        cells, skipped = dict(self.cells), dict(self.skipped)
        for cell, parts in plans.items():
            skipped.pop(cell.id, None)
            if parts := union(parts):
                stored, _ = cells.get(cell.id) or (cell.in_layout(self.layout), 0)
                cells[cell.id] = stored, parts[-1].stop
                if holes := gaps(range(parts[-1].stop), parts):
                    skipped[cell.id] = holes
            else:
                del cells[cell.id]
        return replace(self, cells=cells, skipped=skipped)

    def to_bytes(self) -> bytes:
        cells = [
            {"id": cell.id, "runs": runs, "cell": self._stored(cell)} for cell, runs in self.cells.values()
        ]
        for name, entry in zip(self.cells, cells, strict=True):
            if name in self.skipped:
                entry["skipped"] = [[runs.start, runs.stop] for runs in self.skipped[name]]
        document: dict[str, object] = {"format_version": self.layout.format}
        if self.layout.format == NEWEST:
            document["layout_checksum"] = layout_checksum(self.layout)
            document |= {"columns": self.layout.columns, "quantities": self.layout.quantities}
        document |= {"versions": self.versions, "cells": cells}
        return json.dumps(document, indent=1).encode() + b"\n"

    def _stored(self, cell: Cell) -> dict[str, Any]:
        stored = cell.to_dict()
        if self.layout.format == FIRST:  # the first release refuses these keys, and they decide no row
            stored["problem"] = {k: v for k, v in stored["problem"].items() if k not in ("start", "box")}
        return stored


def present_layout(folder: Path) -> str | None:
    """The checksum of that in the folder's manifest at this moment, from its first bytes alone."""
    with suppress(OSError), open(folder / MANIFEST, "rb") as file:
        if found := _BEGINNING.match(file.read(128)):
            return found[2].decode() if found[2] else layout_checksum(Layout(int(found[1])))
    return None


def _layout(document: dict) -> Layout:
    """Were a damaged list believed, every shard would seem to be another folder's."""
    columns = document["columns"]
    further = {name: kind for name, kind in columns.items() if name not in COLUMNS}
    layout = Layout(NEWEST, further, dict(document["quantities"]))
    if layout_checksum(layout) != document["layout_checksum"] or layout.columns != columns:
        raise ValueError("its columns and quantities are not those that it was made with")
    if unknown := sorted(set(columns.values()) - TYPES):
        raise ValueError(f"there is no type of column {unknown[0]}")
    return layout


def _stored_cell(entry: dict, kept: Callable[[str], Kept]) -> Cell:
    """An earlier release may have taken a constant of the problem for 0, and the id then depends on that."""
    with suppress(InputError):
        if (cell := Cell.from_dict(entry["cell"], kept)).id == entry["id"]:
            return cell
    with by_earlier_rule():
        return Cell.from_dict(entry["cell"], kept)


def _entry(entry: dict, layout: Layout, kept: Callable[[str], Kept]) -> tuple[str, tuple[Cell, int]]:
    cell, runs = _stored_cell(entry, kept).in_layout(layout), entry["runs"]
    if cell.id != entry["id"]:
        raise ValueError(f"the settings of {entry['id']} are not those that its id was made from")
    if type(runs) is not int or runs < 1:
        raise ValueError(f"{cell.id} has no valid number of runs")
    return cell.id, (cell, runs)


def _skipped(entry: dict) -> list[range]:
    parts = [range(first, stop) for first, stop in entry["skipped"]]
    if not all(0 <= part.start < part.stop < entry["runs"] for part in parts):
        raise ValueError(f"{entry['id']} skips runs that it does not have")
    return union(parts)


@cache
def library_versions() -> dict[str, str]:
    versions = {"broydenlab": __version__, "python": platform.python_version()}
    for name in ("gmpy2", "python-flint", "numpy", "pyarrow", "distributed"):
        try:
            versions[name] = version(name)
        except PackageNotFoundError:
            versions[name] = "missing"
    return versions
