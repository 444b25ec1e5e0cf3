"""Differential corrections, checked against their ephemerides and their age (TS 44.031, A.4.2.4 and A.4.2.6.2)."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.facts import SATELLITE, Facts, element_clause
from rrlp_pcap.checks.query import Query, wrapped
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import listed
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.frames import distinct
from rrlp_pcap.tables.procedures.rules import Outcome


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def dgps_iode_mismatch(facts: Facts) -> Iterator[Found]:
    """Differential corrections are for a different issue of the ephemeris from the one that the handset has.

    The handset must not use them, so its position is less accurate. It is an error if the ephemeris is in the same
    delivery. It is a warning if the ephemeris came earlier in the flow, or the handset named it as one that it holds,
    and the flow never has the right one. Corrections that are marked as invalid or as having no data are not checked.

    What to do: Report both frames to the server's vendor. The server should send the ephemeris that its reference
    station used.
    """
    corrections, orbits = facts.corrections("iode").drop_nulls("iode"), _issues(facts)

    def reported(wrong: Query, severity: Severity | None) -> Iterator[Found]:
        pairs = pl.format("{} ({}, not {})", "sat", "iode", "iode_sent").unique(maintain_order=True)
        for row in wrong.grouped("message", "message_sent", "in_ganss", distinct("sat"), pairs=pairs):
            where = facts.cited(row.message_sent, within=row.message)
            text = f"The corrections name another issue of data than the ephemeris in {where}, for {listed(row.pairs)}."
            yield Found(row.message, text, row.sat, severity, clause=element_clause(row.in_ganss))

    in_delivery, in_flow = ("delivery", *SATELLITE), ("flow", *SATELLITE)
    unmatched = corrections.without(orbits, *in_delivery, "iode")
    yield from reported(unmatched.join(orbits.last_per(*in_delivery), *in_delivery, suffix="_sent"), None)

    unmatched = unmatched.without(orbits, *in_delivery).without(orbits, *in_flow, "iode")
    earlier = unmatched.join(orbits.first_per(*in_flow), *in_flow, suffix="_sent")
    earlier = facts.with_message(earlier.filter(pl.col("message_sent") < pl.col("message")), "message", "procedure")
    unfinished = facts.table("procedures", "procedure", outcome=Outcome.INCOMPLETE)
    for found in reported(earlier.without(unfinished, "procedure"), Severity.WARNING):
        yield unless_missed(facts, found, from_start=False)


def _issues(facts: Facts) -> Query:
    """Select every ephemeris that was sent or that a handset says it holds, in capture order, with its `iode`."""
    asked = facts.table("assistance_requests", "message", "flow", "held_sats", "held_iodes").drop_nulls()
    lists = {"sat": pl.col("held_sats").str.split(","), "iode": pl.col("held_iodes").str.split(",")}
    held = asked.select("message", "flow", **lists)
    held = held.filter(pl.col("sat").list.len() == pl.col("iode").list.len()).explode("sat", "iode")
    held = held.with_columns(pl.col("iode").cast(pl.Int64, strict=False), in_ganss=False)
    sent = (facts.satellites(name, "iode") for name in ("ephemeris", "state_vectors"))
    return Query.concat([facts.with_message(held, "message", "delivery"), *sent]).drop_nulls("iode").sort("message")


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4")
def corrections_invalid(facts: Facts) -> Iterator[Found]:
    """Differential corrections were sent with the status that says they are invalid.

    The handset must disregard them. The standard wants no satellites listed then, but the syntax has no empty list. A
    single entry is therefore taken as a placeholder, and is only a note.

    What to do: Check the server's source of corrections, which reports a fault.
    """
    invalid = facts.satellites("corrections", "status", "signal").filter(status="invalid")
    is_placeholder = pl.len() == pl.col("signal").n_unique()
    for row in invalid.grouped(["message", "in_ganss"], distinct("sat"), is_placeholder=is_placeholder):
        clause = element_clause(row.in_ganss)
        if row.is_placeholder:
            text = "The network marks its differential corrections as invalid, so the handset has none to use."
            yield Found(row.message, text, severity=Severity.NOTE, clause=clause)
        else:
            text = f"The corrections for {listed(row.sat)} have the status invalid, so the handset must disregard them."
            yield Found(row.message, text, row.sat, clause=clause)


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, Table A.29r", follows=("reference-time", "leap-seconds"))
def corrections_expired(facts: Facts) -> Iterator[Found]:
    """Differential corrections were already past their validity period when they were sent.

    Their error may by then exceed the bound that they state. Their age is measured by the reference time of the same
    delivery, or else by the last one in the flow plus the time that has passed in the capture.

    What to do: Check the delay between the reference station and the server, and how long the server stores
    corrections.
    """
    limited = facts.corrections("gps_tow_s", "validity_s").given(facts.table("corrections", "validity_s").drop_nulls())
    limited = facts.with_message(limited.drop_nulls("validity_s"), "message", "time_s").sort("transfer")
    times = facts.table("reference_time", "message", "flow", "gps_tow_s").drop_nulls()
    times = facts.with_message(times, "message", "time_s", "transfer").rename(timed_in="message", now_s="gps_tow_s")
    # The reference time of the same delivery counts, or else the last one before it, moved on by the capture's clock.
    limited = limited.join_asof(times.sort("transfer"), on="transfer", by="flow", suffix="_timed")
    since_s = (pl.col("time_s") - pl.col("time_s_timed")).fill_null(0)
    aged = limited.with_columns(age_s=wrapped(pl.col("now_s") + since_s - pl.col("gps_tow_s"), WEEK_S))
    expired = aged.filter(pl.col("age_s") > pl.col("validity_s"))
    for row in expired.grouped(["message", "in_ganss"], "age_s", "validity_s", "timed_in", distinct("sat")):
        text = f"The corrections for {listed(row.sat)} are {row.age_s:.0f} s old, but valid for {row.validity_s:g} s"
        text += f", by the reference time in {facts.cited(row.timed_in, within=row.message)}."
        yield Found(row.message, text, row.sat, clause="Table A.55.20" if row.in_ganss else None)
