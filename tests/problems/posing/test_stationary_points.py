"""Whether a stationary point is a minimum, and the rates that theory predicts there."""

import numpy as np
import pytest

import broydenlab
from broydenlab import Problem


def inspected(objective, variables="x, y"):
    return broydenlab.inspect(Problem(variables=variables, objective=objective, root=0))


@pytest.mark.parametrize(
    ("objective", "name"),
    [
        ("x^2 + y^2", "minimum"),
        ("x*y", "saddle"),
        ("x^2 + 2*x*y + (1 - 1e-90)*y^2", "saddle"),
        ("1e-70*x^2 + 1e70*y^2 + x*y", "minimum"),
        ("x^4 + y^4", "minimum"),
        ("x^2 + 2*x*y + y^2", "minimum"),
        ("x^4 - y^2", "saddle"),
        ("x^3 + y^2", "saddle"),
        ("(y - x^2)*(y - 2*x^2)", "saddle"),  # Peano's, which has a minimum on every line
        ("y^2 - 2*x^2*y + 2*x^4", "minimum"),
        ("y^2 - 2*x^2*y + x^4", "minimum"),
        ("y^2 - 2*x^2*y + x^4 - x^8", "saddle"),
        ("cosh(x - 2*y) + cos(x - 2*y) + pi*(x + y)^2", "minimum"),
        ("x^3 - 3*x*y^2", "saddle"),
        ("x^4 - 1.9*x^2*y^2 + y^4", "minimum"),
        ("x^4 - 2.1*x^2*y^2 + y^4", "saddle"),
        ("exp(abs(x)^3) + y^6/(1 - x)", "minimum"),
        ("1/(1 + x^4) + y^4", "saddle"),
        ("x^2*y^2 + x^6 + y^6 - x^7", "undecided"),
    ],
)
def test_the_kind_of_point_and_that_of_its_mirror_image(objective, name):
    assert inspected(objective)["stationary"] == name
    mirrored = inspected(f"2 - ({objective})")
    assert mirrored["stationary"] == name.replace("minimum", "maximum")
    assert mirrored["objective"] == 2 - inspected(objective)["objective"]


@pytest.mark.parametrize("seed", range(8))
def test_a_quartic_along_a_plane_in_any_coordinates(seed):
    """The square takes 1 from the coefficient of a²b², and what is left decides."""
    rng = np.random.default_rng(seed)
    while not round(np.linalg.det(matrix := rng.integers(-3, 4, (3, 3)))):
        pass
    a, b, c = (f"({p}*x + {q}*y + {r}*z)" for p, q, r in matrix)
    coupling = (-0.5, -1.5)[seed % 2]
    objective = f"{a}^4 + {coupling}*{a}^2*{b}^2 + {b}^4 + {c}^2 + 2*{c}*{a}*{b}"
    assert inspected(objective, "x, y, z")["stationary"] == ("minimum", "saddle")[seed % 2]


@pytest.mark.parametrize(("shift", "name"), [("0.99", "minimum"), ("1.01", "saddle")])
def test_many_unknowns(shift, name):
    """The least eigenvalue of the second difference is 2 − 2 cos(π/(n + 1))."""
    objective = "sum((u[i+1] - u[i])^2 for i = 0..n) - c*sum(u[i]^2 for i = 1..n)"
    parameters = {"n": 120, "u[0]": 0, "u[n+1]": 0, "c": f"{shift}*(2 - 2*cos(pi/(n + 1)))"}
    problem = Problem(variables="u[1..n]", objective=objective, parameters=parameters, root=0)
    assert broydenlab.inspect(problem)["stationary"] == name


def test_an_assumption_is_reported():
    found = inspected("cosh(x + y) + cos(x + y) + pi*(x - y)^2")
    assert "stationary" in [x["subject"] for x in found["assumptions"]]
    assert not inspected("x^4 + y^2")["assumptions"]


@pytest.mark.parametrize(
    ("last", "minimum", "limits"),
    [
        (8, 0.693147181, {"order": 2, "factor": 0}),
        (3, 0.440049858, {"q": 0.0596144}),
        (-1, 0.0447439842, {"q": 0.473266}),
        (-4, -0.371928733, {"repels": True, "factor": 2.1993}),
    ],
)
def test_gauss_newtons_rate_on_an_exponential(last, minimum, limits):
    keys = {"residuals": "exp(i*x) - y[i] for i = 1..3", "parameters": {"y": [2, 4, last]}}
    found = broydenlab.inspect(Problem(variables="x", **keys, start=round(minimum, 1)))
    rate = found["rates"]["gauss-newton"]
    assert float(found["root"][0]) == pytest.approx(minimum, rel=2e-9)
    assert {name: rate[name] for name in limits} == pytest.approx(limits, rel=2e-6)


def test_gauss_newtons_rate_on_the_fit_of_kowalik_and_osborne():
    """NIST has it as MGH09. The start is too rough for Newton's method."""
    rate = broydenlab.inspect("kowalik-osborne")["rates"]["gauss-newton"]
    assert rate["q"] == pytest.approx(0.6282, abs=5e-5)


@pytest.mark.parametrize(
    ("G", "factor", "q"),
    [("x/4 + 1e9*y; -y/3", 1 / 3, 1 / 3), ("y/2; -x/2", 0.5, None), ("x/2; -y/2", 0.5, None)],
)
def test_picards_ratio_of_errors_has_a_limit_only_if_one_eigenvalue_leads(G, factor, q):
    rate = broydenlab.inspect(Problem(variables="x, y", fixed_point=G, root=0))["rates"]["picard"]
    assert (rate["factor"], rate["q"]) == pytest.approx((factor, q))
