"""Reference locations and positions."""

import numpy as np

from rrlp_pcap.arrays import objects, pick
from rrlp_pcap.codec.shapes import LONGEST_SHAPE, decode_shapes, shapes_of
from rrlp_pcap.tables.builders.gps import full_time
from rrlp_pcap.tables.catalogue.places import POSITIONS, REFERENCE_LOCATION, SHAPE_TYPE
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.rows import Rows
from rrlp_pcap.tables.story import Story


def reference_location(story: Story) -> Values:
    rows, values = story.read(REFERENCE_LOCATION)
    return values | shapes_in(rows)


def positions(story: Story) -> Values:
    rows, handset = story.read(POSITIONS)
    handset |= shapes_in(rows) | full_time(story, rows, handset) | {"source": objects(["handset"] * len(rows))}

    events = story.messages.events
    events = events.where(np.array(list(map(bool, events.octets)), bool))
    network = {name: pick(column, np.full(len(events), -1)) for name, column in handset.items()}
    network |= shapes_of(events.octets.tolist())
    network |= {"flow": events.connection + 1, "frame": events.frame, "time": events.time}
    network["source"][:] = "network"

    order = np.argsort(np.concatenate([story.messages.pdus.place[rows.pdu], events.place]), kind="stable")
    return {name: np.concatenate([handset[name], network[name]])[order] for name in handset}


def shapes_in(rows: Rows) -> Values:
    return decode_shapes(*rows.octets(SHAPE_TYPE, LONGEST_SHAPE))
