"""A sentence is a claim: it names why a run ended, and gives only a settled rate and advice that helps."""

import inspect
import re
import shlex
from decimal import Decimal

import mpmath
import pytest

import broydenlab
from broydenlab import Problem
from broydenlab._verbs.overview import Overview
from broydenlab.solvers import Iterate, Method, columns, least_squares, require, solve, sqrt, where


def message(equations, start, root=None, **settings):
    settings = {"method": "newton", "tol": "1e-20", "max_iterations": 100} | settings
    return broydenlab.single(Problem(equations=equations, root=root), start, **settings).attrs["message"]


def printed(folder):
    overview = Overview(folder)
    return " ".join([*overview.text().split(), *overview.remarks("text")])


@pytest.mark.parametrize(
    ("equations", "start", "limit"),
    [
        ("sign(x) + x", "1", [0]),
        ("sign(x - 1/3) + x - 1/3", "4/3", [1 / 3]),
        ("heaviside(x) - 1/2 + x", "1/2", [0]),
        ("piecewise(x <= 0, x, x + 1); y^2 - 4", "-1,1", [0, 2]),
        ("piecewise(x <= 0, x^2, x + 1)", "-1", [0]),
    ],
)
def test_a_root_at_a_jump_is_a_root(equations, start, limit):
    attrs = broydenlab.single(Problem(equations=equations), start, tol="1e-20").attrs
    assert (attrs["status"], attrs["limit"]) == ("converged", limit) and "no Jacobian" in attrs["message"]


def test_a_campaign_converges_at_a_jump_too(make_folder):
    rows = broydenlab.load(make_folder(problem=Problem(equations="sign(x) + x", box=[1, 2]), runs=3))
    assert {*rows.status} == {"converged"} and [list(x) for x in rows.limit] == [[0]] * 3


@pytest.mark.parametrize(
    ("equations", "start", "root", "said"),
    [
        ("sin(x)", "1e9", None, "F takes sin of 1e+9, an argument past the limit of 2^28"),
        ("besselj(0, x)", "1e9", None, "F takes besselj of 1e+9, an argument past the limit of 2^28"),
        ("exp(x) - 1", "-30", 0, "at k = 1 F takes exp of 1.0686e+13, an argument past the limit"),
        ("x^2 - 1e1200", "1", None, "at k = 0 F is past the limit of about 1e1000. Scale"),
        ("atan(x)", "2", None, "the iterates blow up, and pass the limit of about 1e1000"),
        (
            "log(x)",
            "5",
            1,
            "at k = 1 F takes the logarithm of a number that is not positive (log of -3.0472)",
        ),
        ("x - y; asin(y) - 1", "2,2", None, "equation 2 takes asin of a number outside [-1, 1] (asin of 2)"),
        ("x^1.3 - 1", "-1", 1, "F raises -1 to a fractional power. Start inside the domain."),
        ("sqrt(x) - 1", "0", None, "at k = 0 F′ divides by 0"),
        ("1/(x - 1/7) - 3", "2/3 + 1/7", None, "at k = 1 F divides by 0"),
        ("x^3 + 1", "0", None, "the matrix is singular, so there is no next step. Quick trials"),
        ("x^3 - 2*x + 2", "0", None, "go round a cycle of 2 points"),
        ("1/x", "1", None, "F merely fades"),
    ],
)
def test_the_limit_that_was_hit_or_the_operation_that_failed_is_named(equations, start, root, said):
    assert said in message(equations, start, root)


@pytest.mark.parametrize(
    ("equations", "start", "settings", "least", "place"),
    [
        ("x^2 + 1e-30", "1", {}, "1.0000e-30", "x = 0"),
        ("cosh(x - 2) - 1 + 3e-30", "1", {"method": "bmp"}, "3.0000e-30", "x = 2"),
        ("x^2 + y^2 + 1e-40; x - y", "1,2", {}, "1.0000e-40", "x = 0, y = 0"),
        ("abs(x) + 1e-30", "1", {}, "1.0000e-30", "x = 0"),
        ("max(x, 1 - x)", "3", {}, "0.5", "x = 0.5"),
        ("cos(x) + 2", "pi", {}, "1.0000", "x = 3.14159265359"),
        ("x^2 + 1", "2", {"line_search": "armijo"}, "1", "x = 0"),
        ("x^4 + 2", "2", {"method": "dogleg"}, "2", "x = 0"),
    ],
)
def test_a_positive_minimum_is_named(equations, start, settings, least, place):
    text = message(equations, start, **settings)
    assert f"positive minimum of {least} at {place}," in text and text.endswith("Try another start.")
    assert not re.search("fades|a lower --tol|a higher --max", text)


