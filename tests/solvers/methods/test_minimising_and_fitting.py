"""The methods for minima and fits: step by step beside mpmath and MINPACK, and in the limit beside SciPy."""

import shutil
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import optimisers
import pytest
from mpmath import mp
from optimisers import Posed
from scipy import optimize

import broydenlab
from broydenlab import Problem
from broydenlab._analysis.one_run.single import set_up_single
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import sample
from broydenlab.solvers._door import Batch, Status, prove


def posed(**text):
    """For the lab and for mpmath. The text is Python's, in x, y and z."""
    ((key, formula),) = text.items()
    names = [name for name in "xyz" if name in str(formula).replace("exp", "")]
    body = formula if key == "objective" else f"[{', '.join(formula)}]"
    function = eval(f"lambda {', '.join(names)}: {body}", {"exp": mp.exp, "log": mp.log, "sin": mp.sin})
    return Problem(variables=names, **text), Posed(**{key: function})


VALLEY = posed(objective="20*(y - x**2)**2 + (1 - x)**2 + sin(x*z)/3 + z**2 + 5")
WAVES = posed(objective="sin(2*x) + sin(3*y + x) + (x**2 + y**2)/9")  # which often curves downwards
DECAY = posed(residuals=[f"x*exp(-{t}*y/2) + z - {y}/8" for t, y in enumerate([30, 19, 14, 9, 8])])
WIDE = posed(residuals=["x**2 + 4*y**2 + z**2 - 1", "x*y - z + 1/4"])
PRODUCT = posed(residuals=[f"x*y*exp({t}*z) - {y}" for t, y in enumerate([1, 3, 4, 9])])  # of rank 2
GROWTH = posed(residuals=["exp(x) - 2", "exp(2*x) - 4", "exp(3*x) + 4"])


def assert_follows(pair, start, method, search=None, steps=9, **options):
    problem, theirs = pair
    settings = {"method": method, "line_search": search or "none", "options": options}
    ours = set_up_single(problem, start, max_iterations=steps, **settings).trace()
    assert ours.iterations > 3
    with mp.workdps(100):
        points = [
            mp.matrix(start),
            *islice(optimisers.iterates(theirs, start, method, search, **options), ours.iterations),
        ]
        lengths = [float(mp.log10(mp.norm(b - a))) for a, b in pairwise(points)]
        gradients = [float(mp.log10(mp.norm(theirs.F(u)))) for u in points]
    assert ours.values["step"][1:].tolist() == pytest.approx(lengths, abs=1e-8)
    assert ours.values["residual"].tolist() == pytest.approx(gradients, abs=1e-8)
    return ours


MINIMISERS = ["bfgs", "dfp", "sr1", "psb", "l-bfgs", "barzilai-borwein", "steepest-descent"]
FITTERS = ["gauss-newton", "fan-yuan", "trust-region-lm", "levenberg-marquardt", "dogleg"]


@pytest.mark.parametrize("method", MINIMISERS)
def test_a_minimiser_follows_its_formula(method):
    assert_follows(WAVES, [0.5, 0.25], method, **{"l-bfgs": {"m": 2}}.get(method, {}))
    assert_follows(VALLEY, [-1.25, 1, 0.5], method, "wolfe", steps=6)


@pytest.mark.parametrize("search", ["armijo", "halving", "wolfe"])
def test_a_search_follows_its_rule(search):
    assert_follows(WAVES, [0.5, 0.25], "newton", search, steps=5)  # its first direction is uphill
    assert_follows(DECAY, [1, 3, 0], "gauss-newton", search, steps=6)
    for alpha in ("0.001", "30"):
        assert_follows(WAVES, [0.5, 0.25], "steepest-descent", search, steps=5, alpha=alpha)


@pytest.mark.parametrize("method", FITTERS)
def test_a_method_for_fits_follows_its_formula(method):
    start = [1, 1, 0] if method in ("gauss-newton", "levenberg-marquardt") else [-2, 4, 1]
    assert_follows(DECAY, start, method, **{"fan-yuan": {"delta": "1.5"}}.get(method, {}))


