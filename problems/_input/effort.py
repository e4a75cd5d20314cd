"""A bound on the work of reading a problem, for formulas that are within every other limit and still slow.

Work is counted, not timed, so a busy machine refuses nothing that an idle one accepts. A unit is of the
order of a microsecond.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import FormulaError

_left: ContextVar[list[float] | None] = ContextVar("effort", default=None)


class Exhausted(FormulaError):
    def __init__(self) -> None:
        super().__init__("takes too much work to evaluate exactly; use fewer terms or smaller numbers")


@contextmanager
def at_most(units: float) -> Iterator[None]:
    token = _left.set([units])
    try:
        yield
    finally:
        _left.reset(token)


def spend(units: float) -> None:
    if (left := _left.get()) is not None:
        left[0] -= units
        if left[0] < 0:
            raise Exhausted
