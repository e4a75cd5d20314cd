"""The linear rates of iterations u ↦ g(u) at a root, which are the spectral radii of g′(ū)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import arb, arb_mat

from ..._formulas.constants.exact import decisive_bits, in_a_ball, scale_of
from ..._formulas.expression import ZERO, Expr
from ..._formulas.lifting import Lifted
from ..._formulas.posing import LongFit, Objective
from ..._formulas.values import ValuesAt
from ..._numbers.balls import Ball, enclosing, precision

_FEW_BITS, _SQUARINGS = 256, 64
_SHARP = 100  # bits of g′(ū) that are known, beside its largest entry


class Contraction(NamedTuple):
    factor: float
    """Above 1 the root repels. It is 0 where g′(ū) is, and convergence is then at least quadratic."""
    is_steady: bool
    """Whether one real eigenvalue leads. Only then does the ratio of successive errors tend to the factor."""


def of_gauss_newton(objective: Objective, form: Lifted, at_root: ValuesAt) -> Contraction | None:
    """g′ = I − (JᵀJ)⁻¹∇²f, which is −(JᵀJ)⁻¹ Σ rᵢ∇²rᵢ. None unless J has full rank."""
    if isinstance(objective, LongFit):
        return _of_step(
            form, at_root, lambda: _in_balls([[*map(at_root, x)] for x in objective.normal_matrix])
        )
    rows = [[at_root(row.get(j, ZERO)) for j in range(form.n)] for row in objective.slopes]

    def normal_matrix() -> arb_mat:
        J = _in_balls(rows)
        return J.transpose() * J

    return _of_step(form, at_root, normal_matrix)


def of_picard(form: Lifted, at_root: ValuesAt) -> Contraction | None:
    """g′ = I − F′."""
    return _of_step(form, at_root, lambda: _identity(form.n))


def _of_step(form: Lifted, at_root: ValuesAt, matrix: Callable[[], arb_mat]) -> Contraction | None:
    """For the step −A⁻¹F, where `matrix` gives A at the root."""
    jacobian = form.jacobian.map(at_root)
    for bits in (_FEW_BITS, most := decisive_bits(scale_of(jacobian.numbers()))):
        with precision(bits):
            solved = matrix().solve(arb_mat(jacobian.map(in_a_ball).rows(enclosing)), nonstop=True)
            entries = (slope := _identity(form.n) - solved).entries()
            if not all(x.is_finite() for x in entries):
                continue
            if bits == most and all(x.contains(0) for x in entries):
                return Contraction(0.0, True)
            if max(x.rad() for x in entries) * 2**_SHARP < _size(slope):
                return _by_powers(slope.mid())
    return None


def _by_powers(matrix: arb_mat) -> Contraction | None:
    """By Gelfand's formula, which no bad scaling of the variables harms. None if a power is 0."""
    power, logarithm = matrix, arb(0)
    with precision(_FEW_BITS):
        for k in range(_SQUARINGS):
            if not (size := _size(power)) > 0:
                return None
            logarithm += size.log() / 2**k
            scaled = (power / size).mid()
            power = (scaled * scaled).mid()
        factor = logarithm.exp()
        gap = min(_size(matrix * scaled - side * factor * scaled) for side in (1, -1))
        return Contraction(float(factor), bool(gap < factor * 1e-12))


def _size(matrix: arb_mat) -> Ball:
    return max(abs(x.mid()) for x in matrix.entries())


def _identity(n: int) -> arb_mat:
    return arb_mat(n, n, 1)


def _in_balls(rows: Sequence[Sequence[Expr]]) -> arb_mat:
    return arb_mat([list(map(in_a_ball, row)) for row in rows])
