"""A run's start, random matrices and drawn parameters, from the seed and the run's index alone."""

from dataclasses import replace

import numpy as np

from broydenlab.problems import InputError
from broydenlab.solvers._door import Batch, floats_of

from .cell import Cell
from .laws import with_laws
from .plane import OPTION, SET, VARIABLE, Plane, axes_of_draws
from .region import LARGEST, Grid, Region
from .starts import offsets

_STARTS, _MATRICES, _PARAMETERS = 0, 1, 2


class NoProblem(InputError):
    """The numbers of a run give a parameter no value, say. Its row has a domain error at the start."""


def _uniform(seed: int, stream: int, first: int, stop: int, count: int) -> np.ndarray:
    """`count` numbers in [0, 1) for each run. Only Philox's raw words are the same in every NumPy."""
    blocks = -(-count // 4)
    generator = np.random.Philox(key=seed + (stream << 64), counter=first * blocks)
    words = generator.random_raw((stop - first) * blocks * 4).reshape(stop - first, blocks * 4)
    return (words[:, :count] >> np.uint64(11)) * 2.0**-53


def sample(cell: Cell, first: int, stop: int) -> tuple[np.ndarray, np.ndarray | None]:
    """The starts of the runs first <= i < stop, and their matrices R̂ and R unless β is 0.

    A start is û − ū, or û if the problem states no root.
    """
    batch = batch_of(cell, first, stop)
    return batch.starts, batch.draws


def batch_of(cell: Cell, first: int, stop: int) -> Batch:
    """All that the runs first <= i < stop bring. A start is NaN if the drawn numbers give it no value."""
    values = values_of(cell, first, stop)
    if cell.plane:
        starts = _on_plane(cell, cell.plane, np.arange(first, stop), values)
    elif values is not None and cell.moves_with_draws:
        starts = _moving_starts(cell, first, stop, values)
    elif cell.points:
        starts = offsets(cell.problem, cell.points.points(range(first, stop)))
    else:
        starts = _in_region(cell, cell.region, first, stop)
    return Batch(starts, _matrices(cell, first, stop), values=values, points=_given_points(cell, first, stop))


def _given_points(cell: Cell, first: int, stop: int) -> np.ndarray | None:
    """A rounded run begins at the very point that the user has given."""
    if not cell.task.format or cell.plane:
        return None
    if cell.points:
        return cell.points.points(range(first, stop))
    is_fixed = cell.is_point and not any(x.is_open for x in cell.problem.start_values or ())
    return np.tile(np.array(cell.centre, float), (stop - first, 1)) if is_fixed else None


def run_of(cell: Cell, run: int) -> tuple[Cell, Batch]:
    """One run, on its ordinary problem. It may raise `NoProblem`."""
    batch = batch_of(cell, run, run + 1)
    if cell.plane:
        return _pixel_of(cell, cell.plane, run, batch), replace(batch, values=None)
    if batch.values is None:
        return cell, batch
    try:
        return cell.member(batch.values[0].tolist()), replace(batch, values=None)
    except InputError as error:
        raise NoProblem(f"What run {run} draws from seed {cell.seed} makes no problem: {error}") from None


def values_of(cell: Cell, first: int, stop: int) -> np.ndarray | None:
    """By run: the numbers that the cell's task leaves open."""
    if not cell.task.value_count:
        return None
    values = np.empty((stop - first, 0))
    if draws := cell.problem._draws:
        shares = _uniform(cell.seed, _PARAMETERS, first, stop, 2 * len(draws))
        values = with_laws(draws, shares.reshape(-1, len(draws), 2))
    if not (plane := cell.plane):
        return values
    coordinates, axes = (
        plane.coordinates(np.arange(first, stop)),
        axes_of_draws(cell.problem, plane.numbers(SET)),
    )
    for place, draw in enumerate(draws):
        if draw.name in axes:
            values[:, place] = coordinates[:, axes[draw.name]]
    of_options = [place for number in plane.numbers(OPTION).values() for place in number.places]
    return np.hstack([values, coordinates[:, of_options]])


def _matrices(cell: Cell, first: int, stop: int) -> np.ndarray | None:
    if cell.task.beta == "0":
        return None
    draws = _uniform(cell.seed, _MATRICES, first, stop, 2 * (n := cell.problem.n) * n).reshape(-1, 2, n, n)
    return 2 * draws - 1 if cell.task.protocol == "text" else draws


def _in_region(cell: Cell, region: Region, first: int, stop: int) -> np.ndarray:
    if not isinstance(cell.grid, Grid):
        return _spread(region, 2 * _uniform(cell.seed, _STARTS, first, stop, cell.problem.n) - 1)
    if cell.radius is None:
        return _nodes(region, cell.grid, np.arange(first, stop))
    return _pixels(region, cell.radius, cell.grid, np.arange(first, stop))


def _moving_starts(cell: Cell, first: int, stop: int, values: np.ndarray) -> np.ndarray:
    """Each run has its own region. Unless that is about the root, û is placed before ū is taken off."""
    problem, alpha = cell.problem, cell.radius or 0.0
    if cell.points:
        points = cell.points.points(range(first, stop))
    elif cell.box:
        points = _in_region(cell, Region.between(*np.array(cell.box, float).T), first, stop)
    elif cell.centre is None:
        radii = alpha * abs(floats_of(problem, lambda own: own.root_values, values))
        return _in_region(cell, Region.about(0.0, radii), first, stop)
    else:
        centres = np.array(cell.centre, float)
        if any(x.is_open for x in problem.start_values or ()):
            centres = floats_of(problem, lambda own: own.start_values or (), values) * float(
                cell.start_factor or 1
            )
        points = _in_region(
            cell, Region.about(centres, alpha * (abs(centres) if cell.relative else 1)), first, stop
        )
    return (
        0.0 - floats_of(problem, lambda own: own._origin, values, less=points) if problem.has_root else points
    )


def _on_plane(cell: Cell, plane: Plane, runs: np.ndarray, values: np.ndarray | None) -> np.ndarray:
    """û is rounded to float64, and then ū is taken off."""
    problem, coordinates = cell.problem, plane.coordinates(runs)
    values = coordinates[:, :0] if values is None else values
    points = np.zeros((len(runs), problem.n))
    if plane.start:
        placing, sources = cell.placing
        points += floats_of(
            placing, lambda own: own.start_values or (), np.hstack([coordinates, values])[:, sources]
        )
    for place, axis in enumerate(plane.axes):
        if VARIABLE in axis.kinds:
            points[:, problem.variables.index(axis.label)] = coordinates[:, place]
    starts, exist = np.full_like(points, np.nan), (np.abs(points) <= LARGEST).all(axis=1)
    if any(x.is_open for x in problem._origin):
        starts[exist] = 0.0 - floats_of(problem, lambda own: own._origin, values[exist], less=points[exist])
    else:
        starts[exist] = offsets(problem, points[exist])
    return starts


def _pixel_of(cell: Cell, plane: Plane, run: int, batch: Batch) -> Cell:
    try:
        member = cell if batch.values is None else cell.member(batch.values[0].tolist())
    except InputError as error:
        raise NoProblem(f"Run {run} has no problem: {error}") from None
    if np.isnan(batch.starts).any():
        raise NoProblem(f"Run {run} has no start, as its formula has no value at {plane.pixel(run)}.")
    return member


def _spread(region: Region, shares: np.ndarray) -> np.ndarray:
    """From [−1, 1]ⁿ onto the region, which no rounding may leave."""
    return np.clip(np.add(region.middle, np.multiply(region.radii, shares)), region.low, region.high)


def _nodes(region: Region, grid: Grid, runs: np.ndarray) -> np.ndarray:
    """Evenly spaced, with the first and the last exactly on the box's edges."""
    last = grid.pixels - 1
    y, x = ((2 * i - last) / max(last, 1) for i in np.divmod(runs, grid.pixels))
    shares = _along_axes(grid, x, y)
    return np.select([shares == -1, shares == 1], [region.low, region.high], _spread(region, shares)) + 0.0


def _pixels(region: Region, alpha: float, grid: Grid, runs: np.ndarray) -> np.ndarray:
    """The centres of the pixels. Stored maps depend on the order of these operations."""
    y, x = (alpha * ((2 * i + 1 - grid.pixels) / grid.pixels) for i in np.divmod(runs, grid.pixels))
    return _along_axes(grid, x, y) * np.divide(region.radii, alpha) + region.middle


def _along_axes(grid: Grid, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    across = np.outer(x, grid.axes[0])
    return across + np.outer(y, grid.axes[1]) if len(grid.axes) > 1 else across
