"""Starts at multiples of a problem's own start, and the tables of cells that are one run each."""

import pytest

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.sampling import sample
from broydenlab._scheduling.execute import compute_here
from broydenlab._storage.writer import Writer
from broydenlab._verbs.overview import Overview

CIRCLE = {"name": "circle", "variables": ["x", "y"], "equations": ["x + y = 3", "x^2 + y^2 = 9"]}
ROOTED = Problem(**CIRCLE, root=[0, 3], start=[1, 5])
ROOTLESS = Problem(**CIRCLE, start=["-1.2", "1/3"])


def starts(**settings):
    return [sample(cell, 0, runs)[0].tolist() for cell, runs in build_campaign(**settings).cells]


def test_a_factor_makes_one_run_from_that_multiple_of_the_start():
    assert starts(problem=ROOTLESS, start_factor="1,10,100", runs=50) == [
        [[-1.2, 1 / 3]],
        [[-12, 10 / 3]],
        [[-120, 100 / 3]],
    ]
    assert starts(problem=ROOTED, start_factor=[1, -10]) == [[[1, 2]], [[-10, -53]]]


def test_the_multiples_of_a_zero_start_are_those_of_all_ones():
    assert starts(problem=Problem(**CIRCLE, start=0), start_factor=[1, 10]) == [[[0, 0]], [[10, 10]]]
    assert starts(problem=Problem(**CIRCLE, start=[0, 1]), start_factor=10) == [[[0, 10]]]


def test_alpha_spreads_the_starts_about_the_multiple_and_beta_keeps_the_count_of_runs():
    (drawn,) = starts(problem=ROOTED, start_factor=10, alpha=0.1, method="newton", runs=20)
    assert len({x for x, _ in drawn}) == 20
    assert all(abs(x - 10) <= 0.1 and abs(y - 47) <= 0.1 for x, y in drawn)
    assert starts(problem=ROOTED, start_factor=10, beta=0.1, runs=3) == [[[10, 47]] * 3]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"problem": "example1", "start_factor": 10}, "has no start for a start factor to multiply"),
        ({"problem": ROOTED, "start_factor": 0}, "must be a number such as 10"),
        ({"problem": ROOTED, "start_factor": "1e9999"}, "must be a number such as 10"),
        ({"problem": ROOTED, "start_factor": "1e280"}, "is too large"),
        ({"problem": ROOTED, "start_factor": 10, "box": "0:1"}, "give only one of them"),
    ],
)
def test_bad_factors_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        build_campaign(**settings)


def test_a_folder_takes_more_factors_but_not_another_start(tmp_path):
    for factor in (1, 10):
        Writer.prepare(tmp_path, build_campaign(problem=ROOTED, start_factor=factor).cells)
    moved = Problem(**CIRCLE, root=[0, 3], start=[2, 5])
    with pytest.raises(InputError, match="start = 1,5, not 2,5"):
        Writer.prepare(tmp_path, build_campaign(problem=moved, start_factor=1).cells)


def test_lone_runs_are_printed_start_by_start(tmp_path, cli_here):
    """Newton's method keeps the sign of x − y, so from a negative multiple it goes to (3, 0)."""
    level = Problem(**CIRCLE | {"name": "level"}, start=1)
    settings = {"method": "newton,chord", "tol": "1e-10", "max_iterations": 20}
    compute_here(build_campaign(problem=[ROOTED, level], start_factor=[1, -1], **settings), tmp_path)
    text = Overview(tmp_path).text()
    assert text.startswith("4 starts on 2 systems: some method reached a root from 2, and newton from 2")
    lines = [line.split() for line in text.splitlines()]
    assert ["circle", "1", "5", "18"] in lines  # the chord method at the rate 1/4
    assert ["level", "-1", "singular", "singular"] in lines
    steps = broydenlab.load(tmp_path).query("status == 'other_root'")["iterations"].item()
    assert ["circle", "-1", f"{steps}*", "diverged"] in lines
    table = cli_here("table", tmp_path)
    assert table.returncode == 0 and text.split("\n\n", 1)[1] in table.stdout
    outcomes = ["newton", "4", "2", "1", "2", "0"]  # runs, solved, at other root, singular, diverged
    assert outcomes in [line.split() for line in table.stdout.splitlines()]
    page = broydenlab.report(tmp_path).read_text(encoding="utf-8")
    assert text.split(":")[0] in page and f">{steps}*<" in page
    assert page.count("<img") == 3 and "any root" in page  # curves and profiles, but no histograms
