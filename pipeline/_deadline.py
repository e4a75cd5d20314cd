"""Stopping code that does not end, from outside it."""

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType
from typing import Any

USER_CODE_SECONDS = 15
"""For a method's file to run, or its steps to be tried on a small problem. Either takes milliseconds."""

_AGAIN_SECONDS = 0.5  # the code may catch what it is sent


class Overtime(BaseException):
    """It is no `Exception`, so that it passes through code that catches those."""


def raise_in(thread: threading.Thread, error: type[BaseException]) -> None:
    """As Ctrl-C does in the main thread. It takes effect when the thread next runs a line of Python."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(error))


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Raise `Overtime` in here after so many seconds, though not in a debugger or in a library's import."""
    has_alarm = threading.current_thread() is threading.main_thread()
    has_alarm = has_alarm and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
    callers = {frame for frame, _ in walk_stack(sys._getframe().f_back)}
    with (_by_alarm if has_alarm else _by_thread)(seconds, callers):
        yield


@contextmanager
def _by_alarm(seconds: float, callers: set[FrameType]) -> Iterator[None]:
    """A signal also ends a sleep, a read, or the power of a huge integer."""
    tracer, rung = sys.gettrace(), False

    def ring(_: int, frame: FrameType | None) -> None:
        nonlocal rung
        if not _may_take_long(frame, callers):
            if rung:  # a bare `except` has caught it, so it is raised again within that clause
                sys.settrace(lambda *_: None)
                for caller, _ in walk_stack(frame):
                    if not _module(caller).startswith("broydenlab."):
                        caller.f_trace = _at_next_line
            rung = True
            raise Overtime

    signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds, _AGAIN_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        if rung:
            sys.settrace(tracer)


def _at_next_line(_: FrameType, event: str, __: Any) -> Any:
    if event == "line":
        raise Overtime
    return _at_next_line


@contextmanager
def _by_thread(seconds: float, callers: set[FrameType]) -> Iterator[None]:
    watched, ended = threading.current_thread(), threading.Event()

    def watch() -> None:
        wait = seconds
        while not ended.wait(wait):
            wait = _AGAIN_SECONDS
            if not _may_take_long(sys._current_frames().get(watched.ident or 0), callers):
                raise_in(watched, Overtime)

    threading.Thread(target=watch, name="broydenlab-deadline", daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _may_take_long(frame: FrameType | None, callers: set[FrameType]) -> bool:
    """Whether the code waits for a person, or is loading an installed package from a slow disk.

    Those who have called it do not count: they may well be a debugger, or the top level of a package.
    """
    frames = [caller for caller, _ in walk_stack(frame) if caller not in callers]
    return any(
        _module(caller) == "bdb"
        or (
            caller.f_code.co_name == "<module>"
            and "-packages" in caller.f_code.co_filename
            and _module(caller) != "__main__"
        )
        for caller in frames
    )


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))
