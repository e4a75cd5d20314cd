"""What theory says of the limits of a run: above all the paper, F. Mannel, arXiv:2111.12393.

Outside the paper, the built-in methods are known at a regular root, and for one unknown.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import gmpy2

from broydenlab.problems import Problem
from broydenlab.problems._door import (
    Rate,
    gauss_newton_rate,
    objective_at_root,
    picard_rate,
    quasi_newton_rate,
    stationary_point,
)
from broydenlab.solvers import Method, Vector, norm
from broydenlab.solvers._door import MpfrArithmetic, Task, is_own

# Broyden's two updates are so by Broyden, Dennis and Moré (1973). The others take a step that differs from
# Newton's by o(‖e‖). Each soon cuts ‖F‖ by any factor, so a line search changes nothing.
_SUPERLINEAR = (
    *("bmp", "broyden", "bad-broyden", "newton", "shamanskii", "safeguarded-anderson", "dogleg"),
    *("levenberg-marquardt", "halley", "chebyshev", "schroeder", "ostrowski", "steffensen"),
    *("gauss-newton", "fan-yuan", "trust-region-lm"),
)
_SUPERLINEAR_AT_MINIMA = ("bfgs", "dfp", "psb")  # by the same authors


def _as_bfgs(problem: Problem) -> Rate | None:
    """Where the iterates stay on a line, all the updates give the same."""
    rate = quasi_newton_rate(problem)
    is_same = rate and rate.q and rate.basis == "theorem"
    return (
        rate._replace(reason=f"{rate.reason} This method takes the same steps.") if rate and is_same else None
    )


_OWN_RATES: dict[str | None, Callable[[Problem], Rate | None]] = {
    "gauss-newton": gauss_newton_rate,
    "picard": picard_rate,
    "bfgs": quasi_newton_rate,
    **dict.fromkeys(("dfp", "sr1", "psb"), _as_bfgs),
}


def _newton(p: int, _: Method) -> Fraction:
    return 1 - Fraction(1, p)


def _shamanskii(p: int, method: Method) -> float:
    left = 1.0
    for _ in range(int(Fraction(method.options["m"]))):
        left -= left**p / p
    return left


def _ostrowski(p: int, method: Method) -> Fraction:
    fall = _newton(p, method) ** p
    return 1 - (1 - fall) / (1 - 2 * fall) / p


# The share of the error that a step leaves on f = xᵖ, and so in the limit at any root of multiplicity p.
# There Steffensen's slope tends to f′, μ vanishes against f′², and Newton's step stays within the radius.
_RATES: dict[str, Callable[[int, Method], Fraction | float]] = {
    **dict.fromkeys(("steffensen", "levenberg-marquardt", "dogleg"), _newton),
    "shamanskii": _shamanskii,
    "halley": lambda p, _: Fraction(p - 1, p + 1),
    "chebyshev": lambda p, _: Fraction((p - 1) * (2 * p - 1), 2 * p**2),
    "ostrowski": _ostrowski,
}


def built_in_name(method: Method) -> str | None:
    """None for a user's method, which may bear the name of a built-in one."""
    return None if is_own(method) else method.name


def has_own_rate(method: Method) -> bool:
    """Whether it has a theory apart from the paper's."""
    return built_in_name(method) in _OWN_RATES


def is_superlinear(task: Task) -> bool:
    """At the root of its problem. A method for fits leaves out Σ rᵢ∇²rᵢ, and so needs r = 0 there."""
    problem, name = task.problem, built_in_name(task.method)
    if problem.kind.nullity:
        return False
    if name in _SUPERLINEAR_AT_MINIMA:
        return bool((found := stationary_point(problem)) and found.name == "minimum")
    if _takes_residuals(task):
        return (
            name in _SUPERLINEAR and (value := objective_at_root(problem)) is not None and value.rational == 0
        )
    return name in _SUPERLINEAR


def _takes_residuals(task: Task) -> bool:
    """Whether the method works on r, where the root is that of Jᵀr."""
    return task.problem.posed_as == "residuals" and task.method.needs_residuals


def limits_for_one_unknown(method: Method, multiplicity: int) -> dict[str, float]:
    """The limit of q at a multiple root, or a lower bound of the order, or nothing."""
    name = built_in_name(method)
    if name == "schroeder":
        return {"order": 2}
    return {"q": float(_RATES[name](multiplicity, method))} if name in _RATES else {}


REPULSION = "repulsion"  # among limits: the factor by which errors grow, at a root that repels the method
SOME_POSITIVE = math.nan  # as a limit: one that is positive and finite, with no known value


@dataclass(frozen=True)
class Claims:
    """`limits` maps the name of a sequence to the log10 of its limit. `order` is the m that they are for."""

    limits: dict[str, float]
    basis: str | None
    order: int | None
    reason: str


