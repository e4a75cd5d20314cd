"""The null spaces of F′ at a root: by elimination on intervals, or for many unknowns by refinement."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from hashlib import blake2b
from itertools import islice
from typing import NamedTuple

from .._formulas.constants import Exact, Source, computed, decisive_bits, enclose, scale_of
from .._formulas.expression import ZERO, Expr, Undefined, canonical_text, number
from .._formulas.gaps import has_levelled
from .._formulas.lifting import MANY, Lifted
from .._formulas.values import ValuesAt
from .._input import limits
from .._input.budget import OverBudget
from .._numbers.assumed import Assumed, are_taken_for_zero, assume
from .._numbers.balls import power_of_two, precision
from .._numbers.elimination import Elimination, Pivots, dot
from .._numbers.interval import Imprecise, Interval
from .exactly import ExactRoot
from .large.null_vectors import FEW_BITS, Linearised, NullVector, along_line
from .large.rational import rational_rank
from .multiplicity import Multiplicity, multiplicity
from .refinement.graph import in_a_ball
from .search.many_unknowns import root_on_curve
from .taylor import Taylor

_FEW_BITS = 192
UNKNOWN = Multiplicity(
    None, None, "With so many unknowns, only a low multiplicity is found. The root may not be isolated."
)

Terms = Iterator[tuple[list[Interval], int]]


class NullSpaces(NamedTuple):
    """An enclosure here that contains 0 stands for 0, and so does one of ψᵀφ or of ψ times a term."""

    right: list[list[Interval]]
    left: list[list[Interval]]
    constants: Callable[[], list[tuple[Exact, ...]]]
    """The same vectors, first the right ones, to any precision."""
    terms: Callable[[], Terms]
    """Multiples of those of F(ū + tφ), from t on, each with the multiplications so far."""
    multiplicity: Callable[[], Multiplicity]


def null_spaces(form: Lifted, at_root: ValuesAt, is_complex: bool) -> tuple[int, Callable[[], NullSpaces]]:
    """The real nullity, and the spaces, which wait to be asked for where they would cost far more."""
    nullity, spaces = _by_enclosures(form, at_root, is_complex)
    if nullity and has_levelled(at_root.found()):
        with suppress(OverBudget, Imprecise):
            if not (found := len(ExactRoot(form.equations, at_root.point[: form.n]).left)):
                return 0, spaces
            if found != nullity:
                raise Undefined("has a rank that rests on a number too small for any precision")
    return nullity, spaces


def _by_enclosures(form: Lifted, at_root: ValuesAt, is_complex: bool) -> tuple[int, Callable[[], NullSpaces]]:
    eliminated = cache(lambda: _Eliminated.of(form, at_root))
    by_elimination = cache(lambda: _by_elimination(form, eliminated(), is_complex))
    if form.n >= MANY:
        with suppress(Imprecise):
            spaces = _by_refinement(form, at_root, is_complex)
            return len(spaces.right), lambda: spaces
        if (found := rational_rank(form.jacobian.map(at_root))) is not None:
            return form.n - found, by_elimination
    with suppress(Imprecise):  # few bits prove that the rank is full, which is the common case
        if not _eliminate(_matrix(form, form.in_u(at_root)), _FEW_BITS).nullity:
            return 0, by_elimination
    are_taken_for_zero(eliminated().elimination.leftover)
    return eliminated().elimination.nullity, by_elimination


def rank(form: Lifted, at_point: ValuesAt) -> int:
    """Of F′ at a point."""
    return form.n - null_spaces(form, at_point, False)[0]


class _Eliminated(NamedTuple):
    """F′ at the root, at the precision that decides what is 0."""

    at_root: ValuesAt
    matrix: list[list[Expr]]
    scale: int
    elimination: Elimination

    @classmethod
    def of(cls, form: Lifted, at_root: ValuesAt) -> "_Eliminated":
        matrix = _matrix(form, at_root := form.in_u(at_root))
        scale = _scale(matrix, at_root)
        return cls(at_root, matrix, scale, _eliminate(matrix, decisive_bits(scale)))


def _by_elimination(form: Lifted, eliminated: _Eliminated, is_complex: bool) -> NullSpaces:
    at_root, matrix, scale, elimination = eliminated
    bits = decisive_bits(scale)
    source, nullity = _NullVectors(matrix, elimination.pivots, scale), elimination.nullity
    vectors = source.keep(elimination)

    def terms() -> Terms:
        taylor = Taylor(at_root, vectors[0], bits)
        return ((term, taylor.work) for term in taylor.coefficients(form.equations))

    return NullSpaces(
        vectors[:nullity],
        vectors[nullity:],
        lambda: [_constants(source, place, vector) for place, vector in enumerate(vectors)],
        terms,
        partial(
            multiplicity,
            form.equations,
            matrix,
            at_root.point,
            nullity // (1 + is_complex),
            scale,
            is_complex,
        ),
    )


def _by_refinement(form: Lifted, at_root: ValuesAt, is_complex: bool) -> NullSpaces:
    """Raises `Imprecise` unless doubles prove that the nullity is at most 1."""
    matrix = Linearised(form, at_root)
    regular = NullSpaces([], [], list, lambda: iter(()), lambda: Multiplicity(1, 0))
    if matrix.is_regular:
        return regular
    if not (bordered := matrix.floats.bordered()).inverse.is_proved:
        raise Imprecise
    right, left = (NullVector(matrix, bordered, is_left) for is_left in (False, True))
    if not right.is_null():
        return regular
    bits = decisive_bits(matrix.scale)
    phi, psi = right.enclose(bits), left.enclose(FEW_BITS)
    try:
        second = next(islice(along_line(matrix, phi, FEW_BITS + matrix.scale), 1, None))[0]
    except Imprecise:  # F is not smooth
        second = phi
    is_clear = all(x.sign for x in (*psi, dot(psi, phi), dot(psi, second)))
    if not is_clear:
        psi = left.enclose(bits)

    def find_multiplicity() -> Multiplicity:
        if form.n <= limits.DENSE_UNKNOWNS:
            return _by_elimination(form, _Eliminated.of(form, at_root), is_complex).multiplicity()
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
        lambda: [_constants(right, 0, phi), _constants(left, 0, psi)],
        partial(along_line, matrix, phi, FEW_BITS + matrix.scale if is_clear and second is not phi else bits),
        find_multiplicity,
    )


def _matrix(form: Lifted, at_point: ValuesAt) -> list[list[Expr]]:
    return [[entry if entry is ZERO else at_point(entry) for entry in row] for row in form.derivatives]


class _NullVectors:
    """Both bases, one vector after another, at any precision."""

    def __init__(self, matrix: Sequence[Sequence[Expr]], pivots: Pivots, scale: int) -> None:
        self._matrix, self._pivots, self.scale = matrix, pivots, scale
        text = canonical_text(entry for row in matrix for entry in row) + str(pivots)
        self.identity = "null-" + blake2b(text.encode(), digest_size=16).hexdigest()
        self._bits, self._entries = 0, list[Interval]()

    def keep(self, elimination: Elimination) -> list[list[Interval]]:
        vectors = []
        for vector in (*elimination.null_space(), *elimination.left_null_space()):
            length = dot(vector, vector).rising("sqrt")
            vectors.append([x / length for x in vector])
        self._bits, self._entries = elimination.bits, [x for vector in vectors for x in vector]
        return vectors

    def enclose(self, bits: int) -> list[Interval]:
        if bits > self._bits:
            self.keep(_eliminate(self._matrix, bits + 4 * len(self._matrix), self._pivots))
        return self._entries


def _eliminate(matrix: Sequence[Sequence[Expr]], bits: int, pivots: Pivots | None = None) -> Elimination:
    zero = Interval.of(0, bits)
    return Elimination(
        [[zero if x is ZERO else enclose(x, bits) for x in row] for row in matrix], bits, pivots
    )


def _constants(source: Source, place: int, vector: Sequence[Interval]) -> tuple[Exact, ...]:
    signs, entries = {j: x.sign for j, x in enumerate(vector) if x.sign}, [Exact(ZERO)] * len(vector)
    first = next(iter(signs.values()))
    for j in signs:
        entries[j] = Exact(computed(source, place * len(vector) + j) * first if len(signs) > 1 else number(1))
    return tuple(entries)


def _scale(matrix: Sequence[Sequence[Expr]], at_point: ValuesAt) -> int:
    return scale_of([*(entry for row in matrix for entry in row), *at_point.found()])
