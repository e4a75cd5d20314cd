"""A function over many items on Dask's workers, in bounded memory."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import closing
from itertools import islice
from typing import TypeVar

from broydenlab._scheduling.options import Options
from broydenlab._scheduling.progress import Progress, say
from broydenlab._scheduling.signals import interruptible
from broydenlab._storage.busy import Busy

Item = TypeVar("Item")
Result = TypeVar("Result")

_IN_FLIGHT = 3  # tasks for each worker
_AHEAD = 200  # results for each worker that may wait for an earlier one: seconds beside minutes
_DEATHS = 3  # Dask blames every task that a dying worker held, so one blame proves nothing


def map_on_workers(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    options: Options,
    progress: Progress | None = None,
    in_words: Callable[[Item], str] = lambda _: "a task",
) -> Iterator[Result]:
    """The results in the order of the items, so that sums do not depend on the workers.

    `options` says where to compute. `progress` advances by one as each item ends, in whatever order,
    and is told which items are busy.
    """
    from distributed import KilledWorker

    from broydenlab._scheduling.connection import open_pool
    from broydenlab._scheduling.flight import Flight, Outlasted
    from broydenlab._scheduling.pool import ClusterError

    useful_workers = len(items) if isinstance(items, Sized) else None
    if useful_workers == 0:
        return
    waiting, turn = enumerate(items), 0
    results: dict[int, Result] = {}
    deaths: Counter[int] = Counter()
    with interruptible(), open_pool(options, useful_workers) as pool:
        pool.note = progress.note if progress else say
        flight: Flight[tuple[int, Item]] = Flight(pool, "map")
        with closing(flight):
            while True:
                workers = pool.size()
                room = min(_IN_FLIGHT * workers - len(flight), _AHEAD * workers - len(results))
                for index, item in islice(waiting, max(room, 0)):
                    flight.submit((index, item), function, item)
                if not flight:
                    return
                for (index, item), future in flight.ended():
                    try:
                        results[index] = flight.result(future)
                    except KilledWorker as error:
                        deaths[index] += 1
                        if deaths[index] == _DEATHS:
                            raise ClusterError(
                                f"Workers keep dying at {in_words(item)}; {pool.if_workers_die}, and repeat "
                                "the command"
                            ) from error
                        flight.submit((index, item), function, item)
                    except Outlasted as error:
                        raise ClusterError(f"There is no result for {in_words(item)}: {error}") from error
                    else:
                        if progress:
                            progress.advance()
                if progress:
                    progress.busy = [Busy(in_words(item), since) for (_, item), since in flight.running()]
                while turn in results:
                    yield results.pop(turn)
                    turn += 1
