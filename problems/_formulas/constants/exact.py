"""The value of a formula without variables, and whether it is 0.

That is decided here for every constant, with one of three outcomes:

    not 0       by an enclosure, in a form that does not cancel where a function has levelled off
    0           by an exact enclosure, a separation bound or an identity
    assumed 0   if neither is shown at a precision far beyond the scale of every number that it is made of

An assumption is noted with its bound whenever the constant is used, so that whatever rests on it can say so.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from math import inf, prod
from operator import mul
from typing import Any, Protocol, cast

import gmpy2
from flint import ctx

from ..._input import limits
from ..._input.budget import at_most, spend
from ..._input.errors import InputError
from ..._numbers.arithmetic import Arithmetic, Constant, Imprecise, Weights, size_in_bits
from ..._numbers.balls import Ball, enclosing, from_interval, precision, to_interval
from ..._numbers.fields import Assumed, assume
from ..._numbers.intervals import Interval
from ..expression import (
    ONE,
    ZERO,
    Expr,
    Open,
    TooLarge,
    Undefined,
    factors_of,
    node,
    number,
    product,
    terms_of,
    walk,
)
from ..functions import FUNCTIONS
from .gaps import ABSORBED, LEAST_GAP, MOST_GAP, beyond_limits, gap_of, is_saturated
from .identities import separation, vanishes

_FIRST_BITS = 192
_MOST_BITS = 3 * limits.NUMBER_BITS
_LEAST_ASSUMED = 1 << 14  # bits at which a constant in closed form is still enclosed, before it is assumed 0
_MOST_SEPARATION = 1 << 17  # bits of a separation bound that is worth reaching
_LARGE_PRIME = 2**130 - 5

_is_strict = ContextVar("is_strict", default=False)
_is_earlier = ContextVar("is_earlier", default=False)


@contextmanager
def _set(switch: ContextVar[bool], value: bool) -> Iterator[None]:
    token = switch.set(value)
    try:
        yield
    finally:
        switch.reset(token)


def strictly() -> AbstractContextManager[None]:
    """For proofs. Within it, no constant is taken for 0 or for a fraction unless that is shown.

    `settle` leaves any other as it is, and `sign` raises `Undefined` for it.
    """
    return _set(_is_strict, True)


def by_earlier_rule(is_on: bool = True) -> AbstractContextManager[None]:
    """For a stored problem whose key has a constant as 0 that is not. Within it, such a constant is 0 again.

    Earlier releases took for 0 whatever an enclosure at `decisive_bits` could not tell from it.
    """
    return _set(_is_earlier, is_on)


def is_by_earlier_rule() -> bool:
    return _is_earlier.get()


class Source(Protocol):
    """Computes a vector of constants that have no closed form."""

    identity: str
    scale: int  # as `scale_of` gives it for the numbers that the vector depends on

    def enclose(self, bits: int) -> Sequence[Ball]: ...


class Beside:
    """A `Source` of a root that is not the fractions which its digits suggest, nor ever taken for them."""

    def __init__(self, source: Source) -> None:
        self.identity, self.scale, self.enclose = f"beside-{source.identity}", source.scale, source.enclose


class Written:
    """A `Source` of a parameter. It stands in the equations, so its formulas settle as closed ones do."""


def computed(source: Source, index: int) -> Expr:
    return node("computed", data=(source, index))


class Intervals(Arithmetic):
    """Of so many bits. Unlike a ball, an interval does not reach beyond the range of a function or an even
    power, so that acos(tanh(1000)) has a value, and x² + 1e-120 has a sign on any box.

    It raises `Imprecise` where there may be no value, and `TooLarge` where a function would take too long.
    """

    def __init__(self, bits: int) -> None:
        self.bits, self._multiplication = bits, (bits / 2000) ** 1.6

    def constant(self, value: Constant | Fraction) -> Interval:
        if isinstance(value, Fraction):
            return Interval.of(value, self.bits)
        return enclose(formula_of(value), self.bits).at(self.bits)

    def linear(self, weights: Weights, terms: Sequence[Interval]) -> Interval:
        spend((4 + self._multiplication) * len(terms))
        pairs = zip(weights, terms, strict=True)
        return sum(
            (x if k == 1 else Interval.of(k, self.bits) * x for k, x in pairs), Interval.of(0, self.bits)
        )

    def product(self, bases: Sequence[Interval], exponents: Sequence[int]) -> Interval:
        spend((4 + self._multiplication) * len(bases))
        return reduce(mul, (x.at(self.bits) ** k for x, k in zip(bases, exponents, strict=True)))

    def call(self, function: str, x: Interval) -> Interval:
        spend(50 + 200 * self._multiplication)
        entry, x = FUNCTIONS[function], x.at(self.bits)
        if entry.exponential and abs(x).low > limits.RANGE_BITS:
            raise TooLarge
        if entry.bounded and gmpy2.get_exp(abs(x).low) > limits.NUMBER_BITS:
            raise TooLarge
        if entry.special:
            spend(300 + 3000 * self._multiplication)
        return entry.enclosure(x)

    def power(self, base: Interval, exponent: Interval) -> Interval:
        return self.call("exp", base.at(self.bits).rising("log") * exponent)

    def row_sum(self, total: Any, args: Sequence[Interval]) -> Interval:
        with precision(self.bits):
            return to_interval(total.on_balls([from_interval(x) for x in args]))


def _enclosure(part: Expr, args: Sequence[Interval], bits: int) -> Interval:
    """An enclosure of a part of a constant, from enclosures of its arguments."""
    if args:
        return part.applied(Intervals(bits), args)
    if part.op == "drawn":
        raise Open
    if part.op == "computed":
        return to_interval(part.data[0].enclose(bits)[part.data[1]], bits)
    return Interval.pi(bits) if part.op == "pi" else Interval.of(part.data, bits)


def enclose(constant: Expr, bits: int) -> Interval:
    """An enclosure, computed with at least this many bits. Nodes keep the best one so far."""
    for part in walk([constant], lambda part: part.enclosure is not None and part.enclosure.bits >= bits):
        value = _enclosure(part, [arg.enclosure for arg in part.args], bits)
        part.is_extreme |= gap_of(part) > MOST_GAP or any(arg.is_extreme for arg in part.args)
        if not value.sign and (rest := beyond_limits(part, bits, _is_zero)) is not None:
            with suppress(Imprecise):
                value = to_interval(rest, bits) if rest != 0 else value
        if value.sign:
            size = abs(gmpy2.get_exp(value.magnitude)) if gmpy2.is_finite(value.magnitude) else inf
            if size > limits.RANGE_BITS:
                raise TooLarge
            part.is_extreme |= size > ABSORBED // 2
        if part.enclosure is None or part.enclosure.bits < bits:  # another thread may have done better
            part.enclosure = value
    return constant.enclosure


def in_a_ball(constant: Expr, bits: int = 0) -> Ball:
    """Enclosed with so many bits, or else with the current precision.

    Unlike `enclosing`, it does not make up for what cancels in the constant.
    """
    if constant.op == "number":
        return enclosing(constant.data)
    return from_interval(enclose(constant, bits or ctx.prec))


def scale_of_gaps(gaps: Iterable[float]) -> int:
    """What these add to a scale: nothing where the least precision is ample, or where none would be."""
    if _is_earlier.get():
        return 0
    return int(max((bits for bits in gaps if LEAST_GAP < bits <= MOST_GAP), default=0))


def scale_of(constants: Iterable[Expr]) -> int:
    """The most bits that any part of these constants takes to write, or lies from 1 or from its limit."""
    scale = 0
    for part in walk(constants):
        if part.op == "computed":
            scale = max(scale, part.data[0].scale)
        elif part.op in ("number", "sum"):
            scale = max(scale, *(size_in_bits(coefficient) for coefficient, _ in terms_of(part)))
        elif part.op == "call":
            scale = max(scale, scale_of_gaps([gap_of(part)]))
        if part.enclosure is not None and part.enclosure.sign:
            size = abs(gmpy2.get_exp(part.enclosure.magnitude))
            scale = max(scale, size) if size <= limits.NUMBER_BITS else scale
    return scale


def decisive_bits(scale: int) -> int:
    """The precision up to which an enclosure that contains 0 is sharpened, before another way is tried."""
    return min(_MOST_BITS, 1024 * (2 + scale // 128))


def _tighten(constant: Expr, enough: Callable[[Interval], bool], start: int) -> Interval:
    """The first enclosure that is good enough, or else the one at the decisive precision."""
    bits = start
    while True:
        try:
            value = enclose(constant, bits)
        except Imprecise:
            value = None
        if value is not None and enough(value):
            return value
        last = start - _FIRST_BITS + decisive_bits(scale_of([constant]))
        if bits >= last:
            if value is None:
                raise Undefined("has no real value")
            return value
        bits = min(last, 8 * bits)


def _decided(constant: Expr) -> int | Assumed:
    """The sign, if it is shown."""
    if constant.op == "number":
        return (constant.data > 0) - (constant.data < 0)
    if constant.is_open:
        raise Open
    if constant.decided is None:
        constant.decided = _decide(constant)
    return constant.decided


def _is_zero(constant: Expr) -> bool:
    return _decided(constant) == 0


def _decide(constant: Expr) -> int | Assumed:
    value = _tighten(constant, lambda value: bool(value.sign) or not value.magnitude, _FIRST_BITS)
    if value.sign or not value.magnitude:
        return value.sign
    if (rest := beyond_limits(constant, _FIRST_BITS, _is_zero)) is not None and rest != 0:
        return 1 if rest > 0 else -1
    if is_closed(constant):  # what holds at a computed point is shown for all its constants together
        with at_most(inf):  # the work of a proof has its own bound, and gets no problem refused
            if vanishes(constant, lambda x: enclose(x, _FIRST_BITS), lambda x: _separated(x) == 0):
                return 0
            if (found := _separated(constant)) is not None:
                return found
            value = enclose(constant, min(_MOST_BITS, max(_LEAST_ASSUMED, 2 * value.bits)))
    return value.sign or Assumed(gmpy2.get_exp(value.magnitude), constant)


def _separated(constant: Expr) -> int | None:
    """The sign of an algebraic constant, unless its separation bound is out of reach."""
    if (bound := separation(constant, _MOST_SEPARATION)) is None:
        return None
    bits = bound + _FIRST_BITS
    while bits <= _MOST_BITS:
        with suppress(Imprecise):
            value = enclose(constant, bits)
            if value.sign or not value.magnitude or gmpy2.get_exp(value.magnitude) < -bound:
                return value.sign
        bits *= 2
    return None


def _sources(constant: Expr) -> list[Source]:
    return [part.data[0] for part in walk([constant]) if part.op == "computed"]


def is_closed(constant: Expr) -> bool:
    """Whether it has a closed form."""
    return not _sources(constant)


def is_beside(constant: Expr) -> bool:
    return constant.op == "computed" and isinstance(constant.data[0], Beside)


def _may_be_fraction(constant: Expr) -> bool:
    """Whether that is worth an assumption. It is not for what is made from a computed point."""
    if constant.op == "computed":
        return not is_beside(constant)
    return all(isinstance(source, Written) for source in _sources(constant))


def _verdict(constant: Expr) -> int | Assumed:
    """As `_decided`, or by the earlier rule where that is asked for."""
    found = _decided(constant)
    if found in (1, -1) and _is_earlier.get() and not _is_strict.get():
        return _by_threshold(constant) or found
    return found


def _by_threshold(constant: Expr) -> Assumed | None:
    """It makes its own enclosures, since those that nodes keep may be sharper."""
    if constant.op == "number" or (constant.enclosure.sign and constant.enclosure.magnitude > 2.0**-500):
        return None
    bits = _FIRST_BITS
    while True:
        values, sizes = dict[Expr, Interval](), [0]
        with suppress(Imprecise):
            for part in walk([constant]):
                values[part] = value = _enclosure(part, [values[arg] for arg in part.args], bits)
                sizes += [abs(gmpy2.get_exp(value.magnitude))] * abs(value.sign)
                sizes += [size_in_bits(k) for k, _ in terms_of(part)]
        if constant in values and values[constant].sign:
            return None
        if bits >= (last := decisive_bits(max(sizes))):
            return Assumed(gmpy2.get_exp(value.magnitude), constant) if constant in values else None
        bits = min(last, 8 * bits)


def sign(constant: Expr) -> int:
    """0 may be an assumption, which is then noted."""
    if not isinstance(found := _verdict(constant), Assumed):
        return found
    if _is_strict.get():
        raise Undefined("needs the sign of a constant that cannot be told from 0")
    assume(found)
    return 0


def shown_sign(constant: Expr) -> int | None:
    """None if it is neither shown to be 0 nor shown not to be."""
    return None if isinstance(found := _decided(constant), Assumed) else found


def _is_sharp(value: Interval) -> bool:
    return bool(value.sign) and (
        not value.width or gmpy2.get_exp(value.width) < gmpy2.get_exp(value.magnitude) - 100
    )


def settle(constant: Expr) -> Expr:
    """The constant as a plain number if it is 0 or a short fraction, and otherwise as it is.

    That may be an assumption, which is then noted.
    """
    if constant.op == "number":
        return constant
    if constant.is_open:
        return ZERO if _is_always_zero(constant) else constant
    if _is_strict.get():
        return _shown(constant)
    if constant.settled is None and not _is_earlier.get():
        constant.settled = _settled(constant)
    fraction, verdict = _settled(constant) if _is_earlier.get() else constant.settled
    if isinstance(verdict, Assumed):
        assume(verdict)
    return fraction or constant


def _is_always_zero(constant: Expr) -> bool:
    """Of an open constant, by an identity of rational functions. It errs once in some 2¹⁰⁰ times."""
    if constant.decided is None:
        constant.decided = False
        with suppress(ValueError):  # it divides by such a 0
            constant.decided = constant.op == "sum" and not Exact(constant).residue(_LARGE_PRIME)
    return constant.decided


def _shown(constant: Expr) -> Expr:
    """The constant as a plain number if it is shown to be one, and otherwise as it is."""
    if not (value := _tighten(constant, lambda _: True, _FIRST_BITS)).width:
        return number(Fraction(*map(int, value.low.as_integer_ratio())))
    with suppress(Undefined):
        fraction, verdict = _settled(constant) if is_closed(constant) else (None, 1)
        if fraction and verdict == 0:
            return fraction
    return constant


def _settled(constant: Expr) -> tuple[Expr | None, int | Assumed]:
    """The number that the constant is, if there is one, and the verdict on their difference."""
    if (verdict := _verdict(constant)) not in (1, -1):
        if isinstance(verdict, Assumed) and verdict.log2_bound > -500:
            raise Undefined("has a value that cannot be told from 0")
        return ZERO, verdict
    if not (value := _tighten(constant, _is_sharp, _FIRST_BITS)).sign:
        raise TooLarge
    if 1e-4 < abs(nearest := float(value.low)) < 1e6:
        guess = Fraction(nearest).limit_denominator(10_000)
        if abs(float(guess) / nearest - 1) < 1e-15 and _may_be_fraction(constant):
            verdict = _verdict(constant - guess)
            if verdict not in (1, -1):
                return number(guess), verdict
    return None, 1


def within_range(formula: Expr) -> Expr:
    """A constant that is typed must be one that precision can cover, unless it is only a function's gap."""
    for _, term in terms_of(formula) if formula.is_known else ():
        for part, _ in factors_of(term):
            grows = part.op == "power" or (part.op == "call" and FUNCTIONS[part.data].exponential)
            if grows and abs(gmpy2.get_exp(enclose(part, _FIRST_BITS).magnitude)) > limits.NUMBER_BITS:
                raise TooLarge
    return formula


