"""Where and how a campaign is computed. None of this changes a row."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from broydenlab._campaign.values import whole
from broydenlab.problems import InputError
from broydenlab.problems._door import finite_decimal, quoted

if TYPE_CHECKING:
    from distributed import Client

BATCH_SYSTEMS = ("slurm", "pbs")
_MOST_WORKERS = 1024
_LONGEST_TIMEOUT = 1e9


@dataclass
class Options:
    """The keywords of `execute`, checked and converted."""

    engine: str = "auto"
    workers: int | None = None
    scheduler: str | os.PathLike[str] | None = None
    client: Client | None = None
    cluster: str | None = None
    cluster_options: Mapping[str, Any] | Iterable[str] | None = None
    jobs: int | None = None
    slice: Any = None
    shard_size: int | None = None
    shard_timeout: float | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        if self.workers is not None:
            self.workers = whole(self.workers, "--workers", most=_MOST_WORKERS)
        if self.jobs is not None:
            self.jobs = whole(self.jobs, "--jobs", most=100_000)
        if self.shard_size is not None:
            self.shard_size = whole(self.shard_size, "--shard-size")
        if self.shard_timeout is not None:
            self.shard_timeout = _seconds(self.shard_timeout)
        if self.slice is not None:
            self.slice = _slice(self.slice)
        self._check_place()

    @property
    def elsewhere(self) -> bool:
        """Whether the workers are other than this machine's own."""
        return any(place is not None for place in (self.scheduler, self.client, self.cluster))

    def share(self, runs: int) -> range:
        """The runs of a cell that fall to this slice."""
        index, count = self.slice or (1, 1)
        return range(runs * (index - 1) // count, runs * index // count)

    def _check_place(self) -> None:
        places = {
            "--workers": self.workers,
            "--scheduler": self.scheduler,
            "--cluster": self.cluster,
            "a client": self.client,
        }
        given = [name for name, value in places.items() if value is not None]
        if len(given) > 1:
            raise InputError(f"Both {given[0]} and {given[1]} say where to compute; give one of them.")
        if self.cluster is None and (self.jobs or self.cluster_options):
            raise InputError("--jobs and --cluster-option describe batch jobs; add --cluster slurm or pbs.")
        if self.cluster is not None and self.cluster not in BATCH_SYSTEMS:
            raise InputError(f"--cluster must be slurm or pbs, not {quoted(self.cluster)}.")
        if self.scheduler is not None and not isinstance(self.scheduler, str | os.PathLike):
            raise InputError("scheduler must be an address or a file name; pass a Dask Client as `client`.")
        if self.client is not None:
            from distributed import Client

            if not isinstance(self.client, Client) or self.client.asynchronous:
                raise InputError("client must be a distributed.Client that is not asynchronous.")
            if self.client.status != "running":
                raise InputError(f"The Dask client is {self.client.status}; pass one that is connected.")


def _seconds(value: object) -> float:
    seconds = finite_decimal(value)
    if seconds is None or seconds <= 0:
        raise InputError(f"--shard-timeout must be a positive number of seconds, not {quoted(value)}.")
    return min(float(seconds), _LONGEST_TIMEOUT)


def _slice(value: object) -> tuple[int, int]:
    text = "/".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"--slice must be I/N with I from 1 to N, such as 3/8, not {quoted(text)}.")
    return int(match[1]), int(match[2])
