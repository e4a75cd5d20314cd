"""A cell: runs of one method on one problem, from starts within α of the root."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import Any

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import exact_text, whole_number
from broydenlab.solvers import Method
from broydenlab.solvers._door import RateFilter, Task, get_method

from .grid import Grid

_PAPER_ALPHAS = {exact_text(f"1e-{j}", "alpha"): j for j in range(1, 6)}

# The settings of a task that format 1 began with. Each table or title that shows them names them itself.
_FIRST_SETTINGS = ("problem", "method", "beta", "tol", "max_iterations", "digits", "protocol")


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", name.lower())[:32].strip("_") or "x"


@dataclass(frozen=True, eq=False)
class Cell:
    task: Task
    alpha: str = "1e-3"
    seed: int = 0
    rate_filter: RateFilter | None = None
    grid: Grid | None = None

    def __post_init__(self) -> None:
        vars(self)["alpha"] = exact_text(self.alpha, "alpha")
        vars(self)["seed"] = whole_number(self.seed, "The seed", 0, 2**63 - 1)
        if self.rate_filter == RateFilter():
            vars(self)["rate_filter"] = None
        if not Decimal("1e-280") <= Decimal(self.alpha) <= Decimal("1e280"):
            raise InputError(
                f"alpha must lie between 1e-280 and 1e280, as starts are float64, not at {self.alpha}."
            )

    @property
    def problem(self) -> Problem:
        return self.task.problem

    @property
    def method(self) -> Method:
        return self.task.method

    @property
    def j(self) -> int | None:
        """α = 10⁻ʲ, for the paper's five values."""
        return _PAPER_ALPHAS.get(self.alpha)

    @property
    def series(self) -> int | None:
        """The paper's series, if this is one of its fifteen combinations of method, α and β."""
        series = {("bmp", "0"): 1, ("bmp", self.alpha): 2, ("broyden", "0"): 3}
        return series.get((self.method.name, self.task.beta)) if self.j else None

    @cached_property
    def id(self) -> str:
        """Hashes all that decides the rows, and nothing else. Stored folders depend on it."""
        decisive = json.dumps([self.task.key, self.problem.name, self._without_task()], sort_keys=True)
        digest = sha256(decisive.encode()).hexdigest()[:12]
        return f"{_slug(self.problem.name)}-{_slug(self.method.name)}-{digest}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cell) and self.id == other.id

    def __hash__(self) -> int:
        return hash(self.id)

    def with_code(self, method: Method) -> "Cell | None":
        """This cell with the code of its method, which a folder does not hold. None for another method."""
        if method.name != self.method.name or method.options.keys() != self.method.options.keys():
            return None
        runnable = replace(self, task=replace(self.task, method=get_method(method, self.method.options)))
        return runnable if runnable.id == self.id else None

    def settings(self) -> dict[str, object]:
        """Flat, for naming the differences between two cells."""
        task, own = self.task.to_dict(), self._without_task()
        return {
            **{f.name: getattr(self.task, f.name) for f in fields(Task)},
            "problem": self.problem.name,
            "formulas": self.problem.key,
            "method": self.method.label,
            "method_code": task["method"].get("fingerprint"),
            "digits": self.task.digits or "auto",
            "filter": own.pop("rate_filter"),
            **own,
        }

    def departures(self) -> dict[str, str]:
        """The task's later settings, where they are not at their defaults. Labels show all of these."""
        return {
            name: str(value) for name, value in self.task.to_dict().items() if name not in _FIRST_SETTINGS
        }

    def to_dict(self) -> dict[str, Any]:
        return self.task.to_dict() | self._without_task()

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Cell":
        task = dict(stored)
        alpha, seed, limits, grid = (task.pop(name) for name in ("alpha", "seed", "rate_filter", "grid"))
        rate_filter = limits and RateFilter(**{name: pair and tuple(pair) for name, pair in limits.items()})
        return cls(Task.from_dict(task), alpha, seed, rate_filter, grid and Grid(**grid))

    def _without_task(self) -> dict[str, Any]:
        limits = None
        if self.rate_filter:
            limits = {name: pair and [*map(float, pair)] for name, pair in asdict(self.rate_filter).items()}
        grid = self.grid and {"pixels": self.grid.pixels, "axes": [*map(list, self.grid.axes)]}
        return {"alpha": self.alpha, "seed": self.seed, "rate_filter": limits, "grid": grid}
