"""Proves that a row is the one that its format gives.

The run is repeated with an arithmetic of the proof's own, its errors are enclosed about a verified root, and
the exact run is enclosed beside it. Which root is its limit is a matter of a rule, and is only found again.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import isnan
from typing import Any

from broydenlab.problems._door import Typed, VerifiedRoot

from .._checking.proofs import SIX_DIGITS, ZERO_DECADES, Proof, compare
from .._engines.balls.numbers import ONE, ZERO, Ball, enclosing, precision
from .._engines.balls.player import Undecided
from .._engines.choice import get_engine
from .._quantities.declared import LEAST_ERROR, LEFT_EXACT, OF_TRAJECTORY, VALUES
from .._runs.departure import exact_task
from .._runs.driver import Batch
from .._runs.enclosing.rounded import ExactRun, RoundedRun
from .._runs.enclosing.sizes import exists
from .._runs.stopping import Status, has_stopped
from .._runs.task import Task
from .._tapes.recipes import record
from .rounded import Ended, ended

_FIRST_BITS, _TRIES = 8192, 4  # each with twice the bits. The first holds a bound of 1e-2000 on a 0


def rounded_proof(task: Task, equations: Typed, run: Batch, row: Mapping[str, Any]) -> Proof:
    assert task.format
    (end,) = ended(task, run, get_engine("auto"))
    origin = equations.stated or (equations.root(end.root) if end.root else None)
    if origin and origin.doubt:
        return Proof("open", origin.doubt)
    for bits in (max(_FIRST_BITS, 4 * task.format.bits) << tried for tried in range(_TRIES)):
        try:
            with precision(bits):
                proof = _decided(end, equations, origin, row)
            break
        except Undecided as doubt:
            proof = Proof("open", f"at {bits} bits, {doubt}")
    if proof.verdict == "proved" and (differences := "; ".join(_other_limit(end, row))):
        return Proof("open", f"its values are proved, but by the numerical check, {differences}")
    return proof.assuming(origin.assumed(with_isolation=False) if origin else {})


def _other_limit(end: Ended, row: Mapping[str, Any]) -> Iterator[str]:
    status, root = Status(end.courses.measurement.status[0]), end.root
    found = {"status": status.name.lower(), "root": root and root.label, "limit": root and list(root.floats)}
    stored = {**row, "status": Status(row["status"]).name.lower()}
    return (
        f"{name} is {value}, not {stored[name]}" for name, value in found.items() if stored[name] != value
    )


def _decided(end: Ended, equations: Typed, origin: VerifiedRoot | None, row: Mapping[str, Any]) -> Proof:
    task, run, n = end.courses.task, end.courses.batch, end.courses.task.problem.n
    task = replace(
        task, own_quantities=(*OF_TRAJECTORY, *task.measure), limit_is_known=row["status"] == Status.CONVERGED
    )
    stated = equations.stated.balls() if equations.stated else [ZERO] * n
    first = [x + enclosing(offset) for x, offset in zip(stated, run.first_state, strict=False)]
    if run.points is not None:
        first = list(map(enclosing, run.points[0].tolist()))
    followed = RoundedRun(task, record(task), run, first, origin.balls() if origin else stated)
    if not exists(followed.start):
        is_right = (row["status"], row["iterations"]) == (Status.DIVERGED, 0) and isnan(row[LEAST_ERROR])
        return (
            Proof("proved")
            if is_right
            else Proof("refuted", "the start overflows, so the run diverges at once")
        )
    enclosure = followed.enclosure(whole=False)
    if has_stopped(enclosure.status) and has_stopped(row["status"]):
        enclosure = replace(enclosure, status=row["status"])
    proof = compare(task, row, enclosure, () if origin else ("error",))
    if proof.verdict != "proved":
        return proof
    exact = replace(
        exact_task(task), problem=equations.problems(task.problem, origin)[-1], limit_is_known=True
    )
    start = [x - r for x, r in zip(followed.start, stated, strict=True)]
    left = (
        ExactRun(exact, record(exact), run, start).left_by(followed.course) if enclosure.iterations else None
    )
    wrong = [
        f"{value.name} is null, not {row[value.name]:.9g}"
        for value in VALUES
        if not isnan(row[value.name])
        and (
            value.quantity not in OF_TRAJECTORY
            or (not origin and "error" in enclosure.terms.uses[value.quantity.name])
        )
    ]
    if left != (stored := None if isnan(row[LEFT_EXACT]) else int(row[LEFT_EXACT])):
        wrong.append(f"{LEFT_EXACT} is {left or 'null'}, not {'null' if stored is None else stored}")
    if not _is_least(row[LEAST_ERROR], least := followed.least_error() if origin else None):
        truth = (
            "null"
            if least is None
            else "-inf"
            if least.is_zero()
            else least.log_base(10).str(9, radius=False)
        )
        wrong.append(f"{LEAST_ERROR} is {truth}, not {row[LEAST_ERROR]:.9g}")
    return Proof("refuted", "; ".join(wrong)) if wrong else proof


def _is_least(log10: float, least: Ball | None) -> bool:
    if least is None or isnan(log10):
        return least is None and isnan(log10)
    is_zero = log10 == float("-inf")
    gap = least * (10 * ONE) ** ZERO_DECADES if is_zero else abs(least / (10 * ONE) ** log10 - 1) / SIX_DIGITS
    if not (gap <= 1 or gap > 1):
        raise Undecided(f"the enclosure of {LEAST_ERROR} is too wide")
    return bool(gap <= 1)
