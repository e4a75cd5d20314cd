"""How fast runs are: beside the yardsticks, from a cold start, and as n grows."""

import cProfile
import pstats
from pathlib import Path

import numpy as np
import yardsticks
from timing import CORES, command, parquet_bytes, problem_file, timed

from broydenlab import load, load_problem
from broydenlab._campaign.building import build_campaign, build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._presentation.tables import Table
from broydenlab._storage.encoding import encode

RUNS_PER_CORE = {1: 400_000, 2: 200_000, 3: 200_000, 4: 60_000}
ROOTLESS = [
    ("example1", 50_000, "--series 1 --j 3"),
    ("example1", 20_000, "--series 1 --j 1"),
    ("example1", 100_000, "--method newton --beta 0 --j 1 --tol 1e-8"),
    ("example2", 30_000, "--series 1 --j 3"),
    ("example4", 10_000, "--series 1 --j 3 --tol 1e-1000"),
    ("chandrasekhar:2", 5_000, "--series 1 --j 3"),
    ("powell-singular", 3_000, "--series 1 --j 3"),
]


def _cell(example: int) -> list[object]:
    return ["--problem", f"example{example}", "--series", 1, "--j", 3]


def examples(home: Path, scale: float, program: Path) -> Table:
    rows = []
    for example, share in RUNS_PER_CORE.items():
        runs, out = int(scale * share * CORES), home / f"example{example}"
        in_c = yardsticks.seconds_in_c(program, example)
        timing = timed(command("run", *_cell(example), "--runs", runs, "--out", out))
        ours = timing.seconds * CORES / runs
        others = (in_c, yardsticks.seconds_in_gmpy2(example), yardsticks.seconds_in_mpmath(example))
        ratios = [f"{seconds * 1e3:.1f} ms, {seconds / ours:.0f}×" for seconds in others]
        sizes = (f"{parquet_bytes(out) / runs:.0f}", f"{timing.worker_mb:.0f}")
        rows.append([example, runs, f"{ours * 1e6:.0f} µs", *ratios, *sizes])
    header = ["Example", "Runs", "broydenlab", "C on MPFR", "gmpy2", "mpmath", "Bytes a run", "Worker MB"]
    return Table.of(header, rows, f"The whole run command on {CORES} cores, per run and core")


def rootless(home: Path, scale: float, *_: object) -> Table:
    """Each problem with its root, and with that as its `start` instead."""
    rows = []
    for place, (name, share, flags) in enumerate(ROOTLESS):
        runs, problem, seconds = int(scale * share * CORES), load_problem(name), []
        stated = problem.to_dict()
        without = {key: value for key, value in stated.items() if key not in ("root", "root_equations")}
        without["start"] = [float(x) for x in problem.root_values]
        for key, keys in (("root", stated), ("start", without)):
            path = problem_file(home / f"{key}{place}.toml", keys)
            words = command(
                "run", "--problem", path, *flags.split(), "--runs", runs, "--out", path.with_suffix("")
            )
            seconds.append(timed(words).seconds * CORES / runs)
        times = [f"{x * 1e6:.0f} µs" for x in seconds]
        rows.append([name, flags, runs, *times, f"{seconds[1] / seconds[0]:.2f}"])
    header = ["Problem", "Cell", "Runs", "With the root", "Without", "Ratio"]
    return Table.of(header, rows, "The whole run command, per run and core")


def campaign(home: Path, scale: float, program: Path) -> Table:
    """Every cell in the paper's proportions. The yardstick's time at j = 3 stands for all of an example."""
    rows = []
    for example in RUNS_PER_CORE:
        planned = build_campaign(problem=f"example{example}").cells
        runs, out = max(1, int(scale * planned[0][1] * CORES / 50)), home / f"campaign{example}"
        in_c = yardsticks.seconds_in_c(program, example)
        seconds = timed(
            command("run", "--problem", f"example{example}", "--runs", runs, "--out", out)
        ).seconds
        rows.append(np.array([seconds * CORES / runs, in_c * len(planned)]) * planned[0][1] / 3600)
    named = zip([*RUNS_PER_CORE, "all"], [*rows, sum(rows)], strict=True)
    table = [
        [name, f"{ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:.0f}×"] for name, (ours, theirs) in named
    ]
    return Table.of(
        ["Example", "broydenlab", "C on MPFR", "Ratio"], table, "Core-hours for the paper, from a sample"
    )


