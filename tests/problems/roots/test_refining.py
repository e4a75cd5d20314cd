"""The one Newton iteration, on systems and solvers that are written here."""

from itertools import islice

import pytest
from flint import arb, arb_mat

from broydenlab import Problem
from broydenlab.problems._door import precision
from broydenlab.problems._formulas.expression import ONE
from broydenlab.problems._roots.refinement.newton import refine
from broydenlab.problems._roots.refinement.sources import NewtonRoot


@pytest.fixture(autouse=True)
def bits():
    with precision(400):
        yield


def scalar(f, slope):
    return lambda x: (arb_mat([[f(x[0, 0])]]), arb_mat([[slope(x[0, 0])]]))


def iterates(system, start, count, solver=arb_mat.solve, **options):
    return [step.x[0, 0] for step in islice(refine(system, solver, arb_mat([[start]]), **options), count)]


SQUARE = scalar(lambda x: x * x - 2, lambda x: 2 * x)
ATAN = scalar(arb.atan, lambda x: 1 / (1 + x * x))


def test_the_iterates_are_herons_and_are_exact_points():
    found = iterates(SQUARE, 1, 9)
    assert list(map(float, found[:4])) == [1, 3 / 2, 17 / 12, 577 / 408]
    assert all(x.is_exact() for x in found) and abs(found[-1] - arb(2).sqrt()) < 1e-110


def test_a_solver_in_doubles_gives_more_digits_than_doubles_have():
    found = iterates(SQUARE, 1.4, 12, lambda slope, residual: residual / float(slope[0, 0]))
    assert abs(found[-1] - arb(2).sqrt()) < 1e-110


def test_the_steps_end_where_the_solver_has_none():
    def while_flat(slope, residual):
        return slope.solve(residual) if slope[0, 0] < 3 else None

    assert iterates(SQUARE, 1, 9, while_flat) == [1]


def test_damping_converges_where_full_steps_diverge():
    assert abs(iterates(ATAN, 2, 8)[-1]) > 1e10 and abs(iterates(ATAN, 2, 8, is_damped=True)[-1]) < 1e-10


def test_each_iterate_is_brought_back():
    found = iterates(SQUARE, -1, 8, onto=lambda x: arb_mat([[abs(x[0, 0])]]))
    assert found[0] == 1 and abs(found[-1] - arb(2).sqrt()) < 1e-50


def test_an_enclosure_allows_for_the_rounding_of_a_step_far_below_the_last_bit():
    """The root is 1 − e^(−10⁶) or so, and the only step is known sharply."""
    equations = Problem(variables=["x"], equations=["log(x) + exp(-1e6*x)"])._system.equations
    (root,) = NewtonRoot(equations, [ONE]).enclose(256)
    tiny = arb(-(10**6)).exp()
    with precision(1_500_000):
        assert root.contains(1 - tiny)
