"""Whether a sequence tends to its predicted limit.

A finite run proves no limit. The verdict compares how far a sequence is from the limit over the last
iterations with how far it was halfway through the run.
"""

import math

import numpy as np

from broydenlab._analysis.sequences import Sample
from broydenlab.solvers._door import Trace

HOLDS, FAILS, UNDECIDED, NO_PREDICTION = "holds", "fails", "undecided", "no prediction"

_WIDTH = 8  # iterations at either place
_SHORTEST = 16  # run that can show a linear rate
_SHORTEST_FOR_ORDER = 6
_CLOSE = 1e-4  # to a positive limit, relatively
_CLOSE_EXPONENT = 0.02  # for δ and the order, which settle slowly
# Factors by which a sequence shrinks in half a run:
_VANISHING = 1e-3  # it tends to 0
_SINKING = 0.8  # it may yet tend to 0
_CLOSING = 0.1  # its distance from a positive limit may yet


def stretches(last: int) -> tuple[range, range]:
    """The iterations that are looked at: halfway through a run, and at its end."""
    width = max(1, min(_WIDTH, last // 4))
    return range(last // 2 - width + 1, last // 2 + 1), range(last - width + 1, last + 1)


def judge(name: str, limit: float, values: dict[int, Sample], trace: Trace) -> str:
    """`limit` is a log10, as in `Claims`."""
    if trace.status == "unresolved" or trace.iterations < (
        _SHORTEST_FOR_ORDER if name == "order" else _SHORTEST
    ):
        return UNDECIDED
    if name == "order":  # the theorem bounds it from below
        before, now = trace.values["q"][-2:]
        return HOLDS if before < 0 and now / before >= 10**limit - _CLOSE_EXPONENT else FAILS
    halfway, end = stretches(trace.iterations)
    if any(k not in values for k in (*halfway, *end)):
        return UNDECIDED
    if name == "delta":
        return _judge_delta(10**limit, halfway, end, trace)
    early, late = (np.array([values[k].log10 for k in stretch]) for stretch in (halfway, end))
    if limit == -math.inf:
        shrinking = late.max() - np.median(early)
        if shrinking <= math.log10(_VANISHING) or all(values[k].bound for k in end):
            return HOLDS
        return UNDECIDED if shrinking < math.log10(_SINKING) else FAILS
    if math.isnan(limit):  # some positive limit: the value of halfway must have stayed
        return HOLDS if abs(late - early[-1]).max() * math.log(10) <= _CLOSE else FAILS
    gap = abs(late - limit).max()
    if gap * math.log(10) <= _CLOSE:
        return HOLDS
    return UNDECIDED if gap < _CLOSING * np.median(abs(early - limit)) else FAILS


def _judge_delta(limit: float, halfway: range, end: range, trace: Trace) -> str:
    """δ nears its limit only as 1/k. The slope of log‖F‖ against log‖s‖ has the same limit, and soon."""
    residual = trace.values["residual"]
    with np.errstate(all="ignore"):
        step = residual / trace.values["delta"]
        slope = (residual[end] - residual[halfway]).sum() / (step[end] - step[halfway]).sum()
    shrinks = step[end].max() < step[halfway].min()
    return HOLDS if shrinks and abs(slope - limit) <= _CLOSE_EXPONENT else FAILS
