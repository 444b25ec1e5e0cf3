"""The statistics of a large capture: its calls by cell, server, handset model, method and hour."""

from typing import NamedTuple

import polars as pl

from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.stats import group_keys, statistics
from rrlp_pcap.tables.source import TableSource

_FEWEST_CALLS = 26  # fewer fit on the first page of the table of calls
_MOST_ROWS = 10
TITLES = {
    "cell": "Cell",
    "server": "Server",
    "tac": "Handset model (TAC)",
    "method": "Method",
    "hour": "Hour (UTC)",
}


class Grouping(NamedTuple):
    """One table of statistics. `rows` has the worst of the `total` groups, each with its `name`."""

    by: str
    title: str
    rows: list[Record]
    total: int


def groupings(capture: TableSource) -> list[Grouping]:
    """List the groupings that tell calls apart, or else one row for all. The most uneven in failures comes first."""
    if len(capture.polars("calls")) < _FEWEST_CALLS:
        return []
    tables = {by: table for by in TITLES if len(table := _worst_first(statistics(capture, by))) > 1}
    found = [
        Grouping(by, TITLES[by], [row | {"name": _name(by, row)} for row in records(table[:_MOST_ROWS])], len(table))
        for by, table in sorted(tables.items(), key=lambda item: -_excess_failures(item[1]))
    ]
    return found or [Grouping("", "", [row | {"name": "all"} for row in records(statistics(capture))], 1)]


def _worst_first(groups: pl.DataFrame) -> pl.DataFrame:
    """Sort by failures. Among groups that fail equally, the slower is worse."""
    return groups.sort("failed", "failure_rate", "latency_p90_s", descending=True, nulls_last=True, maintain_order=True)


def _excess_failures(groups: pl.DataFrame) -> float:
    """Give the most failures that one group has beyond its share."""
    share = pl.col("calls") * pl.col("failed").sum() / pl.col("calls").sum()
    return float(groups.select((pl.col("failed") - share).max()).item())


def _name(by: str, row: Record) -> str:
    """Name a group. A cell is written as `--cell` takes it."""
    name = "-".join(str(row[key]) for key in group_keys(by) if row[key] is not None)
    return (name[:16].replace("T", " ") if by == "hour" else name) or "unknown"
