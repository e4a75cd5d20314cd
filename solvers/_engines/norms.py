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


def compiled_norms(vectors: Wide, places: np.ndarray, n: int = 0) -> np.ndarray:
    """Euclidean, or spectral for n × n matrices."""
    out, flat = np.empty(places.shape), (x.reshape(len(x), -1) for x in (vectors.mantissa, vectors.exponent))
    compiled.norms(*flat, np.ascontiguousarray(places, dtype=np.int64), out, n)
    return out
