"""From a campaign file and flags to cells."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import fields, replace
from itertools import chain, islice, product
from os import PathLike

from broydenlab._campaign.cell import Campaign, Cell
from broydenlab._campaign.filters import filter_for
from broydenlab._campaign.methods.choice import check_options_are_used
from broydenlab._campaign.methods.files import CodeFiles, open_methods
from broydenlab._campaign.methods.quantities import QUANTITY, joined, open_quantities
from broydenlab._campaign.settings.defaults import defaults_for, in_format, paper_settings
from broydenlab._campaign.settings.file import naming, read_campaign_file, select
from broydenlab._campaign.settings.group import PAPER_ALPHAS, Settings, read_settings
from broydenlab._campaign.settings.origins import (
    collection_notes,
    names_of_problems,
    origins,
    with_standard_starts,
)
from broydenlab._campaign.settings.variants import Fitting, chosen_methods, variants, with_default_methods
from broydenlab._campaign.typed.readers import EXACT, LIKE_ALPHA
from broydenlab._campaign.typed.sweeps import check_parameter_exists, swept
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import not_one_problem, quoted
from broydenlab.solvers._door import Task

MOST_CELLS = 10_000
_ONE_ALPHA = ("1e-3",)


def build_campaign(
    file: str | PathLike[str] | None = None,
    *,
    spell: Callable[[str], str] = str,
    from_own_starts: bool = False,
    **given: object,
) -> Campaign:
    """The campaign of a file, of keywords (`CampaignSettings`), or of both; with neither, the paper's.

    Errors name a keyword as `spell` gives it. Where nothing places the starts, they are random, or else
    `from_own_starts` of the problems.
    """
    code = {"method": CodeFiles(), "measure": CodeFiles(QUANTITY)}
    opened = {key: files.opened(given.get(key), spell(key)) for key, files in code.items()}
    flags = read_settings(given | opened, spell)
    if file is None:
        groups = [flags.over(Settings(problems=tuple(problem for problem, _ in paper_settings())))]
    else:
        listed = read_campaign_file(file, [*code.values()])
        permits = [key for key, files in code.items() if opened[key] and files.only_permit(given[key])]
        shared = {name: value for name, value in flags.shared.items() if name not in permits}
        groups = select(
            listed, replace(flags, methods=None if "method" in permits else flags.methods, shared=shared)
        )
    check_options_are_used(flags.options, [c.method for group in groups for c in chosen_methods(group)])
    if from_own_starts:
        parts = [part for group in groups for part in with_standard_starts(group)]
        groups = [part if part.places_starts else _from_own_starts(part, spell) for part in parts]
    with nullcontext() if file is None else naming(file):
        return _campaign(groups, PAPER_ALPHAS)


def _from_own_starts(group: Settings, spell: Callable[[str], str]) -> Settings:
    for problem in group.problems or ():
        if problem.start_values is None:
            raise InputError(
                f"{quoted(problem.name)} has no start of its own; give one with {spell('start')}."
            )
    return replace(group, start_factors=("1",))


def build_cell(
    problem: object, *, spell: Callable[[str], str] = str, has_own_start: bool = False, **given: object
) -> Cell:
    """One cell by the rules of `build_campaign`; left out, beta is 0, and j is 3 unless there is a box.

    A caller that `has_own_start` draws only the random matrices, so the problem need not place the starts.
    """
    if given.get("series") is None and given.get("beta") is None:
        given["beta"] = 0
    if problem is None:
        raise InputError(f"{spell('problem')} is missing; give a name from the catalogue or a problem file.")
    given["method"] = open_methods(given.get("method"), spell("method"), one=True)
    given["measure"] = open_quantities(given.get("measure"), spell("measure"))
    group = read_settings({"problem": problem, **given}, spell)
    if group.collections:
        raise not_one_problem(group.collections[0].name)
    check_options_are_used(group.options, [choice.method for choice in chosen_methods(group)])
    if has_own_start and group.problems:
        anywhere = Settings(alphas=_ONE_ALPHA, shared={"centre": ("0",) * group.problems[0].n})
        group = group.over(anywhere)
    cells = _campaign([group], _ONE_ALPHA).cells
    if len(cells) > 1:
        raise InputError(f"These settings make {len(cells)} cells, not one; give a single value for each.")
    return cells[0][0]


def _campaign(groups: Sequence[Settings], default_alphas: Sequence[str]) -> Campaign:
    if not all(group.problems for group in groups):
        raise InputError('No problem is named; add a line such as problems = ["example1"], or use --problem.')
    for name in dict.fromkeys(name for group in groups for name in group.sweep):
        check_parameter_exists(name, [p for g in groups if name in g.sweep for p in g.problems or ()])
    groups = [part for group in groups for part in with_standard_starts(group)]
    groups = [replace(group, problems=swept(group.problems or (), group.sweep)) for group in groups]
    _check_names([problem for group in groups for problem in group.problems or ()])
    groups = [part for group in groups for part in with_default_methods(group)]
    # All rows of a folder have the same columns, so what one group measures, all do.
    measure = joined(quantity for group in groups for quantity in group.shared.get("measure", ()))
    groups = [replace(group, shared={**group.shared, "measure": measure}) for group in groups]
    fitting = Fitting(groups)
    grids = (_cells(group, default_alphas, fitting) for group in groups)
    planned = list(islice(chain.from_iterable(grids), MOST_CELLS + 1))
    if len(planned) > MOST_CELLS:
        raise InputError(f"The grids make more than {MOST_CELLS:,} cells; split the campaign.")
    cells: dict[str, tuple[Cell, int]] = {}
    for cell, runs in planned:  # a cell that is asked for twice is run once, with the larger count
        if cell.id in cells and cell.is_mistaken_for(cells[cell.id][0]):
            raise InputError(
                f"Two methods are both called {cell.method.label!r}; give each a name of its own."
            )
        if runs > cells.get(cell.id, (cell, 0))[1]:
            cells[cell.id] = cell, runs
    notes = (*collection_notes(groups), *fitting.notes())
    return Campaign(tuple(cells.values()), notes=notes, names=names_of_problems(groups))


def _cells(group: Settings, default_alphas: Sequence[str], fitting: Fitting) -> Iterator[tuple[Cell, int]]:
    for problem in group.problems or ():
        settings = group.over(defaults_for(problem))
        shared = dict(settings.shared)
        runs, filter_setting = shared.pop("runs", None), shared.pop("filter", "auto")
        if shared.get("digits") == "auto":
            del shared["digits"]
        arithmetics = [in_format(name, group) for name in shared.pop("arithmetic", [EXACT])]
        of_task = {f.name: shared.pop(f.name) for f in fields(Task) if f.name in shared}
        shared["filter_by_root"] = filter_setting == "auto"
        places = origins(settings, problem, default_alphas)
        for method, beta in variants(settings, in_a_box=places[0]["alpha"] is None):
            searches = fitting.searches(method, problem, settings)
            choices = product(searches, fitting.first_matrices(method, settings), places, arithmetics)
            for search, b0, origin, arithmetic in choices:
                size = origin["alpha"] if beta == LIKE_ALPHA else beta
                task = Task(problem, method, beta=size, line_search=search, b0=b0, **of_task | arithmetic)
                task.check_measure()
                cell = Cell(task, rate_filter=filter_for(filter_setting, task), **origin, **shared)
                yield cell, _runs(cell, runs)


def _runs(cell: Cell, asked: int | None) -> int:
    if not cell.points:
        return 1 if cell.is_one_run or asked is None else asked
    if asked and asked > cell.points.count:
        raise InputError(
            f"There are {cell.points.count:,} starts, too few for {asked:,} runs; leave that number out."
        )
    return asked or cell.points.count


def _check_names(problems: Sequence[Problem]) -> None:
    keys: dict[str, str] = {}
    for problem in problems:
        if keys.setdefault(problem.name, problem.key) != problem.key:
            raise InputError(
                f"Two different problems are both called {problem.name!r}; give each a name of its own."
            )
