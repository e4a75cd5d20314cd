"""Rows to Parquet bytes, in the one schema that every shard of a folder has.

Arrays are built from buffers, because `pyarrow.array` imports pandas, which workers do without.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from broydenlab._campaign.columns import NEWEST, STATUSES, Layout
from broydenlab._storage.formats import FOOTER_KEY, footer_text

_TYPES = {
    "string": pa.string(),
    "bool": pa.bool_(),
    "int32": pa.int32(),
    "int64": pa.int64(),
    "float64": pa.float64(),
    "list<float64>": pa.list_(pa.field("element", pa.float64())),
}
_PLAIN = Layout()


def schema_of(layout: Layout) -> pa.Schema:
    return pa.schema([(name, _TYPES[kind]) for name, kind in layout.columns.items()])


def encode(rows: Mapping[str, Any], layout: Layout = _PLAIN) -> bytes:
    """The file for what `compute_rows` returned. A column that its cell lacks is null."""
    count = len(rows["run"])
    columns = [_column(name, kind, rows.get(name), count) for name, kind in layout.columns.items()]
    return _file(pa.Table.from_arrays(columns, names=list(layout.columns)), layout)


def encode_table(table: pa.Table, layout: Layout) -> bytes:
    """The file for rows that were stored before, perhaps with fewer columns."""
    columns = [
        table[name] if name in table.column_names else pa.nulls(len(table), _TYPES[kind])
        for name, kind in layout.columns.items()
    ]
    return _file(pa.Table.from_arrays(columns, names=list(layout.columns)), layout)


def _file(table: pa.Table, layout: Layout) -> bytes:
    # Measured floats share their leading bytes and end in zero bytes, which compress well once each byte
    # has a stream of its own. The other columns take few values.
    paths = {name + ".list.element" * kind.startswith("list"): kind for name, kind in layout.columns.items()}
    few_values = [path for path, kind in paths.items() if kind in ("string", "int32")] + [
        "limit.list.element"
    ]
    split = [path for path, kind in paths.items() if "float64" in kind and path not in few_values]
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="zstd",
        use_dictionary=few_values,
        column_encoding=dict.fromkeys(split, "BYTE_STREAM_SPLIT") | {"run": "DELTA_BINARY_PACKED"},
        write_statistics=["cell", "problem", "method", "series", "j", "run"],  # what readers select by
        write_page_checksum=True,
        store_schema=False,  # so that text written from a dictionary is read as plain text
    ) as writer:
        writer.write_table(table)
        if layout.format == NEWEST:
            writer.add_key_value_metadata({FOOTER_KEY: footer_text(layout)})
    return sink.getvalue().to_pybytes()


def decode(data: bytes, columns: Sequence[str] | None = None, dictionaries: Sequence[str] = ()) -> pa.Table:
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=list(dictionaries))
    return file.read(None if columns is None else list(columns), use_threads=False)


def _column(name: str, kind: str, values: Any, count: int) -> pa.Array:
    if values is None:
        return pa.nulls(count, _TYPES[kind])
    if name == "status":  # the first release cannot read a file whose dictionary has a later status
        return _labels(values, STATUSES[: values.max() + 1])
    if kind == "string" and isinstance(values, np.ndarray):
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
