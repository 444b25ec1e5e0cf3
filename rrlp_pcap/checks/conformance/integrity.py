"""Satellites and signals that the network calls bad (TS 44.031, A.4.2.4 and A.4.2.6.2).

The GPS list is about the signal L1 C/A alone. An entry of a GANSS list is about the signals that it names, or about
all of them if it has no map of signals.
"""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.conditions import GANSS_ID, MODERNIZED_GPS
from rrlp_pcap.checks.conformance.facts import SATELLITE, Facts, element_clause
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import element_name, listed, the_one
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.frames import distinct, grouped, join, rows

_MAP = "BadSignalElement.badSignalID"
# The health codes that are about the P code or about L2 alone (IS-GPS-200, Table 20-VIII).
_SPARING_L1_CA = [0, *range(4, 10), *range(13, 19), *range(25, 28)]
_RULES_OUT_L1_CA = ~pl.col("in_ganss") & ~pl.col("health").is_in(_SPARING_L1_CA)
# Of a row with a `signal` that is joined to an entry of the list.
_IS_BAD = pl.col("is_whole") | pl.col("signals").str.split(",").list.contains(pl.col("signal"))


def _listed_as_bad(facts: Facts) -> pl.DataFrame:
    """The entries of all lists. One `is_whole` if it condemns all the data that shares its SATELLITE."""
    bad = facts.satellites("integrity", "signals")
    if not facts.decoded.at(_MAP):
        return bad.with_columns(is_whole=True)
    has_map = pl.Series(facts.tables.rows(TABLES["integrity"]).has(_MAP))
    return bad.with_columns(is_whole=~has_map.filter(facts.frame("integrity", "sat")["sat"].is_not_null()))


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def bad_satellite_assisted(facts: Facts) -> Iterator[Found]:
    """A delivery lists a satellite or signal as bad, and yet has assistance for it.

    The standard forbids an ephemeris, corrections and acquisition assistance for it, since a handset may then use it.
    An almanac may have it. The GPS list is about L1 C/A alone, and where a GANSS list names signals, only data for
    those signals counts. It is a warning if all that is sent is a GPS ephemeris whose own health bits rule the
    satellite out.

    What to do: Report the frames to the server's vendor. The server must leave out the data of whatever it lists as
    bad.
    """
    if not len(facts.satellites("integrity")):
        return
    parts = {
        "ephemeris": facts.satellites("ephemeris", "toe_s", "health")
        .drop_nulls("toe_s")
        .with_columns(warns=_RULES_OUT_L1_CA),
        "state_vectors": facts.satellites("state_vectors"),
        "corrections": facts.corrections("signal"),
        "acquisition": facts.satellites("acquisition", "signal"),
    }
    sent = pl.concat([part.with_columns(table=pl.lit(name)) for name, part in parts.items()], how="diagonal")
    bad = _listed_as_bad(facts).filter(~pl.col("resent"))
    assisted = join(sent.filter(~pl.col("resent")), bad, ["delivery", *SATELLITE], suffix="_listing").filter(_IS_BAD)
    warns = pl.col("warns").fill_null(False).all()
    for row in rows(grouped(assisted, ["message", *SATELLITE], "message_listing", distinct("table"), warns)):
        where = facts.cited(row.message_listing, within=row.message)
        text = (
            f"The network sends {listed(map(element_name, row.table))} for {row.sat}, though {where} lists it as bad."
        )
        yield Found(
            row.message, text, row.sat, Severity.WARNING if row.warns else None, clause=element_clause(row.in_ganss)
        )


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, Table A.50")
def integrity_inconsistent(facts: Facts) -> Iterator[Found]:
    """The integrity list of modernized GPS implies that a satellite's L1 C/A signal is bad, but the GPS list omits it.

    An entry without a map of signals condemns all signals, and a map of zeros condemns L1 C/A alone. The state of L1
    C/A must also be given in the GPS list, because a handset may look for it only there.

    What to do: Report the frame to the server's vendor.
    """
    if not facts.decoded.at("BadSignalElement"):
        return
    entries = facts.occurrences("BadSignalElement", system=GANSS_ID, signals=_MAP)
    entries = facts.with_message(entries.with_columns(facts.satellite_names("BadSignalElement")), "message", "transfer")
    in_gps_list = facts.with_message(facts.satellites("integrity").filter(~pl.col("in_ganss")), "message", "transfer")
    # Both an absent map and one of zeros say that L1 C/A is bad.
    implied = entries.filter(pl.col("signals").fill_null(0) == 0, system=MODERNIZED_GPS)
    unlisted = join(
        join(implied, facts.finished_transfers, "transfer", "semi"), in_gps_list, ["transfer", "sat"], "anti"
    )
    for message, sats in rows(grouped(unlisted, "message", distinct("sat"))):
        text = f"The list of modernized GPS implies that L1 C/A of {listed(sats)} is bad, but the GPS list omits that."
        yield from unless_missed(facts, [Found(message, text, the_one(sats))])


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, A.4.2.4")
def unhealthy_ephemeris(facts: Facts) -> Iterator[Found]:
    """A GPS ephemeris was sent whose own health bits say that its L1 C/A signal must not be used.

    A handset should leave the satellite out, so it has one fewer than the list suggests. Health codes that are only
    about L2 or the P code are passed over. A satellite that the delivery also lists as bad is reported as
    `bad-satellite-assisted` instead.

    What to do: Usually nothing. If the handset uses the satellite, ask the server's vendor to list it in the real-time
    integrity.
    """
    unhealthy = facts.satellites("ephemeris", "health").filter(_RULES_OUT_L1_CA)
    unlisted = join(unhealthy, facts.satellites("integrity"), ["delivery", *SATELLITE], "anti")
    for row in rows(grouped(unlisted, "message", pl.col("sat"), states=pl.format("{} has health {}", "sat", "health"))):
        yield Found(row.message, f"In the ephemeris, {listed(row.states)}, where 0 means healthy.", the_one(row.sat))


@rule(Severity.NOTE, Side.HANDSET, "TS 44.031, Table A.29")
def bad_satellite_measured(facts: Facts) -> Iterator[Found]:
    """The handset reports a measurement of a signal that the network has listed as bad.

    The latest list for that system counts. The measurement does harm only if the server uses it.

    What to do: Usually nothing. If the position is wrong, check that the server leaves this satellite out.
    """
    if not len(facts.satellites("integrity")):
        return
    bad = _listed_as_bad(facts).with_columns(system=pl.col("sat").str.head(1))
    measured = facts.satellites("measurements", "signal").with_columns(system=pl.col("sat").str.head(1))
    # A system's newer list replaces its older one.
    measured = measured.drop("delivery").join_asof(
        bad["message", "flow", "in_ganss", "system", "delivery"],
        on="message",
        by=["flow", "in_ganss", "system"],
        check_sortedness=False,
    )
    wrong = join(measured, bad, ["delivery", *SATELLITE], suffix="_listing").filter(_IS_BAD)
    for row in rows(grouped(wrong, "message", "message_listing", "in_ganss", distinct("sat"))):
        text = f"The handset measures {listed(row.sat)}, which {facts.cited(row.message_listing)} lists as bad."
        yield Found(row.message, text, the_one(row.sat), clause="TS 44.031, Table A.50" if row.in_ganss else None)


RULES = (bad_satellite_assisted, integrity_inconsistent, unhealthy_ephemeris, bad_satellite_measured)
