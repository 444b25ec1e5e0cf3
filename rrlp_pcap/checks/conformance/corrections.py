"""Differential corrections, checked against their ephemerides and their age (TS 44.031, A.4.2.4 and A.4.2.6.2)."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.facts import SATELLITE, Facts, element_clause
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import listed, the_one
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.frames import distinct, grouped, join, rows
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
    if not len(corrections := facts.corrections("iode").drop_nulls("iode")):
        return
    orbits = _issues(facts)

    def mismatched(within: str, sent: pl.DataFrame) -> pl.DataFrame:
        unmatched = join(corrections, orbits, [within, *SATELLITE, "iode"], "anti")
        return join(unmatched, sent, [within, *SATELLITE], suffix="_sent")

    def reported(wrong: pl.DataFrame, severity: Severity | None) -> Iterator[Found]:
        pairs = pl.format("{} ({}, not {})", "sat", "iode", "iode_sent").unique(maintain_order=True)
        for row in rows(grouped(wrong, "message", "message_sent", "in_ganss", distinct("sat"), pairs=pairs)):
            where = facts.cited(row.message_sent, within=row.message)
            text = f"The corrections name another issue of data than the ephemeris in {where}, for {listed(row.pairs)}."
            yield Found(row.message, text, the_one(row.sat), severity, clause=element_clause(row.in_ganss))

    yield from reported(mismatched("delivery", orbits.unique(["delivery", *SATELLITE], keep="last")), None)
    earlier = mismatched("flow", orbits.unique(["flow", *SATELLITE], keep="first"))
    earlier = join(earlier, orbits, ["delivery", *SATELLITE], "anti").filter(pl.col("message_sent") < pl.col("message"))
    unfinished = facts.frame("procedures").filter(outcome=Outcome.INCOMPLETE)
    earlier = join(facts.with_message(earlier, "message", "procedure"), unfinished, "procedure", "anti")
    yield from unless_missed(facts, reported(earlier, Severity.WARNING), from_start=False)


def _issues(facts: Facts) -> pl.DataFrame:
    """Every ephemeris that was sent or that a handset says it holds, in capture order, with its `iode`."""
    asked = facts.frame("assistance_requests", "message", "flow", "held_sats", "held_iodes").drop_nulls()
    held = asked.select(
        "message", "flow", sat=pl.col("held_sats").str.split(","), iode=pl.col("held_iodes").str.split(",")
    )
    held = held.filter(pl.col("sat").list.len() == pl.col("iode").list.len()).explode("sat", "iode")
    held = held.with_columns(pl.col("iode").cast(pl.Int64, strict=False), in_ganss=False)
    sent = (facts.satellites(name, "iode") for name in ("ephemeris", "state_vectors"))
    orbits = pl.concat([facts.with_message(held, "message", "delivery"), *sent], how="diagonal")
    return orbits.drop_nulls("iode").sort("message", maintain_order=True)


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4")
def corrections_invalid(facts: Facts) -> Iterator[Found]:
    """Differential corrections were sent with the status that says they are invalid.

    The handset must disregard them. The standard wants no satellites listed then, but the syntax has no empty list. A
    single entry is therefore taken as a placeholder, and is only a note.

    What to do: Check the server's source of corrections, which reports a fault.
    """
    invalid = facts.satellites("corrections", "status", "signal").filter(status="invalid")
    is_placeholder = pl.len() == pl.col("signal").n_unique()
    for row in rows(grouped(invalid, ["message", "in_ganss"], distinct("sat"), is_placeholder=is_placeholder)):
        clause = element_clause(row.in_ganss)
        if row.is_placeholder:
            text = "The network marks its differential corrections as invalid, so the handset has none to use."
            yield Found(row.message, text, severity=Severity.NOTE, clause=clause)
        else:
            text = f"The corrections for {listed(row.sat)} have the status invalid, so the handset must disregard them."
            yield Found(row.message, text, the_one(row.sat), clause=clause)


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, Table A.29r", follows=("reference-time", "leap-seconds"))
def corrections_expired(facts: Facts) -> Iterator[Found]:
    """Differential corrections were already past their validity period when they were sent.

    Their error may by then exceed the bound that they state. Their age is measured by the reference time of the same
    delivery, or else by the last one in the flow plus the time that has passed in the capture.

    What to do: Check the delay between the reference station and the server, and how long the server stores
    corrections.
    """
    if not facts.frame("corrections", "validity_s")["validity_s"].is_not_null().any():
        return
    limited = facts.corrections("gps_tow_s", "validity_s").drop_nulls("validity_s")
    times = facts.frame("reference_time", "message", "flow", "gps_tow_s").drop_nulls().rename({"gps_tow_s": "now_s"})
    times = facts.with_message(times, "message", "time_s", "transfer").rename({"message": "timed_in"})
    limited = facts.with_message(limited, "message", "time_s", "transfer")
    # The reference time of the same delivery counts, or else the last one before it, moved on by the capture's clock.
    limited = limited.sort("transfer", maintain_order=True).join_asof(
        times.sort("transfer", maintain_order=True), on="transfer", by="flow", suffix="_timed", check_sortedness=False
    )
    since_s = (pl.col("time_s") - pl.col("time_s_timed")).fill_null(0)
    age_s = (pl.col("now_s") + since_s - pl.col("gps_tow_s") + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    expired = limited.with_columns(age_s=age_s).filter(pl.col("age_s") > pl.col("validity_s"))
    for row in rows(grouped(expired, ["message", "in_ganss"], "age_s", "validity_s", "timed_in", distinct("sat"))):
        text = f"The corrections for {listed(row.sat)} are {row.age_s:.0f} s old, but valid for {row.validity_s:g} s"
        text += f", by the reference time in {facts.cited(row.timed_in, within=row.message)}."
        yield Found(row.message, text, the_one(row.sat), clause="TS 44.031, Table A.55.20" if row.in_ganss else None)


RULES = (dgps_iode_mismatch, corrections_invalid, corrections_expired)
