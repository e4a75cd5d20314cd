"""From a point to the root nearby, by Newton's method for as long as it takes to tell the multiplicity."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import inf
from typing import Any

import gmpy2

from ..._formulas.constants import decisive_bits
from ..._formulas.lifting import Lifted
from ..._numbers.balls import Ball, from_interval, precision, to_interval
from ..._numbers.columns import column
from ..._numbers.interval import Imprecise, Interval
from .curve import Curve
from .equations import Equations, Path, equations_of
from .floats import FloatMatrix

_STEPS = 60
_GUESSES = 4  # of the multiplicity from the rate, each of which may be in vain
_HIGHEST_MULTIPLICITY = 8
_ILL_CONDITIONED = 2.0**40
_QUADRATIC = 1 / 64  # a ratio of steps that no multiple root gives
_STEADY = 0.02  # by which the ratio may change from step to step at a multiple root
_FEW_BITS = 128


class CurveRoot:
    """A `Source`. Whoever finds it sets its `identity` and `scale`."""

    identity: str
    scale: int

    def __init__(self, form: Lifted, curve: Curve, steps: int | None) -> None:
        self._form, self._curve, self.multiplicity = form, curve, curve.multiplicity
        self.steps = steps
        """After so many, Newton's method was seen to converge quadratically; None if it was not."""
        self.scale, self._known = equations_of(form).scale, (0, list[Interval]())

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_curve": None}

    def enclose(self, bits: int) -> list[Interval]:
        with precision(bits + 2 * self.scale + _FEW_BITS):
            if bits > self._known[0]:
                if self._curve is None:
                    start = [from_interval(x).mid() for x in self._known[1]]
                    self._curve = Curve(equations_of(self._form), start, self.multiplicity)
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


def seek(form: Lifted, near: Sequence[Ball], reach: Ball) -> CurveRoot | None:
    """As `find_root`, for the roots that a curve leads to. Use it within `precision`."""
    equations = equations_of(form)

    def is_within(x: Sequence[Ball], factor: int = 1) -> bool:
        gaps = [(a - b).abs_lower() for a, b in zip(x, near, strict=True)]
        return not sum(gap * gap for gap in gaps) > (factor * reach) ** 2

    with suppress(Imprecise):
        for x, multiplicities, steps in _guesses(equations, list(near)):
            if not is_within(x, 16):
                return None
            for multiplicity in multiplicities:
                with suppress(Imprecise):
                    if curve := _root_from(equations, x, multiplicity):
                        return CurveRoot(form, curve, steps) if is_within(curve.point) else None
    return None


def _guesses(equations: Equations, x: list[Ball]) -> Iterator[tuple[list[Ball], Sequence[int], int | None]]:
    """Each iterate, with the multiplicities worth trying from it. At a root of m, steps shrink by 1 − 1/m."""
    path, guesses, last_size, last_ratio = Path(equations), _GUESSES, None, inf
    for count in range(_STEPS):
        residual, inverse = column(path.derivative(0, x)), None
        matrix = FloatMatrix.of(path.jacobian())
        with suppress(Imprecise):
            inverse = matrix.inverse
        if inverse is None or inverse.condition > _ILL_CONDITIONED:
            yield x, range(1, _HIGHEST_MULTIPLICITY + 1), None
            return
        step = inverse.solve(residual)[0]
        size = (step.transpose() * step)[0, 0].sqrt().mid()
        ratio = 0 if size.is_zero() else inf if last_size is None else float(size / last_size)
        x = (column(x) - step).mid().entries()
        if ratio < _QUADRATIC:
            yield x, [1], count
            if size.is_zero():
                return
        elif guesses and abs(ratio - last_ratio) < _STEADY and 0.4 < ratio < 1 - 0.9 / _HIGHEST_MULTIPLICITY:
            guesses, ratio = guesses - 1, inf
            yield x, [round(1 / (1 - last_ratio))], None
        else:
            yield x, [], None
        last_size, last_ratio = size, ratio


def _root_from(equations: Equations, x: list[Ball], multiplicity: int) -> Curve | None:
    """A cluster is never taken for a multiple root. Of a pair, the result is the member on the side of x."""
    curve = Curve(equations, x, multiplicity)
    for bits in (_FEW_BITS, decisive_bits(equations.scale)):
        curve.refine(bits)
        if not curve.is_root:
            if multiplicity > 2 or (member := curve.beside(x)) is None:
                return None
            member.refine(bits)
            return member
    return curve
