"""The driver's decisions, with receipts written out in place of workers."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from broydenlab import InputError, status
from broydenlab._campaign.building import build_campaign
from broydenlab._scheduling.ledger import Ledger
from broydenlab._scheduling.options import Options
from broydenlab._scheduling.planner import LONGEST_SECONDS, MOST_RUNS, Planner
from broydenlab._scheduling.task import compute_shard
from broydenlab._storage.shard import BLOCK
from broydenlab._storage.writer import Writer

CELL = build_campaign(problem="example1", series=1, j=3).cells[0][0]


def shards(planner, workers=2):
    while planner:
        yield planner.take(workers)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    first=st.integers(0, 3 * BLOCK),
    count=st.integers(1, 3 * BLOCK),
    size=st.none() | st.integers(10_000, 2 * BLOCK),
    cost=st.floats(1e-6, 1e-3),
)
def test_shards_cover_a_gap_once_and_cross_no_block(first, count, size, cost):
    ranges = [
        job.runs for job in shards(Planner([(CELL, range(first, first + count))], lambda _: cost, size))
    ]
    assert (ranges[0].start, ranges[-1].stop) == (first, first + count)
    assert all(one.stop == other.start for one, other in pairwise(ranges))
    assert all(0 < len(runs) <= (size or MOST_RUNS) for runs in ranges)
    assert all(runs[0] // BLOCK == runs[-1] // BLOCK for runs in ranges)


@pytest.mark.parametrize("error", [0.1, 10])
def test_sizes_follow_the_clock_and_shrink_at_the_end(error):
    cost, seconds = 1e-3, []
    planner = Planner([(CELL, range(500_000))], lambda _: cost * error)
    for job in shards(planner):
        seconds.append(cost * len(job.runs))
        planner.observe(job, seconds[-1])
    assert seconds[20] == pytest.approx(LONGEST_SECONDS, rel=0.05)
    assert max(seconds[-4:]) < 0.6


@pytest.mark.parametrize("runs", [1, 5, 1000, 10**9 + 7])
def test_slices_partition_a_cell(runs):
    parts = [Options(slice=f"{index}/7").share(runs) for index in range(1, 8)]
    assert (parts[0].start, parts[-1].stop) == (0, runs)
    assert all(one.stop == other.start for one, other in pairwise(parts))


def ledger_for(out, runs, size):
    writer = Writer.prepare(out, [(CELL, runs)])
    return Ledger(writer, [(CELL, range(runs))], "gmpy2", Options(shard_size=size, progress=False))


def test_a_shard_that_is_only_slow_is_not_blamed(tmp_path):
    ledger = ledger_for(tmp_path, 20, 20)
    while job := ledger.next_job(1):
        in_time = len(job.runs) <= 5
        ledger.settle(job, ("done", compute_shard(CELL, job.runs, "auto"), 1) if in_time else ("hung", "", 9))
    assert status(tmp_path).loc[0, ["done", "failed"]].tolist() == [20, 0]


def test_a_cell_in_which_everything_fails_is_given_up(tmp_path):
    ledger = ledger_for(tmp_path, 10**9, 100)
    while job := ledger.next_job(1):
        ledger.settle(job, ("raised", "MemoryError\n", 0))
    assert status(tmp_path).loc[0, ["failed_shards", "missing"]].tolist() == [10, 10**9 - 1000]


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
