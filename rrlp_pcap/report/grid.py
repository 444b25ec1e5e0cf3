"""A table as aligned text."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rrlp_pcap.report.words import shown
from rrlp_pcap.tables.source import plain_values, rows_of


def grid(table: pl.DataFrame) -> Iterator[str]:
    """A header, then a line a row, with numbers to the right and times to the millisecond."""
    columns = []
    for column in table:
        cells = [column.name, *map(shown, _rounded(column.name, plain_values(column, "ms")))]
        width, is_number = max(map(len, cells)), column.dtype.is_numeric()
        columns.append([cell.rjust(width) if is_number else cell.ljust(width) for cell in cells])
    return ("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def records(table: pl.DataFrame) -> list[dict[str, Any]]:
    return list(rows_of(table))


def _rounded(name: str, values: list[Any]) -> list[Any]:
    return [value if value is None else f"{value:.3f}" for value in values] if name == "latency_s" else values
