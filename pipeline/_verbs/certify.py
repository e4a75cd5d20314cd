"""`certify`: the verdict on each run that was tried, and for a reader their counts in each cell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from os import PathLike
from typing import TYPE_CHECKING, Unpack

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.stored import GivenCode
from broydenlab._campaign.settings.declared import Cluster, ForCertify
from broydenlab._campaign.settings.declaring import part, with_keywords
from broydenlab._certification.certificate import VERDICTS, Certificate
from broydenlab._certification.certifying import Certification, certify_folder
from broydenlab._presentation.cells import by_problem, key_columns
from broydenlab._presentation.result import Result
from broydenlab._presentation.tables import AS_IS, Column, Style, Table, with_notes
from broydenlab._scheduling.options import Options
from broydenlab.solvers._door import in_words, largest_bounds

if TYPE_CHECKING:
    import pandas as pd

_LEGEND = (
    "A run is proved if its status, its counts and each stored value to six digits follow from enclosures in "
    "ball arithmetic, on the equations as typed. Extremes are the runs behind the table's least and greatest "
    "values. Where a proved row stores 0, the true value is at most the bound shown."
)


@with_keywords
def certify(
    path: str | PathLike[str],
    *,
    all: bool = False,
    **given: Unpack[ForCertify],
) -> "pd.DataFrame":
    """Prove a folder's rows in ball arithmetic, with a row for each `cell` and `run` that was tried.

    It tries the runs behind the table's extremes and a sample of each status, or `all`. The `verdict` is
    proved, refuted or open, and the last two have a `reason`. A proof has one if it assumes that something is
    0: it says what, and with which bound. Where a proved row stores 0, the true value is at most 10 to the
    `log10_zero_bound`. `attrs` has `refuted`, true if any run is, and a `message`.

    A folder does not store code, so the runs of a method of your own are open without that `method`,
    and so are those with a quantity of your own without its `measure`.
    """
    return Proofs.of(path, all, given).frame()


def _bound(log10: float | None) -> str:
    """Rounded up to a power of ten, so that it stays a bound."""
    return "" if log10 is None else "0" if log10 == -math.inf else f"1e{math.ceil(log10)}"


_BOUND = Style(_bound, _bound, is_log10=True)


@dataclass(frozen=True)
class Proofs(Result):
    found: Certification

    @classmethod
    def of(cls, path: str | PathLike[str], everything: bool, given: ForCertify) -> "Proofs":
        return cls(certify_folder(path, everything, Options(**part(Cluster, given)), GivenCode.of(given)))

    @property
    def faults(self) -> list[str]:
        return self.found.faults

    def data(self) -> Table:
        columns = [
            Column("cell", lambda tried: tried.cell, AS_IS),
            Column("run", lambda tried: tried.run, AS_IS),
            Column("verdict", lambda tried: tried.proof.verdict, AS_IS),
            Column("reason", lambda tried: tried.proof.reason, AS_IS),
            Column("zero_bound", lambda tried: tried.proof.log10_zero_bound, _BOUND),
        ]
        return Table(self.found.proofs, columns)

    def tables(self, format: str) -> list[Table]:
        return proof_tables(self.found.cells, self.found.certificate)

    def answer(self) -> list[str]:
        return [verdict(self.found.certificate)]

    def text(self, width: int | None = None) -> str:
        return "\n\n".join([*self.answer(), super().text(width)])

    def remarks(self, format: str) -> list[str]:
        return [] if format == "text" else self.answer()

    def attrs(self) -> dict[str, object]:
        return {"refuted": self.found.is_refuted, "message": verdict(self.found.certificate)}

    def is_success(self) -> bool:
        return not (self.found.is_refuted or self.faults)


def verdict(certificate: Certificate) -> str:
    cells = certificate.values()
    proved, refuted, undecided = (sum(cell.counts[name] for cell in cells) for name in VERDICTS)
    if not (tried := proved + refuted + undecided):
        return "No run was tried."
    caveat = ""
    if assuming := sum(cell.assuming for cell in cells):
        assumed = in_words(reduce(largest_bounds, (cell.assumed for cell in cells)))
        caveat = f" Of the proofs, {assuming:,} assume{'s' * (assuming == 1)} {assumed}."
    if refuted:
        text = f"REFUTED: {refuted:,} of the {tried:,} runs tried; {proved:,} proved, {undecided:,} open."
        return text + caveat
    text = f"Proved: {proved:,} of the {tried:,} runs tried; none refuted, {undecided:,} open."
    if extremes := sum(cell.extremes for cell in cells):
        behind = sum(cell.extremes_proved for cell in cells)
        text += f" Of the runs behind the table's extremes, {behind:,} of {extremes:,} are proved."
    return text + caveat


def proof_tables(cells: Sequence[Cell], certificate: Certificate) -> list[Table]:
    """A table for each problem, one of what its proofs assume, and one of the runs that are not proved."""

    def count(verdict: str) -> Column:
        return Column(verdict, lambda found: found.counts[verdict])

    counts = [
        Column("runs", lambda found: found.stored),
        Column("tried", lambda found: sum(found.counts.values())),
        *map(count, VERDICTS),
        Column("extremes proved", lambda found: f"{found.extremes_proved} of {found.extremes}"),
        Column("zeros at most", lambda found: found.log10_zero_bound, _BOUND),
    ]
    columns = [column.printed_of(lambda cell: certificate[cell.id]) for column in counts]
    tables = [
        Table(group, columns, key_columns(group), f"{name}: proofs")
        for name, group in by_problem(cell for cell in cells if cell.id in certificate)
    ]
    assumptions = [
        [name, found.assuming, what, _bound(log10)]
        for name, found in certificate.items()
        for what, log10 in found.assumed.items()
    ]
    if assumptions:
        header = ["cell", "proofs", "assumed to be 0", "proved to be at most"]
        tables.append(Table.of(header, assumptions, "Proved only on an assumption"))
    exceptions = [[name, *exception] for name, found in certificate.items() for exception in found.exceptions]
    if exceptions:
        exceptions.sort(key=lambda row: row[2] != "refuted")
        more = sum(x.counts["refuted"] + x.counts["open"] for x in certificate.values()) - len(exceptions)
        notes = [f"`certify --format csv` also lists the other {more:,}."] if more else []
        tables.append(Table.of(["cell", "run", "verdict", "reason"], exceptions, "Not proved", notes, keys=2))
    return with_notes(tables, _LEGEND)
