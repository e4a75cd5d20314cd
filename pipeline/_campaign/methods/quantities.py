"""The quantities that a user chose to measure: built-in ones by name, and their own."""

import os
import re
from collections.abc import Iterable
from typing import Any

from broydenlab._campaign.columns import COLUMNS
from broydenlab._campaign.methods.files import CodeFiles, Sort
from broydenlab.problems import InputError
from broydenlab.problems._door import near_miss, quoted
from broydenlab.solvers import Quantity
from broydenlab.solvers._door import (
    MEASURABLE,
    QUANTITIES,
    UNSETTLED,
    Declared,
    built_in_quantity,
    declaration_of,
)

# Besides those of all rows: those of some rows, of `single` and of `table`, and what a proof adds to a row.
_OTHER_COLUMNS = (
    UNSETTLED,
    "drawn",
    "objective",
    "inner_iterations",
    "least_error",
    "left_exact",
    "k",
    *QUANTITIES,
    "it",
    "index",
    "at_rate",
)
_NUMBERED = re.compile(r"u\d+|order_\d+|(log10|set|option)_.*")


def _built_in(word: str) -> Declared | None:
    return built_in_quantity(word.strip().lower().replace("-", "_"))


def _check_name(quantity: Quantity) -> None:
    """Excel, DuckDB and Spark ignore case."""
    name = quantity.name.lower()
    taken = {*COLUMNS, *_OTHER_COLUMNS}.intersection([name, f"{name}_min", f"{name}_max"])
    if taken or _NUMBERED.fullmatch(name):
        raise InputError(
            f"The quantity {quantity.name!r} would clash with the column {min(taken, default=name)}, as "
            f"names must differ by more than case; give it another, such as 'my_{name}'."
        )


QUANTITY = Sort(
    "quantity",
    "quantities",
    "measure",
    lambda thing: isinstance(thing, Quantity),
    lambda word: _built_in(word) is not None,
    lambda quantity: quantity.name,
    _check_name,
    'mine = Quantity("mine", lambda F, x: norm(x.s))',
)


def open_quantities(given: object, what: str) -> list[Declared] | None:
    values = CodeFiles(QUANTITY).opened(given, what)
    return values and [read_quantity(value, what) for value in values]


def read_quantity(value: Any, what: str) -> Declared:
    """Read a name or a `Quantity`. No file is run here."""
    if isinstance(value, Declared):
        return value
    if isinstance(value, Quantity):
        _check_name(value)
        return declaration_of(value)
    if not isinstance(value, str):
        example = 'Quantity("ratio", function)' if callable(value) else '"dennis_more"'
        raise InputError(
            f"{what} takes a quantity such as {example}, or a file of some, not {quoted(value)}."
        )
    if found := _built_in(value):
        return found
    if os.path.isfile(f"{value}.py"):
        advice = f"for those in the file, give --measure {value}.py"
    elif value.strip().lower() in QUANTITIES:
        advice = "that one is always measured, so leave it out"
    elif near := near_miss(value, MEASURABLE):
        advice = f"did you mean {near.replace('_M', '_2')}?"
    else:
        advice = f"choose one of {', '.join(MEASURABLE)} (M is a number of steps), or give a FILE.py"
    raise InputError(f"{what} has no built-in quantity {quoted(value)}; {advice}{'.' * (advice[-1] != '?')}")


def joined(quantities: Iterable[Declared]) -> tuple[Declared, ...]:
    """Each once, in the order of their columns. No two may share one."""
    by_column: dict[str, Declared] = {}
    for quantity in quantities:
        for value in quantity.row_values:
            other = by_column.setdefault(value.name.lower(), quantity)
            if (other.name, other.fingerprint) != (quantity.name, quantity.fingerprint):
                raise InputError(
                    f"The quantities {other.name!r} and {quantity.name!r} would share the column "
                    f"{value.name}, as names must differ by more than case; give one of them another."
                )
    return tuple(dict.fromkeys(by_column.values()))
