"""One run as a table with a row per iteration, and how it ended in words."""

from broydenlab._campaign.cell import Cell
from broydenlab._presentation import numbers
from broydenlab._presentation.formats import Table
from broydenlab._presentation.labels import symbol
from broydenlab.solvers._door import Trace

QUANTITIES = (
    *("residual", "error", "r", "q", "eps", "r_eps", "q_eps"),
    *("delta", "zeta", "lambda1", "lambda2", "e_norm"),
)
RATES = ("r", "q", "r_eps", "q_eps")

_OPENING, _TOGETHER = 10, 4


def run_table(cell: Cell, trace: Trace, format: str, every: int = 1, run: int | None = None) -> Table:
    """CSV has the columns' names and seven digits; the other formats have the paper's symbols and digits.

    With `every`, only the opening iterations stay, the last few, and a few from each multiple of it.
    """
    last = trace.iterations
    shown = [k for k in range(last + 1) if k <= _OPENING or k % every < _TOGETHER or k > last - _TOGETHER]
    text = _in_full if format == "csv" else _as_in_paper
    values = {**trace.log10, "delta": trace.delta}
    rows = [[k, *(text(name, float(values[name][k])) for name in QUANTITIES)] for k in shown]
    if format == "csv":
        return Table(["k", *QUANTITIES], rows)
    title = describe(cell) if run is None else f"Run {run} of {cell.id}. {describe(cell)}"
    ending = outcome(cell, trace) if trace.status == "converged" else f"Not converged: {trace.status}."
    notes = [ending, _precision(cell, trace), "An undefined value is shown as -1."]
    return Table(["k", *map(symbol, QUANTITIES)], rows, title, notes)


def describe(cell: Cell) -> str:
    """The problem, the method and what else decides a run from a given start."""
    beta = f", β = {cell.task.beta}, seed {cell.seed}" if cell.task.beta != "0" else ""
    later = "".join(f", {symbol(name)} = {value}" for name, value in cell.departures().items())
    return f"{cell.problem.name}: {cell.method.label}{beta}, tol = {cell.task.tol}{later}"


def outcome(cell: Cell, trace: Trace) -> str:
    """The status and its reason, in a sentence or two."""
    k, task = trace.iterations, cell.task
    residual, error = (numbers.from_log10(float(trace.log10[name][k]), 5) for name in ("residual", "error"))
    if trace.status == "converged":
        return f"Converged at k = {k}, with residual {residual} and error {error}."
    reasons = {
        "other_root": (
            f"the residual {residual} meets the tolerance at k = {k}, but the error is {error}, above 1e-10. "
            "This is another root, or F is small far from the root; if so, lower the tolerance"
        ),
        "iteration_limit": (
            f"the residual is still {residual} at the limit of {k} iterations, and the error is {error}. "
            "Raise the limit, or start closer to the root"
        ),
        "singular": f"the matrix at k = {k} is singular, so there is no next step. Try another start",
        "diverged": f"the iterates blow up at k = {k}. Start closer to the root",
        "domain_error": f"at k = {k} the run leaves the domain of F or F′. Start closer to the root",
        "unresolved": (
            f"no two precisions up to {trace.bits} bits agreed on this run, so its values are unchecked. "
            f"Try a limit below {task.max_iterations} iterations, or fix the digits"
        ),
    }
    return f"Not converged ({trace.status}): {reasons[trace.status]}."


def mismatch(disagreements: list[str]) -> str:
    return f"The stored row does not confirm this run: {'; '.join(disagreements)}."


def _precision(cell: Cell, trace: Trace) -> str:
    checked = cell.task.digits is None and trace.status != "unresolved"
    return (
        f"Computed at {trace.bits} bits, {'and checked at a second precision' if checked else 'unchecked'}."
    )


def _in_full(name: str, value: float) -> str:
    if name == "delta":
        return numbers.plain(value)
    return numbers.rate_from_log10(value) if name in RATES else numbers.from_log10(value)


def _as_in_paper(name: str, value: float) -> str:
    if name == "delta":
        text = numbers.fixed(value, 3)
    else:
        text = numbers.short_rate(value, 3) if name in RATES else numbers.from_log10(value, 2)
    return text or numbers.UNDEFINED_IN_PAPER
