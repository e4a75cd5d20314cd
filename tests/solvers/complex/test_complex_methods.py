"""Methods on complex problems, against mpmath's complex numbers."""

from fractions import Fraction
from itertools import islice

import complex_methods as reference
import mpmath as mp
import numpy as np
import optimisers
import pytest

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import sample
from broydenlab.solvers import Iterate, Method, dot, norm, sign, solve, sqrt, where, while_loop
from broydenlab.solvers._door import METHODS, Batch, Task, prove, trace

SYSTEM = Problem(variables=["z", "w"], equations=reference.EQUATIONS, root=0, complex=True)
SINGULAR = Problem(
    variables=["z", "w"], equations=["z + I*w + w^2", "(z - I*w)^2 + z^3"], root=0, complex=True
)
CUBIC = Problem(equations=["z^3 - 1"], root=1, complex=True)
START = [0.375 + 0.25j, -0.25 + 0.5j]
FEW = {"max_iterations": 4, "tol": "1e-900"}


@pytest.fixture(autouse=True)
def _digits():
    with mp.workdps(400):
        yield


def assert_follows(steps, iterates, root=0):
    theirs = [float(mp.log10(mp.norm(u - root))) for u in islice(iterates, len(steps) - 1)]
    assert len(steps) > 3 and steps.log10_error[1:].tolist() == pytest.approx(theirs, abs=1e-7)


FOR_ANY_SYSTEM = [name for name, method in METHODS.items() if not (method.minimises or method.unknowns)]


@pytest.mark.parametrize("name", [name for name in FOR_ANY_SYSTEM if name != "dogleg"])
def test_each_method_follows_its_formula(name):
    steps = broydenlab.single(SYSTEM, START, method=name, **FEW)
    if name in reference.METHODS:
        assert_follows(steps, reference.METHODS[name](mp.matrix(START)))
    else:
        assert_follows(
            steps, optimisers.iterates(optimisers.Posed(equations=lambda *u: reference.F(u)), START, name)
        )


@pytest.mark.parametrize(
    "how", [{"method": "dogleg"}, {"method": "newton", "line_search": "armijo"}], ids=["dogleg", "armijo"]
)
def test_what_needs_only_lengths_is_as_in_real_unknowns(how):
    real = Problem(
        variables=["a", "b", "c", "d"],
        equations=["a^2 - b^2 - 1 - d", "2*a*b + c", "a*c - b*d + 3*c", "a*d + b*c + 3*d"],
        root=[1, 0, 0, 0],
    )
    whole = Problem(variables=["z", "w"], equations=["z^2 - 1 + I*w", "z*w + 3*w"], root=[1, 0], complex=True)
    ours, theirs = (broydenlab.single(x, [0.05, 0.1, 0.2, 0.1], tol="1e-20", **how) for x in (whole, real))
    plain = broydenlab.single(whole, [0.05, 0.1, 0.2, 0.1], tol="1e-20", method="newton")
    assert ours.log10_residual.tolist() == pytest.approx(theirs.log10_residual.tolist(), abs=1e-7)
    assert ours.log10_residual[:4].tolist() != pytest.approx(plain.log10_residual[:4].tolist(), abs=1e-3)


def euler(F, x):
    slope = F.jacobian(x.u)
    u = x.u - 2 * x.f / slope / (1 + sqrt(1 - 2 * x.f * F.second(x.u) / slope**2))
    return Iterate(u, F(u))


def scalar(step, z):
    while True:
        yield (z := z - step(z**3 - 1, 3 * z**2, 6 * z))


@pytest.mark.parametrize("start", [0.25 + 0.375j, 2 - 0.5j, 3])
@pytest.mark.parametrize(
    ("method", "step"),
    [
        ("schroeder", lambda f, a, b: f * a / (a * a - f * b)),
        (
            Method("euler", [euler], unknowns=1),
            lambda f, a, b: 2 * f / a / (1 + mp.sqrt(1 - 2 * f * b / a**2)),
        ),
    ],
    ids=["schroeder", "euler"],
)
def test_methods_for_one_unknown_take_a_complex_one(method, step, start):
    steps = broydenlab.single(CUBIC, [start], method=method, **FEW)
    assert_follows(steps, (mp.matrix([z]) for z in scalar(step, mp.mpc(start))), 1)
    with pytest.raises(InputError, match="this problem has 2"):
        Task(SYSTEM, method)


