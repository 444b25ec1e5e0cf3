"""The table `findings`, made from what the rules found."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK
from rrlp_pcap.checks import conformance
from rrlp_pcap.checks.rule import Found, Rule, Severity, Side
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.frames import grouped, join

_FOUND = pl.Schema(dict.fromkeys(Found._fields, pl.String) | {"message": pl.Int64, "event": pl.Int64})
_USUAL = ("severity", "side", "clause")
_ORIGIN = ("flow", "ordinal", "frame", "time", "file", "direction")
_OF_THE_STANDARD = [rule.code for rules in conformance.GROUPS.values() for rule in rules]
_SENDERS = {DOWNLINK: Side.NETWORK.value, UPLINK: Side.HANDSET.value}


def findings(tables: Tables, results: Iterable[tuple[Rule[Any], Iterable[Found]]]) -> pl.DataFrame:
    """Make the table from what the rules found on `tables.by_call`.

    It is in capture order, a message's gravest first.
    """
    by_rule = [(rule, list(found)) for rule, found in results]
    parts = [_with_defaults(rule, found) for rule, found in by_rule if found]
    found = _located(tables, pl.concat(parts) if parts else _FOUND.to_frame().with_columns(code=pl.lit("")))
    found = conformance.dialects.without_blame(found)
    found = _with_symptoms_as_notes(found, [rule for rule, its in by_rule if its and rule.follows])
    sender = pl.col("direction").replace_strict(_SENDERS, default=None, return_dtype=pl.String)
    # RRLP's clauses do not bind UMTS, so they are cited with "like" in front. PCAP has the network at both ends.
    is_borrowed = pl.col("is_umts") & pl.col("code").is_in(_OF_THE_STANDARD)
    is_like = is_borrowed & pl.col("clause").str.starts_with("TS 44.031")
    unknown = pl.when(pl.col("side") == Side.UNKNOWN).then(None)
    side = unknown.when(is_borrowed, carrier="iupc").then(pl.lit(Side.NETWORK.value))
    return found.with_columns(
        side=side.when(pl.col("side") == Side.SENDER).then(sender).otherwise("side"),
        clause=pl.when(is_like).then("like " + pl.col("clause")).otherwise("clause"),
    ).sort("ordinal", "message", pl.col("severity").cast(pl.Enum(Severity)), maintain_order=True)


def _with_defaults(rule: Rule[Any], found: list[Found]) -> pl.DataFrame:
    frame = pl.DataFrame(dict(zip(Found._fields, zip(*found, strict=True), strict=True)), _FOUND)
    return frame.with_columns(
        *(pl.col(name).fill_null(str(getattr(rule, name))) for name in _USUAL), code=pl.lit(rule.code)
    )


def _located(tables: Tables, found: pl.DataFrame) -> pl.DataFrame:
    """Add where each finding is. Its `message` changes from a row of `tables.by_call` to one of `tables`."""
    calls, events = tables.calls, tables.by_call.frame("events")
    call = pl.Series(calls.of_message).gather(message := pl.Series(calls.rows).gather(found["message"]))
    call = call.fill_null(events["flow"].gather(found["event"]))
    messages = tables.exchange.with_columns(direction=tables.messages.direction)
    events = events.with_columns(flow=pl.Series(calls.lead).gather(events["flow"]), file="file_index")
    at = [messages[name].gather(message).fill_null(events[name].gather(found["event"])) for name in _ORIGIN]
    return found.with_columns(
        *at, *messages["procedure", "is_umts"].select(pl.all().gather(message)), message=message
    ).with_columns(
        file=pl.lit(tables.file_names).gather(pl.col("file")),
        call=pl.Series(calls.numbers).gather(call),
        carrier=pl.lit(pl.Series([each.carrier for each in tables.traffic.flows], dtype=pl.String)).gather(
            pl.col("flow")
        ),
    )


def _with_symptoms_as_notes(found: pl.DataFrame, rules: list[Rule[Any]]) -> pl.DataFrame:
    """Make a finding a note if its call has an error that its rule `follows` from, and name the first such."""
    if not rules:
        return found
    follows = pl.DataFrame(
        [(rule.code, cause) for rule in rules for cause in rule.follows], ["code", "cause"], orient="row"
    )
    errors = found.filter(severity=Severity.ERROR).select("call", cause="code")
    causes = grouped(join(follows, errors, "cause"), ["call", "code"], "cause")
    is_symptom = pl.col("cause").is_not_null()
    return join(found, causes, ["call", "code"], "left").with_columns(
        severity=pl.when(is_symptom).then(pl.lit(Severity.NOTE.value)).otherwise("severity"),
        text=pl.when(is_symptom).then(pl.format("{} This follows from {}.", "text", "cause")).otherwise("text"),
    )
