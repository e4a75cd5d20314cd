"""A root that has been found, as a `Source`: it is refined to whatever precision is asked for.

A `NewtonRoot` is regular, and is refined on the formulas as they are. A `DeflatedRoot` is any root, on the
equations that deflation has made regular there. A `CurveRoot` has nullity 0 or 1, in many unknowns.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from hashlib import blake2b
from itertools import islice
from math import inf
from typing import Any

import gmpy2
from flint import arb, ctx

from ..._formulas.constants.exact import Intervals, enclose, scale_of
from ..._formulas.derivatives import gradients
from ..._formulas.evaluation import Evaluation
from ..._formulas.expression import Expr, Undefined, listing, walk
from ..._formulas.lifting import Lifted
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import (
    Ball,
    Column,
    column,
    enclosing,
    from_interval,
    from_mpfr,
    log2_size,
    precision,
    to_interval,
)
from ..._numbers.elimination import SparseElimination, completely_pivoted
from ..._numbers.intervals import Interval
from .curve import ReducedCurve
from .manifolds import Manifold
from .newton import refine
from .paths import lifted_system

NEWTON_STEPS = 30  # ample for quadratic convergence; at a singular root a step gains one bit at most
LEAST_BITS = 256
_ATTEMPTS = 6
_FEW_BITS = 128


class NoRegularRoot(Undefined):
    def __init__(self) -> None:
        super().__init__("is not near a regular root")


class RefinedRoot(ABC):
    """Whoever finds it sets its `identity` and `scale`."""

    identity: str
    scale: int
    _balls: Sequence[Ball]
    _bits: int  # to which they are known
    _working: int  # the precision at which they were computed

    def enclose(self, bits: int) -> Sequence[Ball]:
        with precision(64):
            if bits > self._bits:
                self._refine(bits)
            return self._balls

    def rounded(self, bits: int) -> list[Any]:
        """The coordinates as `mpfr`s. Those that cannot be told from 0 at this precision are 0."""
        nearest = gmpy2.context(precision=bits)
        balls = self.enclose(bits + _FEW_BITS)
        return [nearest.plus(to_interval(x, self._working).low if x != 0 else 0.0) for x in balls]

    @abstractmethod
    def _refine(self, bits: int) -> None:
        """Calls `_keep` with at least so many bits."""

    def _keep(self, balls: Sequence[Ball], bits: int) -> None:
        self._balls, self._bits, self._working = balls, bits, ctx.prec


def newton_identity(equations: Sequence[Expr], start: Sequence[Expr]) -> str:
    return "newton-" + blake2b(listing([*equations, *start], len(start)).encode(), digest_size=16).hexdigest()


class NewtonRoot(RefinedRoot):
    """The root of these equations that Newton's method reaches from the start.

    Its work counts as that of reading the problem, since it is done in intervals as constants are.
    """

    def __init__(self, equations: Sequence[Expr], start: Sequence[Expr]) -> None:
        slopes = {(i, j): x for i, row in enumerate(gradients(equations)) for j, x in row.items()}
        self._residual, self._slopes = _InIntervals(equations), _InIntervals(list(slopes.values()))
        self._places = list(slopes)
        self.identity, self.scale = newton_identity(equations, start), scale_of([*equations, *start])
        rough = [enclose(x, LEAST_BITS).at(LEAST_BITS) for x in start]
        self._size = gmpy2.get_exp(max(x.magnitude for x in rough))
        with precision(LEAST_BITS):
            self._keep([from_mpfr(x.low) for x in rough], 0)

    def _refine(self, bits: int) -> None:
        try:
            if not self._bits:
                self._converge(LEAST_BITS)
            if bits > self._bits:
                self._converge(bits)
        except Imprecise:
            raise NoRegularRoot from None

    def _converge(self, bits: int) -> None:
        guard, known, shared = 128 + self.scale + 4 * len(self._balls), self._bits, None
        factor_bits = max(LEAST_BITS, bits // 8)

        def system(x: Column) -> tuple[Column, SparseElimination]:
            """Factoring costs n³, so late steps share factors that have a fraction of the precision."""
            nonlocal shared
            point, is_late = list(map(to_interval, x.entries())), known >= factor_bits
            with precision(factor_bits + guard):
                factors = shared if shared and is_late else self._factored(point)
            shared = factors if is_late else None
            return column(self._residual(point)), factors

        def solver(factors: SparseElimination, residual: Column) -> Column:
            with precision(factor_bits + guard):
                changes = factors.solve(dict(enumerate(residual.entries())))
                return column([changes[j] for j in range(len(changes))])

        with precision(bits + guard):
            start = column([x.lower() for x in self._balls])
            for step in islice(refine(system, solver, start), NEWTON_STEPS):
                changes = step.correction.entries()
                length = max(change.abs_upper() for change in changes)
                known = min(bits, self._size - log2_size(length))
                if known == bits or not any(change != 0 for change in changes):
                    root = step.x - step.correction.mid()  # with its rounding error, unlike an iterate
                    self._keep([x + arb(0, 2 * length) for x in root.entries()], bits)
                    return
        raise NoRegularRoot

    def _factored(self, point: Sequence[Interval]) -> SparseElimination:
        rows: dict[int, dict[int, Ball]] = {i: {} for i in range(len(point))}
        for (i, j), x in zip(self._places, self._slopes(point), strict=True):
            rows[i][j] = x
        factors = completely_pivoted(rows)
        if factors.rows:
            raise NoRegularRoot
        return factors


class _InIntervals:
    """The values of formulas at one point after another, as balls of the current precision."""

    def __init__(self, formulas: Sequence[Expr]) -> None:
        self._formulas, self._parts = formulas, walk(formulas, lambda part: not part.variables)

    def __call__(self, point: Sequence[Interval]) -> list[Ball]:
        values = Evaluation(Intervals(ctx.prec), point)
        values.compute(self._parts)
        return [from_interval(values[formula]) for formula in self._formulas]


class DeflatedRoot(RefinedRoot):
    """On a continuum of roots, the free coordinates are `held`."""

    def __init__(self, chosen: Manifold, point: Sequence[Ball], held: Mapping[int, Fraction]) -> None:
        self._chosen, self._held = chosen, held
        self._zeros = {j for j, x in enumerate(point) if x.contains(0)}
        self._keep_accurate(point)
        if any(value.denominator.bit_count() > 1 for value in held.values()):  # the search had them rounded
            self._project()

    def rounded(self, bits: int) -> list[Any]:
        """Only a held coordinate is at all likely to lie where the rounding changes."""
        values, nearest = super().rounded(bits), gmpy2.context(precision=bits)
        for j, x in self._held.items():
            values[j] = gmpy2.mpfr(gmpy2.mpq(x.numerator, x.denominator), bits, nearest)
        return values

    def _refine(self, bits: int) -> None:
        for attempt in range(_ATTEMPTS):
            if self._bits < 64:  # no precision is known to suffice
                break
            with precision(bits + self._working - self._bits + (64 << attempt)):
                self._project()
            if bits <= self._bits:
                return
        raise NoRegularRoot

    def _project(self) -> None:
        start = [enclosing(self._held[j]) if j in self._held else x for j, x in enumerate(self._balls)]
        with self._chosen.graph.bounded(inf):
            point = self._chosen.project(start)
        if point is None:
            raise NoRegularRoot
        self._keep_accurate(point)

    def _keep_accurate(self, point: Sequence[Ball]) -> None:
        balls = [arb(0) if j in self._zeros else x for j, x in enumerate(point)]
        self._keep(balls, min([ctx.prec, *(x.rel_accuracy_bits() for x in balls if x != 0)]))


class CurveRoot(RefinedRoot):
    def __init__(self, form: Lifted, curve: ReducedCurve, steps: int | None) -> None:
        self._form, self._curve, self.multiplicity = form, curve, curve.multiplicity
        self.scale = lifted_system(form).scale
        self._keep(curve.point, 0)
        self.steps = steps
        """After so many, Newton's method was seen to converge quadratically; None if it was not."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_curve": None}

    def rounded(self, bits: int) -> list[Any]:
        """The curve's error is absolute, so a small coordinate takes more bits."""
        lost = max((-log2_size(x) for x in self.enclose(bits + _FEW_BITS) if x != 0), default=0)
        if lost > self.scale + _FEW_BITS // 4:
            self.enclose(bits + _FEW_BITS + int(lost))
        return super().rounded(bits)

    @property
    def log2_bound(self) -> float:
        """For the derivatives of g that its multiplicity claims to vanish."""
        return self._curve.log2_error + 9

    def is_root(self, bits: int) -> bool:
        """Whether the derivatives of g that its multiplicity claims still vanish at this precision."""
        self.enclose(bits)
        with precision(_FEW_BITS):
            return self._curve.is_root

    def _refine(self, bits: int) -> None:
        with precision(bits + 2 * self.scale + _FEW_BITS):
            if self._curve is None:
                start = [x.mid() for x in self._balls]
                self._curve = ReducedCurve(lifted_system(self._form), start, self.multiplicity)
            self._curve.refine(bits + self.scale)
            self._keep(self._curve.point, bits)
