"""Rounded runs give the bits of NumPy's scalars, on every player."""

import random
from fractions import Fraction
from functools import reduce
from itertools import islice
from operator import add

import gmpy2
import manual
import mpmath as mp
import numpy as np
import pytest
from on_numpy import KINDS, PLAYERS, Dual, as_floats, iterates, played, solve, with_jacobian

from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.rows import compute_rows
from broydenlab.problems import InputError, Problem
from broydenlab.solvers import (
    Iterate,
    Matrix,
    Method,
    Vector,
    arithmetic,
    identity,
    maximum,
    rounded,
    while_loop,
)
from broydenlab.solvers import solve as solved
from broydenlab.solvers._language.formats import get_format
from broydenlab.solvers._methods.names import METHODS
from broydenlab.solvers._methods.outline import _stages
from broydenlab.solvers._runs.direct import observations
from broydenlab.solvers._runs.task import Task

NAMES = ("x", "y", "z")
NUMBERS = ("0.1", "3", "1.7", "1", "2", "0.007", "250")


def formula(rng, names, depth):
    if depth == 0:
        return rng.choice([*names, *names, f"N({rng.choice(NUMBERS)})"])
    a, b, c = (formula(rng, names, rng.randrange(depth)) for _ in range(3))
    v = rng.choice(names)
    shapes = [f"({a} + {b} - {v})", f"({v}*{a}/{b})", f"({a} - {v}*{b}*{c})", f"({a}/({v} + {b}))"]
    return rng.choice([*shapes, f"sqrt({v}*{v} + {a}*{a})", f"(-{v}*{a})"])


def on_duals(texts, names, kind):
    words = {"N": lambda x: Dual(kind(x)), "sqrt": Dual.sqrt}
    return lambda u: [eval(text, words | dict(zip(names, u, strict=True))) for text in texts]


def task_of(problem, method, name):
    return Task(problem, method, arithmetic=name, own_quantities=())


@pytest.mark.parametrize("name", KINDS)
def test_random_formulas(name):
    rng, kind, limits = random.Random(name), KINDS[name], np.finfo(KINDS[name])
    compared = subnormal = ended = 0
    for case in range(18):
        names, method = NAMES[: 1 + case % 3], ("newton", "broyden")[case % 2]
        least, most = float(limits.tiny), float(limits.max)
        texts = [f"{formula(rng, names, 3)}*{v} + {v} - N({least * (case % 5) / 37:.3g})" for v in names]
        problem = Problem(variables=names, equations=[text.replace("N(", "(") for text in texts])
        scales = [1, 1, 0.01, 30, least, least**0.5, most**0.5, most**0.3, most / 4]
        starts = [[scale * rng.uniform(-2, 2) for _ in names] for scale in scales]
        wanted = [iterates(method, on_duals(texts, names, kind), np.array(u, kind), 6) for u in starts]
        for player, engine in PLAYERS.items():
            assert as_floats(played(task_of(problem, method, name), starts, 6, engine)) == wanted, (
                player,
                texts,
            )
        points = [u for run in wanted for u in run[1:] if u]
        compared, ended = compared + len(points), ended + sum(run[-1] is None for run in wanted)
        subnormal += sum(0 < abs(x) < least for u in points for x in u)
    assert compared > 200 and subnormal > 3 and ended > 10


def test_an_overflow_that_a_quotient_absorbs_is_no_fault():
    problem, F = (
        Problem(equations=["x - 2 + 1/(x*x*x)"]),
        on_duals(["x - N(2) + N(1)/(x*x*x)"], "x", np.float16),
    )
    wanted = iterates("newton", F, np.array([60], np.float16), 3)
    assert float(np.finfo(np.float16).max) < 60**3 and None not in wanted
    for engine in PLAYERS.values():
        assert as_floats(played(task_of(problem, "newton", "float16"), [[60]], 3, engine)) == [wanted]


def h_equation(n, c):
    equation = "h[i] - 1/(1 - c/(2*n)*sum(mu[i]*h[j]/(mu[i] + mu[j]) for j = 1..n)) for i = 1..n"
    parameters = {"n": n, "c": c, "mu[i]": "(i - 1/2)/n"}
    return Problem(variables=["h[1..n]"], equations=[equation], parameters=parameters)


def h_on_duals(n, c, kind):
    one, mu = Dual(kind(1)), [Dual((kind(i) - kind(0.5)) / kind(n)) for i in range(1, n + 1)]

    def F(h):
        sums = (reduce(add, (a * x / (a + b) for x, b in zip(h, mu, strict=True))) for a in mu)
        return [
            x - one / (one - Dual(kind(c) / (kind(2) * kind(n))) * s) for x, s in zip(h, sums, strict=True)
        ]

    return F


