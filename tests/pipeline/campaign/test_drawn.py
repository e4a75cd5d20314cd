"""A problem for each run. A row must be that of the problem in which the drawn numbers are typed out."""

import re
import tomllib
from fractions import Fraction

import manual
import numpy as np
import pytest
from mpmath import mp
from scipy import stats

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import sample, values_of
from broydenlab._certification.certifying import attempt
from broydenlab._storage.folder import Folder
from broydenlab.solvers._door import Batch, Plan, Task, results

U = "uniform(-1, 1)"
SQUARE = "uniform(-2, 2) + I*uniform(-2, 2)"
LINEAR = tomllib.loads(manual.blocks(manual.sections("problems.md", "Random problems"), "toml")[0])


def keys(variables, *equations, **others):
    parameters = {name: others.pop(name) for name in list(others) if len(name) == 1}
    return {"variables": variables, "equations": equations, "parameters": parameters, **others}


OBLIQUE = keys(
    "x, y",
    "x - r + a*(y - s) + (y - s)^2",
    "b*(x - r + a*(y - s)) + exp(y - s) - 1 - y + s",
    **{"a": U, "b": "uniform(1, 2)", "r": U, "s": "normal(0, 2)", "root": ["r", "s"]},
)
THREE_ROOTS = keys("x", "(x - a)*(x - b)*(x + 2)", a=U, b=U, root="a", box=[-3, 3])
PARTLY_REAL = keys(
    "x, y", "x^2 - c", "sin(y) - x/2", c="uniform(-0.5, 2)", root=["sqrt(c)", "asin(sqrt(c)/2)"]
)
CUBIC = keys("z", "z^3 + (c - 1)*z - c", c=SQUARE, complex=True, start="sqrt((1 - c)/3) + 1/10")
WELLS = {
    "variables": "x",
    "objective": "x^4/4 - c*x^2/2",
    "parameters": {"c": "uniform(-1, 2)"},
    "box": [-2, 2],
}

# With the statuses that the first runs show.
CASES = {
    "a null vector that moves": (OBLIQUE, {"j": 2, "measure": "null_angle"}, {"converged"}),
    "a perturbed matrix": (OBLIQUE, {"j": 2, "method": "bmp", "beta": "0.01"}, {"converged"}),
    "a first matrix": (
        OBLIQUE,
        {"j": 2, "b0": "[[1, a], [b, a*b + y - s]]", "max_iterations": 90},
        {"converged", "iteration_limit"},
    ),
    "other roots": (THREE_ROOTS, {"method": "newton", "tol": "1e-8"}, {"converged", "other_root"}),
    "a line search": (THREE_ROOTS, {"line_search": "armijo"}, {"converged", "other_root", "no_step"}),
    "complex, with a start that moves": (CUBIC, {"j": 1, "method": "halley"}, {"converged"}),
    "a complex double root": (
        keys("z, w", "(z - c)^2*(z + 1) + w - c*z", "w - c*z", c=SQUARE, complex=True, root=["c", "c^2"]),
        {"j": 2},
        {"converged"},
    ),
    "nullity 2": (
        keys("x, y", "x^2 + a*y^2", "x*y + b*y^3", a="uniform(1, 2)", b=U, root=0),
        {"j": 2, "method": "newton"},
        {"converged"},
    ),
    "a rank loss": (
        keys(
            "x, y",
            "a*(y - x^2)",
            "b - x",
            a="uniform(1, 9)",
            b="uniform(1, 2)",
            root=["b", "b^2"],
            rank_loss=1,
        ),
        {"j": 2, "relative": True},
        {"converged"},
    ),
    "kinks and a power": (
        keys("x", "x^p - max(c, 1/2) + abs(c - 1)/8", p="uniform(1.1, 3)", c="uniform(0, 2)", box=[-1, 4]),
        {"method": "newton"},
        {"converged", "domain_error"},
    ),
    "roots that may be missing": (
        keys("x", "x^2 - c", c=U, box=[-2, 2]),
        {"max_iterations": 25},
        {"converged", "iteration_limit"},
    ),
    "an error tolerance": (
        keys("x", "x^3 - c", c="normal(2, 0.1)", start=1),
        {"error_tol": "1e-9"},
        {"converged"},
    ),
    "an objective": (WELLS, {"method": "newton"}, {"converged"}),
}


