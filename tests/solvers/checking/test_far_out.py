"""Runs that go far out. On tanh, Broyden's matrix is then a difference of two numbers that are all but 1."""

import mpmath
import numpy as np
import pytest

from broydenlab._campaign.building import build_cell
from broydenlab.problems import Problem
from broydenlab.solvers._checking import escalation
from broydenlab.solvers._checking.schedule import Schedule, top_bits
from broydenlab.solvers._checking.zeros import step_without_divisor
from broydenlab.solvers._door import Batch, Plan, Status, results, trace
from broydenlab.solvers._limits.known import KnownRoots


def task_of(*equations, **settings):
    problem = Problem(variables=list("xy"[: len(equations)]), equations=equations, root=[0] * len(equations))
    return build_cell(problem, **{"method": "broyden", "beta": 0, "box": "-3:3"} | settings).task


def rows_of(task, starts, schedule=None):
    return results(task, Batch(np.array(starts), None), Plan(schedule) if schedule else Plan(), "auto")


@pytest.mark.parametrize(
    ("equations", "settings"),
    [
        (["tanh(x)"], {}),
        (["tanh(x)"], {"protocol": "tables", "method": "bmp"}),
        (["erf(x)"], {}),
        (["tanh(x + y/3)", "tanh(y - x/2)"], {}),
    ],
)
def test_a_run_is_given_up_only_if_no_level_settles_it(equations, settings, monkeypatch):
    task = task_of(*equations, max_iterations=30, tol="1e-20", **settings)
    starts = np.random.default_rng(0).uniform(1, 3, (6, len(equations)))
    quick, from_the_top = rows_of(task, starts), rows_of(task, starts, Schedule(top_bits(task)))
    first = (quick["status"] == Status.UNRESOLVED).argmax()
    assert trace(task, starts[first].tolist()).iterations == quick["iterations"][first]
    monkeypatch.setattr(escalation, "unresolvable", lambda *_: ())
    slow = rows_of(task, starts, Schedule(top_bits(task)))

    is_open = quick["status"] == Status.UNRESOLVED
    assert (quick["bits"][is_open] < top_bits(task)).any()
    np.testing.assert_equal(quick | {"bits": 0}, from_the_top | {"bits": 0})
    np.testing.assert_equal([slow[name] for name in ("status", "q")], [quick["status"], quick["q"]])


def secant_until_it_diverges(x):
    u, f, slope, k = mpmath.mpf(x), mpmath.tanh(x), mpmath.sech(x) ** 2, 0
    while abs(u) < mpmath.mpf(2) ** 3322:
        s = -f / slope
        new = mpmath.tanh(u + s)
        u, f, slope, k = u + s, new, (new - f) / s, k + 1
    return k


def test_runs_that_take_their_many_bits_late_end_as_in_mpmath():
    starts = np.random.default_rng(1).uniform(1, 3, (300, 1))
    found = rows_of(task_of("tanh(x)"), starts)
    diverged = np.flatnonzero(found["status"] == Status.DIVERGED)
    assert len(set(found["bits"][diverged])) > 1 and found["bits"][diverged].min() > 3322
    with mpmath.workprec(18_000):
        expected = [secant_until_it_diverges(starts[run, 0]) for run in diverged]
    assert found["iterations"][diverged].tolist() == expected


@pytest.mark.parametrize("equation", ["atan(x)", "x/sqrt(1 + x^2)"])
def test_runs_that_gain_bits_as_they_diverge_have_the_rows_of_the_highest_level(equation):
    task, starts = task_of(equation), [[3.5], [-4.25], [0.5]]
    quick, from_the_top = rows_of(task, starts), rows_of(task, starts, Schedule(top_bits(task)))
    assert quick["status"].tolist() == [Status.DIVERGED, Status.DIVERGED, Status.CONVERGED]
    assert (quick["bits"] != from_the_top["bits"]).any()
    np.testing.assert_equal(quick | {"bits": 0}, from_the_top | {"bits": 0})


def test_a_root_at_which_mpfr_has_no_erf():
    problem = Problem(equations=["erf(x) = erf(sqrt(3))"], root=["sqrt(3)"])
    assert rows_of(build_cell(problem, method="newton").task, [[0.01]])["status"] == Status.CONVERGED


@pytest.mark.parametrize(
    ("equation", "start", "has_limit"), [("x*exp(-x^2)", 1.5, False), ("(x - 1)^20", 1.5, True)]
)
def test_no_root_is_looked_for_where_f_only_fades(equation, start, has_limit, monkeypatch):
    searches, find = [], KnownRoots.find
    monkeypatch.setattr(KnownRoots, "find", lambda *given: searches.append(1) or find(*given))
    task = build_cell(Problem(equations=[equation]), method="newton", box="-3:3", max_iterations=400).task
    found = rows_of(task, [[start + i / 64] for i in range(12)])
    assert (found["status"] == (Status.CONVERGED if has_limit else Status.NO_ROOT)).all()
    assert 0 < len(searches) < 12


def test_only_the_limits_make_a_divisor_vanish():
    task = task_of("tanh(x)")
    assert step_without_divisor(task, ((), (), (1,), (1,), (), ())) == 4
    assert step_without_divisor(task, ((), (), (1,), (-1,), (), ())) is None
    assert step_without_divisor(task, ((), (1,), (), (1,), (), ())) is None
