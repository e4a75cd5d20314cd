"""What is measured of one run in a machine's format, against loops on NumPy's scalars and on mpmath."""

import math
import shlex

import manual
import mpmath
import numpy as np
import pytest

import broydenlab
from broydenlab import Problem
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows


def scalar(equation, **more):
    return Problem(name="p", variables=["x"], equations=[equation], **more)


def newton(f, slope, x, steps):
    """Until f is 0, or an iterate comes again."""
    points = [x]
    while len(points) <= steps and f(x) != 0 and x not in points[:-1]:
        points.append(x := x - f(x) / slope(x))
    return points


@pytest.mark.parametrize("name", ["float16", "float32", "float64"])
@pytest.mark.parametrize("root", [{}, {"root": ["sqrt(7)"]}])
def test_a_run_stalls_at_its_first_return_and_its_errors_are_exact(name, root):
    kind = getattr(np, name)
    points = newton(lambda x: x * x - kind(7), lambda x: x + x, kind(1.3), 50)
    run = broydenlab.single(scalar("x*x - 7", **root), "1.3", method="newton", arithmetic=name, iterates=True)
    assert [kind(float(x)) for x in run.u1] == points
    assert run.attrs["status"] == ("stalled" if points[-1] in points[:-1] else "converged")
    with mpmath.workdps(60):
        errors = [float(mpmath.log10(abs(mpmath.mpf(float(x)) - mpmath.sqrt(7)))) for x in points]
    assert run.log10_error.tolist() == pytest.approx(errors, abs=1e-9)
    assert run.attrs["log10_least_error"] == pytest.approx(min(errors), abs=1e-9)
    assert run.attrs["limit"] == [math.sqrt(7)]


def test_a_cycle_of_exact_arithmetic_stalls_at_no_root():
    run = broydenlab.single(scalar("x^3 - 2*x + 2"), "0", method="newton", arithmetic="float64")
    assert (run.attrs["status"], run.attrs["iterations"], run.attrs["root"]) == ("stalled", 2, None)
    assert run.log10_error.isna().all()
    assert run.attrs["left_exact"] is None


def test_a_cycle_of_any_length_is_found():
    """The logistic map is chaotic, so its cycles are those of the format."""
    x, had = np.float32(0.3), {}
    while x not in had:
        had[x] = len(had)
        x = x - (x - np.float32(3.875) * x * (np.float32(1) - x))
    assert len(had) - had[x] > 100
    settings = {"method": "picard", "arithmetic": "float32", "max_iterations": len(had)}
    run = broydenlab.single(scalar("x - 3.875*x*(1 - x)"), "0.3", **settings)
    assert (run.attrs["status"], run.attrs["iterations"]) == ("stalled", len(had))


@pytest.mark.parametrize("name", ["float16", "float32", "float64"])
def test_the_step_at_which_it_leaves_the_exact_run(name):
    kind = getattr(np, name)
    ours = newton(lambda x: (x - kind(2)) * x + kind(1), lambda x: (x - kind(2)) + x, kind(2.3), 99)
    with mpmath.workdps(60):
        true = [1 + (mpmath.mpf(float(ours[0])) - 1) / 2**k for k in range(len(ours))]
        steps = [-((x - kind(2)) * x + kind(1)) / ((x - kind(2)) + x) for x in ours[:-1]]
        off = [
            k
            for k in range(1, len(ours))
            if 10 * max(abs(float(ours[k]) - true[k]), abs(float(steps[k - 1]) + true[k] - 1)) > true[k] - 1
        ]
    run = broydenlab.single(scalar("(x - 2)*x + 1"), "2.3", method="newton", arithmetic=name)
    assert run.attrs["iterations"] == len(ours) - 1
    assert run.attrs["left_exact"] == off[0]


def test_a_run_that_lands_on_the_root_with_the_exact_one_has_not_left_it():
    run = broydenlab.single(scalar("3*x - 6", root=[2]), "0.5", method="newton", arithmetic="float64")
    assert (run.attrs["log10_least_error"], run.attrs["left_exact"]) == (-math.inf, None)


def rows_in_any_batches(cell, count):
    whole = compute_rows(cell, 0, count)
    for size in 1, 7:
        parts = [compute_rows(cell, first, min(first + size, count)) for first in range(0, count, size)]
        for name in (name for name, values in whole.items() if isinstance(values, np.ndarray)):
            np.testing.assert_array_equal(np.concatenate([x[name] for x in parts]), whole[name], err_msg=name)
    return whole


def test_a_limit_is_found_however_many_other_runs_have_none():
    """From the left of −1, x runs off. From elsewhere it is rounded to 1, where the Jacobian is singular, so
    that the exact method cannot go on and the root must be sought from the point itself."""
    problem = Problem(equations=["(x - 1)^2*exp(x)", "1000*y^2"])
    cell = build_cell(problem, method="newton", arithmetic="float32", box="-9:3")
    rows = rows_in_any_batches(cell, 14)
    x, has_limit = rows["start"][:, 0], rows["root"].astype(bool)
    assert has_limit.tolist() == (x > -1).tolist()
    assert (rows["limit"][has_limit] == [1, 0]).all()
    assert has_limit.any()
    assert has_limit.argmax() > 3


@pytest.mark.parametrize("root", [{}, {"root": [1]}])
def test_rows_are_the_same_in_any_batches(root):
    cell = build_cell(scalar("x^3 - x", **root), method="broyden", arithmetic="float16", box="-2:2")
    assert len(set(rows_in_any_batches(cell, 16)["root"]) - {None}) == 3


def test_the_manual_has_what_the_commands_print(cli_here, scheduler, tmp_path):
    for block in manual.blocks(manual.page("arithmetic.md"), "console")[:2]:
        command, shown = block.split("\n", 1)
        words = shlex.split(command)[2:]
        done = cli_here(*words, *["--scheduler", scheduler, "--out", tmp_path / "runs"] * (words[0] == "run"))
        assert done.stdout.startswith(shown)
    (picture,) = (tmp_path / "runs" / "_extras").glob("arithmetic-*.png")
    assert str(picture) in done.stderr


def test_a_trajectory_has_the_numbers_of_the_format():
    parts = broydenlab.trajectory(scalar("x*x - 7"), "1.3", method="newton", arithmetic="float32")
    points = newton(lambda x: x * x - np.float32(7), lambda x: x + x, np.float32(1.3), 50)
    assert [x.u[0] for x in parts] == [float(x) for x in points]
    with mpmath.workdps(50):
        assert abs(parts[-1].error[0] / (float(points[-1]) - mpmath.sqrt(7)) - 1) < 1e-29