def test_a_divided_difference_where_an_unknown_does_not_move():
    problem = Problem(variables=["z", "w"], equations=["z^2 - 1", "w + I*w*z"], root=[1, 0], complex=True)
    steps = broydenlab.single(problem, [0.875 + 0.125j, 0], method="steffensen", **FEW)
    z, theirs = mp.mpc(0.875, 0.125), []
    for _ in range(4):
        theirs.append(mp.matrix([z := z - (z * z - 1) / (2 * z + z * z - 1)]))
    assert_follows(steps, theirs, 1)


@pytest.mark.parametrize("start", [-2 + 0.25j, -0.25 + 1j, 0.5 - 2j])
def test_a_divided_difference_across_a_cut_or_a_change_of_formula(start):
    def step(z):
        f = mp.sqrt(z) * mp.log(z) - 1 - 1j
        return z - f * f / (mp.sqrt(z + f) * mp.log(z + f) - 1 - 1j - f), mp.log10(abs(f))

    problem = Problem(equations=["sqrt(z)*log(z) = 1 + I"], complex=True)
    z, steps = mp.mpc(start), trace(Task(problem, "steffensen", max_iterations=2), [start.real, start.imag])
    for ours in steps.values["residual"]:
        z, theirs = step(z)
        assert ours == pytest.approx(float(theirs), abs=1e-7)


def series(F, x):
    """The sum begins as the real number 0."""
    v = solve(F.jacobian(x.u), x.f)
    ratio = where(norm(v) > 10, 0, sign(v[0]) * v[1] / 4)
    _, total = while_loop(
        lambda at: abs(at[0]) > 1e-3, lambda at: (at[0] * ratio, sum(at)), (ratio, 0), at_most=9
    )
    u = x.u - (1 + total) * v
    return Iterate(u, F(u))


def test_choices_and_loops_mix_real_and_complex_numbers():
    def step(u):
        v = u - reference.newton(u)
        ratio = mp.sign(v[0]) * v[1] / 4
        return u - (1 + sum(ratio**k for k in range(1, 10) if abs(ratio**k) > 1e-3)) * v

    steps = broydenlab.single(SYSTEM, START, method=Method("series", [series]), **FEW)
    assert_follows(steps, reference.iterated(step)(mp.matrix(START)))


def damped(weight):
    def step(F, x):
        v = solve(F.jacobian(x.u), x.f)
        u = x.u - v * (1 + weight(v, x.f))
        return Iterate(u, F(u))

    return Method("damped", [step])


@pytest.mark.parametrize("exponent", [Fraction(1, 3), Fraction(7, 5)])
def test_powers_of_complex_numbers_are_the_principal_ones(exponent):
    def step(u):
        v = u - reference.newton(u)
        return u - v * (1 + (-v[0]) ** mp.mpmathify(exponent) / 8 + (2 ** v[1] - 1))

    method = damped(lambda v, f: (-v[0]) ** exponent / 8 + (2 ** v[1] - 1))
    steps = broydenlab.single(SYSTEM, START, method=method, **FEW)
    assert_follows(steps, reference.iterated(step)(mp.matrix(START)))


def test_a_conjugate_makes_another_method_on_complex_problems_alone():
    one, other = damped(dot), damped(lambda a, b: dot(b, a))
    real = broydenlab.load_problem("example1")
    assert Task(real, one).key == Task(real, other).key
    assert Task(SYSTEM, one).key != Task(SYSTEM, other).key
    assert Task.from_dict(Task(SYSTEM, one).to_dict()).key == Task(SYSTEM, one).key


@pytest.mark.parametrize(
    ("weight", "said"),
    [
        (lambda a, b: where(dot(a, b) > 0, 1, 0), "no order"),
        (lambda a, b: where(norm(a) > a[0], 1, 0), "a real number is needed"),
    ],
)
def test_what_only_real_numbers_can_do_is_named(weight, said):
    with pytest.raises(InputError, match=f"line .*{said}"):
        Task(SYSTEM, damped(weight))


