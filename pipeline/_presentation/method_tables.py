"""Methods side by side: for each set of starts, a row per method."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from broydenlab._analysis.census import MOST_PRINTED
from broydenlab._analysis.differences import WORK
from broydenlab._analysis.methods import MethodResult, MethodResults
from broydenlab._campaign.cell import Cell
from broydenlab._presentation import numbers, rates
from broydenlab._presentation.fitting import Columns
from broydenlab._presentation.formats import Table, table_of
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
_PAIRED_LEGEND = (
    "A difference is the method's value less the baseline's, start by start. Gained starts converged for the "
    "method alone, and lost ones for the baseline alone. The order (a median) and the work (a mean) are over "
    "the starts from which both converged."
)


def method_tables(results: MethodResults) -> list[Table]:
    tables = [table for group in results.groups for table in _group_tables(group, results.names)]
    has_roots = all(result.cell.problem.has_root for group in results.groups for result in group)
    notes = [
        _LEGEND if has_roots else _LEGEND.replace("the root", "a root"),
        *rates.of_means(entry for table in tables for row in table.rows for entry in row),
        *[_PAIRED_LEGEND] * any(map(_has_differences, results.groups)),
        *([INCOMPLETE] if results.faults else []),
    ]
    return [*tables[:-1], tables[-1]._replace(notes=notes)] if tables else []


def _group_tables(group: list[MethodResult], names: dict[Cell, str]) -> Iterator[Table]:
    cells = [result.cell for result in group]
    first = cells[0]
    starts = "the pixels of a map" if first.grid else f"seed {first.seed}"
    where = f"α = {first.alpha}" if first.alpha else "a box"
    where = f"{where}, {starts}" if first.alpha or first.box else "one start"
    title = f"{first.problem.name}, {where}, tol = {first.task.tol}, "
    title += f"at most {first.task.max_iterations} iterations"
    if any(result.faults for result in group):
        title += " (INCOMPLETE)"
    keys = {"method": [cell.method.label for cell in cells]}
    if any(cell.task.beta != "0" for cell in cells):
        keys["β"] = [cell.task.beta for cell in cells]
    keys = told_apart(keys, cells)
    several = len({label for result in group for label in result.by_root}) > 1
    for subject, headings in _BLOCKS.items():
        columns = dict(keys)
        if subject == "convergence":
            columns["runs"] = [str(result.runs) for result in group]
            columns["unresolved"] = [str(result.unresolved) for result in group]
            headings = {"converged": "converged"} if several else headings
        yield table_of(f"{title}: {subject}", columns | _estimates(headings, group), len(keys))
        if several and subject == "convergence":
            yield _by_root(f"{title}: by root", keys, group)
    if _has_differences(group):
        yield from _differences(title, keys, group, names)


def _has_differences(group: list[MethodResult]) -> bool:
    """From one start, they can be read off the tables above."""
    return any(result.against and result.against.pairs > 1 for result in group)


def _differences(
    title: str, keys: Columns, group: list[MethodResult], names: dict[Cell, str]
) -> Iterator[Table]:
    others = {index: result.against for index, result in enumerate(group) if result.against}
    keys = {name: [values[index] for index in others] for name, values in keys.items()}
    baseline = names[next(iter(others.values())).baseline]

    def counts(*headings: str) -> Columns:
        return {name: [str(getattr(against, name)) for against in others.values()] for name in headings}

    def estimates(headings: dict[str, str]) -> Columns:
        return {
            heading: [with_interval(partial(_signed, name), *one.estimates[name]) for one in others.values()]
            for name, heading in headings.items()
        }

    convergence = counts("pairs", "gained", "lost") | estimates({"converged": "converged", "order": "order"})
    for subject, columns in {
        "convergence": convergence,
        "work": counts("both") | estimates(_BLOCKS["work"]),
    }.items():
        yield table_of(f"{title}: {subject}, less that of {baseline}", keys | columns, len(keys))


def _signed(name: str, value: float | None) -> str:
    """The sign stays where the rest rounds to 0, so that an interval shows whether it holds 0."""
    return ("-" if value < 0 else "+") + _STYLES[name](abs(value)) if value else _STYLES[name](value)


def _by_root(title: str, keys: Columns, group: list[MethodResult]) -> Table:
    """The methods at one root stand together."""
    lines = [(label, index, at) for index, result in enumerate(group) for label, at in result.by_root.items()]
    runs: Counter[str] = Counter()
    for label, _, at in lines:
        runs[label] += at.runs
    lines.sort(key=lambda line: (-runs[line[0]], *line[:2]))
    columns = {"root": [label for label, _, _ in lines]}
    columns |= {name: [values[index] for _, index, _ in lines] for name, values in keys.items()}
    headings = _BLOCKS["convergence"] | {"converged": "share", "iterations": "iterations"}
    is_cut = any(result.census and result.census.unlisted != 0 for result in group)
    notes = [f"Each method has its {MOST_PRINTED} commonest roots here."] * is_cut
    return table_of(title, columns | _estimates(headings, [at for _, _, at in lines]), len(columns), notes)


def _estimates(headings: dict[str, str], results: list[MethodResult]) -> Columns:
    return {heading: [_estimate(name, result) for result in results] for name, heading in headings.items()}


def _estimate(name: str, result: MethodResult) -> str:
    """Where q wanders, the quotient of its last two logarithms is no order."""
    if name in ("log10_q", "order") and result.settling.wanders:
        return rates.in_place_of_q(result.settling) if name == "log10_q" else ""
    return with_interval(_STYLES[name], *result.estimates[name])
