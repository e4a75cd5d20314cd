"""Cases where two precisions agree on a wrong value: the plain check accepts it, and ours does not."""

import math
from dataclasses import replace

import gmpy2
import numpy as np
import pytest
from mpmath import mp

from broydenlab._campaign import rows
from broydenlab._campaign.building import build_cell
from broydenlab.problems import Problem, load_problem
from broydenlab.solvers import Matrix, Vector, dot, outer, singular_values, solve
from broydenlab.solvers._checking.schedule import Schedule
from broydenlab.solvers._door import METHODS, Plan, Task, trace
from broydenlab.solvers._engines.native import player as native
from broydenlab.solvers._runs import driver

pytestmark = pytest.mark.usefixtures("piloted")


def task_of(equation, method="bmp", root="0", **settings):
    return Task(Problem(variables=["x"], equations=[equation], root=[root]), METHODS[method], **settings)


def textbook_bmp(F, jacobian, start, bits):
    """Carries u and B themselves. Returns k̄ and the last B."""
    with gmpy2.context(precision=bits):
        u = Vector(map(gmpy2.mpfr, start))
        k, f, B = 0, Vector(F(*u)), Matrix(jacobian(*u))
        while dot(f, f) > gmpy2.mpfr("1e-200"):
            s = solve(B, -f)
            k, u = k + 1, u + s
            f = Vector(F(*u))
            B = Matrix(jacobian(*u)) if k == 1 else B + outer(f / dot(s, s), s)
        return k, B


def test_an_entry_of_b_near_one_absorbs_its_updates():
    def textbook_lambda1(start, bits):
        _, B = textbook_bmp(
            lambda x, y, z: [x**3 + y + z, y - 2 * z**3, 5 * z + z**2],
            lambda x, y, z: [[3 * x**2, 1, 1], [0, 1, -6 * z**2], [0, 0, 5 + 2 * z]],
            start,
            bits,
        )
        with gmpy2.context(precision=bits):
            return float(gmpy2.log10(singular_values(B - Matrix([[0, 1, 1], [0, 1, 0], [0, 0, 5]]))[0]))

    ours = rows.compute_rows(build_cell("example3", series=1, j=5), 0, 12)
    fooled = 0
    for start, value in zip(ours["start"].tolist(), ours["log10_lambda1"], strict=True):
        low, high, true = (textbook_lambda1(start, bits) for bits in (104, 156, 5056))
        fooled += math.isclose(low, high, abs_tol=1e-7) and abs(high - true) > 1e-3
        assert value == pytest.approx(true, abs=1e-7)
    assert fooled


def test_a_residual_cancels_to_zero_near_a_root_other_than_zero():
    fooled = 0
    for offset in np.arange(1, 17) / 8:
        low, high, true = (
            textbook_bmp(lambda x: [x * x * x - 1], lambda x: [[3 * x * x]], [1 + offset], bits)[0]
            for bits in (208, 260, 5056)
        )
        fooled += low == high != true
        assert trace(task_of("x^3 - 1", root="1"), [offset]).iterations == true
    assert fooled


def test_without_noisy_sums_an_absorbed_term_is_lost(monkeypatch):
    """At 1e-200, x + x^2 is x at both first precisions, and the first step lands on 0 exactly."""
    task = task_of("x + x^2", tol="1e-300")
    assert trace(task, [1e-200]).values["error"] == pytest.approx([-200, -400])
    play = native.play
    monkeypatch.setattr(native, "play", lambda job: play(replace(job, noisy=False)))
    assert trace(task, [1e-200]).values["error"][-1] == -math.inf


def test_without_noise_in_new_limbs_an_absorbed_term_is_lost(monkeypatch):
    """Newton's iterates are 1/(11^(2^k) − 1). F is evaluated at one precision, and used at the next."""
    task = task_of("x + x^2", "newton", tol="1e-300")
    start, expected = task.problem.offset(["0.1"]), [float(-mp.log10(11 ** (2**k) - 1)) for k in range(10)]
    assert trace(task, start).values["error"] == pytest.approx(expected, abs=1e-9)
    monkeypatch.setattr(driver, "lengthen", lambda *_: None)
    assert abs(trace(task, start).values["error"][-1] - expected[-1]) > 0.1


