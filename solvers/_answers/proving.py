"""Proves a row, its limit included, from the equations as typed.

The limit is only a candidate: the proof verifies that root for itself. A known root that the row names is
tried first, which spares repeating the run. Failing that, the limit is found again as in a campaign.
It is the run's limit if the run stops no further from it than it began, and no other root is as near to it.
A start that meets the rule and is no root is proved to have no limit. Any other limit, or the lack of one,
rests on following the run, and stays open. Such a row is still refuted if its other values are wrong.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import gmpy2
import numpy as np

from broydenlab.problems._door import UNSHOWN, Assumed, Root, Typed, typed

from .._checking.proofs import Proof, compare, decide, largest_bounds
from .._engines.balls.numbers import Ball, length
from .._engines.balls.player import Undecided
from .._limits.known import known_roots
from .._quantities.declaration import UNSETTLED, Declared
from .._quantities.own import is_absent
from .._quantities.terms import OF_JACOBIAN, OF_ROOT
from .._runs.driver import Batch
from .._runs.enclosing.run import Enclosure
from .._runs.stopping import Status, has_stopped
from .._runs.task import Task
from .batches import is_at_rate, limit_of
from .proving_rounded import rounded_proof

Row = Mapping[str, Any]


@np.errstate(all="ignore")
def prove(task: Task, run: Batch, row: Row) -> Proof:
    """The row has the columns of `results`, with NaN for a null number."""
    if row["status"] == Status.UNRESOLVED:
        return Proof("open", "the row is unresolved, and so claims nothing")
    claimed = task.measuring(*(x for x in task.measure if _is_claimed(x, row)))
    absent = " and ".join(x.name for x in claimed.measure if is_absent(x))
    doubt = absent and f"not {absent}, whose code a folder does not hold; pass it with --measure FILE.py"
    try:
        proof = _proof(claimed, equations := typed(task.problem), run, row)
        if proof.verdict == "open" and claimed.measure:  # which must not hide what holds of the rest
            proof, doubt = (
                _proof(task.measuring(), equations, run, row),
                f"not those measured: {proof.reason}",
            )
        return _unless(proof, doubt, "other values")
    except UNSHOWN as error:
        return Proof("open", f"the equations cannot be enclosed as they are typed: {error}".rstrip(": "))


def _is_claimed(quantity: Declared, row: Row) -> bool:
    """The nulls of one that is unsettled claim nothing."""
    is_unsettled = quantity.name in (row.get(UNSETTLED) or "").split(",")
    return not (is_unsettled and all(np.isnan(row[value.name]) for value in quantity.row_values))


def _proof(task: Task, equations: Typed, run: Batch, row: Row) -> Proof:
    if task.root_test == "distance":
        return _Claim(task, equations, row).proof(run)
    limit = np.array(np.nan if row["limit"] is None else row["limit"], float)
    row = {**row, "limit": None if np.isnan(limit).all() else limit.tolist()}
    if task.arithmetic:
        return rounded_proof(task, equations, run, row)

    @cache
    def with_limit(root: Root | None) -> Proof:
        proof = _ClaimOfLimit(task, equations, row, root).proof(run)
        if proof.verdict == "open" and row["limit"] and equations.rules_out(row["limit"]):
            return Proof("refuted", f"there is no root at the limit {row['limit']}")
        return replace(proof, at_rate=root is None or bool(is_at_rate(task, root, row)))

    if (named := _named_root(task, row)) and with_limit(named).verdict == "proved":
        return with_limit(named)
    root = limit_of(task, run) if has_stopped(row["status"]) or task.awaits_error_rule else None
    if root is None and not has_stopped(row["status"]):
        if row["root"] is not None or row["limit"] is not None:
            return Proof("refuted", f"a run that ends as {_name(row['status'])} has no limit")
        proof = _Claim(task, equations, row).proof(run)
        if task.awaits_error_rule and row["status"] == Status.ITERATION_LIMIT:
            return _unless(proof, "not that it has no limit within the error tolerance")
        return proof
    return with_limit(root)


def _named_root(task: Task, row: Row) -> Root | None:
    """The row's limit, if it is known already and has no say in where the run stops."""
    if task.error_tol or not (
        has_stopped(row["status"]) and row["limit"] and np.isfinite(row["limit"]).all()
    ):
        return None
    root, _ = known_roots(task.problem).nearest(tuple(map(gmpy2.mpfr, row["limit"])))
    return root if root and root.label == row["root"] else None


