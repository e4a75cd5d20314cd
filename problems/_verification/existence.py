"""That there is a root at a candidate: exactly, or by the interval Newton method.

If every matrix in an enclosure of F′ on a box X is regular, and c − F′(X)⁻¹F(c) lies in X for its centre c,
then X holds exactly one root, and that lies in this image (Moore, 1966).
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from hashlib import blake2b
from math import inf

from flint import arb, arb_mat, ctx

from .._formulas.constants.exact import Exact, Intervals, computed, scale_of, sign, strictly
from .._formulas.evaluation import Evaluation
from .._formulas.expression import ZERO, Expr, Undefined, factors_of, listing, walk
from .._formulas.functions import GATES
from .._formulas.lifting import MANY, Lifted
from .._formulas.values import ValuesAt
from .._input import limits
from .._numbers.arithmetic import Imprecise
from .._numbers.balls import (
    Ball,
    column,
    enclosing,
    from_interval,
    from_mpfr,
    log2_size,
    power_of_two,
    precision,
    to_interval,
    widened,
)
from .._numbers.elimination import RegularMatrix, preconditioner
from .._numbers.intervals import Interval
from .._roots.refinement.doubles import FloatMatrix

LABEL_BITS = 2048
"""To so many a root must agree with its candidate, whose label and doubles then serve for it."""

_GUARD_BITS = 128
_TRIES = 4  # each with four times the guard bits
_LEAST_GAIN = 8  # bits in a step. Newton's method gains fewer at a singular root, or far from any.


class EnclosedVector:
    """A `Source` of constants, from a function that encloses them at the current precision or raises
    `Imprecise`. It is given more bits until they are sharp, relative to the largest."""

    def __init__(self, kind: str, parts: Sequence[Expr], n: int, balls: Callable[[], list[Ball]]) -> None:
        """The `parts`, which are formulas in n variables, decide the constants."""
        self.identity = f"{kind}-{blake2b(listing(parts, n).encode(), digest_size=16).hexdigest()}"
        self.scale, self._balls = scale_of(parts), balls
        self._bits, self._best = 0, list[Ball]()

    def enclose(self, bits: int) -> list[Ball]:
        for tried in range(_TRIES if bits > self._bits else 0):
            with strictly(), precision(bits + (_GUARD_BITS << 2 * tried)), suppress(Imprecise, Undefined):
                size, self._best = _log2_largest(balls := self._balls()), balls
                if _log2_largest(x.rad() for x in balls) <= size - bits:
                    break
        if not self._best:
            raise Imprecise
        self._bits = max(self._bits, bits)
        return self._best

    def constants(self, bits: int) -> list[Expr]:
        return [computed(self, j) for j in range(len(self.enclose(bits)))]


def residual(form: Lifted, point: Sequence[Expr]) -> list[Expr]:
    """The entries of F at the point that are not shown to be 0."""
    check_divisors(at := form.at(point), [*form.terms, *form.outer])
    return [x for x in map(at, form.outer) if x is not ZERO]


def check_divisors(at: ValuesAt, formulas: Sequence[Expr]) -> None:
    """Raises `Undefined` unless each is shown not to be 0 there. Otherwise 0/0 could pass for 0."""
    for part in walk(formulas, lambda part: not part.variables):
        if any(k < 0 and not sign(at(base)) for base, k in factors_of(part)):
            raise Undefined("divides by zero")


def root_at(form: Lifted, candidate: Sequence[Expr]) -> Sequence[Expr] | None:
    """A root that agrees with the candidate, if one is proved to exist."""
    with suppress(Imprecise, Undefined):
        if all(x.op != "computed" for x in walk(candidate)) and not residual(form, candidate):
            return candidate
        source = EnclosedVector("root", [*form.equations, *candidate], form.n, _Newton(form, candidate))
        root = source.constants(LABEL_BITS)
        with precision(LABEL_BITS):
            centre = [enclosing(Exact(x)) for x in candidate]
            gaps = [x - c for x, c in zip(source.enclose(LABEL_BITS), centre, strict=True)]
            if _log2_largest(gaps) <= max(_log2_largest(centre), -source.scale) - LABEL_BITS + _LEAST_GAIN:
                return root
    return None


def has_no_root(form: Lifted, box: Sequence[Ball]) -> bool:
    """Whether that is proved."""
    with suppress(Imprecise, Undefined):
        return any(x.sign for x in _intervals(form.outer, _with_sums(form, box)))
    return False


def values_on(form: Lifted, formulas: Sequence[Expr], box: Sequence[Ball]) -> list[Ball]:
    """Of formulas in u and y, with u in the box. Raises `Imprecise` if one may jump or have no value."""
    return list(map(from_interval, _intervals(formulas, _with_sums(form, box))))


def _with_sums(form: Lifted, box: Sequence[Ball]) -> Sequence[Ball]:
    if not form.table:
        return box
    return [*box, *form.table.times_balls(list(map(from_interval, _intervals(form.terms, box))))]


def _intervals(formulas: Sequence[Expr], box: Sequence[Ball]) -> list[Interval]:
    values = Evaluation(_Continuous(ctx.prec), lambda j: to_interval(box[j]))
    return [values[formula] for formula in formulas]


class _Continuous(Intervals):
    """It raises `Imprecise` where a choice may go either way."""

    def call(self, function: str, x: Interval) -> Interval:
        value = super().call(function, x)
        if function in GATES and value.width:
            raise Imprecise
        return value


class _Newton:
    def __init__(self, form: Lifted, candidate: Sequence[Expr]) -> None:
        self._form, self._candidate = form, candidate
        self._unique_in: list[Ball] = []  # the first box, so that every precision gives the same root

    def __call__(self) -> list[Ball]:
        form, last = self._form, inf
        centre = [from_mpfr(Exact(x).value(ctx.prec)) for x in self._candidate]
        while True:
            f = values_on(form, form.outer, centre)
            steps = self._solved(centre, f)
            size, noise = _log2_largest(steps), max(_log2_largest(centre), -ctx.prec) - ctx.prec
            if size <= noise + _GUARD_BITS / 2 or size > last - _LEAST_GAIN:
                break
            centre, last = [(x - step).mid() for x, step in zip(centre, steps, strict=True)], size
        radius = power_of_two(int(max(size, noise)) + _LEAST_GAIN)
        steps = self._solved(box := [x + arb(0, radius) for x in centre], f)
        root = [x - step for x, step in zip(centre, steps, strict=True)]
        if not all(abs(step) < radius for step in steps):
            raise Imprecise
        self._unique_in = self._unique_in or box
        if not all(outer.contains(x) for outer, x in zip(self._unique_in, root, strict=True)):
            raise Imprecise
        return root

    def _solved(self, box: list[Ball], right: list[Ball]) -> list[Ball]:
        """Encloses A⁻¹·right for every A in an enclosure of F′ on the box, on which F is continuous."""
        form = self._form
        values = values_on(form, [*form.outer, *form.jacobian.numbers()], box)
        slopes = form.jacobian.holding(values[form.n :])
        with suppress(Imprecise):
            if form.n >= MANY and (inverse := FloatMatrix.of(slopes).inverse).is_proved:
                steps, bound = inverse.solve(column(right)), inverse.log2_bound(column(right))
                return [widened(x, bound + 1) for x in steps.entries()]
        if form.n > limits.DENSE_UNKNOWNS:
            raise Imprecise
        matrix = arb_mat(slopes.rows(enclosing))
        return RegularMatrix(matrix, preconditioner(matrix)).solve(right)


def _log2_largest(balls: Iterable[Ball]) -> float:
    return max(map(log2_size, balls))
