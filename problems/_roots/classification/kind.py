"""What kind of root it is, and which rates theory predicts for Broyden's method there."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..._formulas.constants.gaps import is_saturated
from ..._formulas.expression import Expr
from ..._formulas.lifting import Lifted
from ..._formulas.values import ValuesAt
from ..._input import limits
from ..._input.budget import OverBudget
from ..._numbers.arithmetic import Constant, Imprecise
from ..._numbers.fields import Assumed, noting
from .exactly import ExactRoot
from .many_unknowns import rational_rank
from .multiplicity import NOT_SMOOTH, Multiplicity, exact_multiplicity
from .null_spaces import UNKNOWN, NullSpaces, complex_basis, null_spaces

HIGHEST_ORDER = 200
_TAYLOR_WORK = 200_000
_MOST_RATIONAL = 300  # unknowns, for the rank of a dense matrix of fractions
_REGULAR = "The root is regular: Broyden's method converges superlinearly, so there is no linear rate."
_NO_TERM = "F(ū + tφ) has no term up to t^"

Vector = tuple[Constant, ...]


@dataclass(frozen=True, kw_only=True)
class Kind:
    """With N the null space and X the range of F′(ū).

    In a complex problem these are complex spaces, a vector alternates real and imaginary parts, and a left
    null vector has ψᴴF′(ū) = 0.
    """

    nullity: int
    smooth: bool  # whether F is analytic at ū
    order: int | None  # m, where F(ū + tφ) = O(t^(m+1)) and the N part of that term is not 0
    reason: str  # why there is a prediction or none, in a sentence
    is_complex: bool = False
    _spaces: Callable[[], NullSpaces] = field(repr=False, compare=False)
    _find_multiplicity: Callable[[], Multiplicity] = field(repr=False, compare=False)
    _assumed: dict[str, set[Assumed]] = field(repr=False, compare=False)  # by subject

    @classmethod
    def regular(cls, is_complex: bool) -> "Kind":
        """Of a root that is shown to be regular, and F smooth there, in some other way."""
        unasked: Any = None
        return cls(
            nullity=0,
            smooth=True,
            order=None,
            reason=_REGULAR,
            is_complex=is_complex,
            _spaces=unasked,
            _find_multiplicity=unasked,
            _assumed=defaultdict(set),
        )

    def with_bases(self, right: tuple[Vector, ...], left: tuple[Vector, ...]) -> "Kind":
        """The same kind, with these null spaces."""
        vars(kind := replace(self))["_bases"] = right, left
        return kind

    def __getstate__(self) -> dict[str, object]:
        """What waits to be asked for is found now, since the functions that find it cannot be pickled."""
        found = {name: getattr(self, name) for name in ("complementary", "_bases", "_multiplicity")}
        return vars(self) | found | {"_spaces": None, "_find_multiplicity": None}

    @property
    def null_space(self) -> tuple[Vector, ...]:
        """A basis of unit vectors, whose first non-zero entries are positive."""
        return self._bases[0]

    @property
    def left_null_space(self) -> tuple[Vector, ...]:
        return self._bases[1]

    @cached_property
    def complementary(self) -> bool:
        """Whether X ⊕ N = Rⁿ."""
        with noting(self._assumed["order"]):
            return not self.nullity or self._spaces().are_complementary()

    @cached_property
    def _bases(self) -> tuple[tuple[Vector, ...], tuple[Vector, ...]]:
        both = tuple(self._spaces().constants()) if self.nullity else ()
        right, left = both[: len(both) // 2], both[len(both) // 2 :]
        return (complex_basis(right), complex_basis(left)) if self.is_complex else (right, left)

    @property
    def null_vector(self) -> Vector | None:
        return self.null_space[0] if self.nullity == 1 else None

    @property
    def left_null_vector(self) -> Vector | None:
        return self.left_null_space[0] if self.nullity == 1 else None

    @property
    def a2(self) -> bool:
        return self.order == 1

    @property
    def basis(self) -> str | None:
        return None if self.order is None else "theorem" if self.a2 else "conjecture"

    @property
    def expected_q(self) -> float | None:
        """The positive root of t^(m+1) + t^m − 1."""
        return None if self.order is None else secant_q(self.order)

    @property
    def expected_q_eps(self) -> float | None:
        q = self.expected_q
        return None if q is None else 1 / (1 + q)  # which is q^m

    @property
    def expected_delta(self) -> float | None:
        return None if self.order is None else self.order + 1.0

    @property
    def multiplicity(self) -> int | None:
        """The dimension of the local dual space. Finding it may take a few seconds."""
        return self._multiplicity.dimension

    @property
    def depth(self) -> int | None:
        """The highest order of a functional in the local dual space."""
        return self._multiplicity.depth

    @property
    def multiplicity_reason(self) -> str | None:
        """Why there is no multiplicity, in a sentence."""
        return self._multiplicity.reason

    @cached_property
    def _multiplicity(self) -> Multiplicity:
        if not self.nullity:
            return Multiplicity(1, 0)
        if self.order:  # the other variables follow φ up to t^(m+1), so the reduced equation starts there too
            return Multiplicity(self.order + 1, self.order)
        with noting(self._assumed["multiplicity"]):
            return self._find_multiplicity() if self.smooth else NOT_SMOOTH


def secant_q(m: float) -> float:
    """The rate of the secant method on x^(m+1), which is the positive root of t^(m+1) + t^m − 1."""
    low, high = 0.0, 1.0
    while low < (t := (low + high) / 2) < high:
        low, high = (t, high) if t**m * (t + 1) < 1 else (low, t)
    return high


def classify(
    form: Lifted, at_root: ValuesAt, *, on_continuum: bool = False, is_complex: bool = False
) -> Kind:
    assumed = {subject: set[Assumed]() for subject in ("rank", "order", "multiplicity")}
    with noting(assumed["rank"]):
        nullity, spaces = null_spaces(form, at_root, is_complex)
    with noting(assumed["order"]):
        smooth, order = at_root.is_smooth([*form.outer, *form.terms]), None
        if nullity == 0:
            reason = _REGULAR if smooth else "The root is regular, but F is not smooth there."
        elif on_continuum:
            reason = "The root is one of a continuum, and no theory covers that."
        elif nullity > 1 + is_complex:
            reason = "The theory covers only null spaces of dimension 1."
        else:
            order, reason = _decided_order(form, at_root, spaces, smooth)
    is_beyond_reach = nullity > 1 + is_complex and form.n > limits.DENSE_UNKNOWNS
    return Kind(
        nullity=nullity // (1 + is_complex),
        smooth=smooth,
        order=order,
        reason=reason,
        is_complex=is_complex,
        _spaces=spaces,
        _find_multiplicity=lambda: UNKNOWN if is_beyond_reach else spaces().multiplicity(),
        _assumed=assumed,
    )


def _decided_order(
    form: Lifted, at_root: ValuesAt, spaces: Callable[[], NullSpaces], smooth: bool
) -> tuple[int | None, str]:
    if is_saturated(at_root.found()):
        with suppress(OverBudget, Imprecise):
            return _order(ExactRoot(form.equations, at_root.point[: form.n]), smooth)
    return _order(spaces(), smooth)


def _order(spaces: NullSpaces | ExactRoot, smooth: bool) -> tuple[int | None, str]:
    """From the first term of F(ū + tφ) that is not 0."""
    if not spaces.are_complementary():
        return None, "The null vector lies in the range of F′(ū), which the theory excludes."
    if not smooth:
        return None, "F is not smooth at the root, and the theory needs its higher derivatives."
    for m, (is_zero, is_in_range, work) in enumerate(spaces.terms()):
        if m and not is_zero:
            if is_in_range:
                return None, (
                    f"The first term of F(ū + tφ), that of t^{m + 1}, lies in the range of F′(ū), "
                    "and no theory covers that."
                )
            if m == 1:
                return m, "Assumption A2 holds."
            return m, f"F(ū + tφ) starts with t^{m + 1}, and that term has a part in the null space."
        if m >= HIGHEST_ORDER or (m > 8 and work > _TAYLOR_WORK):
            break
    return None, f"{_NO_TERM}{m + 1}, so the root may not be isolated."


def enclosed_zeros(kind: Kind, subject: str) -> set[Assumed]:
    """What enclosures took for 0 in finding the "rank", the "order" or the "multiplicity"."""
    if subject != "rank":
        getattr(kind, "complementary" if subject == "order" else subject)
    return kind._assumed[subject]


def holds_exactly(kind: Kind, subject: str, form: Lifted, root: Sequence[Expr]) -> bool:
    """Whether exact arithmetic finds the same. It may raise `OverBudget` or `Imprecise`."""
    nullity = kind.nullity * (1 + kind.is_complex)
    is_few = subject == "rank" and form.n <= _MOST_RATIONAL
    if is_few and (found := rational_rank(form.jacobian.map(form.at(root)))) is not None:
        return form.n - found == nullity
    if form.table and form.n > limits.DENSE_UNKNOWNS:
        raise OverBudget
    if subject == "multiplicity":
        return (
            exact_multiplicity(form.equations, root, kind.nullity, kind.is_complex)[:2]
            == kind._multiplicity[:2]
        )
    exact = ExactRoot(form.equations, root)
    if subject == "rank":
        return len(exact.left) == nullity
    if exact.are_complementary() != kind.complementary:
        return False
    if kind.nullity > 1 or not (kind.complementary and kind.smooth):
        return True
    order, reason = _order(exact, smooth=True)
    return order == kind.order and (reason == kind.reason or reason.startswith(_NO_TERM))
