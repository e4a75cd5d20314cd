"""Where and how a campaign is computed. None of this changes a row."""

import os
from types import SimpleNamespace
from typing import Unpack

from broydenlab._campaign.settings.declared import Computing, as_flag
from broydenlab._campaign.settings.declaring import read, settings_of
from broydenlab.problems import InputError


class Options(SimpleNamespace):
    """The keywords of `execute`, checked and converted: an attribute for each setting of `Computing`."""

    def __init__(self, **given: Unpack[Computing]) -> None:
        defaults = {name: setting.default for name, setting in settings_of(Computing).items()}
        super().__init__(**defaults | read(Computing, given, as_flag))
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
        if self.scheduler is not None and not isinstance(self.scheduler, str | os.PathLike):
            raise InputError("scheduler must be an address or a file name; pass a Dask Client as `client`.")
        if self.client is not None:
            from distributed import Client

            if not isinstance(self.client, Client) or self.client.asynchronous:
                raise InputError("client must be a distributed.Client that is not asynchronous.")
            if self.client.status != "running":
                raise InputError(f"The Dask client is {self.client.status}; pass one that is connected.")
