"""Workers as SLURM or PBS jobs, through dask-jobqueue: as many as there is work for, renewed in time."""

import json
import logging
import re
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from importlib import import_module
from typing import Any

import dask
from distributed import Client

from broydenlab._campaign.typed.values import whole
from broydenlab._scheduling.nannies import Scheduler
from broydenlab._scheduling.pool import ANY_LOOPBACK_PORT, LOOPBACK, OWN_CLUSTER_CONFIG, Pool
from broydenlab._scheduling.privacy import private_directory, temporary_keys
from broydenlab._scheduling.signals import undisturbed
from broydenlab._scheduling.turnover import Renewing, marking_refusals
from broydenlab._scheduling.worker import Worker
from broydenlab.problems import InputError
from broydenlab.problems._door import quoted

_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}
# A worker retires at this share of the wall time, give or take the stagger, and its job is replaced.
_LIFETIME, _STAGGER = 0.85, 0.05
_MORE_MEMORY = "if memory is short, raise --cluster-option memory"


@contextmanager
def batch_pool(system: str, given: Mapping[str, Any] | Iterable[str] | None, jobs: int) -> Iterator[Pool]:
    kind = cluster_class(system)
    settings = cluster_settings(system, given)
    command = kind.job_cls.submit_command
    if not shutil.which(command):
        raise InputError(f"There is no `{command}` here; use --cluster {system} on a node that submits jobs.")
    advice = f"the jobs may be queued; if they run, see their logs ({_MORE_MEMORY})"
    if settings["scheduler_options"].get("host") == LOOPBACK:
        advice += ", and note that other nodes reach the scheduler only with --cluster-option interface=NAME"
    with ExitStack() as stack:
        try:
            with undisturbed():
                cluster, client = _start(stack, kind, settings)
                _submit_first_job(cluster)
            # A job is given back only after half a minute without work, since a new one must queue.
            cluster.adapt(Renewing, minimum_jobs=1, maximum_jobs=jobs, target_duration="1s", wait_count=30)
            link = f"{cluster.dashboard_link}?token={cluster.scheduler.token}"
            yield Pool(
                client,
                advice,
                link,
                jobs * settings["cores"],
                patience=15,
                own=True,
                queued=True,
                lifetime=(_LIFETIME - _STAGGER) * _seconds(settings["walltime"]),
                if_workers_die=_MORE_MEMORY,
            )
        finally:
            with undisturbed():
                stack.close()


def _start(stack: ExitStack, kind: Any, settings: dict[str, Any]) -> tuple[Any, Client]:
    stack.enter_context(dask.config.set(OWN_CLUSTER_CONFIG))
    try:
        if settings["security"] is True:
            home = stack.enter_context(private_directory(settings["shared_temp_directory"]))
            stack.enter_context(dask.config.set({"temporary-directory": home}))
            settings = settings | {"security": temporary_keys(), "shared_temp_directory": home}
        cluster = kind(job_cls=marking_refusals(kind.job_cls), scheduler_cls=Scheduler, **settings)
    except (ValueError, TypeError, ImportError, OSError, RuntimeError) as error:
        cause = str(error).splitlines()[0].split(". ")[0]
        raise InputError(f"dask-jobqueue refuses the job ({cause}); see --cluster-option.") from error
    stack.enter_context(closing(cluster))
    return cluster, stack.enter_context(closing(Client(cluster, set_as_default=False)))


def cluster_class(system: str) -> Any:
    if threading.current_thread() is not threading.main_thread():
        raise InputError("dask-jobqueue needs the main thread; call this there, or pass a `client`.")
    handler = signal.getsignal(signal.SIGINT)
    try:
        return getattr(import_module("dask_jobqueue"), _CLASSES[system])
    except ImportError:
        raise InputError("--cluster needs dask-jobqueue; run `pip install 'broydenlab[cluster]'`.") from None
    finally:
        signal.signal(signal.SIGINT, handler)  # the import replaces it with one that exits with status 0


def cluster_settings(system: str, given: Mapping[str, Any] | Iterable[str] | None) -> dict[str, Any]:
    """The cluster's keywords: the user's, then Dask's configuration, then one process per core."""
    pairs = given.items() if isinstance(given, Mapping) else map(_pair, given or ())
    settings = {name.replace("-", "_"): value for name, value in pairs}

    def setting(name: str, default: Any = None) -> Any:
        return settings.get(name, dask.config.get(f"jobqueue.{system}.{name}", None) or default)

    cores = settings["cores"] = whole(setting("cores", 1), "The cluster option cores")
    settings["processes"] = setting("processes", cores)
    settings["memory"] = setting("memory", f"{cores}GiB")
    settings["walltime"] = setting("walltime", "00:30:00")
    settings.setdefault("silence_logs", logging.ERROR)
    scheduler, extra = setting("scheduler_options", {}), setting("worker_extra_args", [])
    if not isinstance(scheduler, Mapping) or not isinstance(extra, list):
        raise InputError(
            "The cluster option scheduler_options takes a JSON object, worker_extra_args a list."
        )
    seconds = _seconds(settings["walltime"])
    worker = ["--lifetime", f"{_LIFETIME * seconds:.0f}s", "--lifetime-stagger", f"{_STAGGER * seconds:.0f}s"]
    worker += ["--worker-class", f"{Worker.__module__}.{Worker.__name__}", "--no-dashboard"]
    # Dask would pause a worker at 80% of the job's memory, for good: it holds nothing that could be spilled.
    worker += ["--memory-limit", "0"]
    settings.setdefault("security", True)  # on loopback too: the node has other users
    settings["local_directory"] = setting("local_directory", "`mktemp -d`")  # a private one, on the node
    if not setting("interface") and not {"host", "interface"} & set(scheduler):
        scheduler = {"host": LOOPBACK, **scheduler}
        worker += ["--host", LOOPBACK]
    if settings.get("security"):
        settings["shared_temp_directory"] = setting("shared_temp_directory", "~")
    else:
        settings["security"] = None  # dask-jobqueue takes False as a wish for TLS
    settings["scheduler_options"] = {"dashboard_address": ANY_LOOPBACK_PORT, **scheduler}
    settings["worker_extra_args"] = worker + extra  # of a repeated flag, the last one counts
    return settings


def _submit_first_job(cluster: Any) -> None:
    """Wait for one submission, since the adaptive loop would only log that the queue refuses it."""

    async def submit() -> None:
        cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster

    try:
        cluster.sync(submit)
    except RuntimeError as error:
        cause = " ".join(str(error).rpartition("stderr:")[2].split())
        raise InputError(f"The queue refuses the job ({cause}); see --cluster-option.") from error


def _pair(text: str) -> tuple[str, Any]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"--cluster-option takes NAME=VALUE, such as cores=16, not {quoted(text)}.")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def _seconds(walltime: object) -> int:
    match = re.fullmatch(r"(?:([0-9]+)-)?([0-9]+):([0-9]{2}):([0-9]{2})", str(walltime))
    days, hours, minutes, seconds = map(int, match.groups("0")) if match else (0, 0, 0, 0)
    if not (total := ((days * 24 + hours) * 60 + minutes) * 60 + seconds):
        raise InputError(f"The wall time must be HH:MM:SS, such as 02:00:00, not {quoted(walltime)}.")
    return total
