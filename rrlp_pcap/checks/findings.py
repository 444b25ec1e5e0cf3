"""The table `findings`, made from what the rules found."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

import numpy as np
import polars as pl

from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK
from rrlp_pcap.checks import conformance
from rrlp_pcap.checks.rule import Found, Rule, Severity, Side
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.frames import grouped, join

_USUAL = ("severity", "side", "clause")
_FOUND = {"message": pl.Int64, "event": pl.Int64} | dict.fromkeys(("text", *_USUAL), pl.String)
_ORIGIN = ("flow", "ordinal", "frame", "time", "file", "direction")
_OF_THE_STANDARD = [rule.code for rules in conformance.GROUPS.values() for rule in rules]
_SENDERS = {DOWNLINK: Side.NETWORK.value, UPLINK: Side.HANDSET.value}


def findings(tables: Tables, results: Iterable[tuple[Rule[Any], Iterable[Found]]]) -> pl.DataFrame:
    """Make the table from what the rules found on `tables.by_call`.

    It is in capture order, a message's gravest first.
    """
    by_rule = [(rule, list(found)) for rule, found in results]
    found = _located(tables, _with_defaults([each for each in by_rule if each[1]]))
    found = conformance.dialects.without_blame(found)
    found = _with_symptoms_as_notes(found, [rule for rule, its in by_rule if its and rule.follows])
    sender = pl.col("direction").replace_strict(_SENDERS, default=None, return_dtype=pl.String)
    # RRLP's clauses do not bind UMTS, so they are cited with "like" in front.
    is_like = pl.col("is_umts") & pl.col("clause").str.starts_with("TS 44.031")
    is_borrowed = pl.col("is_umts") & pl.col("code").is_in(_OF_THE_STANDARD)
    unknown = pl.when(pl.col("side") == Side.UNKNOWN).then(None)
    side = unknown.when(is_borrowed, carrier="iupc").then(pl.lit(Side.NETWORK.value))  # it is at both ends of PCAP
    return found.with_columns(
        side=side.when(pl.col("side") == Side.SENDER).then(sender).otherwise("side"),
        clause=pl.when(is_like).then("like " + pl.col("clause")).otherwise("clause"),
    ).sort("ordinal", "message", pl.col("severity").cast(pl.Enum(Severity)), maintain_order=True)


def _with_defaults(by_rule: list[tuple[Rule[Any], list[Found]]]) -> pl.DataFrame:
    """Give all the findings with their rule's code, and its severity, side and clause where they have none."""
    found = [each for _, its in by_rule for each in its]
    frame = pl.DataFrame({name: list(map(attrgetter(name), found)) for name in _FOUND}, _FOUND)
    rules = [(rule.code, rule.severity, rule.side, rule.clause) for rule, _ in by_rule]
    usual = pl.DataFrame(rules, dict.fromkeys(("code", *_USUAL), pl.String), orient="row")
    usual = usual[np.repeat(np.arange(len(by_rule)), [len(its) for _, its in by_rule])]
    clause = pl.col("clause")
    frame = frame.with_columns(
        sat=pl.Series([each.sats[0] if len(set(each.sats)) == 1 else None for each in found], dtype=pl.String),
        clause=pl.when(clause.str.contains("TS ")).then(clause).otherwise("TS 44.031, " + clause),
    )
    return frame.with_columns(usual["code"], *(frame[name].fill_null(usual[name]) for name in _USUAL))


def _located(tables: Tables, found: pl.DataFrame) -> pl.DataFrame:
    """Add where each finding is. Its `message` changes from a row of `tables.by_call` to one of `tables`."""
    calls, events = tables.calls, tables.by_call.frame("events")
    call = pl.Series(calls.of_message).gather(message := pl.Series(calls.rows).gather(found["message"]))
    call = call.fill_null(events["flow"].gather(found["event"]))
    messages = tables.exchange.with_columns(direction=tables.messages.direction)
    events = events.with_columns(flow=pl.Series(calls.lead).gather(events["flow"]), file="file_index")
    at = [messages[name].gather(message).fill_null(events[name].gather(found["event"])) for name in _ORIGIN]
    found = found.with_columns(*at, *messages["procedure", "is_umts"].gather(message), message=message)
    carriers = pl.Series([each.carrier for each in tables.traffic.flows], dtype=pl.String)
    return found.with_columns(
        file=tables.file_names.gather(found["file"]),
        call=pl.Series(calls.numbers).gather(call),
        carrier=carriers.gather(found["flow"]),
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
    found = join(found, causes, ["call", "code"], "left").with_columns(
        severity=pl.when(is_symptom).then(pl.lit(Severity.NOTE.value)).otherwise("severity"),
        text=pl.when(is_symptom).then(pl.format("{} This follows from {}.", "text", "cause")).otherwise("text"),
    )
    return found.drop("cause")