def split_constant(term: Expr) -> tuple[Expr, Expr]:
    """A term of a sum as its constant factors and the others."""
    if not term.variables:
        return term, ONE
    if all(base.variables for base, _ in factors_of(term)):
        return ONE, term
    return (
        product(factor for factor in factors_of(term) if not factor[0].variables),
        product(factor for factor in factors_of(term) if factor[0].variables),
    )


def _rounded(constant: Expr, bits: int) -> tuple[Any, Any]:
    constant.roundings = known = constant.roundings or {}
    if bits not in known:
        known[bits] = _nearest(constant, bits)
    return known[bits]


def _nearest(constant: Expr, bits: int) -> tuple[Any, Any]:
    """The nearest `mpfr`, and how far off it may be if no enclosure tells which that is."""
    # Correct rounding makes the result independent of which enclosures happen to be cached.
    nearest = gmpy2.context(precision=bits)
    if constant.op == "number":
        return gmpy2.mpfr(gmpy2.mpq(constant.data.numerator, constant.data.denominator), bits, nearest), 0
    start = -(-(bits + _FIRST_BITS) // 256) * 256
    value = _tighten(constant, lambda value: nearest.plus(value.low) == nearest.plus(value.high), start)
    low = nearest.plus(value.low)
    return low, 0 if low == nearest.plus(value.high) else value.width


class _Modulo(Arithmetic):
    def __init__(self, prime: int) -> None:
        self._prime = prime

    def constant(self, value: Any) -> int:
        return value.numerator * pow(value.denominator, -1, self._prime) % self._prime

    def linear(self, weights: Weights, terms: Sequence[int]) -> int:
        return super().linear(weights, terms) % self._prime

    def product(self, bases: Sequence[int], exponents: Sequence[int]) -> int:
        return prod(pow(x, k, self._prime) for x, k in zip(bases, exponents, strict=True)) % self._prime


def residues(formulas: Sequence[Expr], prime: int) -> list[int]:
    """Modulo a prime. Its digest stands for each variable, and for whatever is irrational."""
    modulo, images = _Modulo(prime), dict[Expr, int]()
    for part in walk(formulas):
        if part.op in ("sum", "product"):
            images[part] = part.applied(modulo, [images[arg] for arg in part.args])
        else:
            value = part.data if part.op == "number" else Fraction(int.from_bytes(part.rank[2]))
            images[part] = modulo.constant(value)
    return [images[formula] for formula in formulas]


@dataclass(frozen=True, repr=False)
class Exact:
    """A settled constant, as the solvers see it."""

    formula: Expr

    @property
    def rational(self) -> Fraction | None:
        return self.formula.data if self.formula.op == "number" else None

    @property
    def is_open(self) -> bool:
        return self.formula.is_open

    @property
    def scale(self) -> float:
        return inf if is_saturated([self.formula]) else scale_of([self.formula])

    def value(self, bits: int) -> Any:
        if self.is_open:
            raise InputError("This number depends on what is drawn for a run, so it has no one value.")
        return _rounded(self.formula, bits)[0]

    def doubt(self, bits: int) -> Any:
        return _rounded(self.formula, bits)[1]

    def residue(self, prime: int) -> int:
        return residues([self.formula], prime)[0]

    def __float__(self) -> float:
        return float(self.value(53))

    def __repr__(self) -> str:
        return "a drawn number" if self.is_open else decimal_text(self.value(96), 17)


def exact(constant: Expr) -> Exact:
    return Exact(settle(constant))


def formula_of(value: Constant | Fraction) -> Expr:
    return value.formula if isinstance(value, Exact) else number(cast(Fraction, value))


def decimal_text(value: Any, digits: int) -> str:
    """An `mpfr` of any magnitude to so many significant digits, without trailing zeros."""
    if not value:
        return "0"
    figures, exponent, _ = value.digits(10, max(digits, 2))
    minus, figures = ("-", figures[1:]) if figures[0] == "-" else ("", figures)
    if not -4 < exponent <= digits:
        return f"{minus}{figures[0]}.{figures[1:]}".rstrip("0").rstrip(".") + f"e{exponent - 1}"
    whole, part = figures[: max(exponent, 0)], "0" * max(-exponent, 0) + figures[max(exponent, 0) :]
    return f"{minus}{whole or 0}.{part}".rstrip("0").rstrip(".")


def constant_text(constant: Constant, digits: int) -> str:
    """As `decimal_text`, but a constant that only rounds to a short decimal keeps its zeros."""
    text = decimal_text(constant.value(max(96, 4 * digits + 8)), digits)
    figures, e, exponent = text.partition("e")
    count = len(figures.replace(".", "").lstrip("-0"))
    if constant.rational is not None or 2 * count > digits:
        return text
    return figures + "." * ("." not in figures) + "0" * (digits - count) + e + exponent
