"""The public functions that look after a folder."""

import math
import os
import warnings
from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from broydenlab._campaign.declared import ForRerun
from broydenlab._campaign.keywords import with_keywords
from broydenlab._campaign.numerics import with_default_numerics
from broydenlab._presentation.labels import departure_columns
from broydenlab._presentation.notebook import shown_as
from broydenlab._presentation.status import Activity, counts, verdict
from broydenlab._presentation.trimming import reservations
from broydenlab._presentation.views import status_view
from broydenlab._scheduling.execute import finish
from broydenlab._storage.folder import Folder
from broydenlab._storage.merging import merge_folders
from broydenlab._storage.survey import CellState, survey_all
from broydenlab._storage.trimming import trim_folder
from broydenlab.problems._door import warn


@with_default_numerics
def status(path: str | os.PathLike[str], *, verify: bool = True) -> pd.DataFrame:
    """A row per cell, also while a run is going.

    Of its planned `runs`, so many are `done`, `missing`, `failed` and `damaged`. `complete` says whether
    all is well, and `traceback` is that of the first failed shard. `verify=False` goes by the files' names
    alone, and so sees no damage inside them.
    """
    folder = Folder.open(path)
    activity, states = Activity.of(folder), survey_all(folder, verify=verify)
    if activity.lost:
        warn(verdict(states, activity))
    frame = pd.DataFrame(list(map(_record, states))).assign(**departure_columns([s.cell for s in states]))
    return shown_as(frame, lambda: status_view(states, activity, verified=verify))


@with_keywords
def rerun(path: str | os.PathLike[str], **given: Unpack[ForRerun]) -> pd.DataFrame:
    """Compute the folder's missing, failed and damaged shards, and return its `status`.

    The folder has all the settings, but no code: a `method` of your own is needed again. The other keywords
    say where to compute, as those of `run` do.
    """
    finish(path, **given)
    return status(path, verify=given.get("slice") is not None)  # what this call looked at is verified already


@with_default_numerics
def merge(
    sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    out: str | os.PathLike[str],
    upgrade: bool = False,
) -> pd.DataFrame:
    """Copy the runs of `sources` into `out`, which may be new or one of them, and return its `status`.

    Each run is stored once. Conflicting settings raise `InputError` before anything is written. A new folder
    has format 1 if all sources have, unless `upgrade` asks for format 2 and its rule for the verdict.
    """
    folders = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    for sentence in merge_folders(folders, out, upgrade=upgrade):
        warnings.warn(sentence, stacklevel=2)
    return status(out, verify=False)


@with_default_numerics
def trim(path: str | os.PathLike[str], *, cell: str | Iterable[str] | None = None) -> pd.DataFrame:
    """Shrink the folder's plan to the runs that are stored, and return its `status`. No row is deleted.

    `cell` is one or several ids, or their beginnings; left out, it is all. Shards that are lost, damaged or
    failed stay in the plan for `rerun`: there is a warning, and `complete` is false for their cells. Raises
    `FolderError` while a run is going.
    """
    trimmed = trim_folder(path, cell)
    sentences, states = list(reservations(trimmed)), status(path)
    chosen = states[states["cell"].isin([one.cell.id for one in trimmed])]
    sentences += [f"{name} has damaged shards." for name in chosen["cell"][chosen["damaged_shards"] > 0]]
    if sentences:
        warn(" ".join(sentences))
    return states


def _record(state: CellState) -> dict[str, object]:
    cell = state.cell
    return {
        "cell": cell.id,
        "problem": cell.problem.name,
        "method": cell.method_label,
        "series": cell.series,
        "j": cell.j,
        "alpha": math.nan if cell.radius is None else cell.radius,
        "beta": float(cell.task.beta),
        **counts(state),
        "complete": state.whole,
        "traceback": state.failed[0].traceback if state.failed else None,
    }
