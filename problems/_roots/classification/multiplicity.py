"""The multiplicity and depth of a singular root at which F is analytic."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from math import inf, prod
from typing import NamedTuple

from ..._formulas.constants.exact import computed, decisive_bits, scale_of, settle
from ..._formulas.constants.gaps import is_saturated
from ..._formulas.derivatives import jacobian
from ..._formulas.expression import ZERO, Expr, Undefined, number, variable
from ..._formulas.growth import numerator_degrees
from ..._formulas.values import ValuesAt
from ..._input import limits
from ..._input.budget import Budget, OverBudget, TooMuchWork, at_most
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import precision
from ..._numbers.fields import Field, NarrowBalls, Rationals, assume, noting
from ..refinement.sources import NewtonRoot
from .dual_space import orders
from .exactly import exact_field
from .reduction import Reduction, SingularRoot

_WORK = 4_000_000
_PROBING_EFFORT = 1_000_000
_SUSPECT_DEPTH = 32  # few isolated roots are deeper, so there it pays to look for a curve of roots
_DOUBLINGS = 2  # of the precision, if an elimination uses up half of it
_SOME_STEP = Fraction(7_368_787, 10_000_000_019)  # short, and like no number that anyone writes
_SHORTENED = 1_009  # times, for a step that is relative to its coordinate


class Multiplicity(NamedTuple):
    dimension: int | None
    depth: int | None
    reason: str | None = None  # why there is none, in a sentence


NOT_SMOOTH = Multiplicity(None, None, "F is not smooth at the root, so no multiplicity is defined.")
_NOT_ISOLATED = Multiplicity(None, None, "The root is not isolated: a curve of roots passes through it.")
_NOT_ISOLATED_IF_COMPLEX = Multiplicity(
    None, None, "The root is not isolated: a curve of roots, real or complex, passes through it."
)


def multiplicity(root: SingularRoot, scale: int) -> Multiplicity:
    """`scale` is that of the constants at the root."""
    counting = _Counting(root, scale)
    with suppress(OverBudget, Undefined):
        return counting.run()
    if counting.finds_roots_nearby():
        return _NOT_ISOLATED
    return Multiplicity(
        None,
        None,
        f"The work limit was reached: the multiplicity is at least {counting.least}, "
        "and the root may not be isolated.",
    )


def exact_multiplicity(
    equations: Sequence[Expr], root: Sequence[Expr], nullity: int, is_complex: bool
) -> Multiplicity:
    """Without enclosures. It may raise `OverBudget` or `Imprecise`."""
    at_root = ValuesAt(root)
    matrix = [list(map(at_root, row)) for row in jacobian(equations, len(root))]
    singular = SingularRoot(equations, matrix, root, nullity, is_complex)
    return _Counting(singular, scale_of(at_root.found())).count(exact_field(singular.constants))


class _Counting:
    def __init__(self, root: SingularRoot, scale: int) -> None:
        self._root, self._scale, self._budget = root, scale, Budget(_WORK)
        self._reduction: Reduction | None = None
        self._has_probed = False
        self.least = root.nullity + 1  # that the multiplicity is known to be

    def run(self) -> Multiplicity:
        field = exact_field(self._root.constants)
        if isinstance(field, Rationals):
            with suppress(Imprecise):
                return self.count(field)
        elif is_saturated(self._root.constants):
            with suppress(OverBudget, Imprecise):
                return self.count(field)
        self._budget = Budget(_WORK)
        for doublings in range(_DOUBLINGS + 1):
            bits = decisive_bits(self._scale) << doublings
            with precision(bits), suppress(Imprecise):
                return self.count(NarrowBalls(bits))
        raise OverBudget

    def finds_roots_nearby(self) -> bool:
        """It looks only once."""
        if self._has_probed or not self._reduction:
            return False
        self._has_probed = True
        with noting() as assumed:
            if not _has_roots_nearby(self._root.equations, self._root.point, self._reduction, self._scale):
                return False
        assume(*assumed)
        return True

    def count(self, field: Field) -> Multiplicity:
        root = self._root
        self._reduction = Reduction(root, field, self._budget)
        terms = self._reduction.terms()
        # By Bézout's theorem, no isolated root of polynomials has a greater multiplicity.
        degrees = numerator_degrees(root.equations)
        bound = inf if inf in degrees else prod(degrees)
        dimension = depth = 0
        for dimension, depth in enumerate(orders(terms, root.nullity, field, self._budget), 1):
            self.least = max(self.least, dimension)
            if dimension**root.parts > bound:
                return _NOT_ISOLATED if root.nullity == 1 or root.is_complex else _NOT_ISOLATED_IF_COMPLEX
            if depth == _SUSPECT_DEPTH and self.finds_roots_nearby():
                return _NOT_ISOLATED
            if depth > limits.EXPONENT:
                raise OverBudget
        return Multiplicity(dimension, depth)


def _has_roots_nearby(
    equations: Sequence[Expr], root: Sequence[Expr], reduction: Reduction, scale: int
) -> bool:
    """Whether there is still a root when one free variable takes an arbitrary step and the others are held.

    No isolated root would lie just there. A shorter step is tried only if the independent equations cannot
    be solved at the longer one.
    """
    with suppress(TooMuchWork), at_most(_PROBING_EFFORT):
        for moved in reduction.free:
            for step in (_SOME_STEP, _SOME_STEP / 2**scale):
                start = [x + step if j == moved else x for j, x in enumerate(root)]
                with suppress(Undefined):
                    if _has_root_at(start, equations, reduction):
                        return True
                    break
    return False


def fills_null_space(root: SingularRoot, reduction: Reduction) -> bool:
    """Whether there is still a root when all free variables take arbitrary short steps.

    The roots then form a continuum whose dimension is the nullity.
    """
    start = list(root.point)
    for place, j in enumerate(reduction.free):
        step = _SOME_STEP / (_SHORTENED + place * place + _SOME_STEP)
        start[j] = number(step) if start[j] is ZERO else start[j] * (1 + step)
    with suppress(Undefined, Imprecise):
        return _has_root_at(start, root.equations, reduction)
    return False


def _has_root_at(start: Sequence[Expr], equations: Sequence[Expr], reduction: Reduction) -> bool:
    """With these values of the free variables. Raises `Undefined` if the others cannot be solved for."""
    regular = list(equations)
    for i, j in zip(reduction.dependent, reduction.free, strict=True):
        regular[i] = variable(j) - start[j]
    source = NewtonRoot(regular, start)
    at_point = ValuesAt([settle(computed(source, j)) for j in range(len(start))])
    return all(at_point(equations[i]) is ZERO for i in reduction.dependent)
