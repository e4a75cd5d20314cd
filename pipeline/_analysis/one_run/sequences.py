"""The sequences whose limits theory predicts, along one run.

Most are differences that cancel, such as the part of the error outside the null space. One that sinks faster
than the run converges is followed only to a floor. Below that it is reported as the floor, and marked as a
bound.
"""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from broydenlab._analysis.one_run.single import observed_orders
from broydenlab.solvers import dot, norm
from broydenlab.solvers._door import QUANTITIES, Declared, Task, Trace, independence, off_null_vector


class Sample(NamedTuple):
    """The log10 of the size of a value, or of an upper bound for it."""

    log10: float
    bound: bool = False
    is_negative: bool = False


Sequences = dict[str, dict[int, Sample]]


def applicable(task: Task) -> list[str]:
    """The sequences that this method and this root have."""
    kind, has_matrix = task.problem.kind, task.method.has_matrix
    conditions = {
        "q": True,
        "q_eps": has_matrix,
        "delta": True,
        "order": True,
        "step": True,
        "range": kind.nullity == 1 and kind.complementary,
        "residual": True,
        "zeta": kind.nullity == 1,
        "updates": has_matrix,
        "kernel": kind.nullity == 1 and has_matrix,
        "independence": task.problem.n > task.problem._parts,
    }
    return [name for name, met in conditions.items() if met]


@np.errstate(all="ignore")
def measure(trace: Trace, order: int, wanted: Collection[int]) -> Sequences:
    """Each at those of the iterations `wanted` where it is defined, and the check has settled it."""
    floor = _log2_floor(trace)
    found = _of_vectors(trace, floor)
    error, before = found["error"], np.append(np.nan, found["error"][:-1])
    # What has cancelled down from about 1, and the factor that makes it the sequence.
    parts = {
        "step": (found["step"] - before, 0),
        "zeta": (found["angle"], -before),
        "range": (found["across"], error - 2 * found["along"]),
        "kernel": (found["kernel"], found["matrix"]),
        "independence": (found["independence"], 0),
    }
    sequences = {name: _samples(values, wanted) for name, values in _of_trace(trace, order, wanted).items()}
    for name, (part, factor) in parts.items():
        least = math.log10(2) * np.where(part == -np.inf, max(floor, trace.log2_floor), floor)
        sequences[name] = _samples(np.maximum(part, least) + factor, set(wanted) - {0}, part < least)
    return sequences


def _samples(log10: np.ndarray, wanted: Collection[int], is_bound: Any = False) -> dict[int, Sample]:
    is_bound = np.broadcast_to(is_bound, log10.shape)
    return {k: Sample(float(log10[k]), bool(is_bound[k])) for k in wanted if np.isfinite(log10[k])}


def _log2_floor(trace: Trace) -> int:
    """The floor is at least as small as the square of the least residual and of the least error."""
    sizes = np.concatenate([trace.values["residual"], trace.values["error"]])
    return -200 - math.ceil(-2 * math.log2(10) * sizes[np.isfinite(sizes)].min(initial=0))


def _of_trace(trace: Trace, order: int, wanted: Collection[int]) -> dict[str, np.ndarray]:
    values = trace.values
    updates = np.full_like(values["eps"], np.nan)
    for k in set(wanted) - {0}:  # by Cauchy's criterion, these sums tend to 0 if the updates are summable
        updates[k] = np.logaddexp.reduce(values["eps"][k // 2 + 1 : k + 1] * math.log(10)) / math.log(10)
    return {
        "q": values["q"],
        "q_eps": values["q_eps"],
        "delta": np.log10(values["delta"]),
        "order": np.log10(observed_orders(trace)),
        "residual": values["residual"] - (order + 1) * values["error"],
        "updates": updates,
    }


def _of_vectors(trace: Trace, log2_floor: int) -> dict[str, np.ndarray]:
    """The logarithms of what needs the run's vectors and matrices. They are NaN where they do not apply."""
    problem, applies = trace.task.problem, applicable(trace.task)
    n, has_range, has_kernel = problem.n // problem._parts, "range" in applies, "kernel" in applies
    formulas = {
        "angle": ("zeta" in applies, lambda F, x: off_null_vector(x.s)),
        "along": (has_range, _along),
        "across": (has_range, lambda F, x: norm(x.error - _along(F, x) * F.null_vector) / norm(x.error)),
        "matrix": (has_kernel, lambda F, x: norm(x.B)),
        "kernel": (has_kernel, lambda F, x: norm(x.B @ F.null_vector) / norm(x.B)),
        "independence": (1 < n <= trace.iterations, independence),
    }
    quantities = [
        Declared(name, formula, in_rows=(), underflow=None if name == "matrix" else lambda _: log2_floor)
        for name, (is_wanted, formula) in formulas.items()
        if is_wanted
    ]
    found = trace.of([QUANTITIES["error"], QUANTITIES["step"], *quantities]).values
    return dict.fromkeys(formulas, np.full(trace.iterations + 1, np.nan)) | found


def _along(F: Any, x: Any) -> Any:
    """The error's part in the null space, along the range of F′(ū), as a multiple of φ."""
    return dot(F.left_null_vector, x.error) / dot(F.left_null_vector, F.null_vector)
