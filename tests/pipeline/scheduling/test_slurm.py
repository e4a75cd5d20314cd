"""Against the real single-node SLURM that `scripts/slurm` starts; skipped anywhere else."""

import os
import re
import shlex
import signal
import subprocess
import sys

import psutil
import pytest
from real_processes import Driver, listeners, rows, wait_for

pytestmark = pytest.mark.skipif(not os.environ.get("BROYDENLAB_TEST_SLURM"), reason="needs scripts/slurm")


def queue_is_empty():
    return not subprocess.check_output(["squeue", "--noheader"])


def batch(logs, *options):
    options = (*options, f"log_directory={logs}")
    return ["--cluster", "slurm", *(word for option in options for word in ("--cluster-option", option))]


def slurm_processes():
    """Those of this SLURM: its daemons, its jobs and this test."""
    everything = psutil.process_iter(["environ"])
    return [p for p in everything if (p.info["environ"] or {}).get("SLURM_CONF") == os.environ["SLURM_CONF"]]


@pytest.mark.parametrize(("jobs", "cores"), [(2, 1), (1, 2)])
def test_jobs_are_replaced_at_their_wall_time(jobs, cores, tmp_path, run, faulty, undisturbed):
    out, flags = tmp_path / "out", batch(tmp_path / "logs", "walltime=00:01:00", f"cores={cores}")
    with Driver(
        *run, "--out", out, *flags, "--jobs", jobs, "--shard-size", 5, env=faulty(PACE=0.7)
    ) as driver:
        driver.wait_for_shards(out, 4)
        addresses = listeners(slurm_processes())
        assert addresses and all(address.is_loopback for address in addresses)
        assert driver.wait() == 0, driver.log
        assert "Traceback" not in driver.log
    logs = [path.read_text() for path in (tmp_path / "logs").glob("*.err")]
    assert len(logs) > jobs and any("lifetime" in log for log in logs)
    assert rows(out).equals(undisturbed)
    wait_for(queue_is_empty, 30)


def test_tls_on_a_named_interface_with_two_workers_a_job(tmp_path, cli, run, undisturbed):
    flags = batch(tmp_path / "logs", "interface=lo", "cores=2", f"shared_temp_directory={tmp_path}")
    assert cli(*run, "--out", tmp_path / "out", *flags, "--shard-size", 20).returncode == 0
    assert any("tls://" in path.read_text() for path in (tmp_path / "logs").glob("*.err"))
    assert rows(tmp_path / "out").equals(undisturbed)
    wait_for(queue_is_empty, 30)


def test_ctrl_c_cancels_the_jobs(tmp_path, run, faulty):
    out, env = tmp_path / "out", faulty(GATE=tmp_path / "never")
    with Driver(*run, "--out", out, *batch(tmp_path / "logs"), "--shard-size", 20, env=env) as driver:
        driver.wait_for_shards(out)
        driver.signal_all(signal.SIGINT)
        assert driver.wait() == 130
        assert "Traceback" not in driver.log
    wait_for(queue_is_empty, 60)


def test_a_job_with_little_memory_goes_on(tmp_path, cli, run, undisturbed):
    flags = batch(tmp_path / "logs", "memory=120MiB")
    assert cli(*run, "--out", tmp_path / "out", *flags).returncode == 0
    assert rows(tmp_path / "out").equals(undisturbed)


def test_a_shard_that_is_longer_than_a_job_is_split(tmp_path, cli, run, faulty, undisturbed):
    flags = [*batch(tmp_path / "logs", "walltime=00:00:20"), "--shard-size", 200]
    assert cli(*run, "--out", tmp_path / "out", *flags, env=faulty(PACE=0.2)).returncode == 0
    assert rows(tmp_path / "out").equals(undisturbed)


def test_a_run_that_is_longer_than_a_job_fails_alone(tmp_path, cli, run, faulty, undisturbed):
    flags = [*batch(tmp_path / "logs", "walltime=00:00:20"), "--shard-size", 16]
    result = cli(*run, "--out", tmp_path / "out", *flags, env=faulty(FAULTS="hang:131"))
    assert result.returncode == 1
    assert re.search(r"Failed: .*, run 131: .*--cluster-option walltime", result.stderr)
    assert rows(tmp_path / "out").equals(undisturbed.drop(131).reset_index(drop=True))


def test_a_job_that_the_queue_refuses(tmp_path, cli, run):
    result = cli(*run, "--out", tmp_path / "out", *batch(tmp_path / "logs", "queue=nowhere"))
    assert result.returncode == 2 and "invalid partition" in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_job_array(tmp_path, run, undisturbed):
    command = shlex.join(map(str, [sys.executable, "-m", "broydenlab", *run, "--out", tmp_path / "out"]))
    script = f'{command} --slice "$SLURM_ARRAY_TASK_ID/3"'
    subprocess.run(["sbatch", "--wait", "--array=1-3", "--wrap", script], cwd=tmp_path, check=True)
    assert rows(tmp_path / "out").equals(undisturbed)
