"""The search in many unknowns, for a root of nullity 0 or 1. Whatever costs n³ is done in doubles.

Newton's method runs for as long as it takes to tell the multiplicity, and a curve then gives the digits.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import inf

from ..._formulas.constants.exact import decisive_bits
from ..._formulas.lifting import Lifted
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, Column, column
from ..._numbers.tables import Structured
from ..refinement.curve import ReducedCurve
from ..refinement.doubles import FloatMatrix
from ..refinement.manifolds import least_distance
from ..refinement.newton import refine, squared_norm
from ..refinement.paths import LiftedSystem, PathDerivatives, lifted_system
from ..refinement.sources import (
    CurveRoot,
)

_STEPS = 60
_GUESSES = 4  # of the multiplicity from the rate, each of which may be in vain
_HIGHEST_MULTIPLICITY = 8
_ILL_CONDITIONED = 2.0**40
_QUADRATIC = 1 / 64  # a ratio of steps that no multiple root gives
_STEADY = 0.02  # by which the ratio may change from step to step at a multiple root
_FEW_BITS = 128


def root_on_curve(form: Lifted, near: Sequence[Ball], reach: Ball) -> CurveRoot | None:
    """As `find_root`, for the roots that a curve leads to. Use it within `precision`."""
    equations = lifted_system(form)
    with suppress(Imprecise):
        for x, multiplicities, steps in _guesses(equations, list(near)):
            if least_distance(x, near) > 16 * reach:
                return None
            for multiplicity in multiplicities:
                with suppress(Imprecise):
                    if curve := _root_from(equations, x, multiplicity):
                        return (
                            None
                            if least_distance(curve.point, near) > reach
                            else CurveRoot(form, curve, steps)
                        )
    return None


def _guesses(
    equations: LiftedSystem, x: list[Ball]
) -> Iterator[tuple[list[Ball], Sequence[int], int | None]]:
    """Each iterate, with the multiplicities worth trying from it. At a root of m, steps shrink by 1 − 1/m."""
    guesses, last_size, last_ratio = _GUESSES, None, inf
    for count, step in enumerate(refine(PathDerivatives(equations).linearised, _in_doubles, column(x))):
        x, size = step.taken().entries(), squared_norm(step.correction).sqrt().mid()
        ratio = 0 if size.is_zero() else inf if last_size is None else float(size / last_size)
        if ratio < _QUADRATIC:
            yield x, [1], count
        elif guesses and abs(ratio - last_ratio) < _STEADY and 0.4 < ratio < 1 - 0.9 / _HIGHEST_MULTIPLICITY:
            guesses, ratio = guesses - 1, inf
            yield x, [round(1 / (1 - last_ratio))], None
        else:
            yield x, [], None
        if size.is_zero() or count + 1 == _STEPS:
            return
        last_size, last_ratio = size, ratio
    yield x, range(1, _HIGHEST_MULTIPLICITY + 1), None  # F′ is singular there, as far as doubles tell


def _in_doubles(jacobian: Structured, residual: Column) -> Column | None:
    matrix = FloatMatrix.of(jacobian)
    try:
        inverse = matrix.inverse
    except Imprecise:
        return None
    return None if inverse.condition > _ILL_CONDITIONED else inverse.solve(residual)


def _root_from(equations: LiftedSystem, x: list[Ball], multiplicity: int) -> ReducedCurve | None:
    """A cluster is never taken for a multiple root. Of a pair, the result is the member on the side of x."""
    curve = ReducedCurve(equations, x, multiplicity)
    for bits in (_FEW_BITS, decisive_bits(equations.scale)):
        curve.refine(bits)
        if not curve.is_root:
            if multiplicity > 2 or (member := curve.beside(x)) is None:
                return None
            member.refine(bits)
            return member
    return curve
