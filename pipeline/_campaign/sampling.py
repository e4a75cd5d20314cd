"""The start and the random matrices of a run, from the seed and the run's index alone."""

import numpy as np

from .cell import Cell
from .region import Grid, Region
from .starts import offsets

_STARTS, _MATRICES = 0, 1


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
    n = cell.problem.n
    if cell.points:
        starts = offsets(cell.problem, cell.points.points(range(first, stop)))
    elif cell.grid is None:
        starts = _spread(cell.region, 2 * _uniform(cell.seed, _STARTS, first, stop, n) - 1)
    elif cell.radius is None:
        starts = _nodes(cell.region, cell.grid, np.arange(first, stop))
    else:
        starts = _pixels(cell.region, cell.radius, cell.grid, np.arange(first, stop))
    if cell.task.beta == "0":
        return starts, None
    draws = _uniform(cell.seed, _MATRICES, first, stop, 2 * n * n).reshape(-1, 2, n, n)
    return starts, 2 * draws - 1 if cell.task.protocol == "text" else draws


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
