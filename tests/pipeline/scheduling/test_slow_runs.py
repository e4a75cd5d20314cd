"""One slow run keeps no other waiting, and no wait is silent."""

import math
import pickle
import re
import signal
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from real_processes import Group, rows, stored, wait_for

import broydenlab
from broydenlab._campaign.building import build_campaign
from broydenlab._scheduling import opening, progress, task
from broydenlab._scheduling.ledger import Ledger
from broydenlab._scheduling.options import Options
from broydenlab._scheduling.watching import watched

CELL = build_campaign(problem="example1", series=1, j=3).cells[0][0]
HOUR = 3600


class Stopped(Exception):
    pass


class Model:
    """The real ledger and `timed_shard`, with one worker whose clock moves by each run's cost."""

    def __init__(self, runs, cost, slow=(), pilot=0.5, lifetime=math.inf, **options):
        self.now, self.cost, self.slow, self.pilot, self.lifetime = 0.0, cost, dict(slow), pilot, lifetime
        self.stored, self.longest_job = [], 0.0  # the ranges, each with its time
        self.ledger = Ledger(self, [(CELL, range(runs))], Options(progress=False, **options))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(task, "time", SimpleNamespace(monotonic=lambda: self.now))
            patch.setattr(task, "expect", lambda *due: setattr(self, "due", due))
            patch.setattr(opening.open_cell, "__defaults__", (lambda: self.now,))
            patch.setattr("broydenlab._campaign.rows.compute_rows", self.compute_rows)
            patch.setattr("broydenlab._campaign.rows.piloted", lambda *_: self.spend(self.pilot))
            patch.setattr("broydenlab._storage.encoding.encode", lambda rows, _: pickle.dumps(rows))
            while job := self.ledger.next_job(1):
                self.ledger.settle(job, self.receipt(job))
        assert self.ledger.planner.runs_left() == 0
        assert sorted(run for part, _ in self.stored for run in part) == list(range(runs))

    def receipt(self, job):
        began, pace = self.now, self.ledger.pace(job, 1, self.lifetime)
        try:
            return "done", task.timed_shard(CELL, job.runs, "auto", job.budget, self.ledger.plan(job), pace)
        except Stopped:
            return "overdue", self.due[1]()
        finally:
            self.longest_job = max(self.longest_job, self.now - began)

    def spend(self, seconds):
        self.now += min(seconds, self.due[0])
        if seconds > self.due[0]:
            raise Stopped

    def compute_rows(self, cell, first, stop, *_):
        self.spend(
            0.01 + self.cost * (stop - first) + sum(t for i, t in self.slow.items() if first <= i < stop)
        )
        return {"run": np.arange(first, stop)}

    def absent(self, cell, runs):
        return [runs]

    def add(self, cell, runs, data):
        assert pickle.loads(data)["run"].tolist() == list(runs)
        self.stored.append((runs, self.now))

    def waiting_after(self, seconds):
        return [run for part, when in self.stored if when > seconds for run in part]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    runs=st.sampled_from([2, 40, 700, 60_000]),
    places=st.lists(st.floats(0, 0.999), min_size=1, max_size=2),
    size=st.sampled_from([None, 100, 50_000]),
    cost=st.sampled_from([1e-4, 1e-3]),
)
def test_every_other_run_is_stored_long_before_a_slow_one(runs, places, size, cost):
    slow = {int(place * runs): HOUR for place in places}
    model = Model(runs, cost, slow, shard_size=size)
    assert sorted(model.waiting_after(HOUR / 6)) == sorted(slow)


@pytest.mark.parametrize("size", [None, 100])
def test_the_runs_that_need_no_pilot_do_not_wait_for_a_slow_one(size):
    model = Model(1000, 1e-3, {7: HOUR}, pilot=HOUR, shard_size=size)
    assert sorted(model.waiting_after(HOUR / 6)) == [7, *range(64, 1000)]


@pytest.mark.parametrize(
    ("runs", "cost", "slow"),
    [(100, 30, {}), (20, 500, {}), (20_000, 1e-3, dict.fromkeys(range(40, 20_000, 50), 15))],
)
def test_little_is_lost_where_many_runs_are_slow(runs, cost, slow):
    assert Model(runs, cost, slow).now < 1.3 * (runs * cost + sum(slow.values()))


def test_the_only_run_of_a_cell_is_put_off_for_other_cells_but_not_for_nothing():
    cells = [cell for cell, _ in build_campaign(problem="example1", series=1, j=[1, 2]).cells]
    ledger = Ledger(Model(1, 1), [(cell, range(1)) for cell in cells], Options(progress=False))
    job = ledger.next_job(1)
    assert ledger.pace(job, 1, math.inf).for_first_run < 60
    assert ledger.pace(job, 2, math.inf).for_first_run == math.inf


