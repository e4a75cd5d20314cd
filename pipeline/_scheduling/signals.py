"""Stopping on request, so that no Ctrl-C is lost and none leaves a thing half made.

Python raises KeyboardInterrupt wherever the main thread happens to be. In a finalizer it is printed and
dropped, in an import it may be dropped or become an ImportError, and a library may catch it. So the request
is also written down, and stands until the outermost `interruptible` has ended.
"""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from traceback import walk_stack
from types import FrameType
from typing import Any

_PATIENCE_SECONDS = 3.0  # after which a request waits for nothing any more
_RETRY_SECONDS = 0.02


@dataclass
class _Request:
    since: float | None = None  # when the first signal came
    waiting: bool = False  # it has not been raised yet, or was dropped
    shields: int = 0


_request: _Request | None = None  # while the main thread is `interruptible`


@contextmanager
def interruptible(*, by_sigterm: bool = True) -> Iterator[None]:
    """Whatever else happens, a Ctrl-C in here ends it with KeyboardInterrupt.

    SIGTERM unwinds in the same way, so that workers and batch jobs are stopped on the way out. A signal that
    the user's program ignores, or handles itself, is left to it.
    """
    global _request
    if not _in_main_thread():
        yield
        return
    with ExitStack() as stack:
        if _request is None:
            _request = _Request()
            stack.callback(_forget, sys.unraisablehook)
            sys.unraisablehook = _catching_dropped(sys.unraisablehook)
        request, handler = _request, signal.getsignal(signal.SIGINT)
        if handler is signal.default_int_handler or getattr(handler, "yields_to_verb", False):
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, _on_signal))
        if by_sigterm and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _on_signal))
        try:
            yield
        except Exception:
            if request.since is None:
                raise
        if request.since is not None:
            request.waiting = False
            raise KeyboardInterrupt from None


@contextmanager
def undisturbed() -> Iterator[None]:
    """For starting and stopping a cluster: a request waits for the end of this, unless the user insists."""
    request = _request if _request and _in_main_thread() else _Request()
    request.shields += 1
    try:
        yield
    finally:
        request.shields -= 1
    if request.waiting and not request.shields:
        heed_interrupt()


def heed_interrupt() -> None:
    """Raise KeyboardInterrupt if there has been a request. Long loops call this, in case it was dropped."""
    if _request and _request.since is not None and _in_main_thread():
        _request.waiting = False
        raise KeyboardInterrupt


def _on_signal(number: int, frame: FrameType | None) -> None:
    request, now = _request or _Request(), time.monotonic()
    if request.since is None:
        request.since = now
    request.waiting = True
    if now - request.since < _PATIENCE_SECONDS:
        if request.shields:
            return
        if any(caller.f_code.co_filename.startswith("<frozen importlib") for caller, _ in walk_stack(frame)):
            _repeat_soon(request, number)
            return
    request.waiting = False
    raise KeyboardInterrupt


def _repeat_soon(request: _Request, number: int) -> None:
    def repeat() -> None:
        time.sleep(_RETRY_SECONDS)
        if request is _request and request.waiting and not request.shields:
            _thread.interrupt_main(signal.Signals(number))

    _thread.start_new_thread(repeat, ())  # `threading` takes locks, which the interrupted code may hold


def _catching_dropped(report: Any) -> Any:
    def hook(dropped: Any) -> None:
        if dropped.exc_type is KeyboardInterrupt and _request and _request.since is not None:
            _request.waiting = True
            _repeat_soon(_request, signal.SIGINT)
        else:
            report(dropped)

    return hook


def _forget(hook: Any) -> None:
    global _request
    _request, sys.unraisablehook = None, hook


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
