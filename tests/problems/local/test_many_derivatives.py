"""Second derivatives, divided differences and running products in many unknowns, by their definitions."""

from fractions import Fraction
from random import Random

import pytest
from flint import arb, fmpq
from formula_tools import OnMpmath, as_typed, to_mpf
from many_unknowns import h_equation, hammerstein, tridiagonal
from mpmath import mp, mpf

from broydenlab import InputError
from broydenlab.problems._door import (
    FractionTable,
    divided_difference,
    power_of_two,
    precision,
    second_derivative,
)
from broydenlab.problems._input import limits
from broydenlab.problems._numbers.tables import RunningProduct

N = 16
MAKERS = [lambda: h_equation(N), lambda: hammerstein(N, root=1), lambda: tridiagonal(N)]


class Choosing(OnMpmath):
    def unless_zero(self, x, general, limit):
        return general() if x else limit()


def points(count):
    random = Random(0)
    return [[mpf(random.random()) / 4 for _ in range(N)] for _ in range(count)]


def typed(problem, x):
    values = {name: value + problem.has_root for name, value in zip(problem.variables, x, strict=True)}
    return mp.matrix([as_typed(text, **values) for text in problem.equations])


@pytest.mark.parametrize("make", MAKERS)
def test_a_divided_difference_goes_one_coordinate_at_a_time(make):
    with mp.workprec(200):
        problem, (a, b) = make(), points(2)
        found = mp.matrix(divided_difference(problem.local, a, b, Choosing()).rows(to_mpf))
        for j in (0, 7, N - 1):
            rise = typed(problem, b[: j + 1] + a[j + 1 :]) - typed(problem, b[:j] + a[j:])
            assert mp.norm(found[:, j] - rise / (b[j] - a[j])) < 1e-50


@pytest.mark.parametrize("make", MAKERS)
def test_the_second_derivative_is_the_limit_of_second_differences(make):
    with mp.workprec(400):
        problem, (x, v, w), h = make(), map(mp.matrix, points(3)), mpf(2) ** -100
        found = mp.matrix(second_derivative(problem.local, list(x), list(v), Choosing()).rows(to_mpf)) * w
        corners = [s * t * typed(problem, x + h * (s * v + t * w)) for s in (1, -1) for t in (1, -1)]
        assert mp.norm(found - sum(corners[1:], corners[0]) / (4 * h * h)) < 1e-50


def test_divided_differences_of_long_sums_have_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "DIFFERENCED_UNKNOWNS", N - 1)
    assert len(divided_difference(tridiagonal(N).local, *points(2), Choosing()).entries) == 3 * N - 2
    with pytest.raises(InputError, match="at most 15 unknowns"):
        divided_difference(h_equation(N).local, *points(2), Choosing())


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("limit", [0, 1])
def test_a_running_product_encloses_each_product_tightly(limit, transposed):
    entry = lambda i, j: Fraction(i + 1, i + 2 * j + 3)  # noqa: E731
    table = FractionTable.of([{j: entry(i, j) for j in range(3)} for i in range(3)], 3)
    times, random = RunningProduct(table, transposed), Random(1)
    for depth in [*range(0, 6000, 50), 0, 3000]:
        with precision(depth + 200):
            middles = [(limit + power_of_two(-depth) * random.uniform(1, 2)).mid() for _ in range(3)]
            radius = middles[0] * power_of_two(-depth - 190) * (depth % 100 == 0)
            found = times([x + arb(0, radius) if radius else x for x in middles])
        with precision(20_000):
            for i, y in enumerate(found):
                row = [entry(j, i) if transposed else entry(i, j) for j in range(3)]
                edge = sum(
                    fmpq(*k.as_integer_ratio()) * (x + radius) for k, x in zip(row, middles, strict=True)
                )
                assert y.contains(edge) and y.rad() < edge * power_of_two(-depth - 180)
