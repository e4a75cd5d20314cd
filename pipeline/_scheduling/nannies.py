"""Reaching a worker that cannot answer, through its nanny: the process beside it that has started it."""

import asyncio
import math
import os
import signal
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import psutil
from distributed import Client, rpc
from distributed.metrics import time
from distributed.protocol.pickle import dumps

from broydenlab._scheduling import privacy

_ASK_SECONDS = 10
_WAITING_SECONDS = 300  # for a process that could run and does not, as behind a slow disk: Dask's own limit


@dataclass
class _Silence:
    since: float
    last_computed: float
    processor_seconds: float = math.nan
    excused_at: float = math.nan


class Scheduler(privacy.PrivateScheduler):
    """FLINT holds the GIL throughout a call, which can take minutes, and the worker then sends no heartbeat.

    So a silent worker is taken for dead only if its process has stopped computing too.
    """

    longest_silence = math.inf

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._silences: dict[str, _Silence] = {}

    async def check_worker_ttl(self) -> None:
        silent = [w for w in self.workers.values() if time() - w.last_seen > (self.worker_ttl or 0) / 2]
        self._silences = {worker.address: self._silence_of(worker) for worker in silent}
        alive = await asyncio.gather(*map(self._is_alive, silent))
        for worker, is_alive in zip(silent, alive, strict=True):
            if is_alive:
                worker.last_seen = self._silences[worker.address].excused_at = time()
        await super().check_worker_ttl()

    def _silence_of(self, worker: Any) -> _Silence:
        earlier = self._silences.get(worker.address)
        if earlier and earlier.excused_at == worker.last_seen:
            return earlier
        return _Silence(worker.last_seen, worker.last_seen)

    async def _is_alive(self, worker: Any) -> bool:
        silence = self._silences[worker.address]
        try:
            async with rpc(worker.nanny, connection_args=self.connection_args) as nanny:
                answer = await asyncio.wait_for(nanny.run(function=dumps(_state_of_worker)), _ASK_SECONDS)
            seconds, is_stopped = answer["result"]
        except Exception:  # the nanny is gone or cut off too, or has no worker
            return False
        if seconds > silence.processor_seconds:
            silence.last_computed = time()
        silence.processor_seconds = seconds
        return (
            not is_stopped
            and time() - silence.last_computed < _WAITING_SECONDS
            and time() - silence.since < self.longest_silence
        )


def replace_workers(client: Client, addresses: list[str]) -> None:
    """Their nannies start new ones, which this does not wait for."""
    with suppress(OSError, KeyError):  # they have gone by themselves
        client.run(_kill_worker, workers=addresses, nanny=True, on_error="ignore")


# On a nanny, Dask fills in the argument `dask_worker` with that nanny.


def _state_of_worker(dask_worker: Any) -> tuple[float, bool]:
    process = psutil.Process(int(dask_worker.pid))
    return sum(process.cpu_times()[:2]), process.status() == psutil.STATUS_STOPPED


def _kill_worker(dask_worker: Any) -> None:
    if pid := dask_worker.pid:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
