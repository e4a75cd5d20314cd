"""Methods side by side: for each set of starts, a row per method."""

from collections.abc import Callable, Iterator
from functools import partial

from broydenlab._analysis.methods import WORK, MethodResult, MethodResults
from broydenlab._presentation import numbers
from broydenlab._presentation.formats import Table
from broydenlab._presentation.labels import INCOMPLETE, told_apart, with_interval

_STYLES: dict[str, Callable[[float | None], str]] = {
    "converged": numbers.percent,
    "log10_q": partial(numbers.short_rate, decimals=4),
    "order": partial(numbers.fixed, decimals=3),
    **dict.fromkeys(WORK, partial(numbers.fixed, decimals=1)),
}
_BLOCKS = {
    "convergence": {"converged": "converged", "log10_q": "final q", "order": "order"},
    "work": dict(zip(WORK, ("iterations", "F evaluations", "Jacobians", "factorisations"), strict=True)),
}
_LEGEND = (
    "Brackets hold 95% confidence intervals. The final q and the order are medians, and the work to reach "
    "the tolerance is a mean, over the runs that converged to the root. Order 1 is linear convergence, at "
    "the rate q."
)


def method_tables(results: MethodResults) -> list[Table]:
    tables = [table for group in results.groups for table in _group_tables(group)]
    notes = [_LEGEND, *([INCOMPLETE] if results.faults else [])]
    return [*tables[:-1], tables[-1]._replace(notes=notes)] if tables else []


def _group_tables(group: list[MethodResult]) -> Iterator[Table]:
    cells = [result.cell for result in group]
    first = cells[0]
    starts = "the pixels of a map" if first.grid else f"seed {first.seed}"
    where = f"α = {first.alpha}" if first.alpha else "a box"
    title = f"{first.problem.name}, {where}, {starts}, tol = {first.task.tol}, "
    title += f"at most {first.task.max_iterations} iterations"
    if any(result.faults for result in group):
        title += " (INCOMPLETE)"
    keys = {"method": [cell.method.label for cell in cells]}
    if any(cell.task.beta != "0" for cell in cells):
        keys["β"] = [cell.task.beta for cell in cells]
    keys = told_apart(keys, cells)
    for subject, headings in _BLOCKS.items():
        columns = dict(keys)
        if subject == "convergence":
            columns["runs"] = [str(result.runs) for result in group]
            columns["unresolved"] = [str(result.unresolved) for result in group]
        for name, heading in headings.items():
            columns[heading] = [with_interval(_STYLES[name], *result.estimates[name]) for result in group]
        yield Table(
            list(columns), list(zip(*columns.values(), strict=True)), f"{title}: {subject}", (), len(keys)
        )
