"""Vectors of balls as FLINT's matrices of one column, and their products with a table."""

import copyreg
from collections.abc import Sequence
from math import inf
from typing import Any

from flint import arb, arb_mat

from .arithmetic import Imprecise
from .balls import Ball, precision

Column = arb_mat
"""A vector of balls, as a matrix of one column."""


def column(entries: Sequence[Ball | float]) -> Column:
    return arb_mat(len(entries), 1, entries)


def log2_size(x: Ball) -> float:
    """Of a bound on the absolute value, to within 1. Raises `Imprecise` if there is none."""
    if not x.is_finite():
        raise Imprecise
    mantissa, shift = x.abs_upper().man_exp()
    return int(mantissa.bit_length() + shift) if mantissa else -inf


def log2_length(x: Column) -> float:
    """Of a bound on the Euclidean norm."""
    with precision(32):
        return log2_size((x.transpose() * x)[0, 0]) / 2


def widened(x: Ball, log2_radius: float) -> Ball:
    return x if log2_radius == -inf else x + arb(0, arb((1, int(log2_radius) + 1)))


def _unpickled(middle: tuple[int, int], radius: tuple[int, int]) -> Ball:
    with precision(max(middle[0].bit_length(), 2)):
        return arb(middle, radius)


def _pickled(x: Ball) -> tuple[Any, ...]:
    """A root's enclosure goes to workers with its problem, and FLINT cannot pickle it."""
    if not x.is_finite():
        return arb, ("nan",)
    return _unpickled, tuple(tuple(map(int, part.man_exp())) for part in (x.mid(), x.rad()))


copyreg.pickle(arb, _pickled)