@pytest.mark.parametrize("kind", ["spectral", "frobenius"])
def test_the_papers_quantities_are_those_of_complex_matrices(kind):
    cell = build_cell(SINGULAR, method="broyden", j=2, beta="1e-3", beta_norm=kind, tol="1e-20")
    rows, (starts, draws) = compute_rows(cell, 0, 1), sample(cell, 0, 1)

    def F(u):
        return mp.matrix([u[0] + 1j * u[1] + u[1] ** 2, (u[0] - 1j * u[1]) ** 2 + u[0] ** 3])

    def J(u):
        d = 2 * (u[0] - 1j * u[1])
        return mp.matrix([[1, 1j + 2 * u[1]], [d + 3 * u[0] ** 2, -1j * d]])

    u, R = mp.matrix(starts[0].view(complex).tolist()), draws[0, 0, ::2, ::2] + 1j * draws[0, 0, 1::2, ::2]
    size = mp.mnorm(J(u), "f") if kind == "frobenius" else max(mp.svd_c(J(u), compute_uv=False))
    with mp.workprec(32):
        size = +size
    B = J(u) + mp.mpf("1e-3") * size * mp.matrix(R.tolist())
    while mp.norm(F(u)) > 1e-20:
        u += (s := -(B**-1) * F(u))
        B += F(u) * s.H / mp.norm(s) ** 2
    sigma = sorted(mp.svd_c(B - J([0, 0]), compute_uv=False))
    s, phi = -(B**-1) * F(u), mp.matrix([1, 1j]) / mp.sqrt(2)
    zeta = mp.sqrt(2 - 2 * abs(reference.dot(phi, s)) / mp.norm(s))
    ours = [rows[f"log10_{name}"][0] for name in ("error", "lambda1", "lambda2", "zeta_min")]
    assert ours == pytest.approx([float(mp.log10(x)) for x in (mp.norm(u), *sigma, zeta)], abs=1e-6)
    assert proof_of(cell, rows).verdict == "proved"


def proof_of(cell, rows):
    row = {name: values[0] for name, values in rows.items() if isinstance(values, np.ndarray)}
    return prove(cell.task, Batch(*sample(cell, 0, 1)), row)


@pytest.mark.parametrize("name", ["bmp", "tensor", "steffensen", "safeguarded-anderson"])
def test_rows_are_proved_and_the_same_on_both_engines(name):
    cell = build_cell(SYSTEM, method=name, j=1, tol="1e-20")
    rows, other = (compute_rows(cell, 0, 3, engine) for engine in ("auto", "gmpy2"))
    np.testing.assert_equal(rows, other)
    assert proof_of(cell, rows).verdict == "proved"


@pytest.mark.parametrize(("method", "n"), [("broyden", 8), ("levenberg-marquardt", 16)])
def test_an_updated_inverse_and_a_sparse_matrix_take_the_conjugate(method, n):
    problem = Problem(
        variables=["z[1..n]"],
        equations=["(2 + I)*z[k] + z[k]^2 - I*z[k + 1] for k = 1..n"],
        parameters={"n": n, "z[n + 1]": 0},
        root=0,
        complex=True,
    )

    def F(u):
        return (2 + 1j) * u + u * u - 1j * np.append(u[1:], 0)

    def J(u):
        return np.diag(2 + 1j + 2 * u) - 1j * np.eye(n, k=1)

    u = start = np.array([complex(k, 3 - k) / (2 * n) for k in range(n)])
    B, errors = J(u), []
    for _ in range(3):
        if method == "broyden":
            s = -np.linalg.solve(B, F(u))
            B += np.outer(F(u + s), s.conj()) / np.vdot(s, s)
        else:
            adjoint, mu = J(u).conj().T, 0.5e-8 * np.linalg.norm(F(start)) ** 2
            s = -np.linalg.solve(adjoint @ J(u) + mu * np.eye(n), adjoint @ F(u))
        errors.append(np.log10(np.linalg.norm(u := u + s)))
    steps = trace(Task(problem, method, max_iterations=3), start.view(float).tolist(), singular_values=False)
    assert steps.values["error"][1:] == pytest.approx(errors, abs=1e-7)


def test_the_papers_limits_hold_at_a_complex_singular_root():
    checks = broydenlab.theory(SINGULAR, [0.01 + 0.02j, -0.015 + 0.01j], tol="1e-100")
    assert (
        checks.verdict.tolist().count("holds") == len(checks) - 1 == 10
    )  # nothing is claimed of the q-order
