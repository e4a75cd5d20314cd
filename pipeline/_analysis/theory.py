"""Each predicted limit beside the measured one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from broydenlab._analysis.claims import Claims, claims_for
from broydenlab._analysis.sequences import Sample, Sequences, applicable, measure
from broydenlab._analysis.single import Setup, own_start, set_up
from broydenlab._analysis.verdicts import HOLDS, NO_PREDICTION, judge, stretches
from broydenlab._campaign.sweeps import one_problem
from broydenlab._campaign.values import whole
from broydenlab.problems import InputError
from broydenlab.problems._door import HIGHEST_ORDER, quoted
from broydenlab.solvers._door import DEFAULT_LIMIT, Trace


@dataclass(frozen=True)
class Check:
    """`predicted` is a log10, as in `Claims`. `measured` is the sequence at the last iteration."""

    name: str
    predicted: float | None
    measured: Sample | None
    basis: str | None
    verdict: str


@dataclass(frozen=True)
class Findings:
    setup: Setup
    trace: Trace
    claims: Claims
    checks: list[Check]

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
        _check_limit(setup.cell.problem.name, trace)
    claims = claims_for(trace.task, assumed_order)
    last, sequences = trace.iterations, Sequences()
    if last and trace.status != "unresolved" and np.isfinite(trace.values["residual"][last]):
        wanted = {k for stretch in stretches(last) for k in stretch}
        sequences = measure(trace, claims.order or 1, wanted)

    checks = []
    for name in applicable(trace.task):
        values, limit = sequences.get(name, {}), claims.limits.get(name)
        if limit is None:
            checks.append(Check(name, None, values.get(last), None, NO_PREDICTION))
        else:
            checks.append(
                Check(name, limit, values.get(last), claims.basis, judge(name, limit, values, trace))
            )
    return Findings(setup, trace, claims, checks)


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
