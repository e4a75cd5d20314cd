"""`Problem.from_function`: a traced function is the problem that its formulas are."""

import math
import random
from functools import partial
from math import cos, pi

import mpmath
import numpy as np
import pytest
import sympy
from mpmath import mp
from scipy import optimize, special, stats

import broydenlab
from broydenlab import InputError, Problem

A, T = np.array([[2, 1], [0.5, 3]]), np.array([1.0, 2.0, 3.0])
THIRD, TURN = 1 / 3, 2 * np.pi


def bratu(u, lam=1.5):
    n = len(u)
    h = 1 / (n + 1)
    r = np.zeros_like(u)
    for i in range(n):
        left, right = u[i - 1] if i else 0, u[i + 1] if i < n - 1 else 0
        r[i] = (left - 2 * u[i] + right) / h**2 + lam * math.exp(u[i])
    return r


def sliced(u):
    v = np.zeros(u.size + 2)
    v[1:-1] = u
    r = np.diff(v, 2) * 9
    r += 1.5 * np.exp(u)
    return r


def importing(x):
    import math as m

    from numpy import tanh

    return m.log(x, 2) - tanh(x)


def with_helper(x):
    return [_helper(x[0]) - x[1], max(x) - float(x[0]) ** 2]


def _helper(t):
    return cos(pi * t) + math.sqrt(2) * (1 + np.sqrt(5))


class Model:
    def __init__(self, rate):
        self.rate = rate

    def __call__(self, x):
        return np.exp(self.rate * x) - math.e


def filled_matrix(x, y):
    r = mp.matrix(2, 1)
    r[0], r[1, 0] = mp.sin(x) - mp.mpf("0.1"), y - mp.pi / mp.mpf(3)
    return r


_BRATU = "9*(b - 2*a) + 3/2*exp(a); 9*(a - 2*b) + 3/2*exp(b)"
_LINEAR = "2*a + b + a^3 - 1; a/2 + 3*b + b^3 - 2"
SAME = {
    "loop": (bratu, _BRATU),
    "slices": (sliced, _BRATU),
    "matrix": (lambda x: A @ x + x**3 - [1, 2], _LINEAR),
    "dot": (lambda x: A.dot(x) + np.power(x, 3) - np.arange(1, 3), _LINEAR),
    "inverse": (lambda x: np.linalg.inv(np.array([[2.0, 0], [0, 3]])) @ x - 1, "a/2 - 1; b/3 - 1"),
    "where": (
        lambda x: np.where(x < 0, -x, np.maximum(x, 1)) - x.sum(),
        "piecewise(a < 0, -a, max(a, 1)) - a - b; piecewise(b < 0, -b, max(b, 1)) - a - b",
    ),
    "norm": (
        lambda x: np.array([np.linalg.norm(x) - 1, x[-1] - x @ x]),
        "sqrt(a^2 + b^2) - 1; b - a^2 - b^2",
    ),
    "import": (importing, "log(a)/log(2) - tanh(a)"),
    "helper": (with_helper, "cos(pi*a) + sqrt(2)*(1 + sqrt(5)) - b; max(a, b) - a^2"),
    "worked out before": (lambda x: x**3 - THIRD * x + TURN - (0.1 + 0.2), "a^3 - a/3 + 2*pi - 0.3"),
    "long decimal": (lambda x: x - 0.12345678901234567, "a - 0.12345678901234566"),
    "one entry": (lambda x: [x[0] ** 2 - 2], "a^2 - 2"),
    "object": (Model(0.1), "exp(a/10) - e"),
    "partial": (partial(bratu, lam=1.5), _BRATU),
    "itself": (math.sin, "sin(a)"),
    "mpmath": (lambda x, y: (mpmath.exp(x) - y, mpmath.besselj(0, y) / 3), "exp(a) - b; besselj(0, b)/3"),
    "mpmath matrix": (filled_matrix, "sin(a) - 0.1; b - pi/3"),
    "mpmath product": (lambda x: mp.matrix(A.tolist()) * mp.matrix(list(x)), "2*a + b; a/2 + 3*b"),
    "sympy": (
        lambda x, y: sympy.Matrix([sympy.Rational(1, 3) * sympy.sin(x) - y, sympy.sqrt(2) * y - sympy.pi]),
        "sin(a)/3 - b; sqrt(2)*b - pi",
    ),
    "lambdified": (sympy.lambdify("x", sympy.sympify("sin(x) - 1/3"), "numpy"), "sin(a) - 1/3"),
    "scipy": (lambda s: stats.norm.cdf(s / 2) - special.erf(s), "normcdf(a/2) - erf(a)"),
}