def typed_out(given, drawn):
    """No part of this problem is open."""
    numbers = iter(drawn)
    parameters = {
        name: re.sub(r"(uniform|normal)\(.*?\)", lambda _: f"({Fraction(next(numbers))})", text)
        for name, text in given["parameters"].items()
    }
    return Problem(**given | {"parameters": parameters})


@pytest.fixture
def members(monkeypatch):
    """The values of the runs that were left to a problem of their own."""
    seen, at = [], Task.at
    monkeypatch.setattr(Task, "at", lambda task, values: seen.append(values) or at(task, values))
    return seen


@pytest.mark.parametrize("name", CASES)
def test_a_row_is_that_of_its_own_problem(name, members, piloted):
    given, settings, statuses = CASES[name]
    settings = {"method": "broyden", "tol": "1e-30"} | settings
    cell = build_cell(Problem(**given), **settings)
    rows = compute_rows(cell, 0, 12)
    assert {STATUSES[status] for status in rows["status"]} == statuses
    assert not members
    _, draws = sample(cell, 0, 12)
    for run in np.unique(rows["status"], return_index=True)[1]:
        task = build_cell(typed_out(given, rows["drawn"][run]), **settings).task
        own = results(
            task, Batch(rows["start"][[run]], draws if draws is None else draws[[run]]), Plan(), "auto"
        )
        assert np.array_equal(own.pop("limit")[0], rows["limit"][run], equal_nan=True)
        for column in own.keys() - {"bits", "root", "at_rate", "unsettled"}:
            assert rows[column][run] == pytest.approx(own[column][0], rel=1e-7, abs=1e-8, nan_ok=True), column


def test_gays_theorem_and_the_solutions(members):
    cell = build_cell(Problem(**LINEAR), set={"n": 3}, method="broyden", b0="identity", j=0)
    rows = compute_rows(cell, 0, 40)
    assert set(rows["iterations"]) == {6} and set(rows["log10_residual"]) == {-np.inf} and not members
    with mp.workprec(300):
        for drawn, limit in zip(rows["drawn"], rows["limit"], strict=True):
            solution = mp.lu_solve(mp.matrix(drawn[:9].reshape(3, 3).tolist()), drawn[9:].tolist())
            assert list(limit) == list(map(float, solution))


def test_a_limit_halfway_between_two_floats_and_one_of_zero():
    given = keys(
        "x, y", "exp(x - a - b) - 1 + y", "y*(1 + x^2) + sin(x - a - b)/3", a=U, b=U, start=["a + b", 0]
    )
    rows = compute_rows(build_cell(Problem(**given), method="newton", j=1), 0, 30)
    assert rows["limit"].tolist() == [[a + b, 0] for a, b in rows["drawn"].tolist()]


def test_a_root_beside_the_stated_one_is_told_from_it():
    """At this tolerance all runs stop far outside the pair, and Newton's method keeps to its side."""
    given = keys("x", "x*(x - c/10^9)", c="uniform(1, 2)", root=0)
    rows = compute_rows(build_cell(Problem(**given), method="newton", j=1, tol="1e-8"), 0, 6)
    expected = ["other_root" if start > 0 else "converged" for start in rows["start"][:, 0]]
    assert [STATUSES[status] for status in rows["status"]] == expected and len(set(expected)) == 2


def test_a_member_of_another_kind_is_left_to_its_own_problem(members):
    given = keys("x", "x^2 + max(c, 0)*x", c=U, root=0)
    rows = compute_rows(build_cell(Problem(**given), method="newton", j=4, tol="1e-30", filter="off"), 0, 8)
    is_double = rows["drawn"][:, 0] < 0
    assert 0 < len(members) < 8
    assert list(rows["q"] == 0.5) == list(is_double) == list(~np.isnan(rows["log10_zeta_min"]))


