"""Which cells each combination of flags stands for."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_campaign, build_cell
from broydenlab._campaign.settings.defaults import PAPER

EXAMPLE_4 = [
    "(1+a)^2*(1+b) + (1+b)^2 + c - 2",
    "exp(a) + (1+b)^3 + c^2 - 2",
    "exp(c^2) + (1+b)^2 - 2",
]


def variants(**settings):
    cells = build_campaign(problem="example1", j=2, **settings).cells
    return [(cell.method.label, cell.task.beta) for cell, _ in cells]


def test_no_selection_is_the_papers_campaign():
    campaign = build_campaign()
    assert campaign == build_campaign(PAPER)
    assert campaign.runs == 20_625_000
    assert [(c.problem.name, c.series, c.j) for c, _ in campaign.cells] == [
        (f"example{i}", series, j) for i in (1, 2, 3, 4) for series in (1, 2, 3) for j in (1, 2, 3, 4, 5)
    ]
    assert {(c.problem.name, c.task.tol, c.task.max_iterations, runs) for c, runs in campaign.cells} == {
        ("example1", "1e-100", 500, 1_000_000),
        ("example2", "1e-100", 500, 125_000),
        ("example3", "1e-100", 500, 125_000),
        ("example4", "1e-1000", 500, 125_000),
    }


def test_a_selection_is_part_of_the_papers_campaign():
    chosen = build_campaign(problem=["example4", "example1"], series=2, j=[1, 5]).cells
    assert len(chosen) == 4
    assert set(chosen) < set(build_campaign().cells)


def test_the_papers_tolerance_follows_the_equations_and_not_the_name():
    typed = Problem(variables=["a", "b", "c"], equations=EXAMPLE_4, root=["0"] * 3, name="mine")
    impostor = Problem(variables=["x"], equations=["x^2"], root=["0"], name="example4")
    plans = [build_campaign(problem=problem, series=1, j=1).cells for problem in (typed, impostor)]
    assert [(cell.task.tol, runs) for ((cell, runs),) in plans] == [("1e-1000", 1000), ("1e-100", 1000)]


SMP = "smp(C=1, a=0.5)"


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [("bmp", "0"), ("bmp", "1e-2"), ("broyden", "0")]),
        ({"series": [3, 1, 3]}, [("broyden", "0"), ("bmp", "0")]),
        ({"method": "newton"}, [("newton", "0")]),
        ({"method": "bmp"}, [("bmp", "0"), ("bmp", "1e-2")]),
        ({"method": "broyden"}, [("broyden", "0")]),
        ({"method": "smp"}, [(SMP, "0")]),
        ({"method": "smp", "series": 2}, [(SMP, "1e-2")]),
        ({"method": "smp", "series": [1, 2, 3]}, [(SMP, "0"), (SMP, "1e-2")]),
        ({"method": ["bmp", "newton"], "series": 2}, [("bmp", "1e-2"), ("newton", "0")]),
        ({"beta": [0.5, "alpha", "0.010"]}, [("bmp", "0.5"), ("bmp", "1e-2")]),
        (
            {"method": ["newton", "smp"], "options": {"a": [0.3, "0.6"], "c": 2}},
            [("newton", "0"), ("smp(C=2, a=0.3)", "0"), ("smp(C=2, a=0.6)", "0")],
        ),
    ],
)
def test_methods_series_and_betas(settings, expected):
    assert variants(**settings) == expected


@pytest.mark.parametrize(
    "alpha", ["0.001", "1E-3", 1e-3, Decimal("0.0010"), Fraction(1, 1000), np.float64(1e-3)]
)
def test_a_cell_does_not_depend_on_how_its_numbers_are_spelled(alpha):
    campaign = build_campaign(problem="example1", series=1, alpha=alpha, j=np.array([3]), runs="1e3")
    assert campaign.cells == ((build_cell("example1", series=1, j=3), 1000),)


def test_j_beyond_the_papers_grid():
    cell = build_cell("example1", j=12)
    assert (cell.alpha, cell.j, cell.series) == ("1e-12", None, None)


def test_one_cell_has_no_random_matrix_unless_asked():
    assert build_cell("example1").series == 1
    assert build_cell("example1", method="bmp").series == 1
    assert build_cell("example1", series=2, j=1).task.beta == "0.1"
    with pytest.raises(InputError, match="2 cells"):
        build_cell("example1", j=[1, 2])


@pytest.mark.parametrize(
    ("settings", "q", "q_eps"),
    [
        ({}, (0.753, 0.757), (0.568, 0.572)),
        ({"filter": "auto", "method": "newton"}, (0.665, 0.669), None),
        ({"filter": "q=0.7:0.8"}, (0.7, 0.8), None),
        ({"filter": "q_eps = 0.5:0.6, q = 0:1"}, (0, 1), (0.5, 0.6)),
        ({"filter": {"q": (0.7, 0.8), "Q": (0.5, 0.6)}}, (0.7, 0.8), (0.5, 0.6)),
        ({"filter": "q=0.6:0.7,q_eps=0.5:0.6", "method": "newton"}, (0.6, 0.7), None),
    ],
)
def test_the_rate_filter(settings, q, q_eps):
    found = build_cell("example3", **settings).rate_filter
    assert (found.q, found.q_eps) == (q, q_eps)


def test_no_rate_filter():
    assert build_cell("example3", filter="off").rate_filter is None
    assert build_cell("example4").rate_filter is None


def test_two_problems_cannot_share_a_name():
    square, cube = (Problem(variables=["x"], equations=[f], root=["0"], name="p") for f in ("x^2", "x^3"))
    with pytest.raises(InputError, match="both called 'p'"):
        build_campaign(problem=[square, cube])
    assert len(build_campaign(problem=[square, square]).cells) == 15


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"runs": True}, "runs must be a whole number"),
        ({"runs": 2.5}, "runs must be a whole number"),
        ({"tol": 1e-1000}, "as a string"),
        ({"j": []}, "j is an empty list"),
        ({"method": 3}, "must be a name"),
        ({"options": 0.5}, "values by name"),
        ({"j": range(200), "beta": range(200)}, "more than 10,000 cells"),
    ],
)
def test_bad_python_values(settings, cause):
    with pytest.raises(InputError, match=cause):
        build_campaign(problem="example1", **settings)
