"""A problem's kind of root as plain data."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from .._assembly.problem import Problem
from .._formulas.constants import decimal_text
from .._numbers.arithmetic import Constant
from .loading import load_problem


def inspect(problem: str | os.PathLike[str] | Problem) -> dict[str, Any]:
    """What kind of root a problem has, and the rates that theory predicts for Broyden's method there.

    The keys are those of `broydenlab inspect --format json`. Where no theory applies, `order`, `basis`
    and the expected values are None, and `reason` says why.

    >>> inspect("example1")["null_vector"]
    [0.0, 1.0]
    """
    problem = load_problem(problem)
    kind, nearly = problem.kind, problem.nearly_singular
    return {
        "name": problem.name,
        "source": problem.source,
        "n": problem.n,
        "variables": list(problem.variables),
        "equations": list(problem.equations),
        "parameters": problem.to_dict().get("parameters", {}),
        "rank_loss": problem.to_dict().get("rank_loss", 0),
        "critical": problem.to_dict().get("critical"),
        "critical_value": problem.critical_value,
        "root": [decimal_text(x.value(128), 30) for x in problem.root_values],
        "refinement": problem.refinement,
        "residual": 0.0,  # a problem cannot be made with any other
        "nearly_singular": nearly and {**asdict(nearly), "notice": nearly.notice},
        "rank": problem.n - kind.nullity,
        "nullity": kind.nullity,
        "null_vector": kind.null_vector and _floats(kind.null_vector),
        "null_space": [_floats(vector) for vector in kind.null_space],
        "left_null_space": [_floats(vector) for vector in kind.left_null_space],
        "multiplicity": kind.multiplicity,
        "depth": kind.depth,
        "multiplicity_reason": kind.multiplicity_reason,
        "complementary": kind.complementary,
        "smooth": kind.smooth,
        "a2": kind.a2,
        "order": kind.order,
        "expected_q": kind.expected_q,
        "expected_q_eps": kind.expected_q_eps,
        "expected_delta": kind.expected_delta,
        "basis": kind.basis,
        "reason": kind.reason,
    }


def _floats(vector: Sequence[Constant]) -> list[float]:
    return [float(x.value(53)) for x in vector]
