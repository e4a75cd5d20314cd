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
from broydenlab.solvers._tapes import hiding
from broydenlab.solvers._tapes.hiding import places_in
from broydenlab.solvers._tapes.recipes import record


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
        (["2/(1 + exp(-2*x)) - 1"], {}),
        (["tanh(x + y/3)", "tanh(y - x/2)"], {}),
    ],
)
def test_a_run_is_given_up_only_if_no_level_settles_it(equations, settings, monkeypatch):
    task = task_of(*equations, max_iterations=30, tol="1e-20", **settings)
    starts = np.random.default_rng(0).uniform(1, 3, (8, len(equations)))
    quick, from_the_top = rows_of(task, starts), rows_of(task, starts, Schedule(top_bits(task)))
    np.testing.assert_equal(quick | {"bits": 0}, from_the_top | {"bits": 0})
    monkeypatch.setattr(escalation, "resumed", lambda *_: ())
    slow = rows_of(task, starts, Schedule(top_bits(task)))
    monkeypatch.undo()

    is_open = slow["status"] == Status.UNRESOLVED
    assert (quick["bits"][is_open] < top_bits(task)).any()
    assert set(quick["status"][is_open]) <= {Status.UNRESOLVED, Status.DIVERGED}
    for name in set(quick) - {"bits"}:
        np.testing.assert_equal(quick[name][~is_open], slow[name][~is_open], name)
    first = is_open.argmax()
    run = trace(task, starts[first].tolist())
    assert (Status[run.status.upper()], run.iterations) == (
        quick["status"][first],
        quick["iterations"][first],
    )


def secant_on_erf(x):
    """The last iterate with a number, and log₂ of the next step. Differences of erfc do not cancel."""
    u, slope, third = (
        mpmath.mpf(x),
        2 / mpmath.sqrt(mpmath.pi) * mpmath.exp(-(mpmath.mpf(x) ** 2)),
        mpmath.mpf(1) / 3,
    )
    for k in range(1, 30):
        before, u = u, u - (mpmath.erf(u) - third) / slope
        if before * u > 0 and min(abs(before), abs(u)) > 100:
            return k, min(before**2, u**2) / mpmath.log(2)
        side = mpmath.sign(u)
        slope = side * (mpmath.erfc(side * before) - mpmath.erfc(side * u)) / (u - before)
    return None


def test_a_run_has_diverged_where_its_next_step_is_beyond_the_range_of_numbers():
    task = build_cell(Problem(equations=["erf(x) - 1/3"]), method="broyden", beta=0, box="-3:3").task
    starts = [-2.93, -2.01, -1.48, -1.32, -1.17, 1.56, 1.73, 2.07, 2.73]
    found = rows_of(task, np.array(starts)[:, None])
    with mpmath.workprec(200):
        iterations, log2_steps = zip(*map(secant_on_erf, starts), strict=True)
    assert found["iterations"].tolist() == list(iterations)
    assert found["status"].tolist() == [
        Status.DIVERGED if x > 2**32 else Status.UNRESOLVED for x in log2_steps
    ]
    assert len(set(found["status"])) == 2


def test_hidden_terms_of_one_size_may_cancel_and_leave_a_run_unresolved():
    one, two = (task_of(text) for text in ("erf(x)", "erf(x)/2 - erf(-x)/2"))
    assert rows_of(one, [[2.0]])["status"] == Status.DIVERGED
    assert rows_of(two, [[2.0]])["status"] == Status.UNRESOLVED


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
    diverged = np.flatnonzero((found["status"] == Status.DIVERGED) & (found["log10_error"] > 1000))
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


def test_only_the_hidden_terms_make_a_divisor_vanish():
    program = record(task := task_of("tanh(x)"))
    (call,) = (i for i, place in enumerate(places_in(program.steps[-1].tape)) if place.function)

    def without(*sides):
        terms = tuple((k, call, side) for k, side in enumerate(sides, 1) if side)
        return step_without_divisor(task, program, terms)

    assert without(0, 1, 1) == (4, True)
    assert without(0, 1, -1) is None and without(1, 0, 1) is None


def test_the_summary_and_a_single_run_say_that_f_is_flat(cli, tmp_path):
    problem = ["--equation", "erf(x) - 1/3", "--method", "broyden"]
    flags = ["--box=2.8:3", "--runs", 3, "--workers", 1, "--out", tmp_path]
    done = cli("run", *problem, *flags)
    assert "Nothing is known of 3 unresolved runs" in done.stdout
    assert "In run 0, which is one of the unresolved, the iterates have gone so far out" in done.stderr
    ending = cli("single", *problem, "--start=2.07").stderr
    assert "at k = 4 the iterates have gone so far out" in ending and "beyond the range of numbers" in ending


def test_tapes_with_no_place_to_watch(monkeypatch):
    """They have too many sums for that, and no function."""
    monkeypatch.setattr(hiding, "_MOST_SUMS", 0)
    task = build_cell(Problem(equations=["x^2 + y^2 - 7", "x*y - 3"], box=[0, 1]), method="newton").task
    assert not any(places_in(step.tape) for step in record(task).steps)
    assert rows_of(task, [[0.5, 0.5]])["status"] == Status.SINGULAR
