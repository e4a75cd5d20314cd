"""Proves a row, its limit included.

The limit is found again as in a campaign. It is proved if the run stops no further from that root than it
began, and within a radius that is proved to hold no other root. A start that meets the rule and is no root is
proved to have no limit. Any other limit, or the lack of one, rests on following the run, and stays open.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from broydenlab.problems._door import Root

from .._checking.proofs import compare, decide
from .._checking.verdict import Proof
from .._engines.balls.numbers import Ball, enclosing, length, power_of_two
from .._limits.atlas import atlas_of
from .._limits.judging import about
from .._runs.driver import Batch
from .._runs.enclosing.run import Enclosure
from .._runs.status import Status, has_stopped
from .._runs.task import Task
from .batches import is_at_rate, limit_of

Row = Mapping[str, Any]


@np.errstate(all="ignore")
def prove(task: Task, run: Batch, row: Row) -> Proof:
    """The row has the columns of `results`, with NaN for a null number."""
    if row["status"] == Status.UNRESOLVED:
        return Proof("open", "the row is unresolved, and so claims nothing")
    if task.by_distance:
        return decide(task, run, row, lambda enclosure: compare(task, row, enclosure))
    limit = np.array(np.nan if row["limit"] is None else row["limit"], float)
    row = {**row, "limit": None if np.isnan(limit).all() else limit.tolist()}
    may_have_met_error_tol = task.error_tol and not task.problem.has_root
    root = limit_of(task, run) if has_stopped(row["status"]) or may_have_met_error_tol else None
    if root is None and not has_stopped(row["status"]):
        if row["root"] is not None or row["limit"] is not None:
            return Proof("refuted", f"a run that ends as {_name(row['status'])} has no limit")
        proof = decide(task, run, row, lambda enclosure: compare(task, row, enclosure))
        if may_have_met_error_tol and row["status"] == Status.ITERATION_LIMIT:
            return _unless(proof, "not that it has no limit within the error tolerance")
        return proof
    claim = _Claim(task, row, root)
    if root and root.is_free and not task.problem.has_root:
        proof = Proof("open", claim.difference or "its limit is not isolated, so no ball encloses the errors")
    else:
        proof = decide(claim.task, run, row, claim.proof)
    return replace(proof, at_rate=task.problem.has_root or root is None or bool(is_at_rate(task, root, row)))


class _Claim:
    """What a row says of a run that has stopped, and the limit that is found for that run now."""

    def __init__(self, task: Task, row: Row, root: Root | None) -> None:
        self._row, self._root, stated = row, root, atlas_of(task.problem).stated
        if stated:
            is_stated = root is not None and root.label == stated.label
            self.task = replace(task, limit_is_known=is_stated)
            status = Status.CONVERGED if is_stated else Status.OTHER_ROOT
        else:
            self.task = about(task, root, is_limit=True) if root else task
            status = Status.CONVERGED if root else Status.NO_ROOT
        found = {"status": _name(status), "root": root and root.label, "limit": root and list(root.floats)}
        stored = {**row, "status": _name(row["status"])}
        self.difference = "; ".join(
            f"{name} is {value}, not {stored[name]}" for name, value in found.items() if stored[name] != value
        )

    def proof(self, run: Enclosure) -> Proof:
        if self.task.error_tol and not self.task.problem.has_root:
            return Proof("open", self.difference or "it has no limit to apply the error tolerance to")
        if not has_stopped(run.status):
            return compare(self.task, self._row, run)
        doubt = self._doubt(run)
        if self.difference:
            return (
                Proof("open", f"by the numerical check, {self.difference}")
                if doubt
                else Proof("refuted", self.difference)
            )
        return _unless(compare(self.task, {**self._row, "status": run.status}, run), doubt)

    def _doubt(self, run: Enclosure) -> str | None:
        root, residual = self._root, run.values["residual"][run.iterations]
        if root is None:
            return None if run.iterations == 0 and residual > 0 else "not that it approaches no root"
        if root.is_free or not (isolation := root.problem.isolation).is_proved:
            return "not that its limit is isolated"
        left, first = (self._distance(point, root) for point in (run.last, run.first))
        if isolation.log2_radius < inf and not left < power_of_two(int(isolation.log2_radius)):
            return "it stops too far from its limit to rule out another root"
        is_nearer = (residual.contains(0) and left.contains(0)) or (run.iterations > 0 and left <= first)
        return None if is_nearer else "it stops further from its limit than it began"

    def _distance(self, offset: list[Ball], root: Root) -> Ball:
        problem = self.task.problem
        if problem.key == root.problem.key:
            return length(offset)
        origin = map(enclosing, problem.root_values)
        return length([x + o - enclosing(r) for x, o, r in zip(offset, origin, root.values, strict=True)])


def _unless(proof: Proof, doubt: str | None) -> Proof:
    return (
        Proof("open", f"its values are proved, but {doubt}") if doubt and proof.verdict == "proved" else proof
    )


def _name(status: int) -> str:
    return Status(status).name.lower()
