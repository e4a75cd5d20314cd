"""The columns that a folder stores, in their order: those that all cells have, and further ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from broydenlab.problems import InputError
from broydenlab.solvers._door import LEAST_ERROR, LEFT_EXACT, OBJECTIVE, UNSETTLED, Status, Task

FIRST, NEWEST = 1, 3
"""The formats of a folder."""

STATUSES = tuple(status.name.lower() for status in Status)

_WINDOW_RATES = ("r_min", "r_max", "q_min", "q_max", "r_eps_min", "r_eps_max", "q_eps_min", "q_eps_max")
_VALUES = (
    *("q", "q_eps", *_WINDOW_RATES, "delta_min", "delta_max", "order"),
    *("log10_residual", "log10_error", "log10_lambda1", "log10_lambda2", "log10_zeta_min", "log10_zeta_max"),
    *("log10_e_norm_min", "log10_q", "log10_q_eps", *(f"log10_{name}" for name in _WINDOW_RATES)),
)

FORMAT_1_COLUMNS: dict[str, str] = {
    "cell": "string",
    "problem": "string",
    "method": "string",
    "series": "int32",
    "j": "int32",
    "alpha": "float64",
    "beta": "float64",
    "run": "int64",
    "start": "list<float64>",
    "status": "string",
    "kept": "bool",
    "iterations": "int32",
    "bits": "int32",
    **dict.fromkeys(_VALUES, "float64"),
    **dict.fromkeys(("evaluations", "jacobians", "factorisations"), "int32"),
}
COLUMNS = FORMAT_1_COLUMNS | {"root": "string", "limit": "list<float64>"}
"""All those of format 2, and the first ones of format 3. They never change."""

TYPES = frozenset(COLUMNS.values())


def further_columns(task: Task) -> dict[str, str]:
    """Name and type of each column that this task's rows have besides `COLUMNS`. A new one is a line here."""
    columns = {value.name: "float64" for quantity in task.measure for value in quantity.row_values}
    columns |= {UNSETTLED: "string"} if task.measure else {}
    columns |= {"inner_iterations": "int32"} if task.method.is_inexact else {}
    columns |= {"drawn": "list<float64>"} if task.problem._draws else {}
    columns |= {LEAST_ERROR: "float64", LEFT_EXACT: "int32"} if task.arithmetic else {}
    return columns


def measured(task: Task) -> dict[str, str]:
    """Name and fingerprint of each quantity that this task was asked to measure, as all of its folder are."""
    return {quantity.name: quantity.fingerprint or "" for quantity in task.measure if quantity != OBJECTIVE}


@dataclass(frozen=True, eq=False)
class Layout:
    """What all rows of a folder are like, from its making on. Only format 3 has more than its number.

    Each cell has a value in the columns of the `quantities`, but it may lack other `further` ones.
    """

    format: int = NEWEST
    further: dict[str, str] = field(default_factory=dict)
    quantities: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, task: Task) -> "Layout":
        """The least that its rows need."""
        return cls(FIRST) if task.by_distance else cls(NEWEST, further_columns(task), measured(task))

    @classmethod
    def joint(cls, layouts: Sequence["Layout"], format: int) -> "Layout":
        """With the columns of them all, as far as that format has room for them."""
        if format < NEWEST:
            return cls(format)
        further: dict[str, str] = {}
        for layout in layouts:
            for name, kind in layout.further.items():
                if further.setdefault(name, kind) != kind:
                    raise InputError(f"Two columns are both called {name}; give the quantity another name.")
        return cls(format, further, layouts[0].quantities if layouts else {})

    @cached_property
    def columns(self) -> dict[str, str]:
        return (FORMAT_1_COLUMNS if self.format == FIRST else COLUMNS) | self.further

    def __eq__(self, other: object) -> bool:
        """The order of the columns counts."""
        return isinstance(other, Layout) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        return self.format, tuple(self.further.items()), tuple(self.quantities.items())
