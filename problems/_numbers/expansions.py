"""Taylor coefficients f⁽ʲ⁾(x)/j! on balls, and the values that follow from them alone.

An `Expansion` is all that FLINT has to know of a function. From it come the function's divided differences,
a sharp image of a ball, and its correctly rounded values. Use all of this within `precision`.

A divided difference f[c, …, c, x, …, x] has k times a fraction c and m + 1 times x:

    k = m = 0   f(x)
    k = 0       f⁽ᵐ⁾(x)/m!
    m = 0       f(x) less its first k Taylor terms at c, over (x − c)ᵏ, and the limit of that at c

So sin(x)/x is the case c = 0, k = 1, m = 0. The derivative of each is m + 1 times the one with the next m.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from math import comb, factorial
from typing import Any

from flint import arb, arb_series, ctx

from .balls import Ball, enclosing, power_of_two, precision

Expansion = Callable[[Ball, range], list[Ball]]
"""The coefficients of these orders, enclosed for every x in the ball; not finite where f is not analytic."""

_MOST_TERMS = 24  # of the series about c. Further away, the quotient is taken at a higher precision.
_NEAR = 8  # bits by which x must be nearer to c than c is to 0 or 1, for the series to be tried
_GUARD_BITS = 24
_FEW_BITS = 256  # mostly do for a bound on the slope


def cyclic(*derivatives: Callable[[Ball], Ball]) -> Expansion:
    """Of a function whose derivatives are these, over and over."""
    return lambda x, orders: [derivatives[j % len(derivatives)](x) / factorial(j) for j in orders]


def series(value: Callable[[Ball], Ball], on_series: Callable[[Any], Any]) -> Expansion:
    """From the function on FLINT's power series, which need not be right in the constant term."""

    def coefficients(x: Ball, orders: range) -> list[Ball]:
        terms: list[Ball] = []
        if orders.stop > 1:
            before, ctx.cap = ctx.cap, orders.stop
            try:
                terms = on_series(arb_series([x, 1])).coeffs()
            except (ValueError, ZeroDivisionError):
                terms = [arb.nan()] * orders.stop
            finally:
                ctx.cap = before
        return [value(x) if j == 0 else terms[j] if j < len(terms) else arb(0) for j in orders]

    return coefficients


def divided_difference(f: Expansion, c: Fraction, k: int, m: int) -> Expansion:
    def coefficients(x: Ball, orders: range) -> list[Ball]:
        shifted = range(orders.start + m, orders.stop + m)
        found = _tail(f, c, k, x, shifted) if k else f(x, shifted)
        return [value * comb(j, m) for j, value in zip(shifted, found, strict=True)] if m else found

    return coefficients


def enclosed(f: Expansion, x: Ball) -> Ball:
    """The image of a ball, hardly wider than it must be if the ball is small."""
    if not x.is_finite():
        return arb.nan()
    bits, spread = ctx.prec, arb(0)
    if not x.is_exact():
        with precision(min(bits, _FEW_BITS)):
            slope = f(x, range(1, 2))[0]
        if bits > _FEW_BITS and slope.rel_accuracy_bits() < _FEW_BITS // 4:
            slope = f(x, range(1, 2))[0]
        spread = abs(slope).upper() * x.rad()
    if spread.is_finite():
        for value in _ever_sharper(f, x.mid(), bits):
            if value.rel_accuracy_bits() >= bits or value.rad() <= spread:
                break
        if 2 * x.rel_one_accuracy_bits() > bits:
            return value + arb(0, spread)
    direct = f(x, range(1))[0]
    return value + arb(0, spread) if spread.is_finite() and not direct.rad() < spread else direct


def correctly_rounded(f: Expansion, mantissa: int, shift: int, bits: int) -> tuple[int, int] | None:
    """The value at mantissa · 2^shift in the same form, rounded to nearest, or None if there is none.

    A value that the highest precision cannot tell from a tie goes the way that its ball's midpoint does.
    """
    with precision(max(bits, mantissa.bit_length())):
        x = arb((mantissa, shift))
    for value in _ever_sharper(f, x, bits):
        if value.rel_accuracy_bits() > bits:
            with precision(value.bits() + bits + _GUARD_BITS):
                low, high = _nearest(value.lower(), bits), _nearest(value.upper(), bits)
            if low == high:
                return low
    return _nearest(value.mid(), bits) if value.is_finite() else None


