"""Reference locations, positions and velocities."""

import re
from datetime import datetime

import numpy as np
import polars as pl

from rrlp_pcap.arrays import NO_TIME, per_distinct
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.codec.shapes import LONGEST_SHAPE, decode_shapes, shapes_of
from rrlp_pcap.codec.velocity import LONGEST_VELOCITY, decode_velocities
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.builders.times import reported_time
from rrlp_pcap.tables.catalogue.places import POSITIONS, REFERENCE_LOCATION, SHAPE_TYPE, VELOCITIES, VELOCITY_TYPE
from rrlp_pcap.tables.frames import Values, frame_of

_UTC_TIME = re.compile(r"(\d{10})(\d\d)?(Z|[+-]\d{4})?")


def reference_location(tables: Tables) -> Values:
    rows = tables.rows(REFERENCE_LOCATION)
    return tables.read(REFERENCE_LOCATION, rows) | shapes_in(rows)


def positions(tables: Tables) -> pl.DataFrame:
    """Build the table. A position from SUPL also gets its `age_s`, and whether it is the handset's `last_known` one."""
    rows = tables.rows(POSITIONS)
    values = tables.read(POSITIONS, rows)
    values |= shapes_in(rows) | reported_time(tables, values) | {"ordinal": tables.messages.pdus.ordinal[rows.pdu]}
    events = tables.messages.events
    events = events.where(events.shape.astype(bool))
    stated = per_distinct(events.timestamp, _instant).astype(NO_TIME.dtype)
    is_networks = (events.direction == DOWNLINK) | (events.event == Event.LOCATION_RESPONSE)
    in_events = shapes_of(events.shape.tolist()) | {
        **{name: getattr(events, name) for name in ("frame", "time", "ordinal")},
        "flow": events.connection,
        "source": np.where(events.direction == UPLINK, "handset", np.where(is_networks, "network", np.array(None))),
        "age_s": tables.messages.seconds(events.time) - tables.messages.seconds(stated),
        "last_known": events.event == Event.SUPL_POS_INIT,
    }
    parts = (frame_of(each, POSITIONS) for each in (values, in_events))
    return pl.concat(parts, how="diagonal").sort("ordinal", maintain_order=True)


def _instant(utc_time: str | None) -> np.datetime64:
    """Read an ASN.1 UTCTime, whose seconds are optional (X.680, 47.3). One without a zone is taken as UTC."""
    if not (match := _UTC_TIME.fullmatch(utc_time or "")):
        return NO_TIME
    try:
        stated = datetime.strptime(f"{match[1]}{match[2] or '00'}{match[3] or 'Z'}", "%y%m%d%H%M%S%z")
    except ValueError:
        return NO_TIME
    return np.datetime64(int(stated.timestamp()), "s")


def velocities(tables: Tables) -> Values:
    rows = tables.rows(VELOCITIES)
    return tables.read(VELOCITIES, rows) | decode_velocities(*rows.octets(VELOCITY_TYPE, LONGEST_VELOCITY))


def shapes_in(rows: Rows) -> Values:
    return decode_shapes(*rows.octets(SHAPE_TYPE, LONGEST_SHAPE))
