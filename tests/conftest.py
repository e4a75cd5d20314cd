"""What all tests share: the real command, a real cluster, and small folders made without Dask."""

import gc
import os
import subprocess
from pathlib import Path

import forking
import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads wait by spinning, which starves other tests

# Dask's housekeeping would keep an idle worker busy for the length of the session.
IDLE = {
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "5s",
    "DASK_DISTRIBUTED__ADMIN__TICK__LIMIT": "1h",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "1h",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
    "DASK_DISTRIBUTED__SCHEDULER__ACTIVE_MEMORY_MANAGER__START": "False",
    "DASK_DISTRIBUTED__SCHEDULER__WORK_STEALING": "False",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}


def pytest_collection_finish():
    """All that is imported by now stays, so the garbage collector need not search it again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_terminal_summary(terminalreporter):
    """The tests take each kind of lanes that this machine can run, and pass without the others."""
    try:
        from broydenlab.solvers._engines.native.player import VERSIONS
    except ImportError:
        VERSIONS = ()
    sources = Path(__file__).parents[1].glob("solvers/_engines/native/c/lanes_*.c")
    untested = sorted({source.stem.removeprefix("lanes_") for source in sources} - set(VERSIONS))
    terminalreporter.write_line(f"Lanes not tested, as this machine cannot run them: {', '.join(untested)}.")


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory):
    """The address of a real scheduler with one worker, for tests that need workers but do not start them.

    The worker has a directory of its own, and none of the tests' files.
    """
    import json

    from real_processes import dask_scheduler, dask_worker

    home = tmp_path_factory.mktemp("cluster")
    with (
        dask_scheduler(home, env=IDLE) as (_, file),
        dask_worker(file, "--memory-limit", 0, env=IDLE, cwd=home),
    ):
        yield json.loads(file.read_text())["address"]


@pytest.fixture
def in_own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def piloted(monkeypatch):
    """Even a cell's first runs take the pilot's schedule, the lowest precision that a campaign would try."""
    monkeypatch.setattr("broydenlab._campaign.rows._UNPILOTED", 0)


@pytest.fixture
def undrawn(monkeypatch):
    """A report's figures are made, but not laid out and drawn, which is most of its time."""
    monkeypatch.setattr("broydenlab._verbs.report.page.compact_svg", lambda *_: b"<svg/>")


@pytest.fixture(scope="session")
def cli():
    """`cli("table", folder)` runs the command in a new process and returns the CompletedProcess.

    `env` adds to the environment, and `fresh=True` has the process load its own libraries. A traceback on
    standard error fails the test, unless `traceback=True`.
    """

    def run(*arguments, traceback=False, **options):
        result = forking.run("-m", "broydenlab", *arguments, **options)
        assert traceback or "Traceback (most recent call last)" not in result.stderr, result.stderr
        return result

    return run


@pytest.fixture
def cli_here(capsys):
    """Like `cli`, but in this process: quick, for commands that start no workers."""
    from broydenlab._cli import dispatch

    def run(*arguments):
        capsys.readouterr()
        words = [str(argument) for argument in arguments]
        status = dispatch(words)
        return subprocess.CompletedProcess(words, status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def make_folder(tmp_path_factory):
    """`make_folder(problem="example1", series=1, j=3, runs=50)` computes a new folder and returns its path.

    The keywords are those of `build_campaign`, and `out`, `engine` and `shard_size`.
    """

    def make(file=None, *, out=None, engine="auto", shard_size=None, **settings):
        from broydenlab._campaign.building import build_campaign
        from broydenlab._scheduling.execute import compute_here

        out = out or tmp_path_factory.mktemp("folder") / "out"
        campaign = build_campaign(file, **settings)
        assert compute_here(campaign, out, engine=engine, shard_size=shard_size, progress=False).complete
        return out

    return make
