"""A complex formula as a pair of real ones, and the elementary functions on their principal branches.

Lists of coordinates alternate the real and the imaginary parts.

The argument of a negative number is π, and every other cut takes its side from that one, as in mpmath. The
formulas are analytic off the cuts, and each part keeps its digits where f(z) is small or levels off. Those
of the inverse sines and cosines are W. Kahan's, from "Branch cuts for complex elementary functions" (1987).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from .calls import call, power
from .choices import atan2, either, positive
from .constants.exact import settle, sign
from .expression import ONE, ZERO, Expr, TooLarge, Undefined, number, total
from .functions import FUNCTIONS


@dataclass(frozen=True)
class Pair:
    real: Expr
    imag: Expr = ZERO

    @property
    def is_constant(self) -> bool:
        return not (self.real.variables or self.imag.variables)

    @property
    def is_zero(self) -> bool:
        """Of a settled constant."""
        return self.real is ZERO and self.imag is ZERO

    def settled(self) -> "Pair":
        """A constant with its zeros and short fractions as plain numbers. Any other formula as it is."""
        return Pair(settle(self.real), settle(self.imag)) if self.is_constant else self

    def conjugate(self) -> "Pair":
        return Pair(self.real, -self.imag)

    def turned(self) -> "Pair":
        """Times i."""
        return Pair(-self.imag, self.real)

    def square_modulus(self) -> Expr:
        return self.real**2 + self.imag**2

    def scaled(self, factor: Expr | Fraction | int) -> "Pair":
        return Pair(self.real * factor, self.imag * factor)

    def __neg__(self) -> "Pair":
        return Pair(-self.real, -self.imag)

    def __add__(self, other: "Pair") -> "Pair":
        return Pair(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Pair") -> "Pair":
        return Pair(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "Pair") -> "Pair":
        (a, b), (c, d) = (self.real, self.imag), (other.real, other.imag)
        return Pair(a * c - b * d, a * d + b * c)

    def __pow__(self, exponent: int) -> "Pair":
        if self.imag is ZERO or exponent == 0:
            return Pair(self.real**exponent)
        if exponent < 0:
            return (self.conjugate() ** -exponent).scaled(self.square_modulus() ** exponent)
        result = self
        for bit in f"{exponent:b}"[1:]:
            result = result * result * self if bit == "1" else result * result
        return result


def paired(coordinates: Sequence[Expr]) -> list[Pair]:
    return list(map(Pair, coordinates[::2], coordinates[1::2]))


def alternating(pairs: Iterable[Pair]) -> list[Expr]:
    return [part for pair in pairs for part in (pair.real, pair.imag)]


def inner_product(a: Sequence[Pair], b: Sequence[Pair]) -> Pair:
    """aᴴb."""
    terms = [x.conjugate() * y for x, y in zip(a, b, strict=True)]
    return Pair(total(term.real for term in terms), total(term.imag for term in terms))


_ONE = Pair(ONE)
_SEAM = Fraction(37, 1009)  # −x/y where sqrt changes its formula: an angle at which no one has a root


def complex_call(function: str, z: Pair) -> Pair:
    """One of `ELEMENTARY`."""
    z = z.settled()
    try:
        if z.is_constant and z.imag is ZERO and _is_real_at(function, z.real):
            return Pair(call(function, z.real))
        return ELEMENTARY[function](z).settled()
    except TooLarge:
        raise
    except Undefined:
        raise Undefined(f"takes {function} where that is infinite; correct it") from None


def complex_power(base: Pair, exponent: Pair) -> Pair:
    """exp(exponent · log base), for an exponent that is not a whole number."""
    base, exponent = base.settled(), exponent.settled()
    is_real = exponent.is_constant and exponent.imag is ZERO
    if is_real and base.real.is_known and base.imag is ZERO and sign(base.real) >= 0:
        return Pair(power(base.real, exponent.real))
    if base.is_zero:
        raise Undefined("raises 0 to a power that is variable or not real; correct it")
    if not is_real:
        return complex_call("exp", exponent * complex_call("log", base))
    if exponent.real.op == "number" and exponent.real.data.denominator == 2:
        return (complex_call("sqrt", base) ** exponent.real.data.numerator).settled()
    return _real_power(base, exponent.real).settled()


def _is_real_at(function: str, x: Expr) -> bool:
    margins = [x] if function == "cbrt" else FUNCTIONS[function].domain.margins(x)
    return all(not margin.is_open and sign(margin) >= 0 for margin in margins)


def _polar(modulus: Expr, angle: Expr) -> Pair:
    return Pair(modulus * call("cos", angle), modulus * call("sin", angle))


def _real_power(z: Pair, exponent: Expr) -> Pair:
    return _polar(power(z.square_modulus(), exponent / 2), exponent * atan2(z.imag, z.real))


def _sqrt(z: Pair) -> Pair:
    """One part is a root of |z| ± x, whichever does not cancel, and the other follows from their product."""
    x, y = z.real, z.imag
    right = positive(x + _SEAM * y)
    first = call("sqrt", (call("sqrt", z.square_modulus()) + either(right, x, -x)) / 2)
    second = y / (2 * first)
    side = either(positive(either(right, -ONE, -y)), -ONE, ONE)  # on the right, y = 0 is no boundary
    return Pair(either(right, first, side * second), either(right, second, side * first))


def _angle_on_the_right(y: Expr, x: Expr) -> Expr:
    """atan2 for x ≥ 0, where it needs no choice."""
    return 2 * call("atan", y / (call("sqrt", x**2 + y**2) + x))


def _expm1(z: Pair) -> Pair:
    x, y = z.real, z.imag
    return Pair(
        call("expm1", x) * call("cos", y) - 2 * call("sin", y / 2) ** 2, call("exp", x) * call("sin", y)
    )


def _log1p(z: Pair) -> Pair:
    return Pair(call("log1p", 2 * z.real + z.square_modulus()) / 2, atan2(z.imag, 1 + z.real))


def _sinh(z: Pair) -> Pair:
    return Pair(call("sinh", z.real) * call("cos", z.imag), call("cosh", z.real) * call("sin", z.imag))


def _cosh(z: Pair) -> Pair:
    return Pair(call("cosh", z.real) * call("cos", z.imag), call("sinh", z.real) * call("sin", z.imag))


def _tanh(z: Pair) -> Pair:
    """Over cosh² x, so that the slope does not cancel where tanh x levels off."""
    level, fading, cos = call("tanh", z.real), call("cosh", z.real) ** -2, call("cos", z.imag)
    return Pair(level, call("sin", z.imag) * cos * fading).scaled(1 / (level**2 + cos**2 * fading))


def _atanh(z: Pair) -> Pair:
    x, y = z.real, z.imag
    return Pair(call("log1p", 4 * x / ((1 - x) ** 2 + y**2)) / 4, (atan2(y, 1 + x) - atan2(-y, 1 - x)) / 2)


def _asin(z: Pair) -> Pair:
    a, b = complex_call("sqrt", _ONE - z), complex_call("sqrt", _ONE + z)
    return Pair(_angle_on_the_right(z.real, (a * b).real), call("asinh", (a.conjugate() * b).imag))


def _acos(z: Pair) -> Pair:
    a, b = complex_call("sqrt", _ONE - z), complex_call("sqrt", _ONE + z)
    return Pair(2 * _angle_on_the_right(a.real, b.real), call("asinh", (b.conjugate() * a).imag))


def _acosh(z: Pair) -> Pair:
    a, b = complex_call("sqrt", z - _ONE), complex_call("sqrt", z + _ONE)
    return Pair(call("asinh", (a.conjugate() * b).real), 2 * _angle_on_the_right(a.imag, b.real))


ELEMENTARY: dict[str, Callable[[Pair], Pair]] = {
    "sqrt": _sqrt,
    "cbrt": lambda z: _real_power(z, number(Fraction(1, 3))),
    "exp": lambda z: _polar(call("exp", z.real), z.imag),
    "expm1": _expm1,
    "log": lambda z: Pair(call("log", z.square_modulus()) / 2, atan2(z.imag, z.real)),
    "log1p": _log1p,
    "sin": lambda z: -_sinh(z.turned()).turned(),
    "cos": lambda z: _cosh(z.turned()),
    "tan": lambda z: -_tanh(z.turned()).turned(),
    "asin": _asin,
    "acos": _acos,
    "atan": lambda z: -_atanh(z.turned()).turned(),
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": _tanh,
    "asinh": lambda z: _asin(-z.turned()).turned(),
    "acosh": _acosh,
    "atanh": _atanh,
}
