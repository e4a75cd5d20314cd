"""A cluster on this machine: closed to its other users, one process per core, quick to start and to stop."""

import asyncio
import logging
import os
import signal
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

import dask
from distributed import Client, Nanny, SpecCluster
from distributed.core import Status

from broydenlab._scheduling.nannies import Scheduler
from broydenlab._scheduling.pool import ANY_LOOPBACK_PORT, LOOPBACK, OWN_CLUSTER_CONFIG, ClusterError, Pool
from broydenlab._scheduling.privacy import private_directory, temporary_keys
from broydenlab._scheduling.signals import undisturbed
from broydenlab._scheduling.worker import Worker

_CONFIG = {
    # A worker that is silent for this long is replaced, unless it computes.
    "distributed.scheduler.worker-ttl": "30s",
    # Dask's low threshold makes every large NumPy array a fresh mapping.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}
# Nannies set these in the driver's own environment. The first also holds Arrow to one thread.
_SET_BY_NANNIES = (
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "PYTHONHASHSEED",
    "__DASK_PARENT_PID",
)
_STARTS = 5
_LAST_WRITE_SECONDS = 2
_ADVICE = "check that this machine has memory to spare and a writable temporary folder"


class _Crew:
    """The nannies of one cluster."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.nannies: list[_Nanny] = []
        self.dismissed = False
        self.cause = "each process died at once"

    def check(self) -> None:
        if sum(nanny.status in (Status.closed, Status.failed) for nanny in self.nannies) == self.size:
            raise ClusterError(f"No worker could be started ({self.cause}); {_ADVICE}")

    async def dismiss(self, scheduler: Scheduler) -> None:
        """The scheduler stops writing before any worker dies, and all are dead before it closes."""
        self.dismissed = True
        scheduler.handlers["register-worker"] = lambda comm, **_: comm.abort()
        streams = [*scheduler.stream_comms.values(), *scheduler.client_comms.values()]
        for stream in streams:
            stream.please_stop = True
            stream.waker.set()
        with suppress(TimeoutError):
            written = asyncio.gather(*(stream.stopped.wait() for stream in streams if stream.comm))
            await asyncio.wait_for(written, _LAST_WRITE_SECONDS)
        for nanny in self.nannies:
            nanny.kill_at_once()
        await asyncio.gather(*(nanny.dismiss() for nanny in self.nannies))


class _Nanny(Nanny):
    """Workers hold nothing worth saving, so they are killed rather than asked to finish their shard."""

    def __init__(self, *arguments: Any, crew: _Crew, **options: Any) -> None:
        options["worker_class"] = Worker
        super().__init__(*arguments, **options)
        self._crew = crew
        crew.nannies.append(self)

    def __await__(self) -> Generator[Any, None, "_Nanny"]:
        """A worker that is dismissed while it starts has not failed, and the crew reports one that has."""
        with suppress(RuntimeError):
            yield from super().__await__()
        return self

    async def dismiss(self) -> None:
        while self.status in (Status.init, Status.starting):
            self.kill_at_once()  # its process may not exist yet
            await asyncio.sleep(0.01)
        await self.close()

    async def _on_worker_exit(self, exitcode: int) -> None:
        if not self._crew.dismissed:  # or else there is no death to report, and no worker to replace
            await super()._on_worker_exit(exitcode)

    async def instantiate(self) -> Status:
        status = Status.stopped
        # Dask itself replaces a worker only once it has run, not when it is killed while it starts.
        for _ in range(_STARTS if self.status != Status.running else 1):
            if status != Status.running and not self._crew.dismissed:
                try:
                    status = await super().instantiate()
                except Exception as error:
                    self._crew.cause = repr(error.__cause__ or error)
                    raise
        return status

    async def kill(self, timeout: float = 5, reason: str = "nanny-kill") -> None:
        self.kill_at_once()
        await super().kill(timeout, reason)

    def kill_at_once(self) -> None:
        with suppress(ProcessLookupError, AttributeError, ValueError):  # it is ending at this moment
            if pid := self.pid:
                os.kill(pid, signal.SIGKILL)


@contextmanager
def local_pool(workers: int, most: int) -> Iterator[Pool]:
    """It starts with `workers`, and can grow to `most`."""
    crew = _Crew(workers)

    def hire(useful: int) -> int:
        if min(useful, most) > crew.size:
            crew.size = min(useful, most)
            cluster.scale(crew.size)
        return crew.size

    with ExitStack() as stack:
        try:
            with undisturbed():
                cluster, client = _start(stack, crew)
            link = f"{cluster.dashboard_link}?token={cluster.scheduler.token}"
            yield Pool(
                client, _ADVICE, link, workers, patience=30, own=True, check_workers=crew.check, hire=hire
            )
        finally:
            with undisturbed():
                stack.close()


def _start(stack: ExitStack, crew: _Crew) -> tuple[SpecCluster, Client]:
    """The stack then closes the workers, the client and the scheduler, in that order."""
    scratch = stack.enter_context(private_directory(dask.config.get("temporary-directory", None)))
    stack.enter_context(dask.config.set(OWN_CLUSTER_CONFIG | _CONFIG | {"temporary-directory": scratch}))
    stack.enter_context(_environment_restored())
    stack.enter_context(_main_script_hidden())
    keys, quiet = temporary_keys(), logging.CRITICAL  # the driver reports a worker's death in its own words
    place = {"host": LOOPBACK, "protocol": "tls://", "security": keys}
    # The ssl module reads keys only from files, and a worker may be killed before it has deleted its copy.
    worker = {"nthreads": 1, "memory_limit": 0, "silence_logs": quiet, "env": {"TMPDIR": scratch}}
    with _deaf_to_ctrl_c():
        cluster = SpecCluster(
            scheduler={
                "cls": Scheduler,
                "options": place | {"dashboard": True, "dashboard_address": ANY_LOOPBACK_PORT},
            },
            worker={"cls": _Nanny, "options": place | worker | {"crew": crew}},
            security=keys,
            silence_logs=quiet,
        )
        stack.callback(cluster.close)
        client = stack.enter_context(closing(Client(cluster, set_as_default=False)))
        stack.callback(cluster.sync, crew.dismiss, cluster.scheduler)
        cluster.scale(crew.size)  # returns at once: tasks are handed in while the workers start
    return cluster, client


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Threads started in here block SIGINT, and so do the workers that they spawn.

    A terminal sends Ctrl-C to them all; the driver alone should act on it.
    """
    resource_tracker.ensure_running()  # started later, it would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep spawned workers from running the user's script again, so it needs no `__main__` guard.

    What the script defines reaches them by value, through cloudpickle.
    """
    names = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {name: names[name] for name in ("__file__", "__spec__") if name in names}
    names.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        names.update(hidden)


@contextmanager
def _environment_restored() -> Iterator[None]:
    before = {name: os.environ.get(name) for name in (*_SET_BY_NANNIES, "PYTHONSAFEPATH")}
    # Until it has the driver's path, a new process would take a user's signal.py here for Python's own.
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
