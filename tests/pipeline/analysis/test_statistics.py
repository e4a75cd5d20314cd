import math
from fractions import Fraction
from functools import reduce
from operator import add

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from broydenlab._analysis.statistics.distributions import Histogram, Moments
from broydenlab._analysis.statistics.inference import (
    counts_chance,
    extreme_chance,
    mean_chance,
    mean_interval,
    median_interval,
    share_interval,
    student_tails,
)

seeded = settings(derandomize=True, deadline=None, max_examples=60)


@seeded
@given(st.lists(st.floats(-3000, 3000, allow_subnormal=False) | st.just(-math.inf), min_size=1), st.data())
def test_quantiles_are_accurate_however_the_values_are_split(values, data):
    cuts = sorted(data.draw(st.lists(st.integers(0, len(values)))))
    merged = reduce(add, map(Histogram.of, reversed(np.split(np.array(values), cuts))))
    for share in (Fraction(1, 100), Fraction(1, 2), Fraction(99, 100)):
        assert merged.quantile(share) == Histogram.of(np.array(values)).quantile(share)
        assert merged.quantile(share) == pytest.approx(
            sorted(values)[math.ceil(share * len(values)) - 1], rel=8e-6
        )


@seeded
@given(st.integers(1, 60), st.integers(1, 300), st.data())
def test_the_test_of_counts_is_fishers(m, big_m, data):
    ours, theirs = data.draw(st.integers(0, m)), data.draw(st.integers(0, big_m))
    events = ours + theirs
    ways = [math.comb(m, k) * math.comb(big_m, events - k) for k in range(events + 1)]
    tail = min(sum(ways[: ours + 1]), sum(ways[ours:])) / sum(ways)
    assert counts_chance(ours, m, theirs, big_m) == pytest.approx(min(1, 2 * tail), rel=1e-9)


def test_counts_at_the_size_of_the_paper():
    assert counts_chance(11900, 10**6, 11698, 10**6) == pytest.approx(math.erfc(1.3162 / 2**0.5), rel=0.01)
    assert counts_chance(1, 2000, 1, 10**6) == pytest.approx(0.008, rel=0.01)  # a z test would say 1e-56
    assert counts_chance(10**6, 10**6, 0, 10**6) == 0


@pytest.mark.parametrize("freedom", [1, 7, 1000, 1001, 10**6])
@pytest.mark.parametrize("t", [0.5, 2, 5])
def test_students_tails_match_the_integral_of_the_density(t, freedom):
    def area(start):
        return mpmath.quad(lambda x: (1 + x * x / freedom) ** (-(freedom + 1) / 2), [start, 8, mpmath.inf])

    assert student_tails(t, freedom) == pytest.approx(float(area(t) / area(0)), rel=1e-4)


def test_the_test_of_means_allows_for_rounding_and_for_samples_without_variance():
    sample = Moments.of(np.array([220, 230] * 1000))
    assert mean_chance(sample, 224.95, 225.05, 10**6) == 1
    assert mean_chance(sample, 225.15, 225.25, 10**6) == pytest.approx(0.18, abs=0.005)
    assert mean_chance(sample, 225.95, 226.05, 10**6) < 1e-15
    assert mean_chance(Moments.of(np.full(20, 26)), 25.75, 25.85, 125000) > 0.05
    assert mean_chance(Moments.of(np.full(2000, 26)), 25.75, 25.85, 125000) < 1e-15
    assert mean_chance(Moments.of(np.array([26])), 25.75, 25.85, 125000) is None


def test_the_bound_on_extremes_holds_and_is_nearly_attained():
    values = np.random.default_rng(1).random((20000, 60))
    beyond = (values[:, :20] > values[:, 20:].max(axis=1, keepdims=True)).sum(axis=1)
    for k in (2, 3):
        assert 0.8 < (beyond >= k).mean() / extreme_chance(k, 20, 40) < 1.02


def test_intervals_match_known_values():
    assert share_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert share_interval(0, 20) == (0, pytest.approx(0.1611, abs=1e-4))
    assert share_interval(20, 20)[1] == 1
    half = 2.776445 * math.sqrt(2.5 / 5)
    assert mean_interval(Moments.of(np.arange(1, 6))) == pytest.approx((3 - half, 3 + half))
    assert share_interval(0, 0) == mean_interval(Moments.of(np.array([3]))) == (None, None)


def test_the_interval_of_the_median_covers_it():
    for count in range(6, 400):
        low, high = median_interval(Histogram.of(np.arange(1.0, count + 1)))
        assert sum(math.comb(count, k) for k in range(int(low), int(high))) / 2**count >= 0.95
    assert median_interval(Histogram.of(np.arange(1.0, 101))) == (40, 61)
    assert median_interval(Histogram.of(np.arange(5.0))) == (None, None)


def test_values_that_share_a_bin_keep_their_interval():
    values = np.random.default_rng(1).normal(-0.209, 1e-9, 1001)
    histogram = Histogram.of(values[:300]) + Histogram.of(values[300:])
    low, high = median_interval(histogram)
    assert len(histogram.counts) == 1
    assert low < np.median(values) < high
    assert histogram.median == pytest.approx(-0.209, abs=1e-8)
