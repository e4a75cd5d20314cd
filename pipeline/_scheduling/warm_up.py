"""Loaded by each local worker as it starts, so that imports do not count as a shard's time."""

import gc
from importlib import import_module


def dask_setup(worker: object) -> None:
    gc.disable()  # imports make many objects and no garbage
    for module in ("_scheduling.task", "_scheduling.opening", "_campaign.rows", "_storage.encoding"):
        import_module(f"broydenlab.{module}")
    gc.freeze()
    gc.enable()
