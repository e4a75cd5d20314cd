"""How far it is at least from a root to any other real root.

At a regular root: if every matrix in the enclosure of F′ on a box is regular, F is one-to-one there, by the
mean value theorem.

At nullity 1 (Lyapunov and Schmidt): one variable t and one equation f are set aside, so that the other
equations G have a regular Jacobian in the other variables on the whole box. Then G has at most one zero in
the box for each t. Those zeros form a curve through the root, which the bound on its slope keeps in the box
for all of the box's t. So every root in the box is a zero of f along that curve. There f has a zero of
multiplicity m at the root. If its m-th derivative is nowhere 0, it has no other, by Rolle's theorem.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, islice
from math import inf
from typing import NamedTuple

from flint import arb, arb_mat

from .._formulas.constants import Exact, decisive_bits, scale_of
from .._formulas.degrees import degrees
from .._formulas.expression import ONE, ZERO, Expr, Undefined, walk
from .._formulas.values import ValuesAt
from .._numbers.balls import Ball, enclosing, power_of_two, precision
from .._numbers.enclosed_matrices import RegularMatrix, preconditioner
from .._numbers.interval import Imprecise
from .._numbers.work import Work, WorkLimit
from .boxes import Boxes
from .kind import Kind
from .series import Recurrences, Series

_WORK = 4_000_000
_FIRST_BITS = 128
_FARTHEST = 1 << 18  # an exponent of 2 beyond that of any number in a problem
_SHARP_BITS = 32  # that the tests must have to spare at the root itself, so that rounding costs no radius
_WIDENINGS = 3  # of a box that the curve may leave
_WIDER = 1.25  # than the curve needs, since a wider box has a looser bound on the slope


@dataclass(frozen=True)
class Isolation:
    log2_radius: float  # no other root within this Euclidean distance; from about −260,000 to inf
    is_proved: bool


class _Curve(NamedTuple):
    recurrences: Recurrences
    t: int  # the index of a variable
    f: int  # and of an equation
    m: int


def isolation(
    equations: Sequence[Expr], jacobian: Sequence[Sequence[Expr]], at_root: ValuesAt, kind: Kind
) -> Isolation:
    """The largest power of two that the arguments above prove, or else a presumed one.

    A proof takes the nullity and m as given: they rest on the rule for when a constant is 0.
    """
    entries = [entry for row in jacobian for entry in row]
    scale = scale_of([*equations, *filter(None, map(at_root.unless_jump, walk([*equations, *entries])))])
    if kind.nullity <= 1 and kind.multiplicity:
        try:
            proved = _proved(equations, entries, at_root, kind, scale)
        except (WorkLimit, Undefined, Imprecise):
            proved = None
        if proved is not None:
            return Isolation(float(proved), True)
    return Isolation(_presumed(scale), False)


def without_jacobian(equations: Sequence[Expr], root: Sequence[Expr]) -> Isolation:
    """Of a root that a run has found where F is not differentiable."""
    return Isolation(_presumed(scale_of([*equations, *root])), False)


def _presumed(scale: int) -> float:
    """Roots come close only as far as the problem's constants make them.

    A constant of s bits puts a neighbour about 2^−s away, as in x²(x − c), and a product or quotient of
    three such constants 2^−3s. The 32 bits more are for what small constants can do by chance.
    """
    return -(32.0 + 3 * scale)


def _proved(
    equations: Sequence[Expr], entries: Sequence[Expr], at_root: ValuesAt, kind: Kind, scale: int
) -> float | None:
    work, bits, most = Work(_WORK), _FIRST_BITS, decisive_bits(scale)
    m = kind.multiplicity
    assert m
    if max(degrees(equations)) == m and 1 in (m, len(equations)):
        return inf  # a linear system, or a polynomial that has no zeros to spare
    curve = _Curve(Recurrences(equations), *_set_aside(entries, at_root, kind), m) if kind.nullity else None
    while True:
        with precision(bits), suppress(Imprecise):
            proof = _Proof(equations, entries, at_root, curve, bits, work)
            if proof.is_sharp():
                return _largest(proof.isolates)
        if bits == most:
            return None
        bits = min(4 * bits, most)


def _set_aside(entries: Sequence[Expr], at_root: ValuesAt, kind: Kind) -> tuple[int, int]:
    """The variable that moves most along the null vector φ, and the equation that depends most on the others.

    The terms ψᵢ F′ᵢⱼ of each column add up to 0. An equation is rated by its shares in those sums, which do
    not change when it is scaled.
    """
    phi, psi = kind.null_space[0], kind.left_null_space[0]
    n, involved = len(phi), [i for i, x in enumerate(psi) if x.rational != 0]
    with precision(_FIRST_BITS):
        ratings = dict.fromkeys(involved, 0.0)
        for j in range(n if involved[1:] else 0):
            terms = {
                i: abs(enclosing(psi[i]) * enclosing(Exact(at_root(entries[i * n + j])))) for i in involved
            }
            if (whole := sum(terms.values())) > 0:
                for i, term in terms.items():
                    ratings[i] += float(term / whole)
    return max(range(n), key=lambda j: round(abs(float(phi[j].value(53))), 9)), max(
        involved, key=lambda i: round(ratings[i], 9)
    )


class _Proof:
    """The arguments above, on boxes about the root. Make and use it at a precision of `bits`."""

    def __init__(
        self,
        equations: Sequence[Expr],
        entries: Sequence[Expr],
        at_root: ValuesAt,
        curve: _Curve | None,
        bits: int,
        work: Work,
    ) -> None:
        self._n, self._curve, self._bits, self._work = len(equations), curve, bits, work
        self._entries = list(entries)
        if curve:  # its unknowns are the variables other than t, and in t's place the value of −f
            self._entries[curve.t :: self._n] = [ONE if i == curve.f else ZERO for i in range(self._n)]
        parts = curve.recurrences.parts if curve else walk(equations)
        self._jumps = [part.args[0] for part in parts if part.op == "call" and part.data == "sign"]
        self._boxes = Boxes([*parts, *self._entries], at_root, bits, work)
        self._at_root = self._boxes.values([0] * self._n)
        work.multiply(self._n**3, bits)
        self._preconditioner = preconditioner(self._matrix(self._at_root))

    def is_sharp(self) -> bool:
        """Whether the precision is ample: at the root itself the tests pass with many bits to spare."""
        matrix = self._regular(self._at_root, 1 << _SHARP_BITS)
        if not self._curve:
            return True
        terms = list(islice(self._terms(self._at_root, matrix), self._curve.m))
        return terms[-1][self._curve.t].rel_accuracy_bits() >= _SHARP_BITS and terms[-1][self._curve.t] != 0

    def isolates(self, exponent: int) -> bool:
        """Whether it is proved that no other root lies within 2^exponent in every coordinate."""
        radius = power_of_two(exponent)
        half_widths = [radius] * self._n
        try:
            for _ in range(_WIDENINGS + 1):
                values = self._boxes.values(half_widths)
                matrix = self._regular(values)
                if not self._curve:
                    return True
                terms, t = self._terms(values, matrix), self._curve.t
                reach = [0 if j == t else x.abs_upper() * radius for j, x in enumerate(next(terms))]
                if all(needed < given for needed, given in zip(reach, half_widths, strict=True)):
                    return next(islice(terms, self._curve.m - 2, None))[t] != 0
                half_widths = [
                    given.max(needed * _WIDER).abs_upper()
                    for needed, given in zip(reach, half_widths, strict=True)
                ]
        except Imprecise:
            pass
        return False

    def _matrix(self, values: dict[Expr, Ball]) -> arb_mat:
        return arb_mat(self._n, self._n, [values[entry] for entry in self._entries])

    def _regular(self, values: dict[Expr, Ball], margin: int = 1) -> RegularMatrix:
        if any(values[argument].contains(0) for argument in self._jumps):
            raise Imprecise
        self._work.multiply(self._n**3 / 8 + 6 * self._n**2, self._bits)
        matrix = RegularMatrix(self._matrix(values), self._preconditioner, margin)
        self._work.multiply(matrix.multiplications, self._bits)
        return matrix

    def _terms(self, values: dict[Expr, Ball], matrix: RegularMatrix) -> Iterator[list[Ball]]:
        """The Taylor coefficients in t, from the first on, of the variables and, in t's place, of f.

        They hold at every point of the box, along the curve through it on which G is constant.
        """
        assert self._curve
        series, t = Series(self._curve.recurrences, values, _unless_zero), self._curve.t
        for k in count(1):
            own = arb(1) if k == 1 else None
            known, products = series.order(k, [own if j == t else None for j in range(self._n)])
            self._work.multiply(2 * products + 3 * self._n**2, self._bits)
            terms = matrix.solve([0 if x is None else -x for x in known])
            yield terms
            if self._n > 1:
                series.order(k, [own if j == t else x for j, x in enumerate(terms)])


def _unless_zero(x: Ball) -> Ball | None:
    return None if x.is_zero() else x


def _largest(holds: Callable[[int], bool]) -> int | None:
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
    except WorkLimit:
        pass
    return good
