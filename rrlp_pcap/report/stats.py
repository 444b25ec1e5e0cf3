"""Failure rate, latency and commonest cause, for groups of calls."""

from collections.abc import Iterable, Sequence

import polars as pl

from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.report.calls import HAS_FAILED
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.source import TableSource
from rrlp_pcap.tables.suggestions import suggestion

PERCENTILES = (50, 90, 99)
_TAC_DIGITS = 8  # TS 23.003 6.2.1
_DERIVED = {
    "cell": [pl.col("mcc"), pl.col("mnc"), pl.col("lac"), pl.col("cell_id")],
    "tac": [pl.col("imei").str.head(_TAC_DIGITS).alias("tac")],
    "hour": [pl.col("start").dt.truncate("1h").alias("hour")],
    "day": [pl.col("start").dt.truncate("1d").alias("day")],
}
_SYNONYMS = {"model": "tac", "carrier": "carriers"}
GROUPINGS = (*_DERIVED, *(column.name for column in TABLES["calls"].columns))


def statistics(capture: TableSource, by: str | Sequence[str] = ()) -> pl.DataFrame:
    """Give a row for each group of calls, the one with the most failures first. Without `by`, give one row for all.

    `by` has names from GROUPINGS. The columns are the group's, then `calls`, `failed`, `failure_rate` (0 to 1),
    `latency_p50_s`, `latency_p90_s`, `latency_p99_s` and `commonest_cause`. Latencies are those of all calls that were
    answered. The cause is that of the failed calls, or their outcome where they have none.
    """
    keys = group_keys(by)
    cause = pl.coalesce("cause", "outcome").filter(HAS_FAILED)
    measures = {
        "calls": pl.len().cast(pl.Int64),
        "failed": HAS_FAILED.sum().cast(pl.Int64),
        "failure_rate": HAS_FAILED.mean(),
        **{f"latency_p{each}_s": pl.col("latency_s").quantile(each / 100, "linear") for each in PERCENTILES},
        "commonest_cause": cause.mode().min(),
    }
    calls = capture.polars("calls")
    if not keys:
        return calls.select(**measures)
    groups = calls.group_by(*keys.values()).agg(**measures)
    worst_first = [True, True, *[False] * len(keys)]
    return groups.sort("failed", "failure_rate", *keys, descending=worst_first, nulls_last=True)


def columns_needed(by: Iterable[str]) -> list[str]:
    """Name the columns of `calls` that `statistics` reads."""
    grouping = (name for key in group_keys(by).values() for name in key.meta.root_names())
    return list(dict.fromkeys(["call", "outcome", "cause", "latency_s", *grouping]))


def group_keys(by: str | Iterable[str]) -> dict[str, pl.Expr]:
    """Give the expressions to group by, by their names. Raises CaptureError for a name that is not in GROUPINGS."""
    names = [_SYNONYMS.get(name, name) for name in ([by] if isinstance(by, str) else by)]
    for name in names:
        if name not in GROUPINGS:
            raise CaptureError(f"calls cannot be grouped by {name!r}; {suggestion(name, GROUPINGS, 'the choices')}")
    return {key.meta.output_name(): key for name in names for key in _DERIVED.get(name, [pl.col(name)])}
