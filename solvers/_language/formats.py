"""Binary formats of floating-point numbers. All round to nearest, and a tie to the even neighbour."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import gmpy2

from broydenlab.problems import InputError
from broydenlab.problems._door import Constant, quoted

LEAST_BITS, MOST_BITS = 2, 100_000
_NAMED = {
    "float16": (11, 5),
    "bfloat16": (8, 8),
    "float32": (24, 8),
    "float64": (53, 11),
    "float128": (113, 15),
}
_WIDTHS = 32
_SPARE_BITS = 64


@dataclass(frozen=True)
class Format:
    bits: int
    """Of the significand, with its leading one."""
    width: int = 0
    """The bits of the exponent. With 0 it has no limits but MPFR's."""

    @property
    def name(self) -> str:
        return next((name for name, x in _NAMED.items() if x == (self.bits, self.width)), str(self.bits))

    @property
    def emax(self) -> int | None:
        """Finite numbers lie below 2^(emax + 1)."""
        return 2 ** (self.width - 1) - 1 if self.width else None

    @property
    def emin(self) -> int | None:
        """Those below 2^emin are subnormal."""
        return 2 - 2 ** (self.width - 1) if self.width else None

    @property
    def number(self) -> int:
        """By which a tape names it. Mirrored in `rounded.h`."""
        return self.bits * _WIDTHS + self.width

    @classmethod
    def numbered(cls, number: int) -> "Format":
        return cls(*divmod(number, _WIDTHS))

    @cached_property
    def longer(self) -> "Format":
        """Rounding a sum, a product, a quotient or a root to this one first changes nothing."""
        return Format(2 * self.bits + _SPARE_BITS)

    def holds(self, other: "Format") -> bool:
        """Whether it has every number of the other."""
        return self.bits >= other.bits and (not self.width or 0 < other.width <= self.width)

    def __reduce__(self) -> tuple[Any, ...]:
        return Format, (self.bits, self.width)

    @cached_property
    def _context(self) -> Any:
        return gmpy2.context(precision=self.bits)

    @cached_property
    def _normal(self) -> range:
        """The exponents, as MPFR counts them."""
        half = 2 ** (self.width - 1) if self.width else 2**62
        return range(3 - half, half + 1)

    def computed(self, operation: Callable[..., Any], *operands: Any) -> Any:
        """The `mpfr` that `operation(context, *operands)` gives in this format."""
        context, normal = self._context, self._normal
        x = operation(context, *operands)
        if not gmpy2.is_regular(x) or (exponent := gmpy2.get_exp(x)) in normal:
            return x
        if exponent > 0:
            return gmpy2.inf(gmpy2.sign(x))
        least = context.div_2exp(
            gmpy2.mpfr(gmpy2.sign(x)), 1 - normal.start
        )  # beside it, x has its last place
        y = context.sub(context.add(operation(self.longer._context, *operands), least), least)
        return y or context.mul(y, x)

    def rounded(self, x: Any) -> Any:
        """An `mpfr`, a whole number, a Fraction or a Constant, as an `mpfr`."""
        if not isinstance(x, int | Fraction | gmpy2.mpfr):
            x = _value(x, self.longer.longer.bits)
        if not isinstance(x, gmpy2.mpfr):
            x = _to_odd(Fraction(x), self.bits + 2)
        return self.computed(type(self._context).plus, x)


def _value(constant: Constant, bits: int) -> Any:
    return constant.value(bits) if constant.rational is None else constant.rational


def _to_odd(x: Fraction, bits: int) -> Any:
    """With at least so many bits, of which the last is set if any is lost. It rounds as x does."""
    shift = bits + 1 + x.denominator.bit_length() - x.numerator.bit_length()
    whole, rest = divmod(abs(x.numerator) << max(shift, 0), x.denominator << max(-shift, 0))
    context, odd = gmpy2.context(precision=bits + 3), (whole | bool(rest)) * (-1 if x < 0 else 1)
    scaled = context.div_2exp if shift > 0 else context.mul_2exp
    return scaled(gmpy2.mpfr(odd, bits + 3), abs(shift))


FLOAT64 = Format(*_NAMED["float64"])


def get_format(name: object) -> Format:
    """By its name, or by the bits of its significand."""
    text = str(name).strip().lower()
    if text in _NAMED:
        return Format(*_NAMED[text])
    if text.isascii() and text.isdecimal() and len(text) < 9 and LEAST_BITS <= int(text) <= MOST_BITS:
        return Format(int(text))
    raise InputError(
        f"The arithmetic must be {', '.join(_NAMED)}, or a number of bits from {LEAST_BITS} to {MOST_BITS}, "
        f"not {quoted(name)}."
    )
