"""Which of its stopping rules a run met."""

import math
from decimal import Decimal

import numpy as np

from broydenlab.solvers._door import Task, Trace

_STOPPED = ("converged", "other_root", "no_root")
_SLACK = 1e-14  # in a log₁₀, and relative to it: the solvers compare to about so many digits


def rules_met(task: Task, trace: Trace) -> list[str]:
    """Of `tol` (or `rtol`, which adds to it), `step_tol` and `error_tol`, those that hold at the last k."""
    if trace.status not in _STOPPED:
        return []
    first = "rtol" if task.rtol else "tol"
    bound = _log10(task.tol)
    if task.rtol:
        share = _log10(task.rtol) + trace.values["residual"][0]
        bound = float(np.logaddexp(bound * math.log(10), share * math.log(10))) / math.log(10)
    bounds = {first: ("residual", bound)}
    for rule, quantity, text in (("step_tol", "step", task.step_tol), ("error_tol", "error", task.error_tol)):
        if text:
            bounds[rule] = quantity, _log10(text)
    return [
        rule
        for rule, (quantity, bound) in bounds.items()
        if trace.values[quantity][-1] <= bound + _SLACK * (1 + abs(bound))
    ]


def _log10(text: str) -> float:
    mantissa, exponent = f"{Decimal(text):.16e}".split("e")
    return math.log10(float(mantissa)) + int(exponent)
