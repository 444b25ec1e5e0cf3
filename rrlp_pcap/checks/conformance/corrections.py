"""Differential corrections and integrity, beside the orbits that they are about (TS 44.031, A.4.2.4 and A.4.2.6.2)."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.facts import SATELLITE, Facts, element_clause
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import listed, the_one
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.frames import distinct, grouped, ids, join, rows
from rrlp_pcap.tables.procedures.rules import Outcome


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def dgps_iode_mismatch(facts: Facts) -> Iterator[Found]:
    """Differential corrections are for another issue of the ephemeris than the handset has, so it must not use them.

    That is an error if the ephemeris is in the same delivery. It is a warning if the ephemeris came earlier in the
    flow, or the handset named it as one that it holds, and the flow never has the right one.
    """
    if not len(corrections := facts.satellites("corrections", "iode").drop_nulls("iode")):
        return
    orbits = _issues(facts)

    def mismatched(within: str, sent: pl.DataFrame) -> pl.DataFrame:
        unmatched = join(corrections, orbits, [within, *SATELLITE, "iode"], "anti")
        return join(unmatched, sent, [within, *SATELLITE], suffix="_sent")

    def reported(wrong: pl.DataFrame, severity: Severity | None) -> Iterator[Found]:
        pairs = pl.format("{} ({}, not {})", "sat", "iode", "iode_sent").unique(maintain_order=True)
        for row in rows(grouped(wrong, "message", "message_sent", "in_ganss", distinct("sat"), pairs=pairs)):
            where = facts.cited(row.message_sent, within=row.message)
            text = f"The corrections name another issue than the ephemeris in {where}, for {listed(row.pairs)}."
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
    """Differential corrections were sent although their status says that they are invalid.

    The standard wants none sent then, but its syntax has no empty list; so it is no error.
    """
    invalid = facts.satellites("corrections", "status").filter(status="invalid")
    for row in rows(grouped(invalid, "message", "in_ganss", distinct("sat"))):
        text = f"The corrections for {listed(row.sat)} have the status invalid, so the handset must disregard them."
        yield Found(row.message, text, the_one(row.sat), clause=element_clause(row.in_ganss))


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, Table A.29r")
def corrections_expired(facts: Facts) -> Iterator[Found]:
    """Differential corrections are past their validity period by the reference time of their own procedure."""
    limited = facts.frame("corrections", "message", "sat", "signal", "gps_tow_s", "validity_s").drop_nulls("validity_s")
    if not len(limited):
        return
    times = facts.frame("reference_time", "message", "gps_tow_s")
    now_s = times["gps_tow_s"].gather(
        ids(facts.tables.nearest(times["message"].to_numpy(), limited["message"].to_numpy()))
    )
    age_s = (pl.lit(now_s) - pl.col("gps_tow_s") + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    expired = limited.with_columns(age_s=age_s).filter(pl.col("age_s") > pl.col("validity_s"))
    for row in rows(grouped(expired, "message", "age_s", "validity_s", "signal", distinct("sat"))):
        text = f"The corrections for {listed(row.sat)} are {row.age_s:.0f} s old, and valid for {row.validity_s:g} s."
        yield Found(
            row.message, text, the_one(row.sat), clause=None if row.signal == "L1 C/A" else "TS 44.031, Table A.55.20"
        )


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def bad_satellite_assisted(facts: Facts) -> Iterator[Found]:
    """A delivery lists a satellite as bad, and yet has an ephemeris, corrections or acquisition assistance for it.

    Where only some signals of a GANSS satellite are bad, only data for those signals counts. An almanac may have it.
    It is a warning if all that is sent is a GPS ephemeris whose own health bits rule the satellite out.
    """
    if not len(bad := facts.satellites("integrity", "signals")):
        return
    ephemerides = facts.satellites("ephemeris", "toe_s", "health").drop_nulls("toe_s")
    parts = {
        "ephemeris": ephemerides.with_columns(warns=~pl.col("in_ganss") & (pl.col("health") > 0)),
        "state_vectors": facts.satellites("state_vectors"),
        **{name: facts.satellites(name, "signal") for name in ("corrections", "acquisition")},
    }
    sent = pl.concat([part.with_columns(table=pl.lit(name)) for name, part in parts.items()], how="diagonal")
    key = ["delivery", *SATELLITE]
    assisted = join(sent, bad.unique(key, keep="last"), key, suffix="_listing").filter(
        pl.col("signals").replace("", None).is_null() | pl.col("signals").str.split(",").list.contains(pl.col("signal"))
    )
    warns = pl.col("warns").fill_null(False).all()
    for row in rows(grouped(assisted, ["message", *SATELLITE], "message_listing", distinct("table"), warns)):
        where = facts.cited(row.message_listing, within=row.message)
        text = f"{row.sat} is in {listed(row.table)}, though {where} lists it as bad."
        yield Found(
            row.message, text, row.sat, Severity.WARNING if row.warns else None, clause=element_clause(row.in_ganss)
        )


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, A.4.2.4")
def unhealthy_ephemeris(facts: Facts) -> Iterator[Found]:
    """A GPS ephemeris was sent whose own health bits say that the satellite must not be used.

    One that the delivery also lists as bad is left to `bad-satellite-assisted`.
    """
    unhealthy = facts.satellites("ephemeris", "health").filter(pl.col("health") > 0, ~pl.col("in_ganss"))
    unlisted = join(unhealthy, facts.satellites("integrity"), ["delivery", *SATELLITE], "anti")
    for row in rows(grouped(unlisted, "message", pl.col("sat"), states=pl.format("{} has health {}", "sat", "health"))):
        yield Found(row.message, f"In the ephemeris, {listed(row.states)}.", the_one(row.sat))


@rule(Severity.NOTE, Side.HANDSET, "TS 44.031, Table A.29")
def bad_satellite_measured(facts: Facts) -> Iterator[Found]:
    """The handset reports a satellite that its flow has listed as bad, in all its signals."""
    if not len(bad := facts.satellites("integrity", "signals").filter(pl.col("signals").is_null())):
        return
    key = ["flow", *SATELLITE]
    measured = join(facts.satellites("measurements"), bad.unique(key, keep="last"), key, suffix="_listing")
    for row in rows(
        grouped(measured.filter(pl.col("message_listing") < pl.col("message")), "message", distinct("sat"))
    ):
        yield Found(
            row.message, f"The measurements have {listed(row.sat)}, which the network listed as bad.", the_one(row.sat)
        )


RULES = (
    dgps_iode_mismatch,
    corrections_invalid,
    corrections_expired,
    bad_satellite_assisted,
    unhealthy_ephemeris,
    bad_satellite_measured,
)
