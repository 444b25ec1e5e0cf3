"""One table in Parquet, CSV or JSON Lines."""

import csv
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import pyarrow as pa
import pyarrow.parquet as pq

from rrlp_pcap.tables.arrow import plain_values

_ROWS_AT_ONCE = 50_000
_SEARCHED_BY = ["flow", "message", "frame", "time"]  # they rise, so that a reader can skip by their bounds
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_file(table: pa.Table, path: Path, format_name: str) -> None:
    if format_name == "parquet":
        # Measured values seldom repeat, so trying a dictionary on them only costs time.
        repetitive = [field.name for field in table.schema if pa.types.is_large_string(field.type)]
        pq.write_table(table, path, use_dictionary=repetitive, write_statistics=_SEARCHED_BY)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        {"csv": write_csv, "jsonl": write_json_lines}[format_name](table, file)


def write_csv(table: pa.Table, file: TextIO) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    writer = csv.writer(file, lineterminator="\n")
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
    return "'" + cell if cell and cell.startswith(_FORMULA_STARTS) else cell
