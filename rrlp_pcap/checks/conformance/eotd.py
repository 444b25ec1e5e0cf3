"""The stations of E-OTD (TS 44.031, A.2.2.2 to A.2.2.4 and A.3.2.3)."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import is_missing
from rrlp_pcap.checks.conformance.context import grouped, listed
from rrlp_pcap.checks.conformance.doubt import unless_missed
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.tables.catalogue.common import GSM_BIT_S
from rrlp_pcap.tables.story import Story

_MOST_NEIGHBOURS = 15
_NEAR_BITS, _WRAPPED_BITS = 400, 850


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.2.2.2")
def reference_station_missing(story: Story) -> Iterator[Found]:
    """A position request comes after E-OTD neighbours, and its flow never names the station that they refer to."""
    stations, requests = story.table("eotd_assistance"), story.table("requests")
    is_reference = stations["role"] == "reference"
    orphans = ~np.isin(stations["flow"], stations["flow"][is_reference])
    orphans &= np.isin(stations["flow"], requests["flow"])
    text = "The assistance lists neighbours, and the flow has no reference station for their time differences."
    messages = grouped(stations["flow"][orphans], stations["message"][orphans]).values()
    yield from unless_missed(story, (Found(each[0], text) for each in messages))


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.2.2.3")
def too_many_stations(story: Story) -> Iterator[Found]:
    """The two lists of E-OTD assistance in a message have more than 15 neighbours between them."""
    stations = story.table("eotd_assistance")
    messages, counts = np.unique(stations["message"][stations["role"] != "reference"], return_counts=True)
    for message, count in zip(messages.tolist(), counts.tolist(), strict=True):
        if count > _MOST_NEIGHBOURS:
            yield Found(message, f"The message has {count} neighbours, where {_MOST_NEIGHBOURS} is the limit.")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.2.2.3")
def expected_otd_implausible(story: Story) -> Iterator[Found]:
    """A neighbour's expected time difference is so far from its rough RTD that the handset must ignore it.

    They are more than 400 and less than 850 bits apart.
    """
    stations = story.table("eotd_assistance")
    apart = np.abs(np.floor(stations["rtd_s"] / GSM_BIT_S + 1e-6) - np.round(stations["expected_otd_s"] / GSM_BIT_S))
    wrong = np.flatnonzero((apart > _NEAR_BITS) & (apart < _WRAPPED_BITS))
    for message, entries in grouped(stations["message"][wrong], wrong).items():
        gaps = listed(f"{apart[each]:g} bits for BSIC {stations['bsic'][each]:g}" for each in entries)
        yield Found(message, f"The expected OTD differs from the rough RTD by {gaps}.")


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.3.2.3")
def unknown_station(story: Story) -> Iterator[Found]:
    """The handset names a station by an index that the assistance of its flow does not have."""
    found = []
    for table, clause in (("eotd_measurements", None), ("reference_cells", "TS 44.031, A.3.2.2")):
        values = story.table(table)
        for how, column in (("requestIndex", "request_index"), ("systemInfoIndex", "system_info_index")):
            unknown = (values["identified_by"] == how) & is_missing(values["bsic"])
            for message, indices in grouped(values["message"][unknown], values[column][unknown].astype(int)).items():
                text = f"The response names {how} {listed(indices)}, which the assistance does not list."
                found.append(Found(message, text, clause=clause))
    yield from unless_missed(story, found)


RULES = (reference_station_missing, too_many_stations, expected_otd_implausible, unknown_station)
