"""One slip must not spoil a folder, and mending it must not hide a loss."""

import json
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from real_processes import Driver, rows

import broydenlab
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.maps import map_campaign
from broydenlab._scheduling.execute import compute_here
from broydenlab._storage.ranges import common, union
from broydenlab._storage.survey import FailedShard
from broydenlab._storage.writer import Writer

CELL = {"problem": "example1", "series": 1, "j": 3}
FLAGS = ["--problem", "example1", "--series", 1, "--j", 3]
RANGES = st.lists(st.builds(range, st.integers(0, 30), st.integers(0, 30)), max_size=5)


def slip(folder, **changes):
    """Plan the paper's million runs, as a `run` does that is stopped at once."""
    return Writer.prepare(folder, build_campaign(**CELL | changes).cells)


def slices(out, *parts, of=6, **changes):
    for part in parts:
        compute_here(build_campaign(**CELL | {"runs": 60} | changes), out, slice=(part, of), progress=False)
    return out


def shards(folder):
    """Those of the first cell."""
    return sorted((folder / Writer.open(folder).cells[0][0].id).glob("*/*.parquet"))


def state(folder):
    return broydenlab.status(folder)[["runs", "done", "complete"]].to_numpy().tolist()


@settings(derandomize=True, deadline=None)
@given(RANGES, RANGES)
def test_union_and_common_are_those_of_sets(some, others):
    first, second = set().union(*some), set().union(*others)
    assert [run for part in union(some + others) for run in part] == sorted(first | second)
    assert [run for part in common(some, others) for run in part] == sorted(first & second)


def test_a_forgotten_runs_flag(tmp_path, cli_here):
    out = tmp_path / "out"
    with Driver("run", *FLAGS, "--out", out, "--workers", 1, "--shard-size", 200) as driver:
        driver.wait_for_shards(out, 2)
        busy = cli_here("trim", out)
        assert busy.returncode == 1 and "A run is going" in busy.stderr
        driver.signal_all(signal.SIGINT)
        assert driver.wait() == 130 and "`broydenlab trim`" in driver.log
    assert state(out)[0][0] == 1_000_000

    for format in ("text", "csv"):
        again = cli_here("run", *FLAGS, "--runs", 50, "--out", out, "--format", format)
        assert again.returncode == 0 and "trim" in again.stderr
    for verb in (["status"], ["table"], ["compare"], ["methods"], ["merge", "--out", tmp_path / "early"]):
        result = cli_here(*verb, out)
        assert result.returncode == 1 and "`broydenlab trim`" in result.stdout + result.stderr
    with pytest.raises(broydenlab.FolderError, match="`trim`"):
        broydenlab.load(out)
    with pytest.warns(RuntimeWarning, match="trim"):
        broydenlab.table(out)

    before = rows(out)
    trimmed = cli_here("trim", out)
    assert trimmed.returncode == 0 and f"from 1,000,000 to {len(before):,} runs" in trimmed.stderr
    for verb in (["status"], ["table"], ["compare"], ["rerun"], ["merge", "--out", tmp_path / "late"]):
        assert cli_here(*verb, out).returncode == 0
    assert rows(out).equals(before) and len(broydenlab.load(out)) == len(before)


def test_a_cell_added_by_mistake(folder, cli_here, snapshot, assert_same_rows):
    slip(folder, j=[4, 5])
    *_, fourth, fifth = broydenlab.status(folder)["cell"]
    (folder / fourth / "000000").mkdir(parents=True)  # as after a kill just before its first shard
    assert cli_here("trim", folder, "--cell", fourth[:-3]).returncode == 0
    assert list(broydenlab.status(folder)["cell"][2:]) == [fifth] and not (folder / fourth).exists()
    assert broydenlab.trim(folder)["complete"].tolist() == [True, True]
    assert_same_rows(folder)

    before = snapshot(folder)
    assert "Nothing was trimmed" in cli_here("trim", folder).stderr
    assert cli_here("trim", folder, "--cell", "nonsense").returncode == 2
    assert snapshot(folder) == before


def test_gaps_that_were_never_computed_leave_the_plan_until_they_are_asked_for(tmp_path, cli_here):
    out = slices(tmp_path / "out", 2, 4)
    assert "--runs 40" in cli_here("trim", out).stderr
    assert state(out) == [[20, 20, True]]
    assert broydenlab.table(out)[["runs", "planned_runs"]].to_numpy().tolist() == [[20, 20]]
    assert broydenlab.rerun(out)["done"].tolist() == [20]
    assert broydenlab.load(out)["run"].tolist() == [*range(10, 20), *range(30, 40)]
    assert "trimmed" in cli_here("replay", out, "--cell", "ex", "--run", 25).stderr

    other = slices(tmp_path / "other", 1)
    broydenlab.trim(other)
    assert broydenlab.merge([out, other], out=tmp_path / "both")["complete"].all()
    assert state(tmp_path / "both") == [[30, 30, True]]

    slices(out, 1, of=1, runs=25)
    assert state(out) == [[35, 35, True]]
    assert rows(slices(out, 1, of=1)).equals(rows(slices(tmp_path / "whole", 1, of=1)))
    assert "skipped" not in (out / "_campaign.json").read_text()


def test_methods_are_still_compared_on_the_same_starts(tmp_path):
    out = slices(slices(tmp_path / "out", 1, 3, 4), 2, 3, 5, method="newton")
    broydenlab.trim(out)
    shared = pd.read_parquet(out).query("20 <= run < 30").groupby("method")["iterations"].mean()
    comparison = broydenlab.compare_methods(out)
    assert comparison["runs"].tolist() == [10, 10]
    assert comparison["iterations"].tolist() == pytest.approx(shared.tolist())


