"""The sentences that say where a result takes a tiny constant for 0, for every output that shows one."""

from collections.abc import Iterable

from broydenlab._analysis.locating import Place
from broydenlab._campaign.cell import Cell
from broydenlab.problems import Problem
from broydenlab.problems._door import assumption_notice, assumptions

_OF_RUNS = ("expansion", "order")
"""What rows and predicted rates rest on. The multiplicity may take seconds, and is left to its own tables."""

_MOST_NAMED = 5


def notices(problem: Problem, *more_subjects: str) -> list[str]:
    """One, or none."""
    return list(filter(None, [assumption_notice(assumptions(problem, *_OF_RUNS, *more_subjects))]))


def of_cells(cells: Iterable[Cell]) -> list[str]:
    """Of their equations and stated roots. Among several problems, each sentence names its own."""
    problems = {(cell.problem.name, cell.problem.key): cell.problem for cell in cells}.values()
    if len(problems) == 1:
        return notices(next(iter(problems)))
    return _grouped((problem.name, notice) for problem in problems for notice in notices(problem))


def of_places(places: Iterable[Place], *more_subjects: str) -> list[str]:
    """Each sentence names its roots. No multiplicity is given on a continuum, and so none is asked about."""
    roots = {place.root.problem.key: place.root for place in places if place.root}.values()
    return _grouped(
        (root.label, notice)
        for root in roots
        for notice in notices(root.problem, *(() if root.is_free else more_subjects))
    )


def _grouped(pairs: Iterable[tuple[str, str]]) -> list[str]:
    names: dict[str, dict[str, None]] = {}
    for name, notice in pairs:
        names.setdefault(notice, {})[name] = None
    return [
        f"{', '.join([*group][:_MOST_NAMED])}"
        f"{f' and {len(group) - _MOST_NAMED:,} more' * (len(group) > _MOST_NAMED)}: {notice}"
        for notice, group in names.items()
    ]
