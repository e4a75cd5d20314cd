"""Bounds on work. Work is counted, not timed, so a busy machine gives the answers that an idle one does.

A question about a root has a `Budget` of its own, and goes unanswered when that is spent. Reading a problem
has one that any code draws on by `spend`, and the problem is refused when that is spent.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf

from .errors import FormulaError


class OverBudget(Exception):
    """The question is too hard."""


class TooMuchWork(FormulaError):
    def __init__(self) -> None:
        super().__init__("takes too much work to evaluate exactly; use fewer terms or smaller numbers")


class Budget:
    """Raises `error` once more than so many units are spent. A unit is of the order of a microsecond."""

    def __init__(self, units: float = inf, error: type[Exception] = OverBudget) -> None:
        self.spent, self._limit, self._error = 0.0, units, error

    def spend(self, units: float) -> None:
        self.spent += units
        if self.spent > self._limit:
            raise self._error

    def multiply(self, count: float, bits: int) -> None:
        """Spends what so many multiplications of balls cost, with an addition each."""
        self.spend(count * (0.4 + (bits / 2500) ** 1.6))

    @contextmanager
    def part(self, units: float) -> Iterator[None]:
        """Leaves the block when it has spent these units, or all that is left. `inf` lifts both limits."""
        whole = self._limit
        self._limit = inf if units == inf else min(whole, self.spent + units)
        try:
            yield
        except self._error:
            pass
        finally:
            self._limit = whole


_for_reading: ContextVar[Budget | None] = ContextVar("budget_for_reading", default=None)


@contextmanager
def at_most(units: float) -> Iterator[None]:
    """The budget for reading. Unlike that of a question, its count depends on what is cached."""
    token = _for_reading.set(Budget(units, TooMuchWork))
    try:
        yield
    finally:
        _for_reading.reset(token)


def spend(units: float) -> None:
    if (budget := _for_reading.get()) is not None:
        budget.spend(units)
