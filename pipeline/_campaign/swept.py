"""The numbers that `set` and `options` gave to cells, under the names of their columns."""

from collections.abc import Iterable
from fractions import Fraction

import gmpy2

from broydenlab._campaign.cell import Cell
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
        for name, text in cell.method.options.items():
            columns.setdefault(f"option_{name}", {})[cell] = complex(
                *map(_float, rational_parts(text, name) or ())
            )
    return {name: _of_one_kind(values) for name, values in columns.items() if values}


def _float(number: Fraction) -> float:
    """Infinite beyond the range of floats."""
    return float(gmpy2.mpfr(number, 53))


def _of_one_kind(values: dict[Cell, complex]) -> dict[Cell, float | complex]:
    is_complex = any(x.imag for x in values.values())
    return {cell: complex(x) if is_complex else x.real for cell, x in values.items()}
