"""A table as users get it: in Arrow with the catalogue's types and units, from which pandas takes its dtypes."""

import json
from functools import cache
from typing import Any

import polars as pl
import pyarrow as pa

from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.model import Column, Kind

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


def to_arrow(name: str, frame: pl.DataFrame) -> pa.Table:
    return pa.Table.from_arrays(frame.to_arrow().columns, schema=schema_of(name)) if len(frame) else _empty(name)


@cache
def _empty(name: str) -> pa.Table:
    return pa.Table.from_arrays([pa.nulls(0, field.type) for field in schema_of(name)], schema=schema_of(name))


@cache
def schema_of(name: str) -> pa.Schema:
    """Give a table's schema.

    It carries pandas' own metadata, so that a Parquet file reads back with the same dtypes.
    """
    columns = TABLES[name].columns
    fields = [
        pa.field(column.name, _TYPES[column.kind][0], metadata={"unit": column.unit} if column.unit else None)
        for column in columns
    ]
    pandas = {"index_columns": [], "column_indexes": [], "columns": list(map(_pandas_entry, columns))}
    return pa.schema(fields, {"pandas": json.dumps(pandas)})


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
