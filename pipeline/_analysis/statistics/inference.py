"""Confidence intervals, and how likely a difference between two samples is if they have one distribution.

All intervals are at 95%. Each is a pair of None where the sample is too small to give one.
"""

import math
from fractions import Fraction
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from broydenlab._analysis.statistics.distributions import Histogram, Moments

Interval = tuple[float, float] | tuple[None, None]

_TAILS = 0.05
_Z = NormalDist().inv_cdf(1 - _TAILS / 2)


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float | None
    low: float | None
    high: float | None


def share_interval(count: int, total: int) -> Interval:
    """Wilson's score interval, which stays useful when the count is 0 or all."""
    if not total:
        return None, None
    centre = (count + _Z**2 / 2) / (total + _Z**2)
    half = _Z * math.sqrt(count * (total - count) / total + _Z**2 / 4) / (total + _Z**2)
    return (centre - half if count else 0.0), (centre + half if count < total else 1.0)


def paired_share_interval(gained: int, lost: int, pairs: int) -> Interval:
    """Tango's score interval for (gained − lost)/pairs: the difference of two shares of the same sample.

    Of the pairs, `gained` count for the first share alone, and `lost` for the second alone.
    """
    if not pairs:
        return None, None

    def is_plausible(difference: float) -> bool:
        b = gained + lost - (2 * pairs - gained + lost) * difference
        spread = difference * (1 - difference)
        likeliest_loss = (b + math.sqrt(max(b * b + 8 * pairs * lost * spread, 0))) / (4 * pairs)
        return (gained - lost - pairs * difference) ** 2 <= _Z**2 * pairs * (2 * likeliest_loss + spread)

    def end(outside: float) -> float:
        inside = (gained - lost) / pairs
        while (middle := (inside + outside) / 2) not in (inside, outside):
            inside, outside = (middle, outside) if is_plausible(middle) else (inside, middle)
        return inside

    return end(-1.0), end(1.0)


def mean_interval(moments: Moments) -> Interval:
    """Student's interval."""
    if moments.mean is None or moments.variance is None:
        return None, None
    half = _student_quantile(moments.count - 1) * math.sqrt(moments.variance / moments.count)
    return moments.mean - half, moments.mean + half


def mean_of(histogram: Histogram) -> Estimate:
    """With Student's interval, to the five digits that the values of a bin share."""
    values, count = histogram.least / 2 + histogram.most / 2, histogram.count
    if not count or not np.isfinite(values).all():
        return Estimate(None, None, None)
    mean = float(values @ histogram.counts) / count
    if count < 2:
        return Estimate(mean, None, None)
    variance = float((values - mean) ** 2 @ histogram.counts) / (count - 1)
    half = _student_quantile(count - 1) * math.sqrt(variance / count)
    return Estimate(mean, mean - half, mean + half)


def median_interval(histogram: Histogram) -> Interval:
    return quantile_interval(histogram, Fraction(1, 2))


def quantile_interval(histogram: Histogram, share: Fraction) -> Interval:
    """Two order statistics, which enclose the quantile whatever the distribution."""
    count = histogram.count
    if max(share, 1 - share) ** min(count, 1000) > _TAILS / 2:  # even the range of all values may miss it
        return None, None
    centre, half = float(share * count) + 0.5, _Z * math.sqrt(count * share * (1 - share))
    first, last = max(math.floor(centre - half), 1), min(math.ceil(centre + half), count)
    return histogram.ranked(first)[0], histogram.ranked(last)[-1]


@cache
def _student_quantile(freedom: int) -> float:
    low, high = _Z, 13.0  # its values for infinitely many degrees of freedom, and above that for one
    for _ in range(36):
        middle = (low + high) / 2
        low, high = (middle, high) if student_tails(middle, freedom) > _TAILS else (low, middle)
    return high


_NEARLY_NORMAL = 1000  # degrees of freedom


def counts_chance(ours: int, our_runs: int, theirs: int, their_runs: int) -> float:
    """Fisher's exact test of two proportions: twice the smaller tail. Most counts are too small for z."""
    events = ours + theirs
    if ours * (our_runs + their_runs) > events * our_runs:  # make ours the sample with too few
        ours, our_runs, theirs, their_runs = theirs, their_runs, ours, our_runs
    first = _log_choose(our_runs, ours) + _log_choose(their_runs, theirs)
    tail, term = 0.0, 1.0  # in units of the first term, which is the largest
    while term > 1e-17 * tail:
        tail += term
        term *= ours * (their_runs - theirs) / ((our_runs - ours + 1) * (theirs + 1))
        ours, theirs = ours - 1, theirs + 1
    return min(1.0, 2 * tail * math.exp(first - _log_choose(our_runs + their_runs, events)))


def mean_chance(ours: Moments, low: float, high: float, their_runs: int) -> float | None:
    """Student's test of our mean of whole numbers against a mean that is known to lie in [low, high].

    Their variance is unknown and taken to be ours. A small sample may happen to have none, but whole
    numbers whose mean has the fraction f have a variance of at least f(1 − f).
    """
    if ours.mean is None or ours.variance is None:
        return None
    nearest = min(max(ours.mean, low), high)
    if nearest == ours.mean:
        return 1.0
    variance = max(ours.variance, nearest % 1 * (1 - nearest % 1))
    error = math.sqrt(variance * (1 / ours.count + 1 / their_runs))
    return student_tails(abs(ours.mean - nearest) / error, ours.count - 1) if error else 0.0


def extreme_chance(beyond: int, our_runs: int, their_runs: int) -> float:
    """A bound on the chance that `beyond` or more of our runs lie outside the range of all of theirs."""
    return (our_runs / (our_runs + their_runs)) ** beyond


def student_tails(t: float, freedom: int) -> float:
    """The chance that |T| exceeds t ≥ 0, for Student's T."""
    if freedom > _NEARLY_NORMAL:  # a transformation to a normal variable, with an error of order 1/freedom²
        return math.erfc(math.sqrt((freedom - 0.5) * math.log1p(t * t / freedom) / 2))

    import mpmath

    with mpmath.workprec(53):  # whatever the user's own precision is
        return float(mpmath.betainc(freedom / 2, 0.5, 0, freedom / (freedom + t * t), regularized=True))


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
