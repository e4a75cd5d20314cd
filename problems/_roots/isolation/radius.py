"""How far it is at least from a root to any other real root."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Any

from ..._formulas.constants.exact import Exact, decisive_bits, scale_of
from ..._formulas.constants.gaps import is_saturated
from ..._formulas.expression import Expr, Undefined, walk
from ..._formulas.growth import degrees
from ..._formulas.lifting import MANY, Lifted
from ..._formulas.series import Jets
from ..._formulas.values import ValuesAt
from ..._input import limits
from ..._input.budget import Budget, OverBudget
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import enclosing, precision
from ..._numbers.fields import Assumed, Field, NarrowBalls, Rationals, noting
from ..classification.kind import Kind
from ..classification.many_unknowns import Linearised
from ..classification.reduction import SingularRoot
from .boxes import BoxProof
from .many_unknowns import SecondOrderProof
from .reduced import Rolle, Splitting, split_by_reduction

_WORK = 3_000_000
_WORK_FOR_POWERS = 400_000  # little, since all of it is lost at a root that is not isolated
_FIRST_BITS = 128
_AMPLE = -8  # an exponent of a radius from which a proof that costs n³ is not worth trying
_FARTHEST = 1 << 18  # an exponent of 2 beyond that of any number in a problem


@dataclass(frozen=True)
class Isolation:
    log2_radius: float  # no other root within this Euclidean distance; up to inf
    is_proved: bool  # given the root's multiplicity, and that the `assumed` numbers are 0
    assumed: frozenset[Assumed] = frozenset()


def isolation(form: Lifted, at_root: ValuesAt, kind: Kind) -> Isolation:
    """The largest power of two that is proved, or else a presumed one."""
    is_dense, quick = form.n <= limits.DENSE_UNKNOWNS, None
    if form.n >= MANY and kind.smooth and kind.nullity <= 1:
        with suppress(Imprecise):
            quick = _proved_in_doubles(form, at_root, kind)
    if quick is not None and (quick >= _AMPLE or not is_dense):
        return Isolation(float(quick), True)
    if not is_dense:
        scale = scale_of([*form.outer, *form.terms, *at_root.found()])
        return Isolation(presumed(max(scale, form.table.scale if form.table else 0)), False)
    equations, jacobian, at_root = form.equations, form.derivatives, form.in_u(at_root)
    parts = walk([*equations, *(entry for row in jacobian for entry in row)])
    scale = scale_of([*equations, *filter(None, map(at_root.unless_jump, parts))])
    with suppress(OverBudget, Undefined, Imprecise), noting() as assumed:
        proved = _proved(equations, jacobian, at_root, kind, decisive_bits(scale))
        if proved is not None:
            return Isolation(
                float(proved if quick is None else max(proved, quick)),
                True,
                frozenset(assumed if kind.nullity > 1 else ()),
            )
    if quick is not None:
        return Isolation(float(quick), True)
    if not kind.nullity and is_saturated(at_root.found()):  # the next root may be as near as the gap
        return Isolation(-limits.RANGE_BITS, False)
    return Isolation(presumed(scale), False)


def without_jacobian(equations: Sequence[Expr], root: Sequence[Expr]) -> Isolation:
    """Of a root that a run has found where F is not differentiable."""
    return Isolation(presumed(scale_of([*equations, *root])), False)


def presumed(scale: Any) -> Any:
    """Roots come close only as far as the problem's constants make them.

    A constant of s bits puts a neighbour about 2^−s away, as in x²(x − c), and a product or quotient of
    three such constants 2^−3s. The 32 bits more are for what small constants can do by chance.
    """
    return -(32.0 + 3 * scale)


def _proved_in_doubles(form: Lifted, at_root: ValuesAt, kind: Kind) -> float | None:
    matrix = Linearised(form, at_root)
    with precision(_FIRST_BITS + matrix.scale):
        phi, psi = (
            [enclosing(x) for v in basis for x in v] for basis in (kind.null_space, kind.left_null_space)
        )
        return largest_exponent(SecondOrderProof(matrix, (phi, psi) if phi else None).isolates)


def _proved(
    equations: Sequence[Expr],
    jacobian: Sequence[Sequence[Expr]],
    at_root: ValuesAt,
    kind: Kind,
    most_bits: int,
) -> float | None:
    split = None
    if kind.nullity and not (split := _split(equations, jacobian, at_root, kind, most_bits)):
        return None
    if (
        kind.nullity <= 1
        and max(degrees(equations)) == kind.multiplicity
        and 1 in (kind.multiplicity, len(equations) // (1 + kind.is_complex))
    ):
        return inf  # a linear system, or a polynomial that has no zeros to spare
    budget, bits = Budget(_WORK), _FIRST_BITS
    while True:
        with precision(bits), suppress(Imprecise):
            return largest_exponent(BoxProof(equations, jacobian, at_root, split, bits, budget).isolates)
        if bits == most_bits:
            return None
        bits = min(4 * bits, most_bits)


def _split(
    equations: Sequence[Expr], jacobian: Sequence[Sequence[Expr]], at_root: ValuesAt, kind: Kind, bits: int
) -> Splitting | None:
    if not kind.smooth:
        return None
    matrix = [list(map(at_root, row)) for row in jacobian]
    if kind.nullity == 1 and not kind.is_complex:
        t, f = _set_aside(matrix, kind)
        degree = kind.multiplicity
        return Splitting(Jets(equations), [t], [f], Rolle(degree)) if degree else None
    root = SingularRoot(equations, matrix, at_root.point, kind.nullity, kind.is_complex)
    is_rational = not kind.is_complex and all(x.op == "number" for x in root.constants)
    field: Field = Rationals(pivots_by_size=True) if is_rational else NarrowBalls(bits)
    with precision(bits):
        return split_by_reduction(root, field, Budget(_WORK_FOR_POWERS), lambda _: kind.multiplicity)


def _set_aside(matrix: Sequence[Sequence[Expr]], kind: Kind) -> tuple[int, int]:
    """The variable that moves most along the null vector φ, and the equation that depends most on the others.

    The terms ψᵢ F′ᵢⱼ of each column add up to 0. An equation is rated by its shares in those sums, which do
    not change when it is scaled.
    """
    phi, psi = kind.null_space[0], kind.left_null_space[0]
    n, involved = len(phi), [i for i, x in enumerate(psi) if x.rational != 0]
    with precision(_FIRST_BITS):
        ratings = dict.fromkeys(involved, 0.0)
        for j in range(n if involved[1:] else 0):
            terms = {i: abs(enclosing(psi[i]) * enclosing(Exact(matrix[i][j]))) for i in involved}
            if (whole := sum(terms.values())) > 0:
                for i, term in terms.items():
                    ratings[i] += float(term / whole)
    return max(range(n), key=lambda j: round(abs(float(phi[j].value(53))), 9)), max(
        involved, key=lambda i: round(ratings[i], 9)
    )


def largest_exponent(holds: Callable[[int], bool]) -> int | None:
    """The largest exponent that is found to hold, by growing steps from 0 and then by bisection."""
    good, bad = None, None
    exponent, step = 0, 2
    try:
        while good is None or bad is None or bad - good > 1:
            good, bad = (exponent, bad) if holds(exponent) else (good, exponent)
            if good is not None and bad is not None:
                exponent = (good + bad) // 2
            elif abs(exponent) == _FARTHEST:
                break
            else:
                distance = min(abs(exponent) + step, _FARTHEST)
                exponent, step = distance if bad is None else -distance, 3 * step
    except OverBudget:
        pass
    return good
