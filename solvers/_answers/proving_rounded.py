"""Proves that a row is the one that its format gives.

The run is repeated with an arithmetic of the proof's own, its errors are enclosed about a verified root, and
the exact run is enclosed beside it. Which root is its limit is a matter of a rule, and is only found again.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import isnan
from typing import Any

from broydenlab.problems._door import Typed, VerifiedRoot

from .._checking.proofs import SIX_DIGITS, ZERO_DECADES, Proof, ball_text, compare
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
from .rounded import Ended, ended, for_rows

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
    run = end.courses.batch
    task = replace(for_rows(end.courses.task), limit_is_known=row["status"] == Status.CONVERGED)
    stated = equations.stated.balls() if equations.stated else [ZERO] * task.problem.n
    first = [x + enclosing(offset) for x, offset in zip(stated, run.first_state, strict=False)]
    if run.points is not None:
        first = list(map(enclosing, run.points[0].tolist()))
    followed = RoundedRun(task, record(task), run, first, origin.balls() if origin else stated)
    if not exists(followed.start):
        if (row["status"], row["iterations"]) == (Status.DIVERGED, 0) and isnan(row[LEAST_ERROR]):
            return Proof("proved")
        return Proof("refuted", "the start overflows, so the run diverges at once")
    enclosure = followed.enclosure(whole=False)
    if has_stopped(enclosure.status) and has_stopped(row["status"]):
        enclosure = replace(enclosure, status=row["status"])
    if (proof := compare(task, row, enclosure)).verdict != "proved":
        return proof
    as_typed = equations.problems(task.problem, origin)[-1]
    exact = replace(exact_task(task), problem=as_typed, limit_is_known=True)
    beside = ExactRun(exact, record(exact), run, [x - r for x, r in zip(followed.start, stated, strict=True)])
    left = beside.left_by(followed.course) if enclosure.iterations else None
    wrong = "; ".join(_further_faults(row, left, followed.least_error() if origin else None))
    return Proof("refuted", wrong) if wrong else proof


def _further_faults(row: Mapping[str, Any], left: int | None, least: Ball | None) -> Iterator[str]:
    """In the columns that a rounded run adds, and in those that it leaves null."""
    for value in VALUES:
        if value.quantity not in OF_TRAJECTORY and not isnan(row[value.name]):
            yield f"{value.name} is null, not {row[value.name]:.9g}"
    if left != (stored := None if isnan(row[LEFT_EXACT]) else int(row[LEFT_EXACT])):
        yield f"{LEFT_EXACT} is {left or 'null'}, not {'null' if stored is None else stored}"
    if not _is_least(row[LEAST_ERROR], least):
        truth = "null" if least is None else ball_text(least, log10=True)
        yield f"{LEAST_ERROR} is {truth}, not {row[LEAST_ERROR]:.9g}"


def _is_least(log10: float, least: Ball | None) -> bool:
    if least is None or isnan(log10):
        return least is None and isnan(log10)
    is_zero = log10 == float("-inf")
    gap = least * (10 * ONE) ** ZERO_DECADES if is_zero else abs(least / (10 * ONE) ** log10 - 1) / SIX_DIGITS
    if not (gap <= 1 or gap > 1):
        raise Undecided(f"the enclosure of {LEAST_ERROR} is too wide")
    return bool(gap <= 1)
