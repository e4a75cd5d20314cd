"""The multiplicity and depth of a singular root at which F is analytic."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from math import inf, prod
from typing import NamedTuple

from .._formulas.constants import computed, decisive_bits, scale_of, settle
from .._formulas.degrees import numerator_degrees
from .._formulas.derivatives import jacobian
from .._formulas.expression import ZERO, Expr, Undefined, variable
from .._formulas.gaps import has_levelled
from .._formulas.values import ValuesAt
from .._input import limits
from .._input.budget import Budget, OverBudget, TooMuchWork, at_most
from .._numbers.assumed import assume, noting
from .._numbers.balls import precision
from .._numbers.fields import Field, NarrowBalls, Rationals
from .._numbers.interval import Imprecise
from .dual_space import orders
from .exactly import exact_field
from .reduction import Reduction, SingularRoot
from .refinement.sources import NewtonRoot

_WORK = 4_000_000
_PROBING_EFFORT = 1_000_000
_SUSPECT_DEPTH = 32  # few isolated roots are deeper, so there it pays to look for a curve of roots
_DOUBLINGS = 2  # of the precision, if an elimination uses up half of it
_SOME_STEP = Fraction(7_368_787, 10_000_000_019)  # short, and like no number that anyone writes


class Multiplicity(NamedTuple):
    dimension: int | None
    depth: int | None
    reason: str | None = None  # why there is none, in a sentence


NOT_SMOOTH = Multiplicity(None, None, "F is not smooth at the root, so no multiplicity is defined.")
_NOT_ISOLATED = Multiplicity(None, None, "The root is not isolated: a curve of roots passes through it.")
_NOT_ISOLATED_IF_COMPLEX = Multiplicity(
    None, None, "The root is not isolated: a curve of roots, real or complex, passes through it."
)


def multiplicity(
    equations: Sequence[Expr],
    matrix: Sequence[Sequence[Expr]],
    root: Sequence[Expr],
    nullity: int,
    scale: int,
    is_complex: bool,
) -> Multiplicity:
    """`matrix` is F′ at the root, and `scale` that of the constants there."""
    search = _Search(equations, matrix, root, nullity, scale, is_complex)
    with suppress(OverBudget, Undefined):
        return search.run()
    if search.finds_roots_nearby():
        return _NOT_ISOLATED
    return Multiplicity(
        None,
        None,
        f"The work limit was reached: the multiplicity is at least {search.least}, "
        "and the root may not be isolated.",
    )


def exact_multiplicity(
    equations: Sequence[Expr], root: Sequence[Expr], nullity: int, is_complex: bool
) -> Multiplicity:
    """Without enclosures. It may raise `OverBudget` or `Imprecise`."""
    at_root = ValuesAt(root)
    matrix = [list(map(at_root, row)) for row in jacobian(equations, len(root))]
    search = _Search(equations, matrix, root, nullity, scale_of(at_root.found()), is_complex)
    return search.count(singular := search.singular_root(), exact_field(singular.constants))


class _Search:
    def __init__(
        self,
        equations: Sequence[Expr],
        matrix: Sequence[Sequence[Expr]],
        root: Sequence[Expr],
        nullity: int,
        scale: int,
        is_complex: bool,
    ) -> None:
        self._equations, self._matrix, self._root = equations, matrix, root
        self._nullity, self._scale, self._is_complex = nullity, scale, is_complex
        self._work = Budget(_WORK)
        self._reduction: Reduction | None = None
        self._has_probed = False
        self.least = nullity + 1  # that the multiplicity is known to be

    def singular_root(self) -> SingularRoot:
        return SingularRoot(self._equations, self._matrix, self._root, self._nullity, self._is_complex)

    def run(self) -> Multiplicity:
        root = self.singular_root()
        field = exact_field(root.constants)
        if isinstance(field, Rationals):
            with suppress(Imprecise):
                return self.count(root, field)
        elif has_levelled(root.constants):
            with suppress(OverBudget, Imprecise):
                return self.count(root, field)
        self._work = Budget(_WORK)
        for doublings in range(_DOUBLINGS + 1):
            bits = decisive_bits(self._scale) << doublings
            with precision(bits), suppress(Imprecise):
                return self.count(root, NarrowBalls(bits))
        raise OverBudget

    def finds_roots_nearby(self) -> bool:
        """It looks only once."""
        if self._has_probed or not self._reduction:
            return False
        self._has_probed = True
        with noting() as assumed:
            if not _has_roots_nearby(self._equations, self._root, self._reduction, self._scale):
                return False
        assume(*assumed)
        return True

    def count(self, root: SingularRoot, field: Field) -> Multiplicity:
        self._reduction = Reduction(root, field, self._work)
        terms = self._reduction.terms()
        # By Bézout's theorem, no isolated root of polynomials has a greater multiplicity.
        degrees = numerator_degrees(self._equations)
        bound = inf if inf in degrees else prod(degrees)
        dimension = depth = 0
        for dimension, depth in enumerate(orders(terms, self._nullity, field, self._work), 1):
            self.least = max(self.least, dimension)
            if dimension**root.parts > bound:
                return _NOT_ISOLATED if self._nullity == 1 or self._is_complex else _NOT_ISOLATED_IF_COMPLEX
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
                regular = list(equations)
                for i, j in zip(reduction.dependent, reduction.free, strict=True):
                    regular[i] = variable(j) - start[j]
                with suppress(Undefined):
                    source = NewtonRoot(regular, start)
                    at_point = ValuesAt([settle(computed(source, j)) for j in range(len(root))])
                    if all(at_point(equations[i]) is ZERO for i in reduction.dependent):
                        return True
                    break
    return False
