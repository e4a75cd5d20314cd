"""A cell is runs of one method on one problem, from starts in one region. A campaign is cells to run."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import asdict, dataclass, field, fields, replace
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import Any

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import Root, exact_text, members_of, values_in_words, whole_number
from broydenlab.solvers import Method
from broydenlab.solvers._door import (
    NOT_SETTINGS,
    OBJECTIVE,
    Declared,
    RateFilter,
    Task,
    are_known_to_differ,
    get_method,
    has_objective,
    restored_quantity,
)

from .columns import FIRST, Layout
from .filters import filter_text
from .kept import Kept, data_in, file_of
from .plane import Placing, Plane
from .region import (
    Box,
    Grid,
    Region,
    around,
    at_point,
    box_text,
    decimal_of,
    in_box,
    scaled_start,
    within_alpha,
)
from .starts import Starts

_PAPER_ALPHAS = {exact_text(f"1e-{j}", "alpha"): j for j in range(1, 6)}

# The settings of a task that format 1 began with. Each table or title that shows them names them itself.
_FIRST_SETTINGS = ("problem", "method", "beta", "tol", "max_iterations", "digits", "protocol")
# Those of a cell that it began without. They are left out at their defaults, so that ids stay the same.
_LATER_SETTINGS = ("box", "relative", "centre", "filter_by_root", "start_factor")
_FILTERS = ("rate_filter", "filter_by_root")


def _none_kept(name: str) -> Kept:
    raise LookupError(name)


def _measuring(task: Task, quantities: Sequence[Declared]) -> Task:
    """With any objective, whether or not it is among them."""
    return task.measuring(*dict.fromkeys([*[OBJECTIVE] * has_objective(task.problem), *quantities]))


def _stored_grid(stored: Mapping[str, Any]) -> Grid | Plane:
    return Plane.from_dict(stored) if "start" in stored else Grid(**stored)


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", name.lower())[:32].strip("_") or "x"


@dataclass(frozen=True, eq=False)
class Cell:
    task: Task
    alpha: str | None = "1e-3"
    """None if there is a box or there are `points` or a `plane`, or if all runs start at the centre."""
    seed: int = 0
    rate_filter: RateFilter | None = None
    grid: Grid | Plane | None = None
    box: Box | None = None
    relative: bool = False
    """α is a share of each coordinate of the centre."""
    centre: tuple[str, ...] | None = None
    """Of the α-box, if the problem states no root; left out, its `start`. The problem's key has neither
    that nor its box, so the cell holds its own."""
    filter_by_root: bool = False
    """The filter `auto` where no root is stated: each run has that of the root which it reached."""
    start_factor: str | None = None
    """The centre is this multiple of the problem's `start`, whether or not a root is stated."""
    points: Starts | None = None
    """The user's own starts, in place of any others."""
    stored_as: Layout | None = None
    """That of its folder, once that is known. It is no part of the id or of the stored form."""

    def __post_init__(self) -> None:
        vars(self).update(self._checked_box(self.box) if self.box else self._checked_alpha())
        vars(self)["task"] = _measuring(self.task, self.task.measure)
        vars(self)["seed"] = whole_number(self.seed, "The seed", 0, 2**63 - 1)
        if self.rate_filter == RateFilter():
            vars(self)["rate_filter"] = None
        vars(self)["filter_by_root"] = bool(self.filter_by_root) and not self.problem.has_root
        if not self.plane:
            _ = self.region  # which refuses starts that float64 cannot hold

    def _checked_box(self, box: Box) -> dict[str, object]:
        ends = tuple((exact_text(low, "The box"), exact_text(high, "The box")) for low, high in box)
        return {"box": ends, "alpha": None, "relative": False, "centre": None}

    def _checked_alpha(self) -> dict[str, object]:
        if self.points or self.plane:
            return {"alpha": None, "relative": False, "centre": None}
        if self.is_point:
            return {"relative": False, "centre": self._checked_centre()}
        alpha = exact_text(self.alpha, "alpha")
        if not Decimal("1e-280") <= Decimal(alpha) <= Decimal("1e280"):
            raise InputError(
                f"alpha must lie between 1e-280 and 1e280, as starts are float64, not at {alpha}."
            )
        return {
            "box": None,
            "alpha": alpha,
            "relative": bool(self.relative),
            "centre": self._checked_centre(),
        }

    def _checked_centre(self) -> tuple[str, ...] | None:
        problem = self.problem._typical
        if self.start_factor:
            given = self.centre or scaled_start(problem, self.start_factor)
        elif self.problem.has_root:
            return None
        else:
            given = self.centre or tuple(decimal_of(x, "The start") for x in problem.start_values or ())
        if len(given) != self.problem.n:
            raise InputError("A problem with no root needs a start, or a box.")
        return tuple(exact_text(x, "The start") for x in given)

    @cached_property
    def region(self) -> Region:
        """If it `moves_with_draws`, then this and the `centre` are those of a typical run."""
        problem = self.problem._typical
        if self.points:
            return around(problem, self.points)
        if self.box:
            return in_box(problem, self.box)
        if self.alpha is None:
            return at_point(problem, self.centre or ())
        return within_alpha(problem, self.alpha, self.centre, self.relative)

    @property
    def plane(self) -> Plane | None:
        """Its grid, if that has parameters or options as axes. It then places the starts, with no region."""
        return self.grid if isinstance(self.grid, Plane) else None

    @cached_property
    def placing(self) -> Placing:
        assert self.plane is not None
        return Placing.of(self.plane, self.problem, self.method)

    @property
    def moves_with_draws(self) -> bool:
        """Whether its starts, as offsets from the root, lie in a region that depends on drawn parameters."""
        is_about_root = not (self.points or self.box or self.centre or self.relative)
        placing = [*self.problem._origin, *((self.centre and self.problem.start_values) or ())]
        return not is_about_root and any(x.is_open for x in placing)

    def member(self, values: Sequence[float]) -> Cell:
        """With the ordinary task of a run that brings these numbers, for following that run alone."""
        try:
            task = self.task.at(values)
        except InputError as error:
            raise InputError(f"with {values_in_words(self.problem._draws, values)}, {error}") from None
        vars(member := copy(self)).update(id=self.id, task=task, _of=(self.problem, values))
        return member

    @property
    def drawn(self) -> dict[str, float]:
        """Of a `member`: the value of each number that its problem has drawn, by name."""
        problem, values = vars(self).get("_of", (self.problem, ()))
        return {draw.name: value for draw, value in zip(problem._draws, values, strict=False)}

    def label_of(self, root: Root) -> str:
        """As the rows have it. In a `member`, roots that move with the draws go by their kind."""
        if not self.drawn:
            return root.label
        return members_of(vars(self)["_of"][0]).label(self.problem, root.floats, root)

    @property
    def is_point(self) -> bool:
        """Whether all its runs have the same start."""
        return self.alpha is None and self.start_factor is not None

    @property
    def is_one_run(self) -> bool:
        """Whether nothing in it is random, so that a second run would repeat the first."""
        return self.is_point and self.task.beta == "0" and not self.problem._draws

    @property
    def radius(self) -> float | None:
        """α as the rows have it."""
        return None if self.alpha is None else float(self.alpha)

    @property
    def problem(self) -> Problem:
        return self.task.problem

    @property
    def method(self) -> Method:
        return self.task.method

    @property
    def method_label(self) -> str:
        """With its options and its line search, as in `shamanskii(m=2)+armijo`."""
        return "+".join(filter(None, [self.method.label, self.task.line_search]))

    @property
    def starts(self) -> str:
        """Equal for the cells of a problem whose runs of the same number have the same start."""
        placing = {name: value for name, value in self._without_task().items() if name not in _FILTERS}
        return json.dumps(placing, sort_keys=True)

    @property
    def j(self) -> int | None:
        """α = 10⁻ʲ, for the paper's five values."""
        return None if self.start_factor else _PAPER_ALPHAS.get(self.alpha or "")

    @property
    def series(self) -> int | None:
        """The paper's series, if this is one of its fifteen combinations of method, α and β."""
        series = {("bmp", "0"): 1, ("bmp", self.alpha): 2, ("broyden", "0"): 3}
        is_plain = self.j and not (self.task.line_search or self.task.b0)
        return series.get((self.method.name, self.task.beta)) if is_plain else None

    @cached_property
    def id(self) -> str:
        """Hashes all that decides the rows, and nothing else. Stored folders depend on it."""
        decisive = json.dumps([self.task.key, self.problem.name, self._without_task()], sort_keys=True)
        digest = sha256(decisive.encode()).hexdigest()[:12]
        return f"{_slug(self.problem.name)}-{_slug(self.method.name)}-{digest}"

    def __eq__(self, other: object) -> bool:
        """The two rules for the verdict give one id, but other rows, so no cache may mix them."""
        return isinstance(other, Cell) and (self.id, self.task.by_distance) == (
            other.id,
            other.task.by_distance,
        )

    def __hash__(self) -> int:
        return hash(self.id)

    def judged(self, *, by_distance: bool) -> Cell:
        """This cell with format 1's rule for the verdict, or with the present one."""
        if by_distance == self.task.by_distance:
            return self
        return replace(self, task=replace(self.task, by_distance=by_distance), stored_as=None)

    def in_layout(self, layout: Layout) -> Cell:
        """This cell as one of a folder, with its format's rule for the verdict, and with its quantities."""
        own = {(x.name, x.fingerprint): x for x in self.task.measure}
        quantities = [own.get(stored) or restored_quantity(*stored) for stored in layout.quantities.items()]
        cell = self.judged(by_distance=layout.format == FIRST).measuring(quantities)
        vars(cell)["stored_as"] = layout
        return cell

    def measuring(self, quantities: Sequence[Declared]) -> Cell:
        """A copy with these. They change neither its id nor its runs."""
        cell = copy(self)
        vars(cell)["task"] = _measuring(self.task, quantities)
        return cell

    @property
    def layout(self) -> Layout:
        """That in which its rows are written."""
        return self.stored_as or Layout.of(self.task)

    @property
    def kept(self) -> tuple[Kept, ...]:
        """The files that its folder must keep."""
        data = self.problem._definition.data
        return (*([file_of(data)] if data else []), *([self.points.file] if self.points else []))

    def with_code(self, method: Method) -> Cell | None:
        """This cell with the code of its method, which a folder does not hold. None for another method."""
        if method.name != self.method.name or method.options.keys() != self.method.options.keys():
            return None
        runnable = replace(self, task=replace(self.task, method=get_method(method, self.method.options)))
        return runnable if runnable.id == self.id and not runnable.is_mistaken_for(self) else None

    def is_mistaken_for(self, other: Cell) -> bool:
        """Whether they have one id, though their methods are known to differ."""
        return self.id == other.id and are_known_to_differ(self.method, other.method)

    def settings(self) -> dict[str, object]:
        """Flat, for naming the differences between two cells."""
        task = self.task.to_dict()
        return {
            **{f.name: getattr(self.task, f.name) for f in fields(Task) if f.name not in NOT_SETTINGS},
            "problem": self.problem.name,
            "formulas": self.problem.key,
            "method": self.method.label,
            "method_code": task["method"].get("fingerprint"),
            "digits": self.task.digits or "auto",
            "filter": "auto" if self.filter_by_root else filter_text(self.rate_filter),
            "alpha": self.alpha,
            "seed": self.seed,
            "grid": self.grid,
            "box": self.box and box_text(self.box),
            "relative": self.relative,
            "centre": self.centre and ",".join(self.centre),
            "start_factor": self.start_factor,
            "starts": self.points and self.points.label,
        }

    def departures(self) -> dict[str, str]:
        """The later settings, where they are not at their defaults. Labels show all of these."""
        starts = {"box": box_text(self.box)} if self.box else {"relative": "yes"} if self.relative else {}
        starts |= {"start_factor": self.start_factor} if self.start_factor else {}
        starts |= {"starts": self.points.label} if self.points else {}
        if plane := self.plane:
            starts |= {"plane": plane.text} | ({"start": ", ".join(plane.start)} if plane.start else {})
        return starts | self.task_departures()

    def task_departures(self) -> dict[str, str]:
        """Those of the `departures` that are not about the starts."""
        return {name: str(x) for name, x in self.task.to_dict().items() if name not in _FIRST_SETTINGS}

    def to_dict(self) -> dict[str, Any]:
        """Each kept file stands there by its name."""
        stored = self.task.to_dict() | self._without_task()
        if data := self.problem._definition.data:
            stored["problem"]["data"] = file_of(data).name
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], kept: Callable[[str], Kept] = _none_kept) -> Cell:
        task = dict(stored)
        if "data" in (problem := task["problem"]):
            task["problem"] = problem | {"data": data_in(kept(problem["data"]))}
        alpha, seed, limits, grid = (task.pop(name) for name in ("alpha", "seed", "rate_filter", "grid"))
        rate_filter = limits and RateFilter(**{name: pair and tuple(pair) for name, pair in limits.items()})
        later = {name: task.pop(name) for name in _LATER_SETTINGS if name in task}
        if "starts" in task:
            later["points"] = Starts.from_dict(task.pop("starts"), kept)
        return cls(Task.from_dict(task), alpha, seed, rate_filter, grid and _stored_grid(grid), **later)

    def _without_task(self) -> dict[str, Any]:
        limits = None
        if self.rate_filter:
            limits = {name: pair and [*map(float, pair)] for name, pair in asdict(self.rate_filter).items()}
        grid = self.grid and self.grid.to_dict()
        later = {name: value for name in _LATER_SETTINGS if (value := getattr(self, name))}
        later |= {"starts": self.points.to_dict()} if self.points else {}
        return {"alpha": self.alpha, "seed": self.seed, "rate_filter": limits, "grid": grid} | later


@dataclass(frozen=True)
class Campaign:
    """Pairs of a cell and its number of runs, in the order of the tables."""

    cells: tuple[tuple[Cell, int], ...]
    skipped: Mapping[str, Sequence[range]] = field(default_factory=dict)
    """By cell id: the gaps that `trim` has left in the campaign of a folder."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """Where the cells are not all the combinations that were asked for, and why."""
    names: tuple[str, ...] = field(default=(), compare=False)
    """Of its collections and its other problems, as they were asked for."""

    @property
    def runs(self) -> int:
        return sum(runs for _, runs in self.cells)
