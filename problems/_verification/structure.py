"""The rank and the null vector of F′ at a root, and how near another root can be.

That something is not 0 is proved by a ball. That it is 0 is proved where it is a fraction, or where the
arithmetic of constants shows it. Any other 0 is assumed, and its ball gives the bound.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from math import inf
from typing import Any

from flint import acb, arb, arb_mat, fmpq

from .._formulas.constants.exact import Exact, computed, decisive_bits, in_a_ball, scale_of, settle, strictly
from .._formulas.expression import ZERO, Expr, Undefined, number
from .._formulas.lifting import MANY, Lifted
from .._input import limits
from .._input.budget import Budget, OverBudget
from .._numbers.arithmetic import Constant, Imprecise
from .._numbers.balls import Ball, enclosing, log2_size, precision, unit_vector
from .._numbers.elimination import Echelon, Sparse
from .._numbers.tables import Structured
from .._roots.classification.many_unknowns import Linearised, NullVector, rational_rank
from .._roots.classification.reduction import SingularRoot
from .._roots.isolation.boxes import BoxProof
from .._roots.isolation.many_unknowns import SecondOrderProof
from .._roots.isolation.reduced import Splitting, split_by_reduction
from .existence import EnclosedVector, check_divisors, values_on

ASSUMING_BITS = 16_384
"""Nothing is assumed to be 0 that so many bits tell from 0."""

UNSHOWN = (Imprecise, Undefined, OverBudget)

_FEW_BITS = 128
_WORK, _WORK_FOR_TERMS = 3_000_000, 20_000_000
_HIGHEST_DEGREE = 512  # a root of a continuum has no term at all
_COARSE = 32  # exponents of a radius, so that one proof serves many runs


class Bounding:
    """A `Field` of fractions, and of balls where they are none. Use it at a precision of `bits`.

    While it `may_assume`, a ball about 0 is taken for 0, and `log2_bound` covers all of those.
    """

    one, unit = fmpq(1), acb(0, 1)

    def __init__(self, bits: int) -> None:
        self.bits, self.may_assume, self.log2_bound = bits, True, -inf

    def number(self, constant: Constant) -> Any:
        exact = constant.rational
        return enclosing(constant) if exact is None else fmpq(exact.numerator, exact.denominator)

    def kept(self, x: Any) -> Any:
        return None if x == 0 or (self.may_assume and self.takes_for_zero(x)) else x

    def takes_for_zero(self, x: Any) -> bool:
        if isinstance(x, fmpq) or not x.contains(0):
            return x == 0
        if (size := log2_size(abs(x))) > -self.bits / 2:
            raise Imprecise
        self.log2_bound = max(self.log2_bound, size)
        return True

    def merit(self, x: Any) -> float:
        return log2_size(arb(x) if isinstance(x, fmpq) else abs(x))


class Structure:
    """Of a root at which F has a Jacobian. Make it `strictly`. It raises one of `UNSHOWN` otherwise.

    `least_nullity` is what the construction of the problem guarantees.
    """

    def __init__(self, form: Lifted, root: Sequence[Expr], is_complex: bool, least_nullity: int) -> None:
        self._form, self._at, self._parts = form, form.at(root), 1 + is_complex
        self._least_nullity, self._isolated = least_nullity, -inf
        self.log2_kink = self.log2_minors = self.log2_terms = -inf
        """Bounds on what is assumed to be 0: for F′ to exist, for its rank, and for the isolation."""
        self.jacobian = self._jacobian(root)
        self._scale = scale_of([*root, *self.jacobian.numbers(), *self._at.found()])
        self._bits = max(ASSUMING_BITS, decisive_bits(self._scale))
        self.nullity = 0  # of the real matrix
        self._large: tuple[Linearised, list[NullVector]] | None = None
        self._minor: tuple[list[int], list[int]] | None = None  # the rows and columns of a regular one

        self.null_vector: tuple[Exact, ...] | None = None
        """A unit vector, if the nullity is 1."""
        if not (form.n >= MANY and self._is_ranked_in_doubles()):
            self._rank_by_elimination()

    def _jacobian(self, root: Sequence[Expr]) -> Structured:
        """Where no ball tells on which side of a kink the root lies, as for t·|t|, it covers both sides."""
        form, entries = self._form, self._form.jacobian.numbers()
        try:
            check_divisors(self._at, entries)
            return form.jacobian.map(self._at)
        except Undefined:
            if all(x.op == "number" for x in root):
                raise
        source = EnclosedVector(
            "slopes", [*entries, *root], form.n, lambda: values_on(form, entries, list(map(in_a_ball, root)))
        )
        for bits in (_FEW_BITS + source.scale, ASSUMING_BITS):
            with precision(bits):
                self.log2_kink = max(log2_size(x.upper() - x.lower()) for x in source.enclose(bits))
            if self.log2_kink > -(bits - source.scale) / 2:
                raise Imprecise
        return form.jacobian.holding(source.constants(ASSUMING_BITS))

    def _is_ranked_in_doubles(self) -> bool:
        """They can prove that the nullity is 0, or at most 1."""
        with suppress(*UNSHOWN):
            if (matrix := Linearised(self._form, self._at)).is_regular:
                self._large = matrix, []
                return True
            if not (bordered := matrix.floats.bordered()).inverse.is_proved:
                return False
            right, left = (NullVector(matrix, bordered, is_left) for is_left in (False, True))
            if not self._least_nullity and rational_rank(self.jacobian) != self._form.n - 1:
                right.enclose(self._bits // 2)
                if right.defect != 0:
                    return True
                self.log2_minors = log2_size(right.defect)
            self.nullity, self._large = 1, (matrix, [right, left])
            self.null_vector = tuple(Exact(computed(right, j)) for j in range(self._form.n))
            return True
        return False

    def _rank_by_elimination(self) -> None:
        n = self._form.n
        if n > limits.DENSE_UNKNOWNS:
            if (rank := rational_rank(self.jacobian)) is None or n - rank == self._parts:
                raise Imprecise
            self.nullity = n - rank
            return
        with precision(_FEW_BITS + self._scale):
            if self._in_balls(range(n), range(n)).det() != 0:
                return
        with precision(self._bits):
            echelon = Echelon(field := Bounding(self._bits), Budget(inf))
            rows = [
                {j: field.number(Exact(x)) for j, x in enumerate(row) if x is not ZERO}
                for row in self._matrix
            ]
            independent = [i for i, row in enumerate(rows) if echelon.add(i, row) is None]
            pivots, self.nullity = [pivot.column for pivot in echelon.pivots], n - len(independent)
            if self.nullity > self._least_nullity or self._in_balls(independent, pivots).det().contains(0):
                self.log2_minors = field.log2_bound
        self._minor = independent, pivots
        if self.nullity == self._parts:
            free = min(set(range(n)) - set(pivots))
            self.null_vector = self._completed([number(int(j == free)) for j in range(n)])

    def null_space_like(self, basis: Sequence[Sequence[Exact]]) -> tuple[tuple[Exact, ...], ...] | None:
        """Unit null vectors that are those of the basis, if it is right. There are many to choose from."""
        if len(basis) * self._parts != self.nullity:
            return None
        if self._minor or not basis:
            return tuple(self._completed([x.formula for x in vector]) for vector in basis)
        if not self.null_vector:
            return None
        is_opposed = sum(float(a) * float(b) for a, b in zip(basis[0], self.null_vector, strict=True)) < 0
        return (tuple(Exact(-x.formula) for x in self.null_vector) if is_opposed else self.null_vector,)

    @cached_property
    def _matrix(self) -> list[list[Expr]]:
        return [list(map(settle, row)) for row in self.jacobian.rows(number)]

    def _in_balls(self, rows: Sequence[int], columns: Sequence[int]) -> arb_mat:
        entries = [in_a_ball(self._matrix[i][j]) for i in rows for j in columns]
        return arb_mat(len(rows), len(columns), entries)

    def _completed(self, vector: Sequence[Expr]) -> tuple[Exact, ...]:
        """The unit null vector whose entries off the pivots are in the proportions of this one's."""
        assert self._minor
        (rows, pivots), n = self._minor, self._form.n
        free = [j for j in range(n) if j not in pivots and vector[j] is not ZERO]

        def balls() -> list[Ball]:
            given = arb_mat(len(free), 1, [in_a_ball(vector[j]) for j in free])
            rest = self._in_balls(rows, pivots).solve(-self._in_balls(rows, free) * given, nonstop=True)
            entries = dict(zip([*pivots, *free], [*rest.entries(), *given.entries()], strict=True))
            return unit_vector([entries.get(j, arb(0)) for j in range(n)])

        source = EnclosedVector("null", [*(x for row in self._matrix for x in row), *vector], n, balls)
        return tuple(Exact(settle(x)) for x in source.constants(_FEW_BITS))

    def isolates(self, distance: Ball) -> bool:
        """Whether it is proved that no other root lies within this distance."""
        needed = int(max(log2_size(distance), -decisive_bits(self._scale)))
        for exponent in dict.fromkeys([min(-(-needed // _COARSE) * _COARSE, max(needed, -_COARSE)), needed]):
            if needed > self._isolated:
                with strictly():
                    if any(holds(exponent) for holds in self._proofs()):
                        self._isolated = exponent
        return needed <= self._isolated

    def _proofs(self) -> Iterator[Callable[[int], bool]]:
        if self._large:
            yield self._isolates_in_doubles
        if self._form.n <= limits.DENSE_UNKNOWNS and (not self.nullity or self._split):
            yield self._isolates_in_a_box

    def _isolates_in_doubles(self, exponent: int) -> bool:
        assert self._large
        matrix, vectors = self._large
        with precision(_FEW_BITS + matrix.scale), suppress(*UNSHOWN):
            found = [vector.enclose(_FEW_BITS + matrix.scale) for vector in vectors]
            return SecondOrderProof(matrix, (found[0], found[1]) if found else None).isolates(exponent)
        return False

    def _isolates_in_a_box(self, exponent: int) -> bool:
        form, bits = self._form, _FEW_BITS
        split, at, work = self._split if self.nullity else None, form.in_u(self._at), Budget(_WORK)
        with suppress(*UNSHOWN):
            while bits < 4 * self._bits:
                with precision(bits), suppress(Imprecise):
                    if BoxProof(form.equations, form.derivatives, at, split, bits, work).isolates(exponent):
                        return True
                    if bits > _FEW_BITS + self._scale - exponent:
                        break
                bits *= 4
        return False

    @cached_property
    def _split(self) -> Splitting | None:
        """The reduced equations, and the degree from which their terms keep other roots away."""
        equations, at, nullity = self._form.equations, self._form.in_u(self._at), self.nullity // self._parts
        with precision(self._bits), suppress(*UNSHOWN):
            if not at.is_smooth(equations):
                return None
            root, field = (
                SingularRoot(equations, self._matrix, at.point, nullity, self._parts > 1),
                Bounding(self._bits),
            )
            split = split_by_reduction(
                root, field, Budget(_WORK_FOR_TERMS), lambda terms: _first_degree(terms, field)
            )
            if split and split.argument.degree > 2:  # a double root needs the rank alone
                self.log2_terms = field.log2_bound
            return split
        return None


def _first_degree(terms: Iterator[list[Sparse]], field: Bounding) -> int | None:
    """That of the first term that is not 0. No other decision is needed on the way there."""
    field.may_assume = False
    for degree, (term,) in enumerate(islice(terms, _HIGHEST_DEGREE), 1):
        if not all(map(field.takes_for_zero, term.values())):
            return degree
    return None
