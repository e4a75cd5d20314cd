"""The public functions that look after a folder."""

import os
import warnings
from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from broydenlab._campaign.declared import Computing
from broydenlab._campaign.keywords import with_keywords
from broydenlab._presentation.status import counts
from broydenlab._scheduling.execute import finish
from broydenlab._storage.folder import Folder
from broydenlab._storage.merging import merge_folders
from broydenlab._storage.survey import CellState, survey_all


def status(path: str | os.PathLike[str], *, verify: bool = True) -> pd.DataFrame:
    """A row per cell, also while a run is going.

    Of its planned `runs`, so many are `done`, `missing`, `failed` and `damaged`. `complete` says whether
    all is well, and `traceback` is that of the first failed shard. `verify=False` goes by the files' names
    alone, and so sees no damage inside them.
    """
    return pd.DataFrame([_record(state) for state in survey_all(Folder.open(path), verify=verify)])


@with_keywords
def rerun(path: str | os.PathLike[str], **given: Unpack[Computing]) -> pd.DataFrame:
    """Compute the folder's missing, failed and damaged shards, and return its `status`.

    The folder has all the settings. The keywords say where to compute, as those of `run` do.
    """
    finish(path, **given)
    return status(path, verify=given.get("slice") is not None)  # what this call looked at is verified already


def merge(
    sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], *, out: str | os.PathLike[str]
) -> pd.DataFrame:
    """Copy the runs of `sources` into `out`, which may be new or one of them, and return its `status`.

    Each run is stored once. Conflicting settings raise `InputError` before anything is written.
    """
    for shard in merge_folders([sources] if isinstance(sources, str | os.PathLike) else list(sources), out):
        warnings.warn(f"{shard.path} is damaged, and was left out.", stacklevel=2)
    return status(out, verify=False)


def _record(state: CellState) -> dict[str, object]:
    cell = state.cell
    return {
        "cell": cell.id,
        "problem": cell.problem.name,
        "method": cell.method.label,
        "series": cell.series,
        "j": cell.j,
        "alpha": float(cell.alpha),
        "beta": float(cell.task.beta),
        **counts(state),
        "complete": state.whole,
        "traceback": state.failed[0].traceback if state.failed else None,
    }
