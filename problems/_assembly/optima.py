"""What a root is to the problem as it was posed: a minimum and its value, and its own methods' rates."""

from fractions import Fraction

from .._formulas.constants.exact import exact
from .._formulas.expression import Undefined
from .._formulas.growth import homogeneous_degree
from .._input import limits
from .._numbers.arithmetic import Constant
from .._roots.classification.contraction import Contraction, of_gauss_newton, of_picard
from .._roots.classification.stationary import Stationary
from .problem import Problem


def stationary_point(problem: Problem) -> Stationary | None:
    """What its root is. None unless it has one, and an objective."""
    return root.stationary if (root := problem._system.analysed) else None


def objective_at_root(problem: Problem) -> Constant | None:
    root, objective = problem._system.analysed, problem._system.objective
    try:
        return exact(root.values(objective.formula)) if root and objective else None
    except Undefined:  # as at a limit on the edge of its domain
        return None


def contraction(problem: Problem) -> Contraction | None:
    """At the root of a fit, that of Gauss–Newton. At a fixed point, that of Picard's iteration."""
    root, objective = problem._system.analysed, problem._system.objective
    if not (root and root.has_jacobian and problem.n <= limits.DENSE_UNKNOWNS):
        return None
    if problem.posed_as == "fixed_point":
        return of_picard(root.form, root.values)
    try:
        return (
            of_gauss_newton(objective, root.form, root.values) if objective and objective.residuals else None
        )
    except Undefined:  # ‖r‖² can be smooth where r is not
        return None


def degree_of_objective(problem: Problem) -> Fraction | None:
    """The p of an objective with f(ū + tx) − f(ū) = tᵖ (f(ū + x) − f(ū)), if its formula shows one."""
    local = problem.local
    if not (local.objective and local.is_expanded and problem.kind.nullity == problem.n):
        return None
    return homogeneous_degree(local.objective.change)
