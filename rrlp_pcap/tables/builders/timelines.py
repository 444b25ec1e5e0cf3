"""What was asked, what assistance was given, and what came back."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Texts, find, objects, per_distinct, pick, repeated
from rrlp_pcap.carriers.core.spans import UPLINK
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.gnss.satellites import SIGNALS, satellite_names
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.corrections import CORRECTIONS
from rrlp_pcap.tables.catalogue.timelines import BARE_ELEMENTS, REQUESTS, RESPONSES
from rrlp_pcap.tables.messages import Values, numbered
from rrlp_pcap.tables.procedures.rules import Outcome
from rrlp_pcap.tables.story import Story
from rrlp_pcap.tables.wire import Reader

_SYSTEMS = [*SIGNALS, None]
_IDS = 64
_SATELLITES = objects(name for system in _SYSTEMS for name in satellite_names(system))
_ELEMENTS = list(dict.fromkeys(table.element for table in TABLES.values() if table.element))
_RESULTS = (Outcome.POSITION, Outcome.MEASUREMENTS, Outcome.LOCATION_ERROR)


def requests(story: Story) -> Values:
    rows, values = story.read(REQUESTS, story.rows(REQUESTS, keep_failed=True))
    return values | _references(story, rows.pdu)


def responses(story: Story) -> Values:
    rows, values = story.read(RESPONSES, story.rows(RESPONSES, keep_failed=True))
    procedures, failed = story.procedures, story.messages.decoded.failed[rows.pdu]
    outcome = procedures.answer_outcome[rows.pdu]

    def of_first(table: str, *names: str) -> Values:
        columns = story.table(table)
        first = find(np.nan_to_num(columns["message"][::-1]).astype(np.int64), values["message"])
        return {name: pick(columns[name][::-1], first) for name in names}

    return (
        values
        | _references(story, rows.pdu)
        | of_first("positions", "lat_deg", "lon_deg", "height_m", "semi_major_m")
        | of_first("assistance_requests", "requested")
        | {
            "answers": numbered(procedures.request_of[rows.pdu]),
            "latency_s": story.messages.seconds_between(procedures.request_of[rows.pdu], rows.pdu),
            "outcome": np.where(np.isin(outcome, objects(_RESULTS)), outcome, np.array(None)),
            "sats": np.where(failed, np.nan, _measured_satellites(story)[rows.pdu]),
            "stations": np.where(failed, np.nan, _measured_stations(story)[rows.pdu]),
        }
    )


def assistance(story: Story) -> Values:
    """One row for each element and system in a message, however many fields of the message hold it."""
    shape = (len(story.messages) or 1, len(_ELEMENTS), len(_SYSTEMS))
    parts = []
    for name, each in _deliveries(story):
        systems = _system_codes(each)
        cell = np.ravel_multi_index((each["message"] - 1, _ELEMENTS.index(name), systems), shape)
        parts.append((cell, each["position"], _satellite_codes(each, systems)))
    key, position, satellite = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    distinct, first_seen, group = np.unique(key, return_index=True, return_inverse=True)
    pdu, element, system = np.unravel_index(distinct, shape)
    sats, sat_count = _satellite_lists(group[satellite >= 0], satellite[satellite >= 0], len(distinct))
    order = np.lexsort((position[first_seen], pdu))
    order = order[story.messages.direction[pdu[order]] != UPLINK]
    return (
        story.messages.origin(pdu[order])
        | _acknowledgements(story, pdu[order])
        | {
            "procedure": numbered(story.procedures.of_message[pdu[order]]),
            "element": objects(_ELEMENTS)[element[order]],
            "system": objects(_SYSTEMS)[system[order]],
            "sats": sats[order],
            "sat_count": sat_count[order],
        }
    )


def _deliveries(story: Story) -> Iterator[tuple[str, Values]]:
    for table in TABLES.values():
        if table.element:
            yield table.element, story.table(table.name)
    for address, element in BARE_ELEMENTS.items():
        if len(rows := Rows(story.messages.decoded, address)):
            reader = Reader(CORRECTIONS, rows, story.dialect)
            subjects = {name: reader.column(name) for name in ("system", "sat_id")}
            yield element, {"message": rows.pdu + 1, "position": rows.position} | subjects


def _system_codes(values: Values) -> Ints:
    return per_distinct(values.get("system", repeated(None, len(values["message"]))), _SYSTEMS.index, np.int64)


def _satellite_codes(values: Values, systems: Ints) -> Ints:
    """Each row's index into _SATELLITES, or -1."""
    sat_id = values.get("sat_id", repeated(np.nan, len(values["message"])))
    return np.nan_to_num(systems * _IDS + sat_id, nan=-1).astype(np.int64)


def _references(story: Story, pdu: Ints) -> Values:
    return {
        "procedure": numbered(story.procedures.of_message[pdu]),
        "reference": story.messages.reference[pdu],
    }


def _acknowledgements(story: Story, pdu: Ints) -> Values:
    procedures = story.procedures
    answer = procedures.answer_to[pdu]
    accepted = (answer >= 0) & (pick(procedures.answer_outcome, answer) != Outcome.PROTOCOL_ERROR)
    cannot_tell = (procedures.outcome == Outcome.INCOMPLETE) | (procedures.outcome == Outcome.DELIVERED)
    return {
        "acknowledged": np.where((answer < 0) & (pick(cannot_tell, procedures.of_message[pdu]) != 0), np.nan, accepted),
        "latency_s": story.messages.seconds_between(pdu, answer),
    }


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
    measured = story.table("measurements")
    pdu = measured["message"] - 1
    satellites = _satellite_codes(measured, _system_codes(measured))
    return np.bincount(pdu[_distinct(pdu, satellites)], minlength=len(story.messages))


def _measured_stations(story: Story) -> Floats:
    measured, largest = story.table("eotd_measurements"), np.zeros(len(story.messages))
    (message, _), count = np.unique([measured["message"], measured["set"]], axis=1, return_counts=True)
    np.maximum.at(largest, message - 1, count)
    return largest
