"""Where the starts of a group's cells come from: a box, α-boxes, points, or a collection's own starts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from broydenlab._campaign.region import Box, decimal_of
from broydenlab._campaign.settings.group import Settings
from broydenlab._campaign.typed.readers import LIKE_ALPHA
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import quoted

_SERIES_WITH_ALPHA = 2


def _beta_is_alpha(group: Settings) -> bool:
    return LIKE_ALPHA in (group.betas or ()) or _SERIES_WITH_ALPHA in (group.series or ())


def needs_alpha(group: Settings) -> bool:
    return bool(group.alphas or group.relative or _beta_is_alpha(group))


def _box_for(group: Settings, problem: Problem) -> Box | None:
    """The box that is given, or else the problem's own unless α-boxes are asked for. None means no box."""
    if group.start_factors:
        return None
    if given := group.box or group.starts:
        if _beta_is_alpha(group):
            raise InputError(
                f"With {given.what} there is no alpha for beta = alpha (series 2); give beta as a "
                "number, or take series 1 or 3."
            )
        return group.box.for_problem(problem) if group.box else None
    has_centre = problem.has_root or problem.start_values is not None or "centre" in group.shared
    if has_centre and (needs_alpha(group) or group.series or not problem.box_values):
        return None
    if not problem.box_values:
        raise InputError(
            f"{quoted(problem.name)} has no root, start or box, so the starts have no place; give a box, as "
            "in --box=-2:2, or add box = [-2, 2] or start = [...] to the problem."
        )
    if needs_alpha(group):
        raise InputError(
            f"{quoted(problem.name)} has neither a root nor a start for alpha to be measured from; add one, "
            "or leave out j, alpha, relative and series 2, and the starts come from its box."
        )
    what = f"The box of {quoted(problem.name)}"
    return tuple((decimal_of(low, what), decimal_of(high, what)) for low, high in problem.box_values)


def origins(group: Settings, problem: Problem, default_alphas: Sequence[str]) -> list[dict[str, Any]]:
    """For each set of starts, the fields of `Cell` that say where it lies."""
    if box := _box_for(group, problem):
        return [{"alpha": None, "box": box}]
    if group.starts:
        return [{"alpha": None, "points": group.starts.for_problem(problem)}]
    if group.start_factors and not needs_alpha(group):
        return [{"alpha": None, "start_factor": factor} for factor in group.start_factors]
    return [
        {"alpha": alpha, "relative": bool(group.relative), "start_factor": factor}
        for factor in group.start_factors or [None]
        for alpha in group.alphas or default_alphas
    ]


def with_standard_starts(group: Settings) -> Iterator[Settings]:
    """A group for each problem, with its collections' start factors, unless the user places the starts."""
    if not group.collections or group.places_starts or group.series or needs_alpha(group):
        yield group
        return
    for problem in group.problems or ():
        factors = [x for one in group.collections for x in one.start_factors.get(problem.name, ())]
        yield replace(group, problems=(problem,), start_factors=tuple(dict.fromkeys(factors)) or None)


def names_of_problems(groups: Sequence[Settings]) -> tuple[str, ...]:
    """With that of a collection in place of its members'."""
    names = (
        next((one.name for one in group.collections if problem.name in one.start_factors), problem.name)
        for group in groups
        for problem in group.problems or ()
    )
    return tuple(dict.fromkeys(names))


def collection_notes(groups: Sequence[Settings]) -> list[str]:
    names = names_of_problems(groups)
    notes = (one.note for group in groups for one in group.collections if one.note and one.name in names)
    return list(dict.fromkeys(notes))
