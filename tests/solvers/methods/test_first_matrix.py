"""`--b0`, against Broyden's method in mpmath."""

import numpy as np
import pytest
from mpmath import mp

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_campaign, build_cell
from broydenlab._campaign.cell import Cell
from broydenlab.solvers import Iterate, Method, dot, identity, outer, solve

KEYS = {"variables": ["x", "y"], "equations": ["x^2 + y^2 - 2", "x*y^3 - 1"], "parameters": {"c": "3/2"}}


def curved(x, y):
    return [x**2 + y**2 - 2, x * y**3 - 1]


def residuals(function, start, B, steps):
    u, B = mp.matrix(start), mp.matrix(B)
    for _ in range(steps + 1):
        yield float(mp.norm(f := mp.matrix(function(*u))))
        u += (s := -mp.lu_solve(B, f))
        B += mp.matrix(function(*u)) * s.H / mp.norm(s) ** 2


def own_step(F, x):
    u, f, s, _ = F.step(x, solve(x.B, -x.f))
    return Iterate(u, f, s, x.B + outer(f / dot(s, s), s))


OWN = Method("own", [own_step], matrix=lambda F, u: 7 * identity(len(u)))


@pytest.mark.parametrize(
    ("root", "method", "b0", "matrix"),
    [
        ([1, 1], "broyden", "Identity", [[1, 0], [0, 1]]),
        ([1, 1], "broyden", "[[c*x, 2], [max(y, 1), 3]]", [[1.875, 2], [1, 3]]),
        (None, "broyden", "[[c*x, 2], [y, 3]]", [[1.875, 2], [0.75, 3]]),
        (None, OWN, np.array([[2, 2], [1, 3.5]]), [[2, 2], [1, 3.5]]),
        ([1, 1], OWN, "jacobian", [[2.5, 1.5], [0.421875, 2.109375]]),
        ([1, 1], OWN, "2*c", [[3, 0], [0, 3]]),
    ],
)
def test_the_run_begins_with_that_matrix(root, method, b0, matrix):
    run = broydenlab.single(Problem(**KEYS, root=root), [1.25, 0.75], method=method, b0=b0, tol="1e-20")
    with mp.workprec(1000):
        expected = list(residuals(curved, [1.25, 0.75], matrix, len(run) - 1))
    assert expected[-1] < 1e-20
    assert list(10 ** run["log10_residual"]) == pytest.approx(expected, rel=1e-6)


def test_a_complex_matrix():
    problem = Problem(variables=["z", "w"], equations=["z^2 + w", "w^3 - 1"], complex=True)
    b0, start = "[[2*z, 1 + I], [0, 3]]", [0.25 + 1j, 1.125]
    run = broydenlab.single(problem, start, method="broyden", b0=b0, tol="1e-20")
    with mp.workprec(1000):
        B = [[0.5 + 2j, 1 + 1j], [0, 3]]
        expected = list(residuals(lambda z, w: [z**2 + w, w**3 - 1], start, B, len(run) - 1))
    assert list(10 ** run["log10_residual"]) == pytest.approx(expected, rel=1e-6)


def test_a_parameter_of_the_matrix_alone_is_that_of_the_run():
    """The roots that a process has found serve all problems with the same equations."""
    for c in (3, 5):
        problem = Problem(equations=["x^2 - 2"], parameters={"c": c})
        run = broydenlab.single(problem, [1], method="broyden", b0="c", tol="1e-20")
        assert run["step"][1] == pytest.approx(1 / c)


def test_a_cell_goes_by_what_the_matrix_means():
    def cell(b0, c=2):
        return build_cell(Problem(**KEYS | {"parameters": {"c": c}}, root=1), method="broyden", b0=b0)

    assert cell("jacobian") == cell(None) != cell("identity") == cell([[1, 0], [0, "c/2"]])
    assert cell("c") != cell("c", c=3)
    assert Cell.from_dict(cell("c*x").to_dict()) == cell("c*x")
    assert cell("identity").series is None


def test_a_campaign_has_a_cell_for_each_matrix_and_spares_methods_without_one():
    campaign = build_campaign(problem="example1", j=2, method=["broyden", "newton"], b0=["identity", "2"])
    assert [cell.task.b0 for cell, _ in campaign.cells] == ["identity", "2", None]
    assert campaign.notes == ("Method newton carries no matrix, so b0 does not apply to it.",)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"b0": "identity", "method": "newton"}, "newton carries no matrix"),
        ({"b0": "identiy"}, "did you mean identity"),
        ({"b0": "[[1, 0, 0], [0, 1, 0]]"}, "must have 2 rows of 2 numbers"),
        ({"b0": "[[1, 0], [0, 1]"}, "brackets that do not match"),
        ({"b0": "[[1, 0], [0, d]]"}, "the entry 'd' of b0 has the unknown name"),
    ],
)
def test_mistakes(settings, message):
    with pytest.raises(InputError, match=message):
        build_cell("example1", **settings)


def test_a_pole_of_the_first_matrix_is_not_blamed_on_the_equations():
    run = broydenlab.single("example1", "1/2,1/4", method="broyden", b0="[[1, 0], [0, 1/(2*u1 - 1)]]")
    assert "at k = 0 b0 divides by 0" in run.attrs["message"]
