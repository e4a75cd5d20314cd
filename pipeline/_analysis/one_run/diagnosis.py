"""Why a run failed, and which other setting makes it converge from the same start, where trying is cheap."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import gmpy2
import numpy as np

from broydenlab._analysis.one_run.single import Setup, rules_met
from broydenlab._analysis.predictions import built_in_name
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.sampling import NoProblem
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import Minimum, positive_minimum, root_near
from broydenlab.solvers._door import (
    Cause,
    Task,
    Trace,
    cause_of,
    end_where_flat,
    get_method,
    has_objective,
    lacks_code,
    step_cost,
    trace,
    would_stop,
)

_MOST_COST, _TIGHTEST = (
    5000,
    Decimal("1e-1000"),
)  # operations a step, and the tolerance, of a run that is tried
_MOST_UNKNOWNS, _MOST_SAMPLED, _MOST_SEARCHES = 50, 6, 2
_MOST_GLANCED_AT = 40
_FEWEST_STEPS, _STEPS_PER_DIGIT = 300, 5  # that a trial gets
_LONGER, _TIGHTER = 10, 50  # times the iteration limit, and decades of the tolerances
_NEAR_MINIMUM = (
    4  # the factor within which a run that met no rule has come to a minimum, if that is the cause
)
_FOR_EQUATIONS = (("newton", None), ("newton", "armijo"), ("dogleg", None), ("levenberg-marquardt", None))
_OTHER_METHODS = {
    "objective": (("bfgs", "wolfe"), ("newton", "wolfe")),
    "residuals": (("trust-region-lm", None), ("newton", "wolfe")),
}


@dataclass(frozen=True)
class Trial:
    flags: str
    """What differs from the run that failed."""
    trace: Trace | None
    """None unless it converged."""


@dataclass(frozen=True)
class Diagnosis:
    cause: Cause | None = None
    minimum: Minimum | None = None
    trials: tuple[Trial, ...] = ()
    """They end with the first that converged."""
    is_near_continuum: bool = False
    """Of an unresolved run that has stopped."""

    @property
    def remedy(self) -> Trial | None:
        return self.trials[-1] if self.trials and self.trials[-1].trace else None


def diagnose(task: Task, run: Trace) -> Diagnosis:
    """Of a run that has not converged."""
    if run.root or (task.by_distance and run.status == "other_root"):
        return Diagnosis()
    cause = cause_of(task, run)
    if has_bad_start(run):
        return Diagnosis(cause)
    if run.status == "unresolved" and has_stopped(task, run):
        root = cause and root_near(task.problem, cause.lowest, cause.reach)
        return Diagnosis(cause, is_near_continuum=bool(root and root.is_free))
    minimum = _minimum(task, run, cause) if cause else None
    is_trapped = minimum and has_stopped(task, run)  # so deep in its well that other methods stay there too
    return Diagnosis(cause, minimum, tuple(_trials(task, run)) if _is_cheap(task) and not is_trapped else ())


def _trials(task: Task, run: Trace) -> Iterator[Trial]:
    """A quick pass rules most out. The others take a search for their limit, so only a few get one."""
    searches = 0
    for flags, changes in _departures(task, run):
        try:
            other = replace(task, **{"max_iterations": _trial_steps(task), "aim": None, **changes})
        except InputError:  # such as a line search that a user's method cannot take
            continue
        if would_stop(other, run):
            found = trace(other, run.start, run.draws if other.beta != "0" else None, singular_values=False)
            if found.status == "converged":
                longer = f" --max-iterations {found.iterations}" * (found.iterations > task.max_iterations)
                yield Trial((flags + longer).strip(), found)
                return
            searches += 1
        yield Trial(flags or f"--max-iterations {other.max_iterations}", None)
        if searches == _MOST_SEARCHES:
            return


def has_bad_start(run: Trace) -> bool:
    """Whether F has no value there, or one beyond the limit on size. No method gets past that."""
    return run.iterations == 0 and run.status != "unresolved" and not run.values["residual"][0] < 1000


def has_stopped(task: Task, run: Trace) -> bool:
    """By a rule. Of an unresolved run: whether its passes agree that it met the tolerance."""
    return bool(rules_met(task, run) or run.values["residual"][-1] <= float(Decimal(task.tol).log10()))


def is_falling(run: Trace) -> bool:
    """Whether the least residual of the last quarter of the run is clearly below all before."""
    residual, late = run.values["residual"], run.iterations - run.iterations // 4
    return bool(late and residual[late:].min() < residual[:late].min() - 0.01)


def _minimum(task: Task, run: Trace, cause: Cause) -> Minimum | None:
    """One that the run has come to. It explains no step out of the domain, and no first step in vain."""
    if run.status == "domain_error" or (run.status == "no_step" and not run.iterations):
        return None
    if not (found := positive_minimum(task.problem, cause.lowest, cause.reach)):
        return None
    above = np.fmin.reduce(run.values["residual"]) - float(gmpy2.log10(found.residual.value(53)))
    return found if above > -1e-6 and (has_stopped(task, run) or above < np.log10(_NEAR_MINIMUM)) else None


def usual_search(problem: Problem) -> str:
    return "wolfe" if has_objective(problem) else "armijo"


def _trial_steps(task: Task) -> int:
    return max(_FEWEST_STEPS, -_STEPS_PER_DIGIT * Decimal(task.tol).adjusted())


def _departures(task: Task, run: Trace) -> Iterator[tuple[str, dict[str, Any]]]:
    """The least first. The flags leave out a higher iteration limit, which only the trial's length tells."""
    name = built_in_name(task.method)
    if run.status == "iteration_limit" and is_falling(run):
        yield "", {"max_iterations": max(_trial_steps(task), min(_LONGER * task.max_iterations, 50_000))}
    if run.status in ("no_root", "other_root"):
        rules = {"tol": task.tol} | task.other_rules
        tighter = {rule: f"{Decimal(x).scaleb(-_TIGHTER):e}" for rule, x in rules.items()}
        yield " ".join(f"--{rule.replace('_', '-')} {x}" for rule, x in tighter.items()), tighter
    if name == "anderson" and run.status == "singular":
        most = min(int(task.method.options["m"]), task.problem.n // task.problem._parts) - 1
        for m in dict.fromkeys([most, 1] if most > 0 else []):
            yield f"--option m={m}", {"method": get_method(name, {"m": m})}
    if task.b0 not in (None, "jacobian"):
        yield "--b0 jacobian", {"b0": "jacobian"}
    if task.method.has_direction:
        search = None if task.line_search else usual_search(task.problem)
        yield f"--line-search {search or 'none'}", {"line_search": search}
    for method, search in _OTHER_METHODS.get(task.problem.posed_as, _FOR_EQUATIONS):
        if method != name:
            flags = f"--method {method}" + f" --line-search {search or 'none'}" * (search != task.line_search)
            changes = {"method": get_method(method), "line_search": search, "beta": "0", "b0": None}
            yield flags + " --beta 0" * (task.beta != "0") + " without --b0" * bool(task.b0), changes


def sampled(cell: Cell, runs: int, status: str, root: str | None = None) -> tuple[int, Trace] | None:
    """One of a cell's first few runs that ends so, and at that root, unless following them takes long."""
    if lacks_code(cell.method) or not _is_cheap(cell.task):
        return None
    for run in range(min(runs, _MOST_SAMPLED)):
        try:
            setup = Setup.of_run(cell, run)
        except NoProblem:
            continue
        found = trace(setup.cell.task, setup.offset, setup.draws, singular_values=False)
        ending = "no_root" if found.status == "other_root" and not found.root else found.status
        if ending == status and root in (None, found.root and setup.cell.label_of(found.root)):
            return run, found
    return None


def unresolved_where_flat(cell: Cell, runs: int) -> int | None:
    """One of a cell's first runs that is unresolved as F is flat where it ends. Others would take long."""
    if lacks_code(cell.method) or not _is_cheap(cell.task):
        return None
    for run in range(min(runs, _MOST_GLANCED_AT)):
        with suppress(NoProblem):
            setup = Setup.of_run(cell, run)
            if end_where_flat(setup.cell.task, setup.offset, setup.draws) == "unresolved":
                return run
    return None


def _is_cheap(task: Task) -> bool:
    """The causes that are looked for are those of exact arithmetic."""
    return not task.arithmetic and (
        task.problem.n <= _MOST_UNKNOWNS and Decimal(task.tol) >= _TIGHTEST and step_cost(task) <= _MOST_COST
    )
