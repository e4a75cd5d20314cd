"""The driver's decisions, with receipts written out in place of workers."""

import re
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from broydenlab import InputError, status
from broydenlab._campaign import rows
from broydenlab._campaign.building import build_campaign
from broydenlab._scheduling import task
from broydenlab._scheduling.ledger import Ledger
from broydenlab._scheduling.opening import open_cell
from broydenlab._scheduling.options import Options
from broydenlab._scheduling.planner import FEWEST_RUNS, LONGEST_SECONDS, MOST_RUNS, Planner
from broydenlab._scheduling.task import compute_shard
from broydenlab._storage.shard import BLOCK
from broydenlab._storage.writer import Writer

CELL = build_campaign(problem="example1", series=1, j=3).cells[0][0]


class Worker:
    """Runs cost `cost` seconds each on its own clock, and every call 20 ms more."""

    def __init__(self, cost):
        self.cost, self.now = cost, 0.0

    def compute(self, runs):
        self.now += 0.02 + self.cost * len(runs)
        return {"run": np.arange(runs.start, runs.stop)}

    def done(self, job):
        if job.budget is None:
            return b"", len(job.runs), 0.0, self.cost + 0.02 / len(job.runs), None
        first, cost = open_cell(self.compute, job.runs, job.budget, lambda: self.now)
        assert first["run"].tolist() == list(job.runs[: len(first["run"])])
        return b"", len(first["run"]), 0.0, cost, None


class Shelf:
    """In place of a folder: it only notes which runs it is given."""

    def __init__(self):
        self.shards = []

    def absent(self, cell, runs):
        return [runs]

    def add(self, cell, runs, data):
        self.shards.append(runs)


