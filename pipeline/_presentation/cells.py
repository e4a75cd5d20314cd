"""The columns that name a cell: all of them in data, and for a reader those that tell its rows apart.

A row here is a cell, or has one as `cell`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.swept import swept_columns
from broydenlab._presentation.escaping import shortened
from broydenlab._presentation.formats import GAP, WIDTH, width_of
from broydenlab._presentation.tables import FLOAT, TEXT, Column, Style, Table
from broydenlab.solvers._door import METHODS, is_own

R = TypeVar("R")

_SHORTEST_NAME = 12  # that is still worth reading, and the length of the hash in a cell's id
_LONG = ("plane", "start")
_NEVER_LEFT_OUT = ("problem", "method", "series", "j")


def cell_of(row: Any) -> Cell:
    return row if isinstance(row, Cell) else row.cell


def of_cell(name: str, value: Callable[[Cell], object], *how: Any, **more: Any) -> Column:
    """A column whose value depends on the row's cell alone."""
    return Column(name, lambda row: value(cell_of(row)), *how, **more)


def _options(cell: Cell) -> str | None:
    return " ".join(f"{name}={value}" for name, value in cell.method.options.items()) or None


CELL = of_cell("cell", lambda cell: cell.id)
PROBLEM = of_cell("problem", lambda cell: cell.problem.name)
METHOD = of_cell("method", lambda cell: cell.method.name)
SERIES = of_cell("series", lambda cell: cell.series)
J = of_cell("j", lambda cell: cell.j)
ALPHA = of_cell("alpha", lambda cell: cell.alpha, FLOAT, "α")
BETA = of_cell("beta", lambda cell: cell.task.beta, FLOAT, "β")
SETTINGS = (PROBLEM, METHOD, SERIES, J, ALPHA, BETA, of_cell("options", _options, TEXT))
"""Those that data give of every cell."""


def _method(label: Callable[[Cell], str]) -> Column:
    """A user's method may have the name of a built-in one, and must not be taken for that."""

    def marked(row: Any) -> str | None:
        cell = cell_of(row)
        return f"your {label(cell)}" if is_own(cell.method) and cell.method.name in METHODS else None

    return of_cell("method", label, instead=marked)


WITH_OPTIONS = _method(lambda cell: cell.method.label)
WITH_SEARCH = _method(lambda cell: cell.method_label)

_MAY_DIFFER = (
    of_cell("seed", lambda cell: cell.seed),
    of_cell("tol", lambda cell: cell.task.tol),
    of_cell("max_iterations", lambda cell: cell.task.max_iterations, heading="max it"),
    of_cell("digits", lambda cell: cell.task.digits or "auto"),
    of_cell("protocol", lambda cell: cell.task.protocol),
    of_cell("starts", lambda cell: "map" if cell.grid else "random"),
)
_CENTRE = of_cell("centre", lambda cell: ",".join(cell.centre or ()))


def setting_heading(name: str) -> str:
    return name.replace("beta", "β").replace("_", " ")


def status_heading(status: str) -> str:
    return {"iteration_limit": "limit", "domain_error": "domain"}.get(status, status.replace("_", " "))


def by_problem(rows: Iterable[R]) -> list[tuple[str, list[R]]]:
    """The rows of each problem, under its name. Different problems of one name are numbered."""
    groups: dict[str, dict[str, list[R]]] = {}
    for row in rows:
        problem = cell_of(row).problem
        groups.setdefault(problem.name, {}).setdefault(problem.key, []).append(row)
    return [
        (name if len(namesakes) == 1 else f"{name} ({number})", group)
        for name, namesakes in groups.items()
        for number, group in enumerate(namesakes.values(), 1)
    ]


