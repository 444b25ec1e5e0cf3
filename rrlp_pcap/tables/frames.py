"""Conversions between numpy columns and Polars frames, and the few idioms that all code on tables shares."""

from collections import namedtuple
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import starmap
from typing import Any, Literal

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Array, Floats, Ints, Mask, Texts, distinct_objects, is_missing, is_repeated, objects
from rrlp_pcap.tables.catalogue.model import Column, Kind, Table

Values = dict[str, Array]  # a table's columns by name; a missing value is NaN, NaT or None

DTYPES: dict[Kind, pl.DataType] = {
    Kind.KEY: pl.Int64(),
    Kind.INTEGER: pl.Int64(),
    Kind.FLOAT: pl.Float64(),
    Kind.FLAG: pl.Boolean(),
    Kind.TEXT: pl.String(),
    Kind.TIME: pl.Datetime("ns", "UTC"),
    Kind.OCTETS: pl.Binary(),
}
_KINDS = {"i": Kind.INTEGER, "u": Kind.INTEGER, "f": Kind.FLOAT, "b": Kind.FLAG, "O": Kind.TEXT, "M": Kind.TIME}
_MANY = 2000
_EMPTY: dict[str, pl.DataFrame] = {}


def series_of(values: Array, kind: Kind | None = None) -> pl.Series:
    """Convert a numpy column. NaN, NaT and None become null. Without a `kind`, the array's own type decides."""
    dtype = DTYPES[kind := kind or _KINDS[values.dtype.kind]]
    if not len(values):
        return _no_values(kind)
    if is_repeated(values) and len(values) > 1:
        return series_of(values[:1].copy(), kind).new_from_index(0, len(values))
    if values.dtype == object:
        return _texts(values) if dtype == pl.String else pl.Series(values.tolist(), dtype=dtype)
    if values.dtype.kind == "M":
        values = values.astype("datetime64[ns]", copy=False)
    series = pl.Series(values, nan_to_null=True)
    return series if series.dtype == dtype else series.cast(dtype, strict=False)


def frame_of(values: Mapping[str, Any], table: Table | None = None) -> pl.DataFrame:
    """Make a frame of numpy arrays or Polars series. The columns that the `table` describes get its types."""
    kinds = table.kinds if table else {}
    return pl.DataFrame(
        [
            (column if isinstance(column, pl.Series) else series_of(column, kinds.get(name))).alias(name)
            for name, column in values.items()
        ]
    )


def arrays_of(frame: pl.DataFrame) -> Values:
    """Convert a frame to numpy columns."""
    return {each.name: (each.cast(pl.Float64) if each.dtype == pl.Boolean else each).to_numpy() for each in frame}


def empty_frame(table: Table) -> pl.DataFrame:
    if table.name not in _EMPTY:
        _EMPTY[table.name] = pl.DataFrame([_no_values(column.kind).alias(column.name) for column in table.columns])
    return _EMPTY[table.name]


@cache
def _no_values(kind: Kind) -> pl.Series:
    return pl.Series(dtype=DTYPES[kind])


def either(first: Array, second: Array) -> Array:
    """Give the first column, filled in from the second where it is missing."""
    if is_repeated(first):
        return second if is_missing(first[:1])[0] else first
    missing = is_missing(first)
    return np.where(missing, second, first) if missing.any() else first


def is_sent(values: Floats) -> bool:
    """Whether any row has a value, so that work on a column that none has can be saved."""
    return not np.isnan(values[:1] if is_repeated(values) else values).all()


def take(values: Values, rows: Ints | Mask) -> Values:
    return {name: column[rows] for name, column in values.items()}


def from_records(records: Sequence[Mapping[str, Any]], columns: Iterable[Column]) -> Values:
    """Make columns of records. A value that a record lacks is missing."""
    return {
        column.name: objects(record.get(column.name) for record in records)
        if column.kind is Kind.TEXT
        else np.array([record.get(column.name, np.nan) for record in records], float)
        for column in columns
    }


def ids(rows: Ints) -> pl.Series:
    """Convert row numbers in which -1 means none."""
    return series_of(np.where(rows < 0, np.nan, rows), Kind.INTEGER)


def join(
    left: pl.DataFrame,
    right: pl.DataFrame,
    on: str | Sequence[str],
    how: Literal["inner", "left", "semi", "anti"] = "inner",
    **options: Any,
) -> pl.DataFrame:
    """Join two frames, keeping the order of the left rows, on which the order of tables and findings depends."""
    return left.join(right, on=on, how=how, maintain_order="left_right", **options)


def grouped(frame: pl.DataFrame, by: str | Sequence[str], *columns: str | pl.Expr, **named: pl.Expr) -> pl.DataFrame:
    """Aggregate the groups in the order of their first rows. A column given by name has each group's first value."""
    aggregates = (pl.col(each).first() if isinstance(each, str) else each for each in columns)
    return frame.group_by(by, maintain_order=True).agg(*aggregates, **named)


def distinct(column: str) -> pl.Expr:
    """Aggregate a column to the list of its distinct values, in the order in which they first occur."""
    return pl.col(column).unique(maintain_order=True)


def rows(frame: pl.DataFrame) -> Iterator[Any]:
    """Give each row as a named tuple."""
    return starmap(_row_type(tuple(frame.columns)), frame.rows()) if len(frame) else iter(())


@cache
def _row_type(columns: tuple[str, ...]) -> Any:
    return namedtuple("Row", columns, rename=True)


def _texts(values: Texts) -> pl.Series:
    """Convert each distinct string object once, and let Polars copy it."""
    distinct, which = distinct_objects(values) if len(values) >= _MANY else (values, None)
    texts = pl.Series([each and str(each) for each in distinct.tolist()], dtype=pl.String)
    return texts if which is None else texts.gather(which)
