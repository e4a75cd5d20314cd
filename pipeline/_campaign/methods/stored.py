"""Gives stored cells the code of their methods and quantities, which no folder holds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.choice import read_method
from broydenlab._campaign.methods.files import open_methods
from broydenlab._campaign.methods.quantities import joined, open_quantities
from broydenlab.problems import InputError
from broydenlab.solvers import Method
from broydenlab.solvers._door import BUILT_IN, Declared, is_absent, is_own, lacks_code


class GivenCode(NamedTuple):
    methods: Sequence[Method] = ()
    quantities: Sequence[Declared] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any], spell: Callable[[str], str] = str) -> "GivenCode":
        """From the settings of `Code` among these."""
        methods = open_methods(given.get("method"), what := spell("method")) or ()
        quantities = open_quantities(given.get("measure"), spell("measure")) or ()
        return cls([read_method(value, what).method for value in methods], joined(quantities))


def with_code(cells: Sequence[Cell], code: GivenCode) -> list[Cell]:
    """The cells, runnable where that code made them. Fingerprints decide that.

    A file may hold more than the cells need. But what has the name of a cell's must have made a cell.
    """
    cells = _with_methods(cells, code.methods)
    measured = {x.name for cell in cells for x in cell.task.measure}
    if code.quantities and measured.isdisjoint(x.name for x in code.quantities):
        raise InputError(
            f"These rows were computed without the quantity {code.quantities[0].name}, and a folder keeps "
            "its columns; to measure it, repeat the `run` with its --measure and a new folder after --out."
        )
    return [with_quantities(cell, [x for x in code.quantities if x.name in measured]) for cell in cells]


def with_quantities(cell: Cell, quantities: Sequence[Declared]) -> Cell:
    """With these in place of their namesakes, and the others of them added."""
    given = {quantity.name: quantity for quantity in quantities}
    for own in cell.task.measure:
        if given.setdefault(own.name, own).fingerprint != own.fingerprint:
            raise InputError(
                f"The rows were made by another version of the quantity {own.name}: this one computes "
                "something else, as its fingerprint shows; pass the version that made them."
            )
    return cell.measuring(joined([*(given[own.name] for own in cell.task.measure), *given.values()]))


def _with_methods(cells: Sequence[Cell], methods: Sequence[Method]) -> list[Cell]:
    made = {method: [found for cell in cells if (found := cell.with_code(method))] for method in methods}
    runnable = {cell.id: cell for found in made.values() for cell in found}
    for method in methods:
        namesakes = [c for c in cells if c.method.name == method.name and is_own(c.method) == is_own(method)]
        if namesakes and not any(cell.id in runnable for cell in namesakes):
            raise InputError(
                f"No cell was made by this method {method.label}: {_difference(namesakes[0], method)}; pass "
                "the version that made it, or run this one into a new folder."
            )
    if methods and not runnable:
        labels = " or ".join(dict.fromkeys(method.label for method in methods))
        needed = f"pass the file of {_names(cells)}" if _names(cells) else "built-in methods need none"
        raise InputError(f"No cell was made by this method {labels}; {needed}.")
    return [runnable.get(cell.id, cell) for cell in cells]


def _difference(cell: Cell, method: Method) -> str:
    if method.options.keys() != cell.method.options.keys():
        return f"{cell.id} has the options of {cell.method.label}"
    return f"it computes something else than it did for {cell.id}, as its fingerprint shows"


def _names(cells: Iterable[Cell]) -> str:
    return " and ".join(dict.fromkeys(cell.method.name for cell in cells if lacks_code(cell.method)))


def absent_quantities(cells: Iterable[Cell]) -> str:
    return " and ".join(dict.fromkeys(x.name for cell in cells for x in cell.task.measure if is_absent(x)))


def needs_code(cell: Cell) -> bool:
    return lacks_code(cell.method) or bool(absent_quantities([cell]))


def method_flag(cells: Iterable[Cell]) -> str:
    """What a suggested command needs at its end, if it is to compute runs of these cells."""
    tasks = [cell.task for cell in cells]
    has_method = any(is_own(task.method) for task in tasks)
    has_quantity = any(x.fingerprint != BUILT_IN for task in tasks for x in task.measure)
    return " --method FILE.py" * has_method + " --measure FILE.py" * has_quantity


def refuse_without_code(cells: Sequence[Cell]) -> None:
    if names := _names(cells):
        raise InputError(
            f"The runs of {names} need code, which a folder does not hold; pass the method again, with "
            "--method FILE.py (from Python, method=)."
        )
    if names := absent_quantities(cells):
        raise InputError(
            f"Every row of this folder has {names}, whose code a folder does not hold; pass it again, with "
            "--measure FILE.py (from Python, measure=)."
        )