@pytest.mark.parametrize("method", ["gauss-newton", "dogleg"])
@pytest.mark.parametrize(
    ("pair", "start"),
    [(WIDE, [1, 0.5, 1]), (PRODUCT, [1, 1.5, 0.5]), (PRODUCT, [0, 1.5, 0.5])],
    ids=["wide", "dependent columns", "and two columns of 0"],
)
def test_the_step_has_least_norm(method, pair, start):
    assert assert_follows(pair, start, method, steps=5).bits < 1000


def test_equal_pivots_among_many_unknowns():
    chain = Problem(variables=["x[1..16]"], residuals=["x[i]*x[i + 1] - 2 for i = 1..15"], start=1)
    run = set_up_single(chain, None, method="gauss-newton", max_iterations=3).trace()
    assert run.bits < 1000
    assert (10 ** run.values["step"][1:]).tolist() == pytest.approx([4 / 2, 4 / 12, 4 / 408])


def test_columns_that_are_equal_only_at_the_start():
    pair = posed(residuals=[f"exp({t}*x/3) + exp({t}*y/3) - {y}" for t, y in enumerate([2, 3, 5, 9])])
    assert_follows(pair, [1, 1], "gauss-newton", steps=4)


def test_no_tie_slows_the_trust_region_down():
    """In one unknown a step meets its radius, a constant column its own norm, a start 0, and μ its bound."""
    assert assert_follows(GROWTH, [-3], "trust-region-lm").bits < 1000
    line = posed(residuals=[f"exp({t}*x/4) + {t * t}*y/3 - {y}" for t, y in enumerate([2, 3, 5, 9])])
    assert assert_follows(line, [1, 1], "trust-region-lm").bits < 1000
    assert assert_follows(line, [0, 0], "trust-region-lm").bits < 1000
    assert set_up_single("brown-dennis", None, max_iterations=280).trace().bits < 1000


@pytest.mark.parametrize("start", [[-2, 4, 1], [8, 6, -3], [10, 0.1, 5]])
def test_the_trust_region_takes_the_steps_of_minpack(start):
    problem, theirs = DECAY
    points = []

    def jacobian(u):
        points.append(u.copy())
        return np.array(theirs.J(mp.matrix(u)).tolist(), float)

    optimize.leastsq(
        lambda u: list(map(float, theirs.r(u))), np.array(start, float), Dfun=jacobian, ftol=1e-12
    )
    points = [u for u, following in pairwise(points) if (u != following).any()]
    steps = broydenlab.single(problem, start, max_iterations=len(points) - 1, iterates=True)
    assert len(points) > 4
    np.testing.assert_allclose(steps[["u1", "u2", "u3"]].astype(float), points, rtol=1e-6)


@pytest.mark.parametrize("method", MINIMISERS[:-1])
def test_the_minimum_is_that_of_scipy(method):
    problem, theirs = VALLEY
    found = optimize.minimize(lambda u: float(theirs.f(u)), [0.5, 0.5, 0], tol=1e-7)
    steps = broydenlab.single(problem, [0.5, 0.5, 0], method=method, line_search="wolfe", tol="1e-10")
    assert steps.attrs["limit"] == pytest.approx(found.x, abs=1e-5)


@pytest.mark.parametrize("method", FITTERS)
def test_the_fit_is_that_of_scipy(method):
    problem, theirs = DECAY
    found = optimize.least_squares(lambda u: list(map(float, theirs.r(u))), [1, 1, 0], xtol=1e-14, ftol=1e-14)
    steps = broydenlab.single(problem, [1, 1, 0], method=method, tol="1e-20")
    assert steps.attrs["limit"] == pytest.approx(found.x, abs=1e-6)


