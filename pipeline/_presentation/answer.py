"""What `run` prints first: for each problem, how its runs went, and what to try if they went badly."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from operator import add

from broydenlab._analysis.overview import Prediction, Tally, prediction_for
from broydenlab._analysis.scan import Scanned
from broydenlab._presentation import numbers

Cells = Sequence[Scanned[Tally]]

_MOST_NAMED = 3  # methods or rates in one sentence
_LEAST_FASTER_ORDER = 1.05  # the observed order of a linear rate stays closer to 1

_CLOSER = "start closer to the root (--j or --alpha)"
# What runs of a status did, and what to try where most end so.
_FAILURES = {
    "other_root": (
        "met the tolerance away from the root",
        f"a run must end within 1e-10 of the root, so try a lower --tol in a new folder, or {_CLOSER}",
    ),
    "iteration_limit": (
        "hit the iteration limit",
        f"{_CLOSER}, or try another --method, or a higher --max-iterations in a new folder",
    ),
    "singular": ("met a singular matrix", "try another --method, or perturb the first matrix with --beta"),
    "diverged": ("diverged", _CLOSER),
    "domain_error": ("left the domain of F", _CLOSER),
    "unresolved": (
        "stayed unresolved at every precision",
        "in a new folder, try a lower --max-iterations, or fix the --digits",
    ),
}


def answer(name: str, cells: Cells) -> str:
    """A few sentences on the cells of one problem."""
    total = _total(cells)
    if not total.runs:
        return f"{name}: no run is stored yet."
    opening = f"{name}: {total.converged:,} of {total.runs:,} run{'s' * (total.runs > 1)} converged"
    if total.converged:
        opening += f" ({numbers.percent(total.converged / total.runs)}){_rates(cells)}"
    return " ".join(filter(None, [f"{opening}.", _the_rest(total), _advice(cells)]))


def final_q(tally: Tally) -> str:
    return numbers.short_rate(tally.log10_q.median, 4)


def faster_order(tally: Tally) -> str:
    """The observed order, if nine runs in ten are faster than linear. That of Broyden's method is erratic."""
    least = tally.order.quantile(Fraction(1, 10))
    return numbers.fixed(tally.order.median, 2) if least and least >= _LEAST_FASTER_ORDER else ""


def predicted(prediction: Prediction) -> str:
    if prediction.q is not None:
        return numbers.fixed(prediction.q, 4) if prediction.q else "superlinear"
    return numbers.fixed(prediction.order, 2)


def _total(cells: Cells) -> Tally:
    return reduce(add, (cell.total for cell in cells))


def _rates(cells: Cells) -> str:
    """Methods with the same prediction share a clause."""
    groups: dict[tuple[Prediction, str], list[Scanned[Tally]]] = {}
    for cell in cells:
        if cell.total.log10_q.count:
            prediction = prediction_for(cell.cell.task)
            method = cell.cell.method
            shares = prediction.q or (prediction.q == 0 and method.has_matrix)  # Broyden's, however it begins
            groups.setdefault((prediction, "" if shares else method.label), []).append(cell)
    clauses = []
    for (prediction, _), group in list(groups.items())[:_MOST_NAMED]:
        methods = " and ".join(dict.fromkeys(cell.cell.method.label for cell in group))
        clauses.append((f"{methods} " if len(groups) > 1 else "") + _rate(_total(group), prediction))
    if len(groups) > _MOST_NAMED:
        clauses.append("the table has the other methods")
    return f"{':' if len(groups) > 1 else ','} {'; '.join(clauses)}" if clauses else ""


def _rate(tally: Tally, prediction: Prediction) -> str:
    if prediction.order and tally.order.count:
        return f"at order {numbers.fixed(tally.order.median, 2)} against a predicted {predicted(prediction)}"
    if prediction.q:
        return f"at q = {final_q(tally)} against a predicted {predicted(prediction)}"
    measured = f"at order {faster_order(tally)}" if faster_order(tally) else f"at q = {final_q(tally)}"
    if prediction.q == 0:
        return f"{measured}, where theory predicts superlinear convergence"
    return f"{measured}, with no prediction"


def _the_rest(total: Tally) -> str:
    parts = [f"{count:,} {_failure(status)[0]}" for status, count in total.failures]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    if total.off_rate:
        off_rate = f"Of those, {total.off_rate:,} ended off the expected rate"
        return f"{off_rate}; of the rest, {listed}." if parts else f"{off_rate}."
    return f"{'Of the rest' if total.converged else 'Instead'}, {listed}." if parts else ""


def _advice(cells: Cells) -> str:
    def which(bad: Cells) -> str:
        if len(bad) == len(cells):
            return "Most runs"
        methods = [cell.cell.method.label for cell in cells]
        bad_methods = dict.fromkeys(cell.cell.method.label for cell in bad)
        if sum(map(methods.count, bad_methods)) == len(bad) and len(bad_methods) <= _MOST_NAMED:
            return f"Most runs of {' and '.join(bad_methods)}"
        return f"In {len(bad):,} of {len(cells):,} cells, most runs"

    if failing := [cell for cell in cells if 2 * cell.total.converged < cell.total.runs]:
        status, _ = _total(failing).failures[0]
        return f"{which(failing)} failed: {_failure(status)[1]}."
    if off_rate := [cell for cell in cells if 2 * cell.total.off_rate > cell.total.runs]:
        keep = "keep them with --filter off in a new folder"
        return f"{which(off_rate)} are off rate: {_CLOSER}, or {keep}."
    return ""


def _failure(status: str) -> tuple[str, str]:
    return _FAILURES.get(status, (f"ended as {status}", _CLOSER))
