"""What is said of runs that are not those of exact arithmetic: at fixed digits, or in a machine's format."""

import math
from collections.abc import Iterable

import numpy as np

from broydenlab._analysis.cells.attained import power_of
from broydenlab._analysis.one_run.unchecked import refuted
from broydenlab._campaign.cell import Cell
from broydenlab._presentation import numbers
from broydenlab._presentation.tables import plain_symbol
from broydenlab.problems._door import counted, stated_root
from broydenlab.solvers._door import Format, Trace

IF_TERMS_CANCEL = "where terms of size 1 cancel in F"

_MOST_NAMED = 4  # quantities
_ABOUT, _LESS = 2, 0.05  # decades
BROKEN_OFF = {
    "iteration_limit": "that is the iteration limit",
    "singular": "a pivot or another divisor of the method is 0",
    "diverged": "a number overflows",
    "domain_error": "F or a derivative has no value",
    "no_step": "there is no acceptable step",
}
_OTHER_ROOT = "Errors are against the stated root."


def no_machine(cells: Iterable[Cell]) -> list[str]:
    """A note, if any of them has fixed digits."""
    return [
        "--digits is no machine arithmetic: the run is rewritten about its root, and so gets far nearer to "
        "it than a program with as many digits would. For that, take --arithmetic, such as float64."
    ] * any(cell.task.digits for cell in cells)


def refuted_values(run: Trace) -> list[str]:
    """A warning, if the run has fixed digits and the check would not give what it shows."""
    if not run.task.digits:
        return []
    found, clauses = refuted(run), []
    if found.wrong:
        # The computational order comes first, as it is the one that gets quoted.
        quantities = sorted(found.wrong, key=lambda x: x.name != "coc")
        named = ", ".join(plain_symbol(x.symbol) for x in quantities[:_MOST_NAMED])
        named += f" and {len(quantities) - _MOST_NAMED} more" * (len(quantities) > _MOST_NAMED)
        first, example = min(k[0] for k in found.wrong.values()), quantities[0]
        k = found.wrong[example][-1]
        true, shown = (numbers.real(float(x.real(example.name)[k])) for x in (found.checked, run))
        instance = f"at k = {k}, {plain_symbol(example.symbol)} is {true}, not {shown}"
        clauses.append(f"values of {named}, from k = {first} on: {instance}")
    end = found.checked
    if end.status != "unresolved" and (end.iterations, end.status) != (run.iterations, run.status):
        what = "goes on" if end.status == "iteration_limit" else f"ends as {end.status}"
        clauses.append(f"how the run ends: at k = {end.iterations} the exact run {what}")
    advice = f"{run.task.digits} digits are too few for this run; leave out --digits."
    return [f"The check refutes {'. It also refutes '.join(clauses)}. {advice}"] * bool(clauses)


def allowed(bits: int | str, power: int) -> str:
    """The error that so many bits leave, as a formula."""
    return f"2^(−{bits}/{power})" if power > 1 else f"2^(−{bits})"


def log10_allowed(bits: int, power: int) -> float:
    return -bits / power * math.log10(2)


def theory(bits: int, power: int | None, log10_error: float) -> str:
    """A clause that follows an error. The bound is for an F whose terms have the size 1 and cancel."""
    if power is None:
        return ""
    bound = log10_allowed(bits, power)
    where = f" {IF_TERMS_CANCEL}" * (log10_error < bound - _ABOUT)
    return f"; theory allows {allowed(bits, power)} = {numbers.from_log10(bound, 2)}{where}"


def rounded_ending(run: Trace, rule: str, limit: str) -> str:
    """The verdict on a run in a format. `rule` is the one that it met, and `limit` names its root."""
    format, k, errors = run.task.format, run.iterations, run.values["error"]
    assert format
    residual, error = (numbers.from_log10(float(run.values[x][-1]), 2) for x in ("residual", "error"))
    where = f"at an error of {error} " if error else f"at a residual of {residual} " * bool(residual)
    where += f"after {counted(k, 'step')}"
    if run.status in BROKEN_OFF:
        what = f"ends {where}, as {BROKEN_OFF[run.status]}"
    elif run.status == "stalled":
        what = f"stalls {where}"
    else:
        what = f"stops {where}, {'as F is computed to be 0' if residual == '0' else f'by {rule}'}"
    least = float(np.fmin.reduce(errors))
    is_at_root = bool(run.root and run.root.label == getattr(stated_root(run.task.problem), "label", None))
    what += theory(format.bits, power_of(run.root), least) if is_at_root else ""
    sentences = [f"{run.status.replace('_', ' ').capitalize()}: in {name_of(format)} the run {what}."]
    if error and least < errors[-1] - _LESS:
        sentences.append(f"Its least error is {numbers.from_log10(least, 2)}, at k = {np.nanargmin(errors)}.")
    if run.left_exact is not None:
        sentences.append(f"It left the exact run at k = {run.left_exact}.")
    if not limit:
        return " ".join([*sentences, "It has come to no root."])
    return " ".join([*sentences, f"The limit is {limit}.", *[_OTHER_ROOT] * (not is_at_root)])


def name_of(format: Format) -> str:
    return f"{format.name} bits" if format.name.isdigit() else format.name


def how_computed(format: Format) -> str:
    return f"Computed in {name_of(format)}. ‖F‖ is as computed there, and the errors are exact."
