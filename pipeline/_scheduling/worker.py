"""The worker of a cluster that broydenlab starts itself."""

import gc
from importlib import import_module
from typing import Any

import distributed


class Worker(distributed.Worker):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        """Load what shards need before the first one comes, so that imports do not count as its time."""
        gc.disable()  # imports make many objects and no garbage
        for module in ("_scheduling.task", "_scheduling.opening", "_campaign.rows", "_storage.encoding"):
            import_module(f"broydenlab.{module}")
        gc.freeze()
        gc.enable()
        super().__init__(*arguments, **options)

    def start_http_server(self, *arguments: Any, **options: Any) -> None:
        """Dask would serve pages to anyone, on one more port, even without a dashboard."""
