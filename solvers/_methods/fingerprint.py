"""Tells users' methods apart by what they compute, so that an edited method never tops up an old cell."""

from collections.abc import Sized
from hashlib import sha256
from typing import Protocol

import gmpy2

from broydenlab.problems import Problem

from .._language.linalg import Matrix, Vector
from .._language.near import NearJacobian
from .._language.scalars import MpfrArithmetic
from .._language.system import Iterate, System

# Stored folders depend on all that goes into a fingerprint: none of it may change.
_EQUATIONS = ("x + y^2 + x*y/3", "x^2/5 + 3*x*y/2 + y^2 + y^3")
_STARTS = (("0.13", "0.21"), ("-1.7", "0.9"), ("3e-9", "-7e-5"))
_STEPS = 6


class Stepper(Protocol):
    @property
    def unknowns(self) -> int | None: ...

    @property
    def complex_options(self) -> Sized: ...

    @property
    def _steps(self) -> Sized: ...

    def _start(self, F: System, u: Vector) -> Iterate: ...

    def _step(self, k: int, F: System, x: Iterate) -> Iterate: ...


class _FixedSystem(System):
    """It rounds in one way for good, so that even an iterate that is all rounding error stays the same."""

    def jacobian(self, u: Vector) -> Matrix:
        return NearJacobian(self._at_root, lambda: self._jacobian_change(u))


def probe_problem(unknowns: int | None = None, is_complex: bool = False) -> Problem:
    if unknowns:
        return Problem(variables=("x",), equations=("x^2 + x^3/3 + x^6/7",), root=("0",), complex=is_complex)
    return Problem(variables=("x", "y"), equations=_EQUATIONS, root=("0", "0"), complex=is_complex)


def fingerprint(method: Stepper) -> tuple[str, bool]:
    """A hash of the method's first iterates on a fixed problem, and whether it perturbs a Jacobian."""
    perturbed = []

    def perturbation(A: Matrix) -> Matrix:
        perturbed.append(A)
        return Matrix(row[: len(A)] for row in [[gmpy2.mpfr(1) / 64, 0], [0, gmpy2.mpfr(1) / 128]][: len(A)])

    digits = []
    with gmpy2.context(precision=8192):
        problem = probe_problem(method.unknowns)
        F = _FixedSystem(problem, MpfrArithmetic(), perturbation)
        for start in _STARTS:
            x = method._start(F, Vector(map(gmpy2.mpfr, start[: problem.n])))
            for k in range(len(method._steps) + _STEPS):
                x = method._step(k, F, x)
                digits += [gmpy2.mpfr(entry).digits(10, 20) for entry in x.u]
    return sha256(repr(digits).encode()).hexdigest()[:16], bool(perturbed)
