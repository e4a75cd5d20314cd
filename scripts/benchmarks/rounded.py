"""Broyden's method on Example 1 in a machine's formats, beside the checked run and a loop in NumPy."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.rows import compute_rows, first_piloted, piloted
from broydenlab._campaign.sampling import sample
from broydenlab._presentation.tables import Table

_RUNS, _ROUNDS = 10_000, 7
_FORMATS = ("exact", "float64", "float32", "float16", "float128")


def _lab(cell: Cell, plan: object, first: int, stop: int) -> np.ndarray:
    return compute_rows(cell, first, stop, "auto", plan)["iterations"]


@np.errstate(all="ignore")
def _numpy(cell: Cell, first: int, stop: int) -> np.ndarray:
    """All runs at once, with Cramer's rule. It keeps each run's last error and rate, and nothing else."""
    x, y = sample(cell, first, stop)[0].T
    f, g = x + y * y, 1.5 * x * y + y * y + y * y * y
    a, b, c, d = np.ones_like(x), 2 * y, 1.5 * y, 1.5 * x + 2 * y + 3 * y * y
    steps, errors, rates = (np.zeros(len(x)) for _ in range(3))
    runs, error, tol = np.arange(len(x)), np.sqrt(x * x + y * y), float(cell.task.tol)
    for k in range(1, cell.task.max_iterations + 1):
        determinant = a * d - b * c
        s, t = (b * g - d * f) / determinant, (c * f - a * g) / determinant
        x, y, square = x + s, y + t, s * s + t * t
        new_f, new_g = x + y * y, 1.5 * x * y + y * y + y * y * y
        p, q = (new_f - f - (a * s + b * t)) / square, (new_g - g - (c * s + d * t)) / square
        a, b, c, d, f, g = a + p * s, b + p * t, c + q * s, d + q * t, new_f, new_g
        before, error = error, np.sqrt(x * x + y * y)
        if not (going := (np.sqrt(f * f + g * g) > tol) & (k < cell.task.max_iterations)).all():
            ended = runs[~going]
            steps[ended], errors[ended], rates[ended] = k, error[~going], (error / before)[~going]
            runs, x, y, f, g, a, b, c, d, error = (v[going] for v in (runs, x, y, f, g, a, b, c, d, error))
        if not len(runs):
            break
    return steps


def rounded(_: Path, scale: float, *__: object) -> Table:
    """The shards take turns, so that all meet the same load."""
    cells = {name: build_cell("example1", method="broyden", j=3, arithmetic=name) for name in _FORMATS}
    ways: dict[str, Callable[[int, int], np.ndarray]]
    ways = {name: partial(_lab, cell, piloted(cell, "auto")) for name, cell in cells.items()}
    ways["a NumPy loop in float64"] = partial(_numpy, cells["float64"])
    times, steps, runs = {name: list[float]() for name in ways}, {}, max(1, int(scale * _RUNS))
    for turn in range(_ROUNDS):
        first = first_piloted(cells["exact"]) + runs * turn
        for name, way in ways.items():
            count, began = runs if name != "float128" else 1 + runs // 10, time.process_time()
            steps[name] = way(first, first + count).mean()
            times[name].append((time.process_time() - began) / count)
    rows = [
        [
            name,
            f"{steps[name]:.0f}",
            f"{median(own) * 1e6:.1f} µs",
            f"{median(np.divide(times['exact'], own)):.1f}×",
        ]
        for name, own in times.items()
    ]
    header = ["Arithmetic", "Steps", "A run", "Beside the checked run"]
    return Table.of(header, rows, "Example 1, broyden, j = 3: CPU time of a further run, with its row")
