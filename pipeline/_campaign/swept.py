"""The numbers that `set` and `options` gave to cells, under the names of their columns."""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.plane import OPTION, SET, Number
from broydenlab.problems._door import parameter_number, rational_parts, set_names

Swept = dict[str, dict[Cell, float | complex]]
"""By column, such as `set_c` or `option_sigma`, and then by cell. A cell that has no such number is left out.
A column is complex if any of its numbers is."""


def swept_columns(cells: Iterable[Cell]) -> Swept:
    cells = list(dict.fromkeys(cells))
    problems = dict.fromkeys(cell.problem for cell in cells)
    columns: dict[str, dict[Cell, complex]] = {}
    for name in set_names(problems):
        numbers = {problem: parameter_number(problem, name) for problem in problems}
        columns[f"set_{name}"] = {cell: x for cell in cells if (x := numbers[cell.problem]) is not None}
    for cell in cells:
        varying = cell.plane.numbers(OPTION) if cell.plane else {}
        for name, text in (item for item in cell.method.options.items() if item[0] not in varying):
            columns.setdefault(f"option_{name}", {})[cell] = complex(
                *map(_float, rational_parts(text, name) or ())
            )
    return {name: _of_one_kind(values) for name, values in columns.items() if values}


def on_axes(cell: Cell) -> dict[str, Number]:
    """By column: the parameters and options that differ from run to run of a map."""
    if not (plane := cell.plane):
        return {}
    return {f"{kind}_{name}": x for kind in (SET, OPTION) for name, x in plane.numbers(kind).items()}


def by_run(cell: Cell, column: str, runs: range, swept: Swept) -> NDArray[Any]:
    if cell.plane and (number := on_axes(cell).get(column)):
        return number.at(cell.plane.coordinates(np.arange(runs.start, runs.stop)))
    return np.full(len(runs), swept.get(column, {}).get(cell, np.nan))


def _float(number: Fraction) -> float:
    """Infinite beyond the range of floats."""
    return float(number) if abs(number) < sys.float_info.max else math.inf * (1 if number > 0 else -1)


def _of_one_kind(values: dict[Cell, complex]) -> dict[Cell, float | complex]:
    is_complex = any(x.imag for x in values.values())
    return {cell: complex(x) if is_complex else x.real for cell, x in values.items()}
