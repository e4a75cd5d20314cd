"""Predicted limits beside measured ones."""

import math

from broydenlab._analysis.theory import Check, Findings
from broydenlab._analysis.verdicts import FAILS, UNDECIDED
from broydenlab._presentation import numbers
from broydenlab._presentation.formats import Table
from broydenlab._presentation.run_endings import outcome
from broydenlab._presentation.run_tables import describe

HEADER = ("check", "quantity", "predicted", "measured", "basis", "verdict")

_QUANTITIES = {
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


def theory_table(findings: Findings) -> Table:
    cell, exponent = findings.setup.cell, (findings.claims.order or 1) + 1
    power = {2: "²", 3: "³"}.get(exponent, f"^{exponent}")
    rows = [
        [c.name, _QUANTITIES[c.name].format(power=power), _predicted(c), _measured(c), c.basis, c.verdict]
        for c in findings.checks
    ]
    notes = [
        findings.claims.reason,
        outcome(cell, findings.trace),
        "Values are measured at that k, with e = u − ū.",
        *doubts(findings),
    ]
    return Table(HEADER, rows, describe(cell), notes)


def doubts(findings: Findings) -> list[str]:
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
    return sentences


def _predicted(check: Check) -> str:
    if check.predicted is not None and math.isnan(check.predicted):
        return "positive"
    return numbers.rate_from_log10(check.predicted, _DIGITS)


def _measured(check: Check) -> str:
    if check.measured is None:
        return ""
    if check.measured.bound:
        return f"< 1e{math.ceil(check.measured.log10)}"
    return numbers.rate_from_log10(check.measured.log10, _DIGITS)
