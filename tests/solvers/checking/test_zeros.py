"""A stored 0 is earned by its own run, and so is a zero pivot."""

import math

import numpy as np
import pytest
from brute_force import judged
from systems import problem

import broydenlab
from broydenlab._campaign import rows
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.columns import STATUSES
from broydenlab.solvers import Iterate, Method, if_larger, solve
from broydenlab.solvers._checking.schedule import Schedule, top_bits
from broydenlab.solvers._checking.zeros import vanishes
from broydenlab.solvers._door import Plan

pytestmark = pytest.mark.usefixtures("piloted")

KINK = problem(["x + 2*y + (x - 0.08 + abs(x - 0.08))^2", "x + 2*y + y^2 + x^3"])
CIRCLE = problem(["x^2 + y^2 = 1", "x + y = sqrt(2)"], ["sqrt(2)/2"] * 2)
HIDDEN = problem(["sin(x) + y^2 + x", "3*sin(x) + 3*y^2 + x"])
SURDS = problem(["x^2 + y^2 = 1", "sqrt(3)*x + 3*y = 2*sqrt(3)"], ["1/2", "sqrt(3)/2"])


def test_a_run_that_meets_a_kink_keeps_its_zeta_where_the_others_have_0():
    found = rows.compute_rows(build_cell(KINK, method="broyden", alpha="0.1"), 20, 22)
    assert found["log10_zeta_min"] == pytest.approx([-math.inf, -95.48179], abs=1e-5)
    assert found["log10_zeta_max"] == pytest.approx([-math.inf, -85.41545], abs=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        {"problem": KINK, "method": "broyden", "alpha": "0.1", "tol": "1e-12"},
        {"problem": CIRCLE, "tol": "1e-12"},
        {"problem": "example2", "method": "newton", "tol": "1e-20"},
        {"problem": "example2", "method": "smp"},
        {"problem": "rosenbrock", "method": "newton"},
        {"problem": problem(["tanh(x)"]), "method": "broyden", "alpha": "3"},
    ],
    ids=["kink", "linear equation", "zeta squares", "zeta falls fast", "exact landing", "saturation"],
)
def test_where_the_precision_starts_changes_nothing_but_bits(settings, monkeypatch):
    cell, found = build_cell(**settings), []
    for schedule in (Schedule(39), Schedule(2000, 3), Schedule(top_bits(cell.task))):
        monkeypatch.setattr(rows, "_plan", lambda *_, schedule=schedule: Plan(schedule))
        found.append(rows.compute_rows(cell, 19, 23))
    for name in found[0].keys() - {"bits"}:
        for other in found[1:]:
            np.testing.assert_array_equal(other[name], found[0][name], err_msg=name)


def damped(F, x):
    """Keeps a linear equation once a step has solved it."""
    u = x.u + (1 if not x.memory else 0.9) * solve(F.jacobian(x.u), -x.f)
    return Iterate(u, F(u), memory=(x.f,))


@pytest.mark.parametrize("method", ["bmp", "newton", Method("damped", [damped])], ids=str)
@pytest.mark.parametrize("system", [CIRCLE, HIDDEN, SURDS], ids=["circle", "hidden", "surds"])
def test_an_identity_needs_no_high_precision(system, method):
    found = rows.compute_rows(build_cell(system, method=method, tol="1e-40"), 0, 6)
    assert (found["log10_zeta_max"] == -np.inf).all() and found["bits"].max() < 2000
    if method == "bmp":
        assert (found["log10_lambda1"] == -np.inf).all() and np.isfinite(found["log10_lambda2"]).all()


def hesitant(F, x):
    u = x.u + if_larger(x.u[0], 0.05, 0.5, 1) * solve(F.jacobian(x.u), -x.f)
    return Iterate(u, F(u))