@pytest.mark.parametrize(("name", "method", "n"), [("float16", "broyden", 33), ("float32", "newton", 17)])
def test_arrays_round_as_their_entries_do(name, method, n):
    wanted = iterates(method, h_on_duals(n, 0.9, KINDS[name]), np.ones(n, KINDS[name]), 2)
    for engine in PLAYERS.values():
        assert as_floats(played(task_of(h_equation(n, "0.9"), method, name), [[1] * n], 2, engine)) == [
            wanted
        ]


def test_rows_are_exchanged_as_the_manual_says():
    A = np.random.default_rng(1).integers(-9, 10, (17, 17)) / 8
    for n in (4, 17):
        texts = [" + ".join(f"N({a})*x{j}" for j, a in enumerate(row[:n])) + " - N(1)" for row in A[:n]]
        names = [f"x{j}" for j in range(n)]
        problem = Problem(variables=names, equations=[text.replace("N(", "(") for text in texts])
        wanted = iterates("newton", on_duals(texts, names, np.float32), np.zeros(n, np.float32), 2)
        for engine in PLAYERS.values():
            assert as_floats(played(task_of(problem, "newton", "float32"), [[0] * n], 2, engine)) == [wanted]


def half_step(F, x):
    eye, size = identity(len(x.u)), maximum(abs(a) for a in x.f)
    G, b = eye - F.jacobian(x.u), -x.f / size
    with arithmetic("float16"):
        s = solved(eye - G, b)
    u = x.u + size * s
    return Iterate(u, F(u))


@pytest.mark.parametrize("n", [5, 32])
def test_a_jacobian_in_half_precision(n):
    u, wanted = np.ones(n), [[1.0] * n]
    for _ in range(2):
        f, J = with_jacobian(h_on_duals(n, 0.99, np.float64), u)
        A, size = np.eye(n, dtype=np.float16) - (np.eye(n) - J).astype(np.float16), abs(f).max()
        wanted.append((u := u + size * solve(A, (-f / size).astype(np.float16)).astype(float)).tolist())
    task = task_of(h_equation(n, "0.99"), Method("half", [half_step]), "float64")
    for engine in PLAYERS.values():
        assert as_floats(played(task, [[1] * n], 2, engine)) == [wanted]


def after_one_step(function, start, name):
    method = Method("one", [lambda F, x: Iterate(u := function(x.u), F(u))])
    task = task_of(Problem(equations=["x", "y"]), method, name)
    first, *others = (as_floats(played(task, [start], 1, engine))[0][1] for engine in PLAYERS.values())
    assert all(other == first for other in others)
    return first


def test_nothing_is_shared_between_formats():
    def twice(u):
        A = Matrix([[u[0], u[1]], [0, u[1]]])
        with arithmetic("float16"):
            low = solved(A, Vector([1, 1]))[1] * u[0]
        return Vector([low, solved(A, Vector([1, 1]))[1] * u[0]])

    half = np.float16
    assert after_one_step(twice, [0.1, 0.7], "float64") == [half(1) / half(0.7) * half(0.1), 1 / 0.7 * 0.1]
    assert after_one_step(lambda u: rounded(u, "float32"), [0.1, 1e-40], "float64") == [
        *np.float32([0.1, 1e-40])
    ]


def test_a_longer_format_inside_a_step():
    def compensated(u):
        with arithmetic("float128"):
            lost = (u[0] + u[1]) - u[0]
        return Vector([lost, (u[0] + u[1]) - u[0]])

    assert after_one_step(compensated, [1, 2.0**-70], "float64") == [2.0**-70, 0]


def test_methods_that_round_otherwise_have_other_keys():
    def method(change):
        return Method("m", [lambda F, x: Iterate(u := x.u - change(x.f), F(u))])

    changes = [lambda f: f / 3, lambda f: f * Fraction(1, 3), lambda f: rounded(f / 3, "float16")]
    changes += [lambda f: rounded(f / 3, "bfloat16"), lambda f: rounded(f, "float16") / 3]
    problem = Problem(equations=["x^2 - 2*x + 1"])
    keys = [Task(problem, method(change), arithmetic="float64").key for change in changes]
    assert (
        len(set(keys)) == len(keys) and Task(problem, method(changes[0]), arithmetic="float64").key == keys[0]
    )
    assert Task(problem, method(changes[0])).key == Task(problem, method(changes[1])).key
    with pytest.raises(InputError, match="--arithmetic float64"):
        Task(problem, method(changes[2]))

    other = Problem(equations=["1 + x^2 - 2*x"])
    assert Task(problem, "newton").key == Task(other, "newton").key
    assert Task(problem, "newton", arithmetic="24").key != Task(other, "newton", arithmetic="24").key


