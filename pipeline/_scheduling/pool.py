"""The workers behind a Dask client, as the driver sees them."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from distributed import Client

from broydenlab._scheduling.progress import say
from broydenlab._scheduling.signals import heed_interrupt
from broydenlab.problems import InputError

# For the clusters that broydenlab starts itself.
OWN_CLUSTER_CONFIG = {
    "distributed.scheduler.allowed-failures": 1,  # the driver retries, and finds the shard to blame
    # Otherwise a worker is given up for good if it happens to be restarting 15 s after an earlier death.
    "distributed.deploy.lost-worker-timeout": "1000d",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
TICK_SECONDS = 0.1  # how soon the driver notices a worker that it is waiting for
_WORTH_WATCHING_SECONDS = 10  # after which a run prints the link to its dashboard
_FRUITLESS = 3  # new connections in a row that may bring no result
LOOPBACK = "127.0.0.1"
ANY_LOOPBACK_PORT = f"{LOOPBACK}:0"


class ClusterError(ConnectionError):
    """The scheduler or the workers are gone. Commands exit with 1."""


@dataclass
class Pool:
    client: Client
    advice: str  # what to do if no worker comes
    dashboard: str | None = None  # its link, if the cluster is broydenlab's own
    capacity: int = 1  # the workers to have tasks ready for, even before they come
    patience: float = 5.0  # seconds without a worker before saying so
    own: bool = False  # whether its workers may be restarted
    queued: bool = False  # whether the workers that make up `capacity` may be long in coming
    check_workers: Callable[[], None] = lambda: None  # raises if none can come any more
    hire: Callable[[int], int] | None = None  # starts workers up to about so many, and says how many
    reconnect: Callable[[], Client | None] | None = None  # waits for the link; None if the scheduler is gone
    lifetime: float = math.inf  # the seconds after which a worker may retire, where that is known
    if_workers_die: str = "check that they have memory to spare"
    announcement: str | None = None  # held back until it is clear that the run is not over in a moment
    note: Callable[[str], None] = say
    threads: dict[str, int] = field(default_factory=dict)  # of each worker, when `size` last asked
    present: int = 0  # their sum
    _fruitless: int = 0  # the new connections since the last result
    _opened: float = field(default_factory=time.monotonic)
    _ask_if_paused: float = field(default_factory=time.monotonic)  # once `patience` has passed since then
    _asked: float = float("-inf")
    _last_seen: float = field(default_factory=time.monotonic)
    _complaints: int = 0

    def size(self) -> int:
        """How many tasks could run at once. Says so, ever more rarely, while there is no worker."""
        heed_interrupt()
        if not self.connected:
            self.recover()
        self.check_workers()
        now = time.monotonic()
        if self.announcement and now - self._opened >= _WORTH_WATCHING_SECONDS:
            self.note(self.announcement)
            self.announcement = None
        if now - self._asked >= (TICK_SECONDS if self.present < self.capacity else 1):
            try:
                self._asked, self.threads = now, self.client.nthreads()
                self.present = sum(self.threads.values())
                if self.present and now - self._ask_if_paused >= self.patience:
                    self._report_paused()
            except Exception as error:
                if self.connected and not isinstance(error, OSError):
                    raise
                self.recover()
                return self.size()
            if self.present:
                self._last_seen, self._complaints = now, 0
            elif now - self._last_seen >= self.patience * 4**self._complaints:
                self._complaints += 1
                waited = now - self._last_seen
                self.note(f"No worker has arrived in {waited:.0f} s; still waiting: {self.advice}.")
        return max(self.present, self.capacity)

    def _report_paused(self) -> None:
        """Dask pauses a worker at 80% of its memory limit, and nothing that a shard holds can be spilled."""
        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        paused = [worker for worker in workers if worker.get("status") == "paused"]
        self._ask_if_paused = math.inf if paused else time.monotonic()
        if paused:
            self.note(
                f"Memory is short: Dask has paused {len(paused)} of {len(workers)} workers, near their limit "
                f"of {paused[0]['memory_limit'] / 2**20:,.0f} MiB. Start them with a larger --memory-limit, "
                "or in jobs with more `memory`; still waiting."
            )

    def note_result(self) -> None:
        self._fruitless, self._ask_if_paused = 0, time.monotonic()

    def too_long(self, seconds: float) -> str:
        """Of a task that was still unfinished after so many seconds, when its worker left."""
        option = "--cluster-option walltime=HH:MM:SS" if self.own else "the walltime of the workers' jobs"
        return f"its worker's time ran out after {seconds:.0f} s of it; raise {option}"

    def reliable_size(self) -> int:
        """The workers to count on in a forecast."""
        return max(self.present, 1 if self.queued else self.capacity)

    def grow(self, useful_workers: Callable[[], int]) -> None:
        if self.hire:
            self.capacity = self.hire(useful_workers())

    @property
    def connected(self) -> bool:
        return self.client.status == "running"

    def recover(self) -> None:
        """Replace the client, whose connection and tasks are lost, or raise."""
        self._fruitless += 1
        if self.reconnect and self._fruitless <= _FRUITLESS:
            self.note("The Dask scheduler does not answer; trying to reach it again.")
            if client := self.reconnect():
                self.client, self._last_seen, self._complaints = client, time.monotonic(), 0
                self.note("Connected again.")
                return
        raise ClusterError(
            "The connection to the Dask scheduler is lost; the finished shards are safe, so repeat the "
            "command once a scheduler can be reached"
        )


def unfit_worker(error: BaseException) -> InputError:
    return InputError(
        f"A worker cannot run this broydenlab ({type(error).__name__}: {error}); "
        "install the same version on every machine."
    )
