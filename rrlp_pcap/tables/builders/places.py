"""Reference locations, positions and velocities."""

import re
from datetime import datetime

import numpy as np

from rrlp_pcap.arrays import NO_TIME, per_distinct, pick
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.codec.shapes import LONGEST_SHAPE, decode_shapes, shapes_of
from rrlp_pcap.codec.velocity import LONGEST_VELOCITY, decode_velocities
from rrlp_pcap.tables.builders.times import reported_time
from rrlp_pcap.tables.catalogue.places import POSITIONS, REFERENCE_LOCATION, SHAPE_TYPE, VELOCITIES, VELOCITY_TYPE
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.story import Story

_UTC_TIME = re.compile(r"(\d{10})(\d\d)?(Z|[+-]\d{4})?")


def reference_location(story: Story) -> Values:
    rows, values = story.read(REFERENCE_LOCATION)
    return values | shapes_in(rows)


def positions(story: Story) -> Values:
    rows, in_messages = story.read(POSITIONS)
    in_messages |= (
        shapes_in(rows) | reported_time(story, in_messages) | {"capture_place": story.messages.pdus.place[rows.pdu]}
    )
    # Two hidden columns, for the positions that SUPL gives with their time.
    in_messages |= {"age_s": np.full(len(rows), np.nan), "last_known": np.zeros(len(rows))}

    events = story.messages.events
    events = events.where(events.shape.astype(bool))
    in_events = {name: pick(column, np.full(len(events), -1)) for name, column in in_messages.items()}
    stated = per_distinct(events.timestamp, _instant).astype(NO_TIME.dtype)
    in_events |= shapes_of(events.shape.tolist())
    in_events |= {
        "flow": events.connection + 1,
        "frame": events.frame,
        "time": events.time,
        "capture_place": events.place,
        "age_s": story.messages.seconds(events.time) - story.messages.seconds(stated),
        "last_known": (events.event == Event.SUPL_POS_INIT).astype(float),
    }
    in_events["source"][(events.direction == DOWNLINK) | (events.event == Event.LOCATION_RESPONSE)] = "network"
    in_events["source"][events.direction == UPLINK] = "handset"

    order = np.argsort(np.concatenate([in_messages["capture_place"], events.place]), kind="stable")
    return {name: np.concatenate([in_messages[name], in_events[name]])[order] for name in in_messages}


def _instant(utc_time: str | None) -> np.datetime64:
    """An ASN.1 UTCTime, whose seconds are optional (X.680, 47.3). One without a zone is taken as UTC."""
    if not (match := _UTC_TIME.fullmatch(utc_time or "")):
        return NO_TIME
    try:
        stated = datetime.strptime(f"{match[1]}{match[2] or '00'}{match[3] or 'Z'}", "%y%m%d%H%M%S%z")
    except ValueError:
        return NO_TIME
    return np.datetime64(int(stated.timestamp()), "s")


def velocities(story: Story) -> Values:
    rows, values = story.read(VELOCITIES)
    return values | decode_velocities(*rows.octets(VELOCITY_TYPE, LONGEST_VELOCITY))


def shapes_in(rows: Rows) -> Values:
    return decode_shapes(*rows.octets(SHAPE_TYPE, LONGEST_SHAPE))
