"""Columns of numpy arrays as an Arrow table with the catalogue's types, and that as a DataFrame."""

import json
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa

from rrlp_pcap.arrays import Array
from rrlp_pcap.tables.catalogue.model import Column, Kind, Table
from rrlp_pcap.tables.messages import Values

if TYPE_CHECKING:
    import pandas as pd

# Kind: its Arrow type, and its pandas_type and numpy_type in pandas' metadata.
_TYPES = {
    Kind.KEY: (pa.int64(), "int64", "int64"),
    Kind.INTEGER: (pa.int64(), "int64", "Int64"),
    Kind.FLOAT: (pa.float64(), "float64", "float64"),
    Kind.FLAG: (pa.bool_(), "bool", "boolean"),
    Kind.TEXT: (pa.string(), "unicode", "object"),
    Kind.TIME: (pa.timestamp("ns", "UTC"), "datetimetz", "datetime64[ns]"),
    Kind.OCTETS: (pa.binary(), "bytes", "object"),
}


def to_arrow(table: Table, values: Values) -> pa.Table:
    """The schema carries pandas' own metadata, so that a Parquet file reads back with the same dtypes."""
    fields = [
        pa.field(column.name, _TYPES[column.kind][0], metadata={"unit": column.unit} if column.unit else None)
        for column in table.columns
    ]
    pandas = {"index_columns": [], "column_indexes": [], "columns": list(map(_pandas_entry, table.columns))}
    arrays = [_array(values[column.name], column.kind) for column in table.columns]
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields, {"pandas": json.dumps(pandas)}))


def to_frame(table: pa.Table) -> "pd.DataFrame":
    return table.to_pandas()


def plain_values(column: pa.ChunkedArray, time_unit: Literal["ms", "ns"] = "ns") -> list[Any]:
    """A column as values that any text format can hold: times in ISO 8601, octets in hex, None if missing."""
    if pa.types.is_timestamp(column.type):
        times = np.datetime_as_string(column.to_numpy(), time_unit, "UTC").tolist()
        return [None if time == "NaT" else time for time in times]
    values = column.to_pylist()
    return list(map(bytes.hex, values)) if pa.types.is_binary(column.type) else values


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
    arrow_type = _TYPES[kind][0]
    if kind in (Kind.INTEGER, Kind.FLAG):
        missing = np.isnan(values)
        return pa.array(
            np.where(missing, 0, values).astype(bool if kind is Kind.FLAG else np.int64), arrow_type, missing
        )
    return pa.array(values, arrow_type, from_pandas=True)
