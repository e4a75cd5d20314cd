"""The outcome of `certify`, in a sentence and in tables."""

import math
from collections.abc import Sequence
from functools import reduce

from broydenlab._campaign.cell import Cell
from broydenlab._certification.certificate import VERDICTS, Certificate
from broydenlab._presentation.formats import Table
from broydenlab._presentation.labels import by_problem, key_columns
from broydenlab.solvers._door import Proof, in_words, largest_bounds

_LEGEND = (
    "A run is proved if its status, its counts and each stored value to six digits follow from enclosures in "
    "ball arithmetic, on the equations as typed. Extremes are the runs behind the table's least and greatest "
    "values. Where a proved row stores 0, the true value is at most the bound shown."
)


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
    tables = []
    for name, group in by_problem([cell for cell in cells if cell.id in certificate], lambda cell: cell):
        keys, rows = key_columns(group), []
        for cell, *key in zip(group, *keys.values(), strict=True):
            found = certificate[cell.id]
            counts = [found.counts[verdict] for verdict in VERDICTS]
            extremes = f"{found.extremes_proved} of {found.extremes}"
            rows.append([*key, found.stored, sum(counts), *counts, extremes, _bound(found.log10_zero_bound)])
        header = [*keys, "runs", "tried", *VERDICTS, "extremes proved", "zeros at most"]
        tables.append(Table(header, rows, f"{name}: proofs", (), len(keys)))
    assumptions = [
        [name, found.assuming, what, _bound(log10)]
        for name, found in certificate.items()
        for what, log10 in found.assumed.items()
    ]
    if assumptions:
        header = ["cell", "proofs", "assumed to be 0", "proved to be at most"]
        tables.append(Table(header, assumptions, "Proved only on an assumption", (), 1))
    exceptions = [[name, *exception] for name, found in certificate.items() for exception in found.exceptions]
    if exceptions:
        exceptions.sort(key=lambda row: row[2] != "refuted")
        more = sum(found.counts["refuted"] + found.counts["open"] for found in certificate.values()) - len(
            exceptions
        )
        notes = [f"`certify --format csv` also lists the other {more:,}."] if more else []
        tables.append(Table(["cell", "run", "verdict", "reason"], exceptions, "Not proved", notes, 2))
    return [*tables[:-1], tables[-1]._replace(notes=[*tables[-1].notes, _LEGEND])] if tables else []


def run_by_run(proofs: Sequence[tuple[str, int, Proof]]) -> Table:
    rows = [
        [cell, run, proof.verdict, proof.reason, _bound(proof.log10_zero_bound)]
        for cell, run, proof in proofs
    ]
    return Table(["cell", "run", "verdict", "reason", "zero_bound"], rows)


def _bound(log10: float | None) -> str:
    """Rounded up to a power of ten, so that it stays a bound."""
    return "" if log10 is None else "0" if log10 == -math.inf else f"1e{math.ceil(log10)}"