@pytest.mark.parametrize(
    ("given", "values", "start"),
    [
        (OBLIQUE, [0, 1.5, 0.25, 0.5], [0.01, 0.02]),  # the null vector's first entry is 0
        (keys("x", "x - 1 + c*log(x)", c=U, root=1), [0], [-2]),  # the logarithm is gone
        (keys("x", "x^p + x + 2", p="uniform(2, 4)", start=1), [3], [-0.5]),  # the power is whole
        (keys("x", "x*c + x^2", c=U, root=0), [0], [0.1]),  # the root is double
    ],
)
def test_values_that_a_map_meets_and_chance_does_not(given, values, start):
    tasks = [
        build_cell(x, method="newton", tol="1e-20").task for x in (Problem(**given), typed_out(given, values))
    ]
    shared, own = (
        results(task, Batch(np.array([start], float), None, values=numbers), Plan(), "auto")
        for task, numbers in zip(tasks, (np.array([values], float), None), strict=True)
    )
    assert STATUSES[own["status"][0]] == "converged"
    for column in own.keys() - {"bits", "root"}:
        assert shared[column][0] == pytest.approx(own[column][0], nan_ok=True), column


def test_fixed_digits_and_the_other_engine():
    cell = build_cell(Problem(**THREE_ROOTS), method="newton", tol="1e-12")
    rows, plain = (compute_rows(cell, 0, 6, engine) for engine in ("auto", "gmpy2"))
    for name in ("status", "bits", "log10_error", "limit", "root"):
        np.testing.assert_array_equal(rows[name], plain[name])
    fixed = compute_rows(build_cell(Problem(**THREE_ROOTS), method="newton", tol="1e-12", digits=50), 0, 6)
    assert list(fixed["root"]) == list(rows["root"]) and set(fixed["bits"]) == {167}


def test_draws_depend_on_seed_and_index_alone_and_never_change():
    problem = Problem(**keys("x", "x - a - b", a="uniform(2, 5)", b="normal(1, 2)", start=0))
    values = values_of(build_cell(problem, seed=7), 0, 20_000)
    assert np.array_equal(
        values[1234:1240], values_of(build_cell(problem, seed=7, method="newton"), 1234, 1240)
    )
    assert [x.hex() for x in values[19_999]] == ["0x1.7bfe05ea7e38bp+1", "0x1.22c4f8d2d6ed0p+0"]
    assert stats.kstest(values[:, 0], stats.uniform(2, 3).cdf).pvalue > 0.01
    assert stats.kstest(values[:, 1], stats.norm(1, 2).cdf).pvalue > 0.01
    assert abs(np.corrcoef(values.T)[0, 1]) < 0.03


def test_draws_leave_the_starts_as_they_were():
    starts = (
        compute_rows(build_cell(Problem(**keys("x", "x*c + x^2", c=c, root=0)), seed=3), 0, 3)["start"]
        for c in (2, "uniform(1, 2)")
    )
    assert np.array_equal(*starts)


def test_the_order_of_the_draws():
    parameters = {"c": f"{U}*normal(0, 1)", "A[i,j]": "uniform(0, 1/i)", "w": [U, "3"]}
    equations = ["sum(A[j,i]*x[j] for j = 1..2)*c + w[i] for i = 1..2"]
    found = broydenlab.inspect(Problem(variables="x[1..2]", equations=equations, parameters=parameters))
    assert list(found["drawn"]) == ["c#1", "c#2", "A[1,1]", "A[1,2]", "A[2,1]", "A[2,2]", "w[1]"]


def test_a_cell_goes_by_its_laws_and_its_start():
    def cell(c=U, start="c"):
        return build_cell(Problem(**keys("x", "x - c", c=c, start=start))).id

    assert cell() == cell("uniform(-2/2, 1)")
    assert len({cell(), cell("uniform(-1, 2)"), cell("normal(-1, 1)"), cell(start="c + 0*c^2 + c^3")}) == 4


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (keys("x", "x - uniform(0, 1)"), "outside the parameters; name it there"),
        (keys("x", "x - c", c="uniform(1, 0)"), "give the lower end first"),
        (keys("x", "x - c", c="normal(0, -1)"), "standard deviation that is not positive"),
        (keys("x", "x - c", c="normal(0)"), "wrong number of arguments"),
        (keys("x", "x - c", a=U, c="uniform(a, 2)"), "scale and shift the draw"),
        (keys("x", "x - c", c="sum(uniform(0, 1) for j = 1..3)"), "draws inside a sum"),
        (keys("x", "x - floor(c)", c=U), "the same in every run"),
        (keys("x", "x - 1 - c/10^9", c=U, root="1.0"), "the root does not solve equation 1"),
        (keys("x", "x - abs(c)", c=U, root="c"), "the root does not solve equation 1"),
        (keys("x", "x - sqrt(c - 2)", c=U), "with c = .* square root of a negative number"),
        (keys("x", "x - c", c=U, box=["c", "c + 1"]), "the box depends on what is drawn"),
        (
            keys("x", "x^2 - c + a", a=U, c=1, start=0, critical="c"),
            "cannot go with parameters that are drawn",
        ),
    ],
)
def test_mistakes(given, message):
    with pytest.raises(InputError, match=message):
        Problem(**given)


