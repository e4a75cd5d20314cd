"""Gives stored cells the code of their methods, which no folder holds."""

from collections.abc import Iterable, Sequence

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.choice import read_method
from broydenlab._campaign.methods.files import open_methods
from broydenlab.problems import InputError
from broydenlab.solvers import Method
from broydenlab.solvers._door import is_own, lacks_code


def given_methods(given: object, what: str = "method") -> list[Method]:
    return [read_method(value, what).method for value in open_methods(given, what) or ()]


def with_code(cells: Sequence[Cell], methods: Sequence[Method]) -> list[Cell]:
    """The cells, runnable where one of the methods made them. Their fingerprints decide that.

    A file may hold more methods than the cells need. But one that has a cell's name must have made a cell.
    """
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


def method_flag(cells: Iterable[Cell]) -> str:
    """What a suggested command needs at its end, if it is to compute runs of these cells."""
    return " --method FILE.py" if any(is_own(cell.method) for cell in cells) else ""


def refuse_without_code(cells: Iterable[Cell]) -> None:
    if names := _names(cells):
        raise InputError(
            f"The runs of {names} need code, which a folder does not hold; pass the method again, with "
            "--method FILE.py (from Python, method=)."
        )
