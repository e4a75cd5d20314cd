"""Each predicted limit beside the measured sequence, and whether that tends to it.

A finite run proves no limit. The verdict compares how far a sequence is from the limit over the last
iterations with how far it was halfway through the run.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import gmpy2
import numpy as np

from broydenlab._analysis.one_run.descent import descended
from broydenlab._analysis.one_run.sequences import Sample, Sequences, applicable, measure
from broydenlab._analysis.one_run.single import Setup, own_start, set_up
from broydenlab._analysis.predictions import REPULSION, Claims, claims_for, has_own_rate
from broydenlab._campaign.typed.sweeps import one_problem
from broydenlab._campaign.typed.values import whole
from broydenlab.problems import InputError
from broydenlab.problems._door import HIGHEST_ORDER, quoted, root_near
from broydenlab.solvers._door import DEFAULT_LIMIT, Trace, log10_size

HOLDS, FAILS, UNDECIDED, NO_PREDICTION = "holds", "fails", "undecided", "no prediction"
MEASURE = "measure"  # the check of each further quantity

_WIDTH = 8  # iterations at either place
_SHORTEST = 16  # run that can show a linear rate
_SHORTEST_FOR_ORDER = 6
_CLOSE = 1e-4  # to a positive limit, relatively
_CLOSE_EXPONENT = 0.02  # for δ and the order, which settle slowly
# Factors by which a sequence shrinks in half a run:
_VANISHING = 1e-3  # it tends to 0
_SINKING = 0.8  # it may yet tend to 0
_CLOSING = 0.1  # its distance from a positive limit may yet


def stretches(last: int) -> tuple[range, range]:
    """The iterations that are looked at: halfway through a run, and at its end."""
    width = max(1, min(_WIDTH, last // 4))
    return range(last // 2 - width + 1, last // 2 + 1), range(last - width + 1, last + 1)


def judge(name: str, limit: float, values: dict[int, Sample], trace: Trace) -> str:
    """`limit` is a log10, as in `Claims`."""
    if trace.status == "unresolved" or trace.iterations < (
        _SHORTEST_FOR_ORDER if name == "order" else _SHORTEST
    ):
        return UNDECIDED
    if name == "order":  # the theorem bounds it from below
        before, now = trace.values["q"][-2:]
        return HOLDS if before < 0 and now / before >= 10**limit - _CLOSE_EXPONENT else FAILS
    halfway, end = stretches(trace.iterations)
    if any(k not in values for k in (*halfway, *end)):
        return UNDECIDED
    if name == "delta":
        return _judge_delta(10**limit, halfway, end, trace)
    early, late = (np.array([values[k].log10 for k in stretch]) for stretch in (halfway, end))
    if limit == -math.inf:
        shrinking = late.max() - np.median(early)
        if shrinking <= math.log10(_VANISHING) or all(values[k].bound for k in end):
            return HOLDS
        return UNDECIDED if shrinking < math.log10(_SINKING) else FAILS
    if math.isnan(limit):  # some positive limit: the value of halfway must have stayed
        return HOLDS if abs(late - early[-1]).max() * math.log(10) <= _CLOSE else FAILS
    gap = abs(late - limit).max()
    if gap * math.log(10) <= _CLOSE:
        return HOLDS
    return UNDECIDED if gap < _CLOSING * np.median(abs(early - limit)) else FAILS


def _judge_delta(limit: float, halfway: range, end: range, trace: Trace) -> str:
    """δ nears its limit only as 1/k. The slope of log‖F‖ against log‖s‖ has the same limit, and soon."""
    residual = trace.values["residual"]
    with np.errstate(all="ignore"):
        step = residual / trace.values["delta"]
        slope = (residual[end] - residual[halfway]).sum() / (step[end] - step[halfway]).sum()
    shrinks = step[end].max() < step[halfway].min()
    return HOLDS if shrinks and abs(slope - limit) <= _CLOSE_EXPONENT else FAILS


@dataclass(frozen=True)
class LimitCheck:
    """`predicted` is a log10, as in `Claims`. `measured` is the sequence at the last iteration."""

    name: str
    predicted: float | None
    measured: Sample | None
    basis: str | None
    verdict: str
    quantity: str | None = None
    """The name of one that the user has asked for."""


@dataclass(frozen=True)
class Findings:
    setup: Setup
    trace: Trace
    claims: Claims
    checks: list[LimitCheck]

    @property
    def confirmed(self) -> bool:
        """The run converged, and every prediction holds."""
        return self.trace.status == "converged" and all(
            c.verdict in (HOLDS, NO_PREDICTION) for c in self.checks
        )


def set_up_theory(problem: Any, start: object, **given: Any) -> Setup:
    """The tolerance and the iteration limit are a campaign's, unless the tolerance needs more iterations.

    With no stated root, the problem's own start serves unless starts about it are asked for.
    """
    problem = one_problem(problem, given.pop("set", None), given.get("spell", str)("set"))
    if start is None and not problem.has_root and given.get("j") is None:
        start = own_start(problem)
        if start is None and problem.box_values is None:
            raise InputError(
                f"{quoted(problem.name)} has no root, start or box, so the run has no place to start; give "
                f"{given.get('spell', str)('start')}, with a number for each variable."
            )
    return set_up(problem, start, least_limit=DEFAULT_LIMIT, **given)


def read_order(value: object, what: str) -> int | None:
    return None if value is None else whole(value, what, most=HIGHEST_ORDER)


def examine(setup: Setup, assumed_order: int | None = None, engine: str = "auto") -> Findings:
    trace = setup.trace(engine)
    if not setup.cell.problem.has_root:
        if not trace.root and (claims := _of_repelling_root(setup)):
            return Findings(setup, trace, claims, _repulsion(claims, trace) + _further(trace))
        _check_limit(setup.cell.problem.name, trace)
    claims = claims_for(trace.task, assumed_order)
    last, sequences = trace.iterations, Sequences()
    if last and trace.status != "unresolved" and np.isfinite(trace.values["residual"][last]):
        wanted = {k for stretch in stretches(last) for k in stretch}
        sequences = measure(trace, claims.order or 1, wanted)

    checks = _repulsion(claims, trace)
    for name in applicable(trace.task):
        values, limit = sequences.get(name, {}), claims.limits.get(name)
        if limit is None:
            checks.append(LimitCheck(name, None, values.get(last), None, NO_PREDICTION))
        else:
            checks.append(
                LimitCheck(name, limit, values.get(last), claims.basis, judge(name, limit, values, trace))
            )
    return Findings(setup, trace, claims, checks + _further(trace))


def _further(trace: Trace) -> list[LimitCheck]:
    """The last value of each quantity of `measure`."""
    checks = []
    for name in (quantity.name for quantity in trace.task.quantities if quantity.is_real):
        packed = trace.values[name][-1]
        value = None if np.isnan(packed) else Sample(float(log10_size(packed)), is_negative=bool(packed < 0))
        checks.append(LimitCheck(MEASURE, None, value, None, NO_PREDICTION, name))
    return checks


def _repulsion(claims: Claims, trace: Trace) -> list[LimitCheck]:
    """That the run does not converge, if that is claimed."""
    if REPULSION not in claims.limits:
        return []
    verdict = {"converged": FAILS, "unresolved": UNDECIDED}.get(trace.status, HOLDS)
    return [LimitCheck(REPULSION, claims.limits[REPULSION], None, claims.basis, verdict)]


def _of_repelling_root(setup: Setup) -> Claims | None:
    """For a run without a limit: the claims at the root near its start, if that repels the method."""
    task = setup.cell.task
    if not has_own_rate(task.method):
        return None
    start = descended(task.problem, setup.offset) if task.problem.local.objective else None
    start = start or [gmpy2.mpfr(float(x), 53) for x in setup.offset]
    if not (root := root_near(task.problem, start, gmpy2.inf())) or not root.kind:
        return None
    claims, place = (
        claims_for(replace(task, problem=root.problem)),
        ", ".join(f"{x:.9g}" for x in root.floats),
    )
    reason = f"The root that is found from the start lies at ({place}). {claims.reason}"
    return replace(claims, reason=reason) if REPULSION in claims.limits else None


def _check_limit(problem: str, trace: Trace) -> None:
    """With no stated root, the theory is that of the run's limit."""
    if trace.root is None:
        why = f"this run reached none ({trace.status} at k = {trace.iterations}); give a start nearer to one"
    elif trace.root.is_free:
        why = (
            "this run reached a continuum of roots, where nothing is predicted; state one of them as the root"
        )
    elif trace.root.kind is None:
        why = "F has no Jacobian at the one that this run reached; try another start"
    else:
        return
    raise InputError(
        f"The theory is about a root. {quoted(problem)} states none, and {why}. `single` shows the run."
    )
