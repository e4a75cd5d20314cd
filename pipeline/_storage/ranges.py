"""Arithmetic on ranges of run numbers."""

from collections.abc import Iterable


def gaps(wanted: range, covered: Iterable[range]) -> list[range]:
    """The parts of `wanted` that lie in none of `covered`, in order."""
    found, reached = [], wanted.start
    for part in sorted(covered, key=lambda part: part.start):
        if part.start >= wanted.stop:
            break
        if part.start > reached:
            found.append(range(reached, part.start))
        reached = max(reached, part.stop)
    if reached < wanted.stop:
        found.append(range(reached, wanted.stop))
    return found


def union(parts: Iterable[range]) -> list[range]:
    """The runs in any of `parts`, as the fewest ranges, in order."""
    parts = [part for part in parts if part]
    everything = range(max((part.stop for part in parts), default=0))
    return gaps(everything, gaps(everything, parts))


def common(some: Iterable[range], others: Iterable[range]) -> list[range]:
    """The runs that are in both, as the fewest ranges, in order."""
    parts = union(some)
    everything = range(parts[-1].stop if parts else 0)
    return gaps(everything, gaps(everything, parts) + gaps(everything, others))


def size(parts: Iterable[range]) -> int:
    return sum(map(len, parts))


def overlap(one: range, other: range) -> range:
    """The runs in both; empty, and so false, if there are none."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def in_words(runs: range) -> str:
    return f"run {runs.start}" if len(runs) == 1 else f"runs {runs.start} to {runs.stop - 1}"
