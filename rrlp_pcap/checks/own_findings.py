"""Runs a user's rules on the tables of some calls, and adds what they give to the table `findings`."""

from collections.abc import Callable, Sequence
from typing import Any

import polars as pl

from rrlp_pcap.checks.own_rules import OwnRule
from rrlp_pcap.checks.rule import Severity, Side
from rrlp_pcap.tables.access import TableAccess
from rrlp_pcap.tables.catalogue import table_named

TableGetter = Callable[[str], pl.DataFrame]  # gives a table with its rows' `ordinal` and `tie`

_KEYS = ("message", "procedure", "flow", "call")
_ORIGIN = (*_KEYS, "frame", "time", "file", "ordinal", "tie")
_SENDERS = {"downlink": Side.NETWORK.value, "uplink": Side.HANDSET.value}


class RuleTables(TableAccess):
    """The tables that a rule gets as its capture. Each rule has its own, so it may change the DataFrames."""

    def __init__(self, get: TableGetter) -> None:
        super().__init__()
        self._get = get

    def polars(self, name: str) -> pl.DataFrame:
        columns = [column.name for column in table_named(name).columns]
        return self._get(name).select(columns)


def with_own_findings(get: TableGetter, rules: Sequence[OwnRule]) -> pl.DataFrame:
    """Give the built-in findings and those of the `rules` in capture order. Raises CaptureError for a faulty rule."""
    built_in = get("findings")
    parts = [_findings(rule, rows, get) for rule in rules if len(rows := _rows_of(rule, RuleTables(get)))]
    together = pl.concat([built_in, *(each.select(built_in.columns).cast(built_in.schema) for each in parts)])
    return together.sort("ordinal", "message", pl.col("severity").cast(pl.Enum(Severity)), maintain_order=True)


def _rows_of(rule: OwnRule, tables: RuleTables) -> pl.DataFrame:
    """Run a rule. Its rows have `text`, `sat` and all of _KEYS, which are null where the rule gave none."""
    try:
        rows: Any = rule.check(tables)
    except Exception as error:
        raise rule.fault(error) from error
    if rows is None:
        return pl.DataFrame()
    if not (hasattr(rows, "columns") and hasattr(rows, "shape")):
        raise rule.fault(f"it must return a DataFrame or None, not {type(rows).__name__}")
    if not len(rows):
        return pl.DataFrame()
    if not isinstance(rows, pl.DataFrame):  # a groupby leaves its keys in the index
        rows = rows.reset_index([name for name in rows.index.names if name in _KEYS and name not in rows.columns])
    if "text" not in rows.columns or not set(_KEYS) & set(rows.columns):
        raise rule.fault("its rows need the column text, and one of message, procedure, flow and call")
    types = dict.fromkeys(_KEYS, pl.Int64) | {"text": pl.String, "sat": pl.String}
    try:
        given = rows[[name for name in types if name in rows.columns]]
        frame = given if isinstance(given, pl.DataFrame) else pl.from_pandas(given)
        return frame.select(
            pl.lit(frame.get_column(name, default=None)).cast(to).alias(name) for name, to in types.items()
        )
    except Exception as error:
        raise rule.fault(error) from error


def _findings(rule: OwnRule, rows: pl.DataFrame, get: TableGetter) -> pl.DataFrame:
    """Locate each row by the first of _KEYS that it has.

    Message 0 counts as none, since a row of `positions` that is from an event has it.
    """
    rows = rows.with_row_index("row").with_columns(pl.col("message").replace(0, None))
    origins, left, parts = _origins(get), rows, []
    for key in _KEYS:
        own, left = left.filter(pl.col(key).is_not_null()), left.filter(pl.col(key).is_null())
        located = own.select("row", key, "text", "sat").join(origins.unique(key, keep="last"), key, "left")
        if len(unknown := located.filter(pl.col("frame").is_null())):
            raise rule.fault(f"it names {key} {unknown[key][0]}, which is not in the tables that it was given")
        parts.append(located)
    if len(left):
        raise rule.fault("one of its rows has no message, procedure, flow or call")
    found = pl.concat(parts, how="diagonal").sort("row").with_columns(pl.col("text").fill_null(rule.summary))
    # A message that is captured on several interfaces is one message, and has its finding once.
    first_copy = pl.col("message").min().over(pl.coalesce("copy_of", "message"), "text", "sat")
    sender = pl.col("direction").replace_strict(_SENDERS, default=None, return_dtype=pl.String)
    return found.filter(pl.col("message") == first_copy).with_columns(
        code=pl.lit(rule.code),
        severity=pl.lit(rule.severity.value),
        side={Side.SENDER: sender, Side.UNKNOWN: pl.lit(None)}.get(rule.side, pl.lit(rule.side.value)),
        clause=pl.lit(rule.clause),
    )


def _origins(get: TableGetter) -> pl.DataFrame:
    """List the events, with message 0, and then the messages. A finding is at one of these."""
    events = get("events").join(get("flows").select("flow", "call"), "flow", maintain_order="left")
    events = events.with_columns(message=pl.lit(0, pl.Int64), procedure=pl.lit(None, pl.Int64), tie=pl.lit(0, pl.Int64))
    return pl.concat([events.select(_ORIGIN), get("messages").select(*_ORIGIN, "direction", "copy_of")], how="diagonal")
