"""What a root is to the problem as it was posed: a minimum and its value, and its own methods' rates."""

from typing import NamedTuple

from .._formulas.constants.exact import exact
from .._formulas.expression import Undefined
from .._formulas.growth import homogeneous_degree
from .._input import limits
from .._numbers.arithmetic import Constant
from .._roots.classification.contraction import Contraction, of_gauss_newton, of_picard
from .._roots.classification.kind import secant_q
from .._roots.classification.stationary import Stationary
from .analysed import AnalysedRoot
from .problem import Problem

_NEUTRAL = 1e-12  # a spectral radius that is so near 1 decides nothing
_CURVATURE = 0.9  # of Wolfe's condition. A full step leaves at most its rate's share of the slope along it


def stationary_point(problem: Problem) -> Stationary | None:
    """What its root is. None unless it has one, and an objective."""
    return root.stationary if (root := problem._system.analysed) else None


def objective_at_root(problem: Problem) -> Constant | None:
    root, objective = problem._system.analysed, problem._system.objective
    try:
        return exact(root.values(objective.formula)) if root and objective else None
    except Undefined:  # as at a limit on the edge of its domain
        return None


class Rate(NamedTuple):
    """What theory says of a method's full steps near a root. A limit that it does not give is None."""

    reason: str
    q: float | None = None
    order: float | None = None
    factor: float | None = None
    """The spectral radius of the step's derivative."""
    repels: bool = False
    basis: str = "theorem"
    holds_with_search: bool = False
    """Whether the line searches end up taking full steps."""


def gauss_newton_rate(problem: Problem) -> Rate | None:
    """None unless it is a fit with a root."""
    objective = problem._system.objective
    if not (objective and objective.m and (root := _with_jacobian(problem))):
        return None
    try:
        found = of_gauss_newton(objective, root.form, root.values)
    except Undefined:  # ‖r‖² can be smooth where r is not
        found = None
    if found is None:
        return Rate("J is not of full rank at this point, so Gauss–Newton has no predicted rate.")
    rate = _linear_rate(found, "Gauss–Newton", "(JᵀJ)⁻¹ Σ rᵢ∇²rᵢ", root)
    return rate._replace(holds_with_search=found.factor < _CURVATURE)


def picard_rate(problem: Problem) -> Rate | None:
    """Of the iteration u ↦ G(u), where G is u − F."""
    found = (root := _with_jacobian(problem)) and of_picard(root.form, root.values)
    return _linear_rate(found, "Picard's iteration", "G′", root) if root and found else None


def _with_jacobian(problem: Problem) -> AnalysedRoot | None:
    root = problem._system.analysed
    is_one = problem.n <= limits.DENSE_UNKNOWNS and not problem._draws  # else each run has a rate of its own
    return root if root and root.has_jacobian and is_one else None


def _linear_rate(found: Contraction, method: str, matrix: str, root: AnalysedRoot) -> Rate:
    """By Ostrowski's theorem."""
    factor = found.factor
    radius = f"The spectral radius of {matrix} is {factor:.6g}"
    if not factor:
        speed = "quadratically" if root.kind.smooth else "superlinearly"
        reason = f"The spectral radius of {matrix} is 0, so {method} converges {speed}, or faster."
        return Rate(reason, order=2 if root.kind.smooth else None, factor=0.0)
    if abs(factor - 1) < _NEUTRAL:
        return Rate(f"{radius}, so {method} does not converge linearly, if it converges.", factor=factor)
    if factor > 1:
        reason = f"{radius}, so {method} is repelled from this point: errors near it grow by that factor."
        return Rate(reason, factor=factor, repels=True)
    if not found.is_steady:
        return Rate(f"{radius}, so the errors of {method} fall by that factor on average.", factor=factor)
    return Rate(f"{radius}, so {method} converges linearly at that rate.", q=factor, factor=factor)


def quasi_newton_rate(problem: Problem) -> Rate | None:
    """Of BFGS at a singular Hessian. None unless the root is such a minimum.

    On a line, every update that meets the secant equation is the secant method. If f − f(ū) is homogeneous,
    Newton's first step points at the minimum, and so do all that follow. At a nullity of 1, the paper's
    rate for Broyden's method has only been observed.
    """
    root, objective, found = problem._system.analysed, problem.local.objective, stationary_point(problem)
    if not (root and objective and root.is_singular and found and found.name == "minimum"):
        return None
    kind = root.kind
    degree = homogeneous_degree(objective.change) if kind.nullity == problem.n else None
    if problem.n == 1 and kind.order:
        reason = f"In one unknown BFGS is the secant method, and f starts with the power {kind.order + 2}."
        return Rate(reason, kind.expected_q, holds_with_search=True)
    if degree and degree > 2:
        reason = f"f − f(ū) is homogeneous of degree {degree}, so BFGS stays on a line if B₀ is the Hessian."
        return Rate(reason, secant_q(float(degree - 2)), holds_with_search=True)
    if kind.order:
        reason = f"The Hessian's null space is a line, along which f starts with the power {kind.order + 2}."
        return Rate(reason, kind.expected_q, basis="conjecture", holds_with_search=True)
    return None if objective.m else Rate("No rate of BFGS is known at a singular Hessian of this kind.")
