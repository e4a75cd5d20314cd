"""What `trim` did, and what it left, in words."""

from collections.abc import Iterator, Sequence

from broydenlab._storage.ranges import in_words, size
from broydenlab._storage.trimming import Trimmed

_MOST_RANGES = 3  # that a sentence lists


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
