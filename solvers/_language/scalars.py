"""What methods need beyond `+ - * / **`, on plain numbers and on symbols alike."""

from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from typing import Any, Protocol

import gmpy2

from broydenlab.problems._door import Arithmetic, Constant

Scalar = Any
"""An `mpfr` or a `Symbol`; also an int or a Fraction, where a formula has one."""


class Machine(Arithmetic, Protocol):
    """The arithmetic that a method runs on."""

    def evaluating(self) -> AbstractContextManager[None]:
        """Encloses the problem's formulas, as opposed to the method's own arithmetic."""

    def count(self, work: str) -> None:
        """Notes one more of the evaluations, jacobians or factorisations."""


class SymbolicMachine(Machine, Protocol):
    """One whose numbers have no value yet, so that it must make their choices too."""

    def larger(self, a: Scalar, b: Scalar, *, free: bool) -> "Symbol": ...

    def pick(self, flag: Any, yes: Scalar, no: Scalar) -> "Symbol": ...


class Symbol:
    """A number that stands for its value in every run."""

    __slots__ = ("machine",)
    machine: SymbolicMachine


def larger(a: Scalar, b: Scalar, *, free: bool = False) -> Scalar:
    """Whether |a| > |b|, as a flag for `pick`.

    A `free` choice is one between pivots: either answer gives the same result in exact arithmetic, unless
    it picks a 0. So an engine that cannot compare two numbers may still make it.
    """
    for x in (a, b):
        if isinstance(x, Symbol):
            return x.machine.larger(a, b, free=free)
    return abs(a) > abs(b)


def pick(flag: Scalar, yes: Scalar, no: Scalar) -> Scalar:
    if isinstance(flag, Symbol):
        return flag.machine.pick(flag, yes, no)
    return yes if flag else no


def if_larger(a: Scalar, b: Scalar, x: Scalar, y: Scalar) -> Scalar:
    """x if |a| > |b|, else y: the one way for a method to branch on numbers."""
    return pick(larger(a, b), x, y)


def rounded(value: Constant | Fraction, bits: int) -> Any:
    """An exact number as an `mpfr` of this precision."""
    exact = value if isinstance(value, Fraction) else value.rational
    with gmpy2.context(precision=bits):
        if exact is None:
            assert not isinstance(value, Fraction)
            return gmpy2.mpfr(value.value(bits + 32))
        return gmpy2.mpfr(gmpy2.mpq(exact.numerator, exact.denominator))


class MpfrArithmetic:
    """The `Machine` of plain `mpfr`, at the precision of gmpy2's context."""

    def constant(self, value: Constant | Fraction) -> Any:
        return rounded(value, gmpy2.get_context().precision)

    def call(self, function: str, x: Any) -> Any:
        if function == "sign":
            return x / abs(x) if x else x
        return abs(x) if function == "abs" else getattr(gmpy2, function)(x)

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def evaluating(self) -> AbstractContextManager[None]:
        return nullcontext()

    def count(self, work: str) -> None:
        pass
