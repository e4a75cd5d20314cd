"""How the cost grows with the number of unknowns."""

import sys
import time
from pathlib import Path

import numpy as np
from timing import command, timed

from broydenlab._campaign.building import build_cell
from broydenlab._presentation.tables import Table
from broydenlab.solvers._engines.job import Job
from broydenlab.solvers._engines.native import player as native
from broydenlab.solvers._engines.wide import Wide
from broydenlab.solvers._engines.words import LIMB, from_floats
from broydenlab.solvers._tapes.parts import work_of
from broydenlab.solvers._tapes.recipes import record

_BITS, _STEPS = 4 * LIMB, 4
_CELLS = [("chandrasekhar", "newton"), ("chandrasekhar", "broyden"), ("broyden-tridiagonal", "newton")]


def _seconds_per_step(name: str, method: str) -> float:
    """With as many runs at once as a campaign would have."""
    program = record(build_cell(name, method=method).task)
    n, tape = program.n, program.steps[-1].tape
    runs = np.arange(np.clip(3_000_000 // (len(tape.code) + work_of(tape.parts)), 1, 256))
    state = np.zeros((len(runs), program.width, 2 + _BITS // LIMB), dtype=np.int64)
    state[:, :n, :4] = from_floats(np.random.default_rng(0).uniform(-1e-3, 1e-3, (len(runs), n)))
    for step in program.steps:
        budgets = runs * 0 + (_STEPS if step is program.steps[-1] else 1)
        began = time.process_time()
        taken, _ = native.play(
            Job(step.tape, _BITS, False, state, runs, budgets, Wide.blank(0, len(runs), 1), runs)
        )
    return (time.process_time() - began) / taken.sum()


def sizes(_: Path, scale: float, *__: object) -> Table:
    rows = [
        [n, *(f"{_seconds_per_step(f'{family}:{n}', method) * 1e3:.3g}" for family, method in _CELLS)]
        for n in (2, 5, 10, 20, 50, 100, 300, 1000)
        if n <= 1000 * scale
    ]
    return Table.of(
        ["n", *(", ".join(cell) for cell in _CELLS)], rows, f"Milliseconds for a step at {_BITS} bits"
    )


def dense(_: Path, scale: float, *__: object) -> Table:
    rows = []
    for n, tol in (100, "1e-30"), (300, "1e-30"), (1000, "1e-8"):
        if n <= 1000 * scale:
            flags = ["--problem", f"chandrasekhar:{n}", "--method", "newton", "--start", 1, "--tol", tol]
            ours = timed(command("single", *flags))
            theirs = timed([sys.executable, str(Path(__file__).with_name("on_flint.py")), str(n), tol])
            times = (f"{ours.seconds:.1f}", f"{theirs.seconds:.1f}", f"{theirs.seconds / ours.seconds:.2f}×")
            rows.append([n, tol, *times, f"{ours.driver_mb:.0f}"])
    header = ["n", "Tolerance", "broydenlab, s", "FLINT, s", "Ratio", "MB"]
    return Table.of(header, rows, "One Newton run on the H-equation at c = 1, whole commands")
