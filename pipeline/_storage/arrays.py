"""Arrow columns as NumPy arrays, by their buffers: pyarrow's own conversion would import pandas."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from broydenlab._campaign.columns import STATUSES
from broydenlab.solvers._door import UNSETTLED

Rows = dict[str, NDArray[Any]]
"""Columns by name. `status` holds indices into STATUSES, and `root` the number that a label's hexadecimal
digits spell. `UNSETTLED` holds texts. A null is NaN, or -1 among integers, or an empty text."""

DICTIONARIES = ("status", "root", UNSETTLED)
"""The columns of text. They must be read dictionary-encoded."""

_TYPES = {"float64": np.float64, "int32": np.int32, "int64": np.int64, "bool": np.bool_, "string": np.int8}
_LABELS: dict[str, tuple[Any, Callable[[str], object]]] = {
    "root": (np.int64, lambda label: int(label[1:], 16) if label else -1),
    UNSETTLED: (object, str),
}


def to_rows(tables: Sequence[pa.Table], columns: Mapping[str, str]) -> Rows:
    """The tables' numeric columns and their `DICTIONARIES`, end to end. `columns` has the type of each."""
    rows = {}
    for name, type_name in columns.items():
        stored = [chunk for table in tables for chunk in table[name].chunks if len(chunk)]
        if type_name.startswith("list"):  # a start's n numbers follow one another
            stored = [chunk.flatten() for chunk in stored]
        kind, read = _LABELS.get(name) or (_TYPES[type_name.removeprefix("list<").removesuffix(">")], None)
        chunks = [_labelled(chunk, kind, read) if read else _array(chunk, kind) for chunk in stored]
        rows[name] = chunks[0] if len(chunks) == 1 else np.concatenate([np.empty(0, kind), *chunks])
    return rows


def with_null_points(tables: Sequence[pa.Table], name: str, numbers: NDArray[Any], n: int) -> NDArray[Any]:
    """The numbers that `to_rows` gave for a column of points, with n of NaN for each null."""
    chunks = [chunk for table in tables for chunk in table[name].chunks if len(chunk)]
    if not any(chunk.null_count for chunk in chunks):
        return numbers
    is_valid = np.concatenate([_array(chunk.is_valid(), np.bool_) for chunk in chunks])
    points = np.full((len(is_valid), n), np.nan)
    points[is_valid] = numbers.reshape(-1, n)
    return points.ravel()


def root_label(number: int) -> str:
    return f"r{number:011x}"


def _labelled(chunk: pa.DictionaryArray, kind: Any, read: Callable[[str], object]) -> NDArray[Any]:
    values = np.array([*map(read, chunk.dictionary.to_pylist()), read("")], kind)
    return values[_array(chunk.indices, np.dtype(f"i{chunk.indices.type.byte_width}"))]


def _array(chunk: pa.Array, kind: Any) -> NDArray[Any]:
    if kind is np.int8:
        indices = np.array([STATUSES.index(name) for name in chunk.dictionary.to_pylist()], kind)
        return indices[_array(chunk.indices, np.dtype(f"i{chunk.indices.type.byte_width}"))]
    valid, data = chunk.buffers()
    if kind is np.bool_:
        return _bits(data, chunk)
    null = np.nan if kind is np.float64 else -1
    if chunk.null_count == len(chunk):
        return np.full(len(chunk), null, kind)
    values = np.frombuffer(data, kind, chunk.offset + len(chunk))[chunk.offset :]
    return np.where(_bits(valid, chunk), values, null) if chunk.null_count else values


def _bits(buffer: pa.Buffer, chunk: pa.Array) -> NDArray[np.bool_]:
    bits = np.unpackbits(np.frombuffer(buffer, np.uint8), bitorder="little")
    return bits[chunk.offset : chunk.offset + len(chunk)].view(np.bool_)
