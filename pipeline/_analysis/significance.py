"""How likely a difference between two samples of runs is, if they come from one distribution."""

import math

from broydenlab._analysis.distributions import Moments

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
