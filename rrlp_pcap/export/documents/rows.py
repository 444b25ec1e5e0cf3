"""Rows of the tables as plain values, and the count of those that a format cannot hold."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from rrlp_pcap.tables.arrow import plain_values

Row = dict[str, Any]
Note = Callable[[str], None]

_ROWS_AT_ONCE = 10_000


def rows_of(table: pa.Table) -> Iterator[Row]:
    names = table.column_names
    for start in range(0, len(table), _ROWS_AT_ONCE):
        columns = (plain_values(column, "ms") for column in table.slice(start, _ROWS_AT_ONCE).columns)
        yield from (dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True))


def note_left_out(counts: Counter[str], note: Note) -> None:
    for what, count in counts.items():
        if count:
            note(f"left out {what}: {count:,}")