def start(home: Path, *_: object) -> Table:
    rows = [["--help", f"{min(timed(command('--help')).seconds for _ in range(5)):.2f}"]]
    for example in RUNS_PER_CORE:
        tries = [
            command("run", *_cell(example), "--runs", 1000, "--out", home / f"cold{example}{i}")
            for i in "abc"
        ]
        rows.append([f"1,000 runs of Example {example}", f"{sorted(timed(x).seconds for x in tries)[1]:.2f}"])
    return Table.of(["Command", "Seconds"], rows, "From a cold start")


def division(_: Path, scale: float, *__: object) -> Table:
    rows = []
    for example, share in RUNS_PER_CORE.items():
        cell, runs, profile = (
            build_cell(f"example{example}", j=3),
            int(scale * share / 10),
            cProfile.Profile(),
        )
        encode(compute_rows(cell, 0, 1))
        profile.runcall(lambda cell=cell, runs=runs: encode(compute_rows(cell, 0, runs)))
        stats = pstats.Stats(profile).stats.items()
        total = sum(entry[2] for _, entry in stats)
        tapes = sum(entry[2] for (*_, name), entry in stats if "_player.play" in name)
        parquet = sum(entry[3] for (path, _, name), entry in stats if name == "encode" and "_storage" in path)
        parts = [f"{part / total:.0%}" for part in (tapes, total - tapes - parquet, parquet)]
        rows.append([example, f"{total / runs * 1e6:.0f} µs", *parts])
    header = ["Example", "Per run", "Playing tapes", "Diagnostics and the check", "Parquet"]
    return Table.of(header, rows, "Inside one worker, with the machine to itself")


def maps(home: Path, scale: float, *_: object) -> Table:
    pixels = int(1000 * scale**0.5)
    drawn = timed(
        command("map", "--problem", "example1", "--j", 2, "--pixels", pixels, "--out", home / "map")
    )
    cell = ["--problem", "example1", "--series", 1, "--j", 2, "--runs", pixels**2]
    plain = timed(command("run", *cell, "--out", home / "cell"))
    row = [pixels**2, f"{drawn.seconds:.1f}", f"{plain.seconds:.1f}", f"{drawn.seconds / plain.seconds:.2f}"]
    return Table.of(["Runs", "map, s", "run, s", "Ratio"], [row], "A map of Example 1 and a cell, at j = 2")


_FAMILY = Path(__file__).parents[2] / "results" / "chebyshev-halley" / "family.py"
_CRITICAL = "sqrt(alpha*(2*alpha - 1)/((2*alpha - 3)*(alpha - 2)))"
# What both maps have, then what makes the plane, and what makes a map of starts.
_PLANES = {
    "an option: the Chebyshev–Halley family on z² − 1": (
        ["--equation", "z^2 - 1", "--method", _FAMILY],
        ["--range", "alpha=-0.5-2*I:4.5+2*I", "--start", _CRITICAL],
        ["--option", "alpha=2+I", "--box=-2:2"],
    ),
    "a parameter: Newton's method on (z² − 1)(z − c)": (
        ["--equation", "(z^2 - 1)*(z - c)", "--method", "newton"],
        ["--range", "c=-2.5:2.5", "--start", "c/3"],
        ["--set", "c=1/2+I", "--box=-2.5:2.5"],
    ),
}


def planes(home: Path, scale: float, *_: object) -> Table:
    pixels, rows = int(1000 * scale**0.5), []
    for place, (name, (shared, *kinds)) in enumerate(_PLANES.items()):
        flags = [*shared, "--complex", "--tol", "1e-10", "--max-iterations", 50, "--pixels", pixels]
        folders = [home / f"{kind}{place}" for kind in ("plane", "starts")]
        seconds = [
            timed(command("map", *flags, *own, "--out", out)).seconds
            for own, out in zip(kinds, folders, strict=True)
        ]
        steps = " and ".join(f"{load(out, columns='iterations')['iterations'].mean():.1f}" for out in folders)
        rows.append(
            [name, pixels**2, *(f"{x:.1f}" for x in seconds), f"{seconds[0] / seconds[1]:.2f}", steps]
        )
    header = ["Plane of", "Pixels", "Plane, s", "Map of starts, s", "Ratio", "Mean steps"]
    return Table.of(header, rows, "A parameter plane and a map of starts")
