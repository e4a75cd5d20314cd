"""The paper's quantities at every iterate, on balls.

This shares no arithmetic with the quantities that rows are made from, so a proof checks those too.
"""

from math import log

from ..._engines.balls.numbers import NAN, Ball, root
from ..quantities import LEAST_LOG_Q, LEAST_LOG_STEP
from ..task import Task

Sequence = dict[int, Ball]
"""By k. What is undefined is left out, and a ball that is not finite says nothing of its value."""


def per_iterate(task: Task, measured: dict[str, Sequence]) -> dict[str, Sequence]:
    """The values themselves, not their logarithms."""
    residual, error, step = (measured[name] for name in ("residual", "error", "step"))
    eps = _quotients(residual, step) if task.method.has_matrix else {}
    q = _quotients(error, _previous(error))
    logs = _logs(q, LEAST_LOG_Q)
    return measured | {
        "r": _roots(task, error),
        "q": q,
        "eps": eps,
        "r_eps": _roots(task, eps),
        "q_eps": _quotients(eps, _previous(eps)),
        "delta": _quotients(_logs(residual, LEAST_LOG_STEP), _logs(step, LEAST_LOG_STEP)),
        "order": _quotients(logs, _previous(logs)),
    }


def _previous(values: Sequence) -> Sequence:
    return {k + 1: x for k, x in values.items()}


def _quotients(above: Sequence, below: Sequence) -> Sequence:
    return {k: above[k] / below[k] for k in above.keys() & below.keys() if not below[k].is_zero()}


def _roots(task: Task, values: Sequence) -> Sequence:
    degrees = {k: degree for k in values if (degree := task.root_degree(k))}
    return {k: root(values[k], degree) if values[k].is_finite() else NAN for k, degree in degrees.items()}


def _logs(values: Sequence, least_log2: float = 0) -> Sequence:
    logs = {k: x.log() for k, x in values.items() if not x.is_zero()}
    return {k: x for k, x in logs.items() if not abs(x) < least_log2 * log(2)}
