"""What papers print of a run: steps, orders and iterates, against plain mpmath."""

import csv
import io
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from mpmath import mp
from reference import Run, System
from systems import problem, problem_file

import broydenlab
from broydenlab.solvers import Iterate, Method, Vector, solve

CIRCLE = ["x^2 + y^2 - 2", "exp(x - 1) + y^3 - 2"]
PLAIN_CIRCLE = System(lambda x, y: [x**2 + y**2 - 2, mp.exp(x - 1) + y**3 - 2], lambda: [1, 1])


def lines_of(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def is_rounded(text, value, digits):
    """Whether the text is the value to so many digits, or a hair more off than that."""
    unit = mp.mpf(10) ** (Decimal(text).adjusted() + 1 - digits)
    return len(Decimal(text).as_tuple().digits) == digits and abs(mp.mpf(text) - value) <= 0.51 * unit


@pytest.mark.parametrize("method", ["bmp", "newton", "smp", "extrapolated-newton", "newton-anderson"])
def test_every_printed_digit_is_that_of_mpmath(method, cli_here, tmp_path):
    flags = f"--start=1.25,0.75 --method {method} --max-iterations 12 --iterates --m-step 1,3 --format csv"
    path = problem_file(tmp_path, CIRCLE, ["1", "1"], "xy")
    lines = lines_of(cli_here("single", "--problem", path, *flags.split()))
    assert list(lines[0])[-8:] == ["e_norm", "step", "coc", "acoc", "u1", "u2", "order_1", "order_3"]
    with mp.workprec(2000):
        options = {"C": "1", "a": "0.5"}
        run = Run(PLAIN_CIRCLE, [0.25, -0.25], method, tol="1e-100", limit=12, options=options)
        assert len(lines) == run.iterations + 1 > 6
        e, d = run.error, lambda k: mp.norm(run.step(k - 1))
        definitions = {
            "step": (1, d),
            "coc": (2, lambda k: mp.log(e(k) / e(k - 1)) / mp.log(e(k - 1) / e(k - 2))),
            "acoc": (3, lambda k: mp.log(d(k) / d(k - 1)) / mp.log(d(k - 1) / d(k - 2))),
            "order_1": (1, lambda k: mp.log(e(k)) / mp.log(e(k - 1))),
            "order_3": (3, lambda k: mp.log(e(k)) / mp.log(e(k - 3))),
        }
        for k, line in enumerate(lines):
            assert all(is_rounded(line[f"u{i + 1}"], run.u[k][i], 20) for i in range(2)), k
            for name, (first, value) in definitions.items():
                assert line[name] == "" if k < first else is_rounded(line[name], value(k), 7), (name, k)


def test_a_float_in_a_method_is_the_decimal_as_typed():
    def step(F, x):
        v = solve(F.jacobian(x.u), -x.f)
        u = x.u + 0.1 * v + v / 1.3
        return Iterate(u, F(u))

    method, system = Method("damped", [step]), problem(["x^2 - 2"], ["sqrt(2)"])
    run = broydenlab.single(system, "3", method=method, max_iterations=8, iterates=True)
    with mp.workprec(200):
        x = mp.mpf(3)
        for ours in run.u1[1:]:
            x -= (mp.mpf("0.1") + 1 / mp.mpf("1.3")) * (x * x - 2) / (2 * x)
            assert is_rounded(str(ours), x, 20)
    assert len(run) == 9


def test_the_iterates_of_whole_matrices():
    n = 16
    run = broydenlab.single(f"broyden-tridiagonal:{n}", "-1", method="newton", tol="1e-9", iterates=True)
    with mp.workprec(200):
        x = mp.matrix([-1] * n)
        for k in range(1, 4):
            padded, J = [0, *x, 0], mp.diag([3 - 4 * entry for entry in x])
            for i in range(1, n):
                J[i, i - 1], J[i - 1, i] = -1, -2
            f = [(3 - 2 * x[i]) * x[i] - padded[i] - 2 * padded[i + 2] + 1 for i in range(n)]
            x -= mp.lu_solve(J, f)
            assert all(is_rounded(str(run[f"u{i + 1}"][k]), x[i], 20) for i in range(n))


def test_a_coordinate_far_below_the_others_and_below_floats():
    """Newton's method halves x, and squares y/(1 + y)."""
    system = problem(["(x - 3)^2", "y + y^2"], ["3", "0"])
    run = broydenlab.single(system, "4,0.1", method="newton", tol="1e-7", iterates=True)
    with mp.workprec(200):
        assert len(run) == 13
        assert all(is_rounded(str(y), 1 / (mp.mpf(11) ** 2**k - 1), 20) for k, y in enumerate(run.u2))
    assert run.u1.tolist() == [3 + Decimal(2) ** -k for k in range(13)]


def test_a_coordinate_far_below_the_roots():
    """From the root's side, the start is -1 at any ordinary precision."""
    run = broydenlab.single(problem(["x^2 + x - 2"], ["1"]), "1e-400", method="newton", iterates=True)
    assert run.u1[:3].tolist() == [Decimal("1e-400"), 2, Decimal("1.2")]


@pytest.mark.parametrize("in_a_constant", [False, True])
@pytest.mark.filterwarnings("ignore:.*depends on the origin")
def test_a_term_that_two_precisions_would_both_absorb(in_a_constant):
    small, smaller = Fraction(1, 10**500), Fraction(1, 10**600)

    def step(F, x):
        a, b = x.u
        more = (1 + small) * b if in_a_constant else b + small * b
        u = Vector([a / 2, more - b + smaller * b])
        return Iterate(u, F(u))

    method = Method("absorbing", [step])
    run = broydenlab.single(problem(["x", "y"]), "1,1", method=method, max_iterations=1, iterates=True)
    assert run.u2.tolist() == [1, Decimal("1e-500")]


def test_a_coordinate_that_is_zero_does_not_show_rounding_noise():
    system = problem(["x/3 + y/7 + (y/7)^2", "x/3 - y/7 - (y/7)^2"])
    run = broydenlab.single(system, "0.1,0.3", method="newton", iterates=True)
    assert set(run.u1[1:]) == {0} and all(run.u2)


@pytest.mark.parametrize(
    ("equation", "start", "status", "last"),
    [
        ("x^2 - 1", "0", "singular", "0"),
        ("sqrt(x) - 1", "9", "domain_error", "-3"),
        ("x^2 - 1", "2e-900", "diverged", "2.5e899"),
        ("x^2 - 1 + (x^2 - 1)*x^400*sin(exp(x))", "5e-9", "diverged", "100000000.0000000025"),
    ],
)
def test_a_run_that_fails_has_its_iterates(equation, start, status, last):
    run = broydenlab.single(problem([equation], ["1"]), start, method="newton", iterates=True)
    assert (run.attrs["status"], run.u1.iloc[-1]) == (status, Decimal(last))


def test_an_order_without_its_digits_is_left_out():
    """Newton's method on x³ − 5x cycles between ±1, and drifts off slowly from next to them."""
    run = broydenlab.single(problem(["x^3 - 5*x"]), "1 - 1e-13", method="newton", m_step=1)
    assert run[["coc", "acoc", "order_1"]][:7].isna().all(axis=None)
    assert run.coc[12] == pytest.approx(6, abs=0.01)  # the factor of the drift
    assert run[["coc", "acoc"]].iloc[-1].tolist() == pytest.approx([3, 3], abs=1e-6)


def test_replay_has_the_same_columns(make_folder, cli_here):
    folder = make_folder(problem="example2", series=2, j=2, runs=2, tol="1e-30")
    flags = ["--cell", "example2", "--run", "1", "--iterates", "--m-step", "2"]
    lines = lines_of(cli_here("replay", folder, *flags, "--format", "csv"))
    run = broydenlab.replay(folder, "example2", 1, iterates=True, m_step=2)
    points = run[["u1", "u2", "u3"]]
    assert [Decimal(line["u2"]) for line in lines] == run.u2.tolist()
    assert points.iloc[0].astype(float).tolist() == broydenlab.load(folder).start[1].tolist()
    assert np.log10(np.linalg.norm(points.astype(float), axis=1)) == pytest.approx(run.log10_error, abs=1e-12)
    for format in ("text", "markdown", "latex"):
        text = cli_here("replay", folder, *flags, "--format", format).stdout
        factor, _, exponent = lines[-1]["u3"].partition("e")
        u3 = rf"${factor}\cdot10^{{{int(exponent)}}}$" if format == "latex" else lines[-1]["u3"]
        assert all(word in text for word in ("ACOC", "order 2", u3))


@pytest.mark.parametrize("m", ["0", "x", "1,", "1.5"])
def test_a_bad_m(m, cli_here):
    result = cli_here("single", "--problem", "example1", "--start=1,1", "--m-step", m)
    assert (result.returncode, result.stdout) == (2, "") and "--m-step" in result.stderr


@pytest.mark.parametrize("d", [1, 2])
def test_mannels_orders_at_a_regular_root(d):
    """With d nonlinear equations and B₀ exact on the rest, Broyden's method is 2d-step q-quadratic.

    For d = 1 its q-order is 1.618. A perturbed B₀ loses this. (doi:10.1007/s10092-021-00441-6)
    """
    second = "y - z + 2*w + x/3" + " + x*z - y^2" * (d - 1)
    equations = ["x + y^2 + x*z + w^2 - 2*x^2", second, "x + 2*y + 3*z - w", "y - z/2 + 5*w"]
    system = problem(equations, ["0"] * 4, "xyzw")

    def last(**more):
        start = "0.01,-0.02,0.03,0.015"
        run = broydenlab.single(system, start, method="broyden", tol="1e-3000", m_step=[1, 2 * d], **more)
        return run.tail(4)

    exact, perturbed = last(), last(beta="0.01")
    assert exact[f"order_{2 * d}"].min() > 2 > perturbed[f"order_{2 * d}"].min()
    if d == 1:
        assert exact.order_1.tolist() == pytest.approx([1.618] * 4, abs=0.002)
