"""What to try if most runs of a cell failed, or were off rate."""

from collections.abc import Sequence
from decimal import Decimal
from functools import reduce
from operator import add

from broydenlab._analysis.diagnosis import diagnose, has_bad_start, sampled
from broydenlab._analysis.roots import CellRoots
from broydenlab._campaign.cell import Cell
from broydenlab._presentation.fitting import shortened
from broydenlab._presentation.labels import NO_ROOT
from broydenlab._presentation.run_endings import reason, tried

Cells = Sequence[CellRoots]

MOST_NAMED = 3  # methods, rates or roots in one sentence
_LOOSE = Decimal("1e-50")  # a tolerance above it may stop a run before its rate has settled

# For the commonest status of the failed runs.
_REMEDIES = {
    "other_root": (
        "`broydenlab roots` lists the roots that they reached. To measure each run at its own, leave the "
        "root out of the problem; or {closer}"
    ),
    "no_root": (
        "they met a stopping rule far from any root, so tighten it in a new folder (--tol), scale the "
        "equations, or {closer}"
    ),
    "iteration_limit": "{closer}, or try another --method, or a higher --max-iterations in a new folder",
    "singular": "`broydenlab replay` names the operation that failed; try another --method",
    "diverged": "`broydenlab replay` names the limit on size that a run has passed; {closer}",
    "domain_error": "`broydenlab replay` names the operation that has no value; {closer}",
    "no_step": (
        "no step along the method's direction lowered ‖F‖ enough, so try another --method or "
        "--line-search none; or {closer}"
    ),
    "unresolved": "in a new folder, try a lower --max-iterations, or fix the --digits",
}
_INSIDE = "take a --box that lies well inside the domain"
_IN_FORMAT_1 = (
    "in a folder of format 1 a run must end within 1e-10 of the root. A new folder has no such rule; or "
    "{closer}"
)


def advice(cells: Cells, may_try: bool) -> str:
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
    status, _ = reduce(add, (cell.total for cell in failing)).failures[0]
    worst = max(failing, key=lambda cell: cell.total.statuses[status])
    which, task = _which(cells, failing), worst.cell.task
    if status == "domain_error" and (too_wide := _too_wide([cell.cell for cell in failing])):
        return f"{which} failed: {too_wide}."
    none_found = not (task.problem.has_root or any(cell.total.converged for cell in cells))
    none_found &= status not in ("domain_error", "unresolved")
    is_telling = may_try and status not in ("other_root", "unresolved")
    if not (is_telling and (sample := sampled(worst.cell, worst.total.runs, status))):
        if not none_found:
            return f"{which} failed: {_untried(worst.cell, status)}."
        more = {"iteration_limit": ", or a higher --max-iterations", "no_root": ", or a lower --tol"}
        also = f"{more[status]} in a new folder" if status in more else ""
        return f"{NO_ROOT} Try another --box or --method{also}."
    run, trace = sample
    diagnosis = diagnose(task, trace)
    sentences = ". ".join(filter(None, [reason(task, trace, diagnosis), tried(task, diagnosis)]))
    found = f"run {run}{f' of {worst.cell.id}' * (len(cells) > 1)}, {sentences}."
    is_broken_off = diagnosis.cause and diagnosis.cause.failure and not diagnosis.minimum
    if none_found and not (diagnosis.remedy or is_broken_off or has_bad_start(trace)):
        return f"{NO_ROOT} In {found} Try another --box."
    if status == "singular" and diagnosis.remedy:  # which is no matter of distance
        return f"{which} failed: in {found}"
    closer = _INSIDE if status == "domain_error" and worst.cell.box else _closer(worst.cell)
    return f"{which} failed: in {found} {'Or' if diagnosis.remedy else 'So'} {closer}."


def _untried(worst: Cell, status: str) -> str:
    remedy = _IN_FORMAT_1 if status == "other_root" and worst.task.by_distance else _REMEDIES[status]
    if status == "domain_error" and worst.box:
        remedy = _INSIDE
    if status == "singular" and worst.method.takes_beta:
        remedy += ", or perturb the first matrix with --beta"
    if status == "no_step" and not worst.task.line_search:
        remedy = "the method found no acceptable step, so try another --method, or {closer}"
    return remedy.format(closer=_closer(worst))


def _closer(cell: Cell) -> str:
    if cell.problem.has_root:
        return f"start closer to the root ({'a smaller --box' if cell.box else '--j or --alpha'})"
    if cell.box:
        return "narrow the --box about a root"
    return "give the problem a start that is closer to a root, or search a --box"


def _too_wide(cells: Sequence[Cell]) -> str:
    """If in each cell α exceeds a coordinate of the centre, whose sign the starts then change."""
    if any(cell.box or cell.relative for cell in cells):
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
    if sum(map(methods.count, bad_methods)) == len(bad) and len(bad_methods) <= MOST_NAMED:
        return f"Most runs of {' and '.join(bad_methods)}"
    return f"In {len(bad):,} of {len(cells):,} cells, most runs"
