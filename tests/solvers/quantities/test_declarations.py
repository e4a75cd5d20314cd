"""A quantity that is only declared is observed, checked, proved and summed up, as the paper's are."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mpmath import mp
from reference import Run, singular_values
from systems import both, problem

from broydenlab.problems import InputError, Problem
from broydenlab.solvers import Iterate, Method, dot, maximum, norm, solve, sqrt, where
from broydenlab.solvers._door import (
    QUANTITIES,
    WORK,
    Batch,
    Declared,
    Plan,
    Task,
    prove,
    results,
    singular_value,
    trace,
)

RATIO = Declared("ratio", lambda F, x: norm(x.previous.E @ x.s) / norm(x.s))

# Each with its first k, and its value on a run of mpmath.
NEW = {
    RATIO: (
        1,
        lambda run, k: mp.norm((run.B[k - 1] - run.jacobian) * run.step(k - 1)) / mp.norm(run.step(k - 1)),
    ),
    Declared("turn", lambda F, x: norm(x.s / norm(x.s) - x.previous.s / norm(x.previous.s))): (
        2,
        lambda run, k: mp.norm(unit(run.step(k - 1)) - unit(run.step(k - 2))),
    ),
    Declared("q3", lambda F, x: norm(x.error) / norm(x.previous.previous.previous.error), scale="rate"): (
        3,
        lambda run, k: run.error(k) / run.error(k - 3),
    ),
    Declared("along", lambda F, x: dot(F.null_vector, x.error), in_rows=("last",)): (
        0,
        lambda run, k: abs(mp.fdot(run.phi, run.u[k] - run.root)),
    ),
    Declared("least", lambda F, x: singular_value(x.B, 0) * norm(x.f)): (
        0,
        lambda run, k: singular_values(run.B[k])[0] * run.residual[k],
    ),
    Declared("aim", lambda F, x: maximum(map(abs, solve(x.B, x.f))) / norm(x.error)): (
        0,
        lambda run, k: (
            mp.norm(mp.lu_solve(run.B[k], mp.matrix(both("oblique")[0].function(*run.u[k]))), mp.inf)
            / run.error(k)
        ),
    ),
}
START = [0.001, -0.002]


def unit(v):
    return v / mp.norm(v)


def measuring(given, *new, method="bmp", **settings):
    return Task(given, method, own_quantities=(*QUANTITIES.values(), *new), **{"tol": "1e-24"} | settings)


def row_of(task, start=START, engine="auto"):
    run = Batch(np.array([start]), None)
    row = {name: values[0] for name, values in results(task, run, Plan(), engine).items()}
    return row, lambda **changes: prove(task, run, row | changes)


@pytest.fixture(scope="module")
def task():
    """Its null vector lies off the axes, so that every difference cancels."""
    return measuring(both("oblique")[1], *NEW)


def test_every_value_is_that_of_mpmath(task):
    found, (row, _) = trace(task, START), row_of(task)
    with mp.workprec(600):
        run = Run(both("oblique")[0], START, "bmp", tol=task.tol, limit=500)
        assert found.iterations == run.iterations
        for quantity, (first, value) in NEW.items():
            expected = [float(mp.log10(value(run, k))) for k in range(first, run.iterations + 1)]
            assert np.isnan(found.values[quantity.name][:first]).all()
            assert found.values[quantity.name][first:] == pytest.approx(expected, abs=1e-7), quantity.name
            window = expected[task.window_start(run.iterations) - first :]
            ends = {"last": window[-1], "min": min(window), "max": max(window)}
            for stored in (x for x in quantity.row_values if not x.sparse):
                ours = row[stored.name] if stored.log10 else math.log10(row[stored.name])
                assert ours == pytest.approx(ends[stored.taken], abs=1e-7), stored.name


def test_the_rest_of_the_row_stays_and_engines_agree(task):
    (row, _), (plain, _) = row_of(task), row_of(replace(task, own_quantities=None))
    np.testing.assert_equal(row_of(task, engine="gmpy2")[0], row)
    assert set(WORK[:3]) <= plain.keys()
    np.testing.assert_equal({name: row[name] for name in plain}, plain | {"bits": row["bits"]})


def test_each_value_is_proved_and_a_change_in_its_fifth_digit_is_refuted(task):
    row, proof = row_of(task)
    assert proof().verdict == "proved"
    for quantity in NEW:
        name = next(value.name for value in quantity.row_values if value.log10)
        found = proof(**{name: row[name] + 1e-5})
        assert found.verdict == "refuted" and found.reason.startswith(f"{name} is ")


def test_a_quantity_that_cancels_gets_the_bits_that_it_needs():
    hidden = Declared("hidden", lambda F, x: (1 + x.error[0] ** 40) - 1)
    found = trace(measuring(problem(["x^2"]), hidden, method="newton"), [0.5])
    assert found.values["hidden"] == pytest.approx(40 * found.values["error"], abs=1e-7)


def test_no_choice_in_a_quantity_is_made_on_rounding_errors():
    """Two plain passes would round the sum to 1, and agree on the residual."""

    def chosen(F, x):
        return where((1 + x.error[0] ** 40) - 1 > x.error[0] ** 41, norm(x.error), norm(x.f))

    row, proof = row_of(measuring(problem(["x^2"]), Declared("chosen", chosen), method="newton"), [0.5])
    assert row["log10_chosen"] == row["log10_error"] and proof().verdict == "proved"


def test_what_is_0_from_every_start_needs_no_high_precision():
    """Broyden's method keeps the linear equation, and so the second row of E is 0."""
    kept = Declared("kept", lambda F, x: (x.B @ x.s)[1] / norm(x.s))
    row, proof = row_of(measuring(both("circle")[1], kept))
    assert row["log10_kept_max"] == -math.inf and row["bits"] < 2000
    assert proof().verdict == "proved"


