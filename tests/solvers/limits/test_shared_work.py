"""What runs share, be it a tape or the knowledge that there is no root, changes no value of a row."""

from fractions import Fraction

import gmpy2
import numpy as np
import pytest

from broydenlab import Problem
from broydenlab._campaign import rows
from broydenlab._campaign.building import build_cell
from broydenlab.problems._door import no_root_near, regular_roots_near, root_near
from broydenlab.solvers._door import Plan, Status, trace
from broydenlab.solvers._limits import judging, known, scattered
from broydenlab.solvers._runs.measurement import Runner

SCATTERED = Plan(is_scattered=True)


def cell_of(equations, radius, **settings):
    return build_cell(Problem(equations=equations, box=[-radius, radius]), **{"tol": "1e-30"} | settings)


def piloted(cell, plan, runs=range(6), engine="auto"):
    first = rows.first_piloted(cell)
    return rows.compute_rows(cell, first + runs.start, first + runs.stop, engine, plan)


def differing(a, b):
    return [name for name in a if repr(np.asarray(a[name]).tolist()) != repr(np.asarray(b[name]).tolist())]


@pytest.fixture
def passes(monkeypatch):
    """The task and the iteration limits of each."""
    seen, measure = [], Runner.measure

    def watched(runner, batch, limits, *args, **keys):
        seen.append((runner.task, limits))
        return measure(runner, batch, limits, *args, **keys)

    monkeypatch.setattr(Runner, "measure", watched)
    return seen


@pytest.mark.parametrize(
    ("equations", "settings"),
    [
        (["sin(x)"], {"method": "newton"}),
        (["sin(pi*x)"], {"method": "halley", "tol": "1e-8"}),
        (["sin(x + y) - 1/3", "x - 2*y - 1"], {"method": "bmp", "beta": "0.01"}),
        (["cos(x)/2 - 1/4"], {"method": "steffensen", "error_tol": "1e-12"}),
    ],
)
def test_a_root_as_an_input_gives_the_values_of_its_own_tape(equations, settings, passes):
    cell = cell_of(equations, 1000, **settings)
    shared = piloted(cell, SCATTERED)
    assert passes and all(task.inputs == ("root",) for task, _ in passes)
    assert set(differing(shared, piloted(cell, Plan()))) <= {"bits"}


def test_singular_roots_are_left_to_their_own_tapes():
    cell = cell_of(["sin(x)^2"], 1000, method="newton")
    assert not differing(piloted(cell, SCATTERED, range(2)), piloted(cell, Plan(), range(2)))


def test_a_row_of_the_shared_tape_is_the_same_in_any_batch_and_engine(monkeypatch):
    monkeypatch.setattr(scattered, "_AT_ONCE", 7)
    cell = cell_of(["sin(x) - 1/3"], 6, method="broyden")
    together, alone = piloted(cell, SCATTERED, range(12)), piloted(cell, SCATTERED, range(11, 12), "gmpy2")
    assert together["root"][-1] in together["root"][:-1]
    assert not differing({name: x[-1:] for name, x in together.items() if isinstance(x, np.ndarray)}, alone)


@pytest.mark.parametrize(("radius", "is_scattered"), [(3, False), (1000, True)])
def test_the_pilot_sees_whether_roots_recur(radius, is_scattered):
    assert rows._plan(cell_of(["cos(x)"], radius, method="halley"), "auto").is_scattered == is_scattered


@pytest.mark.parametrize("method", ["levenberg-marquardt", "broyden"])
def test_points_of_a_curve_as_inputs_give_the_same_rows(method, passes, monkeypatch):
    cell = cell_of(["x^2 + y^2 - 1", "(x^2 + y^2 - 1)*(x + 3)"], 2, method=method, max_iterations=100)
    shared = rows.compute_rows(cell, 0, 3)
    assert Status.CONVERGED in shared["status"] and not any(task.problem.has_root for task, _ in passes)
    monkeypatch.setattr(judging, "on_continua", lambda *_: ())
    assert set(differing(shared, rows.compute_rows(cell, 0, 3))) <= {"bits"}


@pytest.mark.parametrize(
    ("posed", "settings"),
    [
        ({"equations": ["x - y", "(x - y)*(2 + x^2)"]}, {"method": "levenberg-marquardt", "tol": "1e-100"}),
        ({"equations": ["x*(y + 3)", "x*(x - 4)"]}, {"method": "broyden"}),
        (
            {"equations": ["(x + y^2)^2*(y + 3)", "(x + y^2)^2*exp(x/4)"]},
            {"method": "levenberg-marquardt", "tol": "1e-10"},
        ),
        ({"residuals": ["x^2 + y^2 - z", "x - y + z^2/3"]}, {"method": "gauss-newton"}),
        ({"residuals": ["x + y/3 - 1", "3*x + y - 2"]}, {"method": "gauss-newton"}),
    ],
)
def test_a_continuum_is_searched_a_few_times_and_has_the_labels_of_the_search(posed, settings, monkeypatch):
    cell = build_cell(Problem(**posed, box=[0.2, 1]), **{"tol": "1e-30"} | settings)
    searches = []
    monkeypatch.setattr(known, "_by_problem", {})
    monkeypatch.setattr(known, "root_near", lambda *args: searches.append(args) or root_near(*args))
    together = rows.compute_rows(cell, 0, 8)
    assert len(set(together["root"]) - {None}) == 8 and len(searches) < 8
    monkeypatch.setattr(known, "_by_problem", {})
    monkeypatch.setattr(known, "_MOST_CONTINUA", 0)
    assert not differing(together, rows.compute_rows(cell, 0, 8)) and len(searches) > 16


