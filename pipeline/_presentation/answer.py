"""What `run` prints first: for each problem, how its runs went, and what to try if they went badly."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import add

from broydenlab._analysis.diagnosis import sampled
from broydenlab._analysis.locating import Place
from broydenlab._analysis.overview import Prediction, prediction_for
from broydenlab._analysis.roots import Reached
from broydenlab._analysis.tally import Tally
from broydenlab._campaign.cell import Cell
from broydenlab._presentation import assumed, numbers, rates
from broydenlab._presentation.advice import MOST_NAMED, Cells, advice
from broydenlab._presentation.root_digits import briefly, written
from broydenlab._presentation.root_kinds import kind_in_words
from broydenlab.solvers._door import METHODS, is_own

_FEWEST_DIGITS, _MOST_DIGITS = 6, 40  # of a coordinate in a sentence
_MOST_TRIED = 4  # problems. In a larger folder, no run is computed again for the sake of a sentence

_FATES = {
    "other_root": "reached another root",
    "no_root": "stopped without approaching a root",
    "iteration_limit": "hit the iteration limit",
    "singular": "met a singular matrix",
    "diverged": "diverged",
    "domain_error": "left the domain of F",
    "no_step": "found no acceptable step",
    "unresolved": "stayed unresolved at every precision",
}
_FATES_IN_FORMAT_1 = _FATES | {"other_root": "met the tolerance away from the root"}


def answer(name: str, cells: Cells, problems: int) -> str:
    """A few sentences on the cells of one problem, in a folder of so many."""
    may_try = problems <= _MOST_TRIED
    total, first = _total(cell.total for cell in cells), cells[0].cell
    if not total.runs:
        return f"{name}: no run is stored yet."
    opening = f"{name}: {total.converged:,} of {total.runs:,} run{'s' * (total.runs > 1)} converged"
    if total.converged:
        opening += f" ({numbers.percent(total.converged / total.runs)})"
        if first.problem.has_root:
            opening += _rates([(cell.cell, cell.total) for cell in cells], None, may_try)
        else:
            opening += ". ".join(_roots(cells, may_try))
    found = assumed.of_places(r.place for cell in cells for r in cell.listed if not first.problem.has_root)
    return " ".join(filter(None, [f"{opening}.", _the_rest(cells, total), *found, advice(cells, may_try)]))


def _total(tallies: Iterable[Tally]) -> Tally:
    return reduce(add, tallies)


def _roots(cells: Cells, may_try: bool) -> Iterator[str]:
    """The end of the opening sentence, then one for each of the commonest roots."""
    groups: dict[str, list[tuple[Cell, Reached]]] = {}
    for cell in cells:
        for reached in cell.listed:
            groups.setdefault(reached.place.label, []).append((cell.cell, reached))
    ranked = sorted(groups.values(), key=lambda group: -sum(reached.tally.runs for _, reached in group))
    places = [group[0][1].place for group in ranked]
    points = written(places, _FEWEST_DIGITS)

    def described(group: list[tuple[Cell, Reached]]) -> str:
        place, variables = group[0][1].place, cells[0].cell.problem.variables
        point = points[place.label]
        point = point if point.digits <= _MOST_DIGITS else written([place], _FEWEST_DIGITS)[place.label]
        measured = _rates([(cell, reached.tally) for cell, reached in group], place, may_try)
        return f"{place.label} ({briefly(variables, point.coordinates)}), {kind_in_words(place)}{measured}"

    cut = [cell for cell in cells if cell.unlisted]
    if len(ranked) == 1 and not cut:
        yield f", all to {described(ranked[0])}"
        return
    yield f", to {_how_many(cells, len(ranked))} roots"
    for group in ranked[:MOST_NAMED]:
        runs, listing = sum(reached.tally.runs for _, reached in group), {cell for cell, _ in group}
        is_exact = all(cell.cell in listing for cell in cut)
        yield f"{'' if is_exact else 'At least '}{runs:,} reached {described(group)}"


def _how_many(cells: Cells, listed: int) -> str:
    counts = [cell.census.roots for cell in cells if cell.census and cell.total.converged]
    if None in counts:
        return "a great many"
    if not any(cell.unlisted for cell in cells):
        return f"{listed:,}"
    return f"{'at least ' * (len(counts) > 1)}{max(listed, *filter(None, counts)):,}"


def _name(cell: Cell) -> str:
    """A user's method may have the name of a built-in one, and must not be pooled with that."""
    return "your " * (is_own(cell.method) and cell.method.name in METHODS) + cell.method_label


def _rates(tallies: Sequence[tuple[Cell, Tally]], place: Place | None, may_try: bool) -> str:
    """At one root. Methods with the same prediction share a clause."""
    groups: dict[tuple[Prediction, str], list[tuple[Cell, Tally]]] = {}
    for cell, tally in tallies:
        if tally.log10_q.count:
            prediction, method = prediction_for(cell.task, place), cell.method
            shares = prediction.q or (prediction.q == 0 and method.has_matrix)  # Broyden's, however it begins
            groups.setdefault((prediction, "" if shares else _name(cell)), []).append((cell, tally))
    clauses = []
    for (prediction, _), group in list(groups.items())[:MOST_NAMED]:
        methods = " and ".join(dict.fromkeys(_name(cell) for cell, _ in group))
        total = _total(tally for _, tally in group)
        cycle = _cycle(*group[0], place) if may_try and total.settling.wanders else ""
        rate = rates.in_words(total, prediction, cycle)
        clauses.append((f"{methods} " if len(groups) > 1 else "") + rate)
    if len(groups) > MOST_NAMED:
        clauses.append("the table has the other methods")
    return f"{':' if len(groups) > 1 else ','} {'; '.join(clauses)}" if clauses else ""


def _cycle(cell: Cell, tally: Tally, place: Place | None) -> str:
    """That of q in one run, if it has one."""
    found = sampled(cell, tally.runs, "converged", place and place.label)
    cycle = found and rates.cycle_in_words(found[1].log10["q"])
    return f"in run {found[0]} {cycle}" if found and cycle else ""


def _the_rest(cells: Cells, total: Tally) -> str:
    cell = cells[0].cell
    fates = _FATES_IN_FORMAT_1 if cell.task.by_distance else _FATES
    if any(is_own(one.cell.method) and one.total.statuses["singular"] for one in cells):
        fates = fates | {"singular": "met a singular matrix or another operation without a value"}
    parts = [f"{count:,} {fates[status]}" for status, count in total.failures]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    those, rest = ("Of those", "rest") if cell.problem.has_root else ("Of all that converged", "other runs")
    if total.off_rate:
        off_rate = f"{those}, {total.off_rate:,} ended off the expected rate"
        return f"{off_rate}; of the {rest}, {listed}." if parts else f"{off_rate}."
    if not parts:
        return ""
    if not total.converged:
        return f"Instead, {listed}."
    return f"Of the rest, {listed}." if cell.problem.has_root else f"Of the runs that failed, {listed}."
