"""The report's figures of one problem, with their captions."""

from collections.abc import Iterator, Mapping, Sequence

from broydenlab._analysis.cells.sweeps import find_sweeps, measure
from broydenlab._analysis.contests.competitors import Competitors
from broydenlab._analysis.contests.profiles import Profile
from broydenlab._analysis.pictures.maps import Fate, has_basins
from broydenlab._analysis.pictures.sketches import MOST_STARTS, Sketch, sketch_cells
from broydenlab._analysis.scanning.values import measured_names
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import COLUMNS
from broydenlab._presentation.plots.convergence import convergence_figure, replay_examples, telling_cell
from broydenlab._presentation.plots.distributions import distributions_figure
from broydenlab._presentation.plots.families import Family
from broydenlab._presentation.plots.maps import read_maps
from broydenlab._presentation.plots.removals import removals_figure
from broydenlab._presentation.plots.rivals import by_panel, replay_rivals, rivals_figure
from broydenlab._presentation.plots.starts import starts_figure
from broydenlab._presentation.plots.sweeps import sweep_figure
from broydenlab._storage.folder import Folder
from broydenlab._verbs.arithmetic import Formats, figure_of
from broydenlab._verbs.profiles import COSTS, Performance
from broydenlab._verbs.report import page
from broydenlab.problems import InputError

_MOST_PIXELS = 1000  # a side: more than the page has room to show
_MOST_GROUPS = 16  # of cells that differ in their format alone
_MOST_LINES = 8  # families in a figure of removals
_MOST_RIVALS, _MOST_STARTS = 12, 8  # curves in a panel, and panels of runs from fixed starts


def maps(folder: Folder, families: Sequence[Family]) -> Iterator[str]:
    for family in families:
        if (grid := family.cells[0].grid) is None:
            continue
        figure = read_maps(folder, family).figure(most_pixels=_MOST_PIXELS)
        if has_basins(family.cells[0]):
            yield page.picture(
                figure,
                "Parameter plane" if family.cells[0].plane else "Basins",
                f"A run from each of {' × '.join([f'{grid.pixels:,}'] * len(grid.axes))} points. It has the "
                "colour of the root that it reached, darker for more steps, or a grey if it reached none.",
            )
        else:
            yield page.picture(
                figure,
                "Domain of convergence",
                f"A run from the centre of each of {grid.pixels:,} × {grid.pixels:,} pixels about the root. "
                "No convergence includes runs that met a singular matrix or ended at another point.",
            )


def statistics(folder: Folder, families: Sequence[Family], side_by_side: bool) -> tuple[list[str], list[str]]:
    """The figures that answer for the whole problem, and those that are folded away.

    A family's own figures are among the first only if it is alone, and has no map.
    """
    if not families:
        return [], []
    cells = [cell for family in families for cell in family.cells]
    sketches = {scanned.cell: scanned.total for scanned in sketch_cells(folder, cells)}
    shown, details = list(_methods(folder, families, sketches) if side_by_side else ()), []
    removals = list(_removals(families, sketches))
    if any(sketch.count(Fate.KEPT) < sketch.runs for sketch in sketches.values()):
        shown += removals
    else:
        details += page.folded("Removals, of which there are none", removals)
    for family in families:
        own = _family(family, [sketches[cell] for cell in family.cells])
        if len(families) == 1 and not cells[0].grid:
            shown += own
        else:
            details += page.folded(f"Figures of {family.variant}", own)
    return shown, details


def arithmetic(cells: Sequence[Cell], formats: Formats) -> Iterator[str]:
    for group in formats.groups()[:_MOST_GROUPS]:
        yield page.picture(
            figure_of(cells, group),
            "Errors in each format",
            "The first runs, from the same starts in each format, and the least errors of all at the root.",
        )


def from_fixed_starts(cells: Sequence[Cell]) -> Iterator[str]:
    """Nothing for a whole collection, whose picture is its profile."""
    panels = [group for _, group in by_panel(cells)]
    if len(panels) <= _MOST_STARTS and max(map(len, panels)) <= _MOST_RIVALS:
        yield _side_by_side(
            dict.fromkeys(cells, 0), "Each curve is the one run of its method from that start."
        )


