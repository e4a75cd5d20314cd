"""That a box about a root holds no other root.

At a regular root: if every matrix in the enclosure of F′ on the box is regular, F is one-to-one there, by the
mean value theorem.

At a singular root, as many variables t and equations f as its nullity are set aside. If the other equations G
have a regular Jacobian in the other variables y on the box, G has at most one zero there for each t. One such
zero y(t) is known: it continues the root along the segment from 0 to t, and a bound on its slope keeps it in
an inner box, which is only as wide in y as that takes (Picard's argument). So every root in the box solves
the reduced equations f(t, y(t)) = 0. Taylor arithmetic with the whole inner box as its base point encloses
their coefficients at every t, and `reduced` concludes from those.
"""

from collections.abc import Iterator, Sequence
from itertools import count, islice

from flint import arb, arb_mat, ctx

from ..._formulas.constants.exact import Exact, Intervals
from ..._formulas.evaluation import Balls, Evaluation
from ..._formulas.expression import ONE, ZERO, Expr, TooLarge, walk
from ..._formulas.functions import FUNCTIONS
from ..._formulas.series import Series
from ..._formulas.values import ValuesAt
from ..._input.budget import Budget
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, enclosing, from_interval, power_of_two, to_interval
from ..._numbers.elimination import RegularMatrix, Sparse, preconditioner
from ..._numbers.fields import WideBalls
from ..._numbers.intervals import Interval
from ..classification.reduction import Forms
from .reduced import Splitting

_SHARP_BITS = 32  # that the tests must have to spare at the root itself, so that rounding costs no radius
_WIDER = 1.25  # than y(t) needs the inner box to be, since a wider box has a looser bound on the slope
_THIN_TRIES = 3  # after which every y gets the radius at least: each try finds only one more link of a chain
_TRIES = 5
_COST_OF_A_CALL = 100  # in multiplications


class BoxProof:
    """Make and use it at a precision of `bits`. It raises `Imprecise` unless that is ample."""

    def __init__(
        self,
        equations: Sequence[Expr],
        jacobian: Sequence[Sequence[Expr]],
        at_root: ValuesAt,
        split: Splitting | None,
        bits: int,
        budget: Budget,
    ) -> None:
        self._n, self._split, self._bits, self._budget = len(equations), split, bits, budget
        self._entries = [entry for row in jacobian for entry in row]
        if split:  # the matrix of the linear systems for y and, in the places of t, for −f
            for t, f in zip(split.variables, split.equations, strict=True):
                self._entries[t :: self._n] = [ONE if i == f else ZERO for i in range(self._n)]
        self._jumps = _jumps(walk(equations))
        parts = split.jets.cut_off(split.argument.degree) if split else equations
        self._boxes, self._kinks = Boxes([*parts, *self._entries], at_root, budget), _jumps(parts)
        values = self._boxes.values([0] * self._n)
        budget.multiply(self._n**3, bits)
        self._preconditioner = preconditioner(self._matrix(values))
        self._regular(values, margin=1 << _SHARP_BITS)
        if split:
            terms = self._terms(split, values)
            self._slopes = self._steepest(split, next(terms))
            highest = self._reduced(split, terms)
            blurred = [{m: arb(x.mid(), x.rad() * 2**_SHARP_BITS) for m, x in f.items()} for f in highest]
            if not split.argument.holds(blurred, arb(0)):
                raise Imprecise

    def isolates(self, exponent: int) -> bool:
        """Whether it is proved that no other root lies within 2^exponent in every coordinate."""
        radius = power_of_two(exponent)
        try:
            inner = self._inner_box(self._split, radius) if self._split else [radius] * self._n
            if inner is not None:
                self._regular(self._boxes.values([radius.max(x) for x in inner]))
        except Imprecise:
            return False
        return inner is not None

    def _inner_box(self, split: Splitting, radius: Ball) -> list[Ball] | None:
        """The half widths of one in which y(t) stays, if the reduced equations have no other zero there."""
        slopes, widths = self._slopes, [arb(int(j in split.variables)) for j in range(self._n)]  # in radii
        for tried in range(_TRIES):
            least = int(tried >= _THIN_TRIES)
            widths = [
                x.max(_WIDER * slope).max(least).abs_upper() for x, slope in zip(widths, slopes, strict=True)
            ]
            half_widths = [x * radius for x in widths]
            terms = self._terms(split, self._boxes.values(half_widths))
            slopes = self._steepest(split, next(terms))
            if all(slope <= x for x, slope in zip(widths, slopes, strict=True)):
                return half_widths if split.argument.holds(self._reduced(split, terms), radius) else None
        return None

    def _matrix(self, values: dict[Expr, Ball]) -> arb_mat:
        return arb_mat(self._n, self._n, [values[entry] for entry in self._entries])

    def _regular(self, values: dict[Expr, Ball], margin: int = 1) -> RegularMatrix:
        _avoid(self._jumps, values)
        self._budget.multiply(self._n**3 / 8 + 6 * self._n**2, self._bits)
        matrix = RegularMatrix(self._matrix(values), self._preconditioner, margin)
        self._budget.multiply(matrix.multiplications, self._bits)
        return matrix

    def _terms(self, split: Splitting, values: dict[Expr, Ball]) -> Iterator[list[Sparse]]:
        """The Taylor terms in t of degree 1, 2, 3 … of each y and, in the places of t, of −f.

        They hold at every point of the box, on the manifold through it where G is constant.
        """
        _avoid(self._kinks, values)
        matrix = self._regular(values)
        forms = Forms(len(split.variables), WideBalls(self._bits), self._budget)
        series = Series(split.jets, values.__getitem__, forms.kept, forms.spend_on_series)
        for k in count(1):
            own = dict(zip(split.variables, forms.variables(), strict=True)) if k == 1 else {}
            known = series.order(k, [own.get(j) for j in range(self._n)])
            right, terms = [forms.terms(x, k) for x in known], [Sparse() for _ in known]
            for monomial in sorted({monomial for x in right for monomial in x}):
                self._budget.multiply(20 * self._n + 3 * self._n**2, self._bits)
                for found, x in zip(terms, matrix.solve([-x.get(monomial, 0) for x in right]), strict=True):
                    found[monomial] = x
            yield terms
            if self._n > len(split.variables):
                series.order(
                    k, [own.get(j) if j in split.variables else forms.of(x) for j, x in enumerate(terms)]
                )

    def _steepest(self, split: Splitting, linear: list[Sparse]) -> list[Ball]:
        """For each y, how far it may move while no t moves farther than 1."""
        return [
            sum((x.abs_upper() for x in terms.values() if j not in split.variables), arb(0)).abs_upper()
            for j, terms in enumerate(linear)
        ]

    def _reduced(self, split: Splitting, later_terms: Iterator[list[Sparse]]) -> list[Sparse]:
        """The terms that the argument needs, from those of degree 2 and on."""
        terms = next(islice(later_terms, split.argument.degree - 2, None))
        return [terms[t] for t in split.variables]


