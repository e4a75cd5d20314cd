"""Long data are read once for all rows. That gives the runs which the rows give when they are written out."""

import mpmath
import numpy as np
import pandas as pd
import pytest

import broydenlab
from broydenlab import InputError, Problem
from broydenlab.solvers import Iterate, Method, solve
from broydenlab.solvers._door import Task, get_method
from broydenlab.solvers._engines.native.player import VERSIONS
from broydenlab.solvers._tapes.recipes import record


def points(rows):
    t = np.linspace(0.1, 3, rows).round(4)
    return {"t": t.tolist(), "y": (2 * np.exp(-0.7 * t) + 0.5 + 0.03 * np.sin(1e3 * t * t)).round(4).tolist()}


def fit(residual, *start, **more):
    variables = list("abc"[: len(start)])
    return {"variables": variables, "residuals": [f"{residual} for i = 1..rows"], "start": start} | more


DECAY = fit("y[i] - a*exp(-b*t[i]) - c", 2, 0.7, 0.5)
MEAN = "sum(t[j] for j = 1..rows)/rows"


def by_entries(F, x):
    J = F.residual_jacobian(x.u)
    u = x.u - solve(J.T @ J, J.T @ F.residuals(x.u))
    return Iterate(u, F(u))


@pytest.fixture
def few_are_long(monkeypatch):
    """Fifteen rows are then long data, which a tape takes in three parts."""
    monkeypatch.setattr("broydenlab.problems._input.limits.WRITTEN_ROWS", 5)
    monkeypatch.setattr("broydenlab.solvers._tapes.row_sums._AT_ONCE", 7)


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        *((DECAY, method) for method in ("trust-region-lm", "bfgs", "halley")),
        (fit("y[i]/9 - exp(-a*t[i])/4 + b/9", 0.39, 0.01), "steffensen"),
        (DECAY, Method("mine", [by_entries])),
        (fit("(y[i] - a - b*log(t[i]))/abs(y[i])", 2, 0.7), "gauss-newton"),
        (fit("y[i] - a*(b + t[i])^(-3/4) - sqrt(2)*i/1000", 2, 0.8), "gauss-newton"),
        (fit("y[i] - a + log(b + t[i])", 2, -0.7), "gauss-newton"),
        (fit("y[i] - a*c*exp(-b*t[i])", 2, 0.5, 1), "gauss-newton"),
        (fit("y[i] - a*exp(-b*t[i])", 2.3, 0.4, root=["2.369", "0.42"]), "bmp"),
        (fit("y[i] - a*m[i]", 1, 0.5, parameters={"m[k]": f"exp(b*({MEAN} - t[k]))"}), "newton"),
        (fit("", 1, 0.1, residuals=["y[i+1] - a*exp(b*y[i]) for i = 1..rows-1", "b/10"]), "gauss-newton"),
        ({"objective": "sum((1 - cos((a - 1)*t[i]))^2 for i = 1..rows)", "start": 1.1}, "newton"),
        ({"equations": ["sum(t[i]^k*log(t[i]) for i = 1..rows) = 30/k"], "start": 1.5}, "broyden"),
    ],
)
def test_the_run_is_that_of_the_rows_written_out(keys, method, few_are_long):
    long = Problem(**keys, data=points(15))
    written = Problem(**keys | {"parameters": keys.get("parameters", {}) | points(15) | {"rows": 15}})
    assert "rows[" in long.key and "rows[" not in written.key
    one, other = (broydenlab.single(p, method=method, tol=1e-20, max_iterations=40) for p in (long, written))
    pd.testing.assert_frame_equal(one, other, rtol=1e-5, atol=0)
    assert [one.attrs[key] for key in ("status", "limit")] == [
        other.attrs[key] for key in ("status", "limit")
    ]
    assert "assumed" not in one.attrs["message"]


@pytest.mark.parametrize(
    "keys",
    [
        fit("w[i]*(y[i] - exp(-a*t[i]))", 1, parameters={"w[i]": 1, "w[3]": 0}),
        fit("y[i] - exp(-a*t[i]) + mod(i, 2)", 1),
        fit("y[i] - exp(-a*t[rows + 1 - i])", 1),
        fit("y[i] - exp(-a*sum(t[j] for j = 1..i))", 1),
        fit("y[i] - abs(a - t[i])", 1),
    ],
)
def test_rows_that_differ_in_their_formula_are_written_out(keys, few_are_long):
    written = Problem(**keys | {"parameters": keys.get("parameters", {}) | points(15) | {"rows": 15}})
    assert Problem(**keys, data=points(15)).key == written.key


@pytest.mark.parametrize(
    ("residual", "words"),
    [("y[i] - a/(t[i] - 1.55)", "by zero, in the term for i = 8"), ("y[i + 1] - exp(a*t[i])", r"y\[16\]")],
)
def test_a_row_without_a_value_is_named(residual, words, few_are_long):
    with pytest.raises(InputError, match=words):
        Problem(**fit(residual, 1), data=points(15))


def test_all_engines_give_the_same_rows(few_are_long, make_folder, monkeypatch):
    settings = {"method": "gauss-newton", "alpha": 0.1, "tol": 1e-20, "runs": 3}
    data = {"t": points(15)["t"], "y": np.array(points(15)["y"]) / -3}  # which has more digits than a limb
    problem = Problem(**fit("3*y[i] + a*(b + t[i])^(-3/4)*exp(-t[i]/9)", 2, 0.8), data=data)
    reference = broydenlab.load(make_folder(problem=problem, engine="gmpy2", **settings))
    for version in VERSIONS:
        monkeypatch.setenv("BROYDENLAB_LANES", version)
        rows = broydenlab.load(make_folder(problem=problem, engine="native", **settings))
        pd.testing.assert_frame_equal(rows, reference, check_exact=True)


def test_a_long_fit_agrees_with_mpmath_and_is_proved(make_folder, scheduler):
    data = points(301)
    problem = Problem(**fit("y[i] - 2.4*exp(-a*t[i])", 0.44), data=data)
    out = make_folder(problem=problem, method="gauss-newton", alpha=0.01, tol=1e-10, runs=1)
    with mpmath.workdps(30):
        rows = [(mpmath.mpf(str(t)), mpmath.mpf(str(y))) for t, y in zip(*data.values(), strict=True)]

        def residuals(a):
            return [(y - (e := mpmath.mpf("2.4") * mpmath.exp(-a * t)), t * e) for t, y in rows]

        a = mpmath.findroot(lambda a: sum(r * slope for r, slope in residuals(a)), 0.44)
        f = sum(r * r for r, _ in residuals(a)) / 2
    (row,) = broydenlab.load(out).itertuples()
    assert (row.limit[0], row.objective) == (float(a), pytest.approx(float(f), rel=1e-6))
    assert broydenlab.certify(out, scheduler=scheduler, progress=False)["verdict"].tolist() == ["proved"]


def test_a_linear_fit_of_any_length_is_a_few_fractions():
    k = np.arange(20_000)
    problem = Problem(**fit("y[i] - a - b*t[i]", 0, 0), data={"t": k, "y": 3 + 2 * k + (k % 4 % 3 == 0)})
    run = broydenlab.single(problem, method="gauss-newton")
    assert len(run) == 2 and run.attrs["limit"] == [3.5, 2]


def test_a_tape_has_far_fewer_instructions_than_there_are_rows():
    *_, step = record(Task(Problem(**DECAY, data=points(10_000)), get_method("gauss-newton"))).steps
    assert len(step.tape.code) < 1500
