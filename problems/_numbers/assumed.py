"""The numbers that were taken for 0 without proof. Whoever takes one notes it here, with its bound."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from typing import Any, NamedTuple

from .balls import Ball
from .columns import log2_size


class Assumed(NamedTuple):
    log2_bound: float  # proved, for its absolute value
    constant: Any = None  # its formula, unless it is only known by an enclosure


_noted: ContextVar[set[Assumed] | None] = ContextVar("assumed", default=None)


@contextmanager
def noting(found: set[Assumed] | None = None) -> Iterator[set[Assumed]]:
    """Collects what the block assumes, and keeps it from any block around it."""
    found = set() if found is None else found
    token = _noted.set(found)
    try:
        yield found
    finally:
        _noted.reset(token)


def assume(*numbers: Assumed) -> None:
    if (found := _noted.get()) is not None:
        found.update(numbers)


def are_taken_for_zero(values: Iterable[Ball]) -> bool:
    """Whether all of them contain 0. Unless they are exactly 0, that is then an assumption."""
    values = list(values)
    if any(x != 0 for x in values):
        return False
    if (size := max(map(log2_size, values), default=-inf)) > -inf:
        assume(Assumed(size))
    return True
