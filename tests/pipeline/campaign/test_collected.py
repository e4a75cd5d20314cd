"""A collection in a campaign. The real ones take seconds to load, so this has a small one of its own."""

import csv

import pytest

from broydenlab import InputError
from broydenlab._campaign.building import build_campaign, build_cell
from broydenlab._verbs.run import announce
from broydenlab.problems._door import collection_entries

MEMBERS = [
    {"name": "rosenbrock:2"},
    {"name": "wood", "starts": 2},
    {"name": "burkardt19", "starts": 1},
    {"name": "chebyquad:8", "starts": 1},
]


@pytest.fixture(autouse=True)
def small_collection(monkeypatch):
    monkeypatch.setitem(collection_entries(), "small", {"title": "Four systems", "members": MEMBERS})


def starts(*file, **settings):
    cells = build_campaign(*file, **settings).cells
    return [(cell.problem.name, cell.start_factor, cell.alpha, runs) for cell, runs in cells]


def test_one_name_runs_each_member_once_from_each_of_its_starts():
    expected = {
        "rosenbrock:2": ["1", "10", "100"],
        "wood": ["1", "10"],
        "burkardt19": ["1"],
        "chebyquad:8": ["1"],
    }
    assert starts(problem="small") == [(name, x, None, 1) for name, xs in expected.items() for x in xs]
    assert {start[1] for start in starts(problem="small,boggs") if start[0] == "boggs"} == {None}


def test_starts_that_the_user_places_replace_those_of_the_collection():
    assert [start[1] for start in starts(problem="small", start_factor=7)] == ["7"] * 4
    assert [start[1:] for start in starts(problem="small", j=3, beta=0, runs=9)] == [(None, "1e-3", 9)] * 4
    assert [start[1:] for start in starts(problem="small", box="0:1", runs=9)] == [(None, None, 9)] * 4


def test_a_member_keeps_its_starts_when_it_is_selected_or_swept(tmp_path):
    (file := tmp_path / "study.toml").write_text('problem = "small"\n[[group]]\nmethod = "newton"\n')
    assert starts(file, problem="wood") == [("wood", "1", None, 1), ("wood", "10", None, 1)]
    assert [x for name, x, *_ in starts(file, set="n=3") if name == "rosenbrock:3"] == ["1", "10", "100"]


def test_a_collection_that_is_selected_takes_no_starts_from_another(tmp_path, monkeypatch):
    monkeypatch.setitem(collection_entries(), "other", {"title": "Wood", "members": [{"name": "wood"}]})
    (file := tmp_path / "study.toml").write_text('problems = ["small", "other"]')
    assert ("wood", "100", None, 1) in starts(file)
    assert starts(file, problem="small") == starts(problem="small")


def test_the_singular_form_names_the_members_that_have_none(capsys):
    campaign = build_campaign(problem="schnabel-frank:2:small")
    assert [cell.problem.kind.nullity for cell, _ in campaign.cells] == [2] * 5
    assert announce(campaign, None, None).name == "schnabel-frank-2-small-runs"
    assert "leaves out burkardt19 (singular already); chebyquad:8 (no root)." in capsys.readouterr().err
    assert (
        "rosenbrock:2, burkardt19 (fewer than 3" in build_campaign(problem="schnabel-frank:3:small").notes[0]
    )


@pytest.mark.parametrize("loss", [0, 5, 999])
def test_a_rank_loss_that_no_member_can_have_is_refused(loss):
    with pytest.raises(InputError, match="must be from 1 to 4"):
        build_campaign(problem=f"schnabel-frank:{loss}:small")


def test_a_verb_for_one_problem_refuses_a_collection():
    with pytest.raises(InputError, match="is a collection"):
        build_cell("small")


def test_a_collection_is_listed(cli_here):
    rows = list(csv.DictReader(cli_here("problems", "small", "--format", "csv").stdout.splitlines()))
    assert [(row["name"], row["start_factors"]) for row in rows[:2]] == [
        ("rosenbrock:2", "1, 10, 100"),
        ("wood", "1, 10"),
    ]
    assert "is not a collection; give one of mgh, burkardt" in cli_here("problems", "wood").stderr
