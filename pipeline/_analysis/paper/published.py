"""The paper's cumulative runs, to compare with. No result is ever computed from them."""

from __future__ import annotations

import csv
import math
import tomllib
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from importlib.resources import files

from broydenlab._analysis.cells.aggregate import EXTREMES
from broydenlab._campaign.cell import Cell
from broydenlab.problems import load_problem
from broydenlab.solvers._door import RateFilter

CREDIT = "F. Mannel, arXiv:2111.12393"
STATED_LIMIT = 500


@dataclass(frozen=True)
class Published:
    """One published cell. `printed` holds its entries as text, and `limit` is the one they reflect."""

    runs: int
    printed: dict[str, str]
    tol: str
    limit: int
    rate_filter: RateFilter
    beta_norm: str
    """The norm that its entries appear to reflect."""

    def bounds(self, name: str) -> tuple[float, float]:
        """The values that round to an entry: half a unit of its last digit either way."""
        printed = Decimal(self.printed[name])
        half = Decimal(5).scaleb(int(printed.as_tuple().exponent) - 1)
        if name in EXTREMES and EXTREMES[name].notation.scale in ("magnitude", "rate"):
            return float((printed - half).log10()), float((printed + half).log10())
        return float(printed - half), float(printed + half)

    def obstacle(self, cell: Cell) -> str | None:
        """Why a cell of the same problem, series and j is nevertheless another experiment."""
        if cell.grid is not None:
            return "its starts are the pixels of a map, not random"
        if cell.relative:
            return "its α is relative"
        if cell.task.other_rules:
            return f"its runs also stop by {' and '.join(cell.task.other_rules)}"
        if Decimal(cell.task.tol) != Decimal(self.tol):
            return f"its tolerance is {cell.task.tol}, not {self.tol}"
        if cell.task.max_iterations < self.limit:
            return f"its iteration limit is {cell.task.max_iterations}, below {self.limit}"
        if cell.task.protocol != "tables":
            return "it follows the paper's text, which differs from its tables"
        if not _same_filter(cell.rate_filter or RateFilter(None, None), self.rate_filter):
            return "its rate filter is not the paper's"
        return None


def published_for(cell: Cell) -> Published | None:
    """The published cell with the same equations and root, series and j, whatever the problem's name."""
    return _published().get((cell.problem.key, cell.series, cell.j))


@cache
def _published() -> dict[tuple[str, int | None, int | None], Published]:
    here = files("broydenlab._analysis.paper")
    examples = tomllib.loads((here / "published.toml").read_text("utf-8"))
    keys = {number: load_problem(example["problem"]).key for number, example in examples.items()}
    lines = (here / "published.csv").read_text("utf-8").splitlines()
    cells: dict[tuple[str, int | None, int | None], Published] = {}
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        number, series, j, runs = (row.pop(name) for name in ("example", "series", "j", "runs"))
        example = examples[number]
        ranges = {name: tuple(ends) for name, ends in example["filter"].items()}
        rate_filter = RateFilter(ranges.get("q"), ranges.get("q_eps"))
        cells[keys[number], int(series), int(j)] = Published(
            int(runs),
            row,
            example["tol"],
            example["limit"],
            rate_filter,
            example.get("beta_norm", "spectral"),
        )
    return cells


def _same_filter(ours: RateFilter, theirs: RateFilter) -> bool:
    return all(
        a == b or (a is not None and b is not None and all(map(math.isclose, a, b)))
        for a, b in ((ours.q, theirs.q), (ours.q_eps, theirs.q_eps))
    )
