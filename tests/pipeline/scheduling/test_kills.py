"""Real signals to real processes. The rows are always those of an undisturbed run."""

import random
import re
import signal
import time

import pytest
from real_processes import Driver, dask_scheduler, dask_worker, listeners, rows, stored, wait_for


def test_workers_killed_while_starting_and_while_working_are_replaced(tmp_path, run, faulty, undisturbed):
    out, gate, chance = tmp_path / "out", tmp_path / "gate", random.Random(1)
    env = faulty(PACE=0.01, GATE=gate)
    with Driver(*run, "--out", out, "--workers", 1, "--shard-size", 10, env=env) as driver:
        wait_for(lambda: driver.kill_a_worker(chance))
        for count in (1, 5):
            driver.wait_for_shards(out, count)
            time.sleep(chance.uniform(0, 0.2))
            wait_for(lambda: driver.kill_a_worker(chance))
        gate.touch()
        assert driver.wait() == 0, driver.log
        assert "Traceback" not in driver.log
    assert rows(out).equals(undisturbed)


def test_a_killed_driver_leaves_no_worker_and_is_resumed(
    tmp_path, cli_here, run, faulty, undisturbed, scheduler
):
    out, chance = tmp_path / "out", random.Random(2)
    env = faulty(PACE=0.01, GATE=tmp_path / "never")
    with Driver(*run, "--out", out, "--workers", 2, "--shard-size", 7, env=env) as driver:
        driver.wait_for_shards(out)
        time.sleep(chance.uniform(0, 0.3))
        driver.process.kill()
        driver.wait()
        assert not driver.survivors()
    kept = {path: path.stat().st_mtime_ns for path in stored(out)}
    assert cli_here(*run, "--out", out, "--shard-size", 30, "--scheduler", scheduler).returncode == 0
    assert rows(out).equals(undisturbed)
    assert {path: path.stat().st_mtime_ns for path in kept} == kept


def test_a_killed_scheduler_ends_the_run_clearly(tmp_path, cli_here, run, faulty, undisturbed, scheduler):
    out = tmp_path / "out"
    with (
        dask_scheduler(tmp_path) as (doomed, file),
        dask_worker(file, env=faulty(PACE=0.01, GATE=tmp_path / "never")),
        Driver(*run, "--out", out, "--scheduler", file, "--shard-size", 10) as driver,
    ):
        driver.wait_for_shards(out)
        time.sleep(random.Random(3).uniform(0, 0.5))
        doomed.kill()
        assert driver.wait() == 1
        assert "connection to the Dask scheduler is lost" in driver.log
        assert "Traceback" not in driver.log
    assert cli_here("rerun", out, "--scheduler", scheduler).returncode == 0
    assert rows(out).equals(undisturbed)


@pytest.mark.parametrize("how", ["ctrl-c", "sigterm"])
def test_a_signal_stops_everything_in_the_middle_of_a_shard(
    how, tmp_path, cli_here, run, faulty, undisturbed
):
    out = tmp_path / "out"
    env = faulty(GATE=tmp_path / "never")  # a shard that never ends: the run must not wait for it
    with Driver(*run, "--out", out, "--workers", 1, "--shard-size", 50, env=env) as driver:
        driver.wait_for_shards(out, 2)

        report = cli_here("status", out)
        assert report.returncode == 1
        assert "100 of 200 runs are done. A run is going." in report.stdout
        addresses = listeners(driver.members())
        assert addresses and all(address.is_loopback for address in addresses)
        assert not any("pandas" in m.path for worker in driver.workers() for m in worker.memory_maps())

        if how == "ctrl-c":
            driver.signal_all(signal.SIGINT)
        else:
            driver.process.terminate()
        assert driver.wait() == 130
        assert not driver.survivors()
        assert re.search(r"50 of 200 runs \(25%\), [\d.,]+ runs/s, \d+:\d\d:\d\d left", driver.log)
        assert "Traceback" not in driver.log
    assert "A run is going" not in cli_here("status", out).stdout
    assert rows(out).equals(undisturbed[:100])


def test_ctrl_c_while_the_workers_start(tmp_path, run):
    with Driver(*run, "--out", tmp_path / "out", "--workers", 2, fresh=True) as driver:
        wait_for(driver.workers)
        driver.signal_all(signal.SIGINT)
        assert driver.wait() == 130
        assert not driver.survivors()
        assert "Traceback" not in driver.log


def test_two_runs_with_different_shard_sizes_never_double_a_row(tmp_path, run, faulty, undisturbed):
    out, gate = tmp_path / "out", tmp_path / "gate"
    command, env = [*run, "--out", out, "--workers", 1, "--shard-size"], faulty(PACE=0.005, GATE=gate)
    with Driver(*command, 7, env=env) as one, Driver(*command, 11, env=env) as other:
        wait_for(lambda: len(list(out.glob("_broydenlab/running-*"))) == 2 and stored(out))
        gate.touch()
        while one.process.poll() is None or other.process.poll() is None:
            assert rows(out)["run"].is_unique
            time.sleep(0.2)
        assert (one.wait(), other.wait()) == (0, 0), one.log + other.log
    assert rows(out).equals(undisturbed)