@pytest.mark.parametrize(
    ("pair", "method", "search"),
    [
        (VALLEY, "bfgs", "wolfe"),
        (WAVES, "sr1", "armijo"),
        (DECAY, "trust-region-lm", None),
        (DECAY, "dogleg", None),
    ],
    ids=["bfgs", "sr1", "trust-region-lm", "dogleg"],
)
def test_rows_are_the_same_on_both_engines_and_proved(pair, method, search):
    cell = build_cell(pair[0], method=method, line_search=search, box="0.5:2", tol="1e-15")
    rows, reference = (
        {name: x for name, x in compute_rows(cell, 0, 2, engine).items() if isinstance(x, np.ndarray)}
        for engine in ("native", "gmpy2")
    )
    np.testing.assert_equal(rows, reference)
    assert (rows["status"] == Status.CONVERGED).all()
    row = {name: x[0] for name, x in rows.items()}
    assert prove(cell.task, Batch(*sample(cell, 0, 1)), row).verdict == "proved"


def test_a_search_keeps_within_the_domain_of_f():
    """The gradient has values beyond it."""
    problem = Problem(variables=["x"], objective="x - log(x)")
    assert broydenlab.single(problem, [5], method="newton").attrs["status"] == "domain_error"
    for search in ("armijo", "wolfe"):
        assert broydenlab.single(problem, [5], method="newton", line_search=search).attrs["limit"] == [1]


def test_wolfe_finds_no_step_on_a_slope_without_end():
    problem = Problem(variables=["x"], objective="-x - sqrt(1 + x^2)")
    assert broydenlab.single(problem, [1], method="bfgs", line_search="wolfe").attrs["status"] == "no_step"


@pytest.mark.parametrize("method", ["bfgs", "dfp", "sr1"])
def test_an_update_with_a_denominator_of_0_is_left_out(method):
    """The gradient is constant beyond ±1, so y = 0, and sr1 has B = 0 after one such step."""
    problem = Problem(
        variables=["x", "y"], objective="min(x^2, 1)/2 + max(x - 1, 0) + max(-x - 1, 0) + y^2", root=0
    )
    start, b0 = ([4.5, 0], "identity") if method != "sr1" else ([0.5, 0.25], "[[1, 0], [0, 2]]")
    steps = broydenlab.single(problem, start, method=method, b0=b0)
    assert (steps.attrs["status"], steps.attrs["iterations"]) == ("converged", 1 if method == "sr1" else 6)


@pytest.mark.parametrize("options", [{"eta": "0.3"}, {"eta": "0.001", "m": 2}], ids=str)
def test_gmres_takes_the_best_step_of_its_krylov_space(options):
    assert_follows(VALLEY, [0.5, 0.5, 0.25], "newton-gmres", steps=5, **options)


def test_picard_takes_the_map_itself():
    steps = broydenlab.single(
        Problem(fixed_point=["x = cos(x)"]), [1], method="picard", tol="1e-3", iterates=True
    )
    assert steps.u1[1:].astype(float).tolist() == pytest.approx(np.cos(steps.u1[:-1].astype(float)).tolist())


def test_inner_iterations_are_stored_and_proved(tmp_path):
    out = tmp_path / "out"
    broydenlab.run(
        out=out, problem="example4", method="newton,newton-gmres", j=1, runs=3, tol="1e-20", workers=1
    )
    rows = broydenlab.load(out)
    assert rows[rows.method == "newton"].inner_iterations.isna().all()
    row = rows[rows.method == "newton-gmres"].iloc[0]
    assert (
        broydenlab.replay(out, row.cell, row.run).inner_iterations.sum()
        == row.inner_iterations
        > row.iterations
    )
    cell = build_cell("example4", method="newton-gmres", j=1, tol="1e-20")
    row = {name: x[0] for name, x in compute_rows(cell, 0, 1).items() if isinstance(x, np.ndarray)}
    for count, verdict in (row["inner_iterations"], "proved"), (row["inner_iterations"] + 1, "refuted"):
        found = prove(cell.task, Batch(*sample(cell, 0, 1)), row | {"inner_iterations": count})
        assert found.verdict == verdict


def test_a_folder_without_that_column_takes_the_method_too(tmp_path, capsys):
    out = shutil.copytree(Path(__file__).parents[2] / "pipeline/storage/format-2", tmp_path / "old")
    broydenlab.run(out=out, problem="example4", method="newton-gmres", j=1, runs=2, tol="1e-20", workers=1)
    assert "no column inner_iterations" in capsys.readouterr().err
    assert "inner_iterations" not in broydenlab.load(out)
