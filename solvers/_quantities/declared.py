"""The quantities of F. Mannel, arXiv:2111.12393, and the orders that other papers print.

A new one is one more entry, at the end. Its name heads its columns, so names must differ by more than case.
"""

from typing import Any

from .._language.linalg import norm
from .._language.scalars import Scalar
from .declaration import Declared, Taken
from .words import computational_order, kth_root, log_ratio, off_null_vector, singular_value, spectral_norm

_LAST: tuple[Taken, ...] = ("last",)
_WINDOW: tuple[Taken, ...] = ("min", "max")
_IN_TRACE_ALONE: dict[str, Any] = {"in_rows": (), "in_tables": ()}

# In log₂ of ‖s‖ or ‖F‖, and of q. Nearer to 1, rounding errors would reach six digits of a quotient of these.
LEAST_LOG_STEP, _LEAST_LOG_Q = 1e-9, 1e-5


def _q(x: Any) -> Scalar:
    return norm(x.error) / norm(x.previous.error)


def _eps(x: Any) -> Scalar:
    """The size of the Broyden update that led to x."""
    x.needs("B")
    return norm(x.f) / norm(x.s)


_DECLARED = (
    Declared("residual", lambda F, x: norm(x.f), symbol="‖F‖", in_rows=_LAST),
    Declared("error", lambda F, x: norm(x.error), symbol="‖u‖", in_rows=_LAST),
    Declared("r", lambda F, x: kth_root(norm(x.error)), scale="rate", in_rows=_WINDOW),
    Declared("q", lambda F, x: _q(x), scale="rate", decimals=4),
    Declared("eps", lambda F, x: _eps(x), symbol="ε", **_IN_TRACE_ALONE),
    Declared("r_eps", lambda F, x: kth_root(_eps(x)), symbol="R", scale="rate", in_rows=_WINDOW),
    Declared("q_eps", lambda F, x: _eps(x) / _eps(x.previous), symbol="Q", scale="rate", decimals=4),
    Declared(
        "delta",
        lambda F, x: log_ratio(norm(x.f), norm(x.s), LEAST_LOG_STEP),
        symbol="δ",
        scale="plain",
        in_rows=_WINDOW,
    ),
    Declared(
        "order",
        lambda F, x: log_ratio(_q(x), _q(x.previous), _LEAST_LOG_Q),
        scale="plain",
        in_rows=_LAST,
        in_tables=(),
        in_trace=False,
    ),
    Declared(
        "zeta",
        lambda F, x: off_null_vector(x.s),
        symbol="ζ",
        in_rows=_WINDOW,
        in_tables=("min", "max", "maxmin"),
        looks_ahead=True,
        # Where the errors off the null space square at each step, so does ζ. The highest precision loses it
        # near here, at 1e-8000 or less. Noise gets here with few bits too, as it shrinks with every step.
        underflow=lambda bits: -2 * bits,
    ),
    Declared("lambda1", lambda F, x: singular_value(x.E, 0), symbol="Λ₁", in_rows=_LAST),
    Declared("lambda2", lambda F, x: singular_value(x.E, 1), symbol="Λ₂", in_rows=_LAST),
    Declared("e_norm", lambda F, x: spectral_norm(x.E), symbol="‖E‖", in_rows=("min",), in_tables=("min",)),
    Declared("step", lambda F, x: norm(x.s), symbol="‖s‖", **_IN_TRACE_ALONE),
    Declared(
        "coc",
        lambda F, x: computational_order(*(norm(y.error) for y in (x, x.previous, x.previous.previous))),
        symbol="COC",
        scale="plain",
        **_IN_TRACE_ALONE,
    ),
    Declared(
        "acoc",
        lambda F, x: computational_order(*(norm(y.s) for y in (x, x.previous, x.previous.previous))),
        symbol="ACOC",
        scale="plain",
        **_IN_TRACE_ALONE,
    ),
)

QUANTITIES = {quantity.name: quantity for quantity in _DECLARED}
OF_TRAJECTORY = tuple(x for x in _DECLARED if x.name not in ("zeta", "lambda1", "lambda2", "e_norm"))
"""Those that follow from the norms of F, the error and the step alone."""
VALUES = tuple(value for quantity in _DECLARED for value in quantity.row_values)

LEAST_ERROR, LEFT_EXACT = "log10_least_error", "left_exact"
"""The further columns of a run in a machine's format."""
