"""The stations of E-OTD (TS 44.031, A.2.2.2 to A.2.2.4 and A.3.2.3)."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.facts import SEGMENT_MARK, Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import counted, listed
from rrlp_pcap.codec.components import WRAPPED_OTD_BITS
from rrlp_pcap.tables.catalogue.common import GSM_BIT_S
from rrlp_pcap.tables.frames import distinct

_MOST_NEIGHBOURS = 15
_NEAR_BITS = 400


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.2.2.2")
def reference_station_missing(facts: Facts) -> Iterator[Found]:
    """E-OTD assistance lists neighbour stations, but the flow never names their reference station.

    All time differences are relative to that station, so the handset cannot use them. The rule applies only if the flow
    has a position request.

    What to do: Configure the server to send `referenceAssistData` with the neighbours.
    """
    stations = facts.table("eotd_assistance", "message", "flow", "role")
    orphans = stations.without(stations.filter(role="reference"), "flow")
    for row in orphans.matching(facts.table("requests", "flow"), "flow").first_per("flow"):
        text = "The assistance lists neighbours, and the flow has no reference station for their time differences."
        yield unless_missed(facts, Found(row.message, text))


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.2.2.3")
def too_many_stations(facts: Facts) -> Iterator[Found]:
    """The two lists of E-OTD assistance in a message together have more than 15 neighbours.

    A handset need not have room for more, and may refuse the message.

    What to do: Configure the server to send only the 15 most useful neighbours.
    """
    neighbours = facts.table("eotd_assistance", "message", "role").filter(pl.col("role") != "reference")
    for message, count in neighbours.grouped("message", pl.len()).filter(pl.col("len") > _MOST_NEIGHBOURS):
        yield Found(message, f"The message has {count} neighbours, where {_MOST_NEIGHBOURS} is the limit.")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.2.2.3")
def expected_otd_implausible(facts: Facts) -> Iterator[Found]:
    """A neighbour's expected time difference is so far from its rough RTD that the handset must ignore it.

    The two are more than 400 and less than 850 bits apart, which no distance within a cell explains. The handset then
    has to search for the station without that help.

    What to do: Check the server's data for that station, both its position and its measured timing.
    """
    apart = ((pl.col("rtd_s") / GSM_BIT_S + 1e-6).floor() - (pl.col("expected_otd_s") / GSM_BIT_S).round()).abs()
    wrong = facts.table("eotd_assistance").filter(apart.is_between(_NEAR_BITS, WRAPPED_OTD_BITS, closed="none"))
    gap = pl.format("{} bits for BSIC {}", apart.cast(pl.Int64), pl.col("bsic").cast(pl.String).fill_null("unknown"))
    for message, gaps in wrong.grouped("message", gaps=gap):
        yield Found(message, f"The expected OTD differs from the rough RTD by {listed(gaps)}.")


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.3.2.3")
def unknown_station(facts: Facts) -> Iterator[Found]:
    """The handset refers to a station that the network cannot identify.

    It uses an index that the assistance of the flow does not have, or a later set of measurements refers to an entry
    beyond the end of the first set. The server cannot use such a measurement.

    What to do: Check that the capture has all the assistance. If it does, report the response and the assistance to the
    handset's vendor.
    """
    for table, clause in (("eotd_measurements", None), ("reference_cells", "A.3.2.2")):
        unknown = facts.table(table).filter(bsic=None)
        for how, column in (("requestIndex", "request_index"), ("systemInfoIndex", "system_info_index")):
            for message, indices in unknown.filter(identified_by=how).grouped("message", distinct(column)):
                text = f"The response names {how} {listed(indices)}, which the assistance does not list."
                yield unless_missed(facts, Found(message, text, clause=clause))
    # A neighbour without an identity is the one with the same index in the first set.
    later = "OTD-MsrsOfOtherSets"
    unnamed = facts.occurrences(f"{later}.identityNotPresent", index=lambda rows: rows.list_index(later))
    unnamed = unnamed.with_columns(known=facts.count("OTD-FirstSetMsrs"))
    for row in unnamed.filter(pl.col("index") >= pl.col("known"), ~facts.has(SEGMENT_MARK)).first_per("message"):
        text = "A later set takes a neighbour's identity from an entry beyond the end of the first set"
        yield Found(row.message, f"{text}, which has {counted(row.known, 'neighbour')}.")
