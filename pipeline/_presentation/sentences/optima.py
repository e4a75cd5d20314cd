"""A fixed point, a minimum or a fit in its own words, beside those for the root by which it is judged."""

from collections.abc import Sequence

from broydenlab.problems import Problem
from broydenlab.problems._door import (
    Root,
    as_equation,
    constant_text,
    objective_at_root,
    stationary_point,
)

MEANING_OF_F = {
    "fixed_point": "u − G(u)",
    "objective": "the gradient of f",
    "residuals": "Jᵀr, the gradient of f = ½‖r‖²",
}

_POINTS = {
    "minimum": "a local minimum",
    "maximum": "a local maximum",
    "saddle": "a saddle point",
    "undecided": "a stationary point of undecided kind",
}


def as_posed(texts: Sequence[str], posed_as: str) -> list[str]:
    """An equation has a right side."""
    return list(map(as_equation, texts) if posed_as == "equations" else texts)


def meaning_of_f(problem: Problem) -> list[str]:
    """A sentence, unless F is what was typed."""
    return [f"F is {MEANING_OF_F[problem.posed_as]}."] if problem.posed_as in MEANING_OF_F else []


def is_no_minimum(root: Root | None) -> bool:
    """Whether it is shown to be a saddle or a maximum."""
    found = root and stationary_point(root.problem)
    return bool(found and found.name in ("saddle", "maximum"))


def point_in_words(problem: Problem, digits: int | None) -> str:
    """Such as "a saddle point with f = 2". It is empty unless the problem has an objective and a root.

    With no digits, f is left out.
    """
    if not (found := stationary_point(problem)):
        return ""
    value = objective_at_root(problem) if digits else None
    symbol = "f = ½‖r‖²" if problem.posed_as == "residuals" else "f"
    return _POINTS[found.name] + (
        f" with {symbol} = {constant_text(value, digits)}" if digits and value is not None else ""
    )