def _with_root(F, x):
    harmless = where(x.f[0] > 0, 1 / sqrt(2 * x.f[0]), 1)
    u = x.u - harmless * sqrt(x.f[0]) * x.f  # fails
    return Iterate(u, F(u))


def _with_quotient(F, x):
    u = x.u - x.f / (3 * x.u[0] - 1)  # fails
    return Iterate(u, F(u))


def _with_power(F, x):
    u = x.u - x.f[0] ** 0.3 * x.f  # fails
    return Iterate(u, F(u))


def _with_solve(F, x):
    u = x.u - solve(F.jacobian(0 * x.u), x.f)  # fails
    return Iterate(u, F(u))


def _with_columns(F, x):
    u = x.u - least_squares(columns([(3 * x.u[0] - 1) * x.f]), x.f)[0] * x.f  # fails
    return Iterate(u, F(u))


def _with_requirement(F, x):
    u = require(x.f[0] > 0, x.u - x.f)  # fails
    return Iterate(u, F(u))


@pytest.mark.filterwarnings("ignore:.*depends on the origin")
@pytest.mark.parametrize(
    ("step", "said"),
    [
        (_with_root, "takes the square root of a negative number (sqrt of -1.8889)"),
        (_with_quotient, "divides by 0"),
        (_with_power, "raises -1.8889 to a fractional power"),
        (_with_solve, "is singular"),
        (_with_columns, "are linearly dependent"),
        (_with_requirement, "fails"),
    ],
)
def test_the_line_of_a_step_that_fails_is_named(step, said):
    lines, first = inspect.getsourcelines(step)
    line = first + next(k for k, text in enumerate(lines) if "# fails" in text)
    assert f"({__file__}, line {line}) {said}" in message("x^2 - 2", "1/3", method=Method("mine", [step]))


@pytest.mark.parametrize(
    ("equations", "start", "flags", "remedy"),
    [
        ("500/(1 + r)^2.5 - 80000", "0.05", "", "--line-search armijo"),
        ("x^2 - y; x + y - 2", "1.01,0.98", "--method anderson", "--option m=1"),
        ("x^2 - 2", "1", "--max-iterations 3", "--max-iterations 7"),
        ("x^2", "1", "--method chord --max-iterations 20", "--method newton --max-iterations 34"),
        ("1e-30*(x^2 - 2)", "1", "", "--tol 1e-70"),
    ],
)
def test_advice_has_been_tried_and_works(equations, start, flags, remedy, cli_here):
    run = ["single", "--equation", equations, "--start", start]
    given = dict(zip(*[iter(shlex.split(f"--tol 1e-20 {flags}"))] * 2, strict=True))
    failed = cli_here(*run, *(x for pair in given.items() for x in pair))
    assert failed.returncode == 1 and f"`{remedy}` converges at k = " in failed.stderr
    assert "another start" not in failed.stderr
    given |= dict(zip(*[iter(shlex.split(remedy))] * 2, strict=True))
    helped = cli_here(*run, *(x for pair in given.items() for x in pair))
    assert re.search(r"converges (at k = \d+)", failed.stderr)[1] + "," in helped.stdout
    if "r)" in equations:
        root = mpmath.mpf(160) ** mpmath.mpf("-0.4") - 1
        assert Decimal(re.search(r"to r = (\S+)\.", failed.stderr)[1]) == round(Decimal(str(root)), 12)


