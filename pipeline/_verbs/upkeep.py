"""`rerun`, `merge` and `trim`, which look after a folder. The result of each is its `status`."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Unpack

from broydenlab._campaign.settings.declared import ForRerun
from broydenlab._campaign.settings.declaring import with_default_numerics, with_keywords
from broydenlab._storage.merging import merge_folders
from broydenlab._storage.ranges import in_words, size
from broydenlab._storage.trimming import Trimmed, trim_folder
from broydenlab._verbs.status import status
from broydenlab.problems._door import warn

if TYPE_CHECKING:
    import pandas as pd

_MOST_RANGES = 3  # that a sentence lists


@with_keywords
def rerun(path: str | PathLike[str], **given: Unpack[ForRerun]) -> "pd.DataFrame":
    """Compute the folder's missing, failed and damaged shards, and return its `status`.

    The folder has all the settings, but no code: a `method` of your own is needed again. The other keywords
    say where to compute, as those of `run` do.
    """
    from broydenlab._scheduling.execute import finish  # which `trim` does without

    finish(path, **given)
    return status(path, verify=given.get("slice") is not None)  # what this call looked at is verified already


@with_default_numerics
def merge(
    sources: str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    out: str | PathLike[str],
    upgrade: bool = False,
) -> "pd.DataFrame":
    """Copy the runs of `sources` into `out`, which may be new or one of them, and return its `status`.

    Each run is stored once. Conflicting settings raise `InputError` before anything is written. A new folder
    has the columns of all sources, and the newest format among them, or with `upgrade` the newest there is.
    """
    folders = [sources] if isinstance(sources, str | PathLike) else list(sources)
    for sentence in merge_folders(folders, out, upgrade=upgrade):
        warnings.warn(sentence, stacklevel=2)
    return status(out, verify=False)


@with_default_numerics
def trim(path: str | PathLike[str], *, cell: str | Iterable[str] | None = None) -> "pd.DataFrame":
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


def changes(trimmed: Sequence[Trimmed]) -> Iterator[str]:
    for one in trimmed:
        if not one.after:
            yield f"{one.cell.id}: no run is stored, so the cell has left the plan."
        elif one.dropped:
            before, after, stop = size(one.before), size(one.after), one.after[-1].stop
            fill = f" They have gaps; `run` with --runs {stop} would fill them." * (after < stop)
            if one.cell.grid:
                fill = " They cover a part of the map, and its statistics hold for that part alone."
            yield f"{one.cell.id}: the plan has shrunk from {before:,} to {after:,} runs.{fill}"
    if not any(one.dropped for one in trimmed):
        yield "Nothing was trimmed."


def reservations(trimmed: Sequence[Trimmed]) -> Iterator[str]:
    """Why runs that are not there stay in the plan, and what could not be known."""
    for one in trimmed:
        if one.lost:
            how = "may have been lost" if one.guessed else "were stored once and are lost"
            yield f"{one.cell.id}: runs that {how} stay in the plan ({_some(one.lost)})."
        if one.failed:
            way_out = " To give the cell up, name it with --cell." * (one.after == one.failed)
            yield f"{one.cell.id}: runs whose shard failed stay in the plan ({_some(one.failed)}).{way_out}"
        if one.unfinished_map:
            yield f"{one.cell.id}: a map keeps all its pixels in the plan, unless --cell names it."
    if unknown := [one.cell.id for one in trimmed if one.guessed and one.dropped]:
        yield (
            f"The folder has no full record of what was once stored in {_listed(unknown)}. What was trimmed "
            "there is taken for never computed; if it was lost instead, repeat the `run` that made it."
        )


def _some(parts: Sequence[range]) -> str:
    return _listed([in_words(runs) for runs in parts])


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_RANGES
    return ", ".join(names[:_MOST_RANGES]) + (f" and {more:,} more" if more > 0 else "")
