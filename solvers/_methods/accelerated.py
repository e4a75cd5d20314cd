"""Schemes of q-order 1 + a at a first-order singularity, each after a preceding Newton-like step."""

from fractions import Fraction

import gmpy2

from broydenlab.problems import InputError

from .._language.linalg import norm, solve
from .._language.system import Iterate, System
from .method import BuiltIn
from .newton import newton_step


def newton_like_step(F: System, x: Iterate) -> Iterate:
    s = solve(F.perturbed_jacobian(x.u), -x.f)
    u = x.u + s
    return Iterate(u, F(u), s)


def shamanskii_step(F: System, x: Iterate, C: Fraction, a: Fraction) -> Iterate:
    A = F.jacobian(x.u)
    y = x.u - solve(A, x.f)
    z = solve(A, F(y))
    u = y - (4 - C * norm(z) ** a) * z
    return Iterate(u, F(u))


def kelley_suresh_step(F: System, x: Iterate, C: Fraction, a: Fraction) -> Iterate:
    y = x.u - solve(F.jacobian(x.u), x.f)
    z = solve(F.jacobian(y), F(y))
    u = y - (2 - C * norm(z) ** a) * z
    return Iterate(u, F(u))


def _check_C(C: Fraction) -> None:
    if C == 0:
        raise InputError("Option C must not be 0; the default is C=1.")


def _check_smp(C: Fraction, a: Fraction) -> None:
    _check_C(C)
    if not 0 < a < Fraction("0.618"):
        raise InputError(
            f"Option a of smp must lie strictly between 0 and 0.618, not at {gmpy2.mpfr(a):.6g}."
        )


def _check_kelley_suresh(C: Fraction, a: Fraction) -> None:
    _check_C(C)
    if not 0 < a < 1:
        raise InputError(
            f"Option a of kelley-suresh must lie strictly between 0 and 1, not at {gmpy2.mpfr(a):.6g}."
        )


_OPENING = [newton_like_step, newton_step]
_DEFAULTS = {"C": "1", "a": "0.5"}

SMP = BuiltIn("smp", [*_OPENING, shamanskii_step], options=_DEFAULTS, takes_beta=True, check=_check_smp)
KELLEY_SURESH = BuiltIn(
    "kelley-suresh",
    [*_OPENING, kelley_suresh_step],
    options=_DEFAULTS,
    takes_beta=True,
    check=_check_kelley_suresh,
)
