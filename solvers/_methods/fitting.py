"""Methods for least squares. On equations the residuals are F, and J is F′."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from broydenlab.problems import InputError

from .._language.choice import maximum, minimum, require, where, while_loop
from .._language.complex_system import as_complex
from .._language.least_norm import NormalMatrix, least_norm
from .._language.linalg import Matrix, Vector, dot, norm, solve
from .._language.scalars import Scalar, sqrt
from .._language.sparse import identity
from .._language.system import Iterate, System
from .method import BuiltIn
from .searches import MOST_TRIALS


def gauss_newton_step(F: System, x: Iterate) -> Iterate:
    """The step of least norm (Ben-Israel, J. Math. Anal. Appl. 15, 1966)."""
    JtJ, Jtr = F.normal_equations(x)
    u, f, s, _ = F.step(x, least_norm(JtJ, -Jtr))
    return Iterate(u, f, s)


def fan_yuan_step(F: System, x: Iterate, delta: Fraction) -> Iterate:
    """Levenberg–Marquardt with μ = ‖r‖^δ (Fan and Yuan, Computing 74, 2005)."""
    JtJ, Jtr = F.normal_equations(x)
    mu = (2 * F.objective(x.u)) ** (delta / 2)
    u, f, s, _ = F.step(x, solve(JtJ + mu * identity(len(JtJ)), -Jtr))
    return Iterate(u, f, s)


# J. J. Moré, The Levenberg–Marquardt algorithm: implementation and theory (1978), as in MINPACK's lmder.
_FIRST_RADIUS, _MOST_CORRECTIONS = 100, 9
_ACCEPTED, _POOR, _GOOD = Fraction("1e-4"), Fraction("0.25"), Fraction("0.75")  # ratios
_TENTH, _HALF = Fraction(1, 10), Fraction(1, 2)


class _Damped(NamedTuple):
    """The step p = −(A + μI)⁻¹g."""

    mu: Scalar
    p: Vector
    length: Scalar
    rate: Scalar  # at which the logarithm of that length falls as μ grows

    @classmethod
    def of(cls, mu: Scalar, solution: Callable[[Vector], Vector], g: Vector) -> "_Damped":
        p = solution(-g)
        return cls(mu, p, norm(p), dot(p, solution(p)).real / dot(p, p))

    def corrected(self, radius: Scalar) -> Scalar:
        """Newton's method for 1/‖p‖ = 1/radius. That is concave in μ, so it never gives too much."""
        return self.mu + (self.length / radius - 1) / self.rate


def _within(radius: Scalar, guess: Scalar, A: Matrix, g: Vector, undamped: _Damped) -> _Damped:
    """MINPACK's lmpar: the undamped step, or else one whose length is within a tenth of the radius."""
    least = undamped.corrected(radius)

    def damped(mu: Scalar) -> _Damped:
        return _Damped.of(mu, partial(solve, A + mu * identity(len(g))), g)

    def searched() -> _Damped:
        return while_loop(
            lambda at: (at.length > (1 + _TENTH) * radius) | (at.length < (1 - _TENTH) * radius),
            # For one unknown each correction is exact, and two would tie.
            lambda at: damped(least if len(g) == 1 else maximum(least, at.corrected(radius))),
            damped(maximum(least, guess)),
            at_most=_MOST_CORRECTIONS,
        )

    return where(undamped.length <= (1 + _TENTH) * radius, undamped, searched)


def _square_scales(JtJ: NormalMatrix, before: Vector | None) -> Vector:
    """The greatest square that each column's norm has had. A constant one would tie with itself."""
    if before is None:
        return Vector(where(a > 0, a, 1) for a in JtJ.diagonal)
    pairs = enumerate(zip(before, JtJ.diagonal, strict=True))
    return Vector(old if j in JtJ.constant_columns else maximum(old, new) for j, (old, new) in pairs)


def _times(a: Vector, b: Vector) -> Vector:
    return Vector(x * y for x, y in zip(a, b, strict=True))


class _Attempt(NamedTuple):
    s: Vector
    f: Vector
    ratio: Scalar  # of the decrease of f to that of the model
    radius: Scalar  # for the next attempt
    mu: Scalar  # likewise


def trust_region_step(F: System, x: Iterate) -> Iterate:
    """It works with p = Ds, where the diagonal matrix D scales the columns of J to norms of at most 1."""
    (JtJ, Jtr), is_first = F.normal_equations(x), len(x.memory) == 1
    squares = _square_scales(JtJ, None if is_first else x.memory[0])
    D = Vector(map(sqrt, squares))
    unscaled = Vector(1 / d for d in D)
    A, g = JtJ.scaled(unscaled), _times(unscaled, Jtr)
    undamped = _Damped.of(0, partial(least_norm, A), g)

    def attempt(radius: Scalar, guess: Scalar) -> _Attempt:
        mu, p, length, _ = _within(radius, guess, A, g, undamped)
        if is_first:
            radius = where((len(g) == 1) & (mu > 0), length, minimum(radius, length))
        s = _times(unscaled, p)
        f = F.trial(u := x.u + s)
        decrease, slope = F.decrease(x, u), dot(g, p).real
        ratio = 2 * decrease / (mu * length**2 - slope)
        share = where(decrease >= 0, _HALF, maximum(slope / (2 * (slope + decrease)), _TENTH))
        shrunk = share * minimum(radius, 10 * length), mu / share
        kept_or_grown = where((mu > 0) & (ratio < _GOOD), (radius, mu), (2 * length, mu / 2))
        return _Attempt(s, f, ratio, *where(ratio <= _POOR, shrunk, kept_or_grown))

    def first_radius() -> Scalar:
        square = dot(start := _times(D, x.memory[0]), start)
        return _FIRST_RADIUS * where(square > 0, sqrt(square), 1)

    radius, mu = (first_radius(), 0) if is_first else x.memory[1:]
    mu = minimum(mu, norm(g) / radius)  # Moré's upper bound. A rejection keeps to it, and could tie with it
    none = _Attempt(x.u, x.f, -radius, radius, mu)  # it is rejected, so that `attempt` is recorded only once
    s, f, ratio, radius, mu = while_loop(
        lambda at: at.ratio < _ACCEPTED, lambda at: attempt(at.radius, at.mu), none, at_most=MOST_TRIALS
    )
    return Iterate(require(ratio >= _ACCEPTED, x.u + s), f, s, memory=(squares, radius, mu))


class _FromItsStart(BuiltIn):
    """Its first memory is the start, in the problem's own coordinates."""

    def _start(self, F: System, u: Vector, first: object = None) -> Iterate:
        start = F.coordinates(u)
        return replace(super()._start(F, u), memory=(as_complex(start) if F._is_complex else start,))


def _check_delta(delta: Fraction) -> None:
    if not 0 < delta < 4:
        raise InputError("Option delta of fan-yuan must lie strictly between 0 and 4; its theory has 1 to 2.")


GAUSS_NEWTON = BuiltIn("gauss-newton", [gauss_newton_step], needs_residuals=True)
FAN_YUAN = BuiltIn(
    "fan-yuan", [fan_yuan_step], options={"delta": 1}, check=_check_delta, needs_residuals=True
)
TRUST_REGION_LM = _FromItsStart(
    "trust-region-lm", [trust_region_step], has_direction=False, needs_residuals=True
)