def test_what_does_not_exist_or_fails_has_no_value_and_the_run_goes_on():
    above = Declared("above", lambda F, x: sqrt(x.error[0] - 0.1))
    task = measuring(problem(["x^2"]), RATIO, above, method="newton")
    found, (row, proof) = trace(task, [1.0]), row_of(task, [1.0])
    assert found.status == "converged" and np.isnan(found.values["ratio"]).all()
    assert np.flatnonzero(~np.isnan(found.values["above"])).tolist() == [0, 1, 2, 3]
    assert np.isnan([row["log10_ratio"], row["log10_above_max"]]).all() and proof().verdict == "proved"


@pytest.mark.parametrize(
    ("given", "start"),
    [
        (
            Problem(equations=["x + y + y^2", "(x - y)^2"], root=[0, 0], complex=True),
            [0.01, 0.02, -0.01, 0.03],
        ),
        (Problem(equations=["x^2 + y^2 - 2", "x^3 - y"]), [1.1, 0.8]),
        (
            problem([f"x{i} + x{(i + 1) % 16}^2" for i in range(16)], variables=[f"x{i}" for i in range(16)]),
            None,
        ),
    ],
    ids=["complex", "no stated root", "whole matrices"],
)
def test_the_update_of_broydens_method_has_the_size_eps(given, start):
    update = Declared("update", lambda F, x: norm(x.B - x.previous.B))
    task, start = measuring(given, update, RATIO, method="broyden", tol="1e-12"), start or np.arange(16) / 99
    found, (row, proof) = trace(task, list(start)), row_of(task, start)
    assert found.values["update"][1:] == pytest.approx(found.values["eps"][1:], abs=1e-7)
    assert row["log10_ratio"] == pytest.approx(found.values["ratio"][-1], abs=1e-7)
    assert proof().verdict == "proved"


def test_a_singular_value_has_too_few_digits_for_a_difference():
    gap = Declared("gap", lambda F, x: singular_value(x.E, 1) - singular_value(x.E, 0))
    with pytest.raises(InputError, match="too few digits"):
        trace(measuring(both("oblique")[1], gap), START)


@pytest.mark.parametrize("pauses", [1, 2])
def test_what_is_divided_by_a_step_of_length_zero_has_no_value(pauses):
    def stay(F, x):
        return Iterate(x.u, x.f, x.u - x.u, x.B)

    def newton(F, x):
        u = x.u - solve(F.jacobian(x.u), x.f)
        return Iterate(u, F(u), u - x.u, x.B)

    pausing = Method("pausing", [*[stay] * pauses, newton], matrix=lambda F, u: F.jacobian(u))
    task = Task(Problem(equations=["x^2 + x"], root=[0]), pausing, tol="1e-5")
    found, (row, proof) = trace(task, [0.001]), row_of(task, [0.001])
    assert found.iterations == pauses + 1
    assert np.isnan(found.values["delta"][1]) and np.isnan(found.values["q_eps"]).all()
    assert row["delta_min"] == row["delta_max"] == pytest.approx(2, abs=0.01)
    assert proof().verdict == "proved"
