"""The cell of a map whose axes may be parameters and options."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.plane import OPTION, SET, VARIABLE, Axis, Placing, Plane
from broydenlab._campaign.region import Box, decimal_of
from broydenlab._campaign.settings.group import read_settings
from broydenlab._campaign.settings.origins import needs_alpha
from broydenlab._campaign.settings.variants import chosen_methods
from broydenlab._campaign.typed.axes import plane_names, read_axes, read_ranges
from broydenlab._campaign.typed.boxes import read_box
from broydenlab._campaign.typed.points import names_in, read_point
from broydenlab._campaign.typed.sweeps import is_size
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import (
    as_text,
    depends_on_draws,
    exact_text,
    naming,
    parameters_in,
    quoted,
    start_digest,
    with_values,
)
from broydenlab.solvers._door import with_spans

Spell = Callable[[str], str]

_OF_THE_ROOT = ("root", "root_equations")


def names_a_number(plane: object, problem: Problem, method: object, spell: Spell) -> bool:
    """Whether the plane has a parameter or an option among its axes."""
    methods = chosen_methods(read_settings({"method": method}, spell))
    known = {*parameters_in(problem.to_dict()), *(name for x in methods for name in x.method.options)}
    names = [] if plane is None else plane_names(plane, spell("plane"))
    return any(name.rpartition(" ")[2] in known - {*problem._definition.variables} for name in names)


def plane_cell(
    problem: Problem,
    pixels_for: Callable[[int], int],
    spell: Spell,
    *,
    plane: object = None,
    range: object = None,
    start: object = None,
    box: object = None,
    **settings: Any,
) -> tuple[Cell, tuple[str, ...]]:
    """With notes for the user. `pixels_for` takes the number of axes, and the rest is for `build_cell`."""
    if needs_alpha(read_settings(settings, spell)):
        raise InputError(
            f"With {spell('range')} a pixel has one start, and there is no alpha; leave out j, alpha, "
            "relative and series 2."
        )
    cell = build_cell(problem, spell=spell, has_own_start=True, **settings)
    sides = _own_box(problem) if box is None else read_box(box, spell("box")).for_problem(problem)
    ranges = read_ranges({} if range is None else range, spell("range"))
    axes = read_axes(plane, ranges, sides, problem, cell.method, spell("range"))
    if start is None and (box is not None or not problem.start_values):
        start = sides and [exact_text(float((Fraction(low) + Fraction(high)) / 2), "") for low, high in sides]
    grid = Plane(pixels_for(len(axes)), axes, _start(start, axes, problem, spell("start")))
    if (varied := _varied(problem, grid, is_used=bool(cell.task.b0))) is not problem:
        cell = build_cell(varied, spell=spell, has_own_start=True, **settings)
    task = with_spans(cell.task, {name: grid.span(x) for name, x in grid.numbers(OPTION).items()})
    if grid.start:
        grid = replace(grid, digest=start_digest(Placing.of(grid, task.problem, task.method).problem))
    return replace(cell, task=task, grid=grid), tuple(_notes(axes, problem.has_root and not varied.has_root))


def _notes(axes: tuple[Axis, ...], has_lost_root: bool) -> Iterator[str]:
    for name in dict.fromkeys(axis.name for axis in axes if len(axis.kinds) > 1):
        yield f"Both the parameter and the option {name} vary; write set_{name} or option_{name} for one."
    if has_lost_root:
        yield "The stated root is not one at every pixel, so it is left out, and each run finds its own."


def _own_box(problem: Problem) -> Box | None:
    what = f"The box of {quoted(problem.name)}"
    return tuple((decimal_of(a, what), decimal_of(b, what)) for a, b in problem.box_values or ()) or None


def _start(given: object, axes: tuple[Axis, ...], problem: Problem, what: str) -> tuple[str, ...]:
    """Empty if every coordinate is an axis."""
    if sum(VARIABLE in axis.kinds for axis in axes) == problem.n:
        return ()
    if given is None and not problem.start_values:
        raise InputError(
            f"{quoted(problem.name)} has no start for the pixels; give {what}, whose values may be formulas "
            "in the parameters and the options."
        )
    if given is None:
        return problem._definition.start
    with naming(what):
        return tuple(as_text(value) for value in read_point(given, names_in(given, problem), what))


def _varied(problem: Problem, plane: Plane, *, is_used: bool) -> Problem:
    """With the parameters of the axes left open, but for those that only the start depends on.

    A stated root stays if it holds whatever their values.
    """
    data = {key: value for key, value in problem.to_dict().items() if key != "box"}
    numbers = {
        name: x for name, x in plane.numbers(SET).items() if is_used or _matters(name, plane.formula(x), data)
    }
    if not numbers:
        return problem
    for name in (name for name in numbers if is_size(name, data)):
        raise InputError(
            f"{name} is a size of the problem, and cannot be an axis; sweep it with `run` instead."
        )
    formulas = {name: plane.formula(number) for name, number in numbers.items()}
    data = with_values(data, formulas, {name: plane.span(number) for name, number in numbers.items()})
    with suppress(InputError):
        return Problem.from_dict(data)
    try:
        return Problem.from_dict({key: value for key, value in data.items() if key not in _OF_THE_ROOT})
    except InputError as error:
        raise InputError(f"With {' and '.join(numbers)} drawn from each pixel, {error}") from None


def _matters(name: str, formula: str, data: Mapping[str, Any]) -> bool:
    try:
        return depends_on_draws(Problem.from_dict(with_values(data, {name: formula})))
    except InputError:
        return True