def claims_for(task: Task, assumed_order: int | None = None) -> Claims:
    """With an assumed order, the claims for such a root, whatever this one is."""
    problem, method, kind = task.problem, task.method, task.problem.kind
    basis, reason = kind.basis, kind.reason
    find_rate = _OWN_RATES.get(built_in_name(method)) if assumed_order is None else None
    if rate := find_rate and find_rate(problem):
        return _of_own_rate(task, rate)
    if assumed_order is not None and assumed_order != kind.order:
        kind, basis = replace(kind, order=assumed_order), "assumed"
        reason = f"The limits for a root of order {assumed_order} are assumed. {reason}"
    if kind.order is None:
        return Claims({}, None, None, reason)

    for usual, other in _departures(task):
        if assumed_order is None:
            return Claims({}, None, kind.order, f"{reason} The theory is for {usual}, not for {other}.")
        basis, reason = "assumed", f"The limits for {usual} are assumed. {reason}"

    if method.name in ("smp", "kelley-suresh"):
        if not kind.a2:
            return Claims({}, None, kind.order, f"The order 1 + a is proved under A2 alone. {reason}")
        if method.value_count:
            return Claims({}, None, kind.order, f"The options differ from run to run. {reason}")
        return Claims({"order": math.log10(1 + Fraction(method.options["a"]))}, basis, kind.order, reason)
    if method.name not in ("bmp", "broyden"):
        if assumed_order is None:
            return _outside_the_paper(task, kind.order)
        basis, reason = "assumed", f"The limits of Broyden's method are assumed for {method.name}. {reason}"

    assert kind.expected_q and kind.expected_q_eps and kind.expected_delta
    limits = {
        "q": math.log10(kind.expected_q),
        "q_eps": math.log10(kind.expected_q_eps),
        "delta": math.log10(kind.expected_delta),
        "step": math.log10(1 - kind.expected_q),
        "residual": _leading_term(problem) if kind.order == problem.kind.order else SOME_POSITIVE,
        **dict.fromkeys(("range", "zeta", "updates", "kernel", "independence"), -math.inf),
    }
    return Claims(limits, basis, kind.order, reason)


def _departures(task: Task) -> Iterator[tuple[str, str]]:
    """What the theory is for, and what the task has instead."""
    if task.line_search:
        yield "full steps", "a search"
    if task.b0:
        yield "the method's own first matrix", "another"


def _of_own_rate(task: Task, rate: Rate) -> Claims:
    order = task.problem.kind.order
    for usual, other in _departures(replace(task, line_search=None) if rate.holds_with_search else task):
        return Claims({}, None, order, f"{rate.reason} The theory is for {usual}, not for {other}.")
    limits = {name: math.log10(x) for name, x in (("q", rate.q), ("order", rate.order)) if x}
    limits |= {REPULSION: math.log10(rate.factor)} if rate.factor and rate.repels else {}
    return Claims(limits, rate.basis, order, rate.reason)


def _outside_the_paper(task: Task, order: int) -> Claims:
    problem, method, kind = task.problem, task.method, task.problem.kind
    is_one_equation = problem.n == problem._parts and not _takes_residuals(task)
    if is_one_equation and (known := limits_for_one_unknown(method, order + 1)):
        limits = {name: math.log10(value) for name, value in known.items()}
        reason = f"The limit is that of {method.name} at a root of multiplicity {order + 1} in one unknown."
        return Claims(limits, "theorem", order, reason)
    limits = {} if (q := method.expected_q(problem)) is None else {"q": math.log10(q)}
    return Claims(limits, kind.basis, order, f"{kind.reason} The paper's limits are not for {method.name}.")


def _leading_term(problem: Problem) -> float:
    """The log10 of ‖F⁽ᵐ⁺¹⁾(ū)(φ, …, φ)‖/(m + 1)!, as the limit of ‖F(ū + tφ)‖/t^(m+1).

    For m = 1 the paper omits the factor 1/2, which its own tables show.
    """
    phi, order = problem.kind.null_vector, problem.kind.order
    assert phi is not None and order is not None
    previous = math.nan
    for depth in (128 << doubling for doubling in range(9)):
        with gmpy2.context(precision=depth * (order + 2)) as context:
            x = [gmpy2.div_2exp(entry.value(context.precision), depth) for entry in phi]
            size = norm(Vector(problem.local.residual(x, MpfrArithmetic())))
            value = float(gmpy2.log10(gmpy2.mul_2exp(size, depth * (order + 1))))
        if abs(value - previous) < 1e-10:
            return value
        previous = value
    return SOME_POSITIVE
