"""How well the lanes are used: by line searches, and beside the CPU's limit for multiplication."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._presentation.tables import Table
from broydenlab.problems import Problem
from broydenlab.solvers._engines.job import Job
from broydenlab.solvers._engines.native import player as native
from broydenlab.solvers._engines.wide import Wide
from broydenlab.solvers._engines.words import LIMB
from broydenlab.solvers._tapes.recording import Recorder

_FLAT = Problem(variables=["x", "y"], equations=["atan(x + y/3)", "atan(y - x/2)"], root=[0, 0])
_SEARCHED = [
    ("example1", "newton", 8000, {"j": 3}),
    ("example1", "bmp", 8000, {"j": 5}),
    ("example2", "bmp", 2000, {"j": 5}),
    ("example4", "newton", 1000, {"j": 3}),
    ("chandrasekhar:8", "newton", 200, {"j": 3}),
    (_FLAT, "newton", 8000, {"box": "-30:30"}),
]
_FLAGS = {"avx2": ["-mavx2", "-mfma"], "ifma": ["-mavx512f", "-mavx512ifma"]}
_PAIRS = 9  # of timings, of whose ratios the median is given
_PRODUCTS = 40  # on a tape, beside which loading it costs little


def searches(_: Path, scale: float, *__: object) -> Table:
    rows = []
    for problem, method, share, settings in _SEARCHED:
        runs, seconds = max(64, int(scale * share)), {"none": [], "armijo": []}
        for search in ("armijo",) if problem is _FLAT else ("none", "armijo") * _PAIRS:
            cell = build_cell(problem, method=method, line_search=search, **settings)
            compute_rows(cell, 100, 101)
            native.LANE_USE.clear()
            began = time.process_time()
            found = compute_rows(cell, 100, 100 + runs)
            seconds[search].append(time.process_time() - began)
        cuts = found["evaluations"] - found["iterations"] - 1
        busy = native.LANE_USE["busy"] / max(1, native.LANE_USE["played"])
        ratio = "" if cuts.mean() > 1 else f"{np.median(np.divide(seconds['armijo'], seconds['none'])):.2f}"
        name = problem if isinstance(problem, str) else "arctangents, from far out"
        rows.append(
            [name, method, f"{cuts.min()} to {cuts.max()}, mean {cuts.mean():.2f}", ratio, f"{busy:.0%}"]
        )
    header = ["Problem", "Method", "Cuts a run", "Time over the bare method's", "Lanes busy"]
    return Table.of(header, rows, "With armijo, inside one worker")


def _seconds_per_product(limbs: int) -> float:
    recorder, runs = Recorder(), np.arange(64)
    x, y = recorder.input(), recorder.input()
    for _ in range(_PRODUCTS):
        x *= y
    state = np.random.default_rng(0).integers(2 ** (LIMB - 1), 2**LIMB, (len(runs), 2, 2 + limbs))
    state[..., :2] = 0
    budgets = runs * 0 + 1 + 4000 // limbs**2
    job = Job(
        recorder.tape([x, y], []),
        limbs * LIMB,
        False,
        state,
        runs,
        budgets,
        Wide.blank(0, len(runs), 1),
        runs,
    )
    began = time.perf_counter()
    taken, _ = native.play(job)
    return (time.perf_counter() - began) / taken.sum() / _PRODUCTS


def multiplier(home: Path, *_: object) -> Table:
    """A rounded product of L limbs needs the L (L + 1) / 2 leading products of limbs."""
    header, rows = ["Bits", "A product, ns", "The limit, ns", "Share of the limit"], []
    if flags := _FLAGS.get(native.forced_version() or native.VERSIONS[0]):
        source, program = Path(__file__).with_name("peak.c"), home / "peak"
        subprocess.run(
            [os.environ.get("CC", "cc"), "-O2", "-Wall", "-Wextra", *flags, source, "-o", program], check=True
        )
        peak = min(float(subprocess.check_output([program])) for _ in range(3))
        for limbs in (2, 4, 8, 16, 64):
            ours, limit = (
                min(_seconds_per_product(limbs) for _ in range(9)) * 1e9,
                peak * limbs * (limbs + 1) / 2,
            )
            rows.append([limbs * LIMB, f"{ours:.1f}", f"{limit:.2f}", f"{limit / ours:.0%}"])
    return Table.of(header, rows, "Multiplication on the lanes, for each run")
