"""`theory`: predicted limits beside those of one run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Unpack

from broydenlab._analysis.one_run.theory import (
    FAILS,
    UNDECIDED,
    Findings,
    LimitCheck,
    examine,
    read_order,
    set_up_theory,
)
from broydenlab._campaign.settings.declared import ForTheory, Measuring, engine_of
from broydenlab._campaign.settings.declaring import part, with_keywords
from broydenlab._presentation import numbers
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences.caveats import assumed, unsettled
from broydenlab._presentation.sentences.endings import outcome
from broydenlab._presentation.tables import AS_IS, FLOAT, Column, Table
from broydenlab._verbs.single import describe, run_attrs
from broydenlab.problems import Problem

if TYPE_CHECKING:
    import pandas as pd

_QUANTITIES = {
    "repulsion": "growth of ‖e‖ a step",
    "q": "q",
    "q_eps": "Q",
    "delta": "δ",
    "order": "q-order",
    "step": "‖s‖/‖e‖",
    "range": "‖P_X e‖/‖P_N e‖²",
    "residual": "‖F‖/‖e‖{power}",
    "zeta": "ζ/‖e‖",
    "updates": "Σ ε from k/2 to k",
    "kernel": "‖Bφ‖",
    "independence": "σ_min of the last n unit steps",
}
_DIGITS = 6


@with_keywords
def theory(
    problem: str | PathLike[str] | Problem,
    start: str | Sequence[object] | None = None,
    *,
    assume_order: int | None = None,
    **given: Unpack[ForTheory],
) -> "pd.DataFrame":
    """The limits that theory predicts beside those of one run, with a row per `check`.

    `predicted` and `measured` are text, as printed. `log10_predicted` and `log10_measured` are numbers; where
    `is_bound` is true, the measured value is smaller still. `attrs` has what `single` gives, and `confirmed`:
    the run converged and every prediction holds. The keywords are the flags of `broydenlab theory`.
    Each quantity in `measure` adds a row, whose `log10_measured` is that of its size.
    """
    order = read_order(assume_order, "assume_order")
    setup = set_up_theory(problem, start, **part(Measuring, given))
    return Predictions(examine(setup, order, engine_of(given))).frame()


@dataclass(frozen=True)
class Predictions(Result):
    findings: Findings

    def data(self) -> Table:
        exponent = (self.findings.claims.order or 1) + 1
        power = {2: "²", 3: "³"}.get(exponent, f"^{exponent}")
        columns = [
            Column("check", lambda check: check.name),
            Column("quantity", lambda check: check.quantity or _QUANTITIES[check.name].format(power=power)),
            Column("predicted", _predicted),
            Column("measured", _measured),
            Column("basis", lambda check: check.basis, AS_IS),
            Column("verdict", lambda check: check.verdict),
            Column("log10_predicted", lambda check: check.predicted, FLOAT, only_in_frame=True),
            Column("log10_measured", lambda c: c.measured and c.measured.log10, FLOAT, only_in_frame=True),
            Column("is_bound", lambda c: bool(c.measured and c.measured.bound), only_in_frame=True),
        ]
        return Table(self.findings.checks, columns)

    def tables(self, format: str) -> list[Table]:
        findings, cell = self.findings, self.findings.setup.cell
        notes = [
            findings.claims.reason,
            outcome(cell, findings.trace),
            "Values are measured at that k, with e = u − ū.",
            *_doubts(findings),
        ]
        return [replace(self.data(), title=describe(cell), notes=notes)]

    def answer(self) -> list[str]:
        return [f"This run {'confirms' if self.is_success() else 'does not confirm'} the theory."]

    def remarks(self, format: str) -> list[str]:
        cell = self.findings.setup.cell
        if format != "csv" or (self.is_success() and cell.problem.has_root and not assumed(cell.problem)):
            return []
        return [outcome(cell, self.findings.trace), *_doubts(self.findings)]

    def attrs(self) -> dict[str, object]:
        return run_attrs(self.findings.setup.cell, self.findings.trace) | {"confirmed": self.is_success()}

    def is_success(self) -> bool:
        return self.findings.confirmed


def _doubts(findings: Findings) -> list[str]:
    """What to make of the predictions that were not confirmed."""
    sentences = []
    if failed := [check for check in findings.checks if check.verdict == FAILS]:
        sentences.append(f"Not so on this run: {', '.join(check.name for check in failed)}.")
        if failed[0].basis != "assumed":
            sentences.append(
                "The theory gives limits, and for most starts near the root with a small β: "
                "try another start, or a lower tolerance."
            )
    if undecided := [check.name for check in findings.checks if check.verdict == UNDECIDED]:
        sentences.append(f"Undecided: {', '.join(undecided)}. That needs a run that gets closer to the root.")
    last, doubted = findings.trace.iterations, findings.trace.unsettled
    sentences += [unsettled(name, f"at k = {last}") for name in doubted if last in doubted[name]]
    return sentences


def _predicted(check: LimitCheck) -> str:
    if check.predicted is not None and math.isnan(check.predicted):
        return "positive"
    return numbers.rate_from_log10(check.predicted, _DIGITS)


def _measured(check: LimitCheck) -> str:
    if check.measured is None:
        return ""
    if check.measured.bound:
        return f"< 1e{math.ceil(check.measured.log10)}"
    return "-" * check.measured.is_negative + numbers.rate_from_log10(check.measured.log10, _DIGITS)
