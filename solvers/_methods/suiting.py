"""Which methods and line searches have a meaning on which problems."""

from typing import NamedTuple

from broydenlab.problems import InputError, Problem

from .method import Method

DEFAULT_METHODS = {
    "equations": ("bmp", None),
    "fixed_point": ("anderson", None),
    "objective": ("bfgs", "wolfe"),
    "residuals": ("trust-region-lm", None),
}
"""With their line searches, by how the problem is posed."""


class Objection(NamedTuple):
    """The parts of a sentence."""

    subject: str
    is_for: str
    problem_has: str
    advice: str

    def error(self) -> InputError:
        return InputError(
            f"{self.subject} is for {self.is_for}, and this problem {self.problem_has}; {self.advice}."
        )


def has_objective(problem: Problem) -> bool:
    return problem.posed_as in ("objective", "residuals")


def objection_to_method(method: Method, problem: Problem) -> Objection | None:
    subject, unknowns = f"Method {method.name}", problem.n // problem._parts
    if method.unknowns and unknowns != method.unknowns:
        return Objection(
            subject, "one unknown", f"has {unknowns}", "choose another, such as halley or tensor"
        )
    if problem.posed_as == "objective" and method.needs_residuals:
        advice = "choose bfgs or newton with --line-search wolfe, or pose a sum of squares with `residuals`"
        return Objection(subject, "residuals or equations", "has only an objective", advice)
    if method.minimises and problem.complex:
        return Objection(
            subject, "a real minimum", "is complex", "choose another, such as broyden or anderson"
        )
    return None


def objection_to_search(search: str | None, problem: Problem) -> Objection | None:
    if search != "wolfe" or has_objective(problem):
        return None
    advice = "choose armijo or halving, or pose the problem with `objective` or `residuals`"
    return Objection("The line search wolfe", "a minimum or a fit", "is neither", advice)
