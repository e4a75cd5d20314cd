"""A function over many items on Dask's workers, in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import TypeVar, Unpack

from distributed import Future, KilledWorker

from broydenlab._campaign.declared import Cluster
from broydenlab._scheduling.connection import open_pool
from broydenlab._scheduling.options import Options
from broydenlab._scheduling.pool import ClusterError, Pool
from broydenlab._scheduling.remote import submit
from broydenlab._scheduling.signals import interruptible

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_on_workers(
    function: Callable[[Item], Result], items: Iterable[Item], **where: Unpack[Cluster]
) -> Iterator[Result]:
    """The results in the order of the items, so that sums do not depend on the workers."""
    options = Options(**Cluster(progress=False) | where)
    waiting = iter(items)
    flying: deque[Future] = deque()
    with interruptible(), open_pool(options) as pool:
        while True:
            for item in islice(waiting, max(3 * pool.size() - len(flying), 0)):
                flying.append(submit(pool.client, "map", function, item))
            if not flying:
                return
            yield _result(flying.popleft(), pool)


def _result(future: Future, pool: Pool) -> Result:  # type: ignore[type-var]
    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            if future.status == "error":
                raise
            pool.size()
        except CancelledError as error:
            raise pool.lost() from error
        except KilledWorker as error:
            raise ClusterError("Workers died while they read the folder; repeat the command") from error
