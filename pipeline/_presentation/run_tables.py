"""One run as a table with a row per iteration."""

from broydenlab._analysis.extras import Extras
from broydenlab._analysis.orders import Floats, computational_order
from broydenlab._campaign.cell import Cell
from broydenlab._presentation import assumed, numbers
from broydenlab._presentation.formats import Table
from broydenlab._presentation.labels import symbol, unmeasured
from broydenlab._presentation.run_endings import outcome
from broydenlab.solvers._door import Trace

QUANTITIES = (
    *("residual", "error", "r", "q", "eps", "r_eps", "q_eps"),
    *("delta", "zeta", "lambda1", "lambda2", "e_norm", "step", "coc", "acoc"),
)
RATES = ("r", "q", "r_eps", "q_eps")
QUOTIENTS = ("delta", "coc", "acoc")

_OPENING, _TOGETHER = 10, 4


def quantities(trace: Trace) -> dict[str, Floats]:
    """The `QUOTIENTS` as they are, and the other `QUANTITIES` as logarithms."""
    coc, acoc = (computational_order(trace.log10[name]) for name in ("error", "step"))
    return {**trace.log10, "delta": trace.delta, "coc": coc, "acoc": acoc}


def run_table(
    cell: Cell, trace: Trace, extras: Extras, format: str, every: int = 1, run: int | None = None
) -> Table:
    """CSV has the columns' names and seven digits; the other formats have the paper's symbols and digits.

    With `every`, only the opening iterations stay, the last few, and a few from each multiple of it.
    """
    last = trace.iterations
    shown = [k for k in range(last + 1) if k <= _OPENING or k % every < _TOGETHER or k > last - _TOGETHER]
    text = _in_full if format == "csv" else _as_in_paper
    values, missing = quantities(trace), "" if format == "csv" else "?"
    header = ["k", *QUANTITIES, *extras.iterates, *extras.orders]
    rows = [
        [
            k,
            *(text(name, float(values[name][k])) for name in QUANTITIES),
            *(numbers.every_digit(column[k]) or missing for column in extras.iterates.values()),
            *(text("coc", float(column[k])) for column in extras.orders.values()),
        ]
        for k in shown
    ]
    if format == "csv":
        return Table(header, rows)
    title = describe(cell) if run is None else f"Run {run} of {cell.id}. {describe(cell)}"
    ending = outcome(cell, trace) if trace.status == "converged" else f"Not converged: {trace.status}."
    notes = [ending, _precision(cell, trace), "An undefined value is shown as -1.", *unmeasured([cell])]
    if not cell.problem.has_root:
        notes.append(
            "‖u‖ is the distance from the limit." if trace.root else "With no limit there is no error."
        )
    return Table(list(map(symbol, header)), rows, title, [*notes, *_about(cell, extras)])


def _about(cell: Cell, extras: Extras) -> list[str]:
    notes = []
    if extras.iterates:
        if list(extras.iterates) != list(cell.problem.variables):
            names = zip(extras.iterates, cell.problem.variables, strict=True)
            notes.append(f"The iterates: {', '.join(f'{column} is {name}' for column, name in names)}.")
        if any(None in column for column in extras.iterates.values()):
            notes.append("A coordinate that could not be confirmed is shown as ?.")
    if extras.orders:
        notes.append("Order m is the logarithm of the error over that of the error m steps before.")
    return notes


def is_left_to_tell(cell: Cell, trace: Trace, format: str) -> bool:
    """Whether the `outcome` has news that the table in this format does not give."""
    has_news = not cell.problem.has_root or any((cell.task.rtol, cell.task.step_tol, cell.task.error_tol))
    return trace.status != "converged" or (
        format == "csv" and bool(has_news or assumed.notices(cell.problem))
    )


def describe(cell: Cell) -> str:
    """The problem, the method and what else decides a run from a given start."""
    beta = f", β = {cell.task.beta}, seed {cell.seed}" if cell.task.beta != "0" else ""
    later = "".join(f", {symbol(name)} = {value}" for name, value in cell.departures().items())
    return f"{cell.problem.name}: {cell.method.label}{beta}, tol = {cell.task.tol}{later}"


def mismatch(disagreements: list[str]) -> str:
    return f"The stored row does not confirm this run: {'; '.join(disagreements)}."


def _precision(cell: Cell, trace: Trace) -> str:
    checked = cell.task.digits is None and trace.status != "unresolved"
    return (
        f"Computed at {trace.bits} bits, {'and checked at a second precision' if checked else 'unchecked'}."
    )


def _in_full(name: str, value: float) -> str:
    if name in QUOTIENTS:
        return numbers.plain(value)
    return numbers.rate_from_log10(value) if name in RATES else numbers.from_log10(value)


def _as_in_paper(name: str, value: float) -> str:
    if name in QUOTIENTS:
        text = numbers.fixed(value, 3)
    else:
        text = numbers.short_rate(value, 3) if name in RATES else numbers.from_log10(value, 2)
    return text or numbers.UNDEFINED_IN_PAPER
