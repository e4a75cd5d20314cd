"""The plots of a folder as Matplotlib figures: the Python counterparts of what `report` shows."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from os import PathLike
from typing import Literal, Unpack

from matplotlib.figure import Figure

from broydenlab._analysis.cells.summary import summarise
from broydenlab._analysis.cells.sweeps import Sweep, find_sweeps, measure
from broydenlab._analysis.contests.competitors import Competitors
from broydenlab._analysis.pictures.sketches import Sketch, sketch_cells
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.stored import GivenCode, refuse_without_code, with_code
from broydenlab._campaign.settings.declared import Code, ForProfile
from broydenlab._campaign.settings.declaring import with_default_numerics, with_keywords
from broydenlab._campaign.typed.values import cut, several, whole
from broydenlab._presentation.files import picture_file, write_picture
from broydenlab._presentation.plots.convergence import (
    convergence_figure,
    read_panels,
    replay_examples,
    telling_cell,
)
from broydenlab._presentation.plots.distributions import distributions_figure
from broydenlab._presentation.plots.families import Family, find_families, merge
from broydenlab._presentation.plots.maps import read_maps
from broydenlab._presentation.plots.removals import removals_figure
from broydenlab._presentation.plots.rivals import by_panel, replay_rivals, rivals_figure
from broydenlab._presentation.plots.starts import starts_figure
from broydenlab._presentation.plots.sweeps import sweep_figure
from broydenlab._presentation.sentences.caveats import warn_incomplete
from broydenlab._storage.folder import Folder, find_cell
from broydenlab._verbs.arithmetic import Formats, figure_of
from broydenlab._verbs.methods import Question
from broydenlab.problems import InputError
from broydenlab.problems._door import quoted

CellIds = str | Iterable[str] | None


@with_default_numerics
def plot_distributions(path: str | PathLike[str], *, cells: CellIds = None) -> Figure:
    """Histograms of the final q and Q and of the iterations, over the runs that reached the root.

    `cells` are ids of one problem's cells, as `table` lists them. Left out, they are the folder's first
    cell and those that differ from it only in α.
    """
    folder = Folder.open(path)
    family = _one_family(folder, cells)
    return distributions_figure(family, _sketches(folder, family.cells))


@with_default_numerics
def plot_removals(path: str | PathLike[str], *, cells: CellIds = None) -> Figure:
    """The shares of failed and of off-rate runs against α, with 95% intervals.

    `cells` are ids, as `table` lists them. Left out, they are all cells of the folder's first problem.
    """
    folder = Folder.open(path)
    families = find_families(_chosen(folder, cells))
    if cells is None:
        families = [family for family in families if family.name == families[0].name]
    members = [cell for family in families for cell in family.cells]
    return removals_figure(families, dict(zip(members, _sketches(folder, members), strict=True)))


@with_default_numerics
def plot_failed_starts(
    path: str | PathLike[str], *, cells: CellIds = None, plane: str | Sequence[str] | None = None
) -> Figure:
    """The starts of the failed and the off-rate runs, up to 1,500 of each per cell.

    They are projected onto `plane`, two variable names; left out, onto a plane that contains the null
    direction. `cells` is as for `plot_distributions`.
    """
    folder = Folder.open(path)
    family = _one_family(folder, cells)
    return starts_figure(family, _sketches(folder, family.cells), plane)


@with_keywords
def plot_convergence(
    path: str | PathLike[str],
    *,
    cell: CellIds = None,
    cells: CellIds = None,
    run: int | None = None,
    panel: str | Sequence[str] | None = None,
    out: str | PathLike[str] | None = None,
    **code: Unpack[Code],
) -> Figure:
    """Error, residual and q against k: of several methods or cells side by side, or of one cell.

    `cell`, or `cells`, takes ids as `table` lists them or their beginnings, names of methods, or "all". Of
    several cells, the same `run` is drawn, which by default is a typical one of the first. Of one cell, they
    are a typical run, the slowest and the longest failure. Left out, that cell is chosen among those that
    `plot_distributions` would show, as the one of largest α in which a run reached the root.

    `panel` chooses what is drawn, such as "residual". By default, each quantity that the folder measures
    has a panel too. `out` is a file to write. The runs are replayed, so a `method` of your own is needed
    again, and so is a quantity of your own, as `measure`.
    """
    if cell is not None and cells is not None:
        raise InputError("cell and cells are the same keyword; keep one.")
    return draw_convergence(path, cells if cell is None else cell, run, panel, out, code)


def draw_convergence(
    path: str | PathLike[str],
    names: CellIds,
    run: object,
    panel: object,
    out: object,
    code: Code,
    spell: Callable[[str], str] = str,
    with_rivals: bool = False,
) -> Figure:
    """With no `names`, the usual cell may be drawn `with_rivals`: the others that met its starts."""
    folder = Folder.open(path).with_code(GivenCode.of(code, spell))
    file = None if out is None else picture_file(out, folder, spell("out"))
    cells = _named(folder, names, spell("cell"))
    asked = read_panels(panel, [cell.task for cell in cells], spell("panel"))
    if names is None or len(cells) == 1:
        family = find_families(cells)[0]
        usual, sketch = telling_cell(family, _sketches(folder, family.cells))
        cells = next(x for x in Competitors.of(cells).groups if usual in x) if with_rivals else [usual]
    refuse_without_code([cell.measuring([]) for cell in cells])
    if len(cells) == 1 and run is None:
        draw = partial(convergence_figure, family, usual, replay_examples(usual, sketch), asked)
    else:
        runs: dict[Cell, int] = {}
        for _, group in by_panel(cells):
            runs |= dict.fromkeys(group, _shared_run(folder, group, run, spell("run")))
        draw = partial(rivals_figure, replay_rivals(runs), asked)
    return write_picture(file, draw, spell("out")) if file else draw()


def _named(folder: Folder, given: CellIds, what: str) -> list[Cell]:
    """A method's name stands for all its cells."""
    cells = [cell for cell, _ in folder.cells]
    methods, found = Competitors.of(cells).names, []
    for text in ["all"] if given is None else several(given, what):
        for name in map(str.strip, cut(str(text), ",".__eq__)):
            meant = [cell for cell in cells if name in (methods[cell], cell.id, "all")]
            found += meant or [x for x in cells if x.method.name == name] or [find_cell(folder, name)[0]]
    return list(dict.fromkeys(found))