LOSSES = {
    "first": lambda files: files[0].unlink(),
    "middle": lambda files: files[1].unlink(),
    "last": lambda files: files[2].unlink(),
    "last two": lambda files: [file.unlink() for file in files[1:]],
    "cell": lambda files: shutil.rmtree(files[0].parents[1]),
    "damaged last": lambda files: files[2].write_bytes(b""),
    "renamed last": lambda files: files[2].rename(files[2].with_name("mine.parquet")),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_loss_is_not_hidden(folder, loss, cli_here, tmp_path, fill, assert_same_rows):
    slip(folder)
    LOSSES[loss](shards(folder))
    cli_here("merge", folder, "--out", tmp_path / "merged")
    for place in (folder, tmp_path / "merged"):
        result = cli_here("trim", place)
        assert result.returncode == 1 and ("are lost" in result.stderr or "damaged runs" in result.stdout)
        assert [(runs, whole) for runs, _, whole in state(place)] == [(60, False), (60, True)]
    with pytest.warns(RuntimeWarning, match="lost|damaged"):
        assert not broydenlab.trim(folder, cell=broydenlab.status(folder)["cell"][0])["complete"][0]
    assert_same_rows(fill(folder))


@pytest.mark.parametrize("slipped", [False, True])
@pytest.mark.parametrize("loss", ["middle", "last", "files"])
def test_a_folder_without_a_record_keeps_what_may_be_lost(folder, loss, slipped, cli_here):
    shutil.rmtree(folder / "_broydenlab")
    LOSSES.get(loss, lambda files: [file.unlink() for file in files])(shards(folder))
    if slipped:
        slip(folder)
    result = cli_here("trim", folder)
    assert result.returncode == 1 and "may have been lost" in result.stderr
    assert state(folder)[0][0] == 60


@pytest.mark.parametrize("record", [b"", b'{"stored": [[0, 20]], "guessed": false}'])
def test_a_record_that_is_empty_or_behind_hides_nothing(folder, record, cli_here):
    for file in (folder / "_broydenlab/stored").iterdir():
        file.write_bytes(record)
    shards(folder)[1].unlink()
    assert cli_here("trim", folder).returncode == 1
    assert state(folder) == [[60, 40, False], [60, 60, True]]


def test_a_slip_in_a_folder_of_the_first_release(tmp_path, cli_here):
    folder = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old")
    text = (folder / "_campaign.json").read_text()
    (folder / "_campaign.json").write_text(text.replace('"runs": 6,', '"runs": 1000000,', 1))
    result = cli_here("trim", folder)
    assert result.returncode == 0 and "no full record" in result.stderr
    assert json.loads((folder / "_campaign.json").read_text()) == json.loads(text)


def test_failed_shards_stay_unless_their_whole_cell_is_given_up(folder, cli_here):
    writer = slip(folder, j=[3, 4])
    (first, _), _, (new, _) = writer.cells
    writer.add_failure(first, FailedShard(range(60, 70), "Boom"))
    writer.add_failure(new, FailedShard(range(10), "Boom"))
    assert cli_here("trim", folder).stderr.count("name it with --cell") == 1
    assert broydenlab.status(folder)[["runs", "failed"]].to_numpy().tolist() == [[70, 10], [60, 0], [10, 10]]
    assert cli_here("trim", folder, "--cell", first.id, "--cell", new.id).returncode == 1
    assert broydenlab.status(folder)["failed"].tolist() == [10, 0]


def test_a_map_keeps_all_its_pixels_unless_it_is_named(tmp_path, cli_here):
    compute_here(map_campaign("example1", pixels=2), tmp_path / "map", slice=(1, 2), progress=False)
    Writer.prepare(tmp_path / "map", map_campaign("example1", pixels=2, j=1).cells)
    assert "all its pixels" in cli_here("trim", tmp_path / "map").stderr
    assert state(tmp_path / "map") == [[4, 2, False]]
    assert "a part of the map" in cli_here("trim", tmp_path / "map", "--cell", "example1").stderr
    assert state(tmp_path / "map") == [[2, 2, True]]
    legend = broydenlab.plot_map(tmp_path / "map").legends[0]
    assert "missing or damaged (50.0%)" in [text.get_text() for text in legend.get_texts()]
    compute_here(map_campaign("example1", pixels=2), tmp_path / "map", progress=False)
    assert state(tmp_path / "map") == [[4, 4, True]]


def test_a_mistyped_setting_that_blocks_the_right_one(folder, cli_here):
    slip(folder, problem="example2", tol="1e-10")
    with pytest.raises(broydenlab.InputError, match=r"tol = 1e-10, not 1e-100.*`broydenlab trim`"):
        slip(folder, problem="example2")
    assert cli_here("trim", folder).returncode == 0
    assert len(slip(folder, problem="example2").cells) == 3
    with pytest.raises(broydenlab.InputError, match=r"another folder\.$"):  # where trim would not help
        slip(folder, tol="1e-10")


def test_a_folder_with_no_run_is_left_as_it_is(tmp_path, cli_here):
    slip(tmp_path / "out")
    result = cli_here("trim", tmp_path / "out")
    assert result.returncode == 1 and "delete the folder" in result.stderr
    assert state(tmp_path / "out") == [[1_000_000, 0, False]]


def test_a_run_that_was_about_to_start_keeps_its_plan(folder):
    writer = slip(folder, j=4, runs=5)
    broydenlab.trim(folder)
    with writer.working():
        assert state(folder)[2] == [5, 0, False]
