"""A problem of its own for each run, beside one fixed problem of the same set."""

from pathlib import Path
from typing import Any, NamedTuple

from timing import CORES, command, problem_file, timed
from users import TOL

from broydenlab import Problem, inspect
from broydenlab._presentation.tables import Table

_UNIFORM = "uniform(-1, 1)"
_LINEAR = {"variables": "x[1..5]", "equations": ["sum(A[i,j]*x[j] for j = 1..5) = b[i] for i = 1..5"]}


class Case(NamedTuple):
    name: str
    keys: dict[str, Any]
    laws: dict[str, str]
    flags: str
    runs: int
    """For each core: ten seconds' worth or more."""
    others: dict[str, str] = {}  # noqa: RUF012
    """The parameters that are not drawn."""


CASES = [
    Case(
        "Example 1 with random coefficients",
        {"variables": ["x", "y"], "equations": ["x + a*y^2", "b*x*y + y^2 + c*y^3"], "root": 0},
        {"a": "uniform(0.5, 2)", "b": "uniform(1, 2)", "c": "normal(1, 0.5)"},
        "--j 3",
        200_000,
    ),
    Case(
        "a singular root and a null vector that move",
        {
            "variables": ["x", "y"],
            "equations": ["x - r + a*y + y^2", "b*(x - r + a*y) + exp(y) - 1 - y"],
            "root": ["r", 0],
        },
        {"a": _UNIFORM, "b": "uniform(1, 2)", "r": "normal(0, 1)"},
        "--j 3",
        120_000,
    ),
    Case(
        "linear, n = 5, with the root stated",
        _LINEAR | {"root": "r[i] for i = 1..5"},
        {"A[i,j]": _UNIFORM, "r[i]": "normal(0, 1)"},
        "--j 0 --b0 identity",
        150_000,
        {"b[i]": "sum(A[i,j]*r[j] for j = 1..5)"},
    ),
    Case(
        "linear, n = 5, with none stated",
        _LINEAR | {"start": 0},
        {"A[i,j]": _UNIFORM, "b[i]": "normal(0, 1)"},
        "--j 0 --b0 identity",
        120_000,
    ),
    Case(
        "a circle and a curve, with none stated",
        {"variables": ["x", "y"], "equations": ["x^2 + y^2 - c", "exp(x) + y - d"], "start": [-1.8, 0.8]},
        {"c": "uniform(3.5, 4.5)", "d": "normal(1, 0.05)"},
        "--j 1",
        300_000,
    ),
]


def draws(home: Path, scale: float, *_: object) -> Table:
    rows = []
    for place, case in enumerate(CASES):
        runs, times = int(scale * case.runs * CORES), []
        typical = inspect(Problem(**case.keys, parameters=case.laws | case.others))["drawn"]
        for kind, values in {"drawn": case.laws, "fixed": typical}.items():
            path = problem_file(
                home / f"{kind}{place}.toml", case.keys | {"parameters": values | case.others}
            )
            flags = ["--method", "broyden", "--beta", 0, "--tol", TOL, *case.flags.split(), "--runs", runs]
            words = command("run", "--problem", path, *flags, "--out", path.with_suffix(""))
            times.append(timed(words).seconds * CORES / runs)
        rows.append([case.name, runs, *(f"{x * 1e6:.0f} µs" for x in times), f"{times[0] / times[1]:.1f}×"])
    header = ["Problem", "Runs", "Drawn for each run", "Fixed", "Ratio"]
    return Table.of(header, rows, "The whole run command with Broyden's method, per run and core")
