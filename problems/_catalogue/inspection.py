"""A problem's kind of root as plain data."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from .._assembly.assumptions import notice
from .._assembly.problem import Problem, assumptions
from .._assembly.survey import Survey, survey
from .._formulas.constants import constant_text, decimal_text
from .._numbers.arithmetic import Constant
from .._roots.kind import Kind
from .loading import load_problem


def inspect(
    problem: str | os.PathLike[str] | Problem, *, set: Mapping[Any, Any] | None = None
) -> dict[str, Any]:
    """What kind of root a problem has, and the rates that theory predicts for Broyden's method there.

    The keys are those of `broydenlab inspect --format json`. Where no theory applies, `order`, `basis`
    and the expected values are None, and `reason` says why. If the problem states no root, one is sought
    from its start or its box. Whatever stays unknown is None. `set={"c": 0.9}` changes parameters.

    >>> inspect("example1")["null_vector"]
    [0.0, 1.0]
    """
    problem = load_problem(problem, set=set)
    seen = Survey() if problem.has_root else survey(problem)
    rooted = seen.root.problem if seen.root else problem
    kind = rooted._known_kind
    nearly = rooted.nearly_singular if kind else None
    assumed = assumptions(rooted, "multiplicity")
    return {
        "name": problem.name,
        "source": problem.source,
        "complex": problem.complex,
        "n": (n := problem.n // problem._parts),
        "variables": list(problem.variables),
        "equations": problem.to_dict()["equations"],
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
        "assumptions": [{"subject": x.subject, "bound": x.bound} for x in assumed],
        "assumption_notice": notice(assumed),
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