@pytest.mark.parametrize(
    ("settings", "name", "zeros"),
    [
        ({"problem": CIRCLE}, "zeta", [False, True, True, True]),
        ({"problem": CIRCLE, "beta": "1e-60"}, "zeta", [False] * 4),
        ({"problem": CIRCLE, "method": Method("hesitant", [hesitant])}, "zeta", [False] * 4),
        ({"problem": KINK}, "zeta", [False] * 4),
        ({"problem": "example1"}, "lambda1", [False] * 4),
        ({"problem": problem(["x + y", "x - y + 1e-90*x^2", "z + z^2"])}, "lambda2", [False] * 4),
        ({"problem": problem(["x + y", "x - y", "z + z^2"])}, "lambda2", [True] * 4),
        ({"problem": "rosenbrock", "method": "newton"}, "residual", [False, False, True, True]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*depends on the origin")
def test_only_what_holds_from_every_start_and_on_every_branch_is_an_identity(settings, name, zeros):
    assert vanishes(build_cell(**settings).task, name, np.arange(4)).tolist() == zeros


def test_a_zeta_that_squares_is_0_without_the_highest_level():
    found = rows.compute_rows(build_cell("example2", method="newton"), 0, 6)
    assert (found["log10_zeta_max"] == -np.inf).all() and found["bits"].max() < 1000


def test_a_tiny_derivative_is_no_zero_pivot():
    found = rows.compute_rows(build_cell(problem(["tanh(x)"]), method="newton", alpha=3), 0, 40)
    assert (STATUSES[found["status"][12]], found["iterations"][12]) == ("diverged", 3)
    assert {STATUSES[status] for status in found["status"]} == {"converged", "diverged"}


FAR_OUT = {
    "1e900": ["atan(x)", "asinh(x)"],
    "-30000": ["expm1(x)", "exp(x) - 1"],
    "200": ["erf(x)", "erfc(x) - 1", "1 - exp(-x^2)"],
    "30000": [
        *("tanh(x)", "tanh(x)^2", "1 - sech(x)", "coth(x + 1) - coth(1)", "csch(x + 1) - csch(1)"),
        *("1/(1 + exp(-x)) - 1/2", "exp(-2*x) - 2*exp(-x) + 1", "1 - exp(-x)^9", "tanh(x) - 2*erf(x/3)"),
    ],
}


@pytest.mark.parametrize("method", ["newton", "bmp", "chord"])
@pytest.mark.parametrize(("equation", "start"), [(f, x) for x in FAR_OUT for f in FAR_OUT[x]])
def test_no_function_that_levels_off_has_a_zero_derivative(equation, start, method):
    """The first step from far out is huge."""
    run = broydenlab.single(problem([equation]), [start], method=method, max_iterations=1, tol="1e-50")
    assert run.attrs["status"] in ("diverged", "iteration_limit") and run.attrs["iterations"] == 1
    assert run["log10_error"][1] > 900


@pytest.mark.parametrize(
    ("equations", "root", "start", "method", "status", "last"),
    [
        (["x^3 - 3*x - 18"], ["3"], ["1"], "newton", "singular", 0),
        (["sin(x)"], ["0"], ["pi/2"], "newton", "singular", 0),
        (
            ["(x^2 + 3)*(x - 9)/(x - 9) - y", "y*(7 - y)"],
            ["2", "7"],
            ["sqrt(3)", "0"],
            "newton",
            "singular",
            1,
        ),
        (["x + abs(x) - 0.6"], ["0.3"], ["-0.7"], "bmp", "singular", 0),
        (["x + y", "(x + y)^2"], ["0", "0"], ["0.1", "0.2"], "bmp", "singular", 0),
        # Two values of F that differ by e^(−2e6): no precision tells their secant from a level one.
        (["tanh(x)"], ["0"], ["1e6"], "secant", "unresolved", None),
        (["sinh(x)/cosh(x)"], ["0"], ["1e6"], "newton", "unresolved", None),
        # The derivative underflows MPFR's range, in both passes alike.
        (["1 - exp(-x)^9"], ["0"], ["2e8"], "newton", "diverged", 0),
    ],
)
@pytest.mark.filterwarnings("ignore:.*depends on the origin")
def test_singular_needs_a_ground(equations, root, start, method, status, last):
    def secant(F, x):
        u = x.u - x.f / (F(2 * x.u)[0] - x.f[0]) * x.u[0]
        return Iterate(u, F(u))

    method = Method("secant", [secant]) if method == "secant" else method
    run = broydenlab.single(problem(equations, root), start, method=method)
    assert run.attrs["status"] == status and last in (None, run.attrs["iterations"])


@pytest.mark.parametrize(
    ("equations", "root", "settings"),
    [
        # The run lands at k = 2. On too low a level, both passes go on for two steps of noise.
        (["x + 2*y + x/(2 + x)", "y + x/(2 + x)/2 - x/3"], ["0", "0"], {"method": "chord", "alpha": "1"}),
        # y is 0 from the first step on, but its rounding error grows until exp refuses it.
        (
            ["y/3 + sqrt(3)*(x*abs(x - 0.08) + 1 - exp(-y^2))", "x*abs(x - 0.08) + 1 - exp(-y^2) + y"],
            ["0", "0"],
            {"method": "chord", "alpha": "0.3", "max_iterations": 40},
        ),
        # The first step lands on the kink of |x − y|, where the sign is 0 and its rounding error has one.
        (
            ["(x - y)/3", "y + y^2 + y*abs(x - y)"],
            ["0", "0"],
            {"method": "bmp", "alpha": "0.1", "tol": "1e-20"},
        ),
        # Runs close in on the root 0 at high order, and the logarithm's argument drowns in rounding errors.
        (["x*(x^6 - 1)/3 + 1e-9*x^9*log(x)"], ["1"], {"method": "newton", "alpha": "1", "tol": "1e-200"}),
    ],
    ids=["landing", "bound", "kink", "domain"],
)
def test_no_decision_is_made_on_rounding_errors(equations, root, settings, monkeypatch):
    monkeypatch.setattr(rows, "_plan", lambda *_: Plan(Schedule(39)))
    found = list(judged(build_cell(problem(equations, root), **settings), 12))
    assert [(outcome, differences) for _, outcome, differences in found] == [("right", {})] * 12


@pytest.mark.parametrize("method", ["newton", "bmp"])
@pytest.mark.parametrize(
    "equation", ["(x + abs(x))^2", "x + (x - 2*abs(x))^2", "x + (sin(x) + abs(x))^3/(2 + x)"]
)
def test_the_jacobian_beside_a_kink_at_the_root(equation, method):
    """Its factor 1 + sign x has no value at the root, and must keep its constant."""
    found = list(judged(build_cell(problem([equation]), method=method, alpha="0.3", tol="1e-12"), 4))
    assert [(outcome, differences) for _, outcome, differences in found] == [("right", {})] * 4


@pytest.mark.parametrize("levelling", ["tanh(d + 2) - tanh(2)", "d/sqrt(1 + d^2)", "d/(3 + d)"])
def test_a_function_that_levels_off_hides_no_rounding_error(levelling):
    """x and y diverge together, and y − x, which tends to 0, drowns in their rounding errors."""
    given = problem(["atan(x)", levelling.replace("d", "(y - x)")])
    last = [
        broydenlab.single(given, [x, f"{x} + 0.1"], method="newton", tol="1e-10").iloc[-1]
        for x in ("1.6", "-1.7", "2.3")
    ]
    assert [row["log10_residual"] for row in last] == pytest.approx([math.log10(math.pi / 2)] * 3, abs=1e-7)


@pytest.mark.parametrize("c", ["tanh(1e6)", "1 + 1e-6000", "1 + exp(-20000)", "cos(1e-3000)"])
def test_a_constant_that_hides_a_tiny_part_gives_no_zero_pivot(c):
    """At the start F′ is 1 − c, which the last resort cannot tell from 0."""
    given = broydenlab.Problem(equations=[f"x^2/2 - ({c})*x - 1"])
    assert broydenlab.single(given, [1], method="newton").attrs["status"] in ("diverged", "unresolved")