def shards(to_do, worker, workers=2, most=10**9, **options):
    shelf = Shelf()
    ledger = Ledger(shelf, to_do, Options(**{"progress": False} | options))
    while len(shelf.shards) < most and (job := ledger.next_job(workers)):
        ledger.settle(job, ("done", worker.done(job)), workers)
    return shelf.shards


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    first=st.integers(0, 3 * BLOCK),
    count=st.integers(1, 3 * BLOCK),
    size=st.none() | st.integers(10_000, 2 * BLOCK),
    cost=st.floats(1e-6, 1e-3),
)
def test_shards_cover_a_gap_once_and_cross_no_block(first, count, size, cost):
    ranges = shards([(CELL, range(first, first + count))], Worker(cost), shard_size=size)
    assert (ranges[0].start, ranges[-1].stop) == (first, first + count)
    assert all(one.stop == other.start for one, other in pairwise(ranges))
    assert all(0 < len(runs) <= (size or MOST_RUNS) for runs in ranges)
    assert all(runs[0] // BLOCK == runs[-1] // BLOCK for runs in ranges)


@pytest.mark.parametrize("cost", [1e-4, 1e-3, 0.03, 1, 200])
def test_sizes_follow_the_clock_whatever_a_run_costs(cost):
    worker = Worker(cost)
    ranges = shards([(CELL, range(int(2000 / cost)))], worker)
    assert worker.now < max(1.5, 1.01 * cost)  # the opening
    assert cost * len(ranges[3]) == pytest.approx(max(LONGEST_SECONDS, cost), rel=0.1)
    assert max(cost * len(runs) for runs in ranges) < 1.3 * max(LONGEST_SECONDS, cost)
    assert all(len(runs) >= FEWEST_RUNS / 2 or cost * len(runs) >= 1 for runs in ranges[:-1])
    if cost <= 1e-3:
        assert cost * len(ranges[-1]) <= 0.5


@pytest.mark.parametrize("runs", [1, 2, 40, 1000, 3000])
def test_a_small_cell_is_one_file(runs):
    assert shards([(CELL, range(runs))], Worker(1e-4)) == [range(runs)]


def test_no_run_is_handed_out_beyond_an_opening_that_may_stop_short():
    planner = Planner([(CELL, range(10**6))])
    assert planner.take(8).runs.start == 0 and planner.take(8) is None


def test_a_long_campaign_says_how_long_it_will_take(capsys):
    shards([(CELL, range(10**6))], Worker(0.012), most=5, progress=True)
    (line,) = [line for line in capsys.readouterr().err.splitlines() if "will take" in line]
    assert re.search(r"1,000,000 runs will take about (9\d|10\d) minutes on 2 workers\.", line)
    shards([(CELL, range(10**5))], Worker(1e-4), progress=True)
    assert "will take" not in capsys.readouterr().err


def test_the_forecast_is_corrected_once_every_cell_is_timed(capsys):
    cells = [cell for cell, _ in build_campaign(problem="example1", series=1, j=[1, 2]).cells]
    ledger = Ledger(Shelf(), [(cell, range(10**6)) for cell in cells], Options())
    for cost in (1e-3, 1.0):
        job = ledger.next_job(2)
        ledger.settle(job, ("done", Worker(cost).done(job)), 2)
    early, final = [line for line in capsys.readouterr().err.splitlines() if "will take" in line]
    assert "minutes" in early and "not timed yet (1)" in early
    assert "about 6 days on 2 workers." in final


def test_there_is_no_figure_from_other_cells_or_from_one_first_run(capsys, monkeypatch):
    """The first run of a cell may take a hundred times as long as the others."""
    monkeypatch.setattr("broydenlab._scheduling.progress._LINE_EVERY", 0)
    cells = [cell for cell, _ in build_campaign(problem="example1", series=1).cells]
    ledger = Ledger(Shelf(), [(cell, range(200)) for cell in cells], Options())
    for _ in cells:
        ledger.settle(ledger.next_job(1), ("done", (b"", 1, 0.0, 3.0, None)))
    said = capsys.readouterr().err
    assert said.count("runs/s") == len(cells) and "left" not in said and "will take" not in said
    checked = 0
    while job := ledger.next_job(1):
        ledger.settle(job, ("done", Worker(0.03).done(job)))
        if figure := re.search(r"0:(\d\d):(\d\d) left", capsys.readouterr().err):
            seconds, checked = 60 * int(figure[1]) + int(figure[2]), checked + 1
            assert seconds == pytest.approx(0.03 * ledger.planner.runs_left(), rel=0.2, abs=1)
    assert checked >= len(cells)


def test_the_pilot_is_not_taken_for_the_time_of_runs(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(task, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(rows, "piloted", lambda *_: clock.__setitem__(0, 60.0))
    assert task.timed_shard(CELL, range(3), "auto")[1:4] == (3, 0.0, 0.0)  # which has none
    assert task.timed_shard(CELL, range(100, 103), "auto")[1:4] == (3, 60.0, 0.0)


def test_a_cells_pilot_runs_once_and_its_plan_gives_the_same_bytes(monkeypatch):
    ledger = Ledger(Shelf(), [(CELL, range(200))], Options(progress=False, shard_size=100))
    first, second, expected = (
        ledger.next_job(1),
        ledger.next_job(1),
        compute_shard(CELL, range(100, 200), "auto"),
    )
    ledger.settle(first, ("done", task.timed_shard(CELL, first.runs, "auto")))
    monkeypatch.setattr(rows, "_plan", None)
    assert task.timed_shard(CELL, second.runs, "auto", None, ledger.plan(second))[0] == expected


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("cost", [1e-4, 0.2, 100])
def test_the_first_rows_in_many_unknowns_do_not_wait_for_the_pilot(workers, cost):
    cell = build_campaign(problem="kss:12", series=1, j=3).cells[0][0]
    ledger = Ledger(shelf := Shelf(), [(cell, range(1000))], Options(progress=False))
    jobs = list(iter(lambda: ledger.next_job(workers), None))
    assert [job.runs for job in jobs] == [range(16), range(16, 1000)][:workers]
    while jobs:
        job = jobs.pop(0)
        ledger.settle(job, ("done", Worker(cost).done(job)))
        assert shelf.shards[0].start == 0 and shelf.shards[0].stop <= rows.first_piloted(cell)
        jobs += iter(lambda: ledger.next_job(workers), None)
    assert sorted(run for runs in shelf.shards for run in runs) == list(range(1000))


def test_an_opening_stores_the_bytes_of_any_other_shard():
    assert task.timed_shard(CELL, range(5, 90), "auto", 1e9)[0] == compute_shard(CELL, range(5, 90), "auto")


def test_slow_runs_do_not_count_as_hanging():
    ledger = Ledger(Shelf(), [(CELL, range(10))], Options(progress=False))
    job = ledger.next_job(1)
    assert ledger.time_limit(job) > 3600
    ledger.settle(job, ("done", Worker(400).done(job)))
    assert ledger.time_limit(ledger.next_job(1)) == pytest.approx(100 * 400, rel=0.01)


@pytest.mark.parametrize("runs", [1, 5, 1000, 10**9 + 7])
def test_slices_partition_a_cell(runs):
    parts = [Options(slice=f"{index}/7").share(runs) for index in range(1, 8)]
    assert (parts[0].start, parts[-1].stop) == (0, runs)
    assert all(one.stop == other.start for one, other in pairwise(parts))


def ledger_for(out, runs, size):
    writer = Writer.prepare(out, [(CELL, runs)])
    return Ledger(writer, [(CELL, range(runs))], Options(shard_size=size, progress=False))


def test_a_shard_that_is_only_slow_is_not_blamed(tmp_path):
    ledger = ledger_for(tmp_path, 20, 20)
    while job := ledger.next_job(1):
        in_time = len(job.runs) <= 5
        ledger.settle(job, ("done", task.timed_shard(CELL, job.runs, "auto")) if in_time else ("hung", ""))
    assert status(tmp_path).loc[0, ["done", "failed"]].tolist() == [20, 0]


@pytest.mark.parametrize("size", [100, None])
def test_a_cell_in_which_everything_fails_is_given_up(tmp_path, size):
    ledger = ledger_for(tmp_path, 10**9, size)
    while job := ledger.next_job(1):
        ledger.settle(job, ("raised", "MemoryError\n"))
    failed = 10 * (size or FEWEST_RUNS)
    assert status(tmp_path).loc[0, ["failed_shards", "missing"]].tolist() == [10, 10**9 - failed]
    assert ledger.planner.runs_left() == 0


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--workers", 0], "--workers"),
        (["--shard-size", -1], "--shard-size"),
        (["--shard-timeout", "nan"], "--shard-timeout"),
        (["--slice", "0/4"], "--slice"),
        (["--slice", "5/4"], "--slice"),
        (["--jobs", 3], "--cluster"),
        (["--workers", 2, "--cluster", "slurm"], "give one"),
        (["--scheduler", "nonsense"], "tcp://HOST:8786"),
        (["--scheduler", __file__], "names no scheduler"),
        (["--cluster", "slurm", "--cluster-option", "cores"], "NAME=VALUE"),
        (["--cluster", "pbs", "--cluster-option", "walltime=soon"], "HH:MM:SS"),
    ],
)
def test_bad_options_are_refused_before_a_folder_is_made(flags, named, tmp_path, cli_here, run):
    result = cli_here(*run, "--out", tmp_path / "out", *flags)
    assert result.returncode == 2
    assert named in result.stderr and result.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_client_must_be_one():
    with pytest.raises(InputError, match=r"distributed\.Client"):
        Options(client="tcp://127.0.0.1:8786")


def test_an_opening_is_not_misled_by_the_dearer_runs_before_the_pilot():
    now = [0.0]

    def compute(runs):
        now[0] += 0.01 + sum(1e-3 if run < 64 else 1e-4 for run in runs)
        return {"run": np.array(runs)}

    assert open_cell(compute, range(50_000), 4.0, lambda: now[0])[1] < 1.5e-4


def test_an_opening_is_not_misled_by_what_the_first_run_works_out_for_all():
    now = [0.0]

    def compute(runs):
        now[0] += 0.01 + 0.3 * (0 in runs) + 1e-4 * len(runs)
        return {"run": np.array(runs)}

    assert 2e-5 < open_cell(compute, range(10**6), 4.0, lambda: now[0])[1] < 2e-4
