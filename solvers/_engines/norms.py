"""Norms of what the engines observe. `norms.c` has faster twins, with the same bits."""

from typing import Any

import numpy as np

from .wide import Wide, log2, total

try:
    from .native import _player

    compiled: Any = _player
except ImportError:
    compiled = None


def log2_norms(vectors: Wide, places: np.ndarray | None = None) -> np.ndarray:
    """Of the vectors along the first axis, or of those `at` these places. A negative one gives NaN."""
    if places is None:
        places = np.arange(vectors.mantissa[0].size).reshape(vectors.mantissa.shape[1:])
    if compiled:
        return compiled_norms(vectors, places)
    entries, top = vectors.at(places).scaled()
    entries *= entries
    return np.where(places < 0, np.nan, 0.5 * log2(total(entries)) + top)


def log2_least_norms(vectors: Wide, rows: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each of the rows, over the k before its end. The vectors are by entry, row and k."""
    if compiled:
        out, rows, ends = np.empty(len(rows)), rows.astype(np.int64), ends.astype(np.int64)
        compiled.least_norms(vectors.mantissa, vectors.exponent, rows, ends, out)
        return out
    k = np.arange(ends.max())
    places = np.where(k < ends[:, None], rows[:, None] * vectors.mantissa.shape[2] + k, -1)
    return np.fmin.reduce(log2_norms(vectors, places), axis=1)


def compiled_norms(vectors: Wide, places: np.ndarray, n: int = 0) -> np.ndarray:
    """Euclidean, or spectral for n × n matrices."""
    out, flat = np.empty(places.shape), (x.reshape(len(x), -1) for x in (vectors.mantissa, vectors.exponent))
    compiled.norms(*flat, np.ascontiguousarray(places, dtype=np.int64), out, n)
    return out


def squares(true: Wide, *others: Wide) -> list[np.ndarray]:
    """To one scale: the square of each true vector, and those of the others' distances from it."""
    parts = (true, *others)
    joint = Wide(np.concatenate([x.mantissa for x in parts]), np.concatenate([x.exponent for x in parts]))
    first, *rest = np.split(joint.scaled()[0], len(parts))
    return [total(x * x) for x in (first, *(x - first for x in rest))]


def first_off(ours: Wide, rows: np.ndarray, true: Wide, n: int, ends: np.ndarray, share: int) -> np.ndarray:
    """For each run, the first k > 0 before its end at which one of its vectors is off by more than the true
    one's length over `share`, or else that end.

    The values are by entry, run and k, and each n of them are a vector. Ours are in these `rows`.
    """
    ends, rows = ends.astype(np.int64), rows.astype(np.int64)
    if compiled:
        arrays = ours.mantissa, ours.exponent, true.mantissa, true.exponent
        compiled.first_off(*arrays, rows, ends, n, share**2)
        return ends
    k = np.arange(ends.max())
    for vector in (slice(first, first + n) for first in range(0, len(true.mantissa), n)):
        square, gap = squares(true[vector, :, : len(k)], ours[vector, rows, : len(k)])
        ends = np.minimum(ends, np.where((share**2 * gap > square) & (k > 0), k, len(k)).min(axis=1))
    return ends
