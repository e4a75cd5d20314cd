"""The tasks that are under way on Dask, each with a label, and waiting for them to end."""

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


class Flight(Generic[Label]):
    """The tasks of a connection that is lost are handed in again on the next."""

    def __init__(self, pool: Pool, name: str) -> None:
        self._pool, self._name = pool, name
        self.labels: dict[Future, Label] = {}
        self._calls: dict[Future, tuple[Any, ...]] = {}
        self._ended: SimpleQueue[Future] = SimpleQueue()
        self._watched: set[Future] = set()
        self._outcomes: dict[Future, tuple[Any, Exception | None]] = {}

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
            self.submit(self.labels.pop(future), *self._calls.pop(future))
        with suppress(Empty):
            self._watched.add(self._ended.get(timeout=TICK_SECONDS))
        # One is under way again if its worker died with the result, and Dask is redoing it.
        for future in [future for future in self._watched if future.status not in _UNDER_WAY]:
            self._watched.remove(future)
            if future.client is not self._pool.client or not self._fetch(future):
                continue
            try:
                yield self.labels.pop(future), future
            finally:
                del self._calls[future], self._outcomes[future]
                future.release()

    def result(self, future: Future) -> Any:
        """Of the task that `ended` has just given. Raises what the task raised, or `KilledWorker`."""
        value, error = self._outcomes[future]
        if error is not None:
            raise error
        return value

    def _fetch(self, future: Future) -> bool:
        """False if the connection was lost instead."""
        try:
            self._outcomes[future] = future.result(), None
        except Exception as error:
            unreachable = isinstance(error, OSError) and future.status != "error"
            if unreachable or isinstance(error, CancelledError) or not self._pool.connected:
                self._pool.recover()
                return False
            self._outcomes[future] = None, error
        self._pool.fruitless = 0
        return True

    def close(self) -> None:
        for future in self.labels:
            future.release()
