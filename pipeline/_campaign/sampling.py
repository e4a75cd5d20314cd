"""The start and the random matrices of a run, from the seed and the run's index alone."""

import numpy as np

from .cell import Cell

_STARTS, _MATRICES = 0, 1


def _uniform(seed: int, stream: int, first: int, stop: int, count: int) -> np.ndarray:
    """`count` numbers in [0, 1) for each run. Only Philox's raw words are the same in every NumPy."""
    blocks = -(-count // 4)
    generator = np.random.Philox(key=seed + (stream << 64), counter=first * blocks)
    words = generator.random_raw((stop - first) * blocks * 4).reshape(stop - first, blocks * 4)
    return (words[:, :count] >> np.uint64(11)) * 2.0**-53


def sample(cell: Cell, first: int, stop: int) -> tuple[np.ndarray, np.ndarray | None]:
    """û − ū for the runs first <= i < stop, and their matrices R̂ and R unless β is 0."""
    n, alpha = cell.problem.n, float(cell.alpha)
    if cell.grid is None:
        starts = alpha * (2 * _uniform(cell.seed, _STARTS, first, stop, n) - 1)
    else:
        pixels = cell.grid.pixels
        y, x = (alpha * ((2 * i + 1 - pixels) / pixels) for i in np.divmod(np.arange(first, stop), pixels))
        starts = np.outer(x, cell.grid.axes[0]) + np.outer(y, cell.grid.axes[1]) + 0.0
    if cell.task.beta == "0":
        return starts, None
    draws = _uniform(cell.seed, _MATRICES, first, stop, 2 * n * n).reshape(-1, 2, n, n)
    return starts, 2 * draws - 1 if cell.task.protocol == "text" else draws
