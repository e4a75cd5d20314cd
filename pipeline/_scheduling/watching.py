"""Doing a shard in a second thread, so that the first can answer for it when it takes too long."""

import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Literal

from broydenlab._deadline import raise_in
from broydenlab.problems import InputError

# The kind of end, with what is done or else with a text. A receipt holds built-in types only, which a
# scheduler and a driver of any version can read.
Receipt = tuple[Literal["done", "overdue", "raised", "hung", "refused"], Any]

_LOOK_EVERY = 0.25  # seconds


class _Stop(BaseException):
    """Nobody waits for this thread's work any more."""


class _Helper(threading.Thread):
    """It serves shard after shard: FLINT and MPFR never free the caches of a thread that has ended."""

    def __init__(self) -> None:
        super().__init__(name="broydenlab-shard", daemon=True)
        self.orders: SimpleQueue[Callable[[], Any]] = SimpleQueue()
        self.receipts: SimpleQueue[Receipt] = SimpleQueue()
        self.due: tuple[float, Callable[[], Any]] | None = None
        self.start()

    def run(self) -> None:
        with suppress(_Stop):
            while True:
                self.receipts.put(_attempted(self.orders.get()))


_idle: list[_Helper] = []


def expect(seconds: float, otherwise: Callable[[], Any]) -> None:
    """Unless the watched work calls this again within `seconds`, it is overdue, and gives `otherwise()`."""
    if isinstance(helper := threading.current_thread(), _Helper):
        helper.due = time.monotonic() + seconds, otherwise


def watched(work: Callable[[], Any], limit: float, is_wanted: Callable[[], bool] = lambda: True) -> Receipt:
    """Do `work`. If that takes longer than `limit` seconds, stop it and say where it stood."""
    try:
        helper = _idle.pop()
    except IndexError:
        helper = _Helper()
    helper.due, end = None, time.monotonic() + limit
    helper.orders.put(work)
    is_free = False
    try:
        while (left := end - time.monotonic()) > 0 and is_wanted():
            with suppress(Empty):
                receipt, is_free = helper.receipts.get(timeout=min(left, _LOOK_EVERY)), True
                return receipt
            if (due := helper.due) and time.monotonic() > due[0]:
                return "overdue", due[1]()
        stack = "".join(traceback.format_stack(sys._current_frames().get(helper.ident or 0)))
        text = f"no result after {limit:g} s; if the runs are only slow, raise --shard-timeout"
        return "hung", f"Traceback (most recent call last):\n{stack}TimeoutError: {text}\n"
    finally:
        if is_free:
            _idle.append(helper)
        else:
            raise_in(helper, _Stop)
            helper.orders.put(_stop)  # in case it has just finished, and waits


def _stop() -> None:
    raise _Stop


def _attempted(work: Callable[[], Any]) -> Receipt:
    try:
        return "done", work()
    except _Stop:
        raise
    except InputError as error:
        return "refused", str(error)
    except BaseException:
        return "raised", traceback.format_exc()