def test_a_shard_of_fixed_size_is_one_file_however_long_it_takes():
    assert [part for part, _ in Model(6000, 0.1, shard_size=3000).stored] == [range(3000), range(3000, 6000)]


def test_no_shard_is_longer_than_its_worker_lives():
    assert Model(300, 0.4, lifetime=16, shard_size=100).longest_job < 10


def test_a_slow_run_from_the_command_line(tmp_path, cli_here, run, faulty, undisturbed, scheduler):
    out, env = tmp_path / "out", faulty(FAULTS="slow:131", RELEASE=tmp_path / "never")
    flags = ["--out", out, "--workers", 1, "--shard-size", 16]
    busy = r"example1-bmp-\w+, run 131, for \d+ s\. Ctrl-C keeps what is stored.*--shard-timeout"
    with Group("-m", "hasty", *run, *flags, env=env, cwd=Path(__file__).parent) as driver:
        wait_for(lambda: stored(out) and len(rows(out)) == 199, pause=0.2)
        wait_for(lambda: re.search(rf"Nothing has been stored for \d+ s\. Busy: {busy}", driver.log))
        wait_for(lambda: re.search(f"A run is going. Busy: {busy}", cli_here("status", out).stdout))
        wait_for(lambda: re.search(r"Dask dashboard: http://127\.0\.0\.1:\d+/status", driver.log))
        driver.signal_all(signal.SIGINT)
        assert driver.wait() == 130
        assert re.search(f"Stopped while busy: {busy}", driver.log) and "Traceback" not in driver.log
    assert "Busy" not in cli_here("status", out).stdout
    assert cli_here("rerun", out, "--scheduler", scheduler).returncode == 0
    assert rows(out).equals(undisturbed)


def test_a_short_run_prints_no_link(tmp_path, cli_here, run, scheduler, monkeypatch):
    monkeypatch.setattr("broydenlab._scheduling.pool._WORTH_WATCHING_SECONDS", HOUR)
    said = cli_here(*run, "--out", tmp_path / "out", "--scheduler", scheduler).stderr
    assert "Computed 200 runs" in said and "dashboard" not in said and "bokeh" not in said


@pytest.fixture
def said(monkeypatch):
    lines = []
    monkeypatch.setattr(progress, "say", lines.append)
    for name in ("_SILENCE_SECONDS", "_WORTH_NAMING_SECONDS", "_LOOK_EVERY"):
        monkeypatch.setattr(progress, name, 0.01)
    return lines


def test_single_says_what_it_is_busy_with(said, monkeypatch):
    def interrupted(*_, **__):
        wait_for(lambda: said)
        raise KeyboardInterrupt

    monkeypatch.setattr("broydenlab._analysis.one_run.single.trace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        broydenlab.single("example1", start=["0.1", "0.1"])
    assert re.match(r"No result for \d+ s\. Busy: the run of bmp on example1, .*--max-iterations", said[0])
    assert any(line.startswith("Stopped while busy: the run of bmp on example1") for line in said)


def test_certify_names_the_run_that_it_is_busy_with(said, tmp_path, make_folder, scheduler, monkeypatch):
    from broydenlab._certification.certifying import attempt

    heard = tmp_path / "heard"

    def waiting(item):
        while not heard.exists():
            time.sleep(0.02)
        return attempt(item)

    monkeypatch.setattr("broydenlab._certification.certifying.attempt", waiting)
    monkeypatch.setattr(progress, "say", lambda line: (said.append(line), heard.touch()))
    folder = make_folder(problem="example1", series=1, j=3, runs=1, tol="1e-20")
    assert broydenlab.certify(folder, scheduler=scheduler, progress=False)["verdict"].tolist() == ["proved"]
    assert re.match(r"No proof has ended for \d+ s\. Busy: example1-bmp-\w+, run 0, for \d+ s", said[0])


def test_work_that_hangs_is_stopped_and_its_thread_is_not_used_again():
    threads = []

    def for_ever():
        threads.append(threading.current_thread())
        while True:
            time.sleep(0.01)

    assert watched(for_ever, math.inf, lambda: not threads)[0] == "hung"
    wait_for(lambda: not threads[0].is_alive())
    assert watched(lambda: 5, HOUR) == ("done", 5)


def test_memory_stays_level_from_shard_to_shard():
    """With a thread for each, the caches of FLINT would take 30 MB."""
    from flint import arb

    from broydenlab.problems._door import precision

    def shard():
        with precision(500):
            return arb(3).bessel_j(0) + arb("2.5").gamma(), threading.current_thread()

    thread, before = watched(shard, HOUR)[1][1], psutil.Process().memory_info().rss
    assert {watched(shard, HOUR)[1][1] for _ in range(200)} == {thread}
    assert psutil.Process().memory_info().rss - before < 10e6
