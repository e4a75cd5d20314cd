"""Calls that only the worker unpickles.

A scheduler opens every task that it is sent. Sent as `pickle.loads` of these bytes, a call needs no
broydenlab on the scheduler, and a worker that lacks it answers with an error rather than by dying.
"""

import pickle
import uuid
from collections.abc import Callable
from typing import Any

from distributed import Client, Future

from broydenlab._campaign.methods.user_code import pickled


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def submit(client: Client, name: str, function: Callable[..., Any], *arguments: Any) -> Future:
    # A key that was used before would bring back the old result. Workers are to keep the order of calls.
    key = f"{name}-{uuid.uuid4().hex}"
    return client.submit(pickle.loads, _sealed(function, arguments), key=key, fifo_timeout=0)


def on_every_worker(client: Client, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    """The result or the exception, by the worker's address."""
    return client.run(pickle.loads, _sealed(function, arguments), on_error="return")


def _sealed(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    return pickled(_Call(function, arguments))
