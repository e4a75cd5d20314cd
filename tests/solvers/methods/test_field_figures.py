"""Other people's experiments, to their printed digits.

The line search is from C. T. Kelley's SIAMFANLEquations.jl, Levenberg–Marquardt and
the safeguard from M. Dallas's AALM and AApNM, and Halley's and Schröder's methods from Roots.jl. The others
are Fan and Yuan's (2005) and Powell's (1986). Where these
give only plots or counts, the digits are those of a separate implementation.
"""

import math

import pytest

import broydenlab
from broydenlab import Problem


def h_equation(n, c=1):
    return Problem(
        variables=["x[1..n]"],
        equations=["x[i] - 1/(1 - c*sum((i - 1/2)*x[j]/(i + j - 1) for j = 1..n)/(2*n)) for i = 1..n"],
        parameters={"n": n, "c": c},
        start=1,
    )


def printed(log10_values):
    return [float(f"{10**x:.6g}") for x in log10_values]


@pytest.mark.parametrize(
    ("search", "residuals"),
    [
        ("armijo", [1.47113, 1.19982, 1.10593, 0.648297, 0.256983, 1.19361e-2, 1.13383e-6]),
        (
            "halving",
            [
                1.47113,
                1.45468,
                1.37236,
                1.31698,
                0.939201,
                0.925075,
                0.887111,
                0.783432,
                0.514022,
                0.112777,
                9.66046e-4,
                6.01039e-10,
            ],
        ),
    ],
)
def test_newton_on_the_arctangent(search, residuals):
    problem = Problem(variables=["x"], equations=["atan(x)"], root=["0"])
    steps = broydenlab.single(problem, ["10"], method="newton", line_search=search, tol="1e-12")
    assert printed(steps.log10_residual)[: len(residuals)] == residuals


def test_levenberg_marquardt_on_three_lines():
    problem = Problem(variables=["x", "y", "z"], equations=["x*y", "x*z", "y*z"])
    steps = broydenlab.single(
        problem, ["1", "10", "1"], method="levenberg-marquardt", tol="1e-8", iterates=True
    )
    assert steps.k.iloc[-1] == 11
    assert printed(steps.log10_residual[-3:]) == [2.41513e-5, 2.93733e-7, 5.90575e-13]
    assert [float(steps[f"u{i}"].iloc[-1]) for i in (1, 2, 3)] == pytest.approx([0, 0.0527871, 0], abs=5e-8)


@pytest.mark.parametrize(
    ("method", "steps"), [("newton", 14), ("newton-anderson", 6), ("safeguarded-anderson", 10)]
)
def test_steps_on_the_singular_h_equation(method, steps):
    assert broydenlab.single(h_equation(20), method=method, tol="1e-8").k.iloc[-1] == steps


def test_second_derivatives_at_a_double_root():
    problem, tol = Problem(variables=["x"], equations=["(cos(x) - x)^2"]), repr(4 * 2.0**-52)
    halley = broydenlab.single(problem, ["pi/4"], method="halley", tol=tol)
    assert halley.k.iloc[-1] == 14 and halley.q.iloc[-1] == pytest.approx(1 / 3, rel=1e-6)
    schroeder = broydenlab.single(problem, ["1"], method="schroeder", tol=tol)
    assert printed(schroeder.log10_error[1:]) == [8.45103e-3, 1.59905e-5, 5.64607e-11]


@pytest.mark.parametrize(("delta", "evaluations"), [(1, [13, 34, 199]), (2, [15, 485, 2001])])
def test_fan_and_yuan_on_powells_singular_function(delta, evaluations):
    settings = {"method": "fan-yuan", "options": {"delta": delta}, "tol": "1e-5", "max_iterations": 2000}
    starts = ([3 * factor, -factor, 0, factor] for factor in (1, 10, 100))
    runs = [broydenlab.single("least-squares:powell-singular", start, **settings) for start in starts]
    assert list(map(len, runs)) == evaluations


@pytest.mark.parametrize(
    ("method", "steps"),
    [("bfgs", {10: 8, 100: 10, 1000: 12, 10**6: 20}), ("dfp", {10: 16, 100: 107, 1000: 1006})],
)
def test_powells_example_of_1986(method, steps):
    problem = Problem(variables=["x", "y"], objective="(x^2 + y^2)/2", root=0)
    for size, count in steps.items():
        start, b0 = [f"sqrt(1/(1 + {size}))", f"sqrt({size}/(1 + {size}))"], [[1, 0], [0, size]]
        assert broydenlab.single(problem, start, method=method, b0=b0, tol="1e-4").k.iloc[-1] == count


@pytest.mark.parametrize(
    ("method", "steps", "distance"),
    [
        ("bfgs", 33, 1.74991e-18),
        ("dfp", 32, 3.05766e-20),
        ("psb", 43, 4.02965e-15),
        ("sr1", 15, 4.38331e-168),
    ],
)
def test_whether_the_matrices_tend_to_the_hessian(method, steps, distance):
    problem = Problem(variables=["x", "y"], objective="x^2/2 + y^2 + x^2*y + (x^4 + y^4)/4", root=0)
    run = broydenlab.single(
        problem, ["0.1", "0.05"], method=method, b0="[[1.2, 0.1], [0.1, 1.7]]", tol="1e-300"
    )
    last = run.iloc[-1]
    frobenius = last.log10_lambda2 + math.log10(
        math.hypot(1, 10 ** (last.log10_lambda1 - last.log10_lambda2))
    )
    assert (last.k, *printed([frobenius])) == (steps, distance)


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({"eta": "0.1"}, [1, 2, 2, 2, 2, 2, 3, 2, 3]),
        ({"eta": "0.9", "adaptive": 1}, [1, 1, 2, 2, 2, 2, 3, 3, 2]),
    ],
    ids=["fixed", "adaptive"],
)
def test_inner_iterations_of_gmres_on_the_h_equation(options, counts):
    steps = broydenlab.single(h_equation(100, "0.9999"), method="newton-gmres", options=options, rtol="1e-8")
    assert steps.inner_iterations[1:].tolist() == counts