def test_a_name_of_ones_own_is_no_law():
    problem = Problem(
        variables="x", equations="x - c", parameters={"normal": 2, "c": "normal(1 + 2)"}, root=6
    )
    assert float(problem.root_values[0]) == 6


@pytest.fixture(scope="module")
def folder(make_folder):
    named = {"three": THREE_ROOTS, "partly": PARTLY_REAL, "cubic": CUBIC, "wells": WELLS}
    problems = [Problem(**given, name=name) for name, given in named.items()]
    return make_folder(problem=problems, method="newton", box="-2.5:2.5", tol="1e-20", runs=16, shard_size=5)


def test_labels_pool_the_roots_that_move(folder):
    rows = broydenlab.load(folder, problem="three")
    a, b = np.array(list(rows["drawn"])).T
    limits = np.array(list(rows["limit"]))[:, 0]
    groups = [set(rows["root"][limits == root]) for root in (a, b, -2)]
    assert list(map(len, groups)) == [1, 1, 1] and len(set.union(*groups)) == 3
    assert list(rows["status"] == "converged") == list(limits == a)
    fixed = Problem(variables="x", equations="x + 2")
    assert groups[2] == {broydenlab.single(fixed, [0], method="newton").attrs["root"]}


def test_stationary_points_go_by_their_kind(folder):
    rows, roots = broydenlab.load(folder, problem="wells"), broydenlab.roots(folder)
    kinds = dict(zip(roots["root"], roots["stationary"], strict=True))
    curvatures = [3 * x**2 - c for (x,), (c,) in zip(rows["limit"], rows["drawn"], strict=True)]
    expected = ["minimum" if curvature > 0 else "maximum" for curvature in curvatures]
    assert list(map(kinds.get, rows["root"])) == expected and len(set(expected)) == 2


def test_numbers_that_make_no_problem(folder):
    rows = broydenlab.load(folder, problem="partly")
    void = rows[[c < 0 for (c,) in rows["drawn"]]]
    assert len(void) and set(void["status"]) == {"domain_error"} and void["start"].isna().all()
    with pytest.raises(InputError, match=r"makes no problem: with c = -.*square root of a negative"):
        broydenlab.replay(folder, "partly", void["run"].iloc[0])


def test_replay_and_single_follow_the_runs_own_problem(folder):
    for _, row in broydenlab.load(folder, problem="three").drop_duplicates("root").iterrows():
        attrs = broydenlab.replay(folder, "three", row["run"]).attrs
        assert attrs["agrees"] and list(attrs["drawn"].values()) == list(row["drawn"])
    attrs = broydenlab.single(Problem(**THREE_ROOTS), ["b + 1e-6"], method="newton").attrs
    assert (
        attrs["limit"] == [attrs["drawn"]["b"]] == [broydenlab.load(folder, problem="three")["drawn"][0][1]]
    )


def test_proofs_cover_the_draws_and_the_label(folder):
    cell = next(cell for cell, _ in Folder.open(folder).cells if cell.problem.name == "cubic")
    (shard, *_), other = Folder.open(folder).listing(cell).shards, "r" + "0" * 11
    row = shard.read().to_pylist()[1] | {"index": 1}
    assert attempt((cell, row)).proof.verdict == "proved"
    for change in {"root": other}, {"drawn": [0.5, 0.5]}, {"iterations": 1}:
        assert attempt((cell, row | change)).proof.verdict == "refuted"


def test_tables_and_the_report_say_that_roots_move(folder, cli_here, undrawn):
    assert "varies from run to run" in cli_here("table", folder).stdout
    assert "in its first run" in cli_here("roots", folder).stdout
    assert "Each run draws a problem of its own" in broydenlab.report(folder).read_text(encoding="utf-8")
