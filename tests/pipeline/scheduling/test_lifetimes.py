"""Workers that are silent, paused or retired, and what a killed driver leaves."""

import ctypes
import os
import signal
import time
from contextlib import closing

import forking
import pytest
from distributed import Client
from real_processes import dask_scheduler, dask_worker, wait_for

from broydenlab._scheduling import nannies
from broydenlab._scheduling.batch import cluster_settings
from broydenlab._scheduling.connection import open_pool
from broydenlab._scheduling.flight import Flight, Outlasted
from broydenlab._scheduling.options import Options
from broydenlab._scheduling.pool import Pool
from broydenlab._scheduling.privacy import private_directory
from broydenlab._scheduling.task import version_mismatch
from broydenlab._storage.folder import Folder
from broydenlab._storage.manifest import library_versions


def test_a_silent_worker_is_replaced_only_if_it_does_not_compute(tmp_path, monkeypatch):
    def hold_the_gil():
        ctypes.PyDLL(None).creat(os.fsencode(tmp_path / "holding"), 0o600)
        sum(range(10**15))

    async def after_a_long_silence(worker):
        worker.last_seen = 0.0
        await scheduler.check_worker_ttl()

    async def restart(addresses, **_):
        replaced.extend(addresses)

    with open_pool(Options(workers=1, progress=False)) as pool:
        cluster, replaced = pool.client.cluster, []
        pool.client.wait_for_workers(1)
        scheduler, (pid,) = cluster.scheduler, pool.client.run(os.getpid).values()
        (worker,) = scheduler.workers.values()
        monkeypatch.setattr(scheduler, "restart_workers", restart)
        _held = pool.client.submit(hold_the_gil)
        wait_for((tmp_path / "holding").exists)
        scheduler._silences[worker.address] = nannies._Silence(0.0, 0.0, 0.0, excused_at=0.0)
        cluster.sync(after_a_long_silence, worker)
        assert not replaced
        os.kill(pid, signal.SIGSTOP)
        wait_for(lambda: cluster.sync(after_a_long_silence, worker) or replaced)
        assert replaced == [worker.address]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    with dask_scheduler(tmp_path_factory.mktemp("scheduler")) as (_, file):
        yield file


def test_a_task_that_outlasts_its_worker_is_not_handed_on_for_ever(file):
    with Client(scheduler_file=str(file), set_as_default=False) as client, dask_worker(file):
        pool = Pool(client, "", own=True, lifetime=0.1)
        with closing(Flight(pool, "test")) as flight:
            flight.submit("long", time.sleep, 1000)
            flight.submit("behind it", time.sleep, 1000)
            wait_for(lambda: pool.size() and pool.present)
            wait_for(lambda: list(flight.ended()) or flight.running())
            assert [label for label, _ in flight.running()] == ["long"]
            client.retire_workers(list(pool.threads), close_workers=False)
            with pytest.raises(Outlasted, match="--cluster-option walltime"):
                wait_for(lambda: [flight.result(future) for _, future in flight.ended()])
            assert list(flight.labels.values()) == ["behind it"]


def test_a_result_on_a_worker_that_cannot_answer_does_not_hold_up_the_driver(file):
    with (
        Client(scheduler_file=str(file), set_as_default=False) as client,
        dask_worker(file) as worker,
        closing(Flight(Pool(client, ""), "test")) as flight,
    ):
        flight.submit("one", abs, -1)
        wait_for(next(iter(flight.labels)).done)
        worker.signal_all(signal.SIGSTOP)
        assert not any(list(flight.ended()) for _ in range(3))
        worker.signal_all(signal.SIGCONT)
        assert wait_for(lambda: [flight.result(future) for _, future in flight.ended()]) == [1]


def test_a_paused_worker_is_reported_and_those_of_batch_jobs_never_pause(file):
    with (
        Client(scheduler_file=str(file), set_as_default=False) as client,
        dask_worker(file, "--memory-limit", "20MiB"),
    ):
        said = []
        pool = Pool(client, "", patience=0.1, note=said.append)
        wait_for(lambda: pool.size() and any("Memory is short" in line for line in said))
    assert "20 MiB" in said[-1] and "--memory-limit" in said[-1]
    assert "--memory-limit 0" in " ".join(cluster_settings("slurm", ["memory=165MiB"])["worker_extra_args"])


def test_the_scratch_folder_of_a_killed_driver_is_removed_and_no_other(tmp_path):
    code = (
        "import os, sys; from broydenlab._scheduling.privacy import private_directory\n"
        "with private_directory(sys.argv[1]) as path: open(path + '/key', 'w'); os.kill(os.getpid(), 9)"
    )
    assert forking.run("-c", code, tmp_path).returncode == -signal.SIGKILL
    (killed,) = tmp_path.iterdir()
    (elsewhere := tmp_path / f".broydenlab-{'0' * 12}-{killed.name.split('-')[2]}-abc").mkdir()
    with private_directory(tmp_path) as live, private_directory(tmp_path):
        assert os.path.exists(live) and elsewhere.exists() and not killed.exists()


def test_the_version_of_flint_is_recorded_and_compared(make_folder, cell):
    import flint

    assert Folder.open(make_folder(**cell)).manifest.versions[0]["python-flint"] == flint.__version__
    assert "python-flint" in version_mismatch(library_versions() | {"python-flint": "0.1.0"})
