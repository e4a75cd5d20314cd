"""What `inspect` finds: the kind of a problem's root, as plain data.

If no root is stated, F is surveyed at the start or in the box, and a root is sought from there.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

import gmpy2

from .._assembly.assumptions import notice
from .._assembly.optima import (
    gauss_newton_rate,
    objective_at_root,
    picard_rate,
    quasi_newton_rate,
    stationary_point,
)
from .._assembly.problem import Problem, assumptions
from .._assembly.root import Root, root_at, root_near
from .._formulas.constants.exact import constant_text, decimal_text, exact
from .._formulas.derivatives import gradients
from .._formulas.expression import Expr
from .._input import limits
from .._input.budget import at_most
from .._input.errors import FormulaError
from .._numbers.arithmetic import Constant
from .._roots.classification.kind import Kind
from .._roots.classification.null_spaces import rank

Descent = Callable[[Problem, Sequence[Constant]], Sequence[Any] | None]
"""From a start to a point near a minimum of the problem's objective, in `mpfr`s."""


def inspect(problem: Problem, descent: Descent) -> dict[str, Any]:
    """Of a problem with drawn parameters, the findings are those for the values that are `drawn`."""
    if problem._draws:
        return inspect(problem._typical, descent) | {
            "drawn": {
                draw.name: x for draw, x in zip(problem._draws, problem._system.typical_values, strict=True)
            },
            "root_as_written": dict(zip(problem._root_names, problem.root, strict=False)) or None,
        }
    seen = Survey() if problem.has_root else survey(problem, descent)
    rooted = seen.root.problem if seen.root else problem
    kind = rooted._known_kind
    nearly = rooted.nearly_singular if kind else None
    assumed = assumptions(rooted, "stationary", "multiplicity")
    return {
        "name": problem.name,
        "source": problem.source,
        "complex": problem.complex,
        "n": (n := problem.n // problem._parts),
        "variables": list(problem.variables),
        "posed_as": problem.posed_as,
        "equations": problem._texts,
        "understood": problem._understood,
        "parameters": problem.to_dict().get("parameters", {}),
        "rank_loss": problem.to_dict().get("rank_loss", 0),
        "critical": problem.to_dict().get("critical"),
        "critical_value": problem.critical_value,
        "start": problem.start_values and _texts(problem.start_values),
        "box": problem.box_values and list(map(_texts, problem.box_values)),
        "start_residual": None if seen.residual is None else decimal_text(seen.residual, 6),
        "start_rank": seen.rank and seen.rank // problem._parts,
        "start_fault": seen.fault,
        "root": _texts(rooted.root_values) if rooted.has_root else None,
        "root_is_stated": problem.has_root,
        "root_found_from": seen.found_from and _texts(seen.found_from),
        "refinement": problem.refinement,
        "residual": 0.0 if rooted.has_root else None,  # a problem cannot be made with any other
        "nearly_singular": nearly and {**asdict(nearly), "notice": nearly.notice},
        "rank": kind and n - kind.nullity,
        "nullity": kind and kind.nullity,
        "null_vector": kind and kind.null_vector and _floats(kind.null_vector),
        "null_space": kind and [_floats(vector) for vector in kind.null_space],
        "left_null_space": kind and [_floats(vector) for vector in kind.left_null_space],
        "multiplicity": kind and kind.multiplicity,
        "depth": kind and kind.depth,
        "multiplicity_reason": kind and kind.multiplicity_reason,
        "complementary": kind and kind.complementary,
        "smooth": kind and kind.smooth,
        "a2": kind and kind.a2,
        "order": kind and kind.order,
        "expected_q": kind and kind.expected_q,
        "expected_q_eps": kind and kind.expected_q_eps,
        "expected_delta": kind and kind.expected_delta,
        "basis": kind and kind.basis,
        "reason": _reason(rooted, kind),
        **_as_posed(rooted),
        "assumptions": [{"subject": x.subject, "bound": x.bound} for x in assumed],
        "assumption_notice": notice(assumed),
    }


def _as_posed(problem: Problem) -> dict[str, Any]:
    """What the root is to a problem that is not posed as equations."""
    found, value = stationary_point(problem), objective_at_root(problem)
    rates = {
        "gauss-newton": gauss_newton_rate(problem),
        "bfgs": quasi_newton_rate(problem),
        "picard": picard_rate(problem) if problem.posed_as == "fixed_point" else None,
    }
    return {
        "stationary": found and found.name,
        "stationary_reason": found and found.reason,
        "objective": None if value is None else float(value),
        "objective_text": None if value is None else constant_text(value, 30),
        "rates": {method: rate._asdict() for method, rate in rates.items() if rate},
    }


def _reason(problem: Problem, kind: Kind | None) -> str:
    if kind:
        return kind.reason
    if problem.has_root:
        return "F has no Jacobian at the root that was found, and the theory needs one."
    if problem.start_values or problem.box_values:
        place = "start" if problem.start_values else "box's centre"
        return f"No root is stated, and none was found from the {place}. There may be one all the same."
    return "No root is stated, and there is neither a start nor a box to seek one from."


def _texts(vector: Sequence[Constant]) -> list[str]:
    return [constant_text(x, 30) for x in vector]


def _floats(vector: Sequence[Constant]) -> list[float]:
    return [float(x.value(53)) for x in vector]


_BITS = 256
_GOLDEN_SHARE = Fraction(618, 1000)  # its multiples spread evenly over [0, 1]


@dataclass
class Survey:
    """Of the start, or else of the box's centre. What is not known is None."""

    residual: Any = None  # an `mpfr`
    rank: int | None = None
    fault: str | None = None  # why there is no residual or no rank, in a sentence
    root: Root | None = None
    found_from: tuple[Constant, ...] | None = None


def survey(problem: Problem, descent: Descent | None = None) -> Survey:
    found = Survey()
    for place, point in enumerate(_points(problem)):
        if place == 0:
            _measure(problem, point, found)
        values = tuple(map(exact, point))
        if place == 0 and found.residual == 0:  # rounding the point might lead to a neighbour
            found.root = root_at(problem, point)
        elif descent and problem.local.objective and (lower := descent(problem, values)):
            found.root = root_near(problem, lower, max(gmpy2.mpfr(1), *map(abs, lower)))
        if not found.root:
            found.root = root_near(problem, [x.value(_BITS) for x in values], gmpy2.inf())
        if found.root:
            found.found_from = values
            break
    return found


def _points(problem: Problem) -> Iterator[Sequence[Expr]]:
    """A box's centre is often a point of symmetry, where F′ is singular, so another point follows it."""
    start, box = problem._system.start, problem._system.box
    if start:
        yield start
    if box:
        yield [exact((low + high) / 2).formula for low, high in box]
        yield [low + (high - low) * (j * _GOLDEN_SHARE % 1) for j, (low, high) in enumerate(box, 1)]


def _measure(problem: Problem, point: Sequence[Expr], found: Survey) -> None:
    form, subject = problem._system.form, "a term of a sum"
    try:
        with at_most(limits.reading_budget(problem.n)):
            at_point, residuals = form.at(point), []
            objective = problem._system.objective
            for name, part in objective.named_parts(problem._definition) if objective else ():
                subject = name
                at_point(part)
            for i, equation in enumerate(form.outer):
                subject = problem._definition.describe(i)
                residuals.append(exact(at_point(equation)).value(_BITS))
            nearest = gmpy2.context(precision=_BITS)
            found.residual = nearest.sqrt(nearest.fsum(map(nearest.square, residuals)))
            for i, row in enumerate(gradients(form.outer)):
                subject = f"the derivative of {problem._definition.describe(i)}"
                list(map(at_point, row.values()))
            subject = "the derivative of a term of a sum"
            form.jacobian.map(at_point)
        found.rank = rank(form, at_point)
    except FormulaError as fault:
        found.fault = f"{subject[0].upper()}{subject[1:]} {str(fault).partition(';')[0]}."
