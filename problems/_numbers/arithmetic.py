"""What a formula needs of the numbers that it is evaluated on."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import Any, Protocol

Weights = Sequence[Fraction | int]


class Imprecise(ArithmeticError):
    """An enclosure is too wide to tell, as where it reaches a pole. More bits may help."""


class Constant(Protocol):
    """An exact real number. It is hashable, and equal to a constant that is written the same way."""

    @property
    def rational(self) -> Fraction | None:
        """The value, if it is known to be rational. A constant that is 0 always says so."""

    @property
    def is_open(self) -> bool:
        """Whether it depends on numbers that each run brings. Then it has no value by itself."""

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
    """A kind of number: balls, intervals, residues, formulas, the steps of a program, nodes of a tape.

    A subclass needs `constant`, and `call` and `power` if it has functions. Sums and products then follow
    from the operators of its numbers, unless it has a quicker or a sharper way.
    """

    def constant(self, value: Constant | Fraction) -> Any: ...

    def linear(self, weights: Weights, terms: Sequence[Any]) -> Any:
        """The sum of weight × term."""
        pairs = zip(weights, terms, strict=True)
        return reduce(add, (x if k == 1 else self.constant(Fraction(k)) * x for k, x in pairs))

    def product(self, bases: Sequence[Any], exponents: Sequence[int]) -> Any:
        """The product of base ^ exponent."""
        return reduce(mul, map(whole_power, bases, exponents))

    def call(self, function: str, x: Any) -> Any:
        """One of the table of functions."""
        raise TypeError(f"{type(self).__name__} has no {function}")

    def power(self, base: Any, exponent: Any) -> Any:
        """With a constant exponent that is not whole."""
        return self.call("exp", exponent * self.call("log", base))

    def row_sum(self, total: Any, args: Sequence[Any]) -> Any:
        """A `RowSum`, over the rows of data."""
        return total.row_by_row(self, args)

    def row_sums(self, sums: Sequence[tuple[Any, Sequence[Any]]]) -> list[Any]:
        """Several over the same rows, which may have much in common."""
        return [self.row_sum(*one) for one in sums]


class Branching(Arithmetic, Protocol):
    """An arithmetic that a method can run on. It makes the choices, for its numbers may have no value yet."""

    def if_positive(self, x: Any, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        """yes() if x > 0, else no(). What fails in the other is no fault."""

    def unless_zero(self, x: Any, general: Callable[[], Any], limit: Callable[[], Any]) -> Any:
        """general(), but at x = 0 the limit() that it tends to. Near 0 either will do."""


def whole_power(x: Any, exponent: int) -> Any:
    """By repeated squaring, for an exponent other than 0. Unlike `**`, it takes a ball that contains 0."""
    if exponent == 1:
        return x
    if exponent < 0:
        x, exponent = 1 / x, -exponent
    result = x
    for bit in f"{exponent:b}"[1:]:
        result = result * result * x if bit == "1" else result * result
    return result


def size_in_bits(value: Fraction | int) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())
