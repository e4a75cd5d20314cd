"""Mixed precision: the words with which a step leaves the format of its run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from broydenlab.problems import InputError

from .formats import get_format
from .forms import flattened, rebuilt
from .scalars import OBSERVER, current_machine


@contextmanager
def arithmetic(name: str | int) -> Iterator[None]:
    """Within `with arithmetic("float16"):`, each operation takes its operands and gives its result so."""
    if (machine := current_machine()) is None or OBSERVER.get():
        raise InputError("`rounded` and `arithmetic` work only inside the step of a method.")
    with machine.rounding_to(get_format(name)):
        yield


def rounded(value: Any, name: str | int) -> Any:
    """A number, a vector, a matrix or a tuple of these, with each entry rounded to a format."""
    with arithmetic(name):
        machine: Any = current_machine()
        form, numbers = flattened(value)
        return rebuilt(form, map(machine.fitted, numbers))
