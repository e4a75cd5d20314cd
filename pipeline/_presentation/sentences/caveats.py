"""What every output must say of its figures: that runs are missing, or that a constant is taken for 0."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.stored import method_flag
from broydenlab.problems import Problem
from broydenlab.problems._door import DENSE_UNKNOWNS, assumption_notice, assumptions, warn

if TYPE_CHECKING:  # it would load Parquet, which `single` and `status` do without
    from broydenlab._analysis.scanning.locating import RootPlace

INCOMPLETE = "INCOMPLETE: runs are missing or damaged, and these figures cover only the rest."

_OF_RUNS = ("expansion", "order", "stationary")
"""What rows and predicted rates rest on. The multiplicity may take seconds, and is left to its own tables."""

_MOST_NAMED = 5


def remedy(cells: Iterable[Cell] = ()) -> str:
    """For a folder that is incomplete, and has these cells."""
    return (
        f"`broydenlab rerun{method_flag(cells)}` finishes the folder; `broydenlab trim` gives up the runs "
        "that were never computed."
    )


def unmeasured(cells: Iterable[Cell]) -> list[str]:
    """A note, if a method has a matrix whose columns are empty for its size alone."""
    is_due = any(cell.method.has_matrix and cell.problem.n > DENSE_UNKNOWNS for cell in cells)
    return [f"Beyond {DENSE_UNKNOWNS} unknowns, Λ₁, Λ₂ and ‖E‖ are not measured."] * is_due


def unsettled(name: str, where: str) -> str:
    return (
        f"The check could not settle {name} {where}, so it has no value there; all else is as without it. "
        "It may rest on an exact tie, on a 0 that rounding hides, or on singular values that cancel."
    )


def warn_incomplete(faults: Sequence[str]) -> None:
    """Tell a Python user what is missing or damaged, if anything is."""
    if faults:
        warn(" ".join([INCOMPLETE, *faults, remedy()]))


def marked(title: str, faults: object) -> str:
    """The title of a table, which says so if there are any faults."""
    return f"{title} (INCOMPLETE)" if faults else title


def assumed(problem: Problem, *more_subjects: str) -> list[str]:
    """A sentence on what is assumed to be 0, or none."""
    return list(filter(None, [assumption_notice(assumptions(problem, *_OF_RUNS, *more_subjects))]))


def assumed_in(cells: Iterable[Cell]) -> list[str]:
    """Of their equations and stated roots. Among several problems, each sentence names its own."""
    problems = {(cell.problem.name, cell.problem.key): cell.problem for cell in cells}.values()
    if len(problems) == 1:
        return assumed(next(iter(problems)))
    return assumed_of((problem.name, problem) for problem in problems)


def assumed_of(problems: Iterable[tuple[str, Problem]]) -> list[str]:
    """Each sentence begins with the names under which its problems are given."""
    return _grouped((name, notice) for name, problem in problems for notice in assumed(problem))


def assumed_at(places: Iterable["RootPlace"], *more_subjects: str) -> list[str]:
    """Each sentence names its roots. No multiplicity is given on a continuum, and so none is asked about."""
    roots = {place.root.problem.key: (place.name, place.root) for place in places if place.root}.values()
    return _grouped(
        (f"Root {name}", notice)
        for name, root in roots
        for notice in assumed(root.problem, *(() if root.is_free else more_subjects))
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
