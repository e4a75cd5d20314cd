"""A complex number as a pair of real ones, so that a tape and its engines see only those."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NoReturn

import gmpy2

from broydenlab.problems import InputError

NO_ORDER = "complex numbers have no order; compare `abs(z)`, `z.real` or `z.imag`."


class Complex:
    """Its parts are `mpfr`, symbols or exact numbers."""

    __slots__ = ("imag", "real")

    def __init__(self, real: Any, imag: Any = 0) -> None:
        self.real, self.imag = _exact(real), _exact(imag)

    def __repr__(self) -> str:
        return f"Complex({self.real}, {self.imag})"

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imag)

    def square_modulus(self) -> Any:
        return self.real * self.real + self.imag * self.imag

    def __abs__(self) -> Any:
        return self.square_modulus() ** 0.5

    def __pos__(self) -> "Complex":
        return self

    def __neg__(self) -> "Complex":
        return Complex(-self.real, -self.imag)

    def __add__(self, other: Any) -> "Complex":
        if not hasattr(other, "imag"):
            return NotImplemented
        return Complex(self.real + _exact(other.real), self.imag + _exact(other.imag))

    def __sub__(self, other: Any) -> "Complex":
        return self + -other

    def __rsub__(self, other: Any) -> "Complex":
        return -self + other

    def __mul__(self, other: Any) -> "Complex":
        if not hasattr(other, "imag"):
            return NotImplemented
        a, b, c, d = self.real, self.imag, _exact(other.real), _exact(other.imag)
        if isinstance(other, Complex | complex):
            return Complex(a * c - b * d, a * d + b * c)
        return Complex(a * c, b * c)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Complex":
        if not hasattr(other, "imag"):
            return NotImplemented
        if isinstance(other, Complex | complex):
            divisor = Complex(other.real, other.imag)
            return self * divisor.conjugate() / divisor.square_modulus()
        return Complex(self.real / _exact(other), self.imag / _exact(other))

    def __rtruediv__(self, other: Any) -> "Complex":
        return self.conjugate() * other / self.square_modulus()

    def __pow__(self, exponent: Any) -> "Complex":
        if not isinstance(exponent, int | float | Fraction) or (2 * exponent) % 1:
            return self._principal_power(Complex(exponent.real, exponent.imag))
        if exponent % 1:
            return self._sqrt() ** (2 * exponent)
        if exponent < 0:
            return 1 / self**-exponent
        result = self if exponent else Complex(1)
        for bit in f"{int(exponent):b}"[1:]:
            result = result * result * self if bit == "1" else result * result
        return result

    def __rpow__(self, base: Any) -> "Complex":
        if not hasattr(base, "imag"):
            return NotImplemented
        zero = 0 * self.real + 0 * self.imag  # makes a typed base a number of the run
        return Complex(zero + _exact(base.real), base.imag) ** self

    def _principal_power(self, exponent: "Complex") -> "Complex":
        """exp(exponent · log z). The angle is taken from √z, for which the half angle does not cancel."""

        def away_from_0() -> "Complex":
            root = self._sqrt()
            angle = 4 * _function("atan", root.imag / (abs(root) + root.real))
            w = exponent * Complex(_function("log", square) / 2, angle)
            return Complex(_function("cos", w.imag), _function("sin", w.imag)) * _function("exp", w.real)

        square = self.square_modulus()
        return _if_positive(square, away_from_0, lambda: Complex(square**exponent.real, square))

    def _sqrt(self) -> "Complex":
        """The principal one. The larger part comes from |z| + |x|, which does not cancel."""
        x, y = self.real, self.imag
        large = ((abs(self) + abs(x)) / 2) ** 0.5
        small = _if_positive(large, lambda: y / (2 * large), lambda: large)
        return _if_positive(
            -x,
            lambda: _if_positive(-y, lambda: Complex(-small, -large), lambda: Complex(small, large)),
            lambda: Complex(large, small),
        )

    def __eq__(self, other: Any) -> Any:
        return (self.real == other.real) & (self.imag == other.imag)

    def __ne__(self, other: Any) -> Any:
        return (self.real != other.real) | (self.imag != other.imag)

    def _no_order(self, *_: object) -> NoReturn:
        raise InputError(NO_ORDER)

    __lt__ = __le__ = __gt__ = __ge__ = __bool__ = _no_order


def _exact(x: Any) -> Any:
    """A float means the decimal that it was typed as, and a quotient of whole numbers is no float."""
    return Fraction(str(x)) if isinstance(x, int | float) else x


def _function(name: str, x: Any) -> Any:
    return x.machine.call(name, x) if hasattr(x, "machine") else getattr(gmpy2, name)(x)


def _if_positive(x: Any, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
    if hasattr(x, "machine"):
        return x.machine.if_positive(x, yes, no)
    return yes() if x > 0 else no()
