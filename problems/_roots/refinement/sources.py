"""A root that has been found, as a `Source`: it is refined to whatever precision is asked for."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from hashlib import blake2b
from itertools import islice
from math import inf
from typing import Any

import gmpy2
from flint import arb, ctx

from ..._formulas.constants import apply, enclose, scale_of
from ..._formulas.derivatives import jacobian
from ..._formulas.expression import Expr, Undefined, walk
from ..._formulas.lifting import Lifted
from ..._formulas.listing import listing
from ..._numbers.balls import Ball, enclosing, from_interval, from_mpfr, precision, to_interval
from ..._numbers.columns import Column, column
from ..._numbers.elimination import Elimination
from ..._numbers.interval import Imprecise, Interval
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


def newton_identity(equations: Sequence[Expr], start: Sequence[Expr]) -> str:
    return "newton-" + blake2b(listing([*equations, *start], len(start)).encode(), digest_size=16).hexdigest()


class NewtonRoot:
    """The root of these equations that Newton's method reaches from the start."""

    def __init__(self, equations: Sequence[Expr], start: Sequence[Expr]) -> None:
        self._equations, self._jacobian = equations, jacobian(equations, len(start))
        self.identity, self.scale = newton_identity(equations, start), scale_of([*equations, *start])
        self._root = [enclose(x, LEAST_BITS).at(LEAST_BITS) for x in start]
        self._size = gmpy2.get_exp(max(x.magnitude for x in self._root))
        self._bits = 0

    def enclose(self, bits: int) -> list[Interval]:
        try:
            if not self._bits:
                self._converge(LEAST_BITS)
            if bits > self._bits:
                self._converge(bits)
        except Imprecise:
            raise NoRegularRoot from None
        return self._root

    def _converge(self, bits: int) -> None:
        guard, known, shared = 128 + self.scale + 4 * len(self._root), self._bits, None
        factor_bits = max(LEAST_BITS, bits // 8)

        def system(x: Column) -> tuple[Column, Elimination]:
            """Factoring costs n³, so late steps share factors that have a fraction of the precision."""
            nonlocal shared
            point, is_late = list(map(to_interval, x.entries())), known >= factor_bits
            factors = shared if shared and is_late else self._factor(point, factor_bits + guard)
            shared = factors if is_late else None
            return column(list(map(from_interval, _values(self._equations, point, bits + guard)))), factors

        def solver(factors: Elimination, residual: Column) -> Column:
            changes = factors.solve(list(map(to_interval, residual.entries())))
            return column([arb(from_mpfr(x.low), from_mpfr(x.width)) for x in changes])

        with precision(bits + guard):
            start = column([from_mpfr(x.low) for x in self._root])
            for step in islice(refine(system, solver, start), NEWTON_STEPS):
                changes = list(map(to_interval, step.correction.entries()))
                length = max(change.magnitude for change in changes)
                known = self._size - gmpy2.get_exp(length) if length else bits
                if known >= bits or not any(change.sign for change in changes):
                    root = map(to_interval, step.taken().entries())
                    self._root, self._bits = [x.widened(length).widened(length) for x in root], bits
                    return
        raise NoRegularRoot

    def _factor(self, x: Sequence[Interval], bits: int) -> Elimination:
        n = len(x)
        entries = _values([entry for row in self._jacobian for entry in row], x, bits)
        factored = Elimination([entries[i * n : (i + 1) * n] for i in range(n)], bits)
        if factored.nullity:
            raise NoRegularRoot
        return factored


def _values(formulas: Sequence[Expr], x: Sequence[Interval], bits: int) -> list[Interval]:
    values: dict[Expr, Interval] = {}
    for part in walk(formulas):
        if part.op == "variable":
            values[part] = x[part.data].at(bits)
        else:
            values[part] = apply(part, [values[arg] for arg in part.args], bits)
    return [values[formula] for formula in formulas]


class DeflatedRoot:
    """On the equations that deflation has chosen, which are regular there.

    Its `identity` and `scale` are set from the root, whatever led to it.
    """

    identity: str
    scale: int

    def __init__(self, chosen: Manifold, point: Sequence[Ball], held: Mapping[int, Fraction]) -> None:
        self._chosen, self._held = chosen, held
        self._zeros = {j for j, x in enumerate(point) if x.contains(0)}
        self._keep(point)
        if any(value.denominator.bit_count() > 1 for value in held.values()):  # the search had them rounded
            self._refine()

    def _keep(self, point: Sequence[Ball]) -> None:
        balls = [arb(0) if j in self._zeros else x for j, x in enumerate(point)]
        self._root, self._working = [to_interval(x) for x in balls], ctx.prec
        self._bits = min([ctx.prec, *(x.rel_accuracy_bits() for x in balls if x != 0)])

    def enclose(self, bits: int) -> list[Interval]:
        with precision(64):
            for attempt in range(_ATTEMPTS):
                if bits <= self._bits:
                    return self._root
                if self._bits < 64:  # no precision is known to suffice
                    break
                with precision(bits + self._working - self._bits + (64 << attempt)):
                    self._refine()
        raise NoRegularRoot

    def _refine(self) -> None:
        held = self._held
        start = [enclosing(held[j]) if j in held else from_interval(x) for j, x in enumerate(self._root)]
        with self._chosen.graph.bounded(inf):
            point = self._chosen.project(start)
        if point is None:
            raise NoRegularRoot
        self._keep(point)

    def rounded(self, bits: int) -> list[Any]:
        """The coordinates as `mpfr`s. Only a held one is at all likely to lie where the rounding changes."""
        nearest = gmpy2.context(precision=bits)
        values = [nearest.plus(x.low) for x in self.enclose(bits + 128)]
        for j, x in self._held.items():
            values[j] = gmpy2.mpfr(gmpy2.mpq(x.numerator, x.denominator), bits, nearest)
        return values


class CurveRoot:
    """In many unknowns. Whoever finds it sets its `identity` and `scale`."""

    identity: str
    scale: int

    def __init__(self, form: Lifted, curve: ReducedCurve, steps: int | None) -> None:
        self._form, self._curve, self.multiplicity = form, curve, curve.multiplicity
        self.steps = steps
        """After so many, Newton's method was seen to converge quadratically; None if it was not."""
        self.scale, self._known = lifted_system(form).scale, (0, list[Interval]())

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_curve": None}

    def enclose(self, bits: int) -> list[Interval]:
        with precision(bits + 2 * self.scale + _FEW_BITS):
            if bits > self._known[0]:
                if self._curve is None:
                    start = [from_interval(x).mid() for x in self._known[1]]
                    self._curve = ReducedCurve(lifted_system(self._form), start, self.multiplicity)
                self._curve.refine(bits + self.scale)
                self._known = bits, list(map(to_interval, self._curve.point))
        return self._known[1]

    def rounded(self, bits: int) -> list[Any]:
        """The coordinates as `mpfr`s. Those that cannot be told from 0 at this precision are 0."""
        values = self.enclose(bits + _FEW_BITS)
        lost = max((-gmpy2.get_exp(x.magnitude) for x in values if x.sign), default=0)
        if lost > self.scale + _FEW_BITS // 4:
            values = self.enclose(bits + _FEW_BITS + lost)
        nearest = gmpy2.context(precision=bits)
        return [nearest.plus(x.low if x.sign else 0.0) for x in values]

    @property
    def log2_bound(self) -> float:
        """For the derivatives of g that its multiplicity claims to vanish."""
        return self._curve.log2_error + 9

    def is_root(self, bits: int) -> bool:
        """Whether the derivatives of g that its multiplicity claims still vanish at this precision."""
        self.enclose(bits)
        with precision(_FEW_BITS):
            return self._curve.is_root
