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
    def __init__(self, pool: Pool, name: str) -> None:
        self._pool, self._name = pool, name
        self.labels: dict[Future, Label] = {}
        self._ended: SimpleQueue[Future] = SimpleQueue()
        self._watched: set[Future] = set()

    def __len__(self) -> int:
        return len(self.labels)

    def submit(self, label: Label, function: Callable[..., Any], *arguments: Any) -> None:
        try:
            future = submit(self._pool.client, self._name, function, *arguments)
        except Exception:
            self._pool.check_connection()
            raise
        self.labels[future] = label
        future.add_done_callback(self._ended.put)

    def ended(self) -> Iterator[tuple[Label, Future]]:
        """Those that have ended, after a short wait for one. Each is released when the next is asked for."""
        with suppress(Empty):
            self._watched.add(self._ended.get(timeout=TICK_SECONDS))
        # One is under way again if its worker died with the result, and Dask is redoing it.
        for future in [future for future in self._watched if future.status not in _UNDER_WAY]:
            self._watched.remove(future)
            try:
                yield self.labels.pop(future), future
            finally:
                future.release()

    def result(self, future: Future) -> Any:
        """Raises what the task raised, `KilledWorker`, or that the scheduler is lost."""
        raised = future.status == "error"
        try:
            return future.result()
        except (CancelledError, OSError) as error:
            if raised and not isinstance(error, CancelledError):
                raise
            raise self._pool.lost() from error

    def close(self) -> None:
        for future in self.labels:
            future.release()
