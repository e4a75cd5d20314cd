"""The iterates of a traced run, in the problem's own coordinates, each checked by itself.

A norm's check says nothing of a coordinate that is far smaller than the others, or than the root's. So the
run is repeated on whole vectors, in a higher pass and a noisy lower one.
"""

from collections.abc import Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

import gmpy2
import numpy as np

from broydenlab.problems._door import Constant

from .._checking.schedule import top_bits
from .._language.linalg import norm
from .._limits.judging import about
from .._runs.direct import iterates
from .._runs.task import Task
from .trace import Trace

DIGITS = 20

_AGREEMENT = 2.0**-76  # three digits beyond those given
_MORE_BITS = 128  # of a pass over the trace's, and of the higher pass over the lower one
_GROWTH = 4
_SAME_STEP = 1e-7  # in log₁₀ ‖s‖

Point = list[Decimal | None]


def coordinates(
    task: Task, start: Sequence[float | Constant], draws: np.ndarray | None, trace: Trace
) -> list[Point]:
    """u^k for k = 0, …, k̄, to `DIGITS` digits. None is not agreed on. With fixed digits there is no check.

    As elsewhere, 0 is given only on the top rung, and stands for a value below 1e-2000.
    """

    if trace.root and not task.problem.has_root:
        task = about(task, trace.root, is_limit=True)

    def follow(bits: int, noisy: bool = False) -> list[list[Any]]:
        return _points(task, start, draws, trace, bits, noisy)

    if task.digits:
        return [list(map(_decimal, point)) for point in follow(trace.bits)]
    bits = trace.bits + _MORE_BITS
    top = max(top_bits(task), bits)
    while True:
        passes = follow(bits + _MORE_BITS), follow(bits, noisy=True)
        with gmpy2.context(precision=64):
            floor = gmpy2.exp2(-top // 2) if bits == top else 0
            points = [
                [_agreed(values, floor) for values in zip(*versions, strict=True)]
                for versions in zip(*passes, strict=True)
            ]
        if bits == top or all(None not in point for point in points):
            return points
        bits = min(_GROWTH * bits, top)


def _points(
    task: Task,
    start: Sequence[float | Constant],
    draws: np.ndarray | None,
    trace: Trace,
    bits: int,
    noisy: bool,
) -> list[list[Any]]:
    """One pass. It is NaN from where its steps are not those of the trace."""
    problem = task.problem
    root = [x.value(bits + _MORE_BITS) for x in problem.root_values] if problem.has_root else [0] * problem.n
    points, steps = [], trace.log10["step"]
    with gmpy2.context(precision=bits):
        for x, expected in zip(
            islice(iterates(task, start, draws, noisy=noisy), len(steps)), steps, strict=True
        ):
            if not noisy and np.isfinite(expected) and x.s is not None:
                with gmpy2.context(precision=64):
                    if not abs(gmpy2.log10(norm(x.s)) - expected) <= _SAME_STEP:
                        break
            with gmpy2.context(precision=bits + _MORE_BITS):
                points.append([centre + offset for centre, offset in zip(root, x.u, strict=True)])
    return points + [[gmpy2.nan()] * len(root)] * (len(steps) - len(points))


def _agreed(values: Sequence[Any], floor: Any) -> Decimal | None:
    high, low = values
    if high and abs(low - high) <= _AGREEMENT * abs(high):
        return _decimal(high)
    return Decimal(0) if all(abs(value) < floor for value in values) else None


def _decimal(value: Any) -> Decimal | None:
    if not gmpy2.is_finite(value):
        return None
    with gmpy2.context():
        digits, exponent, _ = value.digits(10, DIGITS)
    return Decimal(f"{digits}e{exponent - DIGITS}") if value else Decimal(0)