def _methods(folder: Folder, families: Sequence[Family], sketches: Mapping[Cell, Sketch]) -> Iterator[str]:
    first, sketch = telling_cell(families[0], [sketches[cell] for cell in families[0].cells])
    run, planned = sketch.typical_run() or 0, {cell.id: runs for cell, runs in folder.cells}
    group = next(group for group in Competitors.of(sketches).groups if first in group)
    if 1 < len(rivals := [cell for cell in group if run < planned[cell.id]]) <= _MOST_RIVALS:
        typical = f", which is typical for {families[0].variant}" * (sketch.typical_run() is not None)
        radius = f" at α = {first.alpha}" * bool(first.alpha)
        yield _side_by_side(dict.fromkeys(rivals, run), f"All have the start of run {run}{radius}{typical}.")


def _side_by_side(runs: Mapping[Cell, int], caption: str) -> str:
    try:
        return page.picture(rivals_figure(replay_rivals(runs)), "Convergence, method by method", caption)
    except InputError as error:
        return _no_curves(error)


def _no_curves(error: InputError) -> str:
    """A method of the user's own is not stored in the folder."""
    return page.note(f"There are no convergence curves, as the runs cannot be replayed here. {error}")


def _removals(families: Sequence[Family], sketches: Mapping[Cell, Sketch]) -> Iterator[str]:
    # Pixels are no random sample, and a box has no α.
    sampled = [family for family in families if family.cells[0].alpha and not family.cells[0].grid]
    for first in range(0, len(sampled), _MOST_LINES):
        yield page.picture(
            removals_figure(sampled[first : first + _MOST_LINES], sketches),
            "Removals against α",
            f"A failed run did not converge to {families[0].root}; an "
            "off-rate run did, with its final q or Q outside the rate filter. Bars are 95% Wilson intervals. "
            "Points at one α are set slightly apart.",
        )


def sweeps(folder: Folder, cells: Sequence[Cell]) -> Iterator[str]:
    """For each swept value: failures, steps, rate and order, and each quantity that was measured besides."""
    others = measured_names(
        {name: kind for name, kind in folder.layout.columns.items() if name not in COLUMNS}
    )
    names = ["failed", "it_mean", "q", "order", *(name for name in others if f"{name}_min" in others)]
    for sweep in find_sweeps(cells):
        if 2 * sum(len(line.cells) == 1 for line in sweep.lines) > len(sweep.cells):  # as in a collection
            continue
        yield page.picture(
            sweep_figure(sweep, measure(folder, sweep.cells, names)[0]),
            f"Statistics against {sweep.axis}",
            "The share of failed runs, and over the kept runs the mean steps and the medians of the final "
            "values. Bars are 95% intervals.",
        )


def profiles(found: Sequence[Profile]) -> Iterator[str]:
    for profile in found:
        if profile.problems == 1:  # its curves would only repeat the table
            continue
        yield page.picture(
            Performance(profile).figure(),
            f"Performance profile by {COSTS[profile.by]}",
            "The share of problems on which a method converged at no more than τ times the least cost. A "
            "curve starts at the share on which it was the cheapest, and ends at its success rate.",
        )


def _family(family: Family, sketches: Sequence[Sketch]) -> Iterator[str]:
    if not any(sketch.runs for sketch in sketches):
        yield page.note("No run of these cells can be read.")
        return
    if any(sketch.count(Fate.KEPT, Fate.OFF_RATE) for sketch in sketches):
        yield page.picture(
            distributions_figure(family, sketches),
            "Distributions of rates and iterations",
            f"Histograms over the runs that converged to {family.root}, kept or not.",
        )
    else:
        yield page.note(
            f"No run converged to {family.root}, so there are no distributions of rates and iterations."
        )
    if all(sketch.count(Fate.KEPT) == sketch.runs for sketch in sketches):
        yield page.note("Every run was kept, so there are no failed starts to show.")
    # A map shows them all. And where parameters are drawn, a start alone does not decide.
    elif not (family.cells[0].grid or family.cells[0].is_point or family.problem._draws):
        projected = ", projected onto a plane" * (family.problem.n > 2)
        yield page.picture(
            starts_figure(family, sketches),
            "Where the failed starts lie",
            f"Up to {MOST_STARTS:,} starts of each kind{projected}. Cells with none have no panel.",
        )
    cell, sketch = telling_cell(family, sketches)
    try:
        courses = replay_examples(cell, sketch)
    except InputError as error:
        yield _no_curves(error)
        return
    yield page.picture(
        convergence_figure(family, cell, courses),
        "Convergence of a typical and the worst runs",
        f"Replayed from cell {cell.id}. "
        + "The typical run is nearest to the median number of iterations."
        * (sketch.typical_run() is not None),
    )
