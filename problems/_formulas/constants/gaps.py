"""Gaps: how near a part of a constant lies to its limit, as tanh(1000) does to 1, and what is left of a
constant that is 0 but for them. No number in a formula shows a gap, and no precision need reach it.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from math import copysign, prod

import gmpy2
from flint import arb

from ..._input import limits
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, enclosing, from_interval, power_of_two, precision
from ..expression import ONE, ZERO, Expr, Undefined, linear, node, number, product, terms_of, walk
from ..functions import FUNCTIONS, Saturation

LEAST_GAP, MOST_GAP = 512, 1 << 14  # bits of a gap that precision must be raised for, and that it can be

ABSORBED = limits.NUMBER_BITS // 2  # bits by which a term lies below another, to count as a gap too
_STAND_IN = 1 << 40  # bits of a gap, beyond which it has no value


def saturates(part: Expr) -> bool:
    """Whether it is a function with a gap that no number in the formula shows, as 1e-869 for tanh(1000)."""
    return part.op == "call" and FUNCTIONS[part.data].saturation is not None


def gap(call: Expr, x: float) -> float:
    """In bits, of a function that levels off, at this argument."""
    saturation = _saturation(call)
    return saturation.hidden(abs(x)) * (1 if copysign(1, x) in saturation.sides else -1)


def _saturation(call: Expr) -> Saturation:
    saturation = FUNCTIONS[call.data].saturation
    assert saturation
    return saturation


def gap_of(part: Expr) -> float:
    x = part.args[0].enclosure if saturates(part) else None
    return gap(part, float(x.low)) if x is not None and x.sign else 0


def gaps_in(formulas: Iterable[Expr]) -> list[float]:
    """Of the constant parts, which must have been settled."""
    return [gap_of(part) for part in walk(formulas) if saturates(part) and not part.variables]


def is_saturated(constants: Iterable[Expr]) -> bool:
    """Whether a part of them lies nearer to its limit than precision is raised for."""
    return any(
        gap_of(part) > MOST_GAP or _absorbed(part) for part in walk(constants, lambda x: not x.is_extreme)
    )


def _absorbed(part: Expr) -> set[Expr]:
    """The terms of a sum that are too far below another for any precision."""
    sizes = {
        term: gmpy2.get_exp(term.enclosure.magnitude) + k.numerator.bit_length() - k.denominator.bit_length()
        for k, term in (terms_of(part) if part.op == "sum" else ())
        if term.enclosure is not None and term.enclosure.sign
    }
    largest = max(sizes.values(), default=0)
    return {term for term, size in sizes.items() if size < largest - ABSORBED}


def beyond_limits(constant: Expr, bits: int, is_zero: Callable[[Expr], bool]) -> Ball | None:
    """The constant in a form that does not cancel, if it is shown 0 with each levelled part at its limit.

    Every part is then its limit and a rest, and the rests follow by the mean value theorem. All parts below
    must have enclosures. A gap beyond the range of numbers gets a stand-in, so that only the sign is right.
    """
    if not constant.args or not is_saturated([constant]):
        return None
    limit: dict[Expr, Expr] = {}
    rest: dict[Expr, Ball] = {}
    parts = walk([constant])
    if sum(gap_of(part) > _STAND_IN for part in parts) > 1:
        return None
    with precision(bits), suppress(Imprecise, Undefined):
        for part in parts:
            if gap_of(part) > MOST_GAP and "|" not in part.data:
                side, x = part.args[0].enclosure.sign, abs(from_interval(part.args[0].enclosure))
                left = _saturation(part).gap(x) if gap_of(part) <= _STAND_IN else power_of_two(-_STAND_IN)
                limit[part], rest[part] = number(side), -side * left
            elif (absorbed := _absorbed(part)) or not limit.keys().isdisjoint(part.args):
                limit[part], rest[part] = _split(part, absorbed, limit, rest)
                if limit[part] is ZERO and part is not constant:  # its own enclosure does not cancel
                    del limit[part], rest[part]
        if constant in limit and is_zero(limit[constant]):
            return rest[constant]
    return None


def _split(
    part: Expr, absorbed: set[Expr], limit: dict[Expr, Expr], rest: dict[Expr, Ball]
) -> tuple[Expr, Ball]:
    """The limit and the rest of a part, from those of its arguments."""
    limits_ = [ZERO if arg in absorbed else limit.get(arg, arg) for arg in part.args]
    values = [from_interval(arg.enclosure) for arg in part.args]
    rests = [
        x if arg in absorbed else rest.get(arg, arb(0)) for arg, x in zip(part.args, values, strict=True)
    ]
    if part.op == "sum":
        terms = (enclosing(Fraction(k)) * d for k, d in zip(part.data, rests, strict=True))
        return linear(zip(part.data, limits_, strict=True)), sum(terms, arb(0))
    anywhere = [x.union(x - d) for x, d in zip(values, rests, strict=True)]
    if part.op == "product":
        whole = prod(x**k for x, k in zip(anywhere, part.data, strict=True))
        slopes = [k * whole / x for x, k in zip(anywhere, part.data, strict=True)]
        found = product(zip(limits_, part.data, strict=True))
    elif part.op == "rows":
        raise Imprecise
    else:
        x, found = anywhere[0], node(part.op, tuple(limits_), part.data)
        if part.op == "power":
            slopes = [anywhere[1] * x ** (anywhere[1] - 1), x.log() * x ** anywhere[1]]
        elif (entry := FUNCTIONS[part.data]).from_end and limits_[0] in (ONE, -ONE):
            return found, entry.from_end(int(limits_[0].data), abs(rests[0]))
        else:
            slopes = [entry.slope_on_balls(x)]
    return found, sum((slope * d for slope, d in zip(slopes, rests, strict=True)), arb(0))
