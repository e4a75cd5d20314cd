"""Sums over the rows of data, as instructions on arrays. A tape grows by a few for thousands of rows."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from broydenlab.problems._door import RowSum, StraightLineProgram

from .parts import ArrayOp, Part, View
from .tape import Op
from .values import Value

_AT_ONCE = 2048  # rows. All sums take them before the next, so that what they share stays in the cache
_ALONG = (0, 0, 1)


def recorded(machine: Any, sums: Sequence[tuple[RowSum, Sequence[Value]]]) -> list[Value]:
    """The sums are over the same rows."""
    rows = sums[0][0].rows
    table, totals = machine.table(rows.table), [machine.lift(0)] * len(sums)
    for first in range(0, rows.count, _AT_ONCE):
        count = min(_AT_ONCE, rows.count - first)
        views = (View(table.node, k * rows.count + first, _ALONG) for k in range(len(rows.columns)))
        copies = (Part(Op.COPY, (1, 1, count), View(-1, 0, _ALONG), (view,)) for view in views)
        # Apart, so that no later sum takes up what is made from them, which would keep it for all rows.
        columns = {
            j: machine.array(count, [x], apart=True) for j, x in zip(rows.columns, copies, strict=True)
        }
        for place, (total, args) in enumerate(sums):
            factors = _factors(total)(total.point(args) | columns, machine)
            totals[place] += _dot(machine, count, factors, [bool(x.variables) for x in total.factors])
    return totals


@lru_cache(maxsize=4096)
def _factors(total: RowSum) -> Any:
    return StraightLineProgram(total.factors)


def _dot(machine: Any, count: int, factors: Sequence[Value], are_arrays: Sequence[bool]) -> Value:
    views = tuple(
        View(x.node, 0, (0, 0, int(is_array))) for x, is_array in zip(factors, are_arrays, strict=True)
    )
    zero = Part(Op.COPY, (1, 1, 1), View(-1), (View(machine.signed(0)),))
    total = Part(ArrayOp.ACCUMULATE, (1, 1, count), View(-1), views)
    return machine.array(1, [zero, total], negated=factors[0].negated != factors[1].negated)
