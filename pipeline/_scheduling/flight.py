"""The tasks that are under way on Dask, each with a label, and waiting for them to end."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from distributed import Future

from broydenlab._scheduling.pool import TICK_SECONDS, Pool
from broydenlab._scheduling.remote import submit

Label = TypeVar("Label")

_UNDER_WAY = ("lost", "pending")
_LOOK_EVERY = 1.0  # seconds, at which worker has which task
_MOST_OF_A_LIFE = 0.75
_CHANCES = 5  # more than the deaths for which Dask gives a task up by itself


class Outlasted(Exception):
    """A task takes longer than a worker lives. Dask would hand it to the next one for ever."""


class Flight(Generic[Label]):
    """The tasks of a connection that is lost are handed in again on the next."""

    def __init__(self, pool: Pool, name: str) -> None:
        self._pool, self._name = pool, name
        self.labels: dict[Future, Label] = {}
        self._calls: dict[Future, tuple[Any, ...]] = {}
        self._ended: SimpleQueue[Future] = SimpleQueue()
        self._watched: set[Future] = set()
        self._outcomes: dict[Future, tuple[Any, Exception | None]] = {}
        self._fetches: dict[Future, Any] = {}
        self._running: dict[Future, tuple[str, float]] = {}  # on which worker, and since when
        self._arrivals: dict[str, float] = {}  # of the workers
        self._chances: Counter[Future] = Counter()
        self._looked = time.monotonic()

    def __len__(self) -> int:
        return len(self.labels)

    def submit(self, label: Label, function: Callable[..., Any], *arguments: Any) -> None:
        try:
            future = submit(self._pool.client, self._name, function, *arguments)
            future.add_done_callback(self._ended.put)
        except Exception:
            if self._pool.connected:
                raise
            self._pool.recover()
            self.submit(label, function, *arguments)
        else:
            self.labels[future], self._calls[future] = label, (function, *arguments)

    def ended(self) -> Iterator[tuple[Label, Future]]:
        """Those that have ended, after a short wait for one. Each is released when the next is asked for."""
        for future in [future for future in self.labels if future.client is not self._pool.client]:
            self._fetches.pop(future, None)
            self.submit(self.labels.pop(future), *self._calls.pop(future))
        with suppress(Empty):
            self._watched.add(self._ended.get(timeout=TICK_SECONDS))
        for future in self._outlasting():
            yield from self._handed_over(future)
        self._watched &= self.labels.keys()
        # One is under way again if its worker died with the result, and Dask is redoing it.
        for future in [future for future in self._watched if future.status not in _UNDER_WAY]:
            if future.client is self._pool.client and self._fetch(future):
                yield from self._handed_over(future)

    def _handed_over(self, future: Future) -> Iterator[tuple[Label, Future]]:
        try:
            yield self.labels.pop(future), future
        finally:
            del self._calls[future], self._outcomes[future], self._chances[future]
            self._fetches.pop(future, None)
            future.release()

    def running(self) -> list[tuple[Label, float]]:
        """Those that workers have begun, each with the time when it was first seen so."""
        return [
            (self.labels[future], since)
            for future, (_, since) in self._running.items()
            if future in self.labels
        ]

    def _outlasting(self) -> list[Future]:
        """Those whose workers have left them unfinished, although they had them for most of their lives."""
        if time.monotonic() - self._looked < _LOOK_EVERY:
            return []
        before, arrivals = self._running, self._arrivals
        self._look()
        found, now = [], time.time()
        for future, (worker, since) in before.items():
            seconds = now - since
            is_left = worker not in self._arrivals and future in self.labels and future.status == "pending"
            if is_left and seconds >= _MOST_OF_A_LIFE * (now - arrivals[worker]):
                self._chances[future] += 1
                if seconds >= self._pool.lifetime / 2 or self._chances[future] == _CHANCES:
                    self._outcomes[future] = None, Outlasted(self._pool.too_long(seconds))
                    found.append(future)
        return found

    def _look(self) -> None:
        """Only the scheduler is asked: a worker that computes may not answer. It takes its tasks in order."""
        self._looked, now = time.monotonic(), time.time()
        try:
            held = self._pool.client.processing()
        except Exception:  # the pool finds out by itself that the connection is lost
            return
        holders = {key: worker for worker, keys in held.items() for key in keys}
        self._arrivals = {worker: self._arrivals.get(worker, now) for worker in held}
        free, running = Counter(self._pool.threads), {}
        for future in self.labels:
            worker = holders.get(future.key)
            if (earlier := self._running.get(future)) and earlier[0] == worker:
                running[future] = earlier
                free[earlier[0]] -= 1
        for future in self.labels:
            if (worker := holders.get(future.key)) and future not in running and free[worker] > 0:
                running[future] = worker, now
                free[worker] -= 1
        self._running = running

    def result(self, future: Future) -> Any:
        """Of the task that `ended` has just given. Raises what it raised, `KilledWorker` or `Outlasted`."""
        value, error = self._outcomes[future]
        if error is not None:
            raise error
        return value

    def _fetch(self, future: Future) -> bool:
        """False if the result is not here yet: its worker may be computing, and unable to answer."""

        async def fetched() -> Any:
            return await future

        try:
            if future not in self._fetches:
                loop: Any = self._pool.client.loop
                self._fetches[future] = asyncio.run_coroutine_threadsafe(fetched(), loop.asyncio_loop)
                self._fetches[future].add_done_callback(lambda _: self._ended.put(future))
            if not self._fetches[future].done():
                return False
            self._outcomes[future] = self._fetches.pop(future).result(), None
        except Exception as error:
            unreachable = isinstance(error, OSError) and future.status != "error"
            if unreachable or isinstance(error, CancelledError) or not self._pool.connected:
                self._pool.recover()
                return False
            self._outcomes[future] = None, error
        self._pool.note_result()
        return True

    def close(self) -> None:
        for fetch in self._fetches.values():
            fetch.cancel()
        for future in self.labels:
            future.release()
