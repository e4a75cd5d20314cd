"""Progress, with rate and time left, on standard error or in a notebook; and a word while there is none."""

import html
import math
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from importlib import import_module

from broydenlab._storage.busy import Busy, busy_with, duration

_LINE_EVERY = 10.0  # seconds between lines in a log; a terminal or a notebook has one line that is redrawn
_REDRAW_EVERY = 0.2
_MEMORY = 60  # the rate is that of about so many past seconds
_SILENCE_SECONDS, _LONGEST_SILENCE = 20.0, 1800.0  # before a word on what is busy; the wait doubles each time
_WORTH_NAMING_SECONDS = 5.0  # for which a job has been busy
_LOOK_EVERY = 1.0


def say(text: str) -> None:
    with suppress(OSError):  # a closed terminal or a full log must not stop a campaign
        # A notebook paints standard error red.
        print(text, file=sys.stdout if in_notebook() else sys.stderr, flush=True)


class Progress:
    """Counts up to `total` of some `unit`, and closes with a line such as "Computed 5 runs in 1.0 s"."""

    def __init__(self, total: int, *, visible: bool, unit: str = "runs", verb: str = "Computed") -> None:
        self._total, self._visible, self._unit, self._verb = total, visible, unit, verb
        self._done = 0
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._began = time.monotonic()
        self._history: deque[tuple[float, int]] = deque(maxlen=_MEMORY)
        self._next = self._began
        self._width = 0
        self._bar = Bar(f"0 of {total:,} {unit}") if visible and in_notebook() else None
        self._latest, self._silence = self._began, _SILENCE_SECONDS
        self.busy: Sequence[Busy] = ()

    @contextmanager
    def never_silent(
        self, silence: str, advice: str, publish: Callable[[list[Busy]], None] = lambda _: None
    ) -> Iterator[None]:
        """Say what is `busy` when nothing has advanced for a while, and on Ctrl-C.

        A thread does that, as the caller may be computing, or waiting for a worker that cannot answer.
        """
        ended = threading.Event()

        def keep_watch() -> None:
            published: list[Busy] = []
            while not ended.wait(_LOOK_EVERY):
                if (jobs := self._long_busy()) != published:
                    publish(published := jobs)
                if (waited := time.monotonic() - self._latest) >= self._silence and jobs:
                    self._silence = waited + min(waited, _LONGEST_SILENCE)
                    self.note(f"{silence} for {duration(waited)}. Busy: {busy_with(jobs)}. {advice}")

        thread = threading.Thread(target=keep_watch, name="broydenlab-progress", daemon=True)
        thread.start()
        try:
            yield
        except KeyboardInterrupt:
            if jobs := self._long_busy():
                self.note(f"Stopped while busy: {busy_with(jobs)}. {advice}")
            raise
        finally:
            ended.set()
            thread.join()

    def _long_busy(self) -> list[Busy]:
        return [job for job in self.busy if time.time() - job.since >= _WORTH_NAMING_SECONDS]

    def advance(self, count: int = 1, *, took: float | None = None, left: float | None = None) -> None:
        """So many more are done. Give the seconds that they `took` and that are `left`, if you know them.

        With NaN for `left` there is no such figure; left out, it follows from the rate.
        """
        now = time.monotonic()
        if not self._history:  # the wait for workers says nothing of the rate
            self._history.append((self._began if took is None else now - took, self._done))
        self._count(count)
        if self._visible and now >= self._next:
            self._next = now + (_REDRAW_EVERY if self._terminal or self._bar else _LINE_EVERY)
            self._show(self._line(now, left))
        if now - self._history[-1][0] >= 1:
            self._history.append((now, self._done))

    def preview(self, count: int) -> None:
        """So many are done, whose time says nothing of the rate."""
        self._count(count)
        if self._visible:
            self._show(f"{self._done:,} of {self._total:,} {self._unit}")

    def _count(self, count: int) -> None:
        self._done += count
        if count:
            self._latest, self._silence = time.monotonic(), _SILENCE_SECONDS

    def drop(self, count: int) -> None:
        """So many will not be done here."""
        self._total -= count

    def note(self, text: str) -> None:
        """A message that is printed even when progress is not."""
        self._erase()
        say(text)

    def close(self) -> None:
        self._erase()
        if self._visible and self._done:
            seconds = time.monotonic() - self._began
            rate = self._rate(self._done / seconds)
            line = f"{self._verb} {self._done:,} {self._unit} in {seconds:.1f} s, {rate}."
            (self._show if self._bar else say)(line)

    def _line(self, now: float, left: float | None) -> str:
        then, done_then = self._history[0]
        rate = (self._done - done_then) / max(now - then, 1e-9)
        if left is None:
            left = (self._total - self._done) / max(rate, 1e-9)
        end = "" if math.isnan(left) else f", {timedelta(seconds=round(min(left, 1e10)))} left"
        return (
            f"{self._done:,} of {self._total:,} {self._unit} ({self._done * 100 // max(self._total, 1)}%), "
            f"{self._rate(rate)}{end}"
        )

    def _rate(self, per_second: float) -> str:
        return f"{per_second:{',.0f' if per_second >= 10 else '.2g'}} {self._unit}/s"

    def _show(self, line: str) -> None:
        if self._bar:
            self._bar.show(line, self._done / max(self._total, 1))
        elif self._terminal:
            self._draw(line.ljust(self._width))
            self._width = len(line)
        else:
            say(line)

    def _erase(self) -> None:
        if self._width:
            self._draw(" " * self._width + "\r")
            self._width = 0

    def _draw(self, text: str) -> None:
        with suppress(OSError):
            print("\r" + text, end="", file=sys.stderr, flush=True)


@contextmanager
def one_long_job(what: str, advice: str) -> Iterator[None]:
    """For work in this process, of which nothing is seen until it ends."""
    progress = Progress(1, visible=False)
    progress.busy = [Busy(what, time.time())]
    with progress.never_silent("No result", advice):
        yield


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel. Spyder's console is one too, but shows no HTML."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel") and "spyder_kernels" not in sys.modules


class Bar:
    def __init__(self, line: str) -> None:
        self._handle = import_module("IPython.display").display(_forms(line, 0), raw=True, display_id=True)

    def show(self, line: str, share: float) -> None:
        self._handle.update(_forms(line, share), raw=True)


def _forms(line: str, share: float) -> dict[str, str]:
    bar = f'<progress value="{share:.3f}" style="width: 16em; vertical-align: middle"></progress>'
    return {"text/plain": line, "text/html": f"<div>{bar} {html.escape(line)}</div>"}