@pytest.mark.parametrize("name", SAME)
def test_a_traced_function_is_its_formulas(name):
    function, formulas = SAME[name]
    expected = Problem(variables=list("ab"[: 1 + (";" in formulas)]), equations=formulas)
    assert Problem.from_function(function, expected.n).key == expected.key


def test_it_runs_and_takes_the_other_keys():
    problem = Problem.from_function(bratu, 5, start=0, parameters={"lam": 1}, variables="u[1..5]")
    steps = broydenlab.single(problem, method="newton", tol="1e-50", iterates=True)
    expected = optimize.fsolve(bratu, np.zeros(5), args=(1,), xtol=1e-13)
    assert problem.name == "bratu" and problem.variables[0] == "u[1]"
    assert [float(steps[f"u{k}"].iloc[-1]) for k in range(1, 6)] == pytest.approx(expected, rel=1e-9)
    assert (
        broydenlab.load_problem(problem, set={"lam": 1.5}).key
        == Problem.from_function(bratu, 5, variables="u[1..5]").key
    )


def test_one_value_is_an_objective_and_another_number_of_them_are_residuals():
    def residuals(p, t=T):
        return p[0] * np.exp(p[1] * t) - t

    def rosenbrock(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    fit = Problem(variables="a, b", residuals="a*exp(b*k) - k for k = 1..3")
    assert Problem.from_function(residuals, 2).key == fit.key
    assert Problem.from_function(residuals, 2, data={"t": [1, 2, 3], "unused": list("abc")}).key == fit.key
    assert Problem.from_function(rosenbrock, 2).key == Problem(objective="100*(y - x^2)^2 + (1 - x)^2").key
    assert Problem.from_function(np.cos, 1, posed_as="fixed_point").key == Problem(fixed_point="cos(x)").key


def test_a_default_is_a_parameter_unless_a_loop_needs_it():
    def series(x, c=1 / 3, terms=2):
        return sum(x**k for k in range(1, terms + 1)) - c

    problem = Problem.from_function(series, 1)
    assert problem.to_dict()["parameters"] == {"c": "1/3"}
    assert broydenlab.load_problem(problem, set={"c": 2}).key == Problem(equations="x + x^2 - 2").key


def test_a_complex_function():
    expected = Problem(equations="z^3 - (1 + 2*I)", complex=True)
    assert Problem.from_function(lambda z: z**3 - (1 + 2j), 1, complex=True).key == expected.key


def test_a_long_chain_is_shared():
    def chain(x):
        t = x
        for _ in range(60):
            t = t * np.cos(t) + np.sin(t) / 7
        return t - 0.5

    assert len(str(Problem.from_function(chain, 1).to_dict())) < 5_000


def branching(x):
    return x if x > 0 else -x


def filling(x):
    r = T.copy()
    r[0] = x[0]
    return r


@pytest.mark.parametrize(
    ("function", "n", "said"),
    [
        (branching, 1, r"line \d+ of .*traced_functions.py \('return x if x > 0.* branches .*np\.where"),
        (filling, 3, r"line \d+ .*r\[0\] = x\[0\].* needs a float .*np\.zeros_like"),
        (lambda x: special.zeta(x), 1, r"line \d+ .*unknown function 'scipy.special.zeta'"),
        (lambda x: [x[0], x[2]], 2, r"line \d+ .*IndexError"),
        (lambda x: x - random.random(), 1, "other values than its formulas"),
        (lambda x: x if isinstance(x, str) or type(x) is np.float64 else 2 * x, 1, "other values"),
        (lambda x, a: x - a, 3, "arguments x, a for 3 unknowns"),
        (lambda x: None, 1, "returns nothing"),
        ("x^2", 1, "takes a function"),
        (np.sin, 0, "number of unknowns"),
    ],
)
def test_what_cannot_be_traced_is_said(function, n, said):
    with pytest.raises(InputError, match=said):
        Problem.from_function(function, n)


def test_the_libraries_are_left_as_they_were():
    Problem.from_function(with_helper, 2)
    assert _helper.__globals__["math"] is math and isinstance(_helper(0.5), float)
