"""Users' own methods for minima and fits."""

from fractions import Fraction

import gmpy2
import numpy as np
import pytest

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab.solvers import Iterate, Matrix, Method, Vector, dot, least_norm, norm, solve, while_loop

FIT = Problem(variables=["a", "b"], residuals=["a*exp(b*i/3) - i^2/4 - 1 for i = 1..4"], box=[0.5, 1])
WIDE = Problem(variables=["a", "b"], residuals=["a^2 + 4*b^2 - 1"], box=[0.5, 1])
SQUARE = Problem(variables=["a", "b"], equations=["a^2 - b", "a*b - 2"], box=[1, 2])
BOWL = Problem(variables=["a", "b"], objective="cosh(a - 1) + (a*b - 2)^2", box=[0.5, 3])
SHOWN = ("status", "iterations", "evaluations", "jacobians", "log10_residual", "log10_error")


def rows_of(problem, method, **settings):
    rows = compute_rows(build_cell(problem, method=method, tol="1e-12", **settings), 0, 3)
    return {name: rows[name] for name in SHOWN}


def gauss_newton(F, x):
    u = x.u - least_norm(F.residual_jacobian(x.u), F.residuals(x.u))
    return Iterate(u, F(u))


@pytest.mark.parametrize("problem", [FIT, WIDE, SQUARE], ids=["fit", "wide", "square"])
def test_residuals_and_their_jacobian(problem):
    np.testing.assert_equal(
        rows_of(problem, Method("mine", [gauss_newton])), rows_of(problem, "gauss-newton")
    )


def test_a_search_of_ones_own_counts_each_point_once():
    def step(F, x):
        d = solve(F.jacobian(x.u), -x.f)
        d *= -dot(x.f, d) / abs(dot(x.f, d))

        def tried(t):
            u = x.u + t * d
            return t, F.decrease(x, u), F.trial(u)

        t, _, f = while_loop(
            lambda at: at[1] < -at[0] * dot(x.f, d) / 10_000,
            lambda at: tried(at[0] / 2),
            tried(1),
            at_most=99,
        )
        return Iterate(x.u + t * d, f)

    ours = rows_of(BOWL, Method("mine", [step]))
    np.testing.assert_equal(ours, rows_of(BOWL, "newton", line_search="halving"))
    assert (ours["evaluations"] > ours["iterations"] + 1).any()


@pytest.mark.filterwarnings("error")
def test_f_and_the_coordinates_do_not_depend_on_the_root():
    """Polyak's step, of which the coordinate takes a share."""

    def step(F, x):
        u = x.u - F.objective(x.u) / (x.f * F.coordinates(x.u))
        return Iterate(u, F(u))

    problem = Problem(variables=["x"], objective="(x - 1)^2 + 4", root=1)
    steps = broydenlab.single(problem, [2], method=Method("mine", [step], unknowns=1), max_iterations=1)
    assert steps.q[1] == pytest.approx(abs(2 - 5 / (2 * 2) - 1))


def test_each_word_has_its_fingerprint():
    def scaled(size):
        return Method("mine", [lambda F, x: Iterate(u := x.u - size(F, x) * x.f, F(u))])

    sizes = [
        lambda F, x: F.objective(x.u),
        lambda F, x: F.objective(x.u - x.f),
        lambda F, x: F.decrease(x, x.u - x.f),
        lambda F, x: norm(F.residuals(x.u)),
        lambda F, x: norm(F.residuals(x.u)) * (len(F.residuals(x.u)) >= len(x.u)),
        lambda F, x: norm(F.residual_jacobian(x.u)),
        lambda F, x: norm(F.normal_equations(x)[0]),
        lambda F, x: norm(least_norm(*F.normal_equations(x))),
        lambda F, x: norm(F.coordinates(x.u)),
    ]
    ids = [build_cell(FIT, method=scaled(size)).id for size in (*sizes, sizes[0])]
    assert len(set(ids)) == len(sizes) and ids[0] == ids[-1]
    assert build_cell(FIT, method=Method("mine", [gauss_newton])).method.outline_digest == "8bc0c00825ff1786"


def test_a_method_that_needs_residuals_is_refused_on_an_objective():
    with pytest.raises(InputError, match=r"mine is for residuals or equations.*choose bfgs"):
        build_cell(BOWL, method=Method("mine", [gauss_newton]))


@pytest.mark.parametrize(
    ("step", "advice"),
    [
        (lambda F, x: F.gradient(x.u), r"`F\(u\)` is its gradient"),
        (lambda F, x: x.r, r"`F.residuals\(x.u\)`"),
        (lambda F, x: F.normal_equations(x.u), "take the whole iterate"),
        (lambda F, x: np.linalg.pinv(F.residual_jacobian(x.u)), r"`least_norm\(A, b\)`"),
    ],
)
def test_mistakes_get_advice(step, advice):
    with pytest.raises(InputError, match=advice):
        build_cell(FIT, method=Method("mine", [step]))


@pytest.mark.parametrize("rows", [[[1, 2, 2]], [[1, 0], [1, 1], [0, 2]], [[0, 1], [0, 1]], [[0, 0], [0, 0]]])
def test_least_norm_on_plain_numbers(rows):
    b = list(range(1, len(rows) + 1))
    with gmpy2.context(precision=100):
        A = Matrix(map(gmpy2.mpfr, row) for row in rows)
        found = least_norm(A, Vector(map(Fraction, b)))
    assert list(map(float, found)) == pytest.approx(np.linalg.pinv(rows) @ b)
