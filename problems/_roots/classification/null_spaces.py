"""The null spaces of F′ at a root: by elimination on balls, or for many unknowns by refinement."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from hashlib import blake2b
from itertools import islice
from typing import NamedTuple

from flint import arb

from ..._formulas.calls import call
from ..._formulas.complex_numbers import Pair, alternating, inner_product, paired
from ..._formulas.constants.exact import Exact, Source, computed, decisive_bits, in_a_ball, scale_of
from ..._formulas.constants.gaps import is_saturated
from ..._formulas.expression import ZERO, Expr, Undefined, canonical_text, number
from ..._formulas.lifting import MANY, Lifted
from ..._formulas.series import Jets, Series
from ..._formulas.values import ValuesAt
from ..._input import limits
from ..._input.budget import OverBudget
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, power_of_two, precision, unit_vector
from ..._numbers.elimination import Sparse, SparseElimination, completely_pivoted, dot
from ..._numbers.fields import Assumed, are_taken_for_zero, assume
from ..search.many_unknowns import root_on_curve
from .exactly import ExactRoot, LineTerm
from .many_unknowns import FEW_BITS, Linearised, NullVector, along_line, rational_rank
from .multiplicity import Multiplicity, multiplicity
from .reduction import SingularRoot

_FEW_BITS = 192
_SPARE_BIT = 1  # since a ball counts its rounding error on both sides, and a constant's interval does not
_WORK_OF_A_LEVEL = 200  # of jets, times its depth
UNKNOWN = Multiplicity(
    None, None, "With so many unknowns, only a low multiplicity is found. The root may not be isolated."
)

_Terms = Iterator[tuple[Sparse, int]]


class NullSpaces(NamedTuple):
    """A ball here that contains 0 stands for 0, and so does one of ψᵀφ or of ψ times a term."""

    right: list[Sparse]
    left: list[Sparse]
    bits: int  # that suffice for their products
    constants: Callable[[], list[tuple[Exact, ...]]]
    """The same vectors, first the right ones, to any precision."""
    along_line: Callable[[], _Terms]
    """Multiples of the terms of F(ū + tφ), from t on, each with the multiplications so far."""
    multiplicity: Callable[[], Multiplicity]

    def are_complementary(self) -> bool:
        """The range of F′ is what the left null vectors annihilate. So it meets the null space only in 0 if
        their products with the right ones make a regular matrix."""
        with precision(self.bits):
            rows = {
                i: _sparse({j: dot(psi, phi) for j, phi in enumerate(self.right)})
                for i, psi in enumerate(self.left)
            }
            return not _nullity(completely_pivoted(rows))

    def terms(self) -> Iterator[LineTerm]:
        for term, work in self.along_line():
            with precision(self.bits):
                is_zero = are_taken_for_zero(term.values())
                is_in_range = is_zero or are_taken_for_zero(dot(psi, term) for psi in self.left)
            yield LineTerm(is_zero, is_in_range, work)


def null_spaces(form: Lifted, at_root: ValuesAt, is_complex: bool) -> tuple[int, Callable[[], NullSpaces]]:
    """The real nullity, and the spaces, which wait to be asked for where they would cost far more."""
    nullity, spaces = _by_enclosures(form, at_root, is_complex)
    if nullity and is_saturated(at_root.found()):
        with suppress(OverBudget, Imprecise):
            if not (found := len(ExactRoot(form.equations, at_root.point[: form.n]).left)):
                return 0, spaces
            if found != nullity:
                raise Undefined("has a rank that rests on a number too small for any precision")
    return nullity, spaces


def _by_enclosures(form: Lifted, at_root: ValuesAt, is_complex: bool) -> tuple[int, Callable[[], NullSpaces]]:
    jacobian = cache(lambda: _Eliminated(form, at_root, is_complex))
    by_elimination = cache(lambda: jacobian().spaces())
    if form.n >= MANY:
        with suppress(Imprecise):
            spaces = _by_refinement(form, at_root, jacobian)
            return len(spaces.right), lambda: spaces
        if (found := rational_rank(form.jacobian.map(at_root))) is not None:
            return form.n - found, by_elimination
    with precision(_FEW_BITS), suppress(Imprecise):  # few bits prove that the rank is full, as it mostly is
        if not completely_pivoted(_in_balls(jacobian().matrix, _FEW_BITS)).rows:
            return 0, by_elimination
    return _nullity(jacobian().elimination), by_elimination


def rank(form: Lifted, at_point: ValuesAt) -> int:
    """Of F′ at a point."""
    return form.n - null_spaces(form, at_point, False)[0]


class _Eliminated:
    """F′ at the root, with all its entries."""

    def __init__(self, form: Lifted, at_root: ValuesAt, is_complex: bool) -> None:
        self._equations, self._at_root, self._is_complex = form.equations, form.in_u(at_root), is_complex
        self.matrix = [[x if x is ZERO else self._at_root(x) for x in row] for row in form.derivatives]

    @cached_property
    def _scale(self) -> int:
        return scale_of([*(entry for row in self.matrix for entry in row), *self._at_root.found()])

    @cached_property
    def elimination(self) -> SparseElimination:
        """At the precision that decides what is 0."""
        with precision((bits := decisive_bits(self._scale)) + _SPARE_BIT):
            return completely_pivoted(_in_balls(self.matrix, bits))

    def spaces(self) -> NullSpaces:
        bits, n, nullity = decisive_bits(self._scale), len(self.matrix), len(self.elimination.rows)
        source = _Bases(
            self.matrix, [(pivot.row, pivot.column) for pivot in self.elimination.pivots], self._scale
        )
        vectors = source.keep(self.elimination, bits)
        return NullSpaces(
            vectors[:nullity],
            vectors[nullity:],
            bits + _SPARE_BIT,
            lambda: [_constants(source, place, vector, n) for place, vector in enumerate(vectors)],
            lambda: self._along_line(vectors[0], bits),
            self.multiplicity,
        )

    def _along_line(self, phi: Sparse, bits: int) -> _Terms:
        jets, at_root = Jets(self._equations), self._at_root

        def kept(x: Ball) -> Ball | None:
            return None if are_taken_for_zero([x]) else x

        with precision(bits + _SPARE_BIT):
            series = Series(jets, lambda x: in_a_ball(at_root(x), bits), kept)
        terms = series.along([phi.get(j) for j in range(len(self.matrix))])
        while True:
            with precision(bits + _SPARE_BIT):
                term = next(terms)
            yield term, series.multiplications + _WORK_OF_A_LEVEL * sum(range(len(jets.levels)))

    def multiplicity(self) -> Multiplicity:
        nullity = len(self.elimination.rows) // (1 + self._is_complex)
        root = SingularRoot(self._equations, self.matrix, self._at_root.point, nullity, self._is_complex)
        return multiplicity(root, self._scale)


class _Bases:
    """A `Source` of both bases, one vector after another."""

    def __init__(self, matrix: Sequence[Sequence[Expr]], pivots: list[tuple[int, int]], scale: int) -> None:
        self._matrix, self._pivots, self.scale = matrix, pivots, scale
        text = canonical_text(entry for row in matrix for entry in row) + str(pivots)
        self.identity = "null-" + blake2b(text.encode(), digest_size=16).hexdigest()
        self._bits, self._entries = 0, list[Ball]()

    def keep(self, elimination: SparseElimination, bits: int) -> list[Sparse]:
        places, zero = range(len(self._matrix)), arb(0)
        with precision(bits + _SPARE_BIT):
            free = sorted(set(places) - {j for _, j in self._pivots})
            right = [elimination.completed({j: arb(1)}) for j in free]
            both = map(_sparse, [*right, *map(elimination.combination, elimination.rows)])
            vectors = [dict(zip(x, unit_vector(list(x.values())), strict=True)) for x in both]
        self._bits, self._entries = bits, [vector.get(j, zero) for vector in vectors for j in places]
        return vectors

    def enclose(self, bits: int) -> list[Ball]:
        if bits > self._bits:
            with precision(bits := bits + 4 * len(self._matrix)):
                elimination = SparseElimination(_in_balls(self._matrix, bits))
                for i, j in self._pivots:
                    elimination.eliminate(i, j)
            self.keep(elimination, bits)
        return self._entries


def _by_refinement(form: Lifted, at_root: ValuesAt, eliminated: Callable[[], _Eliminated]) -> NullSpaces:
    """Raises `Imprecise` unless doubles prove that the nullity is at most 1."""
    matrix = Linearised(form, at_root)
    regular = NullSpaces([], [], 0, list, lambda: iter(()), lambda: Multiplicity(1, 0))
    if matrix.is_regular:
        return regular
    if not (bordered := matrix.floats.bordered()).inverse.is_proved:
        raise Imprecise
    right, left = (NullVector(matrix, bordered, is_left) for is_left in (False, True))
    if not right.is_null():
        return regular
    bits, few_bits = decisive_bits(matrix.scale), FEW_BITS + matrix.scale
    direction = right.enclose(bits)
    phi, psi = dict(enumerate(direction)), dict(enumerate(left.enclose(FEW_BITS)))
    try:
        second = next(islice(along_line(matrix, direction, few_bits), 1, None))[0]
    except Imprecise:  # F is not smooth
        second = phi
    with precision(ample := bits + 2 * few_bits):
        is_clear = all(x != 0 for x in (*psi.values(), dot(psi, phi), dot(psi, second)))
    if not is_clear:
        psi = dict(enumerate(left.enclose(bits)))

    def find_multiplicity() -> Multiplicity:
        if form.n <= limits.DENSE_UNKNOWNS:
            return eliminated().multiplicity()
        with precision(bits):
            root = [in_a_ball(x).mid() for x in at_root.point[: form.n]]
            found = root_on_curve(form, root, power_of_two(-bits // 2))
        if not found:
            return UNKNOWN
        assume(Assumed(found.log2_bound))
        return Multiplicity(found.multiplicity, found.multiplicity - 1)

    return NullSpaces(
        [phi],
        [psi],
        ample,
        lambda: [_constants(right, 0, phi, form.n), _constants(left, 0, psi, form.n)],
        lambda: along_line(matrix, direction, few_bits if is_clear and second is not phi else bits),
        find_multiplicity,
    )


def _in_balls(matrix: Sequence[Sequence[Expr]], bits: int) -> dict[int, Sparse]:
    return {
        i: {j: in_a_ball(x, bits) for j, x in enumerate(row) if x is not ZERO} for i, row in enumerate(matrix)
    }


def _sparse(vector: Mapping[int, Ball]) -> Sparse:
    return {j: x for j, x in vector.items() if not x.is_zero()}


def _nullity(elimination: SparseElimination) -> int:
    """Of a square matrix, on the assumption that what is left of it is 0."""
    are_taken_for_zero(x for row in elimination.rows.values() for x in row.values())
    return len(elimination.rows)


def _constants(source: Source, place: int, vector: Sparse, n: int) -> tuple[Exact, ...]:
    """With the first entry that is not 0 positive."""
    support, entries = sorted(j for j, x in vector.items() if x != 0), [Exact(ZERO)] * n
    sign = 1 if vector[support[0]] > 0 else -1
    for j in support:
        entries[j] = Exact(computed(source, place * n + j) * sign if support[1:] else number(1))
    return tuple(entries)


def complex_basis(vectors: Sequence[Sequence[Exact]]) -> tuple[tuple[Exact, ...], ...]:
    """An orthonormal basis of a complex space from a real one, which is twice as long.

    The first entry of each vector that is not 0 is real and positive.
    """
    basis: list[list[Pair]] = []
    for given in vectors:
        if 2 * len(basis) == len(vectors):
            break
        vector = paired([x.formula for x in given])
        for other in basis:
            share = inner_product(other, vector).settled()
            vector = [(x - share * y).settled() for x, y in zip(vector, other, strict=True)]
        if first := next((x for x in vector if not x.is_zero), None):
            length = call("sqrt", inner_product(vector, vector).real * first.square_modulus())
            basis.append([(x * first.conjugate()).scaled(1 / length).settled() for x in vector])
    return tuple(tuple(map(Exact, alternating(vector))) for vector in basis)
