"""Long products are taken by halves.

The derivative of a product of n factors is n products of n − 1. Taken from left to right, they share little.
Taken by halves, products that differ in one factor share all but log n of their parts. The halves go by the
factors themselves and not by their places, so that leaving one out does not shift the others.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from typing import TypeVar

from .expression import Expr

T = TypeVar("T")

MOST_IN_A_ROW = 20
"""Factors that are multiplied from left to right. The order of roundings in stored rows depends on it."""


def is_long_product(formula: Expr) -> bool:
    return formula.op == "product" and sum(bool(base.variables) for base in formula.args) > MOST_IN_A_ROW


def key_of(factor: Expr) -> int:
    """A number for `by_halves`, which is the same in every process."""
    return int.from_bytes(factor.rank[2], "big")


def by_halves(factors: Mapping[int, T], times: Callable[[T, T], T]) -> T:
    """The product of factors that have whole numbers as keys, split at the highest bit that differs."""
    keys = sorted(factors)

    def between(first: int, end: int) -> T:
        if end - first == 1:
            return factors[keys[first]]
        bit = (keys[first] ^ keys[end - 1]).bit_length() - 1
        middle = bisect_left(keys, keys[end - 1] >> bit << bit, first, end)
        return times(between(first, middle), between(middle, end))

    return between(0, len(keys))
