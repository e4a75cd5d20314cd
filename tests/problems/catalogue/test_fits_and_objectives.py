"""The least-squares problems of Moré, Garbow and Hillstrom and the objectives, against published figures.

published_fits.csv has what MINPACK's test driver for `lmder` prints (examples/ref/lmddrvc.ref of cminpack):
‖r‖ at 1, 10 and 100 times the start, and the norm and the point in which the run from the start ends.
"""

import csv
import math
from pathlib import Path

import gmpy2
import mpmath
import numpy as np
import pytest
from formula_tools import OnMpmath
from mpmath import mpf
from scipy.optimize import least_squares

import broydenlab
from broydenlab._campaign.region import scaled_start
from broydenlab.problems import InputError, Problem, load_problem
from broydenlab.problems._door import load_collection, objective_at_root, root_near, stationary_point

PUBLISHED = list(csv.DictReader(Path(__file__).with_name("published_fits.csv").read_text().splitlines()))


def residuals_of(problem):
    plain = Problem.from_dict(problem.to_dict() | {"root": None, "root_equations": None})
    return lambda point: plain.local.objective.residuals([*map(mpf, point)], OnMpmath())


def test_the_fits_and_their_starts_are_minpacks():
    collection = load_collection("mgh-fits")
    assert sum(map(len, collection.start_factors.values())) == 53
    for problem, row in zip(collection.problems, PUBLISHED, strict=True):
        assert (problem.n, len(problem.equations)) == (int(row["n"]), int(row["m"]))
        r, starts = residuals_of(problem), collection.start_factors[problem.name]
        norms = [float(mpmath.norm(r(scaled_start(problem, factor)))) for factor in starts]
        assert norms == pytest.approx([*map(float, row["start_norms"].split())], rel=1e-7), problem.name
        final = float(mpmath.norm(r(row["final_point"].split())))
        assert final == pytest.approx(float(row["final_norm"]), rel=1e-4, abs=3e-6), problem.name


@pytest.mark.parametrize(
    ("name", "norm"),
    [
        ("bard", 0.09063596),
        ("kowalik-osborne", 0.01753584),
        ("meyer", 9.377945),
        ("jennrich-sampson", 11.15178),
        ("brown-dennis", 292.9543),
        ("osborne1", 0.007392493),
        ("osborne2", 0.2003440),
        ("least-squares:freudenstein-roth", 6.998875),
    ],
)
def test_minpacks_final_norms_are_those_of_minima(name, norm):
    (point,) = (row["final_point"] for row in PUBLISHED if abs(float(row["final_norm"]) / norm - 1) < 1e-6)
    found = root_near(load_problem(name), [*map(gmpy2.mpfr, point.split())], gmpy2.mpfr(1)).problem
    assert stationary_point(found).name == "minimum"
    assert math.sqrt(2 * float(objective_at_root(found))) == pytest.approx(norm, rel=3e-7)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        *((name, 0) for name in ("brown-badly-scaled", "beale", "wood-fit", "extended-rosenbrock:4")),
        *(("variably-dimensioned-fit:4", 0), ("gaussian", 1.12793e-8)),
        *(("penalty1:4", 2.24997e-5), ("penalty2:4", 9.37629e-6)),
    ],
)
def test_the_other_fits_have_the_papers_least_sums_of_squares(name, least):
    problem = load_problem(name)
    r, start = residuals_of(problem), [float(x) for x in problem.start_values]
    found = least_squares(lambda x: np.array(r(x), float), start, method="lm", ftol=1e-12, xtol=1e-12)
    assert 2 * found.cost == pytest.approx(least, rel=1e-5, abs=1e-18)


@pytest.mark.parametrize(("name", "zero"), [("gulf", (50, 25, 1.5)), ("biggs-exp6", (1, 10, 1, 5, 4, 3))])
def test_two_more_vanish_where_the_paper_says(name, zero):
    r = residuals_of(problem := load_problem(name))
    assert mpmath.norm(r(zero)) < 1e-13 < 0.5 < mpmath.norm(r(scaled_start(problem, "1")))


@pytest.mark.parametrize(
    ("name", "near", "least"),
    [
        ("beale-function", (3.01, 0.49), 0),
        ("himmelblau", (-2.8, 3.1), 0),
        ("three-hump-camel", (0.1, 0.1), 0),
        ("six-hump-camel", (0.09, -0.71), -1.0316284535),
        ("branin", (9.42, 2.47), 5 / (4 * math.pi)),
        ("goldstein-price", (0.01, -1.01), 3),
        ("goldstein-price", (1.2, 0.801), 840),
        ("mccormick", (-0.55, -1.55), -1.9132229550),
        ("styblinski-tang", (-2.9, -2.9), -78.332331408),
        ("rastrigin", (0.01, 0.02), 0),
    ],
)
def test_the_objectives_have_their_known_minima(name, near, least):
    found = broydenlab.inspect(Problem.from_dict(load_problem(name).to_dict() | {"start": near}))
    assert (found["stationary"], found["objective"]) == ("minimum", pytest.approx(least, rel=1e-10))


def test_any_equations_can_be_taken_as_residuals(cli_here):
    fit = load_problem("Least_Squares:rosenbrock", set={"n": 3})
    assert (fit.name, fit.posed_as, fit.n) == ("least-squares:rosenbrock:3", "residuals", 3)
    assert load_problem(fit, set={"n": 2}).key == load_problem("least-squares:rosenbrock:2").key
    listed = list(csv.DictReader(cli_here("problems", "mgh-35", "--format", "csv").stdout.splitlines()))
    assert [row["posed_as"] for row in listed] == ["residuals"] * 35
    with pytest.raises(InputError, match="has objective and no equations"):
        load_problem("least-squares:booth")
    with pytest.raises(InputError, match="no problem there has equations"):
        load_collection("schnabel-frank:objectives")
