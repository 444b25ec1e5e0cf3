"""One table in Parquet, CSV or JSON Lines."""

import csv
import json
import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import polars as pl

from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.frames import empty_frame
from rrlp_pcap.tables.source import plain_values

_ROWS_AT_ONCE = 50_000
_SEARCHED_BY = ["flow", "message", "frame", "time"]  # they rise, so that a reader can skip by their bounds
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20]")  # the last four are the same in full width


@contextmanager
def table_file(path: Path, name: str, format_name: str) -> Iterator[Callable[[pl.DataFrame], None]]:
    """Open the file of the table with this name, and give a function that adds rows to it."""
    empty = empty_frame(TABLES[name])
    if format_name == "parquet":
        with _parquet_file(path, name) as append:
            yield append
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        if format_name == "csv":
            write_csv(empty, file)
            yield lambda rows: write_csv(rows, file, header=False)
        else:
            yield lambda rows: write_json_lines(rows, file)


@contextmanager
def _parquet_file(path: Path, name: str) -> Iterator[Callable[[pl.DataFrame], None]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    from rrlp_pcap.tables.arrow import schema_of, to_arrow

    # Measured values seldom repeat, so trying a dictionary on them only costs time.
    repetitive = [field.name for field in schema_of(name) if pa.types.is_large_string(field.type)]
    # Arrow would take the path for a URL, and needs it in UTF-8.
    with (
        pa.OSFile(os.fsencode(path), "wb") as sink,
        pq.ParquetWriter(sink, schema_of(name), use_dictionary=repetitive, write_statistics=_SEARCHED_BY) as writer,
    ):
        yield lambda rows: writer.write_table(to_arrow(name, rows))


def write_csv(table: pl.DataFrame, file: TextIO, header: bool = True) -> None:
    """Write CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    writer = csv.writer(file, lineterminator="\n")
    if header:
        writer.writerow(table.columns)
    for columns in _plain_batches(table):
        for index, dtype in enumerate(table.dtypes):
            if dtype == pl.String:
                columns[index] = [_inert(cell) for cell in columns[index]]
        writer.writerows(zip(*columns, strict=True))


def write_json_lines(table: pl.DataFrame, file: TextIO) -> None:
    """Write JSON Lines. JSON has no infinity, so an open-ended bound is the string "Infinity"."""
    names = table.columns
    for columns in _plain_batches(table):
        for index, dtype in enumerate(table.dtypes):
            if dtype.is_float() and math.inf in columns[index]:
                columns[index] = ["Infinity" if cell == math.inf else cell for cell in columns[index]]
        file.writelines(json.dumps(dict(zip(names, row, strict=True))) + "\n" for row in zip(*columns, strict=True))


def _plain_batches(table: pl.DataFrame) -> Iterator[list[list[Any]]]:
    return ([plain_values(column) for column in rows] for rows in table.iter_slices(_ROWS_AT_ONCE))


def _inert(cell: str | None) -> str | None:
    # The csv module would leave a lone carriage return unquoted, and that would start a new row.
    cell = cell and cell.replace("\r", "\r\n").replace("\r\n\n", "\r\n")
    return "'" + cell if cell and _FORMULA.match(cell) else cell
