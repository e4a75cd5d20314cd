"""How the runs of a folder or of one problem went, and what to try if they went badly."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import reduce
from operator import add

from broydenlab._analysis.cells.roots import CellRoots, Prediction, Reached, prediction_for
from broydenlab._analysis.cells.tally import Tally
from broydenlab._analysis.one_run.diagnosis import diagnose, has_bad_start, sampled, unresolved_where_flat
from broydenlab._analysis.scanning.locating import RootPlace
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.sampling import run_of
from broydenlab._presentation import numbers
from broydenlab._presentation.cells import WITH_SEARCH
from broydenlab._presentation.escaping import shortened
from broydenlab._presentation.sentences import rates
from broydenlab._presentation.sentences.caveats import assumed_at
from broydenlab._presentation.sentences.draws import VARIES
from broydenlab._presentation.sentences.endings import reason, tried, where_flat
from broydenlab._presentation.sentences.optima import is_no_minimum, point_in_words
from broydenlab._presentation.sentences.roots import briefly, kind_in_words, written
from broydenlab._presentation.sentences.targets import target_of
from broydenlab.problems._door import family_name, stated_root
from broydenlab.solvers._door import is_own

Cells = Sequence[CellRoots]
Problems = Sequence[tuple[str, Cells]]

_MOST_NAMED = 3  # methods, roots or coordinates in one sentence
_MOST_PARAMETERS = 12  # of a fit, which are what it is run for
_MOST_RATES = 2  # in one sentence; more are left to a table
_MOST_ADVISED = 2  # problems
_FEWEST_DIGITS, _MOST_DIGITS = 6, 40  # of a coordinate in a sentence
_MOST_TRIED = 4  # problems. In a larger folder, no run is computed again for the sake of a sentence
_LOOSE = Decimal("1e-50")  # a tolerance above it may stop a run before its rate has settled

# For each status of a failed run: what became of such runs, and what to try if they are the commonest.
# What other_root means depends on the `Target`.
_FAILURES = {
    "no_root": (
        "stopped without approaching a root",
        "they met a stopping rule far from any root, so tighten it in a new folder (--tol), scale the "
        "equations, or {closer}",
    ),
    "iteration_limit": (
        "hit the iteration limit",
        "{closer}, or try another --method, or a higher --max-iterations in a new folder",
    ),
    "singular": (
        "met a singular matrix",
        "`broydenlab replay` names the operation that failed; try another --method",
    ),
    "diverged": ("diverged", "`broydenlab replay` names the limit on size that a run has passed; {closer}"),
    "domain_error": (
        "left the domain of F",
        "`broydenlab replay` names the operation that has no value; {closer}",
    ),
    "no_step": (
        "found no acceptable step",
        "no step along the method's direction was good enough, so try another --method or "
        "--line-search none; or {closer}",
    ),
    "stalled": ("stalled", "they came back to a state that they had had; `broydenlab replay` shows where"),
    "unresolved": (
        "stayed unresolved at every precision",
        "in a new folder, try a lower --max-iterations, or fix the --digits",
    ),
}
_INSIDE = "take a --box that lies well inside the domain"


def in_short(problems: Problems) -> str:
    """One or two sentences on all these cells: how many runs converged and where, and what the rest did."""
    cells = [cell for _, group in problems for cell in group]
    total = _total(cell.total for cell in cells)
    if len(problems) == 1:
        opening = _opening(problems[0][0], cells, may_try=True)
    else:
        families = {family_name(cell.cell.problem) for cell in cells}
        several = f"{len(problems):,} problems" + (f" of the family {min(families)}" * (len(families) == 1))
        opening = _how_many_converged(several, total)
    is_plain = len(problems) == 1 and (cells[0].cell.problem.has_root or _is_one_root(cells))
    astray = "" if is_plain else _astray(cells)
    return f"{opening}{f'; {astray}' * bool(astray)}. {_the_rest(cells, total)}".rstrip()


def advice(problems: Problems) -> list[str]:
    """A paragraph for each of the first problems whose runs went badly."""
    may_try = len(problems) <= _MOST_TRIED
    found = [
        f"{name}: " * (len(problems) > 1) + text
        for name, cells in problems
        if (text := _what_to_try(cells, may_try))
    ]
    if len(found) > _MOST_ADVISED:
        found[1:] = [f"Runs also went badly on {len(found) - 1:,} more problems."]
    return found


def answer(name: str, cells: Cells, problems: int) -> str:
    """A few sentences on the cells of one problem, in a folder of so many."""
    may_try, total = problems <= _MOST_TRIED, _total(cell.total for cell in cells)
    sentences = [_opening(name, cells, may_try)]
    if total.converged and not (cells[0].cell.problem.has_root or _is_one_root(cells)):
        sentences += _commonest(cells, may_try)
        if astray := _astray(cells):
            sentences.append(f"In all, {astray}")
    found = assumed_at(x.place for cell in cells if not cell.cell.problem.has_root for x in cell.listed)
    rest = [_the_rest(cells, total), *found, _what_to_try(cells, may_try)]
    return " ".join(filter(None, [f"{'. '.join(sentences)}.", *rest]))


def _how_many_converged(name: str, total: Tally) -> str:
    if not total.runs:
        return f"{name}: no run is stored yet"
    share = f" ({numbers.percent(total.converged / total.runs)})" * bool(total.converged)
    return f"{name}: {total.converged:,} of {total.runs:,} run{'s' * (total.runs > 1)} converged{share}"


def _opening(name: str, cells: Cells, may_try: bool) -> str:
    """The first sentence on one problem, without its full stop."""
    total, problem = _total(cell.total for cell in cells), cells[0].cell.problem
    opening = _how_many_converged(name, total)
    if not total.converged:
        return opening
    if problem.has_root:
        point = point_in_words(problem, _FEWEST_DIGITS)
        measured = _rates([(cell.cell, cell.total) for cell in cells], None, may_try)
        return opening + f" to the stated root, {point}" * bool(point) + measured
    ranked = _ranked(cells)
    places = [group[0][1].place for group in ranked]
    if not places:  # cells of one run each list no roots
        return opening
    if _is_one_root(cells):
        which = f", {'each' if places[0].moves else 'all'}" * (total.converged > 1)
        return f"{opening}{which} to {_described(ranked[0], places, may_try)}"
    noun = "kinds of root" if any(place.moves for place in places) else "roots"
    free = [bool(place.root and place.root.is_free) for place in places]
    where = " on a continuum" if all(free) else ", some on a continuum" * any(free)
    return f"{opening}, to {_how_many(cells, len(ranked))} {noun}{where}"


def _what_to_try(cells: Cells, may_try: bool) -> str:
    return " ".join(filter(None, [_on_unresolved(cells) if may_try else "", _advice(cells, may_try)]))


def _on_unresolved(cells: Cells) -> str:
    worst = max(cells, key=lambda cell: cell.total.statuses["unresolved"])
    if (
        not worst.total.statuses["unresolved"]
        or (run := unresolved_where_flat(worst.cell, worst.total.runs)) is None
    ):
        return ""
    which = f"run {run}{f' of {worst.cell.id}' * (len(cells) > 1)}"
    return f"In {which}, which is one of the unresolved, {where_flat('unresolved')}."


def failures(cell: Cell) -> dict[str, tuple[str, str]]:
    """By status: what became of such runs, and what to try."""
    target = target_of(cell.task)
    return _FAILURES | {"other_root": (target.elsewhere, target.if_elsewhere)}


def _total(tallies: Iterable[Tally]) -> Tally:
    return reduce(add, tallies)


AtRoot = Sequence[tuple[Cell, Reached]]


def _ranked(cells: Cells) -> list[AtRoot]:
    """For each listed root the cells that reached it, the commonest root first."""
    groups: dict[str, list[tuple[Cell, Reached]]] = {}
    for cell in cells:
        for reached in cell.listed:
            groups.setdefault(reached.place.label, []).append((cell.cell, reached))
    return sorted(groups.values(), key=lambda group: -sum(reached.tally.runs for _, reached in group))


def _is_one_root(cells: Cells) -> bool:
    return len(_ranked(cells)) == 1 and not any(cell.unlisted for cell in cells)


def _described(group: AtRoot, among: Sequence[RootPlace], may_try: bool) -> str:
    place, problem = group[0][1].place, group[0][0].problem
    point = written(among, _FEWEST_DIGITS)[place.label]
    point = point if point.digits <= _MOST_DIGITS else written([place], _FEWEST_DIGITS)[place.label]
    measured = _rates([(cell, reached.tally) for cell, reached in group], place, may_try)
    most = _MOST_PARAMETERS if problem.posed_as == "residuals" else _MOST_NAMED
    where = f"which {VARIES}" if place.moves else briefly(problem.variables, point.coordinates, most)
    return f"root {place.name} ({where}), {kind_in_words(place)}{measured}"


def _commonest(cells: Cells, may_try: bool) -> Iterator[str]:
    """A sentence for each of the commonest roots."""
    ranked = _ranked(cells)
    places = [group[0][1].place for group in ranked]
    for group in ranked[:_MOST_NAMED]:
        runs, listing = sum(reached.tally.runs for _, reached in group), {cell for cell, _ in group}
        is_exact = all(cell.cell in listing for cell in cells if cell.unlisted)
        yield f"{'' if is_exact else 'At least '}{runs:,} reached {_described(group, places, may_try)}"


def _astray(cells: Cells) -> str:
    """A clause, if any runs converged to a stationary point that is no minimum."""
    objectives = [cell for cell in cells if cell.cell.problem.local.objective]
    stated = [cell for cell in objectives if cell.cell.problem.has_root]
    runs = sum(cell.total.converged for cell in stated if is_no_minimum(stated_root(cell.cell.problem)))
    others = [cell for cell in objectives if not cell.cell.problem.has_root]
    runs += sum(x.tally.runs for cell in others for x in cell.listed if is_no_minimum(x.place.root))
    is_cut = any(cell.unlisted or (cell.total.converged and not cell.census) for cell in others)
    return f"{'at least ' * is_cut}{runs:,} ended at a saddle point or a maximum" * bool(runs)


def _how_many(cells: Cells, listed: int) -> str:
    counts = [cell.census.roots for cell in cells if cell.census and cell.total.converged]
    if None in counts:
        return "a great many"
    if not any(cell.unlisted for cell in cells):
        return f"{listed:,}"
    return f"{'at least ' * (len(counts) > 1)}{max(listed, *filter(None, counts)):,}"


def _rates(tallies: Sequence[tuple[Cell, Tally]], place: RootPlace | None, may_try: bool) -> str:
    """At one root. Methods with the same prediction share a clause."""
    groups: dict[tuple[Prediction, str], list[tuple[Cell, Tally]]] = {}
    for cell, tally in tallies:
        if tally.log10_q.count:
            prediction, method = prediction_for(cell.task, place), cell.method
            shares = prediction.q or (prediction.q == 0 and method.has_matrix)  # Broyden's, however it begins
            groups.setdefault((prediction, "" if shares else WITH_SEARCH.brief(cell)), []).append(
                (cell, tally)
            )
    names = [dict.fromkeys(WITH_SEARCH.brief(cell) for cell, _ in group) for group in groups.values()]
    if len(groups) > _MOST_RATES or (len(groups) > 1 and max(map(len, names)) > _MOST_NAMED):
        return ""
    clauses = []
    for ((prediction, _), group), methods in zip(groups.items(), map(" and ".join, names), strict=True):
        total = _total(tally for _, tally in group)
        cycle = _cycle(*group[0], place) if may_try and total.settling.wanders else ""
        rate = rates.in_words(total, prediction, cycle)
        clauses.append((f"{methods} " if len(groups) > 1 else "") + rate)
    return f"{':' if len(groups) > 1 else ','} {'; '.join(clauses)}" if clauses else ""


def _cycle(cell: Cell, tally: Tally, place: RootPlace | None) -> str:
    """That of q in one run, if it has one."""
    found = sampled(cell, tally.runs, "converged", place and place.label)
    cycle = found and rates.cycle_in_words(found[1].values["q"])
    return f"in run {found[0]} {cycle}" if found and cycle else ""


def _the_rest(cells: Cells, total: Tally) -> str:
    target = target_of(cells[0].cell.task)
    fates = {status: fate for status, (fate, _) in failures(cells[0].cell).items()}
    if any(is_own(one.cell.method) and one.total.statuses["singular"] for one in cells):
        fates["singular"] += " or another operation without a value"
    parts = [f"{count:,} {fates[status]}" for status, count in total.failures]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    if total.off_rate:
        off_rate = f"Of {target.converged}, {total.off_rate:,} ended off the expected rate"
        return f"{off_rate}; of the {target.others}, {listed}." if parts else f"{off_rate}."
    if not parts:
        return ""
    if not total.converged:
        return f"Instead, {listed}."
    return f"Of the {target.failed}, {listed}."


def _advice(cells: Cells, may_try: bool) -> str:
    """On the cells of one problem. Empty if they went well. If it `may_try`, it looks into a failed run."""
    if failing := [cell for cell in cells if 2 * cell.total.converged < cell.total.runs]:
        return _on_failures(cells, failing, may_try)
    if early := [c for c in cells if is_loose(c.cell) and 2 * c.total.off_rate > c.total.converged]:
        return (
            f"{_which(cells, early)} are off rate, as they stop before the rate settles. The rates here are "
            "over all that converged, but the statistics of `table` are not: in a new folder, tighten the "
            "stopping rule (--tol), or keep them with --filter off."
        )
    if off_rate := [cell for cell in cells if 2 * cell.total.off_rate > cell.total.runs]:
        keep = "keep them with --filter off in a new folder"
        return f"{_which(cells, off_rate)} are off rate: {_closer(off_rate[0].cell)}, or {keep}."
    return ""


def is_loose(cell: Cell) -> bool:
    return bool(cell.task.other_rules) or Decimal(cell.task.tol) > _LOOSE


def _on_failures(cells: Cells, failing: Cells, may_try: bool) -> str:
    status, _ = _total(cell.total for cell in failing).failures[0]
    worst = max(failing, key=lambda cell: cell.total.statuses[status])
    which, task = _which(cells, failing), worst.cell.task
    if status == "domain_error" and (too_wide := _too_wide([cell.cell for cell in failing])):
        return f"{which} failed: {too_wide}."
    no_root = target_of(task).none_converged
    none_found = not (task.problem.has_root or any(cell.total.converged for cell in cells))
    none_found &= status not in ("domain_error", "unresolved")
    is_telling = may_try and status not in ("other_root", "unresolved")
    if not (is_telling and (sample := sampled(worst.cell, worst.total.runs, status))):
        if not none_found:
            return f"{which} failed: {_untried(worst.cell, status)}."
        more = {"iteration_limit": ", or a higher --max-iterations", "no_root": ", or a lower --tol"}
        also = f"{more[status]} in a new folder" if status in more else ""
        return f"{no_root} Try another --box or --method{also}."
    run, trace = sample
    task = run_of(worst.cell, run)[0].task
    diagnosis = diagnose(task, trace)
    sentences = ". ".join(filter(None, [reason(task, trace, diagnosis), tried(task, diagnosis)]))
    found = f"run {run}{f' of {worst.cell.id}' * (len(cells) > 1)}, {sentences}."
    is_broken_off = diagnosis.cause and diagnosis.cause.failure and not diagnosis.minimum
    if none_found and not (diagnosis.remedy or is_broken_off or has_bad_start(trace)):
        return f"{no_root} In {found} Try another --box."
    if status == "singular" and diagnosis.remedy:  # which is no matter of distance
        return f"{which} failed: in {found}"
    closer = _INSIDE if status == "domain_error" and worst.cell.box else _closer(worst.cell)
    return f"{which} failed: in {found} {'Or' if diagnosis.remedy else 'So'} {closer}."


def _untried(worst: Cell, status: str) -> str:
    _, remedy = failures(worst)[status]
    if status == "domain_error" and worst.box:
        remedy = _INSIDE
    if status == "singular" and worst.method.takes_beta:
        remedy += ", or perturb the first matrix with --beta"
    if status == "no_step" and not worst.task.line_search:
        remedy = "the method found no acceptable step, so try another --method, or {closer}"
    return remedy.format(closer=_closer(worst))


def _closer(cell: Cell) -> str:
    if cell.points or cell.plane:
        return f"give starts that are closer to {'the' if cell.problem.has_root else 'a'} root"
    if cell.problem.has_root:
        return f"start closer to the root ({'a smaller --box' if cell.box else '--j or --alpha'})"
    if cell.box:
        return "narrow the --box about a root"
    return "give the problem a start that is closer to a root, or search a --box"


def _too_wide(cells: Sequence[Cell]) -> str:
    """If in each cell α exceeds a coordinate of the centre, whose sign the starts then change."""
    if any(cell.box or cell.points or cell.plane or cell.relative or cell.problem._draws for cell in cells):
        return ""
    cell = min(cells, key=lambda cell: cell.radius or 0)
    centre = [float(x) for x in cell.centre or cell.problem.root_values]
    size, place = min(((abs(x), place) for place, x in enumerate(centre) if x), default=(float("inf"), 0))
    if size >= (cell.radius or 0):
        return ""
    name, where = shortened(cell.problem.variables[place], 20), "start" if cell.centre else "root"
    fix = "--box, with a range for each variable"
    return (
        f"{'every box of starts' if len(cells) > 1 else 'the box of starts'} leaves the domain, as α = "
        f"{cell.alpha} exceeds the size of {name} = {centre[place]:.3g} at the {where}. Use "
        f"{fix if 0 in centre else '--relative, which makes α a share of each coordinate'}, or start closer "
        "with a smaller --alpha"
    )


def _which(cells: Cells, bad: Cells) -> str:
    if len(bad) == len(cells):
        return "Most runs"
    methods = [cell.cell.method_label for cell in cells]
    bad_methods = dict.fromkeys(cell.cell.method_label for cell in bad)
    if sum(map(methods.count, bad_methods)) == len(bad) and len(bad_methods) <= _MOST_NAMED:
        return f"Most runs of {' and '.join(bad_methods)}"
    return f"In {len(bad):,} of {len(cells):,} cells, most runs"