FUNCTIONS = {
    "exp(x)": mp.exp,
    "x^3": lambda x: x**3,
    "x^-5": lambda x: x**-5,
    "log10(x)": mp.log10,
    "erfc(x)": mp.erfc,
    "erf(x)": mp.erf,
    "gamma(x)": mp.gamma,
    "coth(x)": mp.coth,
    "besselj(-1, x)": lambda x: mp.besselj(-1, x),
    "lambertw(x)": mp.lambertw,
    "polygamma(2, x)": lambda x: mp.psi(2, x),
    "hypot(x, 3)": lambda x: mp.hypot(x, 3),
    "atan2(-2, -x)": lambda x: mp.atan2(-2, -x),
    "piecewise(x <= 0.75, x, x != 3 and x < 4, max(x, 2), 5)": lambda x: (
        x if x <= 0.75 else max(x, 2) if x != 3 and x < 4 else 5
    ),
}


@pytest.mark.parametrize("text", FUNCTIONS)
def test_functions_are_rounded_once(text):
    """The first step goes to the value of F. Some are subnormal in float16, and one overflows."""
    problem, starts = Problem(equations=[text]), [[0.03125], [0.75], [1.4375], [3], [3.125]]
    method = Method("value", [lambda F, x: Iterate(x.f, x.f)])
    for name in ("float16", "bfloat16", "float64", "float128", "7"):
        with mp.workprec(400):
            values = [gmpy2.mpfr(str(mp.mpf(FUNCTIONS[text](mp.mpf(x)))), 400) for (x,) in starts]
        format = get_format(name)
        limits = {"emax": format.emax + 1, "emin": format.emin - format.bits + 2} if format.width else {}
        with gmpy2.context(precision=format.bits, subnormalize=True, **limits):
            wanted = [[y] if gmpy2.is_finite(y := gmpy2.mpfr(gmpy2.mpq(x))) else 4 for x in values]
        for player, engine in PLAYERS.items():
            assert played(task_of(problem, method, name), starts, 1, engine)[1] == wanted, (name, player)


def test_what_is_refused():
    with pytest.raises(InputError, match="real problems"):
        Task(Problem(equations=["z^3 - 1"], complex=True), "newton", arithmetic="float64")
    for name in ("float8", "1", "0", "-24", "53.5", ""):
        with pytest.raises(InputError, match="must be float16"):
            Task(Problem(equations=["x"]), "newton", arithmetic=name)


def rows_of(**settings):
    ((cell, runs),) = build_campaign(**settings).cells
    return compute_rows(cell, 0, runs)


@pytest.mark.filterwarnings("ignore:In method")
def test_a_given_start_is_not_moved_by_way_of_the_root():
    """1 + (0.003 − 1) is not 0.003, and this method makes an error of that difference."""
    method = Method("gap", [lambda F, x: Iterate(u := 1 + (x.u - 0.003) * 2**60, F(u))], unknowns=1)
    problem = Problem(equations=["x - 1"], root=[1])
    rows = rows_of(problem=problem, method=method, starts=[[0.003]], arithmetic="float64", max_iterations=1)
    assert 1 + (0.003 - 1) != 0.003 and rows["log10_residual"][0] == -np.inf


@pytest.mark.filterwarnings("ignore:In method")
def test_work_is_counted_beyond_the_whole_numbers_of_a_format():
    def step(F, x):
        u = while_loop(lambda u: F(u)[0] > 0, lambda u: u * 1, x.u, at_most=701)
        return Iterate(u / 2, F(u / 2))

    problem = Problem(equations=["x"], root=[0])
    settings = {"method": Method("idle", [step]), "starts": [[1.0]], "max_iterations": 3}
    counts = [rows_of(problem=problem, arithmetic=x, **settings)["evaluations"][0] for x in ("exact", "4")]
    assert counts == [1 + 3 * 703] * 2


@pytest.mark.parametrize(
    "method", ["bad-broyden", "bfgs", "dfp", "psb", "sr1", "chord", "ostrowski", "halley"]
)
def test_the_usual_forms_are_the_same_methods(method):
    problem = Problem(objective="exp(x*y) + (x - 1)^4 + y^2*(2 + x)")
    with gmpy2.context(precision=400):
        exact, ours = (
            list(islice(observations(Task(problem, method, arithmetic=x), [0.5, 0.25], None), 4))[-1]["error"]
            for x in (None, "300")
        )
        assert all(0 < abs(a - b) < 2.0**-280 for a, b in zip(exact, ours, strict=True))


def test_the_manuals_method_of_mixed_precision():
    (block,), names = manual.blocks(manual.sections("arithmetic.md", "Mixed precision"), "python"), {}
    exec(block, names)
    assert names["run"].attrs["status"] == "converged" and names["run"].attrs["log10_least_error"] < -15


def test_a_fingerprint_in_a_format_can_follow_all_of_the_language():
    """Where it cannot, it leaves the case out in silence. The built-in methods use every word."""
    methods = [method for name, method in METHODS.items() if name != "picard"]
    found = [_stages(x, x.unknowns or 3, 4, x.has_direction, False, get_format("float64")) for x in methods]
    assert len({repr([stage for stage, _ in stages]) for stages in found}) == len(methods)
