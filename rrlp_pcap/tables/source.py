"""The interface through which reports and exports get a capture's tables, and helpers that read their rows."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, Protocol, Self

import numpy as np
import polars as pl

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 10_000


class TableSource(Protocol):
    """Gives the tables of a capture, or of one flow or call of it. `rrlp_pcap.Capture` describes each member."""

    @property
    def name(self) -> str: ...

    @property
    def dialect(self) -> str: ...

    @property
    def flow_number(self) -> int | None: ...

    @property
    def call_number(self) -> int | None: ...

    @property
    def calls_are_flows(self) -> bool: ...

    def flow(self, number: int) -> Self: ...

    def call(self, number: int) -> Self: ...

    def polars(self, name: str) -> pl.DataFrame: ...

    def table(self, name: str) -> "pd.DataFrame": ...


def plain_values(column: pl.Series, time_unit: Literal["ms", "ns"] = "ns") -> list[Any]:
    """Give values that any text format can hold: times in ISO 8601, octets in hex, and None for a missing one."""
    if column.dtype == pl.Datetime:
        times = np.datetime_as_string(column.to_numpy(), time_unit, "UTC").tolist()
        return [None if time == "NaT" else time for time in times]
    return (column.bin.encode("hex") if column.dtype == pl.Binary else column).to_list()


def rows_of(table: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """Give a dict for each row, with the values of `plain_values` and times to the millisecond."""
    names = table.columns
    for rows in table.iter_slices(_ROWS_AT_ONCE):
        columns = (plain_values(column, "ms") for column in rows)
        yield from (dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True))
