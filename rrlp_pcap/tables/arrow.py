"""Columns of numpy arrays as an Arrow table with the catalogue's types, and that as a DataFrame.

Arrays go to Arrow and back through their buffers, because pyarrow's own conversions import pandas, which takes
longer than most commands do.
"""

import json
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rrlp_pcap.arrays import NO_TIME, Array, Ints, Mask, Texts, is_repeated, is_set, objects
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.model import Column, Kind, Table
from rrlp_pcap.tables.messages import Values

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 10_000

# Kind: its Arrow type, and its pandas_type and numpy_type in pandas' metadata.
_TYPES = {
    Kind.KEY: (pa.int64(), "int64", "int64"),
    Kind.INTEGER: (pa.int64(), "int64", "Int64"),
    Kind.FLOAT: (pa.float64(), "float64", "float64"),
    Kind.FLAG: (pa.bool_(), "bool", "boolean"),
    Kind.TEXT: (pa.large_string(), "unicode", "object"),
    Kind.TIME: (pa.timestamp("ns", "UTC"), "datetimetz", "datetime64[ns]"),
    Kind.OCTETS: (pa.large_binary(), "bytes", "object"),
}


def to_arrow(table: Table, values: Values) -> pa.Table:
    arrays = [_array(values[column.name], column.kind) for column in table.columns]
    return pa.Table.from_arrays(arrays, schema=_schema(table.name))


def empty_table(table: Table) -> pa.Table:
    return pa.Table.from_batches([], _schema(table.name))


@cache
def _schema(name: str) -> pa.Schema:
    """It carries pandas' own metadata, so that a Parquet file reads back with the same dtypes."""
    columns = TABLES[name].columns
    fields = [
        pa.field(column.name, _TYPES[column.kind][0], metadata={"unit": column.unit} if column.unit else None)
        for column in columns
    ]
    pandas = {"index_columns": [], "column_indexes": [], "columns": list(map(_pandas_entry, columns))}
    return pa.schema(fields, {"pandas": json.dumps(pandas)})


def to_frame(table: pa.Table) -> "pd.DataFrame":
    return table.to_pandas()


def to_numpy(column: pa.ChunkedArray) -> Array:
    """A column of times, or of integers that are never missing."""
    array = column.combine_chunks()
    values = np.frombuffer(array.buffers()[1] or b"", np.int64)[array.offset : array.offset + len(array)]
    if not pa.types.is_timestamp(array.type):
        return values
    times = values.view("datetime64[ns]")
    return np.where(array.is_valid().to_pylist(), times, NO_TIME) if array.null_count else times


def numbers_of(column: pa.ChunkedArray) -> tuple[Ints, Mask]:
    """A column of integers, and where they are not missing."""
    array = column.combine_chunks()
    validity, data = array.buffers()
    rows, present = slice(array.offset, array.offset + len(array)), np.ones(len(array), bool)
    if array.null_count:
        present = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")[rows].view(bool)
    return np.frombuffer(data, np.int64)[rows], present


def with_numbers(table: pa.Table, name: str, numbers: Ints, present: Mask) -> pa.Table:
    index = table.schema.get_field_index(name)
    return table.set_column(index, table.field(index), _from_buffers(pa.int64(), present, numbers))


def rows_at(table: pa.Table, rows: Ints) -> pa.Table:
    return table.take(_integers(rows))


def rows_where(table: pa.Table, name: str, value: int) -> pa.Table:
    return rows_at(table, np.flatnonzero(to_numpy(table[name]) == value))


def plain_values(column: pa.ChunkedArray, time_unit: Literal["ms", "ns"] = "ns") -> list[Any]:
    """A column as values that any text format can hold: times in ISO 8601, octets in hex, None if missing."""
    if pa.types.is_timestamp(column.type):
        times = np.datetime_as_string(to_numpy(column), time_unit, "UTC").tolist()
        return [None if time == "NaT" else time for time in times]
    values = column.to_pylist()
    return (
        [each if each is None else each.hex() for each in values] if pa.types.is_large_binary(column.type) else values
    )


def rows_of(table: pa.Table) -> Iterator[dict[str, Any]]:
    """A dict a row, with the values of `plain_values` and times to the millisecond."""
    names = table.column_names
    for start in range(0, len(table), _ROWS_AT_ONCE):
        columns = (plain_values(column, "ms") for column in table.slice(start, _ROWS_AT_ONCE).columns)
        yield from (dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True))


def _pandas_entry(column: Column) -> dict[str, Any]:
    _, pandas_type, numpy_type = _TYPES[column.kind]
    metadata = {"timezone": "UTC"} if column.kind is Kind.TIME else None
    return {
        "name": column.name,
        "field_name": column.name,
        "pandas_type": pandas_type,
        "numpy_type": numpy_type,
        "metadata": metadata,
    }


def _array(values: Array, kind: Kind) -> pa.Array:
    if not len(values):
        return pa.nulls(0, _TYPES[kind][0])
    if is_repeated(values) and len(values) > 1:
        one = _array(values[:1], kind)
        return pa.nulls(len(values), one.type) if one.null_count else pa.repeat(one[0], len(values))
    if kind is Kind.TEXT:
        return _texts(values)
    if kind is Kind.OCTETS:
        present = is_set(values)
        return _strings(pa.large_binary(), present, np.where(present, values, objects([b""])).tolist())
    if values.dtype == np.int64 and kind in (Kind.KEY, Kind.INTEGER):
        return _integers(values)
    present = ~np.isnan(values)
    if kind is Kind.FLAG:
        return _from_buffers(pa.bool_(), present, np.packbits(values == 1, bitorder="little"))
    if kind is Kind.TIME:
        values = values.astype("datetime64[ns]").view(np.int64)
    elif kind is not Kind.FLOAT:
        values = np.where(present, values, 0).astype(np.int64)
    return _from_buffers(_TYPES[kind][0], present, values.astype(float, copy=False) if kind is Kind.FLOAT else values)


def _texts(values: Texts) -> pa.Array:
    """Most columns repeat a few objects, told apart by their addresses. Each is encoded once, and Arrow copies it."""
    codes = pc.dictionary_encode(_integers(np.frombuffer(values.tobytes(), np.intp).astype(np.int64, copy=False)))
    row_of_code = np.empty(len(codes.dictionary), np.int64)
    row_of_code[np.frombuffer(codes.indices.buffers()[1], np.int32, len(values))] = np.arange(len(values))
    objects_seen = values[row_of_code]
    encoded = [(each or "").encode() for each in objects_seen.tolist()]
    distinct = _strings(pa.large_string(), is_set(objects_seen), encoded)
    return distinct if len(distinct) == len(values) else distinct.take(codes.indices)


def _strings(arrow_type: pa.DataType, present: Mask, items: list[bytes]) -> pa.Array:
    offsets = np.append(0, np.cumsum(np.fromiter(map(len, items), np.int64, len(items))))
    return _from_buffers(arrow_type, present, offsets, np.frombuffer(b"".join(items), np.uint8))


def _integers(values: Ints) -> pa.Array:
    return _from_buffers(pa.int64(), np.ones(len(values), bool), values)


def _from_buffers(arrow_type: pa.DataType, present: Mask, *buffers: Array) -> pa.Array:
    validity = None if present.all() else pa.py_buffer(np.packbits(present, bitorder="little"))
    data = (pa.py_buffer(np.ascontiguousarray(buffer)) for buffer in buffers)
    return pa.Array.from_buffers(arrow_type, len(present), [validity, *data])
