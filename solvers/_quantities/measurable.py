"""The built-in quantities that are measured on request. Each is written as a user's own is."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._language.linalg import Matrix, dot, norm
from .._language.scalars import Scalar
from .declaration import Declared
from .declared import LEAST_LOG_STEP, QUANTITIES
from .words import atan, log_ratio, singular_value

BUILT_IN = "built-in"
"""Stands for the fingerprint."""

M_STEP_ORDER = re.compile(r"order_([1-9]\d{0,2})")


def _dennis_more(F: Any, x: Any) -> Scalar:
    """J. E. Dennis and J. J. Moré, Math. Comp. 28 (1974). The matrix is the one that gave the step."""
    return norm(x.previous.E @ x.s) / norm(x.s)


def _null_angle(F: Any, x: Any) -> Scalar:
    along: Any = sum(dot(v, x.error) * v for v in F.null_space)
    return 2 * atan(norm(x.error - along) / (norm(along) + norm(x.error)))


def independence(F: Any, x: Any) -> Scalar:
    """The smallest singular value of the last n steps, each of length 1."""
    steps = []
    for _ in range(len(x.f)):
        steps.append(x.s / norm(x.s))
        x = x.previous
    return singular_value(Matrix(steps), 0)


def _m_step_order(m: int, F: Any, x: Any) -> Scalar:
    earlier = x
    for _ in range(m):
        earlier = earlier.previous
    return log_ratio(norm(x.error), norm(earlier.error), LEAST_LOG_STEP)


def _objective(F: Any, x: Any) -> Scalar:
    return F.objective(x.u)


OBJECTIVE = replace(Declared.on_request("objective", _objective, BUILT_IN), symbol="f", in_rows=("last",))
"""Every cell of a minimum or a fit measures it unasked."""

_FORMULAS: dict[str, Callable[[Any, Any], Scalar]] = {
    "dennis_more": _dennis_more,
    "null_angle": _null_angle,
    "independence": independence,
    **{name: QUANTITIES[name].formula for name in ("step", "coc", "acoc")},
}

NAMES = (*_FORMULAS, "order_M")


def built_in(name: str) -> Declared | None:
    order = M_STEP_ORDER.fullmatch(name)
    if not (formula := partial(_m_step_order, int(order[1])) if order else _FORMULAS.get(name)):
        return None
    return Declared.on_request(name, formula, BUILT_IN)