def test_a_flat_root_beside_a_continuum_is_no_point_of_it():
    """Along y = 0, F is 0 for x <= 1, and then grows like (x − 3)^40 from the isolated root at 3."""
    problem = Problem(
        equations=["y", "y + max(x - 1, 0)^2*((x - 2)^2 - 1)^40 + sin(x) - cos(x - pi/2)"], start=[0, 0]
    )
    with gmpy2.context(precision=400):
        on, flat = ((gmpy2.mpfr(x) + gmpy2.exp2(-90), gmpy2.exp2(-300)) for x in (0.5, 3))
    continuum = root_near(problem, on, gmpy2.exp2(-80)).continuum
    found, isolated = continuum.roots_near([on, flat], [-80, -80], 0, are_exact=True)
    assert found.floats == (0.5, 0) and isolated is None


@pytest.mark.parametrize(
    ("equation", "near", "is_plain"),
    [
        *[("sin(x)", 3.14, True), ("sin(x)", 0, True), ("sin(pi*x)", 7.001, True), ("3*x - 1", 0.3333, True)],
        *[("x - tanh(1000*x)", 1.001, False), ("x - 1 - exp(-9000*x)", 1, False)],
        ("x - tanh(1e6)", 1, False),
    ],
)
def test_a_regular_root_has_the_label_of_the_search_or_is_left_to_it(equation, near, is_plain):
    problem = Problem(equations=[equation], start=[near])
    (root,), _ = regular_roots_near(problem, np.array([[near]], float), 2, 0)
    assert (root is not None) == is_plain
    assert not root or root.label == root_near(problem, [gmpy2.mpfr(near)], gmpy2.mpfr(0.01)).label


@pytest.mark.parametrize("equation", ["(x - 1)*(x - 1.001)", "x - 1 + (1 + sign(x - 1.001))/1000"])
def test_a_root_is_not_alone_beside_another_or_a_jump(equation):
    problem, guesses = Problem(equations=[equation], start=[1]), 1 - np.array([[2.0**-31], [2.0**-26]])
    (near, far), radii = regular_roots_near(problem, guesses, 16, 0)
    assert radii.tolist() == [-14, -9] and near.floats == (1,) and far is None


@pytest.mark.parametrize(
    ("equations", "near"),
    [
        (["(x^2 - 2)^2 + e"], [2**0.5]),
        (["x^3 - 3*x + 2 + e"], [1]),
        (["cos(x) + 1 + e"], [np.pi]),
        (["x^2 + y^2 - 2", "x + y - 2 - e"], [1, 1]),
        (["y - x^2 - e", "y + x^3 + z", "z - x*y"], [0, 0, 0]),
    ],
)
@pytest.mark.parametrize("gap", ["1e-120", "0", "-1e-120"])
def test_a_box_is_free_of_roots_only_at_a_miss(equations, near, gap):
    problem = Problem(equations=[f.replace("e", f"({gap})") for f in equations], start=near)
    point = [gmpy2.mpfr(x + 1e-12) for x in near]
    box = no_root_near(problem, point, gmpy2.mpfr(1e-9))
    assert (box is not None and box.covers(point, 1e-9)) == (Fraction(gap) > 0)


def test_a_box_leaves_out_the_root_beyond_a_miss():
    problem = Problem(equations=["((x - 1)^2 + 1e-120)*(x - 1.001)"], start=[1])
    box = no_root_near(problem, [gmpy2.mpfr(1)], gmpy2.mpfr(1e-9))
    assert 1e-4 < box.radius < 1e-3 and not box.is_everywhere


def test_a_near_miss_is_searched_once(monkeypatch):
    searches = []
    monkeypatch.setattr(known, "_by_problem", {})
    monkeypatch.setattr(known, "root_near", lambda *args: searches.append(args) or root_near(*args))
    cell = build_cell(
        Problem(equations=["x^3 - 3*x + 2 + 1e-40"], box=[1.1, 2]), method="newton", tol="1e-30"
    )
    assert set(rows.compute_rows(cell, 0, 20)["status"]) == {Status.NO_ROOT} and len(searches) == 1


def test_a_near_miss_in_long_numbers_is_not_searched_at_all(monkeypatch):
    monkeypatch.setattr(known, "root_near", lambda *_: pytest.fail("searched"))
    cell = build_cell(
        Problem(equations=["(x^2 - 2)^2 + 1e-800"], box=[1.3, 1.5]), method="newton", tol="1e-9"
    )
    assert set(rows.compute_rows(cell, 0, 2)["status"]) == {Status.NO_ROOT}


def test_a_run_is_followed_only_as_far_as_a_pass_may_work(passes):
    """Its residual has a positive minimum of 1e-791, about which it would wander for 10,000 steps."""
    problem = Problem(equations=["sin(x)*(x - 1)^2", "y*exp(-y^2) + 0.01*(x - 1)^3*y"])
    task = build_cell(problem, has_own_start=True, tol="1e-30", max_iterations=100).task
    run = trace(task, problem.offset(["-7.687494751964239", "0.33150398205681997"]))
    assert (run.status, run.iterations) == ("no_root", 81)
    last_task, last_limits = passes[-1]
    assert last_task.max_iterations > 10_000 and sum(limits.item() for _, limits in passes) < 10_000
    assert last_limits.item() < 2000
