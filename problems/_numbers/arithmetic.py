"""What a formula needs of the numbers that it is evaluated on."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, Protocol


class Constant(Protocol):
    """An exact real number. It is hashable, and equal to a constant that is written the same way."""

    @property
    def rational(self) -> Fraction | None:
        """The value, if it is known to be rational. A constant that is 0 always says so."""

    @property
    def scale(self) -> float:
        """The most bits that a part takes to write, or lies from 1 or from its limit. It may be infinite."""

    def value(self, bits: int) -> Any:
        """The value as an `mpfr` of this precision, to the last bit or so, whatever gmpy2's context is."""

    def doubt(self, bits: int) -> Any:
        """How much further off that value may be. It is 0 unless no enclosure decides the rounding."""

    def __hash__(self) -> int: ...

    def __float__(self) -> float:
        """The nearest float64."""

    def residue(self, prime: int) -> int:
        """Its image modulo a large prime, where whatever is irrational stands for an arbitrary number.

        So an identity that the images satisfy holds for the constants too, but not the other way round.
        """


class Arithmetic(Protocol):
    """Makes numbers that support `+`, `-`, `*`, `/` and negation among themselves."""

    def constant(self, value: Constant | Fraction) -> Any: ...

    def call(self, function: str, x: Any) -> Any:
        """One of the formulas' `FUNCTIONS` or `GATES`, or "sign"."""

    def power(self, base: Any, exponent: Any) -> Any:
        """A real power. Whole powers are written as products instead."""

    def if_positive(self, x: Any, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        """yes() if x > 0, else no(). What fails in the other is no fault."""

    def unless_zero(self, x: Any, general: Callable[[], Any], limit: Callable[[], Any]) -> Any:
        """general(), but at x = 0 the limit() that it tends to. Near 0 either will do."""


def size_in_bits(value: Fraction | int) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())
