"""A table as aligned text."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from rrlp_pcap.report.words import shown
from rrlp_pcap.tables.arrow import plain_values, rows_of


def grid(table: pa.Table) -> Iterator[str]:
    """A header, then a line a row, with numbers to the right and times to the millisecond."""
    columns = []
    for field, column in zip(table.schema, table.columns, strict=True):
        cells = [field.name, *map(shown, _rounded(field.name, plain_values(column, "ms")))]
        width = max(map(len, cells))
        is_number = pa.types.is_integer(field.type) or pa.types.is_floating(field.type)
        columns.append([cell.rjust(width) if is_number else cell.ljust(width) for cell in cells])
    return ("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def records(table: pa.Table) -> list[dict[str, Any]]:
    return list(rows_of(table))


def _rounded(name: str, values: list[Any]) -> list[Any]:
    return [value if value is None else f"{value:.3f}" for value in values] if name == "latency_s" else values