class _Claim:
    """What a row says of its run, apart from any limit."""

    def __init__(self, task: Task, equations: Typed, row: Row) -> None:
        self._task, self._equations, self._row = task, equations, row
        self._origin = equations.stated  # the root that errors are taken to

    def proof(self, run: Batch) -> Proof:
        """Only where F as typed has no value, or may have none, is it taken with its limits."""
        as_typed, *with_limits = self._equations.problems(self._task.problem, self._origin)
        proof, is_defined = self._decided(replace(self._task, problem=as_typed), run, is_filled_in=False)
        if with_limits and not is_defined and proof.verdict != "proved":
            proof, _ = self._decided(replace(self._task, problem=with_limits[0]), run, is_filled_in=True)
        return proof

    def _decided(self, task: Task, run: Batch, is_filled_in: bool) -> tuple[Proof, bool]:
        def judge(enclosure: Enclosure) -> Proof:
            proof, assumed = self._judged(task, enclosure), self._assumed()
            if is_filled_in or self._has_root_filled_in():
                filling = self._equations.filling(list(map(self._point, (enclosure.first, enclosure.last))))
                if filling is None:
                    return Proof("open", "F with its removable singularities filled in may not be F as typed")
                assumed |= filling
            return proof.assuming(assumed)

        return decide(task, run, self._row, judge)

    def _judged(self, task: Task, run: Enclosure) -> Proof:
        return self._compared(task, self._row, run, None)

    def _compared(self, task: Task, row: Row, run: Enclosure, doubt: str | None) -> Proof:
        """Of all that can be told. What the proof does not know of the root keeps it open."""
        origin, unknown = self._origin, tuple[str, ...]()
        if origin and origin.doubt and origin.is_none and self._row["status"] == Status.CONVERGED:
            return Proof("refuted", origin.doubt)
        if origin and origin.doubt:
            if task.error_tol:
                return Proof("open", origin.doubt)
            return _unless(compare(task, row, run, OF_ROOT), origin.doubt, "residuals")
        needs_basis = any("null_vector" in run.terms.uses.get(x.name, ()) for x in task.measure)
        if origin and not origin.structure:
            unknown, doubt = OF_JACOBIAN, doubt or "not the rank of F′ at the root"
        elif origin and needs_basis and origin.null_space is None:
            unknown, doubt = ("null_vector",), doubt or "not the null space of F′ at the root"
        return _unless(compare(task, row, run, unknown), doubt, "errors" if unknown else "values")

    def _assumed(self) -> Assumed:
        return self._origin.assumed(with_isolation=False) if self._origin else {}

    def _has_root_filled_in(self) -> bool:
        return bool(self._origin and self._origin.is_filled_in)

    def _point(self, offset: list[Ball]) -> list[Ball]:
        return [x + o for x, o in zip(offset, self._origin.balls(), strict=True)] if self._origin else offset


class _ClaimOfLimit(_Claim):
    """What a row says of a run that has stopped, and the limit that is found for that run now."""

    def __init__(self, task: Task, equations: Typed, row: Row, root: Root | None) -> None:
        stated = known_roots(task.problem).stated
        is_converged = root is not None and (stated is None or root.label == stated.label)
        super().__init__(replace(task, limit_is_known=is_converged), equations, row)
        self._limit = equations.stated if is_converged else None
        if root and not self._limit:
            self._limit = equations.root(root)
        self._origin = self._origin or self._limit
        status = Status.CONVERGED if is_converged else Status.OTHER_ROOT if stated else Status.NO_ROOT
        found = {"status": _name(status), "root": root and root.label, "limit": root and list(root.floats)}
        stored = {**row, "status": _name(row["status"])}
        self._difference = "; ".join(
            f"{name} is {value}, not {stored[name]}" for name, value in found.items() if stored[name] != value
        )

    def _judged(self, task: Task, run: Enclosure) -> Proof:
        if task.error_tol and not self._origin:
            return Proof("open", self._difference or "it has no limit to apply the error tolerance to")
        if not has_stopped(run.status):
            return self._compared(task, self._row, run, None)
        if self._row["root"] is None and run.sizes["residual"][run.iterations].is_zero():
            return Proof("refuted", "the run lands on a root, and so has that as its limit")
        doubt, row = self._doubt(run), {**self._row, "status": run.status}
        if not self._difference or (self._origin and self._origin.is_none):
            return self._compared(task, row, run, doubt)
        if not doubt:
            reasons = [self._difference]
            with suppress(Undecided):
                found = self._compared(task, row, run, None)
                reasons += [found.reason] * (found.verdict == "refuted")
            return Proof("refuted", "; ".join(reasons))
        if self._equations.stated or not task.error_tol:
            found = compare(task, row, run, OF_ROOT)
            if found.verdict == "refuted":
                return found
        return Proof("open", f"by the numerical check, {self._difference}")

    def _doubt(self, run: Enclosure) -> str | None:
        limit, residual = self._limit, run.sizes["residual"][run.iterations]
        if limit is None:
            return None if run.iterations == 0 and residual > 0 else "not that it approaches no root"
        if limit.doubt:
            return limit.doubt
        left, first = (length(self._from_limit(point)) for point in (run.last, run.first))
        if not limit.isolates(left):
            is_isolated = limit.isolates(0 * left)
            return (
                "it stops too far from its limit to rule out another root"
                if is_isolated
                else "not that its limit is isolated"
            )
        if limit is not self._origin and not length(self._from_limit([0 * x for x in run.last])) > 0:
            return "not that its limit differs from the stated root"
        is_nearer = (residual.contains(0) and left.contains(0)) or (run.iterations > 0 and left <= first)
        return None if is_nearer else "it stops further from its limit than it began"

    def _from_limit(self, offset: list[Ball]) -> list[Ball]:
        if self._limit is None or self._limit is self._origin:
            return offset
        return [x - r for x, r in zip(self._point(offset), self._limit.balls(), strict=True)]

    def _assumed(self) -> Assumed:
        return largest_bounds(
            super()._assumed(), self._limit.assumed(with_isolation=True) if self._limit else {}
        )

    def _has_root_filled_in(self) -> bool:
        return super()._has_root_filled_in() or bool(self._limit and self._limit.is_filled_in)


def _unless(proof: Proof, doubt: str | None, proved: str = "values") -> Proof:
    if not doubt or proof.verdict != "proved":
        return proof
    return Proof("open", f"its {proved} are proved, but {doubt}").assuming(proof.assumed)


def _name(status: int) -> str:
    return Status(status).name.lower()
