"""Problems of the kinds that users bring, none of them tuned for, beside a plain gmpy2 loop."""

import time
from collections.abc import Callable
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import plain
from timing import CORES, command, problem_file, timed

from broydenlab import Problem
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows, first_piloted, piloted
from broydenlab._presentation.tables import Table

_NAMES = "xyzwvtsr"
_RING = [f"{i + 1}*({_NAMES[i]} - {_NAMES[i - 1]}) + {_NAMES[i - 2]}*{_NAMES[i - 5]}" for i in range(8)]


class Case(NamedTuple):
    name: str
    equations: list[str]
    method: str
    radius: float
    """Of the box of starts about 0."""
    runs: int
    """For each core: ten seconds' worth or more."""
    has_root: bool = True
    """At 0."""
    search: str | None = None

    @property
    def box(self) -> str:
        return f"-{self.radius}:{self.radius}"

    @property
    def keys(self) -> dict[str, Any]:
        n = len(self.equations)
        return {"variables": list(_NAMES[:n]), "equations": self.equations} | (
            {"root": [0] * n} if self.has_root else {}
        )


CASES = [
    Case(
        "null vector off the axes",
        ["x - 2*y + (x + y)^2", "3*(x - 2*y)*(x + y) + 2*(x + y)^2 + x^3"],
        "bmp",
        1e-3,
        55_000,
    ),
    Case(
        "hidden linear equations",
        ["x + y + z + z^2 + x*y", "x - y + z^2 + x*y", "2*x + z + 3*z^2 + 3*x*y"],
        "broyden",
        1e-3,
        50_000,
    ),
    Case("exp, log and sin", ["exp(x) - 1 - sin(y)", "log(1 + x) - y"], "bmp", 1e-2, 45_000),
    Case("nullity 2", ["x^2 + y*z - z", "y^2 + x*z + x*y", "z + x^2 - 2*y^2"], "newton", 1e-2, 90_000),
    Case("eight unknowns", _RING, "bmp", 1e-3, 600),
    Case("a regular root", ["x + 2*y + x*y", "3*x - y + y^3", "z + x^2 + y"], "broyden", 1e-1, 250_000),
    Case("a wide box: wandering", ["x + y^2", "3*x*y + 2*y^2 + 2*y^3"], "broyden", 5, 25_000),
    Case(
        "a wide box: leaving the domain",
        ["log(1 + x) + y^2 - y", "sqrt(1 + y) - 1 + x*y"],
        "newton",
        0.99,
        230_000,
    ),
    Case("a wide box: diverging", ["atan(x + y)", "atan(x - 2*y) + x*y"], "newton", 4, 250_000),
    Case(
        "a wide box: other roots, none stated",
        ["x^2 + y^2 - 4", "exp(x) + y - 1"],
        "broyden",
        3,
        25_000,
        False,
    ),
    Case("tanh by Broyden's method", ["tanh(x)"], "broyden", 3, 60_000),
    Case("Halley's method", ["x + y^2", "3*x*y + 2*y^2 + 2*y^3"], "halley", 1e-2, 160_000),
    Case(
        "Levenberg–Marquardt", ["x^2 + y + z", "y - 2*z^3", "5*z + z^2"], "levenberg-marquardt", 1e-2, 80_000
    ),
    Case("a line search", ["atan(x + y)", "atan(x - 2*y) + x*y"], "newton", 4, 90_000, search="halving"),
    Case("basins of z³ − 1", ["x^3 - 3*x*y^2 - 1", "3*x^2*y - y^3"], "newton", 2.5, 550_000, False),
]
FAR_OUT = [
    Case("atan(x)", ["atan(x)"], "broyden", 5, 40_000),
    Case("x/√(1 + x²)", ["x/sqrt(1 + x^2)"], "broyden", 3, 70_000),
    Case("the logistic function", ["2/(1 + exp(-x)) - 1"], "broyden", 6, 70_000),
    Case("erf(x) − 1/3, with no root stated", ["erf(x) - 1/3"], "broyden", 3, 12_000, False),
    Case("tanh in two unknowns", ["tanh(x + y/3)", "tanh(y - x/2)"], "broyden", 2, 10_000),
    Case("x exp(−x²), which fades", ["x*exp(-x^2)"], "broyden", 2, 5_000),
]
"""The hardest that are known: functions that level off, on which Broyden's update cancels."""
_CIRCLE, _PARABOLA = "(x^2 + y^2 - 1)", "(x + y^2)^2"
_CURVE = ["x^2 + y^2 - z", "exp(x) - y - z", "x^2 + y^2 - exp(x) + y"]
NO_ROOT_STATED = [
    Case("a new root for each run", ["sin(x)"], "newton", 300_000, 20_000, False),
    Case("the same by Broyden's method", ["sin(x)"], "broyden", 300_000, 10_000, False),
    Case(
        "the same in two unknowns", ["sin(x) + cos(y)/2", "sin(y) - cos(x)/3"], "newton", 3000, 10_000, False
    ),
    Case("a circle of roots", [_CIRCLE, f"{_CIRCLE}*x"], "levenberg-marquardt", 2, 8_000, False),
    Case("another circle", [f"{_CIRCLE}*(x - 3)", f"{_CIRCLE}*(y + 2)"], "broyden", 1, 15_000, False),
    Case("a line of roots", ["x - y", "(x - y)*(2 + x^2)"], "levenberg-marquardt", 2, 15_000, False),
    Case(
        "a double parabola",
        [f"{_PARABOLA}*(y + 4)", f"{_PARABOLA}*(4 - y)^2"],
        "levenberg-marquardt",
        1,
        3_000,
        False,
    ),
    Case("a curve in space", _CURVE, "levenberg-marquardt", 1, 4_000, False),
    Case(
        "a surface",
        [f"(z - x*y)*({x} + 3)" for x in ("1", "x", "x*y")],
        "levenberg-marquardt",
        1,
        8_000,
        False,
    ),
    Case("a near miss", ["(x^2 - 2)^2 + 1/10^120"], "newton", 2, 60_000, False),
    Case("a near miss beside a root", ["x^3 - 3*x + 2 + 1/10^120"], "newton", 3, 30_000, False),
    Case(
        "a line that misses a circle", ["x^2 + y^2 - 2", "x + y - 2 - 1/10^130"], "newton", 2, 30_000, False
    ),
]
"""Those on which runs have no limit in common, or none at all."""
SPECIAL = [
    Case("a Bessel function", ["besselj(1, x) - 1/5"], "broyden", 1, 40_000, False),
    Case("the same by Newton's method", ["besselj(1, x) - 1/5"], "newton", 1, 40_000, False),
    Case("the gamma function", ["gamma(x + 4) - 5"], "newton", 1, 8_000, False),
    Case("erf near its root", ["erf(x) - 1/3"], "broyden", 1, 40_000, False),
]
TOL = "1e-100"


