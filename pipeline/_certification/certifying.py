"""Tries the selected runs of a folder on Dask's workers."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from os import PathLike
from typing import NamedTuple

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES, Layout
from broydenlab._campaign.methods.stored import GivenCode
from broydenlab._campaign.rows import for_worker, is_kept, labels
from broydenlab._campaign.sampling import NoProblem, batch_of, run_of
from broydenlab._certification.certificate import CellCertificate, Certificate, digest, save
from broydenlab._certification.selection import Row, changed_rows, select
from broydenlab._scheduling.options import Options
from broydenlab._scheduling.progress import Progress, say
from broydenlab._storage.errors import FolderError
from broydenlab._storage.folder import Folder
from broydenlab.problems import InputError
from broydenlab.solvers._door import UNSETTLED, Proof, limit_of, prove

_ADVICE = "A proof takes far longer than its run. Ctrl-C stops, and leaves the folder as it is."


class Tried(NamedTuple):
    cell: str  # its id
    run: int
    proof: Proof


@dataclass(frozen=True)
class Certification:
    cells: list[Cell]
    certificate: Certificate
    proofs: list[Tried]
    faults: list[str]

    @property
    def is_refuted(self) -> bool:
        return any(cell.counts["refuted"] for cell in self.certificate.values())


@dataclass(frozen=True)
class _Items:
    """Rows are read as they are needed, though their number is known."""

    count: int
    items: Iterator[tuple[Cell, Row]]

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[tuple[Cell, Row]]:
        return self.items


def _in_words(item: tuple[Cell, Row]) -> str:
    return f"{item[0].id}, run {item[1]['index']}"


def certify_folder(
    path: str | PathLike[str], everything: bool, options: Options, code: GivenCode
) -> Certification:
    """`code` is what a folder lacks. The outcome is saved there, if it can be written."""
    folder = Folder.open(path)
    runnable = {cell.id: cell for cell, _ in folder.with_code(code).cells}
    selections = {selection.cell.id: selection for selection in select(folder, everything)}
    changed = {
        name: changed_rows(runnable[name], s.shards) if s.faults else [] for name, s in selections.items()
    }
    items = _Items(
        sum(len(selections[name]) + len(changed[name]) for name in selections),
        (
            (for_worker(runnable[name], range(row["index"], row["index"] + 1)), row)
            for name, s in selections.items()
            for row in chain(changed[name], s.rows())
        ),
    )
    certificate = {
        name: CellCertificate(digest(s.shards), s.stored, len(s.extremes)) for name, s in selections.items()
    }

    from broydenlab._scheduling.mapping import map_on_workers

    progress = Progress(len(items), visible=options.progress, verb="Tried")
    with closing(progress), progress.never_silent("No proof has ended", _ADVICE):
        proofs = list(map_on_workers(attempt, items, options, progress, _in_words))
    for name, run, proof in proofs:
        certificate[name].add(run, proof, run in selections[name].extremes)
    try:
        save(folder, certificate)
    except FolderError as error:
        say(f"The outcome is not saved for `report`. {error}.")
    faults = [fault for selection in selections.values() for fault in selection.faults]
    return Certification(list(runnable.values()), certificate, proofs, faults)


def attempt(item: tuple[Cell, Row]) -> Tried:
    """What a worker does with one stored row. That must also be that run's, and be `kept` by the rule."""
    cell, row = item
    return Tried(cell.id, row["index"], _proof(cell, row["index"], row))


def _proof(cell: Cell, run: int, stored: Row) -> Proof:
    if stored["status"] not in STATUSES:
        return Proof("refuted", f"there is no status {stored['status']!r}")
    batch = batch_of(cell, run, run + 1)
    row = {
        name: math.nan if stored.get(name) is None else stored[name] for name in Layout.of(cell.task).columns
    }
    row |= {name: stored.get(name) for name in ("root", "limit", UNSETTLED)}
    row["status"] = STATUSES.index(stored["status"])
    expected = labels(cell) | {
        "run": run,
        "start": None if math.isnan(batch.starts[0, 0]) else batch.starts[0].tolist(),
    }
    try:
        is_ordinary = not (cell.task.value_count or cell.plane)
        proof = prove(cell.task, batch, row) if is_ordinary else _on_its_own_problem(cell, run, row, expected)
    except InputError as error:  # a method of the user's own, without its code
        proof = Proof("open", str(error))
    if proof.verdict == "proved" or (proof.verdict == "open" and not cell.filter_by_root):
        # A wrong rate is the cause, and `kept` only its consequence
        expected["kept"] = bool(is_kept(cell, row | {"at_rate": proof.at_rate}))
    wrong = [
        f"{name} is {value}, not {stored[name]}" for name, value in expected.items() if stored[name] != value
    ]
    return Proof("refuted", "; ".join(wrong)) if wrong else proof


def _on_its_own_problem(cell: Cell, run: int, row: Row, expected: dict[str, object]) -> Proof:
    """Where a run brings numbers. It adds to what is `expected` of the row, whose label may be shared."""
    try:
        cell, batch = run_of(cell, run)
    except NoProblem as error:
        expected |= {"status": "domain_error", "iterations": 0, "root": None}
        return Proof("open", str(error))
    expected |= {"drawn": list(cell.drawn.values())} if cell.drawn else {}
    if cell.drawn and row["root"] is not None:
        root = limit_of(cell.task, batch)
        expected["root"], row = root and cell.label_of(root), {**row, "root": root and root.label}
    return prove(cell.task, batch, row)
