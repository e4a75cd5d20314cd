"""Keeping Dask's workers fed with a bounded number of shards, and finding the one that kills them."""

from collections import deque
from contextlib import closing, suppress
from dataclasses import replace
from functools import lru_cache

from distributed import Future, KilledWorker

from broydenlab._campaign.methods.user_code import pickled
from broydenlab._campaign.rows import first_piloted, for_worker
from broydenlab._scheduling.flight import Flight, Outlasted
from broydenlab._scheduling.ledger import Ledger
from broydenlab._scheduling.nannies import replace_workers
from broydenlab._scheduling.planner import Assignment
from broydenlab._scheduling.pool import Pool, unfit_worker
from broydenlab._scheduling.task import serve
from broydenlab._scheduling.watching import Receipt
from broydenlab._storage.manifest import library_versions

_SOLO_ATTEMPTS = 2


class Dispatcher:
    """Dask blames every task that a dying worker held. So a blamed shard is only a suspect, until it has
    also killed workers with nothing else in flight but slow runs, which it might have to wait hours for."""

    def __init__(self, pool: Pool, ledger: Ledger, engine: str) -> None:
        self._pool, self._ledger, self._engine = pool, ledger, engine
        pool.note = ledger.progress.note
        self._flight: Flight[Assignment] = Flight(pool, "shard")
        self._suspects: deque[Assignment] = deque()
        self._alone: Assignment | None = None
        self._preparations: dict[str, int] = {}  # by cell, how many idle workers were asked for one
        self._pickled = lru_cache(maxsize=8)(pickled)

    def run(self) -> None:
        with closing(self._flight):
            while self._feed():
                for job, future in self._flight.ended():
                    self._collect(job, future)
                self._ledger.show_busy(self._flight.running())

    def _feed(self) -> bool:
        """Hand in what may start now. False when all is over."""
        workers = self._pool.size()
        if all(job.is_slow and job is not self._alone for job in self._flight.labels.values()):
            self._alone = self._suspects.popleft() if self._suspects else None
            if self._alone:
                self._submit(self._alone)
        # Each worker has its next shard waiting while the driver stores its last.
        while not (self._alone or self._suspects) and len(self._flight) < 2 * workers:
            if (job := self._ledger.next_job(workers, self._pool.reliable_size())) is None:
                self._prepare_idle_workers()
                break
            self._submit(job)
        return any(job.runs for job in self._flight.labels.values()) or self._ledger.planner.runs_left() > 0

    def _prepare_idle_workers(self) -> None:
        """While a cell is being opened, they can read its problem and record its tapes."""
        idle = self._pool.present - len(self._flight)
        jobs = self._flight.labels.values()
        opening = next((job for job in jobs if job.budget and not job.is_preview), None)
        if opening and idle > 0 and opening.runs.stop > first_piloted(opening.cell):
            asked = self._preparations.get(opening.cell.id, 0)
            for _ in range(more := min(idle, min(self._pool.present, len(opening.runs)) - 1 - asked)):
                self._submit(Assignment(opening.cell, range(0)))
            self._preparations[opening.cell.id] = asked + max(more, 0)

    def _submit(self, job: Assignment) -> None:
        ledger = self._ledger
        pace = ledger.pace(job, self._pool.reliable_size(), self._pool.lifetime)
        shard = job.runs, self._engine, job.budget, ledger.plan(job), pace
        cell = for_worker(job.cell, job.runs, with_pilot=ledger.plan(job) is None)
        sent = self._pickled(cell) if cell is job.cell else pickled(cell)
        self._flight.submit(job, serve, library_versions(), sent, ledger.time_limit(job), *shard)

    def _collect(self, job: Assignment, future: Future) -> None:
        receipt: Receipt
        try:
            receipt = self._flight.result(future)
        except KilledWorker as error:
            if job.runs:
                self._accuse(job, error)
            return
        except Outlasted as error:
            receipt = "hung", f"TimeoutError: {error}\n"
        except Exception as error:  # `serve` itself raises nothing
            raise unfit_worker(error) from error
        else:
            if receipt[0] in ("hung", "overdue") and self._pool.own:
                self._replace_holder(future)
        if job.runs:
            self._ledger.settle(job, receipt, self._pool.reliable_size())
            self._pool.grow(self._ledger.planner.useful_workers)

    def _accuse(self, job: Assignment, error: KilledWorker) -> None:
        was_alone = job is self._alone
        job = replace(self._ledger.narrowed(job), setbacks=job.setbacks + was_alone)
        if was_alone and job.setbacks >= _SOLO_ATTEMPTS:
            self._ledger.fail(
                job,
                f"{error}\nKilledWorker: the worker process died or froze each time that it ran this shard, "
                f"also with no other shard running; {self._pool.if_workers_die}\n",
            )
        else:
            self._suspects.append(job)

    def _replace_holder(self, future: Future) -> None:
        """Its thread was told to stop, but heeds that only when its present call returns."""
        client = self._pool.client
        with suppress(OSError):
            if holders := [address for held in client.who_has([future]).values() for address in held]:
                future.release()
                replace_workers(client, holders)