def departures(rows: Iterable[Any]) -> list[Column]:
    """A column for each of the `departures` of any cell. It has no value where a cell has the default."""
    values: dict[str, dict[Cell, str]] = {}
    for cell in dict.fromkeys(map(cell_of, rows)):
        for name, value in cell.departures().items():
            values.setdefault(name, {})[cell] = value
    return [of_cell(name, found.get, heading=setting_heading(name)) for name, found in values.items()]


def swept(rows: Iterable[Any]) -> list[Column]:
    """`set_NAME` for each parameter that was set, and `option_NAME` for each option, as numbers."""
    return [
        of_cell(name, values.get, _COMPLEX if any(x.imag for x in values.values()) else _REAL)
        for name, values in swept_columns(map(cell_of, rows)).items()
    ]


def _every_digit(number: complex | None) -> str:
    """As Python's `float` and `complex` read it."""
    return "" if number is None else repr(number).strip("()").removesuffix(".0")


_REAL, _COMPLEX = (Style(_every_digit, _every_digit, dtype) for dtype in ("float64", "complex128"))


def key_columns(rows: Sequence[Any]) -> list[Column]:
    """Leading columns that tell one problem's cells apart. Each cell has one of the rows."""
    return told_apart(name_columns(rows), rows)


def name_columns(rows: Sequence[Any]) -> list[Column]:
    """The paper's series and j, if all the cells have them, and else what those stand for."""
    if all(SERIES.brief(row) and J.brief(row) for row in rows):
        return [SERIES, J]
    return [WITH_OPTIONS, *[ALPHA] * any(map(ALPHA.value, rows)), BETA]


def told_apart(columns: Sequence[Column], rows: Sequence[Any]) -> list[Column]:
    """The columns, with the settings in which the cells differ, and their ids if that is not enough."""
    centres = {cell.centre for cell in map(cell_of, rows) if cell.centre and not cell.start_factor}
    settings = [column for column in _MAY_DIFFER if _differs(column, rows)] + [_CENTRE] * (len(centres) > 1)
    later = [column for column in departures(rows) if column.name not in _LONG or _differs(column, rows)]
    columns = [*columns, *{column.name: column for column in [*settings, *later]}.values()]
    return columns if _are_distinct(columns, rows) else [*columns, replace(CELL, name="id")]


def telling(keys: Iterable[Column], rows: Sequence[Any]) -> list[Column]:
    """Without a setting that all rows share."""
    return [key for key in keys if key.name in _NEVER_LEFT_OUT or _differs(key, rows)]


def fitted(keys: Sequence[Column], rows: Sequence[Any], beside: Sequence[Column]) -> list[Column]:
    """The keys with their longest names cut short, so that the table fits a terminal.

    If that is not enough to tell the cells apart, the end of each cell's id stands for them.
    """
    room = WIDTH - width_of(Table(rows, beside).printed) - GAP
    if width_of(Table(rows, keys).printed) > room:
        if any(key.name == "method" for key in keys):
            keys = [WITH_SEARCH if key.name == "method" else key for key in keys if key.name != "line_search"]
        keys = telling(keys, rows)
    widest = max(len(key.brief(row)) for key in keys for row in rows)
    for longest in range(min(room, max(widest, _SHORTEST_NAME)), _SHORTEST_NAME - 1, -1):
        short = [_shortened(key, longest) for key in keys]
        if width_of(Table(rows, short).printed) <= room and _are_distinct(short, rows):
            return short
    return [_shortened(CELL, max(room, _SHORTEST_NAME + 1), _SHORTEST_NAME)]


def _shortened(key: Column, longest: int, tail: int | None = None) -> Column:
    return replace(key, instead=lambda row: shortened(key.brief(row), longest, tail))


def _differs(column: Column, rows: Sequence[Any]) -> bool:
    return len(set(map(column.brief, rows))) > 1


def _are_distinct(keys: Sequence[Column], rows: Sequence[Any]) -> bool:
    """Whether no two cells have the same entries."""
    return len({tuple(key.brief(row) for key in keys) for row in rows}) == len(set(map(cell_of, rows)))
