"""A minimum and a fit, each beside the plain gmpy2 loop that a user would write for it."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gmpy2
import numpy as np
import plain
from plain import Point, dot, moved
from timing import CORES, command, problem_file, timed
from users import TOL
from yardsticks import newton_like_step

from broydenlab._presentation.tables import Table

_TIMES = [f"{i / 20:.2f}" for i in range(1, 101)]
_VALUES = [f"{2 * math.exp(-i / 20) + 0.5 + 0.02 * math.sin(i * i):.4f}" for i in range(1, 101)]


def _rosenbrock(u: Point) -> tuple[Any, Point]:
    x, y = u
    valley, side = y - x * x, 1 - x
    return 100 * valley * valley + side * side, [-400 * x * valley - 2 * side, 200 * valley]


def _wolfe(u: Point, f: Any, g: Point, d: Point) -> tuple[Point, Any, Point]:
    """By the rules of the lab's search, so that both take the same steps."""
    if (first := dot(g, d)) > 0:
        d, first = [-a for a in d], -first
    t, low, high = 1, (0, f, first), None
    while True:
        value, gradient = _rosenbrock(point := moved(u, d, t))
        slope, is_low = dot(gradient, d), value <= f + t * first / 10_000
        if is_low and 10 * abs(slope) <= -9 * first:
            return point, value, gradient
        if not is_low or value >= low[1]:
            high = t, value, slope
        else:
            low, high = (t, value, slope), low if slope * (t - low[0]) > 0 else high
        if high:
            fall = -low[2] * (width := high[0] - low[0])
            t = low[0] + max(fall / (2 * (high[1] - low[1] + fall)), 0.1) * width
        else:
            t *= 4


def _bfgs(u: Point) -> Iterator[tuple[Point, Point]]:
    (x, y), (f, g) = u, _rosenbrock(u)
    B = [[1200 * x * x - 400 * y + 2, -400 * x], [-400 * x, gmpy2.mpfr(200)]]
    while True:
        new, f, gradient = _wolfe(u, f, g, newton_like_step(B, g))
        yield new, gradient
        s, y, u, g = moved(new, u, -1), moved(gradient, g, -1), new, gradient
        Bs = [dot(row, s) for row in B]
        gain, loss = 1 / dot(y, s), -1 / dot(s, Bs)
        B = [moved(moved(row, y, a * gain), Bs, b * loss) for row, a, b in zip(B, y, Bs, strict=True)]


def _gauss_newton(u: Point) -> Iterator[tuple[Point, Point]]:
    """With one exponential for each point and step, and each sum of the normal equations once."""
    times, values = (list(map(gmpy2.mpfr, column)) for column in (_TIMES, _VALUES))
    while True:
        a, b, c = u
        by_a = [gmpy2.exp(-b * t) for t in times]
        terms = [a * e for e in by_a]
        by_b = [-t * term for t, term in zip(times, terms, strict=True)]
        r = [term + c - y for term, y in zip(terms, values, strict=True)]
        yield u, (g := [dot(by_a, r), dot(by_b, r), sum(r)])
        ab, ac, bc = dot(by_a, by_b), sum(by_a), sum(by_b)
        A = [[dot(by_a, by_a), ab, ac], [ab, dot(by_b, by_b), bc], [ac, bc, gmpy2.mpfr(len(r))]]
        u = moved(u, newton_like_step(A, g))


class Case(NamedTuple):
    name: str
    keys: dict[str, Any]
    method: str
    search: str
    box: list[tuple[float, float]]
    runs: int
    """For each core: ten seconds' worth or more."""
    loop: Callable[[Point], Iterator[tuple[Point, Point]]]
    plain_runs: int


CASES = [
    Case(
        "Rosenbrock's function",
        {"variables": ["x", "y"], "objective": "100*(y - x^2)^2 + (1 - x)^2"},
        *("bfgs", "wolfe", [(-2, 2)] * 2, 300_000, _bfgs, 100),
    ),
    Case(
        "a exp(−bt) + c through 100 points",
        {
            "variables": ["a", "b", "c"],
            "residuals": ["a*exp(-b*t[i]) + c - y[i] for i = 1..100"],
            "parameters": {"t": _TIMES, "y": _VALUES},
        },
        *("gauss-newton", "none", [(1, 3), (0.5, 1.5), (0, 1)], 10_000, _gauss_newton, 5),
    ),
]


def plain_seconds(case: Case) -> float:
    starts = np.random.default_rng(0).uniform(*np.transpose(case.box), (case.plain_runs, len(case.box)))
    return plain.seconds_of(case.loop, starts.tolist(), TOL)


def optima(home: Path, scale: float, *_: object) -> Table:
    rows = []
    for place, case in enumerate(CASES):
        runs, path = int(scale * case.runs * CORES), problem_file(home / f"case{place}.toml", case.keys)
        box = ",".join(f"{low}:{high}" for low, high in case.box)
        flags = ["--method", case.method, "--line-search", case.search, f"--box={box}", "--tol", TOL]
        words = command("run", "--problem", path, *flags, "--runs", runs, "--out", path.with_suffix(""))
        theirs, ours = plain_seconds(case), timed(words).seconds * CORES / runs
        times = f"{ours * 1e6:.0f} µs", f"{theirs * 1e3:.1f} ms", f"{theirs / ours:.0f}×"
        rows.append([case.name, f"{case.method}+{case.search}".removesuffix("+none"), runs, *times])
    header = ["Problem", "Method", "Runs", "broydenlab", "Plain gmpy2", "Ratio"]
    return Table.of(header, rows, "The whole run command, per run and core")
