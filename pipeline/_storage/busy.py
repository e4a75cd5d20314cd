"""What a command is busy with, in its own words and in those of `status`."""

import json
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_MOST_NAMED = 3
_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60))

ADVICE = (
    "Ctrl-C keeps what is stored. The same command with --shard-timeout SECONDS gives up the runs that take "
    "longer; a lower --max-iterations or a looser --tol, in a new folder, ends them sooner."
)


class Busy(NamedTuple):
    what: str
    since: float  # by `time.time`, which other machines can compare


def busy_with(jobs: Sequence[Busy]) -> str:
    """The end of a sentence, with the oldest jobs first."""
    named = [f"{job.what}, for {duration(time.time() - job.since)}" for job in sorted(jobs, key=_since)]
    more = len(named) - _MOST_NAMED
    return "; ".join(named[:_MOST_NAMED] + [f"and {more:,} more"] * (more > 0))


def duration(seconds: float) -> str:
    for name, length in _UNITS:
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {name}"
    return f"{max(seconds, 0):.0f} s"


def read_busy(path: Path) -> list[Busy]:
    try:
        return [Busy(str(what), float(since)) for what, since in json.loads(path.read_bytes())]
    except (OSError, ValueError, TypeError):
        return []


def _since(job: Busy) -> float:
    return job.since
