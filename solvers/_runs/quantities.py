"""The paper's quantities of a run: for every iterate, and summed up over the window."""

import numpy as np

from .._engines.wide import LOG10_2, exp2
from .._tapes.program import Program
from .measurement import Measurement
from .status import Status
from .task import Task

RATES = ("r", "q", "r_eps", "q_eps")
WORK = ("evaluations", "jacobians", "factorisations")
_LEAST_PROGRESS = 1e-5  # in log₂ q. Nearer to q = 1, the observed order would be a ratio of rounding errors.


def _ratios(logs: np.ndarray) -> np.ndarray:
    return np.diff(logs, axis=1, prepend=np.nan)


def per_iterate(task: Task, measurement: Measurement) -> dict[str, np.ndarray]:
    """Base-2 logarithms, apart from `delta`. What the method or the problem lacks is NaN."""
    logs, k = measurement.logs, measurement.k()
    residual, error, step = logs["residual"], logs["error"], logs["step"]
    nothing = np.full_like(error, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        eps = residual - step if task.method.has_matrix else nothing
        root = 1 / (k + 1 if task.protocol == "tables" else np.where(k > 0, k, np.nan))
        quantities = {"residual": residual, "error": error, "r": error * root, "q": _ratios(error)}
        quantities |= {"eps": eps, "r_eps": eps * root, "q_eps": _ratios(eps)}
        delta = residual / step
    for name in ("q", "eps", "r_eps", "q_eps"):
        quantities[name][quantities[name] == np.inf] = np.nan
    delta[~np.isfinite(delta) | (np.abs(step) < 1e-9)] = np.nan
    lacking = {name: logs.get(name, nothing) for name in ("zeta", "lambda1", "lambda2", "e_norm")}
    return quantities | {"delta": delta} | lacking


def per_run(task: Task, program: Program, measurement: Measurement) -> dict[str, np.ndarray]:
    """The measured columns of a row. Of an unresolved run, no value is to be trusted."""
    quantities, last = per_iterate(task, measurement), measurement.iterations
    outside = measurement.k() < task.window_start(last)[:, None]
    logs = {
        name: quantities[name][:, -1] for name in ("q", "q_eps", "residual", "error", "lambda1", "lambda2")
    }
    for name in (*RATES, "delta", "zeta", "e_norm"):
        window = np.where(outside, np.nan, quantities[name]).T.copy()
        logs[f"{name}_min"], logs[f"{name}_max"] = np.fmin.reduce(window), np.fmax.reduce(window)
    del logs["e_norm_max"]

    columns = {name: logs.pop(name) for name in ("delta_min", "delta_max")}
    columns |= {name: exp2(values) for name, values in logs.items() if name.startswith(("q", "r_"))}
    columns |= {f"log10_{name}": values * LOG10_2 for name, values in logs.items()}
    before, final = quantities["q"][:, -2:].T
    with np.errstate(invalid="ignore", divide="ignore"):
        defined = np.isfinite(before + final) & (np.minimum(abs(before), abs(final)) > _LEAST_PROGRESS)
        columns["order"] = np.where(defined, final / before, np.nan)
    for values in columns.values():
        values[measurement.status == Status.UNRESOLVED] = np.nan

    opening = len(program.steps) - 2
    for name in WORK:
        counts = np.array([step.work[name] for step in program.steps])
        columns[name] = counts.cumsum()[np.minimum(last, opening)] + counts[-1] * np.maximum(
            last - opening, 0
        )
    return columns | {"status": measurement.status, "iterations": last, "bits": measurement.bits}
