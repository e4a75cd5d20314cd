"""Whether recording, fits, `certify` and `report` take time in proportion to their work."""

import math
import time
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path

from timing import command, timed

import broydenlab
from broydenlab._certification.certifying import attempt
from broydenlab._certification.selection import select
from broydenlab._presentation.tables import Table
from broydenlab._storage.folder import Folder

_FORMULAS: dict[str, tuple[int, Callable[[range], str]]] = {
    "a sum of sines": (200, lambda terms: " + ".join(f"sin({k}*x)/{k * k}" for k in terms) + " - 1/2"),
    "a sum of quotients": (100, lambda terms: " + ".join(f"1/(x + {k})^2" for k in terms) + " - 1.25"),
    "a product of cosines": (50, lambda terms: "*".join(f"cos(x/{k})" for k in terms) + " - 0.96"),
    "a nest of sines": (9, lambda terms: reduce(lambda inner, _: f"sin({inner})", terms, "x") + " + x - 0.3"),
}
_BAND = "20*x[i] + sum(x[j]*(1 + x[i]) for j = max(1, i - {0})..min(n, i + {0})) for i = 1..n"
_ARROW = ["x[1] + sum(x[j] + x[j]^2 for j = 1..n)/n", "2*x[i] + x[i]^2 + x[1]*(1 + x[i]) for i = 2..n"]
_SYSTEMS = (
    ("three diagonals", 100, "newton", [_BAND.format(1)]),
    ("fifteen diagonals", 30, "newton", [_BAND.format(7)]),
    ("an arrow", 30, "newton", _ARROW),
    ("three diagonals, with n² work a step", 10, "bmp", [_BAND.format(1)]),
)
_SWEPT = 'equations = ["x^2 + a*y", "y + x*y + a*x^3"]\nroot = [0, 0]\nparameters = { a = 1 }\n'


def _cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _folder(home: Path, problem: str, *flags: object) -> Path:
    place = home / str(len(list(home.iterdir())))
    (file := place.with_suffix(".toml")).write_text(problem)
    timed(command("run", "--problem", file, "--alpha", 0.01, *flags, "--out", place))
    return place


def _single(text: Callable[[range], str], n: int) -> float:
    equations = [text(range(1, n + 1))]
    return _cpu_seconds(lambda: broydenlab.single(broydenlab.Problem(equations=equations), start=0.2))


def _fit(home: Path, model: str, rows: int) -> float:
    """From reading the file to the kind of the limit, with the default method."""
    times = [5 * k / rows for k in range(rows)]
    lines = [
        f"{t:.6f},{2 * math.exp(-0.7 * t) + 0.5 + 0.05 * math.sin(k * k):.6f}" for k, t in enumerate(times)
    ]
    (file := home / f"points-{rows}.csv").write_text("\n".join(["t,y", *lines]))
    keys = {"residuals": [f"y[i] - ({model}) for i = 1..rows"], "start": {"a": 1.5, "b": 1, "c": 0.3}}
    return _cpu_seconds(lambda: broydenlab.single(broydenlab.Problem(**keys, data=file), tol=1e-20))


def _certify(home: Path, method: str, equations: list[str], n: int) -> float:
    """What a worker does with the first run of a cell, whose root it must verify too."""
    problem = f'variables = ["x{{1..n}}"]\nequations = {equations}\nroot = 0\nparameters = {{ n = {n} }}\n'
    folder = Folder.open(_folder(home, problem, "--method", method, "--beta", 0, "--runs", 1))
    (selection,) = select(folder, True)
    (row,) = selection.rows()

    def prove() -> None:
        assert attempt((selection.cell, row)).proof.verdict == "proved"

    return _cpu_seconds(prove)


def _report(home: Path, methods: list[str], cells: int) -> float:
    values = list(range(1, 1 + max(1, cells // len(methods))))
    flags = [word for method in methods for word in ("--method", method)]
    folder = _folder(home, _SWEPT, "--set", f"a={values}", *flags, "--beta", 0, "--tol", "1e-20", "--runs", 5)
    return _cpu_seconds(lambda: broydenlab.report(folder))


def growth(home: Path, scale: float, *_: object) -> Table:
    """A smaller scale shrinks the sizes. None grows beyond these, some of which are at the lab's limits."""
    several = ["newton", "bmp", "broyden", "halley", "chebyshev"]
    cases: list[tuple[str, int, Callable[[int], float]]] = [
        *((f"single on {name}", n, partial(_single, text)) for name, (n, text) in _FORMULAS.items()),
        *(
            (f"certify of {method} on {name}", n, partial(_certify, home, method, equations))
            for name, n, method, equations in _SYSTEMS
        ),
        ("single on a fit of a parabola", 10_000, partial(_fit, home, "a + b*t[i] + c*t[i]^2")),
        ("single on a fit of a decay", 10_000, partial(_fit, home, "a*exp(-b*t[i]) + c")),
        ("report on a sweep", 100, partial(_report, home, ["bmp"])),
        ("report on five methods", 100, partial(_report, home, several)),
    ]
    _single(lambda _: "cos(x) - x", 1)  # for the imports
    rows = []
    for name, usual, seconds in cases:
        size = max(2, round(usual * min(scale, 1)))
        small, large = seconds(size), seconds(10 * size)
        rows.append([name, size, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}"])
    header = ["Work", "Usual size", "CPU seconds", "At ten times the size", "Ratio"]
    return Table.of(header, rows, "The size is the number of terms, unknowns, rows or cells")