def _shared_run(folder: Folder, cells: Sequence[Cell], run: object, what: str) -> int:
    last = min(planned for cell, planned in folder.cells if cell in cells) - 1
    if run is not None:
        return whole(run, what, least=0, most=last)
    typical = _sketches(folder, cells[:1])[0].typical_run() if last else None
    return typical if typical and typical <= last else 0


@with_default_numerics
def plot_map(path: str | PathLike[str], *, cells: CellIds = None, colour: str | None = None) -> Figure:
    """The maps that `convergence_map` or `broydenlab map` has computed into a folder, side by side.

    `cells` are ids of maps that differ only in α. Left out, they are the folder's first map and those
    that differ from it only in α. `colour` is as for `convergence_map`.
    """
    folder = Folder.open(path)
    chosen = _chosen(folder, cells)
    families = find_families([cell for cell in chosen if cell.grid])
    if not families or (cells is not None and not all(cell.grid for cell in chosen)):
        what = f"{folder.path} has no map" if cells is None else "Not all of these cells are maps"
        raise InputError(f"{what}; make one with `broydenlab map` or `convergence_map`.")
    if cells is not None and len(families) > 1:
        raise InputError(
            "These maps differ in more than alpha and cannot share a legend; plot each by itself."
        )
    maps = read_maps(folder, families[0], colour)
    warn_incomplete(maps.faults)
    return maps.figure()


