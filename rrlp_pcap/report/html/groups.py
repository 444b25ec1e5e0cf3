"""The statistics of a large capture: its calls by cell, server, handset model, method and hour."""

from typing import Any, NamedTuple

import polars as pl

from rrlp_pcap.report.grid import records
from rrlp_pcap.report.stats import group_keys, statistics
from rrlp_pcap.tables.source import TableSource

FEWEST_CALLS = 26  # fewer fit on the first page of the table of calls
_MOST_ROWS = 10
_TITLES = {"cell": "Cell", "server": "Server", "tac": "Handset model (TAC)", "method": "Method", "hour": "Hour (UTC)"}


class Grouping(NamedTuple):
    """`rows` has the worst of the `total` groups, each with its `name` and the columns of `statistics`."""

    by: str
    title: str
    rows: list[dict[str, Any]]
    total: int


def groupings(capture: TableSource) -> list[Grouping]:
    """Only those that tell calls apart; or else one row for all. The one whose failure rates differ most is first."""
    if len(capture.polars("calls")) < FEWEST_CALLS:
        return []
    tables = {by: table for by in _TITLES if len(table := _worst_first(statistics(capture, by))) > 1}
    found = [
        Grouping(by, _TITLES[by], [row | {"name": _name(by, row)} for row in records(table[:_MOST_ROWS])], len(table))
        for by, table in sorted(tables.items(), key=lambda item: -_excess_failures(item[1]))
    ]
    return found or [Grouping("", "", [row | {"name": "all"} for row in records(statistics(capture))], 1)]


def _worst_first(groups: pl.DataFrame) -> pl.DataFrame:
    """Among groups that fail equally, the slower is worse."""
    return groups.sort("failed", "failure_rate", "latency_p90_s", descending=True, nulls_last=True, maintain_order=True)


def _excess_failures(groups: pl.DataFrame) -> float:
    """The most failures that one group has beyond its share."""
    share = pl.col("calls") * pl.col("failed").sum() / pl.col("calls").sum()
    return float(groups.select((pl.col("failed") - share).max()).item())


def _name(by: str, row: dict[str, Any]) -> str:
    """A cell is written as `--cell` takes it."""
    name = "-".join(str(row[key]) for key in group_keys(by) if row[key] is not None)
    return (name[:16].replace("T", " ") if by == "hour" else name) or "unknown"
