"""Getting workers: the user's client, a running scheduler, batch jobs, or this machine's cores."""

import asyncio
import json
import logging
import os
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import distributed
from dask.system import CPU_COUNT
from distributed import Client, Security, rpc
from distributed.comm import get_address_host_port
from distributed.utils import silence_logging_cmgr

from broydenlab._scheduling.options import Options
from broydenlab._scheduling.pool import Pool, unfit_worker
from broydenlab._scheduling.remote import on_every_worker
from broydenlab._scheduling.signals import heed_interrupt
from broydenlab._scheduling.task import version_mismatch
from broydenlab._storage.errors import FolderError
from broydenlab._storage.manifest import library_versions
from broydenlab.problems import InputError

_CONNECT_SECONDS = 10
_ASK_SECONDS = 3  # for an answer from a scheduler that may well be gone
_OUTAGE_SECONDS = 600
_IF_WORKERS_DIE = (
    "check that they have memory to spare, and with many unknowns raise distributed.scheduler.worker-ttl, "
    "as one call of FLINT can keep a worker silent for minutes"
)


class _Client(Client):
    """Dask leaves a client that failed to connect half open, and it then holds up the process's exit."""

    def start(self, **keywords: Any) -> None:
        try:
            super().start(**keywords)
        except BaseException:
            self.close_briefly()
            raise

    def close_briefly(self) -> None:
        with suppress(OSError):  # includes the timeout, when the scheduler is gone
            self.close(timeout=2)


@contextmanager
def open_pool(options: Options, useful_workers: int | None = None) -> Iterator[Pool]:
    """What is started here is stopped on leaving; a user's own client and scheduler are left running."""
    with ExitStack() as stack:
        if options.client is not None:
            pool = _checked(options.client)
        elif options.scheduler is not None:
            pool = stack.enter_context(_scheduler_pool(os.fspath(options.scheduler)))
        elif options.cluster is not None:
            from broydenlab._scheduling.batch import batch_pool

            pool = stack.enter_context(
                batch_pool(options.cluster, options.cluster_options, options.jobs or 1)
            )
        else:
            from broydenlab._scheduling.local import local_pool

            # The slices of a job array share their nodes with each other.
            most = options.workers or (1 if options.slice else CPU_COUNT)
            pool = stack.enter_context(local_pool(options.workers or min(useful_workers or most, most), most))
        if pool.own and options.shard_timeout:
            pool.client.cluster.scheduler.longest_silence = options.shard_timeout
        if options.progress:
            _announce(pool)
        yield pool


def _announce(pool: Pool) -> None:
    with suppress(KeyError):  # a scheduler without a dashboard
        missing = " (its plots need `pip install bokeh`)" if pool.own and not find_spec("bokeh") else ""
        pool.announcement = f"Dask dashboard: {pool.dashboard or pool.client.dashboard_link}{missing}"


def _checked(client: Client) -> Pool:
    for answer in on_every_worker(client, version_mismatch, library_versions()).values():
        if isinstance(answer, str):
            raise InputError(answer)
        if isinstance(answer, Exception) and not isinstance(answer, OSError):  # OSError: it has just left
            raise unfit_worker(answer)
    advice = f"start some with `dask worker {client.scheduler.address} --nthreads 1`"
    return Pool(client, advice, if_workers_die=_IF_WORKERS_DIE)


@contextmanager
def _scheduler_pool(scheduler: str) -> Iterator[Pool]:
    """TLS settings come from Dask's own configuration."""
    is_file = os.path.isfile(scheduler) or scheduler.endswith(".json")
    address = _address_in(Path(scheduler).expanduser()) if is_file else scheduler.strip()
    if ":" not in address:
        raise InputError(f"--scheduler takes an address such as tcp://HOST:8786 or a file, not {address!r}.")
    with silence_logging_cmgr(logging.CRITICAL):
        try:
            client = _Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # between two versions of Dask it can be of any kind
            raise _other_dask(address, error) or InputError(
                f"No Dask scheduler answers at {address} ({_cause(error)}); "
                "check the address and Dask's TLS settings."
            ) from error

        def reconnect() -> Client | None:
            nonlocal client
            client.close_briefly()
            if fresh := _client_again(address):
                client = fresh
            return fresh

        try:
            yield replace(_checked(client), reconnect=reconnect)
        except Exception as error:
            if not isinstance(error, InputError | FolderError) and (mismatch := _other_dask(address, error)):
                raise mismatch from error
            raise
        finally:
            client.close_briefly()


def _client_again(address: str) -> _Client | None:
    """Silence may be a link that is down, and is waited out. A refusal means that the scheduler has ended."""
    deadline = time.monotonic() + _OUTAGE_SECONDS
    while time.monotonic() < deadline:
        heed_interrupt()
        try:
            socket.create_connection(get_address_host_port(address), _ASK_SECONDS).close()
            return _Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except ConnectionRefusedError:
            break
        except OSError:
            time.sleep(1)
        except Exception:  # what answers there now is no scheduler for this client
            break
    return None


def _cause(error: Exception) -> str:
    return " ".join(str(error).split()).partition("; ")[0].rstrip(".") or type(error).__name__


def _other_dask(address: str, error: Exception) -> InputError | None:
    """Versions that differ often work together, so this is asked only once something has failed.

    It uses a bare connection, which all versions understand, as a client may not get that far.
    """

    async def ask() -> str:
        async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
            return (await scheduler.versions())["packages"]["distributed"]

    with suppress(Exception), ThreadPoolExecutor(1) as thread:  # a notebook's thread has a loop already
        theirs = thread.submit(asyncio.run, asyncio.wait_for(ask(), _ASK_SECONDS)).result()
        if theirs != distributed.__version__:
            return InputError(
                f"The scheduler at {address} runs Dask {theirs} and this process {distributed.__version__}, "
                f"which may be why they fail together ({_cause(error)}); "
                "install the same dask and distributed on every machine."
            )
    return None


def _address_in(file: Path) -> str:
    """A scheduler that was started a moment ago may not have written its file yet."""
    deadline = time.monotonic() + _CONNECT_SECONDS
    while not (file.exists() and file.stat().st_size) and time.monotonic() < deadline:
        time.sleep(0.1)
    try:
        return str(json.loads(file.read_bytes())["address"])
    except (OSError, ValueError, LookupError, TypeError):
        state = "names no scheduler" if file.exists() else "does not exist"
        raise InputError(
            f"{file} {state}; give the file that `dask scheduler --scheduler-file` writes."
        ) from None