def test_a_campaign_looks_into_a_run_that_failed(make_folder):
    linear = Problem(equations="x^2 - y; x + y - 2", root=[1, 1])
    text = printed(make_folder(problem=linear, alpha="0.01", method="anderson", runs=3, tol="1e-30"))
    assert "linearly dependent" in text and "`--option m=1` converges" in text and "another" not in text
    text = printed(make_folder(problem=Problem(equations="sin(x)", box=[1e9, 2e9]), method="newton", runs=3))
    assert "past the limit of 2^28" in text and "no real root" not in text


def test_a_limit_on_a_line_of_roots_is_said_to_be_there():
    crossing = "x^3 - x = y^3 - y; (y^4 - x^4)/4 - (y^2 - x^2)/2 = (x^3 - x)*(y - x)"
    assert "lies on a continuum of roots: a line or curve of roots leaves it in the direction (1, 1)" in (
        message(crossing, "0.4,0.7")
    )
    assert "is singular, of nullity 2." in message("x^2; y^2", "1,2")


CYCLING = Problem(equations="y = x^2; 6*x*y = 5*x^3", box=[-0.1, 0.1])


def test_a_q_that_cycles_is_not_given_as_the_rate(make_folder, cli_here):
    with mpmath.workdps(200):
        u, errors = mpmath.matrix([0.05, 0.02]), []
        for _ in range(150):
            x, y = u
            J = mpmath.matrix([[-2 * x, 1], [6 * y - 15 * x**2, 6 * x]])
            u -= mpmath.lu_solve(J, mpmath.matrix([y - x**2, 6 * x * y - 5 * x**3]))
            errors.append(mpmath.norm(u))
        cycle = [f"{float(errors[-k] / errors[-k - 1]):.4f}" for k in (1, 2, 3)]
        fall = float(mpmath.cbrt(errors[-1] / errors[-4]))
    for tol in ("1e-60", "1e-61"):  # which stop in different phases
        folder = make_folder(problem=CYCLING, method="newton", runs=9, tol=tol)
        text = printed(folder)
        assert "no settled q" in text and not re.search("at q =|at order", text)
        assert all(q in text for q in cycle) and f"fall by {fall:.4f} a step" in text
    for verb in ("roots", "methods"):
        text = cli_here(verb, folder).stdout
        assert float(re.search(r"mean (0\.\d+)", text)[1]) == pytest.approx(fall, abs=0.01)
        assert "not settled" in text and not any(q in text for q in cycle)
    for frame in (broydenlab.roots(folder), broydenlab.compare_methods(folder)):
        assert (frame.q_settled[0], frame.mean_fall[0]) == (False, pytest.approx(fall, abs=0.01))
    assert (
        "q has not settled: it cycles"
        in broydenlab.single(CYCLING, "0.05,0.02", method="newton").attrs["message"]
    )


def test_a_q_that_creeps_towards_1_has_not_settled_and_a_constant_one_has(make_folder):
    square = Problem(equations="x^2", root=0, box=[0.5, 1])
    text = printed(make_folder(problem=square, method=["chord", "newton"], runs=3, tol="1e-4"))
    assert "chord with no settled q" in text and "newton at q = 0.5000" in text


@pytest.mark.parametrize(
    ("equations", "box", "near"),
    [("x^2 - 1e700", ["1e270", "1e280"], "1e+350"), ("x - 3e-400", [1, 2], "3e-400")],
)
def test_a_root_beyond_the_range_of_floats_is_printed(equations, box, near, make_folder, cli_here):
    folder = make_folder(problem=Problem(equations=equations, box=box), method="newton", runs=2)
    assert f"x = {near}  r" in cli_here("table", folder).stdout


@pytest.mark.parametrize(
    ("equations", "root", "is_nearly"),
    [
        ("x*sin(x)", ["318*pi"], False),
        ("x^3*cos(x)", ["100001*pi/2"], False),
        ("log(x)*sin(x)", ["5000*pi"], False),
        ("x*sinh(x - 1000)", ["1000"], False),
        ("x*sin(y); y - x", ["318*pi"] * 2, False),
        ("x*(cos(x) - 0.99999)", ["acos(0.99999) + 318*pi"], True),
    ],
)
def test_a_large_root_of_a_wave_is_not_nearly_singular(equations, root, is_nearly):
    assert bool(Problem(equations=equations, root=root).nearly_singular) == is_nearly