def _jumps(parts: Sequence[Expr]) -> list[Expr]:
    """The formulas at whose zeros one of these parts jumps."""
    return [part.args[0] for part in parts if part.op == "call" and FUNCTIONS[part.data].jumps]


def _avoid(formulas: Sequence[Expr], values: dict[Expr, Ball]) -> None:
    if any(values[formula].contains(0) for formula in formulas):
        raise Imprecise


class Boxes:
    """Make and use it at one precision."""

    def __init__(self, formulas: Sequence[Expr], at_root: ValuesAt, budget: Budget) -> None:
        self._budget, self._centre = budget, [enclosing(Exact(x)) for x in at_root.point]
        self._parts = walk(formulas, lambda part: not part.variables)
        leaves = {*formulas, *(arg for part in self._parts for arg in part.args)}
        self._constants = {leaf: enclosing(Exact(at_root(leaf))) for leaf in leaves if not leaf.variables}
        self._cost = sum(
            _COST_OF_A_CALL if part.op in ("call", "power") else 3 + 2 * len(part.args)
            for part in self._parts
        )
        budget.multiply(4 * self._cost, ctx.prec)

    def values(self, half_widths: Sequence[Ball]) -> dict[Expr, Ball]:
        """Of the formulas and their parts. Raises `Imprecise` unless all are defined on the whole box."""
        self._budget.multiply(self._cost, ctx.prec)
        values = _OnBox([x + arb(0, radius) for x, radius in zip(self._centre, half_widths, strict=True)])
        values.update(self._constants)
        try:
            values.compute(self._parts)
        except TooLarge:
            raise Imprecise from None
        return values


class _OnBox(Evaluation):
    """On wide balls. Functions are taken on intervals, which are sharper wherever those are monotonic, and
    keep an end at 0, as the root of abs(x) needs."""

    def __init__(self, box: Sequence[Ball]) -> None:
        super().__init__(Balls(), box)
        self._on_intervals, self._intervals = _FromZero(ctx.prec), dict[Expr, Interval]()

    def value(self, part: Expr) -> Ball:
        if part.op == "power" or (part.op == "call" and not FUNCTIONS[part.data].periodic):
            args = [self._intervals.get(arg) or to_interval(self[arg]) for arg in part.args]
            self._intervals[part] = part.applied(self._on_intervals, args)
            value = from_interval(self._intervals[part])
        else:
            value = super().value(part)
        if not value.is_finite():
            raise Imprecise
        return value


class _FromZero(Intervals):
    """A positive power also rises from 0."""

    def power(self, base: Interval, exponent: Interval) -> Interval:
        if base.low != 0 or exponent.sign <= 0:
            return super().power(base, exponent)
        top = Interval(base.high, base.high, self.bits)
        return Interval(base.low, super().power(top, exponent).high, self.bits) if base.high else top
