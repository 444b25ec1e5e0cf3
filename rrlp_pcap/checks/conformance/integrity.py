"""Satellites and signals that the network calls bad (TS 44.031, A.4.2.4 and A.4.2.6.2).

The GPS list is about the signal L1 C/A alone. An entry of a GANSS list is about the signals that it names, or about
all of them if it has no map of signals.
"""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.conditions import MODERNIZED_GPS
from rrlp_pcap.checks.conformance.facts import GANSS_ID, SATELLITE, SYSTEM_LETTER, Facts, element_clause
from rrlp_pcap.checks.query import Query, shared
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import element_name, listed
from rrlp_pcap.tables.frames import distinct

_MAP = "BadSignalElement.badSignalID"
# The health codes that are about the P code or about L2 alone (IS-GPS-200, Table 20-VIII).
_SPARING_L1_CA = [0, *range(4, 10), *range(13, 19), *range(25, 28)]
_RULES_OUT_L1_CA = ~pl.col("in_ganss") & ~pl.col("health").is_in(_SPARING_L1_CA)
# Whether an entry of the list covers the `signal` of the row that it is joined to.
_IS_BAD = ~pl.col("has_map") | pl.col("signals").str.split(",").list.contains(pl.col("signal"))


@shared
def _listed_as_bad(facts: Facts) -> Query:
    return facts.satellites("integrity", "signals", has_map=_MAP)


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
    no_signal = pl.lit(None, pl.String)
    ephemerides = facts.satellites("ephemeris", "toe_s", "health").drop_nulls("toe_s")
    parts = {
        "ephemeris": ephemerides.with_columns(signal=no_signal, warns=_RULES_OUT_L1_CA.fill_null(False)),
        "state_vectors": facts.satellites("state_vectors").with_columns(signal=no_signal, warns=False),
        "corrections": facts.corrections("signal").with_columns(warns=False),
        "acquisition": facts.satellites("acquisition", "signal").with_columns(warns=False),
    }
    key, bad = ("delivery", *SATELLITE), _listed_as_bad(facts).filter(resent=False)
    sent = Query.concat(
        part.filter(resent=False).select("message", *key, "signal", "warns", table=pl.lit(name))
        for name, part in parts.items()
    )
    wrong = sent.given(bad).join(bad.rename(listed_in="message"), *key).filter(_IS_BAD)
    for row in wrong.grouped(["message", *SATELLITE], "listed_in", distinct("table"), pl.col("warns").all()):
        elements, where = listed(map(element_name, row.table)), facts.cited(row.listed_in, within=row.message)
        text = f"The network sends {elements} for {row.sat}, though {where} lists it as bad."
        severity = Severity.WARNING if row.warns else None
        yield Found(row.message, text, [row.sat], severity, clause=element_clause(row.in_ganss))


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, Table A.50")
def integrity_inconsistent(facts: Facts) -> Iterator[Found]:
    """The integrity list of modernized GPS implies that a satellite's L1 C/A signal is bad, but the GPS list omits it.

    An entry without a map of signals condemns all signals, and a map of zeros condemns L1 C/A alone. The state of L1
    C/A must also be given in the GPS list, because a handset may look for it only there.

    What to do: Report the frame to the server's vendor.
    """
    entries = facts.occurrences("BadSignalElement", system=GANSS_ID, signals=_MAP, sat=facts.satellite_names)
    # Both an absent map and one of zeros say that L1 C/A is bad.
    implied = entries.filter(pl.col("signals").fill_null(0) == 0, system=MODERNIZED_GPS)
    implied = implied.matching(facts.finished_transfers, "transfer")
    unlisted = implied.without(_listed_as_bad(facts).filter(in_ganss=False), "transfer", "sat")
    for message, sats in unlisted.grouped("message", distinct("sat")):
        text = f"The list of modernized GPS implies that L1 C/A of {listed(sats)} is bad, but the GPS list omits that."
        yield unless_missed(facts, Found(message, text, sats))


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
    unlisted = unhealthy.without(_listed_as_bad(facts), "delivery", *SATELLITE)
    for row in unlisted.grouped("message", pl.col("sat"), states=pl.format("{} has health {}", "sat", "health")):
        yield Found(row.message, f"In the ephemeris, {listed(row.states)}, where 0 means healthy.", row.sat)


@rule(Severity.NOTE, Side.HANDSET, "TS 44.031, Table A.29")
def bad_satellite_measured(facts: Facts) -> Iterator[Found]:
    """The handset reports a measurement of a signal that the network has listed as bad.

    The latest list for that system counts. The measurement does harm only if the server uses it.

    What to do: Usually nothing. If the position is wrong, check that the server leaves this satellite out.
    """
    bad, key = _listed_as_bad(facts).with_columns(system=SYSTEM_LETTER), ("flow", "in_ganss", "system")
    measured = facts.satellites("measurements", "signal").given(bad).with_columns(system=SYSTEM_LETTER)
    # A system's newer list replaces its older one.
    measured = measured.join_asof(bad.select("message", *key, of_list="delivery"), on="message", by=key)
    wrong = measured.join(bad.rename(listed_in="message", of_list="delivery"), "of_list", *SATELLITE).filter(_IS_BAD)
    for row in wrong.grouped("message", "listed_in", "in_ganss", distinct("sat")):
        text = f"The handset measures {listed(row.sat)}, which {facts.cited(row.listed_in)} lists as bad."
        yield Found(row.message, text, row.sat, clause="Table A.50" if row.in_ganss else None)
