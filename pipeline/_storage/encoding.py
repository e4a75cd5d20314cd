"""Rows to Parquet bytes, in the one schema that every shard has.

Arrays are built from buffers, because `pyarrow.array` imports pandas, which workers do without.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from broydenlab._campaign.columns import COLUMNS, STATUSES

_TYPES = {
    "string": pa.string(),
    "bool": pa.bool_(),
    "int32": pa.int32(),
    "int64": pa.int64(),
    "float64": pa.float64(),
    "list<float64>": pa.list_(pa.field("element", pa.float64())),
}
SCHEMA = pa.schema([(name, _TYPES[kind]) for name, kind in COLUMNS.items()])

# Measured floats share their leading bytes and end in zero bytes, which compress well once each byte
# has a stream of its own. The other columns take few values.
_ENCODINGS = {
    **{name: "BYTE_STREAM_SPLIT" for name, kind in COLUMNS.items() if kind == "float64"},
    "start.list.element": "BYTE_STREAM_SPLIT",
    "run": "DELTA_BINARY_PACKED",
}
_FEW_VALUES = [name for name, kind in COLUMNS.items() if kind in ("string", "int32")]


def encode(rows: Mapping[str, Any]) -> bytes:
    """The file for what `compute_rows` returned."""
    count = len(rows["run"])
    arrays = [_column(name, rows[name], count) for name in COLUMNS]
    return encode_table(pa.Table.from_arrays(arrays, names=list(COLUMNS)))


def encode_table(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="zstd",
        use_dictionary=_FEW_VALUES,
        column_encoding=_ENCODINGS,
        write_statistics=["cell", "problem", "method", "series", "j", "run"],  # what readers select by
        write_page_checksum=True,
        store_schema=False,  # so that text written from a dictionary is read as plain text
    )
    return sink.getvalue().to_pybytes()


def decode(data: bytes, columns: Sequence[str] | None = None, dictionaries: Sequence[str] = ()) -> pa.Table:
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=list(dictionaries))
    return file.read(None if columns is None else list(columns), use_threads=False)


def _column(name: str, values: Any, count: int) -> pa.Array:
    kind = COLUMNS[name]
    if values is None:
        return pa.nulls(count, _TYPES[kind])
    if name == "status":
        return _labels(values, STATUSES)
    if kind == "string":
        return _labels(np.zeros(count, np.int8), [values])
    if kind == "list<float64>":
        offsets = np.arange(count + 1, dtype=np.int32) * np.int32(values.shape[1])
        entries = _numbers(values.ravel(), "float64")
        return pa.Array.from_buffers(_TYPES[kind], count, [None, pa.py_buffer(offsets)], children=[entries])
    values = np.broadcast_to(values, count)
    if kind == "bool":
        return pa.Array.from_buffers(pa.bool_(), count, [None, _bits(values)])
    return _numbers(values, kind)


def _numbers(values: np.ndarray, kind: str) -> pa.Array:
    """NaN becomes null, also where the column holds integers."""
    valid = None
    if values.dtype.kind == "f" and (undefined := np.isnan(values)).any():
        valid, values = _bits(~undefined), np.where(undefined, 0, values)
    data = pa.py_buffer(np.ascontiguousarray(values, dtype=kind))
    return pa.Array.from_buffers(_TYPES[kind], len(values), [valid, data])


def _labels(indices: np.ndarray, labels: Sequence[str]) -> pa.Array:
    texts = [label.encode(errors="backslashreplace") for label in labels]
    offsets = np.cumsum([0, *map(len, texts)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(texts))]
    dictionary = pa.Array.from_buffers(pa.string(), len(texts), buffers)
    return pa.DictionaryArray.from_arrays(_numbers(indices, "int32"), dictionary)


def _bits(flags: np.ndarray) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))
