"""What was asked, what assistance was given, and what came back."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from rrlp_pcap.arrays import Ints, Texts, objects, pick
from rrlp_pcap.codec.assistance_request import requested_elements
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.gnss.satellites import satellite_names
from rrlp_pcap.tables.builders.places import shapes_in
from rrlp_pcap.tables.catalogue import elements
from rrlp_pcap.tables.catalogue.story import REQUESTS, RESPONSES
from rrlp_pcap.tables.messages import Values, numbered
from rrlp_pcap.tables.procedures.rules import Outcome
from rrlp_pcap.tables.story import Story

# A system's code is its place in GANSS_SYSTEMS. Then come the three reserved IDs, and "no one system".
_SYSTEMS = objects([*elements.GANSS_SYSTEMS, *[None] * 4])
_GPS, _NO_SYSTEM = elements.GANSS_SYSTEMS.index("gps"), len(_SYSTEMS) - 1
_IDS = 64
_SATELLITES = objects(
    name
    for system in _SYSTEMS
    for name in (satellite_names(system) if system else [f"?{index:02}" for index in range(_IDS)])
)
_ELEMENTS = elements.GPS_ELEMENTS | elements.GANSS_ELEMENTS | elements.COMMON_ELEMENTS
_ELEMENT_NAMES = list(dict.fromkeys(_ELEMENTS.values()))


def requests(story: Story) -> Values:
    rows, values = story.read(REQUESTS, keep_failed=True)
    return values | _references(story, rows.pdu)


def responses(story: Story) -> Values:
    rows, values = story.read(RESPONSES, keep_failed=True)
    procedures, shapes = story.procedures, shapes_in(rows)
    outcome = procedures.answer_outcome[rows.pdu]
    failed = story.messages.decoded.failed[rows.pdu]
    return (
        values
        | _references(story, rows.pdu)
        | shapes
        | {
            "answers": numbered(procedures.request_of[rows.pdu]),
            "latency_s": story.messages.seconds_between(procedures.request_of[rows.pdu], rows.pdu),
            "outcome": np.where(outcome == Outcome.INCOMPLETE, np.array(None), outcome),
            "sats": np.where(failed, np.nan, _measured_satellites(story)[rows.pdu]),
            "requested": requested_elements(rows.octets("GPSAssistanceData", 2)[0]),
        }
    )


def assistance(story: Story) -> Values:
    """One row for each element and system in a message, however many fields of the message hold it."""
    parts = defaultdict(list)
    count = 0
    for address, name in _ELEMENTS.items():
        rows = Rows(story.messages.decoded, address)
        system = _systems(rows, address)
        for field, first in elements.SATELLITE_FIELDS.items():
            holder, number = rows.all_within(field)
            parts["holder"].append(holder + count)
            parts["satellite"].append(system[holder] * _IDS + number - first)
        parts["key"].append((rows.pdu * len(_ELEMENT_NAMES) + _ELEMENT_NAMES.index(name)) * len(_SYSTEMS) + system)
        parts["position"].append(rows.position)
        count += len(rows)
    key, position, holder, satellite = (
        np.concatenate(parts[name]) for name in ("key", "position", "holder", "satellite")
    )

    by_position = np.argsort(position, kind="stable")
    distinct, first_seen = np.unique(key[by_position], return_index=True)
    order = np.argsort(first_seen)
    row_of_part = np.argsort(order)[np.searchsorted(distinct, key)]
    pdu, element, system = np.unravel_index(
        distinct[order], (len(story.messages) or 1, len(_ELEMENT_NAMES), len(_SYSTEMS))
    )
    sats, sat_count = _satellite_lists(row_of_part[holder], satellite, len(distinct))
    return (
        story.messages.origin(pdu)
        | _acknowledgements(story, pdu)
        | {
            "procedure": numbered(story.procedures.of_message[pdu]),
            "element": objects(_ELEMENT_NAMES)[element],
            "system": _SYSTEMS[system],
            "sats": sats,
            "sat_count": sat_count,
        }
    )


def _references(story: Story, pdu: Ints) -> Values:
    return {
        "procedure": numbered(story.procedures.of_message[pdu]),
        "reference": story.messages.reference[pdu],
    }


def _acknowledgements(story: Story, pdu: Ints) -> Values:
    procedures = story.procedures
    answer = procedures.answer_to[pdu]
    accepted = (answer >= 0) & (pick(procedures.answer_outcome, answer) != Outcome.PROTOCOL_ERROR)
    too_soon = (answer < 0) & (procedures.outcome[procedures.of_message[pdu]] == Outcome.INCOMPLETE)
    return {
        "acknowledged": np.where(too_soon, np.nan, accepted),
        "latency_s": story.messages.seconds_between(pdu, answer),
    }


def _systems(rows: Rows, address: str) -> Ints:
    if address in elements.GANSS_ELEMENTS:
        return _ganss_systems(rows, "GANSSGenericAssistDataElement.ganssID")
    return np.full(len(rows), _GPS if address in elements.GPS_ELEMENTS else _NO_SYSTEM)


def _ganss_systems(rows: Rows, address: str) -> Ints:
    return np.nan_to_num(rows.numbers(address) + 1).astype(np.int64)


def _distinct(row: Ints, satellite: Ints) -> Ints:
    """The first of the items that have the same row and satellite, in their order."""
    return np.sort(np.unique(row * len(_SATELLITES) + satellite, return_index=True)[1])


def _satellite_lists(row: Ints, satellite: Ints, row_count: int) -> tuple[Texts, Ints]:
    kept = _distinct(row, satellite)
    kept = kept[np.argsort(row[kept], kind="stable")]
    names, count = _SATELLITES[satellite[kept]].tolist(), np.bincount(row[kept], minlength=row_count)
    lists, filled = np.full(row_count, None), np.flatnonzero(count)
    bounds = [0, *np.cumsum(count[filled]).tolist()]
    lists[filled] = objects([",".join(names[start:end]) for start, end in pairwise(bounds)])
    return lists, count


def _measured_satellites(story: Story) -> Ints:
    """How many satellites each message has measurements of."""
    gps = Rows(story.messages.decoded, "GPS-MsrElement.satelliteID")
    ganss = Rows(story.messages.decoded, "GANSS-SgnElement.svID")
    system = np.concatenate([np.full(len(gps), _GPS), _ganss_systems(ganss, "GANSS-MsrElement.ganssID")])
    number = np.concatenate([gps.numbers("SatelliteID"), ganss.numbers("SVID")]).astype(np.int64)
    pdu = np.concatenate([gps.pdu, ganss.pdu])
    return np.bincount(pdu[_distinct(pdu, system * _IDS + number)], minlength=len(story.messages))