def plain_seconds(case: Case, runs: int = 100) -> float:
    system = plain.System(case.keys["variables"], case.equations)
    starts = np.random.default_rng(0).uniform(-case.radius, case.radius, (runs, len(case.equations)))
    return plain.seconds(system, case.method, case.search, starts.tolist(), TOL)


def users(home: Path, scale: float, *_: object) -> Table:
    def whole_command(case: Case) -> tuple[int, float]:
        runs = int(scale * case.runs * CORES)
        path = problem_file(home / f"case{CASES.index(case)}.toml", case.keys)
        flags = ["--method", case.method, "--beta", 0, f"--box={case.box}", "--tol", TOL]
        flags += ["--line-search", case.search or "none", "--runs", runs, "--out", path.with_suffix("")]
        return runs, timed(command("run", "--problem", path, *flags)).seconds * CORES / runs

    return _compared(CASES, whole_command, "The whole run command, per run and core")


def far(_home: Path, scale: float, *_: object) -> Table:
    return _further_runs(FAR_OUT, scale)


def limits(_home: Path, scale: float, *_: object) -> Table:
    return _further_runs(NO_ROOT_STATED, scale)


def special(_home: Path, scale: float, *_: object) -> Table:
    return _further_runs(SPECIAL, scale, plain_runs=20)


def _further_runs(cases: list[Case], scale: float, plain_runs: int = 100) -> Table:
    def after_the_pilot(case: Case) -> tuple[int, float]:
        cell = build_cell(Problem(**case.keys), method=case.method, beta=0, box=case.box, tol=TOL)
        plan, first, runs = piloted(cell, "auto"), first_piloted(cell), int(scale * case.runs)
        began = time.process_time()
        for start in range(first, first + runs, size := case.runs // 4):  # about a shard
            compute_rows(cell, start, min(start + size, first + runs), plan=plan)
        return runs, (time.process_time() - began) / runs

    return _compared(cases, after_the_pilot, "CPU time for each run after the pilot", plain_runs)


def _compared(
    cases: list[Case], timing: Callable[[Case], tuple[int, float]], title: str, plain_runs: int = 100
) -> Table:
    rows, ratios = [], []
    for case in cases:
        theirs, (runs, ours) = plain_seconds(case, plain_runs), timing(case)
        ratios.append(theirs / ours)
        rows.append(
            [
                case.name,
                case.method,
                runs,
                f"{ours * 1e6:.0f} µs",
                f"{theirs * 1e3:.1f} ms",
                f"{ratios[-1]:.{(ratios[-1] < 10) + (ratios[-1] < 1)}f}×",
            ]
        )
    rows.append(["geometric mean", "", "", "", "", f"{prod(ratios) ** (1 / len(ratios)):.0f}×"])
    header = ["Problem", "Method", "Runs", "broydenlab", "Plain gmpy2", "Ratio"]
    return Table.of(header, rows, title)