def _nearest(point: Ball, bits: int) -> tuple[int, int]:
    """With a mantissa of exactly so many bits, or 0. Ties go to the even one."""
    mantissa, shift = map(int, point.man_exp())
    if (extra := mantissa.bit_length() - bits) <= 0:
        return mantissa << -extra, shift + extra
    kept = (mantissa + (1 << extra - 1) - 1 + (mantissa >> extra & 1)) >> extra
    return (kept >> 1, shift + extra + 1) if kept.bit_length() > bits else (kept, shift + extra)


def _ever_sharper(f: Expansion, x: Ball, bits: int) -> Iterator[Ball]:
    """A value near a zero takes twice the bits, and a Bessel function's series may lose three times more."""
    extra = _GUARD_BITS
    while extra <= 8 * bits + 8192:
        with precision(bits + extra):
            value = f(x, range(1))[0]
        yield value
        lost = bits + extra - value.rel_accuracy_bits()
        extra = max(2 * extra, min(lost + _GUARD_BITS, bits + extra))


def _tail(f: Expansion, c: Fraction, k: int, x: Ball, orders: range) -> list[Ball]:
    """The coefficients of the case m = 0."""
    d = x - enclosing(c)
    if d.is_zero():
        return _at(f, c, k + orders.stop, ctx.prec)[k + orders.start :]
    mantissa, shift = d.abs_upper().man_exp()
    scale = min(0, c.numerator.bit_length() - c.denominator.bit_length()) if c else 0
    gain = scale - int(mantissa.bit_length() + shift)  # |d| < 2^(scale − gain)
    if d.contains(0) or (gain >= _NEAR and gain * _MOST_TERMS >= ctx.prec):
        terms = min(_MOST_TERMS, ctx.prec // gain + 2) if gain >= _NEAR else 1
        found = _by_series(f, c, k, d, orders, terms, scale - min(gain, _NEAR))
        if d.contains(0) or found[0].is_finite():
            return found
    lost = (k + orders.stop - 1) * max(gain - scale, 0)
    with precision(ctx.prec + -(-lost // 64) * 64):
        return _by_division(f, c, k, x, orders)


def _by_series(
    f: Expansion, c: Fraction, k: int, d: Ball, orders: range, terms: int, reach: int
) -> list[Ball]:
    """At c + d, with |d| < 2^reach. The remainder is a mean of the next coefficient within that reach, for
    a divided difference is a mean of a derivative (Hermite and Genocchi)."""
    count = k + orders.stop + terms
    exact, anywhere = _at(f, c, count, ctx.prec), _about(f, c, count, reach)
    found = []
    for j in orders:
        value = anywhere[k + j + terms] * comb(j + terms, j)
        for i in reversed(range(j, j + terms)):
            value = value * d + (exact[k + i] * comb(i, j) if j else exact[k + i])
        found.append(value)
    return found


def _by_division(f: Expansion, c: Fraction, k: int, x: Ball, orders: range) -> list[Ball]:
    d, found = x - enclosing(c), f(x, range(orders.stop))
    for leading in _at(f, c, k, ctx.prec):
        previous = leading
        for j, value in enumerate(found):
            previous = found[j] = (value - previous) / d
    return found[orders.start :]


@lru_cache(maxsize=1024)
def _at(f: Expansion, c: Fraction, count: int, bits: int) -> list[Ball]:
    with precision(bits):
        return f(enclosing(c), range(count))


@lru_cache(maxsize=1024)
def _about(f: Expansion, c: Fraction, count: int, reach: int) -> list[Ball]:
    with precision(64):
        return f(enclosing(c) + arb(0, power_of_two(reach)), range(count))
