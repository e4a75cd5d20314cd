"""The paper's quantities at every iterate, from what was measured."""

import numpy as np

from .measurement import Measurement
from .task import Task

PLAIN = ("delta", "order")
"""These are quotients of logarithms, and come as they are. All others come as base-2 logarithms."""

# In log₂ of ‖s‖ or ‖F‖, and of q. Nearer to 1, rounding errors would reach six digits of a quotient of these.
LEAST_LOG_STEP, LEAST_LOG_Q = 1e-9, 1e-5


def _ratios(logs: np.ndarray) -> np.ndarray:
    return np.diff(logs, axis=1, prepend=np.nan)


def per_iterate(task: Task, measurement: Measurement) -> dict[str, np.ndarray]:
    """By run and iterate, as in the measurement. What is undefined or does not apply is NaN."""
    logs, k = measurement.logs, measurement.k()
    residual, error, step = logs["residual"], logs["error"], logs["step"]
    nothing = np.full_like(error, np.nan)
    eps = residual - step if task.method.has_matrix else nothing
    root = 1 / np.where(task.root_degree(k) > 0, task.root_degree(k), np.nan)
    quantities = {"residual": residual, "error": error, "r": error * root, "q": _ratios(error)}
    quantities |= {"eps": eps, "r_eps": eps * root, "q_eps": _ratios(eps)}
    for name in ("q", "eps", "r_eps", "q_eps"):
        quantities[name][quantities[name] == np.inf] = np.nan
    quantities["delta"] = delta = residual / step
    delta[~np.isfinite(delta) | (np.minimum(np.abs(residual), np.abs(step)) < LEAST_LOG_STEP)] = np.nan
    before, final = quantities["q"][:, -2:].T  # the order is taken at k̄ alone
    defined = np.isfinite(before + final) & (np.minimum(abs(before), abs(final)) > LEAST_LOG_Q)
    quantities["order"] = np.where(defined, final / before, np.nan)[:, None]
    return quantities | {name: logs.get(name, nothing) for name in ("zeta", "lambda1", "lambda2", "e_norm")}
