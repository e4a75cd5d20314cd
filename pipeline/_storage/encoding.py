"""Rows to Parquet bytes, in the one schema that every shard of a format has.

Arrays are built from buffers, because `pyarrow.array` imports pandas, which workers do without.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from broydenlab._campaign.columns import COLUMNS, FORMAT_1_COLUMNS, STATUSES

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
_FEW_VALUES += ["limit.list.element"]


def encode(rows: Mapping[str, Any]) -> bytes:
    """The file for what `compute_rows` returned, which for format 1 lacks the last columns."""
    count, names = len(rows["run"]), list(COLUMNS if "root" in rows else FORMAT_1_COLUMNS)
    return encode_table(
        pa.Table.from_arrays([_column(name, rows[name], count) for name in names], names=names)
    )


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
    if name == "status":  # the first release cannot read a file whose dictionary has a later status
        return _labels(values, STATUSES[: values.max() + 1])
    if name == "root":
        return _texts(values.tolist())
    if kind == "string":
        return _labels(np.zeros(count, np.int8), [values])
    if kind == "list<float64>":
        return _points(values)
    values = np.broadcast_to(values, count)
    if kind == "bool":
        return pa.Array.from_buffers(pa.bool_(), count, [None, _bits(values)])
    return _numbers(values, kind)


def _points(values: np.ndarray) -> pa.Array:
    """A list for each row, and null for a row of NaN."""
    defined = ~np.isnan(values).all(axis=1)
    offsets = np.append(0, np.cumsum(defined) * values.shape[1]).astype(np.int32)
    buffers = [None if defined.all() else _bits(defined), pa.py_buffer(offsets)]
    entries = _numbers(values[defined].ravel(), "float64")
    return pa.Array.from_buffers(_TYPES["list<float64>"], len(values), buffers, children=[entries])


def _texts(values: list[str | None]) -> pa.Array:
    labels = [label for label in dict.fromkeys(values) if label is not None]
    places = {None: np.nan} | {label: float(place) for place, label in enumerate(labels)}
    return _labels(np.fromiter(map(places.__getitem__, values), float, len(values)), labels)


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
