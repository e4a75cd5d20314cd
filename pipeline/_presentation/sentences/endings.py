"""How a run ended, in words: the rule that it met, and the root that it reached or why there is none."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from broydenlab._analysis.one_run.diagnosis import (
    Diagnosis,
    diagnose,
    has_bad_start,
    has_stopped,
    is_falling,
    usual_search,
)
from broydenlab._analysis.one_run.single import rules_met
from broydenlab._analysis.predictions import built_in_name
from broydenlab._campaign.cell import Cell
from broydenlab._presentation import numbers
from broydenlab._presentation.sentences.arithmetic import rounded_ending
from broydenlab._presentation.sentences.caveats import assumed
from broydenlab._presentation.sentences.optima import point_in_words
from broydenlab._presentation.sentences.rates import of_one_run
from broydenlab._presentation.sentences.targets import target_of
from broydenlab.problems import Problem
from broydenlab.problems._door import (
    FUNCTIONS,
    Constant,
    Root,
    direction_of_roots,
    is_on_continuum,
    stated_root,
)
from broydenlab.solvers._door import Failure, Task, Trace, is_own

_DIGITS, _BRIEF_DIGITS = 20, 12  # of a root's coordinates, and of another point's
_MOST_COORDINATES = 10
_BEYOND_STEP = 6  # digits. A point of a continuum is known only so much better than the run's last step
_PACE = 10  # steps, over which a run that keeps its pace does not halve their length

_SIZE_LIMIT, _ARGUMENT_LIMIT = "the limit of about 1e1000", "the limit of 2^28, about 2.7e8"


def outcome(cell: Cell, trace: Trace, name: str = "") -> str:
    """The status and its reason, in a few sentences, and then any assumption that they rest on.

    `name` is that of the run's root in a folder.
    """
    problems = [cell.problem, *([trace.root.problem] if trace.root else [])]
    notices = dict.fromkeys(notice for problem in problems for notice in assumed(problem))
    return " ".join([_ending(cell, trace, name), *notices])


def _ending(cell: Cell, trace: Trace, name: str) -> str:
    task = cell.task
    if task.arithmetic:
        return rounded_ending(
            trace, _rule(task, trace), _root(task, trace, trace.root, name) if trace.root else ""
        )
    if trace.status == "converged":
        residual, error = _last(trace, "residual"), _last(trace, "error")
        ending = f"Converged at k = {trace.iterations}, with residual {residual} and error {error}"
        limit = f"The limit is {_root(task, trace, trace.root, name)}." if trace.root else ""
        return " ".join(filter(None, [f"{ending}, by {_rule(task, trace)}.", of_one_run(task, trace), limit]))
    diagnosis = diagnose(task, trace)
    sentences = [
        reason(task, trace, diagnosis, name),
        tried(task, diagnosis),
        _advice(task, trace, diagnosis),
    ]
    return f"Not converged ({trace.status}): {'. '.join(filter(None, sentences))}."


def reason(task: Task, trace: Trace, diagnosis: Diagnosis, name: str = "") -> str:
    """Why the run has not converged. It continues a sentence, and lacks its full stop."""
    k, residual, error = trace.iterations, _last(trace, "residual"), _last(trace, "error")
    cause, minimum = diagnosis.cause, diagnosis.minimum
    if trace.status in ("no_root", "other_root"):
        text = _stopped_elsewhere(task, trace, name, is_explained=bool(minimum))
    elif trace.status == "iteration_limit":
        text = f"the residual is still {residual} at the limit of {k} iterations"
        text += f", and the error is {error}" * bool(error)
        text += (
            f", and the iterates go round a cycle of {cause.cycle} points" if cause and cause.cycle else ""
        )
    elif cause and cause.is_flat:
        text = f"at k = {k} {where_flat(trace.status)}"
    elif trace.status == "unresolved":
        text = _unresolved(task, trace, diagnosis)
    elif trace.status == "no_step":
        text = f"at k = {k}, with residual {residual}, {_no_step(task, cause.failure if cause else None)}"
    elif cause and cause.failure:
        text = f"at k = {k} {_failed(task, cause.failure)}"
    elif cause and cause.too_large:
        what = "the iterates blow up, and pass" if cause.too_large == "u" else "F is past"
        text = f"at k = {k} {what} {_SIZE_LIMIT}"
    else:
        text = f"at k = {k} {_by_status(task, trace.status)}"
    if minimum:
        size = _coordinate(minimum.residual, None, 5)
        point = _point(task, minimum.point)
        text += f". ‖F‖ has a positive minimum of {size} at {point}, near the run's least residual"
    return text


def where_flat(status: str) -> str:
    """What has become of a run that ends so."""
    end = "is beyond the range of numbers" if status == "diverged" else "no precision can compute it"
    return (
        "the iterates have gone so far out that F is flat there to thousands of digits. The next step "
        f"divides by a difference of such values, and {end}"
    )


def tried(task: Task, diagnosis: Diagnosis) -> str:
    """What other settings do from the same start. It is empty if none were tried."""
    if (remedy := diagnosis.remedy) and remedy.trace:
        root, steps = remedy.trace.root, remedy.trace.iterations
        where = f", to {_point(task, root.values)}" if root and not task.problem.has_root else ""
        return f"From the same start, `{remedy.flags}` converges at k = {steps}{where}"
    if not diagnosis.trials:
        return ""
    *first, last = (f"`{trial.flags}`" for trial in diagnosis.trials)
    listed = " or ".join(filter(None, [", ".join(first), last]))
    return f"Quick trials from the same start do not converge with {listed} either"


def _advice(task: Task, trace: Trace, diagnosis: Diagnosis) -> str:
    """Only what no trial has settled."""
    target = target_of(task)
    if diagnosis.remedy or trace.root or (target.one_elsewhere and trace.status == "other_root"):
        return ""
    if has_bad_start(trace):
        if diagnosis.cause and diagnosis.cause.too_large:
            return "Scale the equations, or start where F is smaller"
        return f"Start {'inside the domain' if trace.status == 'domain_error' else 'within that limit'}"
    if trace.status == "unresolved" and has_stopped(task, trace):
        return ""
    if diagnosis.trials or diagnosis.minimum:
        return target.start_anew
    is_early = trace.status == "iteration_limit" and is_falling(trace)
    may_search = task.method.has_direction and not task.line_search and trace.status != "singular"
    options = [
        *["a higher --max-iterations"] * is_early,
        *["a lower --tol"] * has_stopped(task, trace),
        *[f"--line-search {usual_search(task.problem)}"] * may_search,
        "another --method",
    ]
    return f"{target.start_anew}, or take {' or '.join(options)}"


def _last(trace: Trace, quantity: str) -> str:
    return numbers.from_log10(float(trace.values[quantity][-1]), 5)


def _by_status(task: Task, status: str) -> str:
    """For a run that is too costly to play again."""
    if status == "diverged":
        return f"u or F passes {_SIZE_LIMIT}, or the argument of a function passes {_ARGUMENT_LIMIT}"
    if status == "domain_error":
        return "the run leaves the domain of F or of a derivative"
    other = "another operation of the step has no value" if is_own(task.method) else "another divisor is 0"
    return f"a matrix is singular or {other}, so there is no next step"


def _failed(task: Task, failure: Failure) -> str:
    site, name, operand = failure.site, failure.operation, failure.operand
    line = f" ({site.line})" * bool(site.line)
    if site.routine == "least_squares":
        if built_in_name(task.method) == "anderson":
            return "the remembered differences are linearly dependent, which a linear equation can cause"
        return f"the columns given to `least_squares`{line} are linearly dependent"
    if site.routine:
        return f"the matrix{f' of `{site.routine}`{line}' * bool(line)} is singular, so there is no next step"
    subject = site.formula or f"the step of {task.method.name}{line}"
    if site.formula == "F":
        subject = _part_of_f(task.problem, failure.equations)
    if name == "division":
        return f"{subject} divides by 0"
    value, function = _short(operand), name.partition(":")[0].replace("rgamma", "gamma")
    if name == "power":
        if operand > 0:
            return f"{subject} takes a power of {value} that is beyond the range of numbers"
        return f"{subject} raises {value} to a {'fractional' if operand else 'negative'} power"
    if failure.is_past_limit:
        return f"{subject} takes {function} of {value}, an argument past {_ARGUMENT_LIMIT}"
    if not FUNCTIONS[name].domain.holds(operand) and FUNCTIONS[name].domain.outside:
        shown = "" if FUNCTIONS[name].special else f" ({function} of {value})"
        return f"{subject} {FUNCTIONS[name].domain.outside}{shown}"
    return f"{subject} takes {function} of {value}, where it has a pole or is beyond the range of numbers"


def _part_of_f(problem: Problem, equations: Sequence[int]) -> str:
    if problem.local.objective:
        return "a residual or its derivative" if problem.local.objective.m else "f or its gradient"
    is_one_of_several = len(equations) == 1 and len(problem.equations) > 1
    return f"equation {equations[0] + 1}" if is_one_of_several and problem.posed_as == "equations" else "F"


def _short(x: Any) -> str:
    if not x:
        return "0"
    digits, exponent, _ = x.digits(10, 5)
    digits = digits.rstrip("0")
    number = Decimal(f"{digits}e{exponent - len(digits.lstrip('-'))}")
    return f"{number:f}" if -4 < exponent <= 5 else f"{number:e}"


def _no_step(task: Task, failure: Failure | None) -> str:
    if is_own(task.method) and not task.line_search:
        line = f" ({failure.site.line})" if failure else ""
        return f"the method finds no acceptable step, as the condition of its `require`{line} fails"
    who = "the line search" if task.line_search else "the method"
    text = f"{who} finds no acceptable step{' within its limit of trials' * (not is_own(task.method))}"
    return text + ", as happens where f falls without end" * (task.line_search == "wolfe")


def _unresolved(task: Task, trace: Trace, diagnosis: Diagnosis) -> str:
    if not has_stopped(task, trace):
        bits = f"the limit of {trace.bits} bits"
        return f"no two precisions up to {bits} agreed on this run, so its values are unchecked"
    stop = f"the run stops at k = {trace.iterations}, with residual {_last(trace, 'residual')}"
    if diagnosis.is_near_continuum:
        return f"{stop}, beside a continuum of roots, but which of them is its limit could not be determined"
    return f"{stop}, but its limit or one of its values could not be determined"


def _stopped_elsewhere(task: Task, trace: Trace, name: str, is_explained: bool) -> str:
    k, rule = trace.iterations, _rule(task, trace)
    residual, error = _last(trace, "residual"), _last(trace, "error")
    if explanation := target_of(task).one_elsewhere:
        return explanation.format(k=k, residual=residual, error=error)
    stop = f"the run stops at k = {k}, with residual {residual}, by {rule}"
    if trace.root:
        return (
            f"{stop}, but it approaches {_root(task, trace, trace.root, name)}. Errors are against the "
            "stated root; start closer to that, or leave it out of the problem to measure the run at its own "
            "limit"
        )
    if residual == "0":
        return f"{stop}, but no root could be confirmed at that point"
    if k == 0:
        start = f"the start, with residual {residual}, meets {rule} already"
        return f"{start} and is no root, so the run has approached nothing"
    if is_explained or k < _PACE:
        return f"{stop}, but it approaches no root"
    if not {"tol", "rtol"} & {*rules_met(task, trace)}:
        return f"{stop}, but it approaches no root: it has only slowed down"
    steps = trace.values["step"][1:][-_PACE:]
    if steps[-1] > steps[0] - np.log10(2):
        return f"{stop}, but it approaches no root: F merely fades"
    return f"{stop}, but no root is found where it closes in: F may jump there, or only come near 0"


def _rule(task: Task, trace: Trace) -> str:
    texts = {
        "tol": f"tol = {task.tol}",
        "rtol": f"rtol = {task.rtol} with tol = {task.tol}",
        "step_tol": f"step-tol = {task.step_tol}",
        "error_tol": f"error-tol = {task.error_tol}",
    }
    met = [texts[rule] for rule in rules_met(task, trace)]
    return f"the rule{'s' * (len(met) > 1)} {' and '.join(met)}" if met else "a stopping rule"


def _root(task: Task, trace: Trace, root: Root, name: str) -> str:
    point = point_in_words(root.problem, _BRIEF_DIGITS)
    return _as_root(task, trace, root, name) + f". It is {point}" * bool(point)


def _as_root(task: Task, trace: Trace, root: Root, name: str) -> str:
    if (stated := stated_root(task.problem)) and stated.label == root.label:
        return f"the stated root, which {_kind(root)}"
    step, finest = float(trace.values["step"][-1]), None
    if root.is_free and math.isfinite(step):
        finest = math.ceil(step) - _BEYOND_STEP
    which = f"{'another' if task.problem.has_root else 'the'} root{f' {name}' * bool(name)}"
    point = _point(task, root.values, finest, _DIGITS)
    return f"{which} {'near' if root.is_free else 'at'} {point}, which {_kind(root)}"


def _point(
    task: Task, values: Sequence[Constant], finest: int | None = None, digits: int = _BRIEF_DIGITS
) -> str:
    pairs = [*zip(task.problem.variables, values, strict=True)]
    point = ", ".join(f"{name} = {_coordinate(x, finest, digits)}" for name, x in pairs[:_MOST_COORDINATES])
    return point + f" and {len(pairs) - _MOST_COORDINATES} more" * (len(pairs) > _MOST_COORDINATES)


def _kind(root: Root) -> str:
    kind = root.kind
    if root.is_free:
        return "is one of a continuum of roots"
    if kind is None:
        return "has no Jacobian"
    if not kind.nullity:
        return "is regular, but nearly singular" if root.problem.nearly_singular else "is regular"
    if is_on_continuum(root):
        singular = f"has nullity {kind.nullity} and is not isolated, but lies on a continuum of roots"
        if direction := direction_of_roots(root):
            entries = ", ".join(f"{round(x, 3) + 0:g}" for x in direction)
            return f"{singular}: a line or curve of roots leaves it in the direction ({entries})"
        return f"{singular}; the other roots may be complex"
    order = "" if kind.order is None else f" and order {kind.order}{' (A2 holds)' * kind.a2}"
    return f"is singular, of nullity {kind.nullity}{order}"


def _coordinate(value: Constant, finest: int | None, most: int) -> str:
    """Trailing zeros are dropped only if the rest is exact. No digit stands for less than 10**finest."""
    if value.rational == 0:
        return "0"
    approximation = value.value(8 * _DIGITS)
    exponent = approximation.digits(10, most)[1]
    count = most if finest is None else min(most, exponent - finest)
    if count < 2:
        return "0"
    digits, exponent, _ = approximation.digits(10, count)
    if Decimal(f"{digits}e{exponent - count}") == value.rational:
        count -= len(digits) - len(digits := digits.rstrip("0"))
    number = Decimal(f"{digits}e{exponent - count}")
    return f"{number:f}" if -4 < exponent <= max(count, 6) else f"{number:e}"
