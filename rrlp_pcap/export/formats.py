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

import pyarrow as pa
import pyarrow.parquet as pq

from rrlp_pcap.tables.arrow import empty_table, plain_values
from rrlp_pcap.tables.catalogue import TABLES

_ROWS_AT_ONCE = 50_000
_SEARCHED_BY = ["flow", "message", "frame", "time"]  # they rise, so that a reader can skip by their bounds
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20]")  # the last four are the same in full width


@contextmanager
def table_file(path: Path, name: str, format_name: str) -> Iterator[Callable[[pa.Table], None]]:
    """A function that adds rows to the file of the table with this name."""
    empty = empty_table(TABLES[name])
    if format_name == "parquet":
        # Measured values seldom repeat, so trying a dictionary on them only costs time.
        repetitive = [field.name for field in empty.schema if pa.types.is_large_string(field.type)]
        # Arrow would take the path for a URL, and needs it in UTF-8.
        with (
            pa.OSFile(os.fsencode(path), "wb") as sink,
            pq.ParquetWriter(sink, empty.schema, use_dictionary=repetitive, write_statistics=_SEARCHED_BY) as writer,
        ):
            yield writer.write_table
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        if format_name == "csv":
            write_csv(empty, file)
            yield lambda rows: write_csv(rows, file, header=False)
        else:
            yield lambda rows: write_json_lines(rows, file)


def write_csv(table: pa.Table, file: TextIO, header: bool = True) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    writer = csv.writer(file, lineterminator="\n")
    if header:
        writer.writerow(table.column_names)
    for columns in _plain_batches(table):
        for index, field in enumerate(table.schema):
            if pa.types.is_large_string(field.type):
                columns[index] = [_inert(cell) for cell in columns[index]]
        writer.writerows(zip(*columns, strict=True))


def write_json_lines(table: pa.Table, file: TextIO) -> None:
    """JSON has no infinity, so an open-ended bound is the string "Infinity"."""
    names = table.column_names
    for columns in _plain_batches(table):
        for index, field in enumerate(table.schema):
            if pa.types.is_floating(field.type) and math.inf in columns[index]:
                columns[index] = ["Infinity" if cell == math.inf else cell for cell in columns[index]]
        file.writelines(json.dumps(dict(zip(names, row, strict=True))) + "\n" for row in zip(*columns, strict=True))


def _plain_batches(table: pa.Table) -> Iterator[list[list[Any]]]:
    for start in range(0, len(table), _ROWS_AT_ONCE):
        yield [plain_values(column) for column in table.slice(start, _ROWS_AT_ONCE).columns]


def _inert(cell: str | None) -> str | None:
    # The csv module would leave a lone carriage return unquoted, and that would start a new row.
    cell = cell and cell.replace("\r", "\r\n").replace("\r\n\n", "\r\n")
    return "'" + cell if cell and _FORMULA.match(cell) else cell
