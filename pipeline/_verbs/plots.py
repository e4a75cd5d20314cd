"""The plots of a folder as Matplotlib figures: the Python counterparts of what `report` shows."""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Literal, Unpack

from matplotlib.figure import Figure

from broydenlab._analysis.cells.sweeps import Sweep, find_sweeps, measure
from broydenlab._analysis.pictures.sketches import Sketch, sketch_cells
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.stored import GivenCode
from broydenlab._campaign.settings.declared import Code, ForProfile
from broydenlab._campaign.settings.declaring import with_default_numerics, with_keywords
from broydenlab._campaign.typed.values import several
from broydenlab._presentation.plots.convergence import convergence_figure, replay_examples, telling_cell
from broydenlab._presentation.plots.distributions import distributions_figure
from broydenlab._presentation.plots.families import Family, find_families, merge
from broydenlab._presentation.plots.maps import read_maps
from broydenlab._presentation.plots.removals import removals_figure
from broydenlab._presentation.plots.starts import starts_figure
from broydenlab._presentation.plots.sweeps import sweep_figure
from broydenlab._presentation.sentences.caveats import warn_incomplete
from broydenlab._storage.folder import Folder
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
def plot_convergence(path: str | PathLike[str], *, cell: str | None = None, **code: Unpack[Code]) -> Figure:
    """Error, residual, q and update against k, for a typical run, the slowest and the longest failure.

    The runs are replayed. `cell` is an id, as `table` lists them; left out, it is chosen among those
    that `plot_distributions` would show, as the one of largest α in which a run reached the root.
    Each quantity that the folder measures has a panel too. A `method` of your own is needed again, and
    so is a quantity of your own, as `measure`.
    """
    folder = Folder.open(path).with_code(GivenCode.of(code))
    family = _one_family(folder, None if cell is None else [cell])
    chosen, sketch = telling_cell(family, _sketches(folder, family.cells))
    return convergence_figure(family, chosen, replay_examples(chosen, sketch))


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
