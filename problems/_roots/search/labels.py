"""What tells one root from another: so many of its digits that no second root can share them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import gmpy2
from flint import ctx

from ..._formulas.constants.exact import Source, decimal_text, exact, is_beside, shown_sign
from ..._formulas.constants.gaps import saturates
from ..._formulas.expression import Expr, TooLarge, listing, walk
from ..._formulas.lifting import MANY, lifted
from ..._input import limits
from ..._numbers.balls import Ball, from_mpfr, power_of_two, precision
from ..refinement.graph import Scales
from ..refinement.manifolds import Manifold
from ..refinement.paths import lifted_system
from .prepared import prepared

_BITS, _SCALE_STEP = 2048, 512  # of each coordinate, for every so many bits of scale
_FEW_BITS = 256
_SLACK = 16  # bits, for what lengths leave open about sizes


@dataclass(frozen=True)
class Fingerprint:
    """It follows from the root alone, however that was found or written."""

    fractions: tuple[Fraction | None, ...]  # the coordinates that are short fractions, to all digits taken
    digest: str
    scale: int

    def label(self, point: Sequence[Expr]) -> str:
        """Of the root with these digits. One that only lies beside its fractions has a label of its own."""
        pairs = [(x, q) for x, q in zip(point, self.fractions, strict=True) if q is not None]
        offsets = [_offset(x, q) for x, q in pairs]
        if any(offsets):
            return "r" + _digest(f"{self.digest} {','.join(offsets)}")[:11]
        return "r" + self.digest[:11]

    def identity(self, equations: Sequence[Expr]) -> str:
        """For a `Source` of the root. Stored cell ids depend on this text: it must never change."""
        return "root-" + _digest(listing(equations, len(self.fractions)) + self.digest)


def _offset(x: Expr, fraction: Fraction) -> str:
    """Nothing, unless it is known that x is not that fraction."""
    if x.op == "number" or not (is_beside(x) or shown_sign(x - fraction)):
        return ""
    with suppress(TooLarge):
        if not is_beside(x):
            return decimal_text(exact(x - fraction).value(128), 30)
    return "beside"


def _digest(text: str) -> str:
    return blake2b(text.encode(), digest_size=16).hexdigest()


def label_of_text(text: str) -> str:
    """For a root that is told from others by this, and not by its digits."""
    return "r" + _digest(text)[:11]


def label_of(equations: Sequence[Expr], point: Sequence[Expr]) -> str:
    """The label that `find_root` gives this root."""
    values = [exact(x) for x in point]
    with precision(64):
        return fingerprint(equations, len(point), lambda bits: [x.value(bits) for x in values]).label(point)


def _scales_at(equations: Sequence[Expr], x: Sequence[Ball]) -> Scales:
    """Of the constants and of the values at x. Use it within `precision`.

    With many unknowns the table spares the n² terms. That may change the scale by a few bits, so the terms
    are spared only where no label of a stored folder can depend on those.
    """
    if len(x) == len(equations) >= MANY:
        scales = lifted_system(lifted(equations)).scales_at(x)
        if scales.of_numbers < _SCALE_STEP // 2 or len(x) > limits.DENSE_UNKNOWNS:
            return scales
    system = prepared(equations, len(x))
    with system.unbounded():
        return system.scales_at(x)


def scale_of_gaps_at(equations: Sequence[Expr], root: Source) -> int:
    form = lifted(equations)
    if not any(map(saturates, walk([*form.outer, *form.terms]))):
        return 0
    with precision(_FEW_BITS):
        return _scales_at(equations, root.enclose(_FEW_BITS)).of_gaps


def label_bits(scale: int) -> int:
    """Of each coordinate."""
    return _BITS * (1 + min(scale, limits.NUMBER_BITS // 2) // _SCALE_STEP)


def label_of_digits(values: Sequence[Any], bits: int) -> str:
    """Of a root with these `label_bits`, where no function has levelled off and no number is tiny."""
    return "r" + _of_digits(values, bits, 0).digest[:11]


def fingerprint(equations: Sequence[Expr], n: int, rounded: Callable[[int], Sequence[Any]]) -> Fingerprint:
    """`rounded` gives the n coordinates as `mpfr`s, correctly rounded to so many bits."""
    is_large = n == len(equations) >= MANY
    bits, scale = 0, (lifted_system(lifted(equations)) if is_large else prepared(equations, n)).scale
    while bits < (wanted := label_bits(scale)):
        bits, values = wanted, rounded(wanted)
        with precision(bits):
            scales = _scales_at(equations, _blurred(values))
        scale = max(scale, scales.of_numbers)
    found = _of_digits(values, bits, max(scale, scales.of_gaps))
    if not scales.of_gaps:
        return found
    # A function has levelled off, and the digits that tell this root from another may come after its gap.
    more = bits + _BITS * scales.of_gaps // _SCALE_STEP
    deeper = _of_digits(further := rounded(more), more, found.scale)
    if any(q is not None and q != later for q, later in zip(found.fractions, deeper.fractions, strict=True)):
        return deeper
    is_crowded = None in found.fractions and not _is_regular(equations, values, bits)
    return deeper if is_crowded and _is_regular(equations, further, more) else found


def _blurred(values: Sequence[Any]) -> list[Ball]:
    """Balls about numbers that were rounded to the current precision."""
    blur = 1 + power_of_two(4 - ctx.prec).union(-power_of_two(4 - ctx.prec))
    return [from_mpfr(value) * blur for value in values]


def _is_regular(equations: Sequence[Expr], values: Sequence[Any], bits: int) -> bool:
    """Whether F′ is, at every point that has these digits."""
    if len(values) != len(equations) or len(values) > limits.DENSE_UNKNOWNS:
        return False
    with precision(bits), (system := prepared(equations, len(values))).unbounded():
        whole = Manifold.root_of(system.graph, list(map(system.graph.add, equations)))
        return whole.determinant(_blurred(values)) != 0


def _of_digits(values: Sequence[Any], bits: int, scale: int) -> Fingerprint:
    digits = [gmpy2.mpq(value) for value in values]
    fractions = tuple(_short_fraction(value, bits) for value in digits)
    chosen = (value if short is None else short for value, short in zip(digits, fractions, strict=True))
    text = ",".join(f"{int(x.numerator):x}/{int(x.denominator):x}" for x in chosen)
    return Fingerprint(fractions, _digest(text), scale)


@lru_cache(maxsize=16)  # a coordinate is often that of the last root, or equals another
def _short_fraction(value: Any, bits: int) -> Fraction | None:
    """The fraction that agrees with the value to these bits, and takes at most three quarters of them."""
    if not _may_be_short(a := value.numerator, b := value.denominator, bits):
        return None
    p, q, p_before, q_before = gmpy2.mpz(1), gmpy2.mpz(0), 0, 1
    longest, lost = 3 * bits // 4, bits - 4 - a.bit_length()
    while True:
        whole, rest = divmod(a, b)
        a, b, p, q, p_before, q_before = b, rest, whole * p + p_before, whole * q + q_before, p, q
        if p.bit_length() + (length := q.bit_length()) > longest:
            return None
        # The convergent p/q is off by rest/(q · denominator).
        if not rest or rest.bit_length() + lost < length:
            return Fraction(int(p), int(q))


def _may_be_short(a: Any, b: Any, bits: int) -> bool:
    """A quick test. At such a fraction, the remainders of Euclid's algorithm leap from at most 3/8 of the
    bits below √(ab) to at least 5/8 below it."""
    middle = (a.bit_length() + b.bit_length()) // 2
    above = gmpy2.mpz(1) << max(0, middle - 3 * bits // 8 - _SLACK) >> 1
    while b > above:
        a, b = b, a % b
    return b.bit_length() <= max(0, middle - 5 * bits // 8 + _SLACK)
