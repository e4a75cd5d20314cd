"""Roots that are found many at once, and are known only by their enclosures and their labels.

The search takes a root's label from more of its digits where numbers are huge or tiny, or a function has
levelled off, and decides exactly whether it only lies beside a fraction. Here such a root is left to the
search. Any other gets the same label from the same digits.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np
from flint import arb

from ..._formulas.constants.exact import decisive_bits
from ..._formulas.constants.gaps import LEAST_GAP, gap, is_saturated
from ..._formulas.expression import walk
from ..._numbers.balls import Ball, precision, to_mpfr
from ..refinement.graph import Node
from ..refinement.together import Balls, are_finite, stacked
from .labels import label_bits, label_of_digits
from .prepared import GUARD_BITS, PreparedSystem

SURE_BITS = 48
"""Beyond those of a label. An error so far down changes their rounding too seldom to ever be met."""

_MOST_TERMS = 100_000
_SIZE_STEP = 128  # bits. Both the label and the decisive precision change only at multiples of this scale


@dataclass(frozen=True, eq=False)
class EnclosedRoot:
    label: str
    point: tuple[Any, ...]
    """As `mpfr`s, with the bits that were asked for."""

    @property
    def floats(self) -> tuple[float, ...]:
        return tuple(map(float, self.point))


def as_mpfrs(point: Sequence[Ball]) -> tuple[Any, ...]:
    """A ball that contains 0 is 0."""
    return tuple(to_mpfr(x.mid() if x != 0 else arb(0)) for x in point)


def in_parts(system: PreparedSystem, claims: Sequence[Node], count: int) -> list[slice]:
    """Of so many points. Those of a part have the values of all nodes in memory at once."""
    size = max(1, _MOST_TERMS // system.graph.cost([*system.rows, *claims]))
    return [slice(first, first + size) for first in range(0, count, size)]


def working_precision(system: PreparedSystem, bits: int) -> AbstractContextManager[None]:
    """That of the search, or else enough for roots that are wanted to so many bits."""
    return precision(max(system.first_bits, bits) + GUARD_BITS)


def has_plain_constants(system: PreparedSystem) -> bool:
    constants = [part for part in walk(system.equations) if not part.variables]
    return max(system.gaps, default=0) <= LEAST_GAP and not is_saturated(constants)


def are_plain_roots(system: PreparedSystem, claims: Sequence[Node], x: Balls) -> np.ndarray:
    """Whether the claims vanish at each point, and the scale of the equations holds for all numbers there."""
    values, count = system.graph.evaluate([*system.rows, *claims], list(x)), x.shape[1]
    numbers, claimed = stacked([*x, *values.values()], count), stacked([values[f] for f in claims], count)
    most = (system.scale // _SIZE_STEP + 1) * _SIZE_STEP - 2
    assert decisive_bits(most) <= system.first_bits
    sizes = np.abs(np.log2(np.abs(numbers.astype(float))))
    is_plain = are_finite(numbers) & ((sizes < most) | ~(numbers != 0)).all(axis=0)
    for f, argument in system.graph.saturating(values):
        is_plain &= [gap(f, t) <= LEAST_GAP for t in stacked([argument], count)[0].astype(float).tolist()]
    return is_plain & ~(claimed != 0).any(axis=0)


def margins_of_kinks(system: PreparedSystem, x: Balls) -> Balls:
    """By kink: what changes its sign there."""
    margins = [system.graph.add(argument - value) for argument, value in system.kinks]
    values = system.graph.evaluate(margins, list(x))
    return stacked([values[margin] for margin in margins], x.shape[1])


def labelled(system: PreparedSystem, point: Sequence[arb], bits: int) -> EnclosedRoot | None:
    """Of a plain root, which is wanted to so many bits. None if too much has cancelled for that."""
    known = min((x.rel_accuracy_bits() for x in point if x != 0), default=np.inf)
    if known < max(bits, (length := label_bits(system.scale)) + SURE_BITS):
        return None
    values = as_mpfrs(point)
    return EnclosedRoot(label_of_digits([gmpy2.mpfr(x, length) for x in values], length), values)