@with_default_numerics
def plot_sweep(
    path: str | PathLike[str],
    statistic: str | Iterable[str] = "it_mean",
    *,
    against: str | None = None,
    cells: CellIds = None,
) -> Figure:
    """A statistic against the value of a swept parameter or option, with 95% intervals.

    `statistic` is a column of `table`, such as "failed" or "it_mean", or a column of the rows, such as "q",
    whose median over the kept runs is drawn. Several give a panel each. `against` names the parameter or
    option; left out, it is the one with the most values. `cells` are ids; left out, they are all.
    """
    folder = Folder.open(path)
    sweep = _one_sweep(find_sweeps(_chosen(folder, cells)), against)
    measured, faults = measure(folder, sweep.cells, [str(name) for name in several(statistic, "statistic")])
    warn_incomplete(faults)
    return sweep_figure(sweep, measured)


@with_keywords
def plot_profile(
    path: str | PathLike[str],
    *,
    by: Literal["steps", "evaluations", "work"] = "steps",
    **given: Unpack[ForProfile],
) -> Figure:
    """The performance profile of a folder's methods, `by` "steps", "evaluations" or "work".

    This is the picture of `broydenlab methods --plot`. More than six methods are spread over panels.
    """
    question = Question(path, {**given, "profile": by}, lambda name: "by" if name == "profile" else name)
    performance = question.performance()
    warn_incomplete(performance.faults)
    return performance.figure()


@with_keywords
def plot_arithmetic(path: str | PathLike[str], *, cells: CellIds = None, **code: Unpack[Code]) -> Figure:
    """For cells that differ only in `arithmetic`: the error against k, and the least error against the bits.

    The first runs of each are replayed, so a `method` of your own is needed again. `cells` are ids, as
    `table` lists them. Left out, they are the folder's first such cells.
    """
    folder = Folder.open(path)
    chosen = {cell.id: cell for cell in with_code(_chosen(folder, cells), GivenCode.of(code))}
    formats = Formats([cell for cell in summarise(path).cells if cell.cell.id in chosen])
    if not (groups := formats.groups()):
        raise InputError(
            "None of these cells is in a machine's format; make some with `run` and `arithmetic`."
        )
    if cells is not None and len(groups[0]) < len(chosen):
        raise InputError("These cells differ in more than their arithmetic; plot each such set by itself.")
    warn_incomplete(formats.faults)
    return figure_of(chosen.values(), groups[0])


def _chosen(folder: Folder, ids: CellIds) -> list[Cell]:
    known = {cell.id: cell for cell, _ in folder.cells}
    wanted = list(known) if ids is None else list(dict.fromkeys(map(str, several(ids, "cells"))))
    for name in wanted:
        if name not in known:
            raise InputError(f"{folder.path} has no cell {quoted(name)}; `table` lists the ids that it has.")
    return [known[name] for name in wanted]


def _one_family(folder: Folder, ids: CellIds) -> Family:
    families = find_families(_chosen(folder, ids))
    if ids is None:
        return families[0]
    if len({family.name for family in families}) > 1:
        raise InputError("These cells are of several problems; plot each problem by itself.")
    return merge(families)


def _one_sweep(sweeps: Sequence[Sweep], against: str | None) -> Sweep:
    if not sweeps:
        raise InputError(
            "No parameter or option has several values in these cells; sweep one, as in "
            "--set 'c=linspace(0, 1, 11)' or --option 'a=0.1..0.5 step 0.1'."
        )
    named = [one for one in sweeps if against in (one.column, one.column.partition("_")[2])]
    if against is not None and len(named) != 1:
        choices = " or ".join(one.column for one in named or sweeps)
        raise InputError(f"against must be a name that is swept, {choices}, not {quoted(against)}.")
    return (named or sweeps)[0]


def _sketches(folder: Folder, cells: Sequence[Cell]) -> list[Sketch]:
    scanned = sketch_cells(folder, cells)
    warn_incomplete([fault for one in scanned for fault in one.faults])
    return [one.total for one in scanned]
