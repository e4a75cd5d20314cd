"""Distributions that merge exactly: the same rows give the same result however they are grouped."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

_DROPPED_BITS = 52 - 17  # the values of a bin share 17 bits of fraction, and so agree to 8e-6


@dataclass(frozen=True)
class Moments:
    """Count, sum and sum of squares of whole numbers, as exact integers."""

    count: int = 0
    total: int = 0
    squares: int = 0

    @classmethod
    def of(cls, values: NDArray[Any]) -> Moments:
        pairs = list(zip(*(part.tolist() for part in np.unique(values, return_counts=True)), strict=True))
        return cls(len(values), sum(v * n for v, n in pairs), sum(v * v * n for v, n in pairs))

    def __add__(self, other: Moments) -> Moments:
        return Moments(self.count + other.count, self.total + other.total, self.squares + other.squares)

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count else None

    @property
    def variance(self) -> float | None:
        """The sample variance."""
        if self.count < 2:
            return None
        return (self.count * self.squares - self.total**2) / (self.count * (self.count - 1))


@dataclass(frozen=True, eq=False)
class Histogram:
    """Fixed bins of constant relative width. For each that is not empty: its count and its exact range."""

    least: NDArray[np.float64]  # ascending
    most: NDArray[np.float64]
    counts: NDArray[np.int64]

    @classmethod
    def of(cls, values: NDArray[np.float64]) -> Histogram:
        """NaN is left out. Infinities, the logarithms of exact zeros among them, have bins of their own."""
        values = np.sort(values[~np.isnan(values)]) + 0.0  # turns -0.0 into 0.0
        return cls._gathered(values, values, np.ones(len(values), np.int64))

    @classmethod
    def _gathered(cls, least: NDArray[Any], most: NDArray[Any], counts: NDArray[Any]) -> Histogram:
        bins = least.view(np.int64) >> _DROPPED_BITS
        starts = np.flatnonzero(np.diff(bins, prepend=bins[:1] - 1))
        return cls(least[starts], np.maximum.reduceat(most, starts), np.add.reduceat(counts, starts))

    def __add__(self, other: Histogram) -> Histogram:
        least = np.concatenate([self.least, other.least])
        order = least.argsort(kind="stable")  # merges the two sorted halves in linear time
        most, counts = np.concatenate([self.most, other.most]), np.concatenate([self.counts, other.counts])
        return self._gathered(least[order], most[order], counts[order])

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    def ranked(self, rank: int) -> tuple[float, float, float]:
        """The value with this rank, from 1 to `count`: a bound below, an estimate and a bound above."""
        reached = self.counts.cumsum()
        place = np.searchsorted(reached, rank)
        least, most = float(self.least[place]), float(self.most[place])
        above, others = int(reached[place]) - rank, int(self.counts[place]) - 1
        if least == most or above in (0, others):
            exact = least if above else most
            return exact, exact, exact
        return least, most - (most - least) * above / others, most

    def quantile(self, share: Fraction) -> float | None:
        """The smallest value that at least this share of the values do not exceed."""
        return self.ranked(max(1, math.ceil(share * self.count)))[1] if self.count else None

    @property
    def median(self) -> float | None:
        return self.quantile(Fraction(1, 2))