@pytest.mark.parametrize(
    "settings", [{"problem": "example1", "series": 2, "j": 1}, {"problem": "example4", "tol": "1e-300"}]
)
def test_a_precision_that_starts_far_too_low_gives_the_same_values(settings, monkeypatch):
    cell = build_cell(**settings)
    expected = rows.compute_rows(cell, 0, 100)
    monkeypatch.setattr(rows, "_plan", lambda *_: Plan(Schedule(39)))
    escalated = rows.compute_rows(cell, 0, 100)
    assert np.median(escalated["bits"]) > 156
    for name in expected.keys() - {"bits"}:
        np.testing.assert_array_equal(escalated[name], expected[name], err_msg=name)


@pytest.mark.parametrize("fewest_steps", [20, 62, 70, 1000])
def test_runs_that_are_shorter_than_expected_give_the_same_rows(fewest_steps, monkeypatch):
    cell, found = build_cell("example1", series=2, j=1, tol="1e-24", max_iterations=80), []
    for schedule in (Schedule(156), Schedule(156, fewest_steps=fewest_steps)):
        monkeypatch.setattr(rows, "_plan", lambda *_, schedule=schedule: Plan(schedule))
        found.append(rows.compute_rows(cell, 0, 300))
    assert found[0]["iterations"].min() < 45 and found[0]["iterations"].max() > 60
    np.testing.assert_equal(*found)


@pytest.mark.parametrize("protocol", ["text", "tables"])
def test_a_history_that_grows_gives_the_rows_of_one_that_was_long_enough(protocol, monkeypatch):
    cell = build_cell("example1", method="broyden", box="-5:5", max_iterations=600, protocol=protocol)
    found = []
    for reach in (3, 100, 600):
        monkeypatch.setattr(driver, "_LEAST_REACH", reach)
        found.append(rows.compute_rows(cell, 0, 40))
    assert found[0]["iterations"].min() < 100 and found[0]["iterations"].max() > 500
    np.testing.assert_equal(found[:2], found[1:])


def test_a_run_that_outruns_every_precision_is_unresolved():
    """Newton's map for x^2 + 1 doubles an angle, and so loses a bit at every step."""
    problem = Problem(variables=["x", "y"], equations=["x^2 + 1 - y", "y*(2 - y)"], root=["1", "2"])
    task = Task(problem, METHODS["newton"], tol="1e-10", max_iterations=14_000)
    result = trace(task, problem.offset(["0.3", "0"]))
    assert result.status == "unresolved"
    assert np.isfinite(result.values["error"][:12_000]).all()
    assert np.isnan(result.values["error"][-1])


def test_fixed_digits_are_taken_literally():
    assert trace(Task(load_problem("example1"), METHODS["bmp"], digits=1500), [1e-3, 1e-3]).bits == 4983


@pytest.mark.parametrize("engine", ["gmpy2", "native"])
def test_a_pole_that_rounding_alone_reaches_is_no_domain_error(engine):
    """u − ū is −1 + 1e-300, which the first precisions hold as −1."""
    task = task_of("log(x)", "newton", root="1")
    assert trace(task, task.problem.offset(["1e-300"]), engine=engine).status == "converged"
    assert trace(task, task.problem.offset(["0"]), engine=engine).status == "domain_error"


def test_a_step_that_outruns_the_highest_level_is_no_exact_hit():
    """Newton's step takes x to 8x^9 / (1 + 9x^8)."""
    task, x = task_of("x + x^9", "newton", tol="1e-1000"), mp.mpf(1) / 10
    for _ in range(4):
        x = 8 * x**9 / (1 + 9 * x**8)
    assert trace(task, task.problem.offset(["0.1"])).values["error"][4] == pytest.approx(
        float(mp.log10(x)), abs=1e-7
    )
